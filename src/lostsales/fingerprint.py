"""Hashes of the package's own source, so that caches notice an edit."""

import hashlib
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parent
_SOLVER = (
    "model",
    "theory",
    "exact",
    "simulation",
    "policies",
    "accuracy.py",
    "jit.py",
    "resources.py",
    "solution.py",
    "study/tasks.py",
)


@cache
def fingerprint(*parts: str) -> str:
    """Hash the named files and folders of the package, whatever their line endings."""
    digest = hashlib.sha256()
    for part in parts:
        root = _PACKAGE / part
        for path in [root] if root.is_file() else sorted(root.rglob("*")):
            if path.suffix in (".py", ".j2", ".csv"):
                digest.update(path.relative_to(_PACKAGE).as_posix().encode())
                digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def solver_version() -> str:
    """Identify all code that can change a computed number."""
    return fingerprint(*_SOLVER)
