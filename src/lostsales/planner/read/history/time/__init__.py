"""From labels, such as dates and month names, to periods."""
