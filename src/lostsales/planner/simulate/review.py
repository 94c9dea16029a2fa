"""How the journal's plans came out, and what has changed since the last one.

Each plan answers for the periods until the next one. What was lost in them is an estimate.
"""

from typing import NamedTuple

import numpy as np

from lostsales.planner.data.catalogue import Catalogue
from lostsales.planner.data.flags import Flag, flagged
from lostsales.planner.data.journal import Figures, Journal
from lostsales.planner.forecast.demand import FittedDemand
from lostsales.planner.forecast.forecaster import Forecast
from lostsales.support.arrays import Floats, Ints

_MOST_PLANS = 26
_PLAIN_CHANGE, _DEVIATIONS = 1.25, 1  # of a forecast: times, and in deviations of its demand
_COMPARED = 4  # periods ahead


class Outturn(NamedTuple):
    """What came of one plan, by item. All are NaN for an item that it did not have.

    Attributes:
        promised: The fill rate that was expected of the orders which had to last these periods.
        sold_out: 1 if the shelf was empty in any of them, and otherwise 0.
    """

    forecast: Floats
    sold: Floats
    lost: Floats
    promised: Floats
    sold_out: Floats
    ordered: Floats
    received: Floats


class Review(NamedTuple):
    """The latest plans' outturns, oldest first. Each is from its entry in `starts` to the next."""

    starts: Ints
    outturns: list[Outturn]
    flags: list[Flag]

    @property
    def last(self) -> Outturn:
        """That of the last plan."""
        return self.outturns[-1]


def look_back(catalogue: Catalogue, journal: Journal, demand: FittedDemand) -> Review:
    """Hold each of the latest plans against the sales since. The journal has at least one."""
    records, sales, losses = journal.records, catalogue.sales.sales, demand.losses
    starts = np.array([*(record.start for record in records), sales.shape[1]])
    fill_rates = np.array([record.figures.fill_rate for record in records])
    items, outturns = np.arange(len(sales)), []
    for plan in range(len(records))[-_MOST_PLANS:]:
        figures, (first, end) = records[plan].figures, starts[plan : plan + 2]
        periods = slice(first - starts[-1], end - starts[-1] or None)  # counted from today
        is_empty = demand.is_empty[:, periods]
        ahead = np.minimum(np.arange(end - first), figures.forecasts.shape[1] - 1)
        # A period that was not observed, and not for want of stock, cannot judge a forecast.
        judges = ~np.isnan(sales[:, periods])
        judges[:, judges.shape[1] - is_empty.shape[1] :] |= is_empty
        lost = np.zeros(len(sales))
        lost[losses.items] = losses.units[:, periods].sum(axis=1)
        promising = starts.searchsorted(end - 1 - np.floor(catalogue.terms.lead_time), "right") - 1
        outturn = Outturn(
            forecast=(figures.forecasts[:, ahead] * judges).sum(axis=1),
            sold=np.nansum(sales[:, periods], axis=1),
            lost=lost,
            promised=np.where(promising >= 0, fill_rates[promising, items], np.nan),
            sold_out=is_empty.sum(axis=1).clip(0, 1),
            ordered=figures.order,
            received=journal.received[plan],
        )
        outturns.append(Outturn(*np.where(np.isnan(outturn.forecast), np.nan, outturn)))
    since = starts[-1] - starts[-2]
    flags = _forecast_changes(records[-1].figures, since, demand.today.to_sell)
    if catalogue.holdings:
        flags += _stock_changes(records[-1].figures, catalogue, journal.received[-1])
    return Review(starts[-len(outturns) - 1 :], outturns, flags)


def _forecast_changes(last: Figures, since: int, forecast: Forecast) -> list[Flag]:
    """Compare the two forecasts, for the same periods as far as they share any."""
    before = last.forecasts[:, min(since, last.forecasts.shape[1] - 1) :][:, :_COMPARED]
    before, now = before.mean(axis=1), forecast.means[:, : before.shape[1]].mean(axis=1)
    low, high = np.minimum(before, now), np.maximum(before, now)
    is_plain = (high > _PLAIN_CHANGE * low) & (high - low > _DEVIATIONS * np.sqrt(low.clip(1)))
    return flagged(np.isnan(before), "new_item") + flagged(
        is_plain, "forecast_moved", before=before, now=now
    )


def _stock_changes(last: Figures, catalogue: Catalogue, received: Floats) -> list[Flag]:
    assert catalogue.holdings
    on_hand = catalogue.holdings.stock_count
    # A line that was written off may have been cancelled since, as its flag asked.
    placed = catalogue.holdings.outstanding + received - (last.on_order - last.written_off)
    return [
        *flagged((last.order > 0) & (placed < last.order / 2), "order_missing", order=last.order),
        *flagged((last.on_hand > 0) & (on_hand == 0), "ran_out"),
        *flagged((last.on_hand == 0) & (on_hand > 0), "restocked"),
    ]
