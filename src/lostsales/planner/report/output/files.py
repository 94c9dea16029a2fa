"""A plan as a file, of the kind that its name ends in."""

import os
from pathlib import Path
from typing import Any

from lostsales.planner.report.plan import Plan
from lostsales.support import checks
from lostsales.support.documents.spreadsheet import write_csv
from lostsales.support.errors import InputError


def check_output(output: Any, inputs: list[Any]) -> None:
    """Refuse a name of no known kind, or that of an input."""
    paths = (str, os.PathLike)
    shown = checks.shown(str(output))
    if not isinstance(output, paths) or Path(output).suffix.lower() not in (
        ".csv",
        ".xlsx",
        ".html",
    ):
        raise InputError(f"output is {shown}; end its name in .csv or .xlsx, or .html for a page")
    files = [Path(path) for path in inputs if isinstance(path, paths) and Path(path).exists()]
    if Path(output).exists() and any(map(Path(output).samefile, files)):
        raise InputError(f"output is {shown}, which is also an input; give another name")


def write_plan(plan: Plan, path: Path) -> None:
    """Each writer is imported only if it is wanted."""
    if path.suffix.lower() == ".xlsx":
        from lostsales.planner.report.output.workbook import write_workbook

        write_workbook(plan, path)
    elif path.suffix.lower() == ".html":
        from lostsales.planner.report.output.page import write_page

        write_page(plan, path)
    else:
        write_csv(plan.rows, path)
