"""Whole commands as users type them, with kernels compiled unless a row says otherwise."""

import shutil
import tempfile
from pathlib import Path

from measure import run, show

COMMANDS = [
    "--help",
    "solve --demand poisson:mean=5 --lead-time 2 --penalty 9",
    "solve --demand poisson:mean=0.1 --lead-time 20 --penalty 199",
    "solve --demand poisson:mean=100 --lead-time 2 --penalty 19",
    "solve --demand poisson:mean=200 --lead-time 12 --penalty 99",
    "bounds --demand poisson:mean=10000 --lead-time 52 --penalty 1e9",
    "compare --demand poisson:mean=5 --lead-time 4 --penalty 19",
]


def main() -> None:
    """Print the median of three runs of each."""
    rows = []
    for command in COMMANDS:
        timings = sorted(run("lostsales", *command.split()) for _ in range(3))
        rows.append([f"`lostsales {command}`", *timings[1]])
    with tempfile.TemporaryDirectory() as folder:
        run("lostsales", "init", folder)

        def workflow(cache: str, *arguments: str) -> tuple[float, float]:
            shutil.rmtree(Path(folder, "results"), ignore_errors=True)
            return run(
                "snakemake",
                "--cores",
                2,
                *arguments,
                cwd=folder,
                NUMBA_CACHE_DIR=f"{folder}/{cache}",
            )

        rows.append(
            [
                "`snakemake --cores 2`, compiling the kernels",
                *sorted(workflow(cache) for cache in "abc")[1],
            ]
        )
        rows.append(["`snakemake --cores 2`", *sorted(workflow("a") for _ in range(3))[1]])
        rows.append(
            [
                "`snakemake --cores 2 --configfile config/policies.yaml`, one run, compiling",
                *workflow("d", "--configfile", "config/policies.yaml"),
            ]
        )
    show(["Command", "Seconds", "Peak GB"], rows)


if __name__ == "__main__":
    main()
