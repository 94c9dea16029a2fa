"""The least order-up-to level that meets a share of demand."""

from dataclasses import replace
from functools import cache

from lostsales.demand.distribution import Distribution
from lostsales.exact.iteration.bracket import Bracket
from lostsales.exact.plain.order_up_to import cost_of_loss
from lostsales.model.accuracy import Accuracy
from lostsales.model.classic import ClassicModel, is_plain
from lostsales.model.resources import Resources
from lostsales.model.system import System
from lostsales.policies.costs import Evaluator
from lostsales.policies.evaluation import Evaluation
from lostsales.policies.evaluator import evaluate_policy
from lostsales.policies.families.base_stock import BaseStock
from lostsales.policies.family import Cost, Parameters
from lostsales.policies.tuning.search import TIE, first_true

# In half-widths: one-sided 99.9%, since a catalogue asks thousands of times.
MARGIN = 1.7
_WIDEST = 0.25  # of the loss: a wider interval has seen too few stock-outs to be believed


def level_for_backorders(lead_time_demand: Distribution, allowed: float) -> int:
    """The least level whose mean backorders are at most `allowed`."""
    total = lead_time_demand
    return first_true(lambda level: total.shortage(level) <= allowed, total.mean, 0, 2**50)


class _LeastLevel(BaseStock):
    """Searches for the least order-up-to level that meets a fill rate.

    With a penalty of 1 and no holding cost, a level's cost is its mean loss.
    """

    def __init__(self, model: ClassicModel, fill_rate: float) -> None:
        super().__init__(replace(model, penalty=1.0, holding=0.0))
        self.allowed = (1 - fill_rate) * model.demand.mean * (1 + TIE)
        # By Lemma 9, the loss lies between the backorders and their (τ + 1)-th part.
        self._low, self._likely, self.surely_enough = (
            level_for_backorders(model.lead_time_demand, share * self.allowed)
            for share in (model.lead_time + 1, 1 + model.lead_time / 3, 1)
        )

    def tune(self, cost: Cost, given: Parameters) -> Parameters:
        def enough(level: int) -> bool:
            return cost(level=level) <= self.allowed

        return {"level": first_true(enough, self._likely, self._low, self.surely_enough)}


def level_for_fill_rate(
    system: System, fill_rate: float, accuracy: Accuracy, resources: Resources
) -> Evaluation:
    """The least level whose long-run fill rate is shown to be at least `fill_rate`.

    A simulated level has to clear the target by more than its interval, on fresh demands.
    """
    model = system.model
    assert is_plain(model)
    family = _LeastLevel(model, fill_rate)
    evaluator = Evaluator(system, family, accuracy, resources)
    tuned, tuned_by = evaluator.tune({})

    @cache
    def loss(level: int) -> Evaluation:
        return evaluator.evaluate(BaseStock.name, {"level": level}, tuned_by)

    def shown_enough(level: int) -> bool:
        lost = loss(level)
        if lost.method == "exact":
            return lost.cost <= family.allowed
        trusted = lost.half_width < _WIDEST * lost.cost
        return trusted and lost.cost + MARGIN * lost.half_width <= family.allowed

    level = first_true(shown_enough, tuned["level"], tuned["level"], family.surely_enough)
    found = loss(level)
    if found.method == "exact":
        spec = f"base_stock:level={system.from_units(level)}"
        return replace(evaluate_policy(system, spec, accuracy, resources), tuned_by=tuned_by)
    most = float(model.lead_time_demand.shortage(level))  # the backorders
    ends = (max(found.cost - found.half_width, 0), found.cost + found.half_width)
    lost = Bracket(*(min(end, most) for end in ends))
    cost, stock = cost_of_loss(model, level, lost)
    return replace(
        found,
        cost=cost.middle,
        half_width=cost.width / 2,
        fill_rate=model.fill_rate(lost.middle),
        fill_rate_half_width=lost.width / 2 / model.demand.mean,
        mean_stock=stock * system.unit,
    )
