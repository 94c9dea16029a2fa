"""Rolling backtests on public histories: python benchmarks/backtests.py FOLDER [WINDOWS_BACK]

docs/planning.md says where FOLDER's files come from. WINDOWS_BACK leaves out that many windows at
the end: the forecaster was designed on those earlier ones.
"""

import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from measure import show

from lostsales.engine.engine import Engine
from lostsales.planner.output.backtests import against, rules_of, saving_half_width, tested, totals
from lostsales.planner.planning import make_plan


def main(data: Path, back: int) -> None:
    """Print each rule's cost and fill rate."""
    parts = pd.read_csv(data / "carparts.csv", index_col=0).dropna()
    raf = pd.read_csv(data / "raf_spares.csv", sep=";", decimal=",", encoding="cp1252")
    priced = np.flatnonzero(raf.iloc[:, 3] > 0)
    raf = raf.iloc[np.sort(np.random.default_rng(0).permutation(priced)[:1000])]
    till = pd.read_csv(data / "BreadBasket_DMS.csv").query("Item != 'NONE'")
    two = {"lead_time": 2}
    vn2 = {**two, "in_stock": data / "vn2_in_stock.csv", "penalty": 1, "holding": 0.2}
    by_price = {"lead_time": "Lead Time", "penalty": "PRICE", "holding": "0.02*PRICE"}
    bakery = {**two, "penalty": 9, "period": "day"}
    histories = {
        "VN2": (data / "vn2_sales.csv", vn2, 26, "2024-04-08", {"weeks": 26}),
        "Car parts, b = 9": (parts, {**two, "penalty": 9}, 12, "2002-03-01", {"years": 1}),
        "Car parts, b = 49": (parts, {**two, "penalty": 49}, 12, "2002-03-01", {"years": 1}),
        "RAF spares": (raf, by_price, 24, "2002-12-01", {"years": 2}),
        "Bakery": (till, bakery, 42, "2017-04-09", {"days": 42}),
    }
    rows = []
    for name, (history, options, window, last, length) in histories.items():
        end = (
            {"end": f"{pd.Timestamp(last) - back * pd.DateOffset(**length):%Y-%m-%d}"}
            if back
            else {}
        )
        start = time.perf_counter()
        plan = make_plan(
            history, {**options, **end, "forecast": True, "backtest": window}, Engine()
        )
        seconds = time.perf_counter() - start
        found = {rule: totals(tested(plan), rule) for rule in rules_of(plan)}
        ours, theirs = found["backtest_"][0], found["backtest_smoothing_"][0]
        half_width = saving_half_width(plan, "backtest_smoothing_") or np.nan
        interval = " to ".join(against(ours + sign * half_width, theirs) for sign in (-1, 1))
        cells = [f"{cost:,.0f} ({fill_rate:.0%})" for cost, fill_rate in found.values()]
        rows.append([name, *cells, f"{against(ours, theirs)} ({interval})", seconds])
    show(
        ["History", "Forecast", "Textbook", "Tuned smoothing", "Against smoothing", "Seconds"], rows
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 0)
