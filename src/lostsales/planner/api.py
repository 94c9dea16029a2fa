"""`lostsales.plan`, and what it shares with the command."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import pandas as pd

from lostsales.engine.engine import Engine
from lostsales.model.options import read_cores
from lostsales.model.resources import available_cores
from lostsales.planner.options.routine import all_options
from lostsales.planner.options.settings import OUTPUTS, files_named, read_settings
from lostsales.planner.planning import LESS_MEMORY, make_plan
from lostsales.planner.read.inputs import sales_of
from lostsales.planner.report.frame import preview_frame
from lostsales.planner.report.output.files import check_outputs, write_plan
from lostsales.planner.report.output.looking_ahead import tables_ahead
from lostsales.planner.report.plan import Plan
from lostsales.support.checks import counted
from lostsales.support.errors import InputError
from lostsales.support.messages import show_messages
from lostsales.support.process import if_memory_runs_out

log = logging.getLogger(__name__)


def plan(
    history: Any,
    *,
    cores: int | None = None,
    threads: int | None = None,
    store: Any = None,
    quiet: bool = False,
    preview: bool = False,
    output: Any = None,
    name: str | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Turn a sales history into stock levels and today's orders.

    Args:
        history: The sales, in any usual layout: a DataFrame, or the path of a CSV, Excel or Parquet
            file. It may also be a YAML file of options, which those given here override.
        cores: How many processor cores to use. Default: all.
        threads: Another name for `cores`.
        store: A folder in which to keep solved cases from one call to the next.
        quiet: If true, do not say on standard error what was read.
        preview: If true, plan nothing, and return the sales as they were understood.
        output: Also write the plan to this .xlsx, .html or .csv file.
        name: Which plan to make, if the YAML file has several.
        **options: The options of `lostsales plan`, with `_` for `-`. Give at least `lead_time`, and
            `penalty` or `fill_rate`. Give `on_hand` for today's orders. Wherever one takes a
            file, a DataFrame will do too.

    Returns:
        A DataFrame with a row for each item. Among its columns are `order`, `reorder_point`,
        `maximum` and `flag`. With a `horizon`, its `attrs` have the tables `ahead`, `spend` and
        `service`, as in `pandas.DataFrame(plan.attrs["ahead"])`.

    Raises:
        InputError: If a file cannot be read, or can be read in several ways. The message then
            offers the options for each.

    Example:
        >>> import pandas as pd
        >>> import lostsales
        >>> sales = pd.DataFrame({
        ...     "week": pd.date_range("2025-01-06", periods=10, freq="7D"),
        ...     "item": "tea",
        ...     "units": [4, 6, 5, 3, 7, 5, 4, 6, 5, 5],
        ... })
        >>> plan = lostsales.plan(sales, lead_time="2w", penalty=9, on_hand=12, quiet=True)
        >>> plan[["item", "order", "reorder_point", "maximum"]]
          item  order  reorder_point  maximum
        0  tea      7             18       19
    """
    engine = engine_for(cores, threads, store, may_spawn=False, shows_progress=not quiet)
    if not quiet and not log.hasHandlers():
        show_messages()
    options = all_options(history, name, {**options, "output": output})
    if preview:
        return preview_of(options)
    made = plan_and_write(options, engine)
    if options.get("horizon") is not None:
        made.rows.attrs |= {
            name: _Columns(one.to_dict("list")) for name, one in tables_ahead(made).items()
        }
    return made.rows


class _Columns(dict[str, list[Any]]):
    """A table in a frame's `attrs`, all of which pandas would copy in each of its operations."""

    def __deepcopy__(self, memo: Any) -> Self:
        return self


def engine_for(cores: Any, threads: Any, store: Any, **manner: Any) -> Engine:
    """Make the engine that runs a plan's solves, from the options of these names."""
    return Engine(store and Path(store), read_cores(cores, threads) or available_cores(), **manner)


def _of_the_plan(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name not in ("history", *OUTPUTS)}


@if_memory_runs_out(LESS_MEMORY)
def preview_of(options: Mapping[str, Any]) -> pd.DataFrame:
    """The sales as they are understood. `options` are those of `all_options`."""
    return preview_frame(sales_of(options["history"], read_settings(_of_the_plan(options))))


@if_memory_runs_out(LESS_MEMORY)
def plan_and_write(options: Mapping[str, Any], engine: Engine) -> Plan:
    """Make a plan, and write the files that its options ask for.

    `options` come from `all_options`. The outputs' names are checked before any work.
    """
    output, folder = map(options.get, OUTPUTS)
    check_outputs(output, folder, [file for _, file in files_named(options)])
    made = make_plan(options["history"], _of_the_plan(options), engine)
    if folder is not None and "order" not in made.meanings:
        raise InputError("order_files needs today's orders; give --on-hand too")
    if output is not None or folder is not None:
        count = write_plan(
            made, [] if output is None else [Path(output)], None if folder is None else Path(folder)
        )
    if folder is not None:
        log.info("Wrote %s to %s", counted(count, "order file"), folder)
    return made
