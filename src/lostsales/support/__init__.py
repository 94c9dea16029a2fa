"""Checks, errors, files and compilation: nothing here knows about inventory."""
