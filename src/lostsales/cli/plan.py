"""`lostsales plan`"""

import sys
from argparse import Namespace
from pathlib import Path

import pandas as pd

from lostsales.cli.output import print_json, print_table
from lostsales.engine.engine import Engine
from lostsales.model.resources import available_cores
from lostsales.planning.planner import make_plan, preview_history
from lostsales.planning.settings import GROUPS
from lostsales.report.plans import plan_findings
from lostsales.report.spreadsheet import to_csv, write_rows
from lostsales.support import checks
from lostsales.support.checks import counted
from lostsales.support.errors import InputError

_PREVIEW_ITEMS = 10


def _check_output(output: Path, inputs: list[str | None]) -> None:
    if output.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"output is {checks.shown(str(output))}; end its name in .csv or .xlsx")
    if output.exists() and any(
        path and Path(path).exists() and output.samefile(path) for path in inputs
    ):
        raise InputError(
            f"output is {checks.shown(str(output))}, which is also an input; give another name"
        )


def _print_preview(sales: pd.DataFrame, as_json: bool) -> None:
    if as_json:
        return print_json({"items": sales.to_dict("records"), "notes": sales.attrs["notes"]})
    shown = sales.head(_PREVIEW_ITEMS)
    if shown.shape[1] > 10:
        shown = pd.concat([shown.iloc[:, :7].assign(**{"...": "..."}), shown.iloc[:, -2:]], axis=1)
    cells = shown.map(lambda cell: cell if isinstance(cell, str) else f"{cell:.6g}")
    print_table(cells.replace("nan", "-").to_numpy().tolist(), list(shown))
    print(f"{len(shown)} of {counted(len(sales), 'item')}. A dash is a period that is not counted.")


def plan(given: Namespace) -> None:
    """Plan, write the rows, and sum them up on standard error."""
    options = {name: getattr(given, name) for group in GROUPS for name in group.names()}
    if given.preview:
        return _print_preview(preview_history(given.history, options), given.json)
    if given.output:
        _check_output(Path(given.output), [given.history, given.in_stock, given.items])
    cores = (
        available_cores() if given.cores is None else checks.whole("cores", given.cores, 1, 1024)
    )
    rows = make_plan(given.history, options, Engine(given.store and Path(given.store), cores))
    if given.output:
        write_rows(rows, Path(given.output))
    if given.json:
        print_json({"items": rows.to_dict("records"), "notes": rows.attrs["notes"]})
    elif not given.output:
        sys.stdout.buffer.write(to_csv(rows).encode())
    print("\n".join(plan_findings(rows)), file=sys.stderr)
