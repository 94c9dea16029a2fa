"""The certified optima of the standard test bed, which ship as data. No solver reads them."""

import csv
import math
from functools import cache
from pathlib import Path
from typing import Any

from lostsales.model.system import System
from lostsales.solving.solution import CERTIFIED, Solution
from lostsales.support.display import frame
from lostsales.support.errors import InputError

_DATA = Path(__file__).with_name("testbed.csv")  # benchmarks/testbed.py writes it
_BYTES_A_STATE = 8.07  # with the index


@cache
def stored_rows() -> tuple[dict[str, Any], ...]:
    """One for each instance, with the command that recomputes it."""
    with _DATA.open(newline="") as file:
        return tuple(map(_read_row, csv.DictReader(file)))


def _read_row(row: dict[str, str]) -> dict[str, Any]:
    lower, upper = float(row["optimal_lower"]), float(row["optimal_upper"])
    command = (
        f"lostsales solve --demand {row['demand']} --lead-time {row['lead_time']} "
        f"--penalty {row['penalty']} --only optimal --tolerance 1e-4"
    )
    if (gigabytes := math.ceil(_BYTES_A_STATE * int(row["states"]) / 1e9)) > 2:
        command += f" --max-memory {gigabytes}GB"
    return {
        "demand": row["demand"],
        "lead_time": int(row["lead_time"]),
        "penalty": int(row["penalty"]),
        "optimal_cost": (lower + upper) / 2,
        "optimal_lower": lower,
        "optimal_upper": upper,
        "optimal_method": "stored",
        "states": int(row["states"]),
        "command": command,
    }


def stored_optima() -> Any:
    """List the certified optima of the standard test bed, which ship with the package.

    They are for Poisson or geometric demand of mean 5, and a holding cost of 1.

    Returns:
        A DataFrame with a row for each system. It has the demand, lead time and penalty, the
        optimal cost with its bounds, and the `command` that computes it again.

    Example:
        >>> import lostsales
        >>> optima = lostsales.stored_optima()
        >>> len(optima), optima["lead_time"].unique().tolist()
        (49, [1, 2, 3, 4, 6, 8, 10])
    """
    return frame(list(stored_rows()))


def stored_optimum(system: System) -> Solution:
    """Look up the optimum of one system of the standard test bed, without solving it.

    Args:
        system: One of the systems that `stored_optima` lists.

    Returns:
        A `Solution` whose method is "stored". Its note has the command that computes it again.

    Raises:
        InputError: If no optimum is stored for the system.

    Example:
        >>> import lostsales
        >>> system = lostsales.System("poisson:mean=5", lead_time=10, penalty=4)
        >>> found = lostsales.stored_optimum(system)
        >>> round(found.optimal_cost, 3), found.optimal_method
        (4.992, 'stored')
    """
    for row in stored_rows():
        if system == System(row["demand"], row["lead_time"], row["penalty"]):
            ends = (row["optimal_cost"], row["optimal_lower"], row["optimal_upper"])
            found = Solution(*ends, "stored", CERTIFIED, row["states"], None, 0.0)
            return found.noting(f"This optimum is stored. To recompute it: {row['command']}")
    raise InputError(
        f"no optimum is stored for {system}; `stored_optima()` lists those that are, and `solve` "
        "finds or brackets any other"
    )
