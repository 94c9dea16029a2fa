"""The optimal cost and policy under order rules or a cycle, certified without restriction."""

from contextlib import suppress
from dataclasses import replace

from lostsales.exact.brackets.solver import BracketingSolver
from lostsales.exact.iteration.bracket import Bracket
from lostsales.exact.iteration.iterate import iterate, require_fit
from lostsales.exact.optimum import Optimum, Solver
from lostsales.exact.plain.solver import ROUGH
from lostsales.exact.ruled.bellman import CycleBellman
from lostsales.exact.ruled.bounds import cost_bounds
from lostsales.exact.ruled.limit import position_limit
from lostsales.exact.ruled.space import RuledSpace, size_within
from lostsales.exact.ruled.table import OrderTable
from lostsales.exact.up_to import UpTo
from lostsales.model.classic import ClassicModel, is_plain
from lostsales.model.order_rules import NO_RULES
from lostsales.model.resources import Resources
from lostsales.support.errors import TooLargeError


class RuledSolver(Solver[ClassicModel]):
    """The solver for the classic model with order rules or a cycle."""

    def __init__(self, model: ClassicModel, tolerance: float | None, resources: Resources) -> None:
        super().__init__(model, tolerance, resources, cost_bounds(model))

    def solve(self, needs_policy: bool = False) -> Optimum:
        """Certify the optimum, or raise TooLargeError."""
        model = self.model
        if self.bracket.width <= self.wanted_width(self.bracket):  # no order pays for itself
            return Optimum(self.bracket, 1, 0, UpTo(0, model.rules))
        if not model.holding:  # demand is bounded, and enough stock costs nothing
            level = int(model.demand.greatest) * (model.lead_time + model.rules.review_period)
            return Optimum(Bracket(0.0, 0.0), 1, 0, UpTo(level, model.rules))
        limit = position_limit(model)
        size = size_within(model, limit)
        require_fit("the optimal policy", size.states, size.memory, size.seconds, self.resources)
        space = RuledSpace(model, limit)
        operator = CycleBellman(model, space, self.resources.monitor)
        outcome = iterate(operator, self.wanted_width, self.resources, self.bracket, needs_policy)
        self.bracket, orders = outcome.bracket, None
        if needs_policy:
            assert outcome.values is not None
            orders = OrderTable(model, space, operator.best_orders(outcome.values.entries))
        return Optimum(self.bracket, int(space.pipelines[-1].starts[-1]), outcome.sweeps, orders)

    def planned_seconds(self) -> float:
        """About how much work `solve` will take, or 0 if it is trivial or will be refused."""
        if self.bracket.width <= self.wanted_width(self.bracket) or not self.model.holding:
            return 0.0
        size = size_within(self.model, position_limit(self.model))
        return size.seconds if size.fits(self.resources) else 0.0

    def tighten_bracket(self) -> None:
        """Where the optimum does not fit, spend `bracket_seconds` on easier systems."""
        if self.resources.bracket_seconds == 0:
            return
        model, rules = self.model, self.model.rules
        # An earlier arrival can be had by ordering later, and a rule can only add to the cost.
        stride = rules.review_period if len(model.demand.parts) > 1 else 1
        shorter = range(min(model.lead_time - stride, _longest(model, stride)), -1, -stride)
        for lead_time in shorter:
            if self._raise_by(replace(model, lead_time=lead_time), or_bracket=False):
                break
        if rules != NO_RULES:
            self._raise_by(replace(model, rules=NO_RULES), or_bracket=True)

    def _raise_by(self, easier: ClassicModel, or_bracket: bool) -> bool:
        """Raise the lower bound to that of an easier system. Say whether that was solved."""
        resources = self.resources.within(self.resources.bracket_seconds)
        resources = resources.scoped(f"easier {easier.lead_time} {easier.rules}")
        solver, solved = classic_solver(easier, ROUGH * self.bracket.lower or None, resources), True
        try:
            solver.solve()
        except TooLargeError:
            solved = False
        if or_bracket and not solved:
            with suppress(TooLargeError):
                solver.tighten_bracket()
        self.bracket = self.bracket.at_least(solver.bracket.lower)
        return solved


def _longest(model: ClassicModel, stride: int) -> int:
    """A lead time past which nothing fits, a whole number of strides from the system's own."""
    return model.lead_time % stride + stride * (12 * model.rules.review_period // stride)


def classic_solver(
    model: ClassicModel, tolerance: float | None, resources: Resources
) -> Solver[ClassicModel]:
    """The plain model has a faster solver of its own."""
    kind = BracketingSolver if is_plain(model) else RuledSolver
    return kind(model, tolerance, resources)
