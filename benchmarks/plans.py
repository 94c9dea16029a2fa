"""`lostsales plan` on public histories: python benchmarks/plans.py FOLDER

FOLDER holds vn2_sales.csv, vn2_in_stock.csv, carparts.csv and raf_spares.csv, whose sources are in
docs/measurements/plans.md. Each item's mean is checked against plain pandas.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import run, show


def main(data: Path, scratch: Path) -> None:
    """Print each plan's time and memory."""
    vn2 = pd.read_csv(data / "vn2_sales.csv", index_col=[0, 1])
    vn2 = vn2.where(pd.read_csv(data / "vn2_in_stock.csv", index_col=[0, 1])[vn2.columns])
    parts = pd.read_csv(data / "carparts.csv", index_col=0)
    raf = pd.read_csv(data / "raf_spares.csv", sep=";", encoding="cp1252").iloc[:, 4:]
    # Resampled months, so that the copies are new cases and not repeats.
    rng = np.random.default_rng(0)
    copies = [parts.iloc[:, rng.integers(0, parts.shape[1], parts.shape[1])] for _ in range(10)]
    tenfold = pd.DataFrame(np.vstack(copies), columns=parts.columns).rename_axis("Part")
    tenfold.to_csv(scratch / "tenfold.csv")
    costs = ["--lead-time", 2, "--penalty", 19]
    plans = {
        "VN2": (
            vn2,
            data / "vn2_sales.csv",
            "--in-stock",
            data / "vn2_in_stock.csv",
            "--lead-time",
            2,
            "--penalty",
            1,
            "--holding",
            0.2,
        ),
        "Car parts": (parts, data / "carparts.csv", *costs),
        "Car parts, ten resamples": (tenfold, scratch / "tenfold.csv", *costs),
        "RAF spares": (
            raf,
            data / "raf_spares.csv",
            "--lead-time",
            "Lead Time",
            "--penalty",
            "PRICE",
            "--holding",
            "0.02*PRICE",
        ),
    }
    rows = []
    for name, (sales, *arguments) in plans.items():
        command = ["lostsales", "plan", *arguments, "--output", scratch / "plan.csv"]
        ahead = run(*command, "--forecast", "--on-hand", 2)
        steady = run(*command, "--zeros", "keep")  # as pandas does
        plan = pd.read_csv(scratch / "plan.csv")
        np.testing.assert_allclose(
            plan["mean"], sales.mean(axis=1).where(sales.count(axis=1) > 1), rtol=1e-10
        )
        counts = [int((plan["method"] == method).sum()) for method in ("exact", "simulation")]
        rows.append([name, len(plan), *ahead, *steady, *counts])
    titles = ["Forecast (s)", "Peak GB", "Steady (s)", "Peak GB", "Exact", "Simulated"]
    show(["History", "Items", *titles], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(sys.argv[1]), Path(folder))
