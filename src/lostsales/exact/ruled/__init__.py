"""The optimum under order rules or a cycle."""
