"""Bounds on the optimal cost from exact solves on a coarser demand.

Three facts carry a small solve over to a large or continuous system. Each is proved in a looser
model, in which one may sell less than is possible. That never pays, so the optimum is the same, but
the constraints and the cost are then linear in the orders and sales.

1. **The optimal cost rises in the convex order of demand.** If X lies below Y in that order, they
   can be drawn so that E(Y | X) = X. Take any policy for Y, and replace each order and sale by its
   mean given all the X's so far. No sale exceeds X, no stock is negative, no order uses a later
   demand, and the mean cost is unchanged.
2. **Demand on multiples of s has an optimal policy on multiples of s.** Add one uniform number
   below s to the cumulative orders and sales of any policy, and round down to multiples of s. Every
   constraint still holds, and so does every mean.
3. **Adding a constant c to all demands leaves the optimal cost as it is.** If every order is at
   least c, those units sell on arrival, and the rest is the original system. By Morton (1969), an
   optimal order falls by at most one for each further unit in the system, and not when a unit
   arrives sooner. So after an order and a sale of at least c, the next order is at least c. With c
   in each place of the pipeline it orders at least c, which is sure to sell.

**The lower bound.** Demand is sorted into bins of an eighth of a step, or of one unit, and each bin
is replaced by its mean. A linear program finds the most variable demand on the lattice below that
in the convex order, and its answer is checked before use.

**The upper bound.** Each demand is split between its two neighbouring multiples. Demand below the
lattice's start x counts as x. The units that this leaves unsold are cut from the next order, so
each is held for τ + 1 periods, which adds h·(τ + 1)·E(x - D)⁺.

Each side takes the finest step that fits, down to 0.08 standard deviations, and the upper one gets
30% of the work. Small whole demands also try steps of 3/2 and 4/3.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lostsales.demand.coarse import Coarse, Split, above, below, origin_of
from lostsales.demand.discrete import Discrete
from lostsales.demand.distribution import Distribution
from lostsales.exact.iteration.bracket import Bracket
from lostsales.exact.iteration.size import Size
from lostsales.exact.plain.sizes import FINEST_STEP, HOPELESS, morton_limits, optimal_size
from lostsales.exact.plain.solver import PlainSolver
from lostsales.model.classic import ClassicModel
from lostsales.model.resources import Resources
from lostsales.support.errors import TooLargeError

_LONGEST = 24  # past this lead time no useful step fits
_STEP_RATIO = 1.08
_FRACTIONS = (3 / 2, 4 / 3)  # for whole demands so steady that a step of 2 loses too much
_TOLERANCE = 1e-4  # as a share of the cost, and on a coarse step a share of what that loses:
_TOLERATED_LOSS = 0.1
_UPPER_SHARE = 0.3  # of the work: a good policy usually gives a better upper end
_FIRST_SHARE = 0.1  # of the work, for a solve that shows how much tighter limits save
_RUNGS = 2.5  # a ladder's work, over that of its top rung
# E(origin - D)⁺ may be this times step²/spread, which costs far less than the step itself does.
_TAIL_BELOW, _TAIL_ABOVE = 0.01, 0.05


class CoarseBounds(NamedTuple):
    """Certified bounds, and a guess between them that is neither a bound nor exact."""

    bracket: Bracket
    estimate: float | None


class _Solved(NamedTuple):
    bracket: Bracket
    extra_variance: float
    converged: bool


@dataclass(frozen=True)
class Coarsening:
    """A plain system whose demand may be continuous, and a rough lower bound on its cost."""

    demand: Distribution
    lead_time: int
    penalty: float
    holding: float
    rough_cost: float

    def lattice(self, demand: Discrete, step: float) -> ClassicModel:
        return ClassicModel(demand, self.lead_time, self.penalty * step, self.holding * step)

    @property
    def steps(self) -> list[float]:
        """List the steps to try, coarsest first.

        Past the demand's spread, a step loses more than the lookahead bound does.
        """
        spread = self.demand.spread
        # With a low penalty the orders are small, and only the lowest demands matter.
        used = self.demand.fractile(self.penalty, self.holding) - self.demand.least
        finest = FINEST_STEP * min(spread, max(used, FINEST_STEP * spread))
        count = math.ceil(math.log(spread / finest, _STEP_RATIO))
        steps = [spread / _STEP_RATIO**k for k in range(count + 1)]
        if not self.demand.discrete:
            return steps
        whole = {math.ceil(step) for step in steps}
        return sorted(whole | {step for step in _FRACTIONS if finest < step < spread}, reverse=True)

    @property
    def cut(self) -> float:
        """Return the largest demand that has to be told apart.

        Demand past this is too rare to matter, or empties the shelf whatever its size.
        """
        odds = self.penalty / self.holding
        rare = self.demand.fractile(1e4 * (1 + odds), 1)
        ample = self.demand.mean + (self.lead_time + 2) * 6 * self.demand.spread
        return min(rare, max(ample, self.demand.fractile((self.lead_time + 1) * (1 + odds), 1)))

    def tolerance(self, step: float) -> float:
        loss = (step / self.demand.spread) ** 2 / 24
        return self.rough_cost * max(_TOLERANCE, _TOLERATED_LOSS * loss)

    def origin(self, step: float, tail: float) -> float:
        return origin_of(self.demand, tail * step**2 / self.demand.spread)

    def size(self, step: float, tail: float) -> Size:
        """Estimate the size of a solve on this step, within Morton's limits."""
        first = int(self.origin(step, tail) / step)
        lattice = self.lattice(Split(self.demand, step, first), step)
        return optimal_size(lattice, morton_limits(lattice))

    def below(self, step: float) -> tuple[Coarse | None, float]:
        """Find a less variable demand on multiples of `step`, for a lower bound.

        Several starts of the lattice are tried. The start matters most if the lowest demands are
        common.
        """
        lowest = self.origin(step, _TAIL_BELOW)
        origins = {lowest + share * step for share in (0, 0.2, 0.4)}
        if self.demand.discrete and step % 1:
            origins = {math.floor(lowest), math.floor(lowest) + step / 4}
        elif self.demand.discrete:  # an even step keeps most variance between the whole numbers
            half = 0.5 * (step % 2 == 0)
            origins = {math.floor(lowest), *(math.floor(origin) + half for origin in origins)}
        found = [below(self.demand, step, origin, self.cut) for origin in sorted(origins)]
        return max(filter(None, found), key=lambda c: c.extra_variance, default=None), 0.0

    def above(self, step: float) -> tuple[Coarse | None, float]:
        """Find a more variable demand on multiples of `step`, for an upper bound.

        Units that a demand below the origin leaves unsold stay until the next order is cut.
        """
        first = int(self.origin(step, _TAIL_ABOVE / (self.lead_time + 1)) / step)
        unsold = float(self.demand.surplus(first * step))
        coarse = above(self.demand, step, first, self.cut)
        return coarse, self.holding * (self.lead_time + 1) * unsold


def _solve_finest(
    problem: Coarsening,
    side: Callable[[float], tuple[Coarse | None, float]],
    tail: float,
    resources: Resources,
) -> list[_Solved]:
    """Solve one side on ever finer steps, up to the finest that the limits allow."""
    steps = problem.steps
    if problem.demand.discrete and steps[-1] == 1 and problem.origin(1, tail) < 1:
        steps.pop()  # that would be the system itself
    if not steps or problem.size(steps[0], tail).memory > HOPELESS * resources.memory:
        return []

    def fitting(scale: float) -> int:
        """How many of the steps fit, if the limits are this many times larger."""

        def too_large(step: float) -> bool:
            size = problem.size(step, tail)
            return (
                size.seconds > scale * resources.max_seconds
                or size.memory > scale * resources.memory
            )

        return bisect_left(steps, True, key=too_large)

    results, tried, wanted = [], 0, max(fitting(_FIRST_SHARE), 1)
    while wanted > tried:
        step, tried, saving = steps[wanted - 1], wanted, 1.0
        coarse, added = side(step)
        if coarse is None:  # the next finer step may suit this demand better
            wanted = min(tried + 1, max(fitting(1), 2), len(steps))
            continue
        scoped = resources.scoped(f"step {step} {side.__name__}")
        solver = PlainSolver(problem.lattice(coarse.demand, step), problem.tolerance(step), scoped)
        converged = False
        with suppress(TooLargeError):
            saving, converged = problem.size(step, tail).states / solver.solve().states, True
        if not converged:
            with suppress(TooLargeError):
                solver.try_lower_rungs()
        lower, upper = solver.bracket
        results.append(_Solved(Bracket(lower, upper + added), coarse.extra_variance, converged))
        wanted = fitting(max(saving / _RUNGS, 1)) if converged else 0
    return results


def coarse_bounds(
    demand: Distribution,
    lead_time: int,
    penalty: float,
    holding: float,
    rough_cost: float,
    resources: Resources,
) -> CoarseBounds:
    """Bound the optimal cost by solving coarser demands on either side of the real one.

    Demand must be steady, with no order rules. `max_seconds` limits each solve.
    """
    if not (rough_cost > 0 and demand.spread > 0 and holding and 0 < lead_time <= _LONGEST):
        return CoarseBounds(Bracket(0.0, np.inf), None)
    problem = Coarsening(demand, lead_time, penalty, holding, rough_cost)
    lows = _solve_finest(problem, problem.below, _TAIL_BELOW, resources)
    brief = replace(resources, max_seconds=_UPPER_SHARE * resources.max_seconds)
    highs = _solve_finest(problem, problem.above, _TAIL_ABOVE / (lead_time + 1), brief)
    lower = max((low.bracket.lower for low in lows), default=0.0)
    upper = min((high.bracket.upper for high in highs), default=np.inf)
    return CoarseBounds(Bracket(lower, upper), _interpolate(lows, highs))


def _interpolate(lows: list[_Solved], highs: list[_Solved]) -> float | None:
    """The cost is nearly a straight line in the variance of demand."""
    ends = [[solved for solved in side if solved.converged] for side in (lows, highs)]
    if not all(ends):
        return None
    low, high = ends[0][-1], ends[1][-1]
    variances = (min(low.extra_variance, -1e-300), high.extra_variance)
    return float(np.interp(0, variances, (low.bracket.middle, high.bracket.middle)))
