"""A rolling backtest: each period, every rule orders from the past alone and meets the sales.

All rules start with nothing, a lead time and three periods before the window.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lostsales.planner.backtest.baselines import (
    orders_for,
    smoothed,
    textbook_levels,
    tuned_smoothing,
)
from lostsales.planner.backtest.shelves import Shelves
from lostsales.planner.forecast.explained import Observed, explain
from lostsales.planner.forecast.forecaster import Forecaster
from lostsales.planner.history.cleaning.zeros import implausible_leads
from lostsales.planner.orders.catalogue import LOST, ORDER, Catalogue, advise
from lostsales.planner.orders.levels import demand_until
from lostsales.support.arrays import Flags, Floats, Ints

_RUN_IN = 3
_FITS = 4  # how many times the forecaster is fitted again within the window


class Sales(NamedTuple):
    """The sales that a backtest replays, as arrays of items × periods.

    The zeros before a launch are kept, since at each period only the past may say whether they
    count.

    `promoted` goes on past the history, as far as the orders look ahead.
    """

    sold: Floats
    shares: Floats
    promoted: Flags
    finds_launches: bool = False
    last: int | None = None
    keeps_bulk: bool = False

    def before(self, period: int) -> Observed:
        """What a plan would have used then."""
        sold = self.sold[:, :period].copy()
        for item, first in implausible_leads(sold).items() if self.finds_launches else ():
            sold[item, :first] = np.nan
        return Observed(sold, self.shares[:, :period], self.promoted[:, :period]).last(self.last)

    @property
    def rates(self) -> Floats:
        """What each period would have sold, in stock throughout."""
        return self.sold / self.shares.clip(1e-9)


class Replay(NamedTuple):
    """What one way of ordering did in a backtest, as arrays of items × periods of the window."""

    orders: Floats
    cost: Floats
    lost: Floats
    wasted: Floats


# From the period, the shelves and which items are due, it gives the orders.
_Ordering = Callable[[int, Shelves, Flags], Floats]


def _replay(
    rule: _Ordering, terms: Catalogue, rates: Floats, starts: Floats, window: int
) -> Replay:
    shelves, first = Shelves(terms, np.zeros(len(rates))), rates.shape[1] - window
    periods = []
    for period in range(int(starts.min()), rates.shape[1]):
        due = (period >= starts) & ((period - first) % terms.review_period == 0)
        orders = due * rule(period, shelves, due) if due.any() else np.zeros(len(rates))
        periods.append((orders, *shelves.play(orders, rates[:, period])))
    return Replay(*np.array(periods[-window:]).transpose(1, 2, 0))


class Backtest(NamedTuple):
    """Each rule's replay, and by item what the forecast expected to be demanded and to be lost."""

    replays: dict[str, Replay]
    expected_demand: Floats
    expected_loss: Floats


def backtest(
    sales: Sales, terms: Catalogue, cycles: list[float], window: int, cores: int
) -> Backtest:
    """The last `window` periods under the forecast, the textbook and tuned smoothing."""
    rates, first = sales.rates, sales.sold.shape[1] - window
    # Far enough back that an order is placed, and arrives, before the window.
    run_in = np.ceil(terms.lead_time) + np.maximum(terms.review_period, _RUN_IN)
    starts = np.maximum(first - run_in, 1).astype(np.int64)
    forecaster = Forecaster(np.ceil(terms.spans).astype(np.int64), cores)
    fitted_at, fit_every = -np.inf, max(window // _FITS, 4)
    expected_demand, expected_loss = np.zeros((2, len(rates)))

    def by_forecast(period: int, shelves: Shelves, due: Flags) -> Floats:
        nonlocal fitted_at
        past = explain(sales.before(period), cycles, sales.keeps_bulk)
        if period >= fitted_at + fit_every:
            forecaster.fit(past)
            fitted_at = period
        promoted = sales.promoted[:, period : period + terms.horizon]
        forecast = forecaster.predict(past, promoted).forecast
        advice = advise(np.flatnonzero(due), terms, forecast, shelves.stock, cores)
        counts = due & _is_replayed(rates, period + terms.lead_time.astype(np.int64), first)
        until_arrival, until_next = demand_until(forecast.means, terms.arrivals).T
        expected_demand[counts] += (until_next - until_arrival)[counts]
        expected_loss[counts] += advice[counts, LOST]
        return advice[:, ORDER]

    def by_textbook(period: int, shelves: Shelves, due: Flags) -> Floats:
        means, variances = moments(sales.before(period))
        return orders_for(shelves, terms, means, textbook_levels(terms, means, variances))

    tuning_starts = np.maximum(starts - window, 2)
    choices = tuned_smoothing(terms, rates[:, :first], tuning_starts, window)

    def by_smoothing(period: int, shelves: Shelves, due: Flags) -> Floats:
        weight, shift = choices[min(period, first)]
        sold, shares, _ = sales.before(period)
        smoother = smoothed(sold / shares.clip(1e-9), np.full(len(rates), weight))
        levels = textbook_levels(terms, smoother.means, smoother.variances, shift)
        return orders_for(shelves, terms, smoother.means, levels)

    rules = {"forecast": by_forecast, "textbook": by_textbook, "smoothing": by_smoothing}
    replays = {name: _replay(rule, terms, rates, starts, window) for name, rule in rules.items()}
    return Backtest(replays, expected_demand, np.minimum(expected_loss, expected_demand))


def _is_replayed(rates: Floats, periods: Ints, first: int) -> Flags:
    """Whether each item's period is an observed one of the window, which starts at `first`."""
    inside = (periods >= first) & (periods < rates.shape[1])
    return inside & ~np.isnan(rates[np.arange(len(rates)), periods * inside])


def moments(observed: Observed) -> tuple[Floats, Floats]:
    """Each item's mean and sample variance, which are 0 where too little was observed."""
    sold, shares, _ = observed
    seen = ~np.isnan(sold)
    means = np.nansum(sold, axis=1) / (shares * seen).sum(axis=1).clip(1e-9)
    squares = np.nansum((sold - means[:, None] * shares) ** 2 / shares.clip(1e-9), axis=1)
    return means, squares / (seen.sum(axis=1) - 1).clip(1)
