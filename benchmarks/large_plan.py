"""A large plan beside an earlier commit's: python benchmarks/large_plan.py [COMMIT]

50,000 made-up items over 104 weeks go from CSV to a workbook. The versions take turns. The third
row also has a stock export, 200,000 order lines, 500 suppliers with minimums, and a budget. The
last two have the stock on hand, without a journal and with one of a year.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import ROOT, run, show, source_at

import lostsales
from lostsales.planner.read.journal import files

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


def write_exports(folder: Path, count: int) -> list[object]:
    """Stock in two warehouses, suppliers and order lines. Gives the options that read them."""
    rng, codes = np.random.default_rng(1), np.array([f"A{k:05}" for k in range(count)])
    stock = {"Item": codes.repeat(2), "Warehouse": ["North", "South"] * count}
    pd.DataFrame({**stock, "Balance Qty": rng.poisson(3, 2 * count)}).to_csv(
        folder / "stock.csv", index=False
    )
    suppliers = rng.integers(0, 500, count)
    items = {
        "SKU": codes,
        "Supplier": [f"Supplier {k}" for k in suppliers],
        "Least": 10 * suppliers,
    }
    pd.DataFrame({**items, "Cost": rng.uniform(1, 20, count).round(2)}).to_csv(
        folder / "items.csv", index=False
    )
    lines = {
        "Purchase Order": [f"PO-{k // 10}" for k in range(4 * count)],
        "Status": rng.choice(["To Receive", "Completed"], 4 * count, p=[0.8, 0.2]),
        "Item Code": rng.choice(codes, 4 * count),
        "Required By": pd.Timestamp("2025-12-22")
        + pd.to_timedelta(rng.integers(0, 90, 4 * count), "D"),
        "Qty": rng.integers(1, 6, 4 * count),
        "Received Qty": rng.integers(0, 2, 4 * count),
    }
    pd.DataFrame(lines).to_csv(folder / "lines.csv", index=False)
    files = [
        "--items",
        folder / "stock.csv",
        "--items",
        folder / "items.csv",
        "--open-orders",
        folder / "lines.csv",
    ]
    money = ["--supplier", "Supplier", "--unit-cost", "Cost", "--supplier-minimum", "Least"]
    return [*files, "--on-hand", "Balance Qty", *money, "--budget", 30 * count]


def write_journal(folder: Path, sales: Path) -> None:
    """A record for each of the last 52 weeks, in each of which one item in ten has sold out."""
    frame, rng = pd.read_csv(sales, index_col=0).iloc[:, 1:].copy(), np.random.default_rng(2)
    options = {"lead_time": 2, "penalty": 9, "forecast": True, "on_hand": 9, "quiet": True}
    shutil.rmtree(folder, ignore_errors=True)
    lostsales.plan(frame.iloc[:, :-1], journal=folder, **options)
    last = files.load(next(folder.glob("*.npz")))
    for period in frame.columns[-52:]:
        stock = (1 + rng.poisson(2 * frame[period])) * (rng.random(len(frame)) > 0.1)
        files.save(
            folder,
            last._replace(
                period=period, figures=last.figures._replace(on_hand=stock, available=stock)
            ),
        )


def main(folder: Path, commit: str = "7189a89") -> None:
    """Print each version's median time, and its peak memory."""
    command = [sys.executable, "-m", "lostsales", "plan", folder / "sales.csv", "--forecast"]
    command += ["--lead-time", 2, "--penalty", 9, "--output", folder / "plan.xlsx"]
    earlier, now = str(source_at(commit, folder)), str(ROOT / "src")
    for count, repeats in ((100, 1), (_ITEMS, _TURNS)):  # the first compiles the kernels
        write_sales(folder / "sales.csv", count)
        exports = write_exports(folder, count)
        write_journal(journal := folder / "journal", folder / "sales.csv")
        runs = {commit: (earlier, []), "Now": (now, []), "Now, with suppliers": (now, exports)}
        runs["Now, with stock"] = (now, stock := ["--on-hand", "On hand"])
        runs["Now, with stock and a journal"] = (now, [*stock, "--journal", journal])
        turns = [
            [run(*command, *more, PYTHONPATH=source) for source, more in runs.values()]
            for _ in range(repeats)
        ]
    seconds, memory = np.median(turns, axis=0).T
    rows = zip(runs, seconds, seconds / seconds[0], memory, strict=True)
    show(["Version", "Seconds", "Ratio", "Peak GB"], list(map(list, rows)))
    print(f"The journal has {sum(path.stat().st_size for path in journal.iterdir()) / 1e6:.0f} MB.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), *sys.argv[1:])
