"""Which code produced a stored result.

`python -m lostsales.engine.versions` records the policies' present code as the shipped one.
"""

import json
from functools import cache
from pathlib import Path

from lostsales.support.hashes import PACKAGE, code_hash, digest, files_in, with_imports

FIRST_RELEASE = "eb02c9ce2c9c0209"  # the solver version of 0.1.0
SHIPPED = Path(__file__).with_name("shipped_policies.json")


@cache
def solver_version() -> str:
    """Identify all code that can change a computed number: what a worker's tasks import."""
    files = with_imports("engine/tasks.py", "engine/reuse.py", *files_in("policies/families"))
    return digest([code_hash(PACKAGE / file) for file in files])[:16]


def _family_code(name: str) -> dict[str, str]:
    """The hash of a family's module, and of each module in `policies/` that it builds on."""
    from lostsales.policies.family import families  # imports numba

    module = families()[name].__module__.removeprefix("lostsales.").replace(".", "/")
    files = [file for file in with_imports(f"{module}.py") if file.startswith("policies/")]
    return {file.removeprefix("policies/"): code_hash(PACKAGE / file) for file in files}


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
