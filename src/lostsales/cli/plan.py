"""`lostsales plan`"""

import sys
from argparse import Namespace
from pathlib import Path

from lostsales.cli.output import print_json
from lostsales.engine.engine import Engine
from lostsales.model.resources import available_cores
from lostsales.planning.planner import make_plan
from lostsales.planning.settings import GROUPS
from lostsales.report.plans import plan_findings
from lostsales.report.spreadsheet import to_csv, write_rows
from lostsales.support import checks
from lostsales.support.errors import InputError


def _check_output(output: Path, inputs: list[str | None]) -> None:
    if output.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"output is {checks.shown(str(output))}; end its name in .csv or .xlsx")
    if output.exists() and any(
        path and Path(path).exists() and output.samefile(path) for path in inputs
    ):
        raise InputError(
            f"output is {checks.shown(str(output))}, which is also an input; give another name"
        )


def plan(given: Namespace) -> None:
    """Plan, write the rows, and sum them up on standard error."""
    if given.output:
        _check_output(Path(given.output), [given.history, given.in_stock, given.items])
    cores = (
        available_cores() if given.cores is None else checks.whole("cores", given.cores, 1, 1024)
    )
    options = {name: getattr(given, name) for group in GROUPS for name in group.names()}
    rows = make_plan(given.history, options, Engine(given.store and Path(given.store), cores))
    if given.output:
        write_rows(rows, Path(given.output))
    if given.json:
        print_json({"items": rows.to_dict("records"), "notes": rows.attrs["notes"]})
    elif not given.output:
        sys.stdout.buffer.write(to_csv(rows).encode())
    print("\n".join(plan_findings(rows)), file=sys.stderr)
