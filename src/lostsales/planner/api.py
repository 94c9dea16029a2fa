"""`lostsales.plan`, and what it shares with the command."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from lostsales.engine.engine import Engine
from lostsales.model.resources import available_cores
from lostsales.planner.output.files import check_output, write_plan
from lostsales.planner.plan import Plan
from lostsales.planner.planning import make_plan, preview_history
from lostsales.planner.settings import FILES
from lostsales.support import checks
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
    **options: Any,
) -> pd.DataFrame:
    """Stock levels, and today's orders, from a sales history.

    Args:
        history: A DataFrame, or the path of a CSV, Excel or Parquet file, in any layout.
        cores: How many cores to use. Default: all.
        store: A folder in which to keep solved cases from one call to the next.
        quiet: Do not say on standard error what was read.
        preview: Plan nothing, and give the sales as they were understood, by item and period.
        output: Also write the plan to this .xlsx, .html or .csv file.
        **options: Those of `lostsales plan`, with `_` for `-`: `forecast`, `lead_time`, `penalty`
            or `fill_rate`, `holding`, and the rest. A file may be a DataFrame too.
    """
    engine = engine_for(cores, store, may_spawn=False, shows_progress=not quiet)
    if not quiet and not log.hasHandlers():
        show_messages()
    if preview:
        return preview_history(history, options)
    return plan_and_write(history, options, engine, output).rows


def engine_for(cores: Any, store: Any, **manner: Any) -> Engine:
    """From the options of these names."""
    cores = available_cores() if cores is None else checks.whole("cores", cores, 1, 1024)
    return Engine(store and Path(store), cores, **manner)


def plan_and_write(history: Any, options: Mapping[str, Any], engine: Engine, output: Any) -> Plan:
    """The output's name is checked before any work."""
    if output is not None:
        check_output(output, [history, *map(options.get, FILES)])
    made = make_plan(history, options, engine)
    if output is not None:
        write_plan(made, Path(output))
    return made
