"""Exact costs for any model, from its definition alone."""
