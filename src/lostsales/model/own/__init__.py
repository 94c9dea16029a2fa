"""A model of a user's own: checked, compiled, and with a clear error for each fault."""
