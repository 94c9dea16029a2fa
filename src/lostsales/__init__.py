"""Periodic-review inventory with lost sales and a lead time.

`plan` turns a sales history into orders. `System` describes one item, and `solve`, `evaluate` and
`compare` find its optimal cost and the costs of policies.

The Python interface is the names in `__all__`, and `lostsales.gym`. Everything else may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from lostsales.support.former_names import keep_former_modules
from lostsales.support.version import __version__ as __version__

if TYPE_CHECKING:
    from lostsales.built_in.chain import Chain
    from lostsales.built_in.dual_sourcing import DualSourcing
    from lostsales.demand.specs import distribution
    from lostsales.model.definition import Counts, Model
    from lostsales.model.system import LeadTimeSystem, System
    from lostsales.planner.api import plan
    from lostsales.policies.evaluation import Evaluation
    from lostsales.policies.own.function import Batch
    from lostsales.policies.own.tunable import tunable
    from lostsales.policies.tuned_policy import TunedPolicy
    from lostsales.solving.api import (
        compare,
        evaluate,
        on_hand_distribution,
        optimal_policy,
        solve,
        tuned_policy,
    )
    from lostsales.solving.comparison import Comparison, Difference
    from lostsales.solving.optimal_policy import OptimalPolicy
    from lostsales.solving.solution import Solution
    from lostsales.solving.testbed import stored_optima, stored_optimum
    from lostsales.support.errors import InputError, TooLargeError
    from lostsales.theory.backorder import Backorder
    from lostsales.theory.bounds import Bounds, assumption, bounds, cost_bounds, newsvendor_level

# Names load on first use, so that `--help` and the Snakefile need not import numba.
_HOMES = {
    "solving.api": "compare evaluate on_hand_distribution optimal_policy solve tuned_policy",
    "support.errors": "InputError TooLargeError",
    "built_in.chain": "Chain",
    "built_in.dual_sourcing": "DualSourcing",
    "policies.own.tunable": "tunable",
    "demand.specs": "distribution",
    "model.definition": "Counts Model",
    "model.system": "LeadTimeSystem System",
    "planner.api": "plan",
    "policies.own.function": "Batch",
    "policies.evaluation": "Evaluation",
    "solving.optimal_policy": "OptimalPolicy",
    "policies.tuned_policy": "TunedPolicy",
    "solving.testbed": "stored_optima stored_optimum",
    "solving.comparison": "Comparison Difference",
    "solving.solution": "Solution",
    "theory.backorder": "Backorder",
    "theory.bounds": "Bounds assumption bounds cost_bounds newsvendor_level",
}

__all__ = [
    "Backorder",
    "Batch",
    "Bounds",
    "Chain",
    "Comparison",
    "Counts",
    "Difference",
    "DualSourcing",
    "Evaluation",
    "InputError",
    "LeadTimeSystem",
    "Model",
    "OptimalPolicy",
    "Solution",
    "System",
    "TooLargeError",
    "TunedPolicy",
    "assumption",
    "bounds",
    "compare",
    "cost_bounds",
    "distribution",
    "evaluate",
    "newsvendor_level",
    "on_hand_distribution",
    "optimal_policy",
    "plan",
    "solve",
    "stored_optima",
    "stored_optimum",
    "tunable",
    "tuned_policy",
]

keep_former_modules()


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names.split():
            return getattr(importlib.import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
