"""A large chain, and a horizon, beside a plan of separate items. The four take turns."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from large_plan import write_sales
from measure import run, show

_ITEMS, _STORES = 2000, 25


def write_chain(folder: Path) -> None:
    """The same sales by item and store, with three weeks of them in the warehouse."""
    sales = pd.read_csv(folder / "items.csv")
    rows = np.arange(len(sales))
    keys = {
        "SKU": sales["SKU"].to_numpy()[rows // _STORES],
        "Store": [f"S{k}" for k in rows % _STORES],
    }
    stock = pd.DataFrame({**keys, "On hand": sales["On hand"]})
    depot = stock.groupby("SKU", as_index=False)["On hand"].sum().assign(Store="Depot")
    pd.concat([stock, depot]).to_csv(folder / "stock.csv", index=False)
    pd.concat([pd.DataFrame(keys), sales.iloc[:, 2:]], axis=1).to_csv(
        folder / "chain.csv", index=False
    )


def main(folder: Path, turns: int = 3) -> None:
    """Print each plan's median time, and its peak memory."""
    plan = [sys.executable, "-m", "lostsales", "plan", "--forecast", "--on-hand", "On hand"]
    plan += ["--lead-time", "2", "--penalty", "9", "--output", "plan.xlsx"]
    chain = ["chain.csv", "--items", "stock.csv", "--location", "Store", "--warehouse", "Depot"]
    runs = {"Separate items": ["items.csv"], "A chain": [*chain, "--transfer-time", "1"]}
    runs |= {f"{name}, 13 weeks ahead": [*own, "--horizon", "13w"] for name, own in runs.items()}
    for count, repeats in ((4, 1), (_ITEMS, turns)):  # the first compiles the kernels
        write_sales(folder / "items.csv", count * _STORES)
        write_chain(folder)
        found = [[run(*plan, *own, cwd=folder) for own in runs.values()] for _ in range(repeats)]
    seconds, memory = np.median(found, axis=0).T
    rows = zip(runs, seconds, seconds / seconds[0], memory, strict=True)
    show(["Plan", "Seconds", "Ratio", "Peak GB"], list(map(list, rows)))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), *map(int, sys.argv[1:]))
