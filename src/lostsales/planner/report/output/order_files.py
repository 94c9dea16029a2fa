"""Each supplier's order as a CSV file of its own, to send or to import."""

import os
import re
import unicodedata
from pathlib import Path
from typing import Any

from lostsales.planner.report.output.suppliers import NO_SUPPLIER, has_suppliers
from lostsales.planner.report.output.to_act_on import descriptions, key_parts
from lostsales.planner.report.plan import Plan
from lostsales.support import checks
from lostsales.support.documents.spreadsheet import write_csv
from lostsales.support.errors import InputError
from lostsales.support.files import write_text

_WRITTEN = ".order_files"  # lists ours, so that last week's are removed and no others
_RESERVED = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)  # by Windows
_LONGEST = 120  # bytes
_TITLES = {"order": "quantity", "order_value": "value"}


def check_folder(folder: Any) -> None:
    """Refuse what cannot be one."""
    if not isinstance(folder, str | os.PathLike) or Path(folder).is_file():
        raise InputError(f"order_files is {checks.shown(str(folder))}; give a folder")


def file_stem(supplier: str) -> str:
    """Name a supplier's file by its letters and digits alone.

    The name is then no path, option or command on any system.
    """
    kept = (c if unicodedata.category(c)[0] in "LMN" else " " for c in supplier)
    stem = "_".join("".join(kept).split()).encode()[:_LONGEST].decode(errors="ignore")
    return f"{stem}_" if _RESERVED.fullmatch(stem) else stem or "supplier"


def write_order_files(plan: Plan, folder: Path) -> list[Path]:
    """Write each supplier's order to a CSV file of its own.

    Files of earlier plans are removed, lest they be sent again. No other file is touched.
    """
    rows, listing = plan.rows, folder / _WRITTEN
    earlier = set(listing.read_text(encoding="utf-8").splitlines()) if listing.is_file() else set()
    present = {path.name for path in folder.glob("*.csv")}
    taken, files = {name.casefold() for name in present - earlier}, {}
    if "order" in plan.meanings:
        lines = rows[rows["order"].astype(float) > 0]
        money = [name for name in ("unit_cost", "order_value") if name in plan.meanings]
        who = ["supplier"] * has_suppliers(plan)
        lines = lines[[*who, "item", *key_parts(plan), *descriptions(plan)[:1], "order", *money]]
        titles = {name: title for name, title in _TITLES.items() if title not in lines}
        for supplier, own in lines.groupby("supplier") if who else [("order", lines)]:
            stem = name = file_stem(str(supplier) or NO_SUPPLIER)
            number = 1
            while f"{name}.csv".casefold() in taken:
                number += 1
                name = f"{stem}_{number}"
            taken.add(f"{name}.csv".casefold())
            files[f"{name}.csv"] = own.rename(columns=titles)
    write_text(listing, "".join(f"{name}\n" for name in sorted({*files, *(earlier & present)})))
    for name in (earlier & present) - files.keys():
        (folder / name).unlink()
    for name, own in files.items():
        write_csv(own, folder / name)
    write_text(listing, "".join(f"{name}\n" for name in files))
    return [folder / name for name in files]
