"""A shop on its plans' orders for half a year: python benchmarks/weekly_loop.py [SEEDS]

Costs are multiples of those of a plan that is told the true demand and deliveries.
"""

import sys
import tempfile
from importlib import import_module

import pandas as pd
from measure import ROOT, show

_WEEKS, _EACH = 26, 20


def main(seeds: int) -> None:
    """Print each kind of item's cost: with a journal, with totals on order, and with no journal."""
    sys.path.append(str(ROOT / "tests" / "planner"))
    shop, costs, flagged = import_module("weekly_shop"), {}, []
    for seed in range(seeds):
        with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
            ways = {
                "Informed": {"informed": True},
                "Journal": {"journal": first},
                "Journal, totals on order": {"journal": second, "as_totals": True},
                "No journal": {},
            }
            for title, options in ways.items():
                plans, totals = shop.run_shop(_WEEKS, _EACH, seed, **options)
                costs[title] = costs.get(title, 0) + totals["cost"]
                if title == "Journal":
                    flagged += [(rows["flag_action"][:_EACH] == "act").mean() for rows in plans]
    ratios = pd.DataFrame(costs).div(costs["Informed"], axis=0).drop(columns="Informed")
    show(["What happens", *ratios], ratios.reset_index().to_numpy().tolist())
    print(f"Steady items to act on: {sum(flagged) / len(flagged):.1%}, at most {max(flagged):.0%}.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 3)
