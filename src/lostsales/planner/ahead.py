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
from lostsales.planner.orders.catalogue import Catalogue
from lostsales.planner.orders.levels import demand_until, levels_for
from lostsales.planner.purchase.todays_orders import fill_outcomes
from lostsales.planner.settings import Fitting
from lostsales.planner.timeline import Timeline
from lostsales.support import checks
from lostsales.support.arrays import Floats

_PREFIXES = {
    "forecast": "backtest_",
    "textbook": "backtest_textbook_",
    "smoothing": "backtest_smoothing_",
}


class AheadPlanner:
    """Forecasts all items of a plan together, and fills in their rows."""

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

    def plan(self, given: Floats | None) -> Forecast:
        """Forecast each item, and fill in its reorder point, maximum and expected costs.

        Today's orders come later, in `purchase`, since suppliers' minimums and a budget tie the
        items together.

        Args:
            given: The user's own forecasts, as items × periods ahead, with NaN where there is none.

        Returns:
            The forecast, from which today's orders are then worked out.
        """
        terms, entries = self.terms, self.entries
        past = self._sales.before(self._sales.sold.shape[1])
        forecast = self._forecast(explain(past, self._cycles, self._sales.keeps_bulk), given)
        levels = levels_for(terms, forecast, self._cores)
        fill_outcomes(entries, np.arange(len(entries)), terms, forecast, levels.advice)
        totals = demand_until(forecast.means, terms.arrivals)[:, 1]
        textbook = textbook_levels(terms, *rolling.moments(past))
        columns = [totals, forecast.dispersions, levels.reorder_points, levels.maxima, textbook]
        for item, numbers in enumerate(np.column_stack(columns).tolist()):
            total, dispersion, reorder_point, maximum, textbook_level = numbers
            is_own = [False] if given is None else (~np.isnan(given[item])).tolist()
            _fill(entries[item], total, dispersion, is_own)
            entries[item].row |= {
                "reorder_point": reorder_point,
                "level": maximum,
                "maximum": maximum,
                "textbook_level": textbook_level,
            }
        return forecast

    def _forecast(self, past: Explained, given: Floats | None) -> Forecast:
        """Make the forecast, and record its flags, chart marks and patterns on the items."""
        spans, sales, count = np.ceil(self.terms.spans), self._sales, self._sales.sold.shape[1]
        forecaster = Forecaster(spans.astype(np.int64), self._cores)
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
        none = np.zeros(len(self.entries))  # the other rules know no bounds on stock
        unbounded = self.terms._replace(minimum_stock=none, maximum_stock=none + np.inf)
        replays, expected, expected_loss = rolling.backtest(
            sales, unbounded, self._cycles, window, self._cores
        )
        rates = sales.rates[:, -window:]
        periods, wanted = (~np.isnan(rates)).sum(axis=1), np.nansum(rates, axis=1)
        found = {
            "backtest_periods": periods,
            "backtest_demand": wanted,
            "backtest_forecast_demand": expected,
            "backtest_wasted": replays["forecast"].wasted.sum(axis=1),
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


def _fill(entry: Entry, total: float, dispersion: float, is_own: list[bool]) -> None:
    """Write one item's forecast into its row.

    Args:
        total: The mean demand from now until the order has to last.
        dispersion: That demand's variance over its mean.
        is_own: For each period ahead, whether the user gave its mean.
    """
    row, span = entry.row, entry.terms.lead_time + entry.terms.rules.review_period
    is_own = is_own[: math.ceil(span)]
    moments = {"mean": total / span, "variance": dispersion * total / span}
    moments = {name: float(f"{value:.7g}") for name, value in moments.items()}
    row |= {
        "method": "forecast",
        "demand": checks.join_spec("negative_binomial", moments) if total else "poisson:mean=0",
        "forecast_periods": span,
        "forecast_demand": total,
        "forecast_sd": math.sqrt(dispersion * total),
        "forecast_source": "file" if all(is_own) else "file and model" if any(is_own) else "model",
    }
    if not len(entry.sample) and not all(is_own):
        remark(row, "flag", "has no observed period, and too few forecasts of its own")
    elif not row.get("mean") and not any(is_own):
        remark(row, "flag", "has never sold")
    entry.is_held &= not any(is_own)
    if entry.stock and any(entry.stock.arriving[math.ceil(span) :]):
        remark(row, "flag", "an open order arrives too late to be counted")
