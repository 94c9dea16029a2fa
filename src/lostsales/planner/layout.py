"""Which columns a plan has, and its rows as a table."""

import pandas as pd

from lostsales.planner import columns
from lostsales.planner.entry import Row
from lostsales.planner.inputs import Inputs
from lostsales.planner.terms.item_tables import attributes


def columns_of(inputs: Inputs) -> dict[str, str]:
    """The plan's own columns, in order, with their meanings."""
    sheet, planning = inputs.sheet, inputs.planning
    names = [
        *columns.PLAN,
        *(columns.ORDER if sheet.has_stock else ()),
        *(columns.BACKTEST if planning.backtest else ()),
    ]
    names.sort(key=lambda name: name == "reason")
    names += [*columns.FURTHER, *sheet.rules_given]
    meanings = columns.MEANINGS | columns.OPTIONAL
    if planning.looks_ahead:
        names += [
            *columns.FORECAST,
            *(columns.ROLLING if planning.backtest else ()),
            *columns.PATTERN,
        ]
        meanings |= columns.AHEAD
    limits = (
        planning.minimum_stock,
        planning.maximum_stock,
        planning.supplier_minimum,
        planning.budget,
    )
    perishes = planning.shelf_life is not None
    applies = {
        "lead_time_sd": sheet.given("lead_time_sd"),
        "lead_time_source": planning.receipts is not None,
        "expired": planning.expiry is not None,
        "at_risk": sheet.has_stock and (perishes or planning.expiry is not None),
        "expected_waste": perishes and (sheet.has_stock or planning.looks_ahead),
        "waste_share": perishes and not planning.looks_ahead,
        "backtest_wasted": perishes and bool(planning.backtest),
        "runs_out": sheet.has_stock,
        "stock_lasts": sheet.has_stock,
        "on_order_later": planning.open_orders is not None,
        "order_value": sheet.has_stock and planning.unit_cost is not None,
        "order_note": sheet.has_stock and any(limit is not None for limit in limits),
    }
    names += [n for n in columns.OPTIONAL if applies.get(n, getattr(planning, n, None) is not None)]
    return {name: meanings[name] for name in names}


def frame_of(rows: list[Row], meanings: dict[str, str], inputs: Inputs) -> pd.DataFrame:
    """Make the plan's DataFrame, with the key's parts after `item` and the user's columns last."""
    frame, history, used = (
        pd.DataFrame(rows, columns=list(meanings)),
        inputs.history,
        inputs.lookup.used,
    )
    for name in meanings:
        if name in columns.TEXT:
            frame[name] = frame[name].astype(object).fillna("").astype(str)
        else:
            numbers = frame[name].astype(float)
            is_whole = name in columns.WHOLE and not (numbers % 1 > 0).any()
            frame[name] = numbers.astype("Int64") if is_whole else numbers
    if len(history.key_names) > 1:
        for place, name in enumerate(history.key_names):
            free = name if name and name not in frame else f"key_{place + 1}"
            frame.insert(place + 1, free, [key[place] for key in history.keys])
    repeated = ("on_hand", "lead_time", *inputs.sheet.rules_given, *columns.OPTIONAL)
    for name, cells in attributes(inputs.tables, history, used).items():
        if used.get(name) not in repeated and not (name in used and name in meanings):
            is_ours = name in frame or name in columns.MEANINGS
            frame[f"{name} (as given)" if is_ours else name] = cells
    return frame
