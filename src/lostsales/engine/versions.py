"""Which code produced a stored result."""

from lostsales.support.hashes import fingerprint

_SOLVER = (
    "demand",
    "model",
    "theory",
    "exact",
    "simulation",
    "policies",
    "support/jit.py",
    "support/special.py",
    "solution.py",
    "engine/tasks.py",
)


def solver_version() -> str:
    """Identify all code that can change a computed number."""
    return fingerprint(*_SOLVER)
