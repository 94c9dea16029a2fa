"""Service against stock: what the shelves would hold in the long run, at several fill rates.

Each setting's reorder points and maxima are played against the same random demand, at the mean rate
of the horizon. A large catalogue is sampled, with the items that hold most the likeliest.
"""

from typing import NamedTuple

import numpy as np

from lostsales.planner.data.catalogue import Catalogue
from lostsales.planner.data.network import Network
from lostsales.planner.data.terms import Terms
from lostsales.planner.decide.chain import Ordering, in_proportion
from lostsales.planner.decide.levels import Levels
from lostsales.planner.decide.nearest_levels import nearest_levels
from lostsales.planner.decide.today import known_orders
from lostsales.planner.forecast.demand import Demand, FittedDemand
from lostsales.planner.forecast.forecaster import Forecast
from lostsales.planner.simulate.replay import Shop, Trajectory, Turn
from lostsales.support import special
from lostsales.support.arrays import Floats, Ints, Mask

FILL_RATES = (0.8, 0.9, 0.95, 0.98, 0.99, 0.995)
_FEWEST_ROWS, _MOST_ROWS = 200, 1000  # a smaller catalogue is played several times over
_BLOCKS, _BLOCK, _LONGEST_RUN_IN = 6, 20, 400  # periods that are measured, and before them


class Service(NamedTuple):
    """An entry for each setting. Means are of the ends of periods, with 95% half-widths.

    Attributes:
        targets: The fill rate that every item aims for, or NaN for today's own terms.
        is_today: Whether that is today's setting.
        sampled: How many rows stood for the catalogue, or 0 if all were played.
    """

    targets: Floats
    is_today: Mask
    fill_rate: Floats
    stock: Floats
    stock_half_width: Floats
    value: Floats
    value_half_width: Floats
    sampled: int


def service_levels(
    catalogue: Catalogue, demand: FittedDemand, levels: Levels, cores: int
) -> Service | None:
    """Play today's setting and each of FILL_RATES, unless nothing is to be stocked."""
    is_stocked = known_orders(catalogue, levels) & ~catalogue.is_retired
    is_stocked &= ~catalogue.is_held | (
        catalogue.network.is_warehouse if catalogue.network else False
    )
    sources = catalogue.network.sources if catalogue.network else np.arange(len(is_stocked))
    if not (is_stocked := is_stocked & is_stocked[sources]).any():
        return None
    costs, grains = np.nan_to_num(catalogue.purchasing.unit_costs), catalogue.grains
    sizes = (np.nan_to_num(levels.maxima) + 1) * (costs if costs[is_stocked].any() else grains)
    rows, chances = _sample(sources, is_stocked, sizes)
    today = np.unique(catalogue.terms.fill_rate[rows])
    own = [float(today[0])] if len(today) == 1 and today[0] else [np.nan]
    targets = np.unique([*FILL_RATES, *own])
    is_today = np.isnan(targets) | (targets == own[0])
    copies = max(_FEWEST_ROWS // len(rows), 1)
    played, sales = _play(
        catalogue, demand, levels, rows, np.where(is_today, np.nan, targets), copies, cores
    )
    shape = (len(targets), copies, len(rows), _BLOCKS, _BLOCK)
    held, lost = (units.reshape(shape).mean(axis=(1, 4)) for units in (played.held, played.lost))
    units = grains[rows] / chances
    wanted = sales.reshape(copies, len(rows), -1).mean(axis=(0, 2)) @ units
    fill_rate = 1 - lost.mean(axis=2) @ units / max(wanted, 1e-300)
    stock, value = (
        _total(held * prices[rows, None], sources[rows], chances) for prices in (grains, costs)
    )
    if np.isnan(catalogue.purchasing.unit_costs).all():
        value = (np.nan * value[0], np.nan * value[1])
    return Service(
        targets, is_today, fill_rate, *stock, *value, len(rows) * bool((chances < 1).any())
    )


def _sample(sources: Ints, is_stocked: Mask, sizes: Floats) -> tuple[Ints, Floats]:
    """Choose items with all of their places. Return the rows, and each one's chance of that."""
    totals = np.bincount(sources, sizes * is_stocked, len(sources))
    is_an_item = np.bincount(sources, is_stocked, len(sources)) > 0
    totals = (
        totals + totals.sum() / is_an_item.sum() / 10
    ) * is_an_item  # so that each has a chance
    chances, count = (
        is_an_item.astype(float),
        max(_MOST_ROWS * is_an_item.sum() // is_stocked.sum(), _BLOCKS),
    )
    if is_an_item.sum() > count:
        is_certain = np.zeros(len(sources), bool)
        while True:
            chances = np.where(
                is_certain, 1, totals * (count - is_certain.sum()) / totals[~is_certain].sum()
            )
            if chances.max() <= 1:
                break
            is_certain |= chances > 1
    is_chosen = np.diff(np.floor(np.cumsum(chances) + 0.5), prepend=0) > 0
    rows = np.flatnonzero(is_stocked & is_chosen[sources])
    return rows, chances[sources[rows]]


def _play(
    catalogue: Catalogue,
    demand: FittedDemand,
    levels: Levels,
    rows: Ints,
    targets: Floats,
    copies: int,
    cores: int,
) -> tuple[Trajectory, Floats]:
    """Play all settings as one catalogue. Return that, and the sales that each setting met."""

    def ordering_of(times: int, terms: Terms) -> Ordering:
        network = catalogue.network and catalogue.network.only(rows)
        if network:
            network = Network((network.sources + len(rows) * np.arange(times)[:, None]).ravel())
        return Ordering(terms, catalogue.purchasing.only(np.tile(rows, times)), network, cores)

    each, aims = np.tile(rows, len(targets)), targets.repeat(len(rows))
    terms = _usual_terms(catalogue).only(each)
    terms = terms._replace(
        fill_rate=np.where(aims > 0, aims, terms.fill_rate), penalty=terms.penalty * np.isnan(aims)
    )
    flat = Demand(
        *(_flat(one.only(each), catalogue.horizon, terms.horizon) for one in demand.ahead)
    )
    points, maxima, _ = nearest_levels(*ordering_of(len(targets), terms).as_items(flat), cores)
    if levels.solved:
        points, maxima = np.where(
            np.isnan(aims), [levels.reorder_points[each], levels.maxima[each]], [points, maxima]
        )

    copied = np.arange(len(each)).reshape(len(targets), 1, -1).repeat(copies, axis=1).ravel()
    ordering = ordering_of(len(targets) * copies, terms.only(copied))
    points, maxima, network, rng = (
        points[copied],
        maxima[copied],
        ordering.network,
        np.random.default_rng(0),
    )
    window = _BLOCKS * _BLOCK
    periods = window + min(int(3 * terms.spans.max()), _LONGEST_RUN_IN)
    means, dispersions, _ = flat.to_sell.only(copied[: copies * len(rows)])
    extra = dispersions[:, None] - 1
    sales = rng.poisson(rng.gamma(means[:, :1] / extra, extra, (len(means), periods))).astype(float)
    # Each starts at a random point between two orders, so that long cycles need no run-in.
    on_hand = (
        maxima
        - np.floor(
            np.tile(rng.random(len(sales)), len(targets))
            * (maxima + ordering.terms.pack - 1 - points).clip(0)
        )
        + ordering.terms.pack
        - 1
    )
    if network:
        on_hand = (on_hand - network.total(on_hand * network.is_store)).clip(0)

    def rule(period: int, turn: Turn) -> Floats:
        orders = turn.shelves.up_to(maxima, points, network) * turn.is_due * (maxima > 0)
        return in_proportion(orders, network, turn.shelves.stock.on_hand) if network else orders

    starts = np.zeros(len(maxima), np.int64)
    played = Shop(ordering, None).replay(
        rule, np.tile(sales, (len(targets), 1)), window, starts, on_hand * (maxima > 0)
    )
    return played, sales[:, -window:]


def _usual_terms(catalogue: Catalogue) -> Terms:
    """The terms, with the mean time between a supplier's order days as the review period."""
    terms, calendar = catalogue.terms, catalogue.calendar
    if calendar is None:
        return terms
    gaps = 1 / np.isfinite(calendar.usual_waits).mean(axis=1)[calendar.groups]
    return terms._replace(review_period=np.maximum(terms.review_period, gaps.round()))


def _flat(forecast: Forecast, horizon: int, periods: int) -> Forecast:
    return forecast._replace(
        means=forecast.means[:, :horizon].mean(axis=1, keepdims=True)
    ).for_periods(periods)


def _total(amounts: Floats, items: Ints, chances: Floats) -> tuple[Floats, Floats]:
    """Each setting's total and its half-width, from amounts as settings × rows × blocks."""
    weighted = amounts / chances[:, None]
    by_block = weighted.sum(axis=1)
    variances = by_block.var(axis=1, ddof=1) / _BLOCKS * special.stdtrit(_BLOCKS - 1, 0.975) ** 2
    if (is_sampled := chances < 1).any():
        _, firsts, owners = np.unique(items[is_sampled], return_index=True, return_inverse=True)
        by_item = np.array(
            [np.bincount(owners, one) for one in weighted.mean(axis=2)[:, is_sampled]]
        )
        deviations = by_item - by_item.mean(axis=1, keepdims=True)
        variances += deviations**2 @ (1 - chances[is_sampled][firsts]) * special.ndtri(0.975) ** 2
    return by_block.mean(axis=1), np.sqrt(variances)
