"""Find a reorder point and a maximum for a steady item that is outside the paper's model.

The solver needs whole periods and a moderate demand, so the item is restated in two ways:

- A lead time between whole periods splits each period in two, at the moment of arrival. That is a
  cycle of two parts, in which only the second is charged for holding.
- A very large demand is counted in larger units.

Results are converted back to the item's own periods and units.
"""

import math
from dataclasses import replace
from functools import cache

from lostsales.demand.counts import NegativeBinomial, Poisson
from lostsales.demand.cycle import cycle_of
from lostsales.demand.distribution import Distribution
from lostsales.demand.two_moment import two_moment
from lostsales.model.accuracy import Accuracy
from lostsales.model.checked import CheckedModel
from lostsales.model.extended import ExtendedModel
from lostsales.model.resources import Resources
from lostsales.model.system import System
from lostsales.policies.costs import Evaluator
from lostsales.policies.evaluation import Evaluation
from lostsales.policies.families.base_stock import BaseStock
from lostsales.policies.families.min_max import MinMax
from lostsales.policies.family import RULED_SHARE
from lostsales.policies.tuning.search import first_true
from lostsales.solving.recipes.fill_rate import MARGIN

_MOST_DEMAND = 5000  # a period; past it, demand is counted in larger units
_TUNING_PRECISION, _TUNING_SECONDS = 0.002, 1.5  # each candidate gets a small share of that time


def _counts(mean: float, variance: float) -> Distribution:
    if variance > mean * (1 + 1e-6):
        return NegativeBinomial(mean**2 / (variance - mean), mean)
    if variance >= mean * (1 - 1e-6):
        return Poisson(mean)
    return two_moment(mean, max(variance, 0.25) ** 0.5)  # the least that any mean allows


def _restated(system: System, fraction: float, unit: int) -> System:
    """Count a system in larger units, and split its periods in two if there is a `fraction`."""
    demand, rules, parts = system.demand, system.rules, 2 if fraction else 1
    if unit > 1 or fraction:
        mean, variance = demand.mean / unit, demand.variance / unit**2
        shares = (fraction, 1 - fraction) if fraction else (1,)
        demand = cycle_of([_counts(share * mean, share * variance) for share in shares])
    return System(
        demand,
        2 * system.lead_time + 1 if fraction else system.lead_time,
        system.penalty * unit,
        system.holding * unit / parts,
        order_cost=rules.order_cost,
        pack=max(round(rules.pack / unit), 1),
        minimum_order=round(rules.minimum_order / unit),
        review_period=parts * rules.review_period,
        shelf_life=system.shelf_life,
        waste=system.waste * unit,
        freshest=system.freshest,
    )


def _tuner(system: System, model: CheckedModel, accuracy: Accuracy, limits: Resources) -> Evaluator:
    """Make the evaluator that searches for the parameters, quickly enough for a catalogue."""
    # Unless rules make orders lumpy, a reorder point gains nothing over a single level.
    family = MinMax(model) if model.rules.lumps else BaseStock(model)
    exact_seconds = _TUNING_SECONDS
    if isinstance(model, ExtendedModel):  # give each candidate the same time as under order rules
        exact_seconds *= RULED_SHARE / family.candidate_share
        family.simulated_share = RULED_SHARE
    limits = replace(
        limits,
        exact_seconds=exact_seconds,
        simulation_seconds=4 * _TUNING_SECONDS,
        max_seconds=_TUNING_SECONDS,
    )
    return Evaluator(system, family, replace(accuracy, precision=_TUNING_PRECISION), limits)


class MinMaxRecipe:
    """Tunes and prices min-max policies for one item.

    Args:
        system: The item, with the whole periods of its lead time.
        fraction: The part of a period that its lead time has beyond those.

    Attributes:
        unit: How many of the item's units the solver counts as one.
    """

    def __init__(
        self, system: System, fraction: float, accuracy: Accuracy, resources: Resources
    ) -> None:
        self.unit = math.ceil(system.demand.fractile(1000, 1) / _MOST_DEMAND) or 1
        self._parts = 2 if fraction else 1
        self._system = _restated(system, fraction, self.unit)
        # In a split period, stock pays nothing after the first part, and for both after the second.
        model = replace(self._system.model, stock_counts=(0, 2) if fraction else ())
        # Large, rare orders need a longer simulation than a plan usually allows.
        resources = replace(resources, simulation_seconds=_TUNING_SECONDS)
        self._min_max = Evaluator(self._system, MinMax(model), accuracy, resources)
        self._tuner = _tuner(self._system, model, accuracy, resources)

    def cheapest(self) -> Evaluation:
        """Find the reorder point and maximum of least cost, by a local search."""
        tuned, tuned_by = self._tuner.tune({})
        point = tuned.get("reorder_point", max(tuned["level"] - 1, 0))
        return self._evaluate(point, tuned["level"], tuned_by)

    def for_fill_rate(self, fill_rate: float) -> Evaluation:
        """The least reorder point that is shown to meet it, with orders of the usual size."""
        model, width = self._system.model, 1
        if not model.demand.mean:
            return self._evaluate(0, 0)
        if model.rules.lumps:
            width = MinMax(model).start(0, model.rules.round_up(round(model.usual_order)))["level"]
        at = cache(lambda point: self._evaluate(point, point + width))

        def enough(point: int) -> bool:
            return at(point).fill_rate - MARGIN * at(point).fill_rate_half_width >= fill_rate

        total = model.demand.total_from(0, model.lead_time + model.rules.review_period)
        guess, surely = (int(total.fractile(odds, 1)) for odds in (3, 1e3 / (1 - fill_rate)))
        return at(first_true(enough, guess, 0, surely))

    def cost_of(self, reorder_point: int, level: int) -> Evaluation:
        """Price a given reorder point and maximum, which are in the item's own units."""
        return self._evaluate(max(round(reorder_point / self.unit), 0), round(level / self.unit))

    def _evaluate(self, point: int, level: int, tuned_by: str | None = None) -> Evaluation:
        found = self._min_max.evaluate(
            MinMax.name, {"reorder_point": point, "level": level}, tuned_by
        )
        point = (point + 1) * self.unit - 1 if level else 0
        return replace(
            found,
            parameters={"reorder_point": point, "level": level * self.unit},
            cost=found.cost * self._parts,
            half_width=found.half_width * self._parts,
            mean_stock=found.mean_stock * self.unit,
            method=found.method if self.unit == 1 else "coarse simulation",
        )
