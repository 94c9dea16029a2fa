"""From a file's bytes to a table of text with a header."""
