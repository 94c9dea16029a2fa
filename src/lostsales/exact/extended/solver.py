"""The optimum of the extended model.

It is solved within proved limits where those are small enough. Otherwise it is solved within
guessed ones, which are raised until the policy has room to spare or the cost stops falling. The
result then says that its limits are not proved.
"""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from lostsales.exact.extended.bounds import cost_bounds
from lostsales.exact.extended.limits import Limits, guessed_limits, proved_limits, raised_limits
from lostsales.exact.extended.one_day import FixedOrders, one_day_optimum
from lostsales.exact.extended.twin import TwinSolver, classic_twin
from lostsales.exact.extended.within import LimitedOrders, LimitedProblem
from lostsales.exact.iteration.bracket import Bracket
from lostsales.exact.iteration.size import Size
from lostsales.exact.optimum import Optimum, Solver
from lostsales.exact.plain.solver import ROUGH
from lostsales.model.extended import ExtendedModel
from lostsales.model.resources import Resources
from lostsales.support.errors import TooLargeError

_PROOF_SECONDS = 4.0  # the most work that is spent on proved limits, where guessed ones would do
_MOST_SHORTER = 8  # lead times past this do not fit, so none is tried for a bound


class ExtendedSolver(Solver[ExtendedModel]):
    """The solver for perishables, random lead times, purchases and discounting.

    Its `bracket` holds without any limit, whatever `solve` has returned.
    """

    def __init__(self, model: ExtendedModel, tolerance: float | None, resources: Resources) -> None:
        super().__init__(model, tolerance, resources, Bracket(0.0, math.inf))

    @cached_property
    def _proved(self) -> Limits:
        return proved_limits(self.model)

    @property
    def _lasts_one_period(self) -> bool:
        return self.model.shelf_life == 1 and not self.model.lead_time_chances

    @property
    def _never_orders(self) -> bool:
        return self._proved.order == 0 or self.model.mean_demand == 0

    @cached_property
    def _first_problem(self) -> LimitedProblem:
        proof = LimitedProblem(self.model, self._proved)
        is_as_asked = proof.limits == Limits(self.model.maximum_order, math.inf)
        if proof.size.fits(self.resources) and (is_as_asked or proof.size.seconds < _PROOF_SECONDS):
            return proof
        return LimitedProblem(self.model, guessed_limits(self.model).within(self._proved))

    @property
    def size(self) -> Size:
        """The size of the first solve, which is usually the only one."""
        is_trivial = self._lasts_one_period or self._never_orders
        return Size(1, 0, 0, 0) if is_trivial else self._first_problem.size

    def planned_seconds(self) -> float:
        return self.size.seconds if self.size.fits(self.resources) else 0.0

    def solve(self, needs_policy: bool = False) -> Optimum:
        model = self.model
        if self._lasts_one_period:
            return one_day_optimum(model)
        if self._never_orders:
            cost = cost_bounds(replace(model, purchase=model.penalty))
            return Optimum(cost, 1, 0, FixedOrders(np.zeros(model.reviews, np.int64)))
        problem, dearer, sweeps = self._first_problem, math.inf, 0
        while True:
            limits, is_proved = problem.limits, problem.limits.cover(self._proved)
            optimum = problem.solve(self.tolerance, self.resources, needs_policy or not is_proved)
            sweeps += optimum.sweeps
            self.bracket = self.bracket.within(Bracket(0.0, optimum.bracket.upper))
            if is_proved:
                self.bracket = optimum.bracket
                return replace(optimum, sweeps=sweeps)
            assert isinstance(optimum.orders, LimitedOrders)
            wider = raised_limits(model, limits, optimum.orders.used(self.resources))
            wider = wider.within(self._proved)
            # With lumpy orders the cost can stand still for a while, and then fall.
            has_stopped = dearer - optimum.bracket.middle <= self.wanted_width(optimum.bracket)
            if limits.cover(wider) or (has_stopped and not model.rules.lumps):
                return replace(optimum, sweeps=sweeps, unproved_limits=tuple(limits))
            problem, dearer = LimitedProblem(model, wider), optimum.bracket.middle
            del optimum  # the next solve needs its memory

    def tighten_bracket(self) -> None:
        """Use the bounds that need no solve, then spend `bracket_seconds` on an easier system."""
        model = self.model
        self.bracket = self.bracket.within(cost_bounds(model))
        if self.resources.bracket_seconds == 0:
            return
        resources = self.resources.within(self.resources.bracket_seconds)
        tolerance = ROUGH * self.bracket.lower or None
        if classic_twin(model):
            twin = TwinSolver(model, tolerance, resources.scoped("twin"))
            try:
                twin.solve()
            except TooLargeError:
                twin.tighten_bracket()
            self.bracket = self.bracket.at_least(twin.bracket.lower)
        elif model.is_steady and not model.lead_time_chances:
            self._try_shorter_lead_times(tolerance, resources)

    def _try_shorter_lead_times(self, tolerance: float | None, resources: Resources) -> None:
        """A later arrival can be had by ordering later, so a shorter lead time costs no more."""
        for lead_time in range(min(self.model.lead_time - 1, _MOST_SHORTER), -1, -1):
            shorter = replace(self.model, lead_time=lead_time)
            problem = LimitedProblem(shorter, proved_limits(shorter))
            with suppress(TooLargeError):
                optimum = problem.solve(tolerance, resources.scoped(f"at {lead_time}"), False)
                self.bracket = self.bracket.at_least(optimum.bracket.lower)
                return
