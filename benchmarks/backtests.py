"""Rolling backtests on public histories: python benchmarks/backtests.py FOLDER [WINDOWS_BACK]

docs/measurements/plans.md says where FOLDER's files come from. WINDOWS_BACK leaves out that many
windows at the end: the forecaster was designed on those earlier ones.
"""

import sys
import time
from pathlib import Path

import numpy as np
from histories import public_histories
from measure import show

from lostsales.engine.engine import Engine
from lostsales.planner.planning import make_plan
from lostsales.planner.report.output import backtests

_TARGETS = [
    ("VN2", {"penalty": 1}),
    ("VN2", {"penalty": 1, "in_stock": None}),
    ("Car parts", {"penalty": 9}),
    ("Car parts", {"penalty": 49}),
    ("RAF spares", {"penalty": "PRICE"}),
    ("Bakery", {"penalty": 9}),
    ("Favorita", {"penalty": 19}),
    ("VN2", {"fill_rate": 0.95}),
    ("Car parts", {"fill_rate": 0.95}),
]


def main(data: Path, back: int) -> None:
    """Print each rule's cost and fill rate."""
    histories, rows = public_histories(data), []
    for name, target in _TARGETS:
        history, start = histories[name], time.perf_counter()
        options = {**history.options, **target, **history.ending(back)}
        plan = make_plan(
            history.source, {**options, "forecast": True, "backtest": history.window}, Engine()
        )
        seconds, items = time.perf_counter() - start, backtests.tested(plan)
        found = {rule: backtests.totals(items, rule) for rule in backtests.rules_of(plan)}
        ours, theirs = found["backtest_"][0], found["backtest_smoothing_"][0]
        half_width = backtests.saving_half_width(plan, "backtest_smoothing_") or np.nan
        low, middle, high = (backtests.against(ours + k * half_width, theirs) for k in (-1, 0, 1))
        cells = [f"{cost:,.0f} ({fill_rate:.1%})" for cost, fill_rate in found.values()]
        title = ", ".join([name, *(f"{option} {value}" for option, value in target.items())])
        cells.insert(1, f"{backtests.promised(items):.1%}")
        rows.append([title, *cells, f"{middle} ({low} to {high})", seconds])
    rules = ["Forecast", "Promised", "Textbook", "Tuned smoothing"]
    show(["History", *rules, "Against smoothing", "Seconds"], rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 0)
