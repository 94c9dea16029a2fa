"""The workflow on grids of 1,000 and 10,000 small cases."""

import tempfile
from pathlib import Path

import yaml
from measure import run, show


def measure(penalties: int) -> list[object]:
    """One row, for 100 systems under each of this many penalties."""
    with tempfile.TemporaryDirectory() as folder:
        run("lostsales", "init", folder)

        def workflow(count: int, *arguments: str) -> tuple[float, float]:
            demand = {"distribution": "poisson", "mean": [k / 10 for k in range(5, 55)]}
            grid = {"demand": demand, "lead_time": [1, 2], "penalty": list(range(1, count + 1))}
            Path(folder, "grid.yaml").write_text(yaml.safe_dump({"experiments": {"grid": grid}}))
            return run(
                "snakemake", "--cores", 2, *arguments, "--configfile", "grid.yaml", cwd=folder
            )

        dry, whole, more = (
            workflow(penalties, "--dry-run"),
            workflow(penalties),
            workflow(penalties + 1),
        )
        files = sum(path.is_file() for path in Path(folder, "results", "store").rglob("*"))
        return [100 * penalties, dry[0], *whole, more[0], files]


if __name__ == "__main__":
    headers = ["Cases", "Dry run (s)", "Whole run (s)", "Peak GB", "100 more (s)", "Store files"]
    show(headers, [measure(10), measure(100)])
