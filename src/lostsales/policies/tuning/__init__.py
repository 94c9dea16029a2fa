"""Searches for a policy's parameters. They know nothing of inventory."""
