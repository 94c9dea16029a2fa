"""The memory that long daily histories take: python benchmarks/plan_memory.py

Each is forecast under a cap of 4 GB on the process's address space.
"""

import resource
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import run, show

_DAYS = pd.date_range("2022-01-01", periods=1095, name="date").strftime("%Y-%m-%d")


def sales(items: int, mean: float) -> pd.DataFrame:
    """A row for each day, and a column for each item."""
    rng, names = np.random.default_rng(0), [f"SKU-{k:05}" for k in range(items)]
    sold = rng.poisson(rng.gamma(2, mean / 2, items), (len(_DAYS), items))
    return pd.DataFrame(sold, _DAYS, pd.Index(names, name="item"))


def lines(items: int, mean: float) -> pd.Series:
    """A row for each day and item that sold."""
    sold = sales(items, mean).stack().rename("quantity")
    return sold[sold > 0]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        histories = {
            "4,000 items, as order lines": lambda: lines(4000, 4.4),
            "17,000 items, as order lines": lambda: lines(17_000, 0.26),
            "17,000 items, in rows": lambda: sales(17_000, 4.4).T,
            "17,000 items, in columns": lambda: sales(17_000, 4.4),
        }
        paths = {title: Path(folder, f"{k}.csv") for k, title in enumerate(histories)}
        for title, make in histories.items():
            make().to_csv(paths[title])
        resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9))
        options = ["--forecast", "--lead-time", 7, "--penalty", 9, "--on-hand", 5]
        rows = []
        for title, path in paths.items():
            found = run(
                sys.executable,
                "-m",
                "lostsales",
                "plan",
                path,
                *options,
                "--output",
                Path(folder, "plan.xlsx"),
            )
            rows.append([title, round(path.stat().st_size / 1e6), *found])
    show(["1,095 days of", "File (MB)", "Seconds", "Peak GB"], rows)
