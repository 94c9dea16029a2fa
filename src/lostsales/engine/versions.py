"""Which code produced a stored result.

`python -m lostsales.engine.versions` records the policies' present code as the shipped one.
"""

import ast
import json
from functools import cache
from pathlib import Path

from lostsales.support.hashes import PACKAGE, code_hash, digest, syntax_tree

FIRST_RELEASE = "eb02c9ce2c9c0209"  # the solver version of 0.1.0
SHIPPED = Path(__file__).with_name("shipped_policies.json")
_SOLVER = (
    *(f"{name}/**/*.py" for name in ("demand", "model", "theory", "exact", "simulation")),
    *(f"{name}/**/*.py" for name in ("policies", "solving")),
    *(f"support/{name}.py" for name in ("jit", "lanes", "rounding", "special")),
    *(f"engine/{name}.py" for name in ("reuse", "tasks")),
    "solution.py",
)
_POLICIES = "lostsales.policies."


@cache
def solver_version() -> str:
    """Identify all code that can change a computed number."""
    paths = sorted(path for pattern in _SOLVER for path in PACKAGE.glob(pattern))
    return digest([code_hash(path) for path in paths])[:16]


@cache
def _policy_code(module: str) -> dict[str, str]:
    """The hash of a module in `policies/`, and of each module there that it builds on."""
    path = PACKAGE.parent.joinpath(*module.split(".")).with_suffix(".py")
    if not path.is_file():
        return {}
    hashes = {module.removeprefix(_POLICIES): code_hash(path)}
    for node in syntax_tree(path).body:
        if isinstance(node, ast.ImportFrom) and f"{node.module}.".startswith(_POLICIES):
            for name in (node.module, *(f"{node.module}.{part.name}" for part in node.names)):
                hashes |= _policy_code(name)
    return hashes


def _family_code(name: str) -> dict[str, str]:
    from lostsales.policies.family import families  # imports numba

    return _policy_code(families()[name].__module__)


@cache
def edits(family: str) -> dict[str, str]:
    """The hash of each module behind a policy family that is not as it was shipped."""
    shipped = json.loads(SHIPPED.read_text())
    return {name: code for name, code in _family_code(family).items() if shipped.get(name) != code}


def _ship() -> None:
    from lostsales.policies.family import families

    hashes = {name: code for family in families() for name, code in _family_code(family).items()}
    SHIPPED.write_text(json.dumps(hashes, indent=2, sort_keys=True) + "\n")


if __name__ == "__main__":
    _ship()
