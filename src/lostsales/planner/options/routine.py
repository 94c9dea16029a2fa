"""A plan's options in a YAML file: those of one plan, or the workflow's `plans:`."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lostsales.planner.options.settings import FILES
from lostsales.support import checks, yaml_files
from lostsales.support.errors import InputError

# An option among these also replaces what the file says of the others.
_RIVALS = ({"penalty", "fill_rate"}, {"on_order", "arriving", "open_orders"})


def all_options(source: Any, name: str | None, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return a plan's options, with `history` among them.

    `source` is the history, or else a YAML file of options, which those in `given` override.
    """
    is_routine = isinstance(source, str | os.PathLike) and Path(source).suffix.lower() in (
        ".yaml",
        ".yml",
    )
    if not is_routine:
        if name is not None:
            raise InputError(
                f"name is {name!r}, which picks a plan from a .yaml file; leave it out"
            )
        return {**given, "history": source}
    given = {option: value for option, value in given.items() if value is not None}
    with checks.inside(str(source)):
        saved = _plan_in(Path(source), name)
        history = saved["history"]
        for option in saved.keys() & {"history", *FILES}:
            files = [
                _found(option, file, Path(source).parent)
                for file in checks.listed(option, saved[option])
            ]
            saved[option] = files if isinstance(saved[option], list) else files[0]
        if saved.get("journal") is not None:
            # A new journal goes beside its history.
            is_beside = Path(str(saved["history"])) != Path(str(history))
            saved["journal"] = _found("journal", saved["journal"], Path(source).parent, is_beside)
    replaced = {option for rivals in _RIVALS if rivals & given.keys() for option in rivals}
    return {option: value for option, value in saved.items() if option not in replaced} | given


def _plan_in(path: Path, name: str | None) -> dict[str, Any]:
    try:
        content = checks.mapping("its content", yaml_files.load(path.read_bytes()))
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}; check its path") from None
    if "plans" in content or name is not None:
        plans = checks.mapping("plans", content.get("plans"))
        if name is None and len(plans) != 1:
            raise InputError(
                f"it has the plans {', '.join(plans) or 'none'}; choose one with --name"
            )
        content = checks.mapping(
            "the plan", plans[checks.one_of("plan", name or next(iter(plans)), plans)]
        )
    if "history" not in content:
        raise InputError("it names no sales; add a line such as `history: sales.csv`")
    return content


def _found(option: str, file: Any, folder: Path, prefers_beside: bool = False) -> str:
    """A path is from the working folder, as in the workflow, or else from the file's own."""
    here = Path(checks.text(option, file))
    beside = folder / here
    if here.exists() and beside.exists() and not here.samefile(beside):
        raise InputError(f"{option} could be {here} or {beside}; remove one, or work in {folder}")
    return str(beside if (beside.exists() or prefers_beside) and not here.exists() else here)
