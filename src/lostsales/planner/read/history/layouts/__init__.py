"""The three ways in which a table holds items and periods."""
