"""The public histories of the benchmarks, whose sources are in docs/measurements/plans.md."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd


class Public(NamedTuple):
    """A history, its plan's options, its window in periods and in time, and its last period."""

    source: Any
    options: dict[str, Any]
    window: int
    length: pd.DateOffset
    last: str

    def ending(self, back: int) -> dict[str, str]:
        """The option that leaves out so many windows at the end."""
        return {"end": f"{pd.Timestamp(self.last) - back * self.length:%Y-%m-%d}"} if back else {}


def public_histories(data: Path) -> dict[str, Public]:
    """With no penalty or fill rate. Of the car parts, those that are observed in every month."""
    parts = pd.read_csv(data / "carparts.csv", index_col=0).dropna()
    raf = pd.read_csv(data / "raf_spares.csv", sep=";", decimal=",", encoding="cp1252")
    priced = np.flatnonzero(raf.iloc[:, 3] > 0)
    raf = raf.iloc[np.sort(np.random.default_rng(0).permutation(priced)[:1000])]
    till = pd.read_csv(data / "BreadBasket_DMS.csv").query("Item != 'NONE'")
    stores = data / "favorita_stores.csv"
    last_of_stores = pd.read_csv(stores, nrows=0).columns[-1]
    vn2 = {"lead_time": 2, "in_stock": data / "vn2_in_stock.csv", "holding": 0.2}
    by_price = {"lead_time": "Lead Time", "holding": "0.02*PRICE"}
    daily = {"lead_time": 2, "period": "day"}
    return {
        "VN2": Public(data / "vn2_sales.csv", vn2, 26, pd.DateOffset(weeks=26), "2024-04-08"),
        "Car parts": Public(parts, {"lead_time": 2}, 12, pd.DateOffset(years=1), "2002-03-01"),
        "RAF spares": Public(raf, by_price, 24, pd.DateOffset(years=2), "2002-12-01"),
        "Bakery": Public(till, daily, 42, pd.DateOffset(days=42), "2017-04-09"),
        "Favorita": Public(stores, {"lead_time": 4}, 40, pd.DateOffset(weeks=40), last_of_stores),
    }
