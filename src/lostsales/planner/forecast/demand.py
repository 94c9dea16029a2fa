"""The outline of this stage: from a catalogue's sales to its demand."""

from typing import NamedTuple

import numpy as np

from lostsales.planner.data.catalogue import Catalogue
from lostsales.planner.data.flags import Flag, faults
from lostsales.planner.forecast.doubts import ForecastDoubts
from lostsales.planner.forecast.explained import explain
from lostsales.planner.forecast.forecaster import Forecast, Forecaster
from lostsales.planner.forecast.steady import doubt_steadiness, fit_each
from lostsales.planner.options.fitting import Fitting
from lostsales.support.arrays import Floats, Texts


class FittedDemand(NamedTuple):
    """What each item is expected to sell.

    Attributes:
        means, variances: Of its past sales, with no season or trend.
        specs: If demand is taken to be steady, each item's distribution, or "" if it has none.
    """

    forecast: Forecast
    means: Floats
    variances: Floats
    specs: Texts | None
    flags: list[Flag]


def fit_demand(
    catalogue: Catalogue, fitting: Fitting, looks_ahead: bool, cores: int
) -> FittedDemand:
    """Forecast each item, or fit a steady distribution to it."""
    terms, recent = catalogue.terms, catalogue.sales.last(fitting.last)
    if not looks_ahead:
        moments = catalogue.means, catalogue.variances
        specs, unfit = fit_each(
            catalogue.calendar_sales.last(fitting.last), *moments, terms, fitting.fit
        )
        flags = faults("not_solved", unfit) + doubt_steadiness(catalogue, recent, fitting)
        return FittedDemand(Forecast.steady(*moments), *moments, specs, flags)
    past = explain(recent, catalogue.cycles, catalogue.year, fitting.bulk == "keep")
    forecaster = Forecaster(np.ceil(terms.spans).astype(np.int64), cores)
    forecaster.fit(past)
    prediction = forecaster.predict(past, catalogue.promoted, catalogue.own_forecasts)
    flags = ForecastDoubts(catalogue, past, prediction).flags()
    return FittedDemand(prediction.forecast, *recent.moments(), None, flags)
