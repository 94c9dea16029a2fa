"""A rolling backtest: each period, every rule orders from the past alone and meets the sales.

All rules start with nothing, a lead time and three periods before the window.
"""

from typing import NamedTuple

import numpy as np

from lostsales.planner.data.catalogue import Catalogue
from lostsales.planner.data.sales import Observed
from lostsales.planner.decide.advice import window_demand
from lostsales.planner.decide.textbook import economic_quantity, textbook_levels
from lostsales.planner.forecast.explained import explain_demand
from lostsales.planner.forecast.forecaster import Forecast, Forecaster
from lostsales.planner.forecast.stockouts import screen
from lostsales.planner.options.fitting import Fitting
from lostsales.planner.read.history.cleaning.zeros import implausible_leads
from lostsales.planner.simulate.replay import Shop, Trajectory, sales_to_meet
from lostsales.planner.simulate.shelves import Shelves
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
    shop = Shop(terms, catalogue.purchasing, cores)
    promoted = np.hstack([sales.promoted, catalogue.promoted])
    rates, first = sales.rates, sales.sales.shape[1] - window
    # Far enough back that an order is placed, and arrives, before the window.
    run_in = np.ceil(terms.lead_time) + np.maximum(terms.review_period, _RUN_IN)
    starts = np.maximum(first - run_in, 1).astype(np.int64)
    forecaster = Forecaster(np.ceil(terms.spans).astype(np.int64), cores)
    fitted_at, fit_every = -np.inf, max(window // _FITS, 4)
    expected_demand, expected_loss, nothing = np.zeros((3, len(rates)))
    choices = tuned_smoothing(terms, rates[:, :first], np.maximum(starts - window, 2), window)

    def known_at(period: int) -> Observed:
        known = sales.at(np.s_[:, :period])
        sold = known.sales.copy()
        for item, launch in () if unlaunched is None else implausible_leads(sold).items():
            sold[item, :launch] = np.nan
        return known._replace(sales=sold).last(fitting.last)

    def by_forecast(period: int, shelves: Shelves, due: Mask) -> Floats:
        nonlocal fitted_at
        periods = catalogue.periods(fitting.last, period)
        screened = screen(catalogue, known_at(period), periods, is_steady=False)
        past, _ = explain_demand(screened, catalogue.cycles, catalogue.year, fitting.bulk == "keep")
        if period >= fitted_at + fit_every:
            forecaster.fit(past)
            fitted_at = period
        forecast = forecaster.predict(past, promoted[:, period : period + terms.horizon]).forecast
        advice = shop.decide(forecast, shelves, due).advice
        assert advice is not None
        counts = due & _is_replayed(rates, period + terms.lead_time.astype(np.int64), first)
        expected_demand[counts] += window_demand(terms, forecast)[counts]
        expected_loss[counts] += advice.lost[counts]
        return advice.orders

    def by_normal(
        shelves: Shelves, due: Mask, means: Floats, variances: Floats, shift: float = 0
    ) -> Floats:
        levels = textbook_levels(terms, means, variances, shift)
        maxima = levels + economic_quantity(terms, means)
        return shop.by_levels(Forecast.steady(means, variances), shelves, due, levels - 1, maxima)

    def by_textbook(period: int, shelves: Shelves, due: Mask) -> Floats:
        return by_normal(shelves, due, *known_at(period).moments())

    def by_smoothing(period: int, shelves: Shelves, due: Mask) -> Floats:
        weight, shift = choices[min(period, first)]
        smoother = smoothed(known_at(period).rates, np.full(len(rates), weight))
        return by_normal(shelves, due, smoother.means, smoother.variances, shift)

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
