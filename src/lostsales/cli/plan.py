"""The command `lostsales plan`."""

import sys
from argparse import Namespace

import pandas as pd

from lostsales.cli.output import print_json, print_table
from lostsales.planner.api import engine_for, plan_and_write, preview_of
from lostsales.planner.options.routine import all_options
from lostsales.planner.options.settings import GROUPS, OUTPUTS
from lostsales.planner.report.output.findings import plan_findings
from lostsales.planner.report.output.looking_ahead import tables_ahead
from lostsales.support.checks import counted
from lostsales.support.documents.spreadsheet import to_csv

_PREVIEW_ITEMS = 10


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
    outputs = {name: getattr(given, name) or None for name in OUTPUTS}
    options = all_options(given.history, given.name, options | outputs)
    if given.preview:
        return _print_preview(preview_of(options), given.json)
    made = plan_and_write(options, engine_for(given.cores, given.threads, given.store))
    if given.json:
        tables = {name: table.to_dict("records") for name, table in tables_ahead(made).items()}
        print_json({"items": made.rows.to_dict("records"), "notes": made.notes, **tables})
    elif options.get("output") is None:
        sys.stdout.buffer.write(to_csv(made.rows).encode())
    print("\n".join(plan_findings(made)), file=sys.stderr)
