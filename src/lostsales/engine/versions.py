"""Which code produced a stored result, and whether that code is as it was shipped.

`python -m lostsales.engine.versions` records the present code as the shipped one.
"""

import json
from functools import cache
from pathlib import Path

from lostsales.support.hashes import PACKAGE, code_hash, digest, files_in, with_imports

FIRST_RELEASE = "eb02c9ce2c9c0209"  # the solver version of 0.1.0
# The releases whose keys do not show every edit, so that only their own versions can be trusted.
EARLY_RELEASES = (FIRST_RELEASE, "f86c3ab49f3af2cd", "4221f81d5e5d0f57")
SHIPPED = Path(__file__).with_name("shipped_code.json")

# The files that only some cases use, by how their names start.
EXTENDED = ("exact/extended/", "model/extended", "policies/damped/extended")
OWN_MODELS = ("exact/generic/", "model/own/", "policies/own", "policies/tuning/grid")
_OPTIONAL = (*EXTENDED, *OWN_MODELS, "built_in/")
EVERYTHING = ("",)


@cache
def _present_code() -> dict[str, str]:
    """The hash of each file that can change a computed number: what a worker's tasks import."""
    found_by_name = (*files_in("policies/families"), *files_in("built_in"))
    files = with_imports("engine/tasks.py", "engine/reuse.py", *found_by_name)
    return {file: code_hash(PACKAGE / file) for file in files}


@cache
def _shipped_code() -> dict[str, str]:
    return json.loads(SHIPPED.read_text())


@cache
def solver_version() -> str:
    """Identify the present code."""
    return digest(_present_code())[:16]


@cache
def release() -> str:
    """Identify the shipped code, of which the present code may be an edited copy."""
    return digest(_shipped_code())[:16]


def _files_of(name: str) -> set[str]:
    """A family's module, and each module in `policies/` that it builds on."""
    from lostsales.policies.family import families  # imports numba

    if name not in families():
        return set()
    module = families()[name].__module__.removeprefix("lostsales.").replace(".", "/")
    return {file for file in with_imports(f"{module}.py") if file.startswith("policies/")}


@cache
def edits(policies: tuple[str, ...] = (), parts: tuple[str, ...] = EVERYTHING) -> dict[str, str]:
    """The hash of each file that is not as it was shipped, among those that a case uses.

    It uses these families of policies, these optional parts, and all that is neither.
    """
    edited = {f: code for f, code in _present_code().items() if _shipped_code().get(f) != code}
    if not edited or parts == EVERYTHING:
        return edited
    from lostsales.policies.family import families

    of_others = set[str]().union(*map(_files_of, families())).difference(*map(_files_of, policies))
    return {
        file: code
        for file, code in edited.items()
        if file not in of_others and (file.startswith(parts) or not file.startswith(_OPTIONAL))
    }


if __name__ == "__main__":
    SHIPPED.write_text(json.dumps(_present_code(), indent=2, sort_keys=True) + "\n")
