"""What the stages found, and the columns that take more than a look-up in it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lostsales.planner.data.catalogue import Catalogue
from lostsales.planner.data.flags import Flag
from lostsales.planner.decide.levels import Levels
from lostsales.planner.decide.today import Orders
from lostsales.planner.forecast.demand import FittedDemand
from lostsales.planner.read.history.history import period_text
from lostsales.planner.read.inputs import Inputs
from lostsales.planner.simulate.backtests import Backtest
from lostsales.planner.simulate.outlook import StockOutlook
from lostsales.planner.simulate.projection import Projection
from lostsales.planner.simulate.review import Review
from lostsales.planner.simulate.service import Service
from lostsales.support import checks
from lostsales.support.arrays import Floats, significant


@dataclass(frozen=True)
class Results:
    """The result of each stage, or None if it did not run."""

    inputs: Inputs
    demand: FittedDemand | None = None
    levels: Levels | None = None
    orders: Orders | None = None
    outlook: StockOutlook | None = None
    backtest: Backtest | None = None
    review: Review | None = None
    projection: Projection | None = None
    service: Service | None = None

    @cached_property
    def flags(self) -> list[Flag]:
        """Those of all stages, on the items of the listing."""
        stages = (self.demand, self.levels, self.orders, self.outlook, self.backtest, self.review)
        later, numbers = (
            [flag for stage in stages if stage for flag in stage.flags],
            self.inputs.numbers,
        )
        return self.inputs.flags + [flag._replace(item=numbers.item(flag.item)) for flag in later]

    def at(self, path: str) -> tuple[Any, Any]:
        """Follow a path such as "levels.maxima". Return its values or None, and their rows."""
        inputs, (first, *rest) = self.inputs, path.split(".")
        values = getattr(
            next(one for one in (self, inputs, inputs.catalogue) if hasattr(one, first)), first
        )
        for name in rest:
            values = None if values is None else getattr(values, name)
        if first == "holdings" and values is not None and inputs.catalogue.holdings:
            values = np.where(inputs.catalogue.holdings.is_read, values, np.nan)
        if first == "backtest" and self.backtest:
            return values, inputs.numbers[self.backtest.items]
        return values, slice(None) if first == "listing" else inputs.numbers

    @property
    def derived(self) -> "Derived | None":
        """The further columns, unless nothing could be planned."""
        if self.demand and self.levels:
            return Derived(
                self.inputs, self.inputs.catalogue, self.demand, self.levels, self.outlook
            )
        return None


@dataclass(frozen=True)
class Derived:
    """Each property is a column, with an entry for each item of the catalogue."""

    inputs: Inputs
    catalogue: Catalogue
    demand: FittedDemand
    levels: Levels
    outlook: StockOutlook | None

    @property
    def spec(self) -> Any:
        """The demand of a period. A spec of whole grains would mislead."""
        specs: Any = self.demand.specs
        if specs is None:
            totals, spans = self.forecast_demand, self.catalogue.today.spans
            means, variances = (
                significant(v / spans, 7).tolist()
                for v in (totals, self.demand.forecast.dispersions * totals)
            )
            specs = [
                checks.join_spec("negative_binomial", {"mean": mean, "variance": variance})
                if mean
                else "poisson:mean=0"
                for mean, variance in zip(means, variances, strict=True)
            ]
        return np.where(self.catalogue.grains == 1, np.array(specs, object), "")

    @property
    def penalty(self) -> Floats:
        """There is none under a fill rate."""
        return np.where(self.catalogue.terms.fill_rate > 0, np.nan, self.catalogue.terms.penalty)

    @property
    def method(self) -> Any:
        """The solver's, or else the forecast."""
        return self.levels.solved.method if self.levels.solved else "forecast"

    @property
    def drift(self) -> Any:
        """The way in which sales plainly go."""
        return np.array(["falling", "", "rising"])[self.inputs.drifts.astype(int) + 1]

    @property
    def forecast_demand(self) -> Floats:
        """Until the order has to last."""
        return self.demand.forecast.until(self.catalogue.today.spans)

    @property
    def forecast_sd(self) -> Floats:
        """Of that demand."""
        return np.sqrt(self.demand.forecast.dispersions * self.forecast_demand)

    @property
    def forecast_source(self) -> Any:
        """Whose means those are."""
        is_own = np.isfinite(self.catalogue.own_forecasts)
        soon = self.catalogue.today.within_span(is_own.shape[1])
        cases = [(is_own | ~soon).all(axis=1), (is_own & soon).any(axis=1)]
        return np.select(cases, ["file", "file and model"], "model")

    @property
    def next_order(self) -> Any:
        """The first day after today's plan on which the item can be ordered."""
        calendar, is_open = self.catalogue.calendar, self.catalogue.is_orderable
        assert calendar
        first, following = calendar.chances(self.catalogue.terms, calendar.now)
        return calendar.days[calendar.groups, np.where(is_open, following, first)]

    @property
    def stock_value(self) -> Floats:
        """What the stock on hand cost."""
        assert self.catalogue.holdings
        return significant(
            self.catalogue.holdings.available * self.catalogue.purchasing.unit_costs, 12
        )

    @property
    def excess(self) -> Floats:
        """The stock beyond both the most that an order would lead to, and the horizon's demand."""
        catalogue, network, maxima = self.catalogue, self.catalogue.network, self.levels.maxima
        assert catalogue.holdings
        free = (catalogue.holdings.available - catalogue.holdings.stock.committed).clip(0)
        is_sold = ~catalogue.is_held | (network.is_warehouse if network else False)
        fullest = (maxima + catalogue.terms.pack - 1) * (maxima > 0)
        wanted = self.demand.ahead.to_cover.until(np.full(len(free), float(catalogue.horizon)))
        needed = np.maximum(fullest, wanted) * is_sold
        if network:  # a warehouse needs only what its stores cannot put to use themselves
            needed = (needed - network.total(np.fmin(free, needed) * network.is_store)).clip(0)
        return np.floor((free - needed).clip(0))

    @property
    def runs_out(self) -> list[str]:
        """The period in which the stock ends."""
        assert self.outlook
        periods = self.inputs.timeline.ahead(int(np.fmax.reduce(self.outlook.lasts, initial=0)) + 1)
        labels = list(map(period_text, periods))
        return [
            "" if math.isnan(time) else labels[int(time)] for time in self.outlook.lasts.tolist()
        ]
