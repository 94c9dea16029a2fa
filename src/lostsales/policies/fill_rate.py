"""The least order-up-to level that meets a share of demand."""

from dataclasses import replace

from lostsales.demand.distribution import Distribution
from lostsales.model.accuracy import Accuracy
from lostsales.model.resources import Resources
from lostsales.model.system import System
from lostsales.policies.evaluation import Evaluation, Evaluator, evaluate_policy
from lostsales.policies.families.base_stock import BaseStock
from lostsales.policies.family import Cost, Parameters
from lostsales.policies.search import TIE, first_true


def level_for_backorders(lead_time_demand: Distribution, allowed: float) -> int:
    """The least level whose mean backorders are at most `allowed`."""
    total = lead_time_demand
    return first_true(lambda level: total.shortage(level) <= allowed, total.mean, 0, 2**50)


class _LeastLevel(BaseStock):
    """With a penalty of 1 and no holding cost, a level's cost is its mean loss."""

    def __init__(self, system: System, fill_rate: float) -> None:
        super().__init__(replace(system.lattice, penalty=1.0, holding=0.0))
        self._allowed = (1 - fill_rate) * self.system.demand.mean * (1 + TIE)

    def tune(self, cost: Cost, given: Parameters) -> Parameters:
        # By Lemma 9, the loss lies between the backorders and their (τ + 1)-th part.
        low, guess, high = (
            level_for_backorders(self.system.lead_time_demand, share * self._allowed)
            for share in (self.system.lead_time + 1, 1 + self.system.lead_time / 3, 1)
        )
        return {
            "level": first_true(lambda level: cost(level=level) <= self._allowed, guess, low, high)
        }


def level_for_fill_rate(
    system: System, fill_rate: float, accuracy: Accuracy, resources: Resources
) -> Evaluation:
    """The least level whose long-run fill rate is at least `fill_rate`, costed in `system`."""
    found, tuned_by = Evaluator(system, _LeastLevel(system, fill_rate), accuracy, resources).tune(
        {}
    )
    spec = f"base_stock:level={system.from_units(found['level'])}"
    return replace(evaluate_policy(system, spec, accuracy, resources), tuned_by=tuned_by)
