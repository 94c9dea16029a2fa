"""The optimum under order rules or a cycle. `docs/solver.md` has the proofs."""
