"""The optimum under order rules or a cycle. `docs/methods/solver.md` has the proofs."""
