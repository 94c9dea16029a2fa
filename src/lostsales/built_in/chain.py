"""One warehouse that supplies several stores, which lose the demand that they cannot meet.

**Arrays.** `states` is runs × entries, and `starts` says where each store's entries start. `pmf`
and `beyond` are stores × units: P(D = k) and P(D > k). `chances` and `gains` are runs × stores ×
units.
"""

import copy
import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial, reduce
from typing import Any

import numpy as np

from lostsales.demand.discrete import Discrete, Sum
from lostsales.demand.specs import whole_units
from lostsales.model.definition import Counts, Model
from lostsales.model.system import System
from lostsales.policies.own.function import Batch
from lostsales.policies.own.tunable import tunable
from lostsales.support import checks
from lostsales.support.arrays import Floats, Ints
from lostsales.support.errors import InputError
from lostsales.support.jit import kernel

_MOST_STORES, _LONGEST = 50, 100
_THRESHOLDS = [0.0, *(float(f"{chance:.2g}") for chance in np.geomspace(0.002, 0.95, 40))]
_NEGLIGIBLE = 1e-9  # a chance of demand that changes no decision
_TINY = 1e-300  # marks a unit as wanted, even if it cannot sell yet


class Chain(Model):
    """One warehouse and its stores. It goes wherever a `System` does.

    In each period, what is due arrives. The warehouse then ships to each store, and orders from its
    supplier. Each store meets its own demand. Stock that is left pays for holding, and stock in
    transit does not.

    A state is the warehouse's stock and what reaches it in 1, 2, … periods, and then the same for
    each store. A policy returns (order, ship_1, ship_2, …). The model's own policies are
    `projected_echelon` and `echelon_base_stock`.

    Args:
        demand: A store's demand in one period, in whole units. Like the penalty, the holding cost
            and the transfer time, it may be a list with an entry for each store.
        lead_time: From the supplier to the warehouse. At 0, an order can be shipped at once.
        penalty: The cost of a unit of demand that is lost.
        warehouse_holding: The cost of a unit that is left in the warehouse at the end of a period.
        stores: How many there are. Leave it out if a list says that.
        transfer_time: From the warehouse to a store.
        holding: The cost of a unit that is left in a store at the end of a period.

    Example:
        >>> import lostsales
        >>> chain = lostsales.Chain("poisson:mean=3", 1, 9, warehouse_holding=0.5, stores=1)
        >>> round(lostsales.solve(chain).optimal_cost, 3)
        4.659
    """

    def __init__(
        self,
        demand: Any,
        lead_time: int,
        penalty: Any,
        warehouse_holding: float,
        stores: int | None = None,
        transfer_time: Any = 1,
        holding: Any = 1.0,
    ) -> None:
        is_a_pmf = isinstance(demand, Sequence) and all(map(checks.is_number, demand))
        given = {
            "demand": [demand] if is_a_pmf else checks.listed("demand", demand),
            "penalty": checks.listed("penalty", penalty),
            "holding": checks.listed("holding", holding),
            "transfer_time": checks.listed("transfer_time", transfer_time),
        }
        self.stores = _count_of(stores, given)
        each = {name: values * (self.stores // len(values)) for name, values in given.items()}
        self.demands = list(map(whole_units, each["demand"]))
        self.penalties = [checks.number("penalty", value) for value in each["penalty"]]
        self.holdings = [checks.positive("holding", value) for value in each["holding"]]
        self.transfer_times = [
            checks.whole("transfer_time", value, most=_LONGEST) for value in each["transfer_time"]
        ]
        self.lead_time = checks.whole("lead_time", lead_time, most=_LONGEST)
        self.warehouse_holding = checks.positive("warehouse_holding", warehouse_holding)
        self.penalty, self.holding = min(self.penalties), min(self.holdings)  # the rest is `cost`
        # Where each store's entries start in a state, and where the last one's end.
        lengths = [max(time, 1) for time in (self.lead_time, *self.transfer_times)]
        self.starts = np.cumsum(lengths).tolist()
        # No sensible policy comes near these limits.
        self.most_order = self.most_upstream = room = 3 * self._echelon_level() + 20
        self.most_shipped = self.most_in_store = [room] * self.stores
        self.real_limits = [f"ship_{k + 1}" for k in range(self.stores)]  # the warehouse's stock

    def state_limits(self) -> dict[str, int]:
        limits = {"warehouse": self.most_upstream}
        limits |= {f"warehouse_arriving_{t}": self.most_order for t in range(1, self.lead_time)}
        for k, time in enumerate(self.transfer_times):
            limits[f"store_{k + 1}"] = self.most_in_store[k]
            limits |= {f"store_{k + 1}_arriving_{t}": self.most_shipped[k] for t in range(1, time)}
        return limits

    def decisions(self) -> dict[str, int]:
        shipments = {f"ship_{k + 1}": most for k, most in enumerate(self.most_shipped)}
        return {"order": self.most_order} | shipments

    def events(self) -> dict[str, Discrete]:
        return {f"demand_{k + 1}": demand for k, demand in enumerate(self.demands)}

    def prices(self) -> dict[str, float]:
        return {"stored": self.warehouse_holding}

    def stages(self) -> list[Callable[..., Any]]:
        use: Any = partial  # whose keywords may name a decision or an event, in place of a number
        ship, sell = [], []
        for k, time in enumerate(self.transfer_times):
            units, demand = f"ship_{k + 1}", f"demand_{k + 1}"
            ship.append(use(self.ship, store=k, units=units))
            sell.append(use(self.sell, store=k, units=units if time else 0, demand=demand))
        return [*ship, self.buy, *sell] if self.lead_time else [self.buy, *ship, *sell]

    def ship(self, state: Ints, store: int, units: int) -> tuple[Ints, Counts]:
        """1. The warehouse ships to each store. After the last, it pays for what is left."""
        state[0] -= units
        if self.transfer_times[store] == 0:
            state[self.starts[store]] += units
        if store + 1 < self.stores:
            return state, Counts()
        stored = state[0]
        _move_on(state, 0, self.starts[0])
        return state, Counts(stored=stored)

    def buy(self, state: Ints, order: int) -> tuple[Ints, Counts]:
        """2. It orders from its supplier."""
        state[self.starts[0] - 1] += order
        return state, Counts()

    def sell(self, state: Ints, store: int, units: int, demand: int) -> tuple[Ints, Counts]:
        """3. Each store meets its demand, and its shipments come a period closer."""
        first, end = self.starts[store], self.starts[store + 1]
        sold = min(state[first], demand)
        lost, held = demand - sold, state[first] - sold
        state[first] = held
        _move_on(state, first, end)
        state[end - 1] += units
        dearer = lost * (self.penalties[store] - self.penalty)
        dearer += held * (self.holdings[store] - self.holding)
        return state, Counts(sold=sold, lost=lost, held=held, cost=dearer)

    def largest_units(self, state: Ints, store: int) -> int:
        position = state[self.starts[store] : self.starts[store + 1]].sum()
        return min(state[0], self.most_in_store[store] - position)

    def largest_order(self, state: Ints) -> int:
        return self.most_upstream - state[: self.starts[0]].sum()

    def _total_demand(self) -> Discrete:
        if len(set(self.demands)) == 1:
            return self.demands[0].total(self.stores)
        return reduce(Sum, self.demands)

    def _chain_level(self, periods: int) -> int:
        """The newsvendor's stock for all demand of so many periods, at the lowest holding cost."""
        holding = min(self.warehouse_holding, self.holding)
        return int(self._total_demand().total(periods).fractile(max(self.penalties), holding))

    def _store_level(self, store: int, periods: int) -> int:
        """The same for one store, which pays only what it costs to hold there and not upstream."""
        holding = self.holdings[store]
        extra = max(holding - self.warehouse_holding, holding / 10)
        penalty = self.penalties[store] + self.warehouse_holding
        return int(self.demands[store].total(periods).fractile(penalty, extra))

    def _echelon_level(self) -> int:
        """A level for all stock in the chain, which is on the high side."""
        stores = sum(self._store_level(k, time + 1) for k, time in enumerate(self.transfer_times))
        return stores + (self._chain_level(self.lead_time) if self.lead_time else 0)

    def narrowed(self, pressed: Mapping[str, int]) -> Model:
        """Newsvendor levels, with a margin that doubles wherever it is used."""
        model = copy.copy(self)

        def margin(place: str, decision: str) -> int:
            return 2 ** max(
                (n for name, n in pressed.items() if name in (place, decision)), default=0
            )

        margins = [margin(f"store_{k + 1}", f"ship_{k + 1}") for k in range(self.stores)]
        model.most_shipped = [self._store_level(k, 1) + more for k, more in enumerate(margins)]
        model.most_in_store = [
            self._store_level(k, time + 1) + margins[k]
            for k, time in enumerate(self.transfer_times)
        ]
        more = margin("warehouse", "order")
        one_period = self._chain_level(1) if self.lead_time else sum(model.most_shipped)
        model.most_order = one_period + more
        model.most_upstream = max(self._chain_level(max(self.lead_time, 1)), one_period) + more
        return model

    def cost_lower_bound(self, bound: Callable[[Any], float]) -> float:
        """Split the costs between stores with no shortage upstream, and one pooled stock.

        A store that is never short of supply can copy its shipments, so it costs no more alone. The
        pool gets the chain's orders, and meets each store's demand T - min T periods early. It
        knows all that the chain does, sells at least as much, and holds no more. The pool gets none
        of the costs, or the largest share of the holding costs with the penalties in proportion.
        """
        pooled_lead_time = self.lead_time + min(self.transfer_times)

        @cache
        def alone(demand: Discrete, lead_time: int, penalty: float, holding: float) -> float:
            return bound(System(demand, lead_time, penalty, holding)) if penalty and holding else 0

        def split(penalty: float, holding: float) -> float:
            stores = zip(
                self.demands, self.transfer_times, self.penalties, self.holdings, strict=True
            )
            apart = sum(
                alone(demand, time, b - penalty, h - holding) for demand, time, b, h in stores
            )
            return apart + alone(self._total_demand(), pooled_lead_time, penalty, holding)

        most_holding = min(self.warehouse_holding, self.holding)
        in_step = self.penalty * most_holding / self.holding
        return max(split(0, 0), split(in_step, most_holding))

    def policy_families(self) -> dict[str, Any]:
        levels = range(math.ceil(1.2 * self._echelon_level()) + 2)
        terms = list(
            zip(self.demands, self.transfer_times, self.penalties, self.holdings, strict=True)
        )
        # Stores that are alike share the level that is named after the first of them.
        names = [
            f"level_{terms.index(own) + 1}" if len(set(terms)) > 1 else "store_level"
            for own in terms
        ]
        store_levels = {
            name: range(self._store_level(k, self.transfer_times[k] + 1) * 5 // 4 + 3)
            for k, name in enumerate(names)
        }

        units = max(int(demand.fractile(1, _THRESHOLDS[1])) + 1 for demand in self.demands)
        most = max(self.most_in_store) + units
        pmf, beyond = (
            np.array([getattr(demand.tables(most), name)[: most + 1] for demand in self.demands])
            for name in ("pmf", "beyond")
        )
        # The chance that a unit on top of each position has sold by the end of its first period.
        in_time = np.array(
            [d.total(time + 1).tables(most).beyond[: most + 1] for d, time, *_ in terms]
        )
        starts, times = np.array(self.starts), np.array(self.transfer_times)
        penalties, holdings = np.array([self.penalties, self.holdings])[:, :, None]

        def decided(states: Ints, orders: Ints, chances: Floats, threshold: float) -> Ints:
            gains = chances * (penalties + holdings) - holdings
            least = (
                threshold * (penalties + holdings).mean() - holdings.mean()
                if threshold
                else -np.inf
            )
            stock = states[:, 0] + (0 if self.lead_time else orders)
            return _shared_out(orders, stock, np.where(chances > 0, gains, -np.inf), least)

        @tunable(level=levels, cap=range(self._chain_level(1) * 5 // 4 + 3), threshold=_THRESHOLDS)
        @Batch
        def projected_echelon(states: Ints, level: int, cap: int, threshold: float) -> Ints:
            orders = np.minimum(np.maximum(level - states.sum(axis=1), 0), cap)
            chances = _chances_of_a_sale(states, starts, times, pmf, beyond, units)
            return decided(states, orders, chances, threshold)

        @tunable(level=levels, **store_levels)
        @Batch
        def echelon_base_stock(states: Ints, level: int, **given: int) -> Ints:
            own = np.array([given[name] for name in names])[:, None]
            positions = np.add.reduceat(states, starts[:-1], axis=1)[:, :, None]
            below = np.minimum(positions + np.arange(own.max()), most)
            chances = in_time[np.arange(self.stores)[:, None], below] + _TINY
            orders = np.maximum(level - states.sum(axis=1), 0)
            return decided(states, orders, chances * (below < own), 0)

        return {one.name: one for one in (projected_echelon, echelon_base_stock)}


@kernel
def _chances_of_a_sale(
    states: Ints, starts: Ints, times: Ints, pmf: Floats, beyond: Floats, units: int
) -> Floats:
    """The chance that the 1st, 2nd, … unit shipped now sells in the period in which it arrives."""
    chances, of_stock = np.zeros((len(states), len(times), units)), np.empty(pmf.shape[1])
    for run, store in np.ndindex(len(states), len(times)):
        most = states[run, starts[store]]
        of_stock[:most], of_stock[most] = 0, 1
        for period in range(times[store]):
            arriving = states[run, starts[store] + period] if period else 0
            most += arriving
            for stock in range(most, -1, -1):
                of_stock[stock] = of_stock[stock - arriving] if stock >= arriving else 0
            none_left = of_stock[0]
            for left in range(1, most + 1):
                none_left += of_stock[left] * beyond[store, left - 1]
                of_stock[left] *= pmf[store, 0]
                for demand in range(1, most - left + 1):
                    if beyond[store, demand - 1] < _NEGLIGIBLE:
                        break
                    of_stock[left] += of_stock[left + demand] * pmf[store, demand]
            of_stock[0] = none_left
        for stock in range(most + 1):
            for unit in range(units):
                chances[run, store, unit] += of_stock[stock] * beyond[store, stock + unit]
    return chances


@kernel
def _shared_out(orders: Ints, stock: Ints, gains: Floats, least: float) -> Ints:
    """Give each next unit to the store that gains most from it, while that is above `least`."""
    runs, stores, units = gains.shape
    decisions = np.zeros((runs, 1 + stores), np.int64)
    for run in range(runs):
        decisions[run, 0], shipped = orders[run], decisions[run, 1:]
        for _ in range(stock[run]):
            best, gain = -1, least
            for store in range(stores):
                if shipped[store] < units and gains[run, store, shipped[store]] > gain:
                    best, gain = store, gains[run, store, shipped[store]]
            if best < 0:
                break
            shipped[best] += 1
    return decisions


def _move_on(state: Ints, first: int, end: int) -> None:
    """Bring a place's deliveries a period closer. The next one joins its stock, at `first`."""
    for entry in range(first + 1, end):
        state[entry - 1] += state[entry]
        state[entry] = 0


def _count_of(stores: int | None, given: Mapping[str, list[Any]]) -> int:
    """How many stores there are, on which `stores` and every list have to agree."""
    counts = {name: len(values) for name, values in given.items() if len(values) > 1}
    if stores is None and not counts:
        raise InputError("stores is missing; give their number, or a demand for each")
    count = checks.whole(
        "stores", max(counts.values()) if stores is None else stores, 1, _MOST_STORES
    )
    for name in (name for name, length in counts.items() if length != count):
        raise InputError(
            f"{name} has {counts[name]} values, and there are {count} stores; give one value, or "
            "one for each store"
        )
    return count
