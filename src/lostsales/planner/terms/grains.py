"""Goods that are sold by weight or length are planned in whole *grains*, each a part of a pack."""

from typing import Any

import numpy as np

from lostsales.planner.terms.sheet import TermSheet
from lostsales.support.arrays import Floats

_PARTS = (1, 2, 5, 10, 20, 50, 100)
_AMOUNTS = (
    *("mean", "level", "mean_stock", "textbook_level", "reorder_point", "maximum", "order"),
    *("on_hand", "on_order", "on_order_later", "committed", "pack", "minimum_order"),
    *("forecast_demand", "forecast_sd", "backtest_demand", "backtest_forecast_demand"),
    *("backtest_level", "backtest_textbook_level"),
    *("expired", "at_risk", "expected_waste", "backtest_wasted"),
)
_POWERS = {**dict.fromkeys(_AMOUNTS, 1), "variance": 2, "penalty": -1, "holding": -1, "waste": -1}


def grains_of(sheet: TermSheet, sales: Floats) -> Floats:
    """Return each item's *grain*, the amount that it is counted in.

    It is 1, unless the item's pack is fractional.

    A count's variance is at least its mean, so the grain is made as fine as the sales are even.
    """
    grains = np.ones(len(sales))
    for item, pack in enumerate(sheet.for_each_item("pack") if sheet.given("pack") else ()):
        if isinstance(pack, float) and pack % 1:
            seen = sales[item][~np.isnan(sales[item])]
            finest = min(seen.var() / seen.mean(), 1) if seen.any() else 1
            grains[item] = pack / next((n for n in _PARTS if pack / n <= finest), _PARTS[-1])
    return grains


def to_users_units(row: dict[str, Any], grain: float) -> None:
    """Convert a row that was planned in grains. A spec of whole grains would mislead."""
    for name, power in _POWERS.items():
        if row.get(name) is not None:
            row[name] = float(f"{row[name] * grain**power:.12g}")
    row.pop("demand", None)
