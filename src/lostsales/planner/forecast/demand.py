"""The outline of this stage: from a catalogue's sales to its demand."""

from typing import NamedTuple

import numpy as np

from lostsales.planner.data.catalogue import Catalogue
from lostsales.planner.data.flags import Flag, faults
from lostsales.planner.data.sales import Observed
from lostsales.planner.forecast.chain import total_history, with_totals
from lostsales.planner.forecast.doubts import ForecastDoubts
from lostsales.planner.forecast.explained import Explained, explain, explain_demand
from lostsales.planner.forecast.forecaster import Forecast, Forecaster, Prediction
from lostsales.planner.forecast.steady import doubt_steadiness, fit_each, steady_demand
from lostsales.planner.forecast.stockouts import Losses, screen, stockout_flags
from lostsales.planner.options.fitting import Fitting
from lostsales.support.arrays import Floats, Mask, Texts


class Demand(NamedTuple):
    """Two forecasts, which differ only in a warehouse's row.

    Attributes:
        to_cover: What an item's orders have to cover. At a warehouse, that is the whole chain's.
        to_sell: What its own customers will ask for.
    """

    to_cover: Forecast
    to_sell: Forecast

    def between(self, first: int, periods: int) -> "Demand":
        """Keep so many periods from the first. A flat forecast stays as it is."""
        if self.to_cover.means.shape[1] == 1:
            return self
        return Demand(*(one._replace(means=one.means[:, first : first + periods]) for one in self))


class FittedDemand(NamedTuple):
    """What each item is expected to sell.

    Attributes:
        today, ahead: As far as today's order needs, and as far as a projection does.
        means, variances: Of its past sales, with no season or trend.
        specs: If demand is taken to be steady, each item's distribution, or "" if it has none.
        is_empty: As items × the periods that were used: whether the shelf ended empty.
    """

    today: Demand
    ahead: Demand
    means: Floats
    variances: Floats
    specs: Texts | None
    is_empty: Mask
    losses: Losses
    flags: list[Flag]

    @property
    def forecast(self) -> Forecast:
        """What today's orders have to cover."""
        return self.today.to_cover


class Forecasters:
    """Forecasts a catalogue's items, and in a chain their totals over the places that `counts`."""

    def __init__(self, catalogue: Catalogue, counts: Mask, keeps_bulk: bool, cores: int) -> None:
        self._counts = counts
        self._catalogue, self._keeps_bulk, network = catalogue, keeps_bulk, catalogue.network
        spans = np.ceil(catalogue.today.spans).astype(np.int64)
        if network:
            self._of_totals = Forecaster(spans[network.is_warehouse], cores)
            spans = np.where(
                network.is_store, spans, np.ceil(catalogue.today.review_period)
            ).astype(np.int64)
        self._of_items = Forecaster(spans, cores)

    def predict(
        self, past: Explained, promoted: Mask, given: Floats | None, is_fitted: bool = False
    ) -> tuple[Prediction, Demand]:
        """Forecast the periods of `promoted`. Fit first, unless the last fit `is_fitted` to do."""
        catalogue, network = self._catalogue, self._catalogue.network
        if not is_fitted:
            sells = None if network is None else network.is_store | past.sales.any(axis=1)
            self._of_items.fit(past, sells)
        prediction = self._of_items.predict(past, promoted, given)
        places = prediction.forecast
        if network is None:
            return prediction, Demand(places, places)
        is_given = np.zeros(promoted.shape, bool) if given is None else ~np.isnan(given)
        counts = self._counts
        has_sold = past.sales.sum(axis=1, keepdims=True) > 0
        places = places._replace(
            means=places.means * (network.is_store[:, None] | has_sold | is_given)
        )
        usual = self._of_items.predict(past, promoted).forecast if is_given.any() else places
        usual_means = (
            usual.means
            / np.where(promoted, past.uplifts[:, None], 1)
            * (has_sold | network.is_store[:, None])
        )
        history = total_history(network, past, counts)
        together = explain(history, catalogue.cycles, catalogue.year, self._keeps_bulk)
        if not is_fitted:
            self._of_totals.fit(together)
        totals = self._of_totals.predict(together, np.zeros_like(promoted[network.is_warehouse]))
        wanted = places._replace(means=places.means * counts[:, None])
        covered = with_totals(
            network, wanted, usual_means * counts[:, None], is_given, totals.forecast
        )
        means = np.where(network.is_store[:, None], places.means, covered.means)
        return prediction, Demand(covered._replace(means=means), places)


def fit_demand(
    catalogue: Catalogue, fitting: Fitting, looks_ahead: bool, cores: int
) -> FittedDemand:
    """Forecast each item, or fit a steady distribution to it."""
    terms, is_wanted = catalogue.terms, ~catalogue.has_stopped & ~catalogue.is_retired
    recent = catalogue.periods(fitting.last if looks_ahead else catalogue.open_among(fitting.last))
    sales = catalogue.sales.at(np.s_[:, recent])
    screened = screen(catalogue, sales, recent, is_steady=not looks_ahead)
    if looks_ahead:
        past, losses = explain_demand(
            screened, catalogue.cycles, catalogue.year, fitting.bulk == "keep"
        )
        forecasters = Forecasters(
            catalogue, ~catalogue.is_retired & ~catalogue.is_held, fitting.bulk == "keep", cores
        )
        prediction, ahead = forecasters.predict(past, catalogue.promoted, catalogue.own_forecasts)
        (means, variances), specs = _moments(catalogue, sales), None
        flags = ForecastDoubts(catalogue, past, prediction).flags()
    else:
        demand, means, variances, losses = steady_demand(
            screened, catalogue.means, catalogue.variances
        )
        specs, unfit = fit_each(demand, means, variances, terms, fitting.fit)
        ahead = Demand(*[Forecast.steady(means, variances)] * 2)
        flags = faults("not_solved", unfit) + doubt_steadiness(catalogue, demand, fitting)
    is_told = ~catalogue.is_retired
    if catalogue.network:  # where a warehouse seldom has sales of its own
        is_told &= catalogue.network.is_store | (catalogue.means > 0)
    flags = [flag for flag in flags if is_told[flag.item]]
    flags += stockout_flags(screened, losses, is_wanted)
    today = ahead.between(0, catalogue.today.horizon)
    return FittedDemand(today, ahead, means, variances, specs, screened.is_empty, losses, flags)


def _moments(catalogue: Catalogue, sales: Observed) -> tuple[Floats, Floats]:
    return (catalogue.network.with_totals(sales) if catalogue.network else sales).moments()
