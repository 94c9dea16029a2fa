"""Today's plan as a record of the journal, and the earlier ones' outturns as a table."""

from pathlib import Path

import numpy as np
import pandas as pd

from lostsales.planner.data.journal import Figures, LateLines
from lostsales.planner.data.stock import NO_LINES
from lostsales.planner.read.history.history import period_text
from lostsales.planner.read.inputs import Inputs
from lostsales.planner.read.journal.files import StoredPlan, save
from lostsales.planner.report.results import Results
from lostsales.planner.simulate.review import Review

_PERIODS_AHEAD, _DAYS_AHEAD = 4, 7


def keep_record(folder: Path, results: Results) -> None:
    """Write what later plans need to know of this one."""
    inputs, catalogue, demand, orders = (
        results.inputs,
        results.inputs.catalogue,
        results.demand,
        results.orders,
    )
    assert demand and orders
    holdings, grains, unknown = (
        catalogue.holdings,
        catalogue.grains,
        np.full(len(inputs.numbers), np.nan),
    )
    stock = [unknown] * 5
    if holdings:
        at_once = np.nan_to_num(orders.units) * (catalogue.today.lead_time < 1)
        supply = holdings.stock.on_hand + holdings.stock.arriving[:, :1].sum(axis=1) + at_once
        amounts = [
            holdings.stock_count,
            holdings.available,
            holdings.outstanding,
            holdings.written_off,
            supply,
        ]
        stock = list(np.where(holdings.is_read, amounts, np.nan))
    means = demand.today.to_sell.means[
        :, : _DAYS_AHEAD if inputs.timeline.unit == "day" else _PERIODS_AHEAD
    ]
    amounts = [*stock, orders.units, catalogue.sales.sales[:, -1], means.T]

    def listed(values: np.ndarray) -> np.ndarray:
        rows = np.full((len(inputs.listing.names), *values.shape[1:]), np.nan)
        rows[inputs.numbers] = values
        return rows

    figures = Figures._make(
        map(listed, [*((units * grains).T for units in amounts), orders.performance.fill_rate])
    )
    lines = holdings.lines.only(holdings.lines.ages > 0) if holdings else NO_LINES
    late = LateLines(
        inputs.numbers[lines.items], lines.days, lines.units * grains[lines.items], lines.ages
    )
    flags: dict[str, list[int]] = {}
    for flag in results.flags:
        flags.setdefault(flag.code, []).append(int(flag.item))
    period = period_text(inputs.timeline.ahead(1)[0])
    save(
        folder, StoredPlan(period, inputs.timeline.unit, inputs.listing.names, figures, late, flags)
    )


def review_table(inputs: Inputs, review: Review) -> pd.DataFrame:
    """A row for each earlier plan, with its items' units added up."""
    periods, grains = inputs.timeline.periods[inputs.timeline.open], inputs.catalogue.grains
    rows = []
    for start, end, outturn in zip(review.starts, review.starts[1:], review.outturns, strict=False):
        forecast, sold, lost, ordered, received = (
            units * grains
            for units in (
                outturn.forecast,
                outturn.sold,
                outturn.lost,
                outturn.ordered,
                outturn.received,
            )
        )
        if network := inputs.catalogue.network:  # a transfer is no purchase
            ordered, received = ordered[network.is_warehouse], received[network.is_warehouse]
        demand, has_promise = sold + lost, outturn.promised >= 0
        with np.errstate(invalid="ignore", divide="ignore"):
            row = {
                "plan": period_text(periods[start]),
                "periods": end - start,
                "items": np.isfinite(forecast).sum(),
                "forecast": np.nansum(forecast),
                "sold": np.nansum(sold),
                "lost": np.nansum(lost),
                "forecast_error": np.nansum(abs(forecast - demand)) / np.nansum(demand),
                "promised_fill_rate": np.nansum(outturn.promised * forecast)
                / forecast[has_promise].sum(),
                "fill_rate": np.nansum(sold) / np.nansum(demand),
                "sold_out": np.nansum(outturn.sold_out),
                "ordered": pd.Series(ordered).sum(min_count=1),
                "received": pd.Series(received).sum(min_count=1),
            }
        rows.append(row)
    return pd.DataFrame(rows).replace(np.inf, np.nan)
