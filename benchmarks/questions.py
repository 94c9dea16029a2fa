"""How long it takes to ask about a history, against reading it: python benchmarks/questions.py"""

import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from measure import show

_ROWS = (2_000, 10_000, 50_000, 200_000, 1_000_000)
_TURNS = 3


def till_log(rows: int) -> pd.DataFrame:
    """Sales with a town, a size and a price, under headers in no known language."""
    rng = np.random.default_rng(0)
    items = rng.integers(0, max(rows // 500, 8), rows)
    days = pd.date_range("2024-01-01", periods=364).strftime("%Y-%m-%d")
    columns = {
        "Ranu": days[np.sort(rng.integers(0, len(days), rows))],
        "Kesh": [f"Town {town}" for town in rng.integers(0, 30, rows)],
        "Vuka": [f"Ware {item}" for item in items],
        "Tivo": rng.integers(36, 46, rows),
        "Ombra": 1 + rng.poisson(1, rows),
        "Dulon": 5.5 + items % 40,
    }
    return pd.DataFrame(columns)


def preview(path: Path, options: list[str]) -> tuple[float, subprocess.CompletedProcess[str]]:
    """The seconds that the command takes, and what it says."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "lostsales", "plan", str(path), "--preview", *options]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    return time.perf_counter() - start, done


def main() -> None:
    """Ask, and then read with the first offer, in turns."""
    table = []
    with tempfile.TemporaryDirectory() as folder:
        for rows in _ROWS:
            till_log(rows).to_csv(path := Path(folder) / "sales.csv", index=False)
            turns = []
            for _ in range(_TURNS):
                asking, asked = preview(path, [])
                offer = shlex.split(asked.stderr.splitlines()[1], comments=True)
                reading, read = preview(path, offer)
                read.check_returncode()
                turns.append((reading, asking, asking / reading))
            table.append([rows, *map(statistics.median, zip(*turns, strict=True))])
    show(["Rows", "Reading (s)", "Asking (s)", "Ratio"], table)


if __name__ == "__main__":
    main()
