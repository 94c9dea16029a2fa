"""What people write: the names of columns, the words in cells, units of time and arithmetic."""
