"""Names that the workflow files of earlier releases use. `lostsales init` copied those files into
users' folders, where they have to keep working."""

import importlib
import sys
from functools import partial
from types import ModuleType
from typing import Any

# Each former module, with the present home of each of its names.
_MODULES = {
    "errors": {"InputError": "support.errors", "TooLargeError": "support.errors"},
    "fingerprint": {"fingerprint": "support.hashes", "solver_version": "engine.versions"},
}
# What now holds the code of each former folder, for `fingerprint`.
FOLDERS = {
    "history": ("planner",),
    "forecast": ("planner",),
    "planning": ("planner",),
    "report": ("study/report", "planner/report/output", "support/documents"),
}


def _find(homes: dict[str, str], name: str) -> Any:
    if name not in homes:
        raise AttributeError(name)
    return getattr(importlib.import_module(f"lostsales.{homes[name]}"), name)


def keep_former_modules() -> None:
    """Let `from lostsales.errors import InputError` and the like find the present names."""
    for name, homes in _MODULES.items():
        module = sys.modules[f"lostsales.{name}"] = ModuleType(f"lostsales.{name}")
        vars(module)["__getattr__"] = partial(_find, homes)
