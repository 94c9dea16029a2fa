"""Orders and levels for the demand ahead, and their rolling backtest."""

import math

import numpy as np
import pandas as pd

from lostsales.planner.backtest import rolling
from lostsales.planner.backtest.baselines import textbook_levels
from lostsales.planner.backtest.steady import fill_rates
from lostsales.planner.doubts.forecasts import ForecastDoubts
from lostsales.planner.doubts.wording import Mark, Remarks
from lostsales.planner.entry import Entry, remark
from lostsales.planner.fitting import observed
from lostsales.planner.forecast.explained import Explained, explain
from lostsales.planner.forecast.forecaster import Forecast, Forecaster
from lostsales.planner.history.files.cells import require_cells
from lostsales.planner.history.history import History
from lostsales.planner.orders import catalogue
from lostsales.planner.orders.catalogue import Catalogue, Stock
from lostsales.planner.orders.levels import demand_until, levels_for
from lostsales.planner.settings import Fitting
from lostsales.planner.timeline import Timeline
from lostsales.support import checks
from lostsales.support.arrays import Floats

ASSUMED_ARRIVALS = (
    "stock on order is taken to arrive in equal parts, one for each review within the lead time; "
    "--arriving says when it does"
)
_PREFIXES = {
    "forecast": "backtest_",
    "textbook": "backtest_textbook_",
    "smoothing": "backtest_smoothing_",
}


class AheadPlanner:
    """Fills in the rows of these entries, which are forecast together."""

    def __init__(
        self, remarks: Remarks, history: History, timeline: Timeline, fitting: Fitting, cores: int
    ) -> None:
        self.entries, self._remarks = remarks.entries, remarks
        self._history, self._cycles, self._cores = history, timeline.cycles, cores
        self.terms = Catalogue.of([entry.terms for entry in self.entries])
        with checks.inside("the forecast for the longest lead time"):
            require_cells(len(self.entries) * self.terms.horizon)
        numbers = remarks.numbers
        self._cells = np.ix_(numbers, np.flatnonzero(timeline.open))
        sold, shares, _ = observed(history, timeline, numbers)
        promoted = timeline.promoted(history, self.terms.horizon)[numbers]
        self._sales = rolling.Sales(
            sold, shares, promoted, False, fitting.last, fitting.bulk == "keep"
        )

    def plan(self, given: Floats | None) -> Floats:
        """Return the forecast means. `given` holds the user's own, and NaN elsewhere."""
        terms, entries, count = self.terms, self.entries, self._sales.sold.shape[1]
        past = self._sales.before(count)
        forecast = self._forecast(explain(past, self._cycles, self._sales.keeps_bulk), given)
        levels = levels_for(terms, forecast, self._cores)
        stocked = np.flatnonzero([entry.stock is not None for entry in entries])
        advice = levels.advice
        advice[stocked] = catalogue.advise(stocked, terms, forecast, _stock(entries), self._cores)[
            stocked
        ]
        wanted = demand_until(forecast.means, terms.arrivals)
        textbook = textbook_levels(terms, *rolling.moments(past))
        for item, entry in enumerate(entries):
            own = np.zeros(1, bool) if given is None else ~np.isnan(given[item])
            _fill(entry, wanted[item], forecast.dispersions[item], advice[item], own)
            entry.row |= {
                "reorder_point": levels.reorder_points[item],
                **dict.fromkeys(("level", "maximum"), levels.maxima[item]),
                "textbook_level": textbook[item],
            }
        return forecast.means

    def _forecast(self, past: Explained, given: Floats | None) -> Forecast:
        """With its flags, its marks on the charts, and each item's pattern."""
        spans, sales, count = np.ceil(self.terms.spans), self._sales, self._sales.sold.shape[1]
        forecaster = Forecaster(spans.astype(np.int64))
        forecaster.fit(past)
        prediction = forecaster.predict(past, sales.promoted[:, count:], given)
        doubts = ForecastDoubts(self._remarks, past, prediction, sales.promoted[:, count:])
        is_given = (
            np.zeros(len(spans), bool) if given is None else np.isfinite(given).sum(axis=1) > 0
        )
        doubts.flag_bulk_sales(sales.sold)
        doubts.flag_steps()
        doubts.flag_unknown_promotions(spans * ~is_given)
        doubts.flag_breaks_with_the_past(spans, is_given)
        has_promotions = np.count_nonzero(sales.promoted, axis=1) > 0
        for item, entry in enumerate(self.entries):
            entry.row["forecast_pattern"] = doubts.pattern(item, has_promotions[item])
        for item in np.flatnonzero(has_promotions).tolist():
            self._remarks.mark(item, np.flatnonzero(sales.promoted[item]) - count, Mark.PROMOTED)
        return prediction.forecast

    def backtest(self, window: int) -> pd.DataFrame:
        """Return each rule's cost in each period of the window, summed over items."""
        sales = self._sales
        if (unlaunched := self._history.unlaunched) is not None:
            sold = np.where(unlaunched[self._cells], 0, sales.sold)
            sales = sales._replace(sold=sold, finds_launches=True)
        replays, expected, expected_loss = rolling.backtest(
            sales, self.terms, self._cycles, window, self._cores
        )
        rates = sales.rates[:, -window:]
        periods, wanted = (~np.isnan(rates)).sum(axis=1), np.nansum(rates, axis=1)
        found = {
            "backtest_periods": periods,
            "backtest_demand": wanted,
            "backtest_forecast_demand": expected,
            "backtest_promised_fill_rate": fill_rates(expected_loss, expected),
        }
        for rule, replay in replays.items():
            # Over the whole window, so that the items add up to the catalogue's cost a period.
            found[f"{_PREFIXES[rule]}cost"] = replay.cost.sum(axis=1) / window
            found[f"{_PREFIXES[rule]}fill_rate"] = fill_rates(replay.lost.sum(axis=1), wanted)
        for item, entry in enumerate(self.entries):
            if periods[item]:
                entry.row |= {name: values[item] for name, values in found.items()}
            else:
                remark(
                    entry.row,
                    "reason",
                    f"no backtest: none of the last {window} periods was observed",
                )
        return pd.DataFrame({rule: replay.cost.sum(axis=0) for rule, replay in replays.items()})


def _stock(entries: list[Entry]) -> Stock:
    """A total on order is shared among the earlier reviews whose orders can still be open."""
    stocked = {
        item: (entry.stock, entry.terms) for item, entry in enumerate(entries) if entry.stock
    }
    width = max((max(len(s.arriving), int(t.lead_time)) for s, t in stocked.values()), default=0)
    count = len(entries)
    found = Stock(np.zeros(count), np.zeros((count, max(width, 1))), np.zeros(count))
    for item, (stock, terms) in stocked.items():
        found.on_hand[item] = stock.on_hand
        review = terms.rules.review_period
        periods = range(int(terms.lead_time) % review, int(terms.lead_time), review)
        if stock.arriving or not periods:
            arriving = stock.arriving or [stock.on_order]
            found.arriving[item, : len(arriving)] = arriving
        else:
            arrived = np.round(np.linspace(0, stock.on_order, len(periods) + 1))
            arrived[-1] = stock.on_order
            found.arriving[item, periods] = np.diff(np.minimum(arrived, stock.on_order))
            found.delay[item] = terms.lead_time % 1
    return found


def _fill(entry: Entry, wanted: Floats, dispersion: float, advice: Floats, own: Floats) -> None:
    """`wanted` is the demand until the arrival and over the span. `own` means are the user's."""
    terms, row, review = entry.terms, entry.row, entry.terms.rules.review_period
    span, (until_arrival, total) = terms.lead_time + review, wanted
    order, held, lost = advice[[catalogue.ORDER, catalogue.HELD, catalogue.LOST]]
    lost, own = min(lost, total - until_arrival), own[: math.ceil(span)]
    moments = {"mean": total / span, "variance": dispersion * total / span}
    moments = {name: float(f"{value:.7g}") for name, value in moments.items()}
    cost = terms.holding * held + terms.penalty * lost + terms.rules.order_cost * (order > 0)
    row |= {
        "method": "forecast",
        "demand": checks.join_spec("negative_binomial", moments) if total else "poisson:mean=0",
        "forecast_periods": span,
        "forecast_demand": total,
        "forecast_sd": math.sqrt(dispersion * total),
        "forecast_source": "file" if own.all() else "file and model" if own.any() else "model",
        "expected_cost": cost / review,
        "fill_rate": float(fill_rates(lost, total - until_arrival)),
        "mean_stock": held / review,
    }
    if not len(entry.sample) and not own.all():
        remark(row, "flag", "has no observed period, and too few forecasts of its own")
    elif not entry.sample.sales.any() and not own.any():
        remark(row, "flag", "has never sold")
    if entry.stock:
        row["order"] = order
        if entry.is_held and order and not own.any():
            row["order"] = 0
            remark(row, "flag", f"its order of {order:,.0f} is held back, until --stopped order")
        if any(entry.stock.arriving[math.ceil(span) :]):
            remark(row, "flag", "an open order arrives too late to be counted")
