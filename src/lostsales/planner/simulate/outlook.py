"""When each item runs out if it sells just as expected, without today's order.

**Arrays.** *Deliveries* has a row for each lot on hand, and then for each open order, item by item
and soonest first. *Changes* has the open orders, and what expires as amounts below 0. `line` is a
row's place among the open order lines, or -1.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from lostsales.planner.data.catalogue import Catalogue
from lostsales.planner.data.flags import Flag, flagged
from lostsales.planner.data.stock import Holdings
from lostsales.planner.data.terms import Terms
from lostsales.planner.decide.window.shelf import EXPIRES, WASTED, sell
from lostsales.planner.forecast.forecaster import Forecast
from lostsales.support.arrays import Floats, Ints, Mask
from lostsales.support.jit import lean_kernel

_FARTHEST = 5  # years
_LEAST_SHORTFALL = 0.5  # units
_DEVIATIONS, _MOST_SHORT = 2, 0.75  # of the demand in the lead time: a shortfall that is ordinary
_AMPLE = 2  # times the item's maximum
_STILL_REACHING = 0.2  # of those who take the freshest: they come when later deliveries are gone


class StockOutlook(NamedTuple):
    """The periods that each item's stock lasts, and the units on hand that will expire, or NaN."""

    lasts: Floats
    at_risk: Floats
    flags: list[Flag]


def look_ahead(
    catalogue: Catalogue, holdings: Holdings, forecast: Forecast, maxima: Floats, stranded: Floats
) -> StockOutlook:
    """Run each shelf forward, and flag shortfalls, waste, and the open orders that are in doubt."""
    terms, stock, is_held = catalogue.today, holdings.stock, catalogue.is_held
    if network := catalogue.network:  # a warehouse runs out when its chain does
        in_stores = network.total((stock.position - stranded).clip(0) * network.is_store)
        stock, is_held = (
            stock._replace(on_hand=stock.on_hand + in_stores),
            is_held & network.is_store,
        )
    is_known = catalogue.gets_order & (maxima >= 0)
    # Past the forecast, sales go on at its average.
    average = forecast.means.cumsum(axis=1)[:, -1] / forecast.means.shape[1]
    forecast = forecast._replace(means=np.column_stack([forecast.means, average]))
    changes = _open_orders(holdings, catalogue.terms, is_known)
    at_risk = np.full(len(maxima), np.nan)
    flags = []
    if (perishes := is_known & (np.isfinite(terms.shelf_life) | stock.lots.any(axis=1))).any():
        deliveries = _deliveries(holdings, terms, changes, perishes)
        risky = _expiring(deliveries, terms, forecast, terms.lead_time).query("time < 0")
        at_risk[perishes] = np.bincount(risky["item"], risky["units"], len(maxima))[perishes]
        flags += _listing(
            "at_risk", risky[risky["units"] >= _LEAST_SHORTFALL], "lots", ["units", "day"], "wasted"
        )
        waste = _expiring(deliveries, terms, forecast, np.full(len(maxima), np.inf))
        changes = pd.concat(
            [changes, waste.assign(time=waste["expires"], units=-waste["units"], line=-1)]
        )
    changes = changes.sort_values(["item", "time", "units"], kind="stable", ignore_index=True)
    items, times, units = (changes[name].to_numpy() for name in ("item", "time", "units"))
    free, sold = stock.on_hand - stock.committed, forecast.until(times, items)
    before = free[items] + changes.groupby("item")["units"].cumsum().to_numpy() - units

    is_gap = pd.Series((times > 0) & (sold > before + 1e-9)).groupby(items).cummax().to_numpy(bool)
    supply = free + np.bincount(items, units * ~is_gap, len(free))
    lasts = _time_to_sell(forecast, supply)
    lasts[perishes] = lasts[perishes].round(9)  # such stock often ends just as a period does
    lasts[
        ~is_known | (lasts >= math.ceil(_FARTHEST * catalogue.year)) | (is_held & (supply >= 0))
    ] = np.nan

    is_early = times < terms.lead_time[items]
    short = (
        forecast.until(terms.lead_time) - free - np.bincount(items, units * is_early, len(free))
    ).clip(0)
    np.maximum.at(short, items, (sold - before) * (is_early & (times > 0)))
    is_short = (
        (lasts < terms.lead_time) & ~is_held & ~catalogue.is_retired & (short >= _LEAST_SHORTFALL)
    )
    # An order leaves some risk on purpose, so a shortfall within the noise of demand is ordinary.
    wanted = forecast.until(terms.lead_time)
    ordinary = np.minimum(
        _DEVIATIONS * np.sqrt(forecast.dispersions * wanted), _MOST_SHORT * wanted
    )
    # An open order that is due after a new one would be is worth bringing forward.
    ordinary[items[~is_early & (units > 0)]] = 0
    is_plain = short > ordinary.clip(1)
    to_expedite = (
        changes[(times > lasts[items]) & (changes["line"] >= 0)].groupby("item")["line"].first()
    )
    next_lines = to_expedite.reindex(range(len(free)), fill_value=-1).to_numpy()
    flags += flagged(is_short & is_plain, "runs_short", time=lasts, short=short, line=next_lines)
    flags += flagged(is_short & ~is_plain, "runs_low", time=lasts, short=short, line=next_lines)

    is_ample = np.where(is_held[items], before >= 0, before - sold >= _AMPLE * maxima[items])
    flags += _listing("not_needed", changes[(units > 0) & is_ample], "lines", "line", "excess")
    undated = changes[np.append(np.isnan(holdings.lines.periods), False)[changes["line"]]]
    flags += _listing("undated", undated.sort_values("line"), "lines", "line", "short")
    return StockOutlook(lasts, at_risk, flags)


def _listing(
    code: str, rows: pd.DataFrame, name: str, columns: str | list[str], stake: str
) -> list[Flag]:
    """Flag each item that has rows, with a list of their cells, and their units as its `stake`."""
    found: dict[int, list[object]] = {}
    for item, cells in zip(rows["item"].tolist(), rows[columns].to_numpy().tolist(), strict=True):
        found.setdefault(item, []).append(cells)
    units = np.bincount(rows["item"].astype(int), rows["units"].astype(float))
    return [Flag(item, code, {name: listed, stake: units[item]}) for item, listed in found.items()]


def all_deliveries(holdings: Holdings, terms: Terms) -> pd.DataFrame:
    """Every item's lots and open orders, with nothing taken for promises."""
    every, stock = np.ones(len(terms.pack), bool), holdings.stock
    free = holdings._replace(stock=stock._replace(committed=0 * stock.committed))
    return _deliveries(free, terms, _open_orders(holdings, terms, every), every)


def _open_orders(holdings: Holdings, terms: Terms, wanted: Mask) -> pd.DataFrame:
    stock, lines = holdings.stock, holdings.lines
    if holdings.has_dates:
        items, units, places = lines.items, lines.counted, np.arange(len(lines.items))
        times = lines.arrivals(terms.lead_time).astype(float)
    else:
        items, periods = np.nonzero(stock.arriving)
        times, units = periods + stock.delay[items], stock.arriving[items, periods]
        places = np.full(len(items), -1)
    orders = pd.DataFrame({"item": items, "time": times, "units": units, "line": places})
    orders["name"] = lines.references if holdings.has_dates else ""
    return orders[wanted[items] & (units > 0)].sort_values(
        ["item", "time", "units", "name"], kind="stable"
    )


def _deliveries(
    holdings: Holdings, terms: Terms, orders: pd.DataFrame, wanted: Mask
) -> pd.DataFrame:
    """Stock with no date is fresh today. What is promised is taken from the oldest."""
    stock, dated = holdings.stock, np.nonzero(holdings.stock.lots)
    lots = {
        "item": dated[0],
        "units": stock.lots[dated],
        "expires": stock.expiries[dated],
        "day": holdings.lot_days[dated],
    }
    rest = {
        "item": range(len(wanted)),
        "units": stock.on_hand - stock.lots.sum(axis=1),
        "expires": terms.shelf_life,
    }
    coming = orders.assign(expires=orders["time"] + terms.shelf_life[orders["item"]])
    rows = pd.concat([pd.DataFrame(lots), pd.DataFrame(rest), coming]).fillna(
        {"time": -1.0, "day": ""}
    )
    rows = rows[wanted[rows["item"]]].sort_values("item", kind="stable", ignore_index=True)
    left = rows.groupby("item")["units"].cumsum() - stock.committed[rows["item"]]
    return rows.assign(units=np.minimum(rows["units"], left).clip(0))


def _expiring(
    deliveries: pd.DataFrame, terms: Terms, forecast: Forecast, buried_from: Floats
) -> pd.DataFrame:
    """Return the deliveries of which some units expire unsold, with those units, soonest first."""
    shelves = np.array(deliveries[["units", "time", "expires"]].assign(wasted=0), float, order="C")
    starts = np.searchsorted(deliveries["item"], np.arange(len(buried_from) + 1))
    _sell_until_expired(shelves, starts, forecast.means, terms.freshest, buried_from)
    rows = deliveries.assign(units=shelves[:, WASTED]).query("units > 1e-9")
    return rows.sort_values(["item", "expires"], kind="stable")


@lean_kernel
def _sell_until_expired(
    shelves: Floats, starts: Ints, means: Floats, freshest: Floats, buried_from: Floats
) -> None:
    """From `buried_from`, later orders serve most of those who take the freshest stock."""
    for item in range(len(means)):
        shelf, now, end = shelves[starts[item] : starts[item + 1]], 0.0, 0.0
        for row in range(len(shelf)):
            end = max(end, shelf[row, EXPIRES] if shelf[row, EXPIRES] < np.inf else 0.0)
        while now < end:
            period, reaching = min(int(now), means.shape[1] - 1), freshest[item] * _STILL_REACHING
            then = min(period + 1.0, end) if period < means.shape[1] - 1 else end
            if now < buried_from[item]:
                then, reaching = min(then, buried_from[item]), freshest[item]
            share = 1 - freshest[item] + reaching
            sell(shelf, now, then, means[item, period] * share, reaching / share)
            now = then


def _time_to_sell(forecast: Forecast, units: Floats) -> Floats:
    sold = np.pad(forecast.means[:, :-1].cumsum(axis=1), ((0, 0), (1, 0)))
    periods = np.count_nonzero(sold <= units.clip(0)[:, None], axis=1) - 1
    rates, sold = (values[np.arange(len(units)), periods] for values in (forecast.means, sold))
    with np.errstate(all="ignore"):
        return np.select([units < 0, rates > 0], [0, periods + (units - sold) / rates], np.inf)
