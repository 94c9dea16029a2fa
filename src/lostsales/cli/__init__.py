"""The `lostsales` command."""
