"""Independent runs of a policy, lengthened until their interval is narrow enough.

Each run has its own random stream, so results depend on the seed and not on the thread count.
An estimate uses the last round of periods alone. All earlier rounds are its warm-up, and its
length was fixed before it began, so stopping does not bias it.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from lostsales.model.checked import CheckedModel
from lostsales.model.definition import Counts
from lostsales.model.order_function import (
    FORESEEN,
    FORESEEN_LOST,
    FORESEEN_ON_HAND,
    CompiledOrdering,
    Foresight,
    OrderFunction,
)
from lostsales.model.own.checked import OwnModel
from lostsales.model.resources import Resources
from lostsales.simulation import kernel
from lostsales.simulation.kernel import BOUGHT, COLUMNS, LOST, ORDERS, STOCK, WASTED, Runs, Sampler
from lostsales.support import special
from lostsales.support.arrays import Floats
from lostsales.support.errors import InputError, TooLargeError

_RUNS = 32
_PYTHON_RUNS = 128  # a Python policy is asked for all runs at once, so more of them are cheaper
_QUIET_RUNS = (
    8  # to compare policies with foresight, whose runs are dear to warm up and vary little
)
_FEWEST_PAIRS = 16
_PERIOD_SECONDS = 7e-9
_PART_SECONDS = 0.1
_THREADED_SECONDS = 5e-3
_SAFETY = 1.5  # a round is this much longer than seems needed, since a miss wastes it
_PROBE = 6  # how much longer a round is after one in which stock grew
_MOST_GROWTH = 16  # of one round over the last


@dataclass(frozen=True)
class Estimate:
    """Means over the last round, which had `length` periods in each run."""

    cost: float
    half_width: float
    lost: float
    lost_half_width: float
    stock: float
    orders: float
    length: int
    wasted: float
    waste_share_half_width: float
    by_run: Floats  # each run's means, in the kernel's columns


class _Trial:
    """All runs of one policy, with their states and totals so far."""

    def __init__(
        self, simulator: "Simulator", policy: OrderFunction, comparing: bool = False, count: int = 0
    ) -> None:
        self._simulator, self._policy, self._model = simulator, policy, simulator.model
        self._foresees = policy.foresight >= (Foresight.ROUGH if comparing else Foresight.EXACT)
        usual = _RUNS if policy.compiled else _PYTHON_RUNS
        count = count or (_QUIET_RUNS if comparing and self._foresees else usual)
        self._states = np.zeros((count, self._model.width), np.int64)
        self._streams = simulator.streams[:count].copy()
        self.period_seconds = count * simulator.period_seconds(policy.seconds)

    def ignore_foresight(self) -> None:
        """Count what happens in each period, as for any other policy."""
        self._foresees = False

    def advance(self, length: int) -> Floats:
        """Each run's means over `length` more periods, in the kernel's columns.

        The length is rounded up to whole cycles, so every round starts in period 0.
        """
        length += -length % self._model.periods
        shape = (len(self._states), *self._simulator.columns)
        advance = self._advance_compiled if self._policy.compiled else self._advance_python
        while True:
            runs = Runs(self._states.copy(), self._streams.copy(), np.zeros(shape))
            if self._simulator.tables_cover(advance(length, runs)):
                self._states, self._streams, totals = runs
                return _over_the_cycle(self._model, totals / length)

    def _advance_compiled(self, length: int, runs: Runs) -> int:
        simulator, policy, model, count = self._simulator, self._policy, self._model, len(runs[0])
        assert policy.compiled
        order, table = policy.compiled
        chunk = max(int(_PART_SECONDS / self.period_seconds), 1)
        threads = min(simulator.resources.threads, count)
        threads = threads if length * self.period_seconds > _THREADED_SECONDS else 1
        # A policy with foresight writes to its table, so each of its runs has a copy.
        tables: Any = np.tile(table, (count, 1)) if policy.foresight else [table] * threads
        if policy.foresight:
            tables[:, :FORESEEN] = 0
        orderings = [CompiledOrdering.of(order, own, model) for own in tables]
        shares = list(map(Runs, *(np.array_split(array, len(tables)) for array in runs)))

        def advance_share(periods: tuple[int, int], ordering: CompiledOrdering, share: Runs) -> int:
            if isinstance(model, OwnModel):
                turns = (periods[0] * model.period.turns, periods[1] * model.period.turns)
                policy, unused = (
                    (ordering.address, ordering.lead_time, ordering.table),
                    np.zeros(len(share.states), np.int64),
                )
                share.totals[:, 0] += model.play(turns, share.states, share.streams, unused, policy)
                return 0
            work = kernel.workspace(model.width)
            return kernel.advance(model.dynamics, ordering, simulator.sampler, periods, share, work)

        most = 0
        with ThreadPoolExecutor(threads) as pool:
            each: Any = pool.map if threads > 1 else map
            for done in range(0, length, chunk):
                simulator.resources.monitor.pulse()
                periods = (done, min(done + chunk, length))
                most = max(most, *each(partial(advance_share, periods), orderings, shares))
        if self._foresees:
            runs.totals[:, 0, [LOST, STOCK]] = tables[:, [FORESEEN_LOST, FORESEEN_ON_HAND]]
        return most

    def _advance_python(self, length: int, runs: Runs) -> int:
        simulator, model, most = self._simulator, self._model, 0
        if isinstance(model, OwnModel):
            return self._advance_by_turns(model, length, runs)
        orders, work = np.zeros(1 + len(runs.states)), kernel.workspace(model.width)
        ordering = CompiledOrdering.of(kernel.replay, orders, model)
        review_period, reviews_a_cycle = model.rules.review_period, model.reviews
        for review, start in enumerate(range(0, length, review_period)):
            simulator.resources.monitor.pulse()
            reviews = np.full(len(runs.states), review % reviews_a_cycle)
            orders[0], orders[1:] = 0, self._policy.orders(runs.states, reviews)
            periods = (start, start + review_period)
            stock = kernel.advance(model.dynamics, ordering, simulator.sampler, periods, runs, work)
            most = max(most, stock)
        return most

    def _advance_by_turns(self, model: OwnModel, length: int, runs: Runs) -> int:
        turns, none = (
            model.period.turns,
            np.zeros((len(runs.states), len(model.decision_names)), np.int64),
        )
        decides = [bool(model.period.decided_in(turn)) for turn in range(turns)]
        for turn in range(length * turns):
            self._simulator.resources.monitor.pulse()
            review, since = divmod(turn // turns % model.periods, model.rules.review_period)
            decisions = none
            if since == 0 and decides[turn % turns]:
                decisions = np.array(
                    self._policy.orders(runs.states, np.full(len(none), review)),
                    np.int64,
                    order="C",
                )
            runs.totals[:, 0] += model.play((turn, turn + 1), runs.states, runs.streams, decisions)
        return 0


def _over_the_cycle(model: CheckedModel, by_part: Floats) -> Floats:
    """Add up the parts of the cycle, with the stock that each leaves as often as it counts."""
    means = by_part.sum(axis=1)
    for part, count in enumerate(model.stock_counts):
        wanted = model.demand.parts[part].mean / len(model.stock_counts)
        left = by_part[:, part, STOCK] + by_part[:, part, LOST] - wanted
        means[:, STOCK] += (count - 1) * left
    return means


class Simulator:
    """Simulates policies on one system. Every policy meets the same demands."""

    def __init__(self, model: CheckedModel, seed: Any, resources: Resources) -> None:
        self.model, self.resources = model, resources
        self.streams = np.random.SeedSequence(seed).generate_state(_PYTHON_RUNS, np.uint64)
        # The shape of a run's totals.
        self.columns = (
            (1, len(model.prices))
            if isinstance(model, OwnModel)
            else (len(model.demand.parts), COLUMNS)
        )
        self._tabulate(int(2 * max(part.mean for part in model.demand.parts)))
        # Slow movers need many periods to meet enough demands to forget the start.
        moving = model.demand.moving
        self._warm_up = int(10 * (model.settling_periods + 1) + (20 / moving if moving else 0))
        self._warm_up += int(10 * model.periods_an_order) + 2 * (model.periods - 1)
        # Stock-outs come about once in b/h periods, and an interval needs to have seen many.
        self._least = 3 * model.penalty / (model.holding + model.waste or math.inf)

    def _tabulate(self, most: int) -> None:
        self.sampler = Sampler.of(self.model, most)

    def period_seconds(self, order_seconds: float) -> float:
        """The nominal work of one period of one run, if an order takes this much."""
        return _PERIOD_SECONDS + self.model.step_seconds + order_seconds

    def tables_cover(self, on_hand: int) -> bool:
        """Whether lumping the demand's tail was exact for this stock. If not, make it so."""
        shortage = self.sampler.shortages.max(axis=0)
        if on_hand < len(shortage) or shortage[-1] <= 1e-25 * shortage[0]:
            return True
        self._tabulate(min(2 * on_hand, 4 * len(shortage) - 1))
        return False

    def rehearse(self, policy: OrderFunction, periods: int) -> None:
        """Play some periods, only to see that nothing fails."""
        _Trial(self, policy).advance(periods)

    def fixed(self, policy: OrderFunction, length: int) -> Estimate:
        """One round of a given length, for comparing policies on common random numbers."""
        trial = _Trial(self, policy, comparing=True)
        trial.advance(max(self._warm_up, length // 10))
        return self._summarise(trial.advance(length), length)

    def pairing_length(
        self, policy: OrderFunction, precision: float, seconds: float, slowest: float
    ) -> int:
        """A length for `run_costs` that reaches `precision`, if a policy this slow has the time."""
        pilot = _Trial(self, policy, count=_PYTHON_RUNS)
        pilot.ignore_foresight()
        pilot.advance(self._warm_up)
        wanted = self._wanted(
            self._summarise(pilot.advance(self._warm_up), self._warm_up), precision
        )
        most = seconds / (_FEWEST_PAIRS * self.period_seconds(slowest))
        return int(max(min(wanted, most), self._warm_up))

    def run_costs(self, policy: OrderFunction, length: int, seconds: float) -> Floats:
        """The cost of each run, counted alike for every policy. A slow one has only the first."""
        affordable = seconds / (length * self.period_seconds(policy.seconds))
        count = int(min(max(affordable, _FEWEST_PAIRS), _PYTHON_RUNS))
        trial = _Trial(self, policy, count=count)
        trial.ignore_foresight()
        trial.advance(max(self._warm_up, length // 10))
        return self._costs(trial.advance(length))[0]

    def length_for(self, policy: OrderFunction, precision: float, seconds: float) -> int:
        """The length of round that would reach `precision`, judged from a short one."""
        self._start(policy, self.resources.simulation_seconds)
        most = seconds / _Trial(self, policy, comparing=True).period_seconds
        if self.model.periods_an_order > most:
            raise TooLargeError(
                f"an order lasts about {self.model.periods_an_order:.2g} periods, too long to "
                "tune by simulation; give the parameters, or raise simulation_seconds"
            )
        pilot = self.fixed(policy, 2 * self._warm_up)
        return int(max(min(self._wanted(pilot, precision), most), self._warm_up))

    def _wanted(self, last: Estimate, precision: float) -> float:
        excess = last.half_width / (precision * last.cost) if last.cost else 0
        return max(excess**2 * last.length, self._shortest(precision))

    def _shortest(self, precision: float) -> float:
        # Runs that order in step end at one point between two orders, which no spread shows.
        return max(self._least, self.model.periods_an_order / precision)

    def _start(self, policy: OrderFunction, seconds: float) -> _Trial:
        trial = _Trial(self, policy)
        if (least := (4 * self._warm_up + 3 * self._least) * trial.period_seconds) > seconds:
            raise TooLargeError(
                f"simulating this policy needs at least {least:.2g} s of work, past the "
                f"simulation_seconds of {seconds:g}; raise that limit"
            )
        return trial

    def estimate(self, policy: OrderFunction, precision: float, seconds: float) -> Estimate:
        """Run until the half-width is `precision` of the cost, or `seconds` of work are spent."""
        trial, length = self._start(policy, seconds), self._warm_up
        left = seconds / trial.period_seconds - 2 * length
        trial.advance(length)
        means = trial.advance(length)
        estimate, growing = self._summarise(means, length), 0
        # Built-in policies bound their stock, so only a user's function is given up on early.
        while left >= 2 * length and (policy.compiled or growing < 3):
            wanted = _SAFETY * self._wanted(estimate, precision)
            wanted = _PROBE * length if growing else wanted
            length = int(min(max(wanted, 2 * length), _MOST_GROWTH * length, left))
            length = int(left) if wanted > left and left < 3 * length else length
            before, means, left = means, trial.advance(length), left - length
            estimate = self._summarise(means, length)
            growing = growing + 1 if _has_grown(before[:, STOCK], means[:, STOCK]) else 0
            if (
                not growing
                and length >= self._shortest(precision)
                and estimate.half_width <= precision * estimate.cost
            ):
                break
        if growing:
            raise InputError(
                f"the policy's stock keeps growing (to {means[:, STOCK].mean():.3g} units over "
                f"{length:,} periods), so no long-run cost was found; it must order less than "
                f"the mean demand of {self.model.demand.mean:g} when stock is high"
            )
        return estimate

    def _costs(self, means: Floats) -> tuple[Floats, Floats]:
        """Each run's cost, and its stock at the end of a period."""
        lost, held, wasted, bought = means[:, [LOST, STOCK, WASTED, BOUGHT]].T
        if isinstance(self.model, OwnModel):
            return means @ self.model.prices, held
        held = np.maximum(held - self.model.mean_demand + lost - wasted, 0)
        return self.model.cost(Counts(lost, held, wasted, bought), means[:, ORDERS]), held

    def _summarise(self, means: Floats, length: int) -> Estimate:
        (costs, stock), lost = self._costs(means), means[:, LOST]
        return Estimate(
            cost=float(costs.mean()),
            half_width=half_width_of(costs),
            lost=float(lost.mean()),
            lost_half_width=half_width_of(lost),
            stock=float(stock.mean()),
            orders=float(means[:, ORDERS].mean()),
            length=length,
            wasted=float(means[:, WASTED].mean()),
            waste_share_half_width=half_width_of(self.model.waste_share(lost, means[:, WASTED])),
            by_run=means,
        )


def half_width_of(sample: Floats) -> float:
    """Return the half-width of Student's 95% interval on a sample's mean."""
    return float(special.stdtrit(len(sample) - 1, 0.975)) * _standard_error(sample)


def _standard_error(sample: Floats) -> float:
    return float(sample.std(ddof=1) / math.sqrt(len(sample)))


def _has_grown(before: Floats, after: Floats) -> bool:
    rise = after - before
    return bool(rise.mean() > max(0.2 * before.mean(), 4 * _standard_error(rise)))
