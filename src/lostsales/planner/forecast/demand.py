"""The outline of this stage: from a catalogue's sales to its demand."""

from typing import NamedTuple

import numpy as np

from lostsales.planner.data.catalogue import Catalogue
from lostsales.planner.data.flags import Flag, faults
from lostsales.planner.forecast.doubts import ForecastDoubts
from lostsales.planner.forecast.explained import explain_demand
from lostsales.planner.forecast.forecaster import Forecast, Forecaster
from lostsales.planner.forecast.steady import doubt_steadiness, fit_each, steady_demand
from lostsales.planner.forecast.stockouts import Losses, screen, stockout_flags
from lostsales.planner.options.fitting import Fitting
from lostsales.support.arrays import Floats, Mask, Texts


class FittedDemand(NamedTuple):
    """What each item is expected to sell.

    Attributes:
        means, variances: Of its past sales, with no season or trend.
        specs: If demand is taken to be steady, each item's distribution, or "" if it has none.
        is_empty: As items × the periods that were used: whether the shelf ended empty.
    """

    forecast: Forecast
    means: Floats
    variances: Floats
    specs: Texts | None
    is_empty: Mask
    losses: Losses
    flags: list[Flag]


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
        forecaster = Forecaster(np.ceil(terms.spans).astype(np.int64), cores)
        forecaster.fit(past)
        prediction = forecaster.predict(past, catalogue.promoted, catalogue.own_forecasts)
        forecast, (means, variances), specs = prediction.forecast, sales.moments(), None
        flags = ForecastDoubts(catalogue, past, prediction).flags()
    else:
        demand, means, variances, losses = steady_demand(
            screened, catalogue.means, catalogue.variances
        )
        specs, unfit = fit_each(demand, means, variances, terms, fitting.fit)
        forecast = Forecast.steady(means, variances)
        flags = faults("not_solved", unfit) + doubt_steadiness(catalogue, demand, fitting)
    flags = [flag for flag in flags if not catalogue.is_retired[flag.item]]
    flags += stockout_flags(screened, losses, is_wanted)
    return FittedDemand(forecast, means, variances, specs, screened.is_empty, losses, flags)
