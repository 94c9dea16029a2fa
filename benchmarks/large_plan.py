"""A large plan beside an earlier commit's: python benchmarks/large_plan.py [COMMIT]

50,000 made-up items over 104 weeks go from CSV to a workbook. The versions take turns.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import ROOT, run, show, source_at

_ITEMS, _WEEKS, _TURNS = 50_000, 104, 3


def write_sales(path: Path, count: int) -> None:
    """With a shared season, and some items that grow, step, sell in lumps or had a bulk sale."""
    rng, weeks = np.random.default_rng(0), np.arange(_WEEKS)
    means = rng.lognormal(1, 1.3, (count, 1)) * (1 + 0.3 * np.sin(weeks * np.pi / 26))
    means[0::20] *= 1.02**weeks
    means[1::20, 90:] *= 4
    sales = rng.negative_binomial(5, 5 / (5 + means))
    sales[2::20] = 24 * (rng.random(sales[2::20].shape) < 0.2)
    sales[np.arange(3, count, 50), rng.integers(0, _WEEKS, count // 50)] += 800
    dates = pd.date_range("2024-01-01", periods=_WEEKS, freq="7D").strftime("%Y-%m-%d")
    frame = pd.DataFrame(sales, pd.Index([f"A{k:05}" for k in range(count)], name="SKU"), dates)
    frame.insert(0, "On hand", rng.poisson(3 * means[:, -1]))
    frame.to_csv(path)


def main(folder: Path, commit: str = "8c99586") -> None:
    """Print each version's median time, and its peak memory."""
    sources = {commit: source_at(commit, folder), "Now": ROOT / "src"}
    command = [sys.executable, "-m", "lostsales", "plan", folder / "sales.csv", "--forecast"]
    command += ["--lead-time", 2, "--penalty", 9, "--output", folder / "plan.xlsx"]
    for count in (100, _ITEMS):  # the first compiles the kernels
        write_sales(folder / "sales.csv", count)
        turns = [
            [run(*command, PYTHONPATH=str(s)) for s in sources.values()] for _ in range(_TURNS)
        ]
    seconds, memory = np.median(turns, axis=0).T
    rows = zip(sources, seconds, seconds / seconds[0], memory, strict=True)
    show(["Version", "Seconds", "Ratio", "Peak GB"], list(map(list, rows)))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), *sys.argv[1:])
