"""Bounds on an optimum that is too large to solve. `docs/brackets.md` has the arguments."""
