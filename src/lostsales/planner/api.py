"""`lostsales.plan`, and what it shares with the command."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from lostsales.engine.engine import Engine
from lostsales.model.resources import available_cores
from lostsales.planner.output.files import check_output, write_plan
from lostsales.planner.output.order_files import check_folder, write_order_files
from lostsales.planner.plan import Plan
from lostsales.planner.planning import make_plan, preview_history
from lostsales.planner.routine import all_options
from lostsales.planner.settings import OUTPUTS, files_named
from lostsales.support import checks
from lostsales.support.checks import counted
from lostsales.support.errors import InputError
from lostsales.support.messages import show_messages

log = logging.getLogger(__name__)


def plan(
    history: Any,
    *,
    cores: int | None = None,
    store: Any = None,
    quiet: bool = False,
    preview: bool = False,
    output: Any = None,
    name: str | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Stock levels, and today's orders, from a sales history.

    Args:
        history: A DataFrame, or the path of a CSV, Excel or Parquet file, in any layout.
            Or a YAML file with the options of a plan, which those given here override.
        cores: How many cores to use. Default: all.
        store: A folder in which to keep solved cases from one call to the next.
        quiet: Do not say on standard error what was read.
        preview: Plan nothing, and give the sales as they were understood, by item and period.
        output: Also write the plan to this .xlsx, .html or .csv file.
        name: Which plan of a YAML file that has several.
        **options: Those of `lostsales plan`, with `_` for `-`: `forecast`, `lead_time`, `penalty`
            or `fill_rate`, `holding`, and the rest. A file may be a DataFrame too.
    """
    engine = engine_for(cores, store, may_spawn=False, shows_progress=not quiet)
    if not quiet and not log.hasHandlers():
        show_messages()
    options = all_options(history, name, {**options, "output": output})
    return preview_of(options) if preview else plan_and_write(options, engine).rows


def engine_for(cores: Any, store: Any, **manner: Any) -> Engine:
    """From the options of these names."""
    cores = available_cores() if cores is None else checks.whole("cores", cores, 1, 1024)
    return Engine(store and Path(store), cores, **manner)


def _of_the_plan(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name not in ("history", *OUTPUTS)}


def preview_of(options: Mapping[str, Any]) -> pd.DataFrame:
    """The sales as they are understood. `options` are those of `all_options`."""
    return preview_history(options["history"], _of_the_plan(options))


def plan_and_write(options: Mapping[str, Any], engine: Engine) -> Plan:
    """`options` are those of `all_options`. The outputs' names are checked before any work."""
    (output, folder), inputs = map(options.get, OUTPUTS), [file for _, file in files_named(options)]
    if output is not None:
        check_output(output, inputs)
    if folder is not None:
        check_folder(folder)
    made = make_plan(options["history"], _of_the_plan(options), engine)
    if folder is not None and "order" not in made.meanings:
        raise InputError("order_files needs today's orders; give --on-hand too")
    if output is not None:
        write_plan(made, Path(output))
    if folder is not None:
        written = write_order_files(made, Path(folder))
        log.info("Wrote %s to %s", counted(len(written), "order file"), folder)
    return made
