"""Bounds on an optimum that is too large to solve. `docs/methods/brackets.md` is the outline."""
