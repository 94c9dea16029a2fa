"""The optimal cost and policy under order rules or a cycle, certified without restriction."""

from contextlib import suppress
from dataclasses import replace

from lostsales.exact.brackets.solver import BracketingSolver
from lostsales.exact.iteration.bracket import Bracket
from lostsales.exact.iteration.iterate import iterate, require_fit
from lostsales.exact.plain.solver import ROUGH, Optimum
from lostsales.exact.ruled.bellman import CycleBellman
from lostsales.exact.ruled.bounds import cost_bounds
from lostsales.exact.ruled.limit import position_limit
from lostsales.exact.ruled.space import RuledSpace, size_within
from lostsales.exact.ruled.table import OrderTable
from lostsales.exact.up_to import UpTo
from lostsales.model.lattice import Lattice
from lostsales.model.order_rules import NO_RULES
from lostsales.model.resources import Resources
from lostsales.support.errors import TooLargeError


class RuledSolver:
    """Solves one system. `bracket` always holds the best bounds proved so far."""

    estimate = None  # as in `BracketingSolver`

    def __init__(self, system: Lattice, tolerance: float | None, resources: Resources) -> None:
        self.system, self.tolerance, self.resources = system, tolerance, resources
        self.bracket = cost_bounds(system)

    def wanted_width(self, bracket: Bracket) -> float:
        """The tolerance, given these bounds on the cost."""
        return self.tolerance or self.system.default_tolerance(bracket.lower)

    def solve(self, needs_policy: bool = False) -> Optimum:
        """Certify the optimum, or raise TooLargeError."""
        system = self.system
        if self.bracket.width <= self.wanted_width(self.bracket):  # no order pays for itself
            return Optimum(self.bracket, 1, 0, UpTo(0, system.rules))
        if not system.holding:  # demand is bounded, and enough stock costs nothing
            level = int(system.demand.greatest) * (system.lead_time + system.rules.review_period)
            return Optimum(Bracket(0.0, 0.0), 1, 0, UpTo(level, system.rules))
        limit = position_limit(system)
        size = size_within(system, limit)
        require_fit("the optimal policy", size.states, size.memory, size.seconds, self.resources)
        space = RuledSpace(system, limit)
        operator = CycleBellman(system, space, self.resources.monitor)
        outcome = iterate(operator, self.wanted_width, self.resources, self.bracket, needs_policy)
        self.bracket, orders = outcome.bracket, None
        if needs_policy:
            assert outcome.values is not None
            orders = OrderTable(system, space, operator.best_orders(outcome.values.entries))
        return Optimum(self.bracket, int(space.pipelines[-1].starts[-1]), outcome.sweeps, orders)

    def planned_seconds(self) -> float:
        """About how much work `solve` will take, or 0 if it is trivial or will be refused."""
        if self.bracket.width <= self.wanted_width(self.bracket) or not self.system.holding:
            return 0.0
        size = size_within(self.system, position_limit(self.system))
        return size.seconds if size.fits(self.resources) else 0.0

    def tighten_bracket(self) -> None:
        """Where the optimum does not fit, spend `bracket_seconds` on easier systems."""
        if self.resources.bracket_seconds == 0:
            return
        system, rules = self.system, self.system.rules
        # An earlier arrival can be had by ordering later, and a rule can only add to the cost.
        stride = rules.review_period if len(system.demand.parts) > 1 else 1
        shorter = range(min(system.lead_time - stride, _longest(system, stride)), -1, -stride)
        for lead_time in shorter:
            if self._raise_by(replace(system, lead_time=lead_time), or_bracket=False):
                break
        if rules != NO_RULES:
            self._raise_by(replace(system, rules=NO_RULES), or_bracket=True)

    def _raise_by(self, easier: Lattice, or_bracket: bool) -> bool:
        """Raise the lower bound to that of an easier system. Say whether that was solved."""
        resources = self.resources.within(self.resources.bracket_seconds)
        resources = resources.scoped(f"easier {easier.lead_time} {easier.rules}")
        solver, solved = solver_for(easier, ROUGH * self.bracket.lower or None, resources), True
        try:
            solver.solve()
        except TooLargeError:
            solved = False
        if or_bracket and not solved:
            with suppress(TooLargeError):
                solver.tighten_bracket()
        self.bracket = self.bracket.at_least(solver.bracket.lower)
        return solved


def _longest(system: Lattice, stride: int) -> int:
    """A lead time past which nothing fits, a whole number of strides from the system's own."""
    return system.lead_time % stride + stride * (12 * system.rules.review_period // stride)


def solver_for(
    system: Lattice, tolerance: float | None, resources: Resources
) -> BracketingSolver | RuledSolver:
    """The plain model has a faster solver of its own."""
    kind = BracketingSolver if system.is_plain else RuledSolver
    return kind(system, tolerance, resources)
