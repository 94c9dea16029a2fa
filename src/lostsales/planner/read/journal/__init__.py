"""A folder with a record of each earlier plan."""
