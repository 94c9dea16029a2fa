"""From sales to demand: which periods are left out, and what those that sold out have lost."""

from functools import partial
from typing import NamedTuple

import numpy as np

from lostsales.planner.data.catalogue import Catalogue
from lostsales.planner.data.flags import Flag, flagged
from lostsales.planner.data.sales import EMPTY, UNKNOWN, Observed
from lostsales.planner.forecast.lost_demand import estimate_lost
from lostsales.planner.forecast.no_demand import first_sales, likely_stockouts
from lostsales.support.arrays import Floats, Ints, Mask, by_rows

_RARE_ZEROS = 0.02  # of the periods
_PLAIN_LOSS, _PLAIN_JUMP = 10, 0.9  # units, and a chance, that are worth a buyer's time


class Losses(NamedTuple):
    """The demand that is thought to have been lost, with a row for each of `items`.

    `jumped` is the chance that an item which is still sold out has jumped to a higher level.
    """

    items: Ints
    units: Floats
    jumped: Floats


class Screened(NamedTuple):
    """A history without the zeros that say nothing of demand. Masks are items × periods.

    Attributes:
        is_empty: The periods that ended with an empty shelf, of which some are only `inferred`.
        ages, is_launch: As `first_sales` gives them.
    """

    observed: Observed
    is_empty: Mask
    inferred: Mask
    ages: Ints
    is_launch: Mask

    def losses(self, sales: Floats, exposure: Floats, items: Ints) -> Losses:
        """Estimate what these items lost. The arrays have their rows, for the latest periods.

        `exposure` is what each period would sell in stock, at a level of 1.
        """
        latest = np.s_[items, -sales.shape[1] :]
        is_empty = self.is_empty[latest]
        usual = np.where(np.isnan(self.observed.sales[latest]) & ~is_empty, 0, exposure)
        losses = Losses(items, np.zeros(sales.shape), np.zeros(len(items)))
        if len(items):
            arrays = (np.ascontiguousarray(values) for values in (sales, usual, is_empty))
            estimate_lost(*arrays, losses.units, losses.jumped)
        return losses


def screen(catalogue: Catalogue, observed: Observed, periods: slice, is_steady: bool) -> Screened:
    """From the sales of these periods, leave out the zeros of stock-outs and before launches."""
    sales, shelf = observed.sales, catalogue.shelf[:, periods]
    # A steady fit spreads a slow item's gap over all its periods, where it does less harm than a
    # wrong guess would.
    most_zeros = _RARE_ZEROS if is_steady else 1
    inferred = by_rows(
        partial(likely_stockouts, year=catalogue.year, most_zeros=most_zeros), sales, shelf
    )
    # The period before a stock-out is the one that sold out.
    inferred[:, :-1] |= inferred[:, 1:] & (sales[:, :-1] > 0) & (shelf[:, :-1] == UNKNOWN)
    is_empty = inferred | (shelf == EMPTY)
    is_empty &= (sales > 0).any(axis=1, keepdims=True)  # or nothing would be left to go by
    ages, is_launch = np.zeros(len(sales), np.int64), np.zeros(len(sales), bool)
    if catalogue.unlaunched is not None:
        ages, is_launch = first_sales(sales)
    unlaunched = np.arange(-sales.shape[1], 0) < -ages[:, None]
    left_out = (sales == 0) & (is_empty | (unlaunched & is_launch[:, None]))
    if left_out.any():
        observed = observed._replace(sales=np.where(left_out, np.nan, sales))
    return Screened(observed, is_empty, inferred, ages, is_launch)


def stockout_flags(screened: Screened, losses: Losses, is_wanted: Mask) -> list[Flag]:
    """Say what was made of empty shelves and first sales, for the items that are still wanted."""
    sales, count = screened.observed.sales, losses.units.shape[1]
    totals = np.where(screened.ages > 0, np.nansum(sales, axis=1), 0)
    first = {"period": -screened.ages, "units": totals}
    flags = flagged(screened.is_launch & is_wanted, "launched", **first)
    flags += flagged((screened.ages > 0) & ~screened.is_launch & is_wanted, "first_sale", **first)
    has_gaps = screened.inferred.sum(axis=1) > 0
    is_told = is_wanted & (has_gaps | screened.is_empty[:, -1])
    for item, lost, jumped in zip(
        losses.items.tolist(), losses.units, losses.jumped.tolist(), strict=True
    ):
        if not is_told[item]:
            continue
        if has_gaps[item]:
            periods = (
                np.flatnonzero(screened.inferred[item] & np.isnan(sales[item])) - sales.shape[1]
            )
            flags.append(
                Flag(item, "likely_stockouts", {"count": len(periods), "period": periods[-1]})
            )
        if run := int(np.append(screened.is_empty[item, : -count - 1 : -1], False).argmin()):
            sold = np.nan_to_num(sales[item, -run:])
            idle = int(np.append(sold[::-1], 1).astype(bool).argmax())
            short = lost[-run:].sum()
            if jumped > _PLAIN_JUMP and not idle:
                flags.append(
                    Flag(
                        item,
                        "demand_hidden",
                        {"count": run, "rate": sold[-1] + lost[-1], "short": short},
                    )
                )
            elif idle:
                code = "out_of_stock" if lost[-idle:].sum() >= _PLAIN_LOSS else "empty_shelf"
                flags.append(Flag(item, code, {"count": idle, "short": short}))
            else:
                flags.append(Flag(item, "sold_out", {"period": -1, "short": short}))
    return flags
