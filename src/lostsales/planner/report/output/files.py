"""A plan's files, written as one unit: its rows, workbook or page, and each supplier's order."""

import hashlib
import os
import unicodedata
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from lostsales.planner.report.output.order_lists import file_stem, order_lists
from lostsales.planner.report.plan import Plan
from lostsales.support import checks
from lostsales.support.documents.spreadsheet import csv_for_excel
from lostsales.support.errors import InputError
from lostsales.support.file_sets import FolderRecord, locked, replace_together

_KINDS = (".csv", ".xlsx", ".html")


def check_outputs(output: Any, folder: Any, inputs: list[Any]) -> None:
    """Refuse a name of no known kind, that of an input, and what cannot be a folder."""
    if folder is not None and (not isinstance(folder, str | os.PathLike) or Path(folder).is_file()):
        raise InputError(f"order_files is {checks.shown(str(folder))}; give a folder")
    if output is None:
        return
    shown = checks.shown(str(output))
    if not isinstance(output, str | os.PathLike) or Path(output).suffix.lower() not in _KINDS:
        raise InputError(f"output is {shown}; end its name in .csv or .xlsx, or .html for a page")
    files = [path for path in inputs if isinstance(path, str | os.PathLike) and Path(path).exists()]
    if Path(output).exists() and any(map(Path(output).samefile, files)):
        raise InputError(f"output is {shown}, which is also an input; give another name")


def write_plan(plan: Plan, outputs: Sequence[Path], folder: Path | None) -> int:
    """Write the outputs, and the order files to `folder`. Return how many of those there are.

    Order files of earlier plans are removed, lest they be sent again. No other file is touched.
    """
    contents = {path: _content(plan, path) for path in outputs}
    lists = order_lists(plan) if folder else {}
    orders = {
        who: csv_for_excel(lines).encode(errors="replace") if len(lines) else b""
        for who, lines in lists.items()
    }
    files: dict[Path, bytes | None] = {}
    with locked(filter(None, [folder, *(path.parent for path in outputs)])) as records:
        if folder is not None:
            record = records[folder]
            beside = {path.name for path in outputs if records[path.parent] is record}
            files = {
                folder / name: None for name in record.owners.keys() & record.hashes.keys() - beside
            }
            names = _file_names(list(orders), record, beside)
            files |= {folder / names[who]: content for who, content in orders.items() if content}
        replace_together(files | contents, records)
    return sum(map(bool, orders.values()))


def _content(plan: Plan, path: Path) -> bytes:
    """Each writer is imported only if it is wanted."""
    if path.suffix.lower() == ".xlsx":
        from lostsales.planner.report.output.workbook import workbook_of

        return workbook_of(plan)
    if path.suffix.lower() == ".html":
        from lostsales.planner.report.output.page import page_of

        return page_of(plan).encode(errors="replace")
    return csv_for_excel(plan.rows).encode(errors="replace")


def _file_names(suppliers: list[str], record: FolderRecord, beside: set[str]) -> dict[str, str]:
    """Name each supplier's file. It keeps that name for good, in the folder's `record`.

    Where names clash, each gets a code that follows from its supplier alone.
    """
    names = {who: name for name, who in record.owners.items() if who and name not in beside}
    taken = {
        _folded(name)
        for name in (*record.present() - record.owners.keys(), *names.values(), *beside)
    }
    stems = {who: file_stem(who) for who in suppliers if who not in names}
    counts = Counter(map(_folded, stems.values()))
    for who, stem in stems.items():
        name, code = f"{stem}.csv", who
        while _folded(name) in taken or (code == who and counts[_folded(stem)] > 1):
            code = hashlib.sha256(code.encode(errors="replace")).hexdigest()
            name = f"{stem}-{code[:6]}.csv"
        names[who], record.owners[name] = name, who
        taken.add(_folded(name))
    return names


def _folded(name: str) -> str:
    """Some file systems tell neither letter case nor ways of writing an accent apart."""
    return unicodedata.normalize("NFC", name).casefold()
