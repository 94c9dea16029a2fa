"""The optimal cost and policy of the paper's model, certified for the unrestricted problem.

Some optimal policy keeps its orders within Morton's limits, and a small problem is solved within
those. A large one is solved within tighter limits, which have far fewer states. One such solve is a
*rung*. Each further rung widens the limits by a unit, and together they are a *ladder*. The solver
climbs it until two neighbouring rungs certify the optimum, as `limits` explains. The first rung is
guessed from a *pilot*: a quick solve at a shorter lead time.
"""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import replace
from functools import cache, cached_property, partial

import numpy as np

from lostsales.demand.pmf import read_pmf
from lostsales.exact.iteration.bracket import Bracket
from lostsales.exact.iteration.iterate import Converged, NotConvergedError, iterate, require_fit
from lostsales.exact.iteration.size import Size
from lostsales.exact.optimum import Optimum, Solver
from lostsales.exact.plain.bellman import PlainBellman, key_of
from lostsales.exact.plain.greedy import Greedy
from lostsales.exact.plain.limits import attained, certify, extrapolate, reach, tidy, tighten
from lostsales.exact.plain.sizes import (
    HOPELESS,
    compact_resolution,
    is_compact,
    morton_limits,
    optimal_size,
)
from lostsales.exact.plain.space import PlainSpace
from lostsales.exact.up_to import UpTo
from lostsales.model.classic import ClassicModel
from lostsales.model.resources import Resources
from lostsales.support.arrays import Ints
from lostsales.theory.bounds import optimal_cost_bounds
from lostsales.theory.lookahead import lookahead_bound

DIRECT_SECONDS = 0.125  # below this much work, a pilot solve would not pay
_PILOT_SECONDS = 0.5
_PILOT_SHARE = 0.05
_WARM_SHARE = 0.3  # of the usual sweeps, for a rung that starts from the one below
# A ladder's first rung needs more digits. At a fine relative tolerance it often needs a third, too.
_LADDER_RISK, _FINE_LADDER_RISK, _FINE = 1.4, 2.4, 2e-6
ROUGH = 1e-4  # the relative tolerance of a pilot, or of a lower bound


class PlainSolver(Solver[ClassicModel]):
    """The solver for the paper's model."""

    def __init__(self, model: ClassicModel, tolerance: float | None, resources: Resources) -> None:
        super().__init__(model, tolerance, resources, Bracket(*optimal_cost_bounds(model)))
        self._guess: Ints | None = None  # the first rung, once a pilot has been solved

    def solve(self, needs_policy: bool = False, direct_seconds: float = DIRECT_SECONDS) -> Optimum:
        """Certify the optimum, or raise TooLargeError."""
        model = self.model
        if model.lead_time == 0 or self.bracket.upper == 0:
            # A newsvendor, or a system in which one order-up-to level costs nothing.
            if self.bracket.width > self.wanted_width(self.bracket):
                raise NotConvergedError(
                    f"the bounds are {self.bracket.width:.2g} apart, and floating point resolves "
                    "no more; give a larger tolerance"
                )
            level = model.fractile(model.lead_time + 1)
            return Optimum(self.bracket, 1, 0, UpTo(level, model.rules))
        morton = morton_limits(model)
        whole = self._size(morton, morton)
        inner = self._first_rung(morton, whole) if whole.seconds > direct_seconds else None
        if inner is not None:
            try:
                return self._climb(inner, morton, needs_policy)
            except NotConvergedError:
                if not self._fits(whole):  # rungs need more digits than a direct solve
                    raise
        return self._climb(morton, morton, needs_policy)

    def planned_seconds(self) -> float:
        """About how much work `solve` will take, or 0 if it is trivial or will be refused."""
        if self.model.lead_time == 0 or self.bracket.upper == 0:
            return 0.0
        morton = morton_limits(self.model)
        whole = self._size(morton, morton)
        inner = self._first_rung(morton, whole) if whole.seconds > DIRECT_SECONDS else None
        if not self._fits(whole if inner is None else self._size(tidy(inner + 1, morton), morton)):
            return 0.0
        return whole.seconds if inner is None else self._pair_seconds(inner, morton)

    def try_lower_rungs(self) -> None:
        """Narrow the bracket by solving the rungs that fit.

        Rungs too tight to certify the optimum still bound it, often closely.
        """
        morton = morton_limits(self.model)
        inner = self._first_rung(morton, self._size(morton, morton))
        if inner is None:
            return
        for _ in range(2):
            inner = tighten(inner, morton)
            if self._fits(self._size(tidy(inner + 1, morton), morton)):
                self._climb(inner, morton, needs_policy=False)
                return

    def _at(self, lead_time: int) -> ClassicModel:
        return replace(self.model, lead_time=lead_time)

    def longest_within(self, seconds: float) -> int:
        """The longest shorter lead time whose direct solve takes at most this much work."""

        def work(lead_time: int) -> float:
            shorter = self._at(lead_time)
            return optimal_size(shorter, morton_limits(shorter)).seconds

        return bisect_right(range(1, self.model.lead_time), seconds, key=work)

    def _fits(self, size: Size) -> bool:
        return size.fits(self.resources)

    def _first_rung(self, morton: Ints, whole: Size) -> Ints | None:
        """Limits just inside those that a pilot solve attains; None if they would not pay."""
        if whole.memory > HOPELESS * self.resources.memory:
            return None
        if self.resources.monitor.holds(key_of(morton)) and self._fits(whole):
            return None  # a solve within Morton's limits is under way
        if self._guess is None:
            self._guess = self._from_a_pilot(morton, whole)
        if (inner := self._guess) is None:
            return None
        if not self._fits(self._size(tidy(inner + 1, morton), morton)):
            # The guess leaves a unit of the position to spare, which may be what does not fit.
            lean = tidy(np.append(inner[:-1], max(inner[-1] - 1, 0)), morton)
            inner = lean if self._fits(self._size(tidy(lean + 1, morton), morton)) else inner
        is_fine = self._expected_tolerance < _FINE * self.bracket.lower
        risk = _FINE_LADDER_RISK if is_fine else _LADDER_RISK
        direct = risk * self._pair_seconds(inner, morton) > whole.seconds
        return None if direct and self._fits(whole) else inner

    def _pair_seconds(self, inner: Ints, morton: Ints) -> float:
        first, second = (self._size(tidy(inner + k, morton), morton).seconds for k in (0, 1))
        return first + _WARM_SHARE * second

    def _size(self, limits: Ints, morton: Ints) -> Size:
        """Estimate a solve's size, with 64 bits a value if 32 would not resolve the tolerance."""
        size = optimal_size(self.model, limits)
        narrowest = compact_resolution(self.model, limits[-1]) * (reach(limits, morton) + 1)
        if is_compact(size.states, len(limits)) and narrowest > self._expected_tolerance:
            return size._replace(memory=size.memory + 8 * size.states)
        return size

    @cached_property
    def _expected_tolerance(self) -> float:
        model = self.model
        if self.tolerance:
            return self.tolerance
        bound = lookahead_bound(
            model.demand, min(model.lead_time, 30), model.penalty, model.holding
        )
        return model.default_tolerance(bound.lower)

    def _from_a_pilot(self, morton: Ints, whole: Size) -> Ints | None:
        budget = min(_PILOT_SECONDS, _PILOT_SHARE * whole.seconds, self.resources.max_seconds)
        pilot = self._at(self.longest_within(budget))
        if pilot.lead_time < 2 or not self._fits(optimal_size(pilot, morton_limits(pilot))):
            return None
        solver = PlainSolver(pilot, ROUGH * self.bracket.upper, self.resources)
        orders = solver.solve(needs_policy=True, direct_seconds=np.inf).orders
        assert orders is not None
        self.bracket = self.bracket.at_least(solver.bracket.lower)
        return tighten(extrapolate(orders, morton_limits(pilot), morton), morton)

    def _climb(self, limits: Ints, morton: Ints, needs_policy: bool) -> Optimum:
        """Solve within `limits`, then one more in each, until the bracket is narrow enough."""
        if reach(limits, morton):  # it will need the next rung too
            self._require_fit(tidy(limits + 1, morton), morton)
        below, earlier, sweeps = None, None, 0
        while True:
            self._require_fit(limits, morton)
            steps, space = reach(limits, morton), PlainSpace(limits)
            label = f"optimum at lead time {space.lead_time} ({space.size:,} states)"
            operator = PlainBellman(self.model, space, label, earlier)
            del earlier
            outcome = iterate(
                operator,
                partial(self._rung_width, below, steps, space.position),
                self.resources,
                Bracket(0.0, below.upper if below else np.inf),  # more room never costs more
                needs_policy,
                keeps_values=steps > 0,
            )
            sweeps += outcome.sweeps
            proved = _proved(below, outcome.bracket, steps)
            self.bracket = self.bracket.within(proved)
            if proved.width <= self.wanted_width(proved):
                return Optimum(self.bracket, space.size, sweeps, self._policy(space, outcome))
            used = self._next_inner(space, outcome, morton) if below else limits
            if np.array_equal(used, limits):
                below, limits = outcome.bracket, tidy(limits + 1, morton)
            else:
                below, limits = None, used
                self._require_fit(tidy(limits + 1, morton), morton)
            earlier = outcome.values and (space, outcome.values)
            del outcome, space, operator  # the next rung needs their memory

    def _next_inner(self, space: PlainSpace, outcome: Converged, morton: Ints) -> Ints:
        """Choose the next inner limits, after a pair of rungs gave too wide a bracket.

        They are the pair's outer limits, less the units that its policy does not use.
        """
        outer, key = space.limits, f"after {space.limits.tolist()}"
        if policy := self._policy(space, outcome):
            used = tidy(np.clip(attained(policy, morton), outer - 1, outer), morton)
            self.resources.monitor.save(key, {"used": used.tolist()}, None)
        else:  # the rung was restored from a checkpoint, without its values
            state, _ = self.resources.monitor.restore(key) or ({"used": outer}, None)
            used = np.array(state["used"])

        def size(limits: Ints) -> Size:
            return self._size(tidy(limits, morton), morton)

        # The short windows cost the most states, so they stay as they were if memory is short.
        for window in range(len(used) - 1):
            if not self._fits(size(used + 1)):
                used[window] = max(outer[window] - 1, 0)
        used, whole = tidy(used, morton), size(outer + 1)
        pays = size(used).seconds + size(used + 1).seconds < whole.seconds or not self._fits(whole)
        return used if pays and (used >= outer)[outer < morton].any() else outer

    def _rung_width(
        self, below: Bracket | None, steps: int, position: int, bracket: Bracket
    ) -> float:
        """Stop once the optimum is certified, or this rung is precise enough to build on."""
        tolerance = self.wanted_width(bracket)
        if steps == 0:
            return tolerance
        if _proved(below, bracket, steps).width <= tolerance * (1 - 1e-3):
            return np.inf
        # The proof multiplies each rung's width by n + 1, and the rungs' own difference too.
        whole_share = tolerance / (steps + 1)
        return min(max(whole_share / 4, compact_resolution(self.model, position)), whole_share)

    def _require_fit(self, limits: Ints, morton: Ints) -> None:
        size = self._size(limits, morton)
        require_fit("the optimal policy", size.states, size.memory, size.seconds, self.resources)

    def _policy(self, space: PlainSpace, outcome: Converged) -> Callable[[Ints], Ints] | None:
        return None if outcome.values is None else Greedy(self.model, space, outcome.values)


def _proved(below: Bracket | None, rung: Bracket, steps: int) -> Bracket:
    """What one rung, with the one below it, proves about the unrestricted optimum."""
    if steps == 0:
        return rung
    return Bracket(0.0, rung.upper) if below is None else certify(below, rung, steps)


@cache
def _load_kernels(lead_time: int) -> None:
    tiny = ClassicModel(read_pmf([0.5, 0.5]), lead_time, 3.0, 1.0)
    PlainSolver(tiny, 0.1, Resources(threads=1)).solve()


def load_kernels(lead_time: int) -> None:
    """Compile or load the kernels that this lead time needs, so that a solve can be timed alone."""
    _load_kernels(min(lead_time, 2))
