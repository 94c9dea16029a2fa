"""Who gets which lines: each supplier its order, and each store its picking list."""

import hashlib
import re
import unicodedata
from typing import NamedTuple

import numpy as np
import pandas as pd

from lostsales.planner.report.output.to_act_on import (
    NO_SUPPLIER,
    descriptions,
    has_suppliers,
    key_parts,
)
from lostsales.planner.report.plan import Plan
from lostsales.support.arrays import Ints, significant

_TITLES = {"order": "quantity", "order_value": "value"}
_CODE = 4  # characters, unless two suppliers would share them

_RESERVED = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)  # by Windows
_LONGEST = 120  # bytes


class Recipient(NamedTuple):
    """A supplier or a store, with its `rows` of the plan. Its file is named after its `title`."""

    name: str
    title: str
    is_store: bool
    reference: str
    rows: Ints


def recipients(plan: Plan) -> list[Recipient]:
    """The suppliers, and then the stores, whether they get any line today or not."""
    rows, is_transfer = plan.rows, plan.is_transfer
    names = (
        rows["supplier"].replace("", NO_SUPPLIER)
        if has_suppliers(plan)
        else pd.Series("order", rows.index)
    )
    found = []
    for is_store, owners in (
        (False, names[~is_transfer]),
        (True, rows.get(plan.location, names)[is_transfer]),
    ):
        groups = owners.groupby(owners).indices
        codes = {
            name: hashlib.sha256(name.encode(errors="replace")).hexdigest().upper()
            for name in groups
        }
        length = next(
            k for k in range(_CODE, 65) if len({code[:k] for code in codes.values()}) == len(codes)
        )
        for name, places in groups.items():
            parts = [
                "TR" if is_store else "PO",
                re.sub(r"\W", "", plan.period),
                codes[name][:length],
            ]
            title = f"picking list {name}" if is_store else name
            title += " (store)" * (is_store and title in set(names))
            found.append(
                Recipient(
                    name,
                    title,
                    is_store,
                    "-".join(filter(None, parts)),
                    owners.index.to_numpy()[places],
                )
            )
    return found


def line_columns(plan: Plan, is_store: bool) -> dict[str, str]:
    """For each column of a list, by its title, where it comes from: the plan, or `sending`."""
    who = ["supplier"] * (has_suppliers(plan) and not is_store)
    money = [
        name for name in ("unit_cost", "order_value") if name in plan.meanings and not is_store
    ]
    names = [*who, "item", *key_parts(plan), *descriptions(plan)[:1], "order", *money]
    titles = {
        name if _TITLES.get(name) in names else _TITLES.get(name, name): name for name in names
    }
    further = [*["packs"] * (not is_store), "reference", "order_date", "date_wanted"]
    return titles | {f"our_{name}" if name in titles else name: f"({name})" for name in further}


def sending(plan: Plan, everyone: list[Recipient]) -> pd.DataFrame:
    """The plan's rows, with the further columns of a list in brackets."""
    rows, references = plan.rows, np.full(len(plan.rows), "", object)
    for recipient in everyone:
        references[recipient.rows] = recipient.reference
    dates = plan.dates.reindex(rows.index, columns=["order_date", "date_wanted"]).fillna("")
    packs = rows["order"].astype(float) / (
        rows["pack"].astype(float) if "pack" in plan.meanings else 1
    )
    further = {"packs": significant(packs.to_numpy(), 12), "reference": references, **dates}
    return rows.assign(**{f"({name})": cells for name, cells in further.items()})


def order_lists(plan: Plan) -> dict[str, pd.DataFrame]:
    """Each recipient's lines, by its title. They are empty if it gets none."""
    if "order" not in plan.meanings:
        return {}
    table = sending(plan, everyone := recipients(plan))
    is_ordered = table["order"].astype(float).to_numpy() > 0
    lists: dict[str, pd.DataFrame] = {}
    for is_store in (False, True):
        columns = line_columns(plan, is_store)
        lines = table[list(columns.values())].set_axis(list(columns), axis=1)
        lists |= {
            one.title: lines.iloc[one.rows[is_ordered[one.rows]]]
            for one in everyone
            if one.is_store == is_store
        }
    return lists


def file_stem(supplier: str) -> str:
    """Name a supplier's file by its letters and digits alone.

    The name is then no path, option or command on any system.
    """
    kept = (c if unicodedata.category(c)[0] in "LMN" else " " for c in supplier)
    stem = "_".join("".join(kept).split()).encode()[:_LONGEST].decode(errors="ignore")
    return f"{stem}_" if _RESERVED.fullmatch(stem) else stem or "supplier"
