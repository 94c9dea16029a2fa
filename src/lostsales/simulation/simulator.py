"""Independent runs of a policy, lengthened until their interval is narrow enough.

Each run has its own random stream, so results depend on the seed and not on the thread count.
An estimate uses the last round of periods alone. All earlier rounds are its warm-up, and its
length was fixed before it began, so stopping does not bias it.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np

from lostsales.model.lattice import Lattice
from lostsales.model.resources import Resources
from lostsales.model.rule import (
    FORESEEN,
    FORESEEN_LOST,
    FORESEEN_ON_HAND,
    Foresight,
    Ordering,
    Rule,
    address_of,
)
from lostsales.simulation import kernel
from lostsales.simulation.kernel import LOST, ON_HAND, ORDERS
from lostsales.support import special
from lostsales.support.arrays import Floats, Ints
from lostsales.support.errors import InputError, TooLargeError

_RUNS = 32
_PYTHON_RUNS = 128  # a Python policy is asked for all runs at once, so more of them are cheaper
_QUIET_RUNS = 8  # to compare rules with foresight, whose runs are dear to warm up and vary little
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


class _Runs:
    """The current state of every run of one rule."""

    def __init__(
        self, simulator: "Simulator", rule: Rule, comparing: bool = False, count: int = 0
    ) -> None:
        self._simulator, self._rule = simulator, rule
        self._foresees = rule.foresight >= (Foresight.ROUGH if comparing else Foresight.EXACT)
        usual = _RUNS if rule.compiled else _PYTHON_RUNS
        count = count or (_QUIET_RUNS if comparing and self._foresees else usual)
        self._states = np.zeros((count, max(simulator.system.lead_time, 1)), np.int64)
        self._streams = simulator.streams[:count].copy()
        self.period_seconds = count * (_PERIOD_SECONDS + rule.seconds)

    def ignore_foresight(self) -> None:
        """Count what happens in each period, as for any other rule."""
        self._foresees = False

    def advance(self, length: int) -> Floats:
        """Each run's mean loss, stock on hand and orders over `length` more periods.

        The length is rounded up to whole cycles, so every round starts in period 0.
        """
        system = self._simulator.system
        length += -length % system.periods
        shape = (len(self._states), len(system.demand.parts), 3)
        while True:
            runs = (self._states.copy(), self._streams.copy(), np.zeros(shape))
            step = self._advance_compiled if self._rule.compiled else self._advance_python
            if self._simulator.tables_cover(step(length, runs)):
                self._states, self._streams, totals = runs
                return _over_the_cycle(system, totals / length)

    def _advance_compiled(self, length: int, runs: tuple[Ints, Any, Floats]) -> int:
        simulator, rule, count = self._simulator, self._rule, len(self._states)
        assert rule.compiled
        address, table = rule.compiled
        chunk = max(int(_PART_SECONDS / self.period_seconds), 1)
        threads = min(simulator.resources.threads, count)
        threads = threads if length * self.period_seconds > _THREADED_SECONDS else 1
        # A rule with foresight writes to its table, so each of its runs has a copy.
        tables: Any = np.tile(table, (count, 1)) if rule.foresight else [table] * threads
        parts = [np.array_split(array, len(tables)) for array in runs]
        shares = list(zip(tables, *parts, strict=True))
        if rule.foresight:
            tables[:, :FORESEEN] = 0

        def advance_share(share: Any) -> int:
            own, *arrays = share
            span = (simulator.ordering, done, min(chunk, length - done))
            return int(kernel.advance(address, own, *span, *simulator.demand, *arrays))

        most = 0
        with ThreadPoolExecutor(threads) as pool:
            for done in range(0, length, chunk):  # noqa: B007  (advance_share reads it)
                simulator.resources.monitor.pulse()
                most = max(most, *(pool.map if threads > 1 else map)(advance_share, shares))
        if self._foresees:
            runs[-1][:, 0, [LOST, ON_HAND]] = tables[:, [FORESEEN_LOST, FORESEEN_ON_HAND]]
        return most

    def _advance_python(self, length: int, runs: tuple[Ints, Any, Floats]) -> int:
        simulator, most = self._simulator, 0
        replay, ordering = address_of(kernel.replay), simulator.ordering
        for review in range(length // ordering.review_period):
            simulator.resources.monitor.pulse()
            reviews = np.full(len(runs[0]), review % ordering.reviews)
            orders = np.append(0.0, self._rule.orders(runs[0], reviews))
            span = (review * ordering.review_period, ordering.review_period)
            most = max(
                most, kernel.advance(replay, orders, ordering, *span, *simulator.demand, *runs)
            )
        return most


def _over_the_cycle(system: Lattice, by_part: Floats) -> Floats:
    """Add up the parts of the cycle, with the stock that each leaves as often as it counts."""
    means = by_part.sum(axis=1)
    for part, count in enumerate(system.stock_counts):
        wanted = system.demand.parts[part].mean / len(system.stock_counts)
        left = by_part[:, part, ON_HAND] + by_part[:, part, LOST] - wanted
        means[:, ON_HAND] += (count - 1) * left
    return means


class Simulator:
    """Simulates rules on one system. Every rule meets the same demands."""

    def __init__(self, system: Lattice, seed: Any, resources: Resources) -> None:
        self.system, self.resources, self.ordering = system, resources, Ordering.of(system)
        self.streams = np.random.SeedSequence(seed).generate_state(_PYTHON_RUNS, np.uint64)
        self._tabulate(int(2 * max(part.mean for part in system.demand.parts)))
        # Slow movers need many periods to meet enough demands to forget the start.
        moving = system.demand.moving
        self._warm_up = int(10 * (system.lead_time + 1) + (20 / moving if moving else 0))
        self._warm_up += int(10 * system.periods_an_order) + 2 * (system.periods - 1)
        # Stock-outs come about once in b/h periods, and an interval needs to have seen many.
        self._least = 3 * system.penalty / (system.holding or math.inf)

    def _tabulate(self, most: int) -> None:
        tables = self.system.tables(most)
        self.demand = (*kernel.sampler(tables.beyond), tables.shortage)

    def tables_cover(self, on_hand: int) -> bool:
        """Whether lumping the demand's tail was exact for this stock. If not, make it so."""
        shortage = self.demand[2].max(axis=0)
        if on_hand < len(shortage) or shortage[-1] <= 1e-25 * shortage[0]:
            return True
        self._tabulate(min(2 * on_hand, 4 * len(shortage) - 1))
        return False

    def fixed(self, rule: Rule, length: int) -> Estimate:
        """One round of a given length, for comparing rules on common random numbers."""
        runs = _Runs(self, rule, comparing=True)
        runs.advance(max(self._warm_up, length // 10))
        return self._summarise(runs.advance(length), length)

    def pairing_length(self, rule: Rule, precision: float, seconds: float, slowest: float) -> int:
        """A length for `run_costs` that reaches `precision`, if a rule this slow has the time."""
        pilot = _Runs(self, rule, count=_PYTHON_RUNS)
        pilot.ignore_foresight()
        pilot.advance(self._warm_up)
        wanted = self._wanted(
            self._summarise(pilot.advance(self._warm_up), self._warm_up), precision
        )
        most = seconds / (_FEWEST_PAIRS * (slowest + _PERIOD_SECONDS))
        return int(max(min(wanted, most), self._warm_up))

    def run_costs(self, rule: Rule, length: int, seconds: float) -> Floats:
        """The cost of each run, counted alike for every rule. A slow one has only the first."""
        affordable = seconds / (length * (rule.seconds + _PERIOD_SECONDS))
        count = int(min(max(affordable, _FEWEST_PAIRS), _PYTHON_RUNS))
        runs = _Runs(self, rule, count=count)
        runs.ignore_foresight()
        runs.advance(max(self._warm_up, length // 10))
        return self._costs(runs.advance(length))[0]

    def length_for(self, rule: Rule, precision: float, seconds: float) -> int:
        """The length of round that would reach `precision`, judged from a short one."""
        self._start(rule, self.resources.simulation_seconds)
        most = seconds / _Runs(self, rule, comparing=True).period_seconds
        if self.system.periods_an_order > most:
            raise TooLargeError(
                f"an order lasts about {self.system.periods_an_order:.2g} periods, too long to "
                "tune by simulation; give the parameters, or raise simulation_seconds"
            )
        pilot = self.fixed(rule, 2 * self._warm_up)
        return int(max(min(self._wanted(pilot, precision), most), self._warm_up))

    def _wanted(self, last: Estimate, precision: float) -> float:
        excess = last.half_width / (precision * last.cost) if last.cost else 0
        return max(excess**2 * last.length, self._shortest(precision))

    def _shortest(self, precision: float) -> float:
        # Runs that order in step end at one point between two orders, which no spread shows.
        return max(self._least, self.system.periods_an_order / precision)

    def _start(self, rule: Rule, seconds: float) -> _Runs:
        runs = _Runs(self, rule)
        if (least := (4 * self._warm_up + 3 * self._least) * runs.period_seconds) > seconds:
            raise TooLargeError(
                f"simulating this policy needs at least {least:.2g} s of work, past the "
                f"simulation_seconds of {seconds:g}; raise that limit"
            )
        return runs

    def estimate(self, rule: Rule, precision: float, seconds: float) -> Estimate:
        """Run until the half-width is `precision` of the cost, or `seconds` of work are spent."""
        runs, length = self._start(rule, seconds), self._warm_up
        left = seconds / runs.period_seconds - 2 * length
        runs.advance(length)
        means = runs.advance(length)
        estimate, growing = self._summarise(means, length), 0
        # Built-in rules bound their stock, so only a user's function is given up on early.
        while left >= 2 * length and (rule.compiled or growing < 3):
            wanted = _SAFETY * self._wanted(estimate, precision)
            wanted = _PROBE * length if growing else wanted
            length = int(min(max(wanted, 2 * length), _MOST_GROWTH * length, left))
            length = int(left) if wanted > left and left < 3 * length else length
            before, means, left = means, runs.advance(length), left - length
            estimate = self._summarise(means, length)
            growing = growing + 1 if _has_grown(before[:, ON_HAND], means[:, ON_HAND]) else 0
            if (
                not growing
                and length >= self._shortest(precision)
                and estimate.half_width <= precision * estimate.cost
            ):
                break
        if growing:
            raise InputError(
                f"the policy's stock keeps growing (to {means[:, ON_HAND].mean():.3g} units over "
                f"{length:,} periods), so no long-run cost was found; it must order less than "
                f"the mean demand of {self.system.demand.mean:g} when stock is high"
            )
        return estimate

    def _costs(self, means: Floats) -> tuple[Floats, Floats]:
        """Each run's cost, and its stock at the end of a period."""
        system, lost = self.system, means[:, LOST]
        stock = np.maximum(means[:, ON_HAND] - system.demand.mean + lost, 0)
        costs = system.holding * stock + system.penalty * lost
        return costs + system.rules.order_cost * means[:, ORDERS], stock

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
        )


def half_width_of(sample: Floats) -> float:
    """Of Student's 95% interval on the mean."""
    return float(special.stdtrit(len(sample) - 1, 0.975)) * _standard_error(sample)


def _standard_error(sample: Floats) -> float:
    return float(sample.std(ddof=1) / math.sqrt(len(sample)))


def _has_grown(before: Floats, after: Floats) -> bool:
    rise = after - before
    return bool(rise.mean() > max(0.2 * before.mean(), 4 * _standard_error(rise)))
