"""A rolling backtest: each period, every rule orders from the past alone and meets the sales.

All rules start with nothing, a lead time and three periods before the window.
"""

from typing import NamedTuple

import numpy as np

from lostsales.planner.data.catalogue import Catalogue
from lostsales.planner.data.sales import Observed
from lostsales.planner.data.terms import Terms
from lostsales.planner.decide.advice import window_demand
from lostsales.planner.decide.chain import Ordering
from lostsales.planner.decide.textbook import economic_quantity, textbook_levels
from lostsales.planner.forecast.demand import Demand, Forecasters
from lostsales.planner.forecast.explained import explain_demand
from lostsales.planner.forecast.forecaster import Forecast
from lostsales.planner.forecast.stockouts import screen
from lostsales.planner.options.fitting import Fitting
from lostsales.planner.read.history.cleaning.zeros import implausible_leads
from lostsales.planner.simulate.replay import Shop, Trajectory, Turn, sales_to_meet
from lostsales.planner.simulate.tuned_smoothing import smoothed, tuned_smoothing
from lostsales.support.arrays import Floats, Ints, Mask

_RUN_IN = 3
_FITS = 4  # how many times the forecaster is fitted again within the window


class Rolled(NamedTuple):
    """Each rule's trajectory, and the window's sales.

    The last two say, by item, what the forecast expected to be demanded and to be lost.
    """

    forecast: Trajectory
    textbook: Trajectory
    smoothing: Trajectory
    sales: Floats
    expected_demand: Floats
    expected_loss: Floats


def roll(catalogue: Catalogue, fitting: Fitting, window: int, cores: int) -> Rolled:
    """Play the last `window` periods under the forecast, the textbook and tuned smoothing."""
    terms, sales, unlaunched = catalogue.terms, sales_to_meet(catalogue), catalogue.unlaunched
    if unlaunched is not None:  # at each period, only the past may say whether those zeros count
        sales = sales._replace(sales=np.where(unlaunched, 0, sales.sales))
    network, every = catalogue.network, np.ones(len(terms.pack), bool)
    shop = Shop(Ordering(terms, catalogue.purchasing, network, cores), catalogue.calendar)
    promoted = np.hstack([sales.promoted, catalogue.promoted])
    rates, first = sales.rates, sales.sales.shape[1] - window
    # Far enough back that an order is placed, and arrives, before the window.
    run_in = np.ceil(terms.lead_time + terms.onward) + np.maximum(terms.review_period, _RUN_IN)
    if network:  # a warehouse pays for its stock, whether it has sales of its own or not
        rates, run_in = (
            np.where(network.is_store[:, None], rates, np.nan_to_num(rates)),
            run_in[network.sources],
        )
    starts = np.maximum(first - run_in, 1).astype(np.int64)
    forecasters = Forecasters(catalogue, every, fitting.bulk == "keep", cores)
    fitted_at, fit_every = -np.inf, max(window // _FITS, 4)
    expected_demand, expected_loss, nothing = np.zeros((3, len(rates)))

    def covered(observed: Observed) -> Observed:
        """The sales that each row's orders have to cover."""
        return network.with_totals(observed) if network else observed

    def as_items(ordering: Ordering) -> Terms:
        flat = Forecast.steady(*np.nan_to_num([catalogue.means, catalogue.variances]))
        return ordering.as_items(Demand(flat, flat))[0]

    earlier = covered(sales).rates[:, :first]
    choices = tuned_smoothing(
        as_items(shop.ordering), earlier, np.maximum(starts - window, 2), window
    )

    def known_at(period: int) -> Observed:
        known = sales.at(np.s_[:, :period])
        sold = known.sales.copy()
        for item, launch in () if unlaunched is None else implausible_leads(sold).items():
            sold[item, :launch] = np.nan
        return known._replace(sales=sold).last(fitting.last)

    def by_forecast(period: int, turn: Turn) -> Floats:
        nonlocal fitted_at
        periods, now = catalogue.periods(fitting.last, period), turn.ordering.terms
        screened = screen(catalogue, known_at(period), periods, is_steady=False)
        past, _ = explain_demand(screened, catalogue.cycles, catalogue.year, fitting.bulk == "keep")
        is_fitted = period < fitted_at + fit_every
        fitted_at = fitted_at if is_fitted else period
        _, demand = forecasters.predict(
            past, promoted[:, period : period + now.horizon], None, is_fitted
        )
        advice = turn.decide(demand).advice
        assert advice is not None
        counts = turn.is_due & _is_replayed(rates, period + now.lead_time.astype(np.int64), first)
        counts &= network.is_store if network else True
        expected_demand[counts] += window_demand(now, demand.to_cover)[counts]
        expected_loss[counts] += advice.lost[counts]
        return advice.orders

    def by_normal(turn: Turn, means: Floats, variances: Floats, shift: float = 0) -> Floats:
        own, flat = as_items(turn.ordering), Forecast.steady(means, variances)
        levels = textbook_levels(own, means, variances, shift)
        selling = flat._replace(means=flat.means * network.is_store[:, None]) if network else flat
        return turn.by_levels(
            Demand(flat, selling), levels - 1, levels + economic_quantity(own, means)
        )

    def by_textbook(period: int, turn: Turn) -> Floats:
        return by_normal(turn, *covered(known_at(period)).moments())

    def by_smoothing(period: int, turn: Turn) -> Floats:
        weight, shift = choices[min(period, first)]
        smoother = smoothed(covered(known_at(period)).rates, np.full(len(rates), weight))
        return by_normal(turn, smoother.means, smoother.variances, shift)

    forecast, textbook, smoothing = (
        shop.replay(rule, rates, window, starts, nothing)
        for rule in (by_forecast, by_textbook, by_smoothing)
    )
    expected_loss = np.minimum(expected_loss, expected_demand)
    return Rolled(forecast, textbook, smoothing, rates[:, first:], expected_demand, expected_loss)


def _is_replayed(rates: Floats, periods: Ints, first: int) -> Mask:
    """Whether each item's period is an observed one of the window, which starts at `first`."""
    inside = (periods >= first) & (periods < rates.shape[1])
    return inside & ~np.isnan(rates[np.arange(len(rates)), periods * inside])
