"""One period's orders for a warehouse and its stores. docs/methods/orders.md has the reasons.

Each store asks for a transfer as if the warehouse were its supplier. Short stock goes where it
saves most. The warehouse then buys as one item, for the demand and the stock of the whole chain,
which is its *echelon*.
"""

from typing import NamedTuple

import numpy as np

from lostsales.planner.data.flags import flagged
from lostsales.planner.data.network import Network
from lostsales.planner.data.stock import Stock
from lostsales.planner.data.terms import Purchasing, Terms
from lostsales.planner.decide.advice import Prospects
from lostsales.planner.decide.alternatives import Wishes, options_for
from lostsales.planner.decide.orders import Decision, Proposal, ShopState, decide_orders
from lostsales.planner.forecast.demand import Demand
from lostsales.planner.forecast.forecaster import Forecast
from lostsales.support.arrays import Floats, Ints, Mask

# A transfer saves the warehouse's holding cost, but its unit can no longer go to another store. So
# only this share of the saving counts.
_UPSTREAM_SHARE = 0.5
# Of the loss that a fill rate allows. The rest is left for times when the warehouse is short.
_LOST_IN_STORES = 0.5
_USABLE = 2.0  # deviations of a store's demand, within which its stock may be needed
_PLAINLY_SHORT = 0.5  # of what a store asked for


class Ordering(NamedTuple):
    """The terms and limits under which a catalogue is ordered, with or without a warehouse."""

    terms: Terms
    purchasing: Purchasing
    network: Network | None
    cores: int

    def decide(
        self, demand: Demand, state: ShopState, proposal: Proposal | None = None
    ) -> Decision:
        """This period's orders. Like `decide_orders`, it is a pure function."""
        if self.network is None:
            return decide_orders(
                self.terms, self.purchasing, demand.to_cover, state, self.cores, proposal
            )
        is_store = self.network.is_store
        terms, forecast = self.as_items(demand)
        transfers = _transfers(self, self.network, demand, state, proposal)
        echelon = state._replace(stock=self.echelon(demand, state), is_due=state.is_due & ~is_store)
        bought = decide_orders(terms, self.purchasing, forecast, echelon, self.cores, proposal)
        advice = bought.advice or transfers.advice
        if bought.advice and transfers.advice:
            advice = bought.advice.updated(is_store, transfers.advice)
        return Decision(
            np.where(is_store, transfers.orders, bought.orders),
            advice,
            np.where(is_store, transfers.is_changed, bought.is_changed),
            bought.spending,
            transfers.flags + bought.flags,
        )

    def as_items(self, demand: Demand) -> tuple[Terms, Forecast]:
        """The terms and the forecast under which each row orders, as if it stood alone."""
        terms, network, forecast = self.terms, self.network, demand.to_cover
        if network is None:
            return terms, forecast
        is_store, rates = network.is_store, demand.to_sell.means.mean(axis=1)
        of_stores = _terms_of_transfers(terms, network)
        variances = demand.to_sell.dispersions * demand.to_sell.until(of_stores.spans)
        # What the stores usually have when a delivery comes, which takes no room in the warehouse.
        in_stores = network.total(
            is_store * (demand.to_sell.until(terms.review_period) + np.sqrt(variances))
        )
        together = terms._replace(
            lead_time=terms.lead_time + terms.onward,
            onward=np.zeros(len(rates)),
            penalty=network.mean(terms.penalty, rates),
            fill_rate=network.mean(terms.fill_rate, rates),
            holding=network.mean(terms.holding, rates),
            minimum_stock=network.total(terms.minimum_stock),
            maximum_stock=terms.maximum_stock + in_stores,
        )
        # Once stock is in the stores it is no longer pooled, so for that time deviations add up.
        wanted = forecast.until(terms.spans).clip(1e-9)
        pooled = forecast.dispersions * wanted * network.mean(of_stores.spans, rates) / terms.spans
        extra = network.total(np.sqrt(variances)) ** 2 - np.maximum(
            pooled, network.total(variances)
        )
        spread = forecast._replace(dispersions=forecast.dispersions + extra.clip(0) / wanted)
        return Terms(*np.where(is_store, of_stores, together)), spread

    def stranded(self, demand: Demand, state: ShopState) -> Floats:
        """What each store has beyond all that it may sell until a purchase of today has to last."""
        assert self.network
        spans, selling = self.terms.spans[self.network.sources], demand.to_sell
        sold = selling.until(spans) * ~state.is_held
        spread = np.maximum(selling.dispersions, selling.sizes.max(axis=1))
        usable = np.ceil(sold + _USABLE * np.sqrt(spread * sold)) + self.terms.minimum_stock
        return (state.stock.position - usable).clip(0) * self.network.is_store

    def echelon(self, demand: Demand, state: ShopState) -> Stock:
        """The stock, in which each warehouse has its stores' too, but for what is stranded."""
        network, stock = self.network, state.stock
        if network is None:
            return stock
        is_store, stranded = network.is_store, self.stranded(demand, state)
        from_the_shelf = np.minimum(stranded, stock.on_hand)
        on_its_way = stock.arriving.sum(axis=1).clip(1e-9)
        kept = stock.arriving * (1 - (stranded - from_the_shelf) / on_its_way).clip(0)[:, None]
        # A delivery to the warehouse reaches a shelf that much later.
        later = np.floor(self.terms.onward + stock.delay).astype(np.int64) * ~is_store
        arriving = np.zeros((len(later), kept.shape[1] + later.max()))
        arriving[np.arange(len(later))[:, None], later[:, None] + np.arange(kept.shape[1])] = kept
        return Stock.undated(
            np.where(is_store, stock.on_hand, network.total(stock.on_hand - from_the_shelf)),
            np.where(
                is_store[:, None],
                np.pad(stock.arriving, ((0, 0), (0, later.max()))),
                network.total(arriving),
            ),
            stock.delay * is_store,
        )._replace(committed=np.where(is_store, stock.committed, network.total(stock.committed)))


def _terms_of_transfers(terms: Terms, network: Network) -> Terms:
    """A warehouse's row is for its own customers here, whom it serves at once."""
    none, is_store = np.zeros(len(terms.pack)), network.is_store
    saved = _UPSTREAM_SHARE * np.minimum(terms.holding[network.sources], terms.holding)
    alone = Terms.of(
        len(none), penalty=terms.penalty, fill_rate=terms.fill_rate, holding=terms.holding
    )
    fill_rate = np.where(terms.fill_rate > 0, 1 - _LOST_IN_STORES * (1 - terms.fill_rate), 0)
    stores = terms._replace(holding=terms.holding - saved, fill_rate=fill_rate)
    return Terms(*np.where(is_store, stores, alone))


def _transfers(
    ordering: Ordering,
    network: Network,
    demand: Demand,
    state: ShopState,
    proposal: Proposal | None,
) -> Decision:
    """What each store gets. A warehouse's row has what it keeps for its own customers."""
    terms, is_store, stock = (
        _terms_of_transfers(ordering.terms, network),
        network.is_store,
        state.stock,
    )
    count, selling, cores = len(is_store), demand.to_sell, ordering.cores
    available = np.floor((stock.on_hand - stock.committed).clip(0) + 1e-9) * ~is_store
    asking = Stock.undated(stock.on_hand * is_store, stock.arriving, stock.delay)
    asking = asking._replace(committed=stock.committed * is_store)
    by_levels = proposal is not None and not np.isnan(proposal.orders).all()
    is_due = np.where(is_store, state.is_due, selling.means.any(axis=1) & (not by_levels))
    unlimited = ordering.purchasing._replace(minimums=np.zeros(count), budget=None)
    asked = ShopState(asking, is_due, state.is_held & is_store)
    wanted = decide_orders(terms, unlimited, selling, asked, cores, proposal)
    is_short = (network.total(wanted.orders) > available)[network.sources] & (wanted.orders > 0)
    orders, advice = wanted.orders, wanted.advice
    if is_short.any() and advice and not by_levels:
        free, owed = asking.after_promises(terms.lead_time)
        prospects = Prospects(terms, selling, free)
        shares = _by_saving(
            prospects,
            Wishes(orders, orders, owed, 0 * owed),
            is_short,
            network.sources,
            available,
            cores,
        )
        orders = np.where(is_short, shares, orders)
        advice = prospects.rejudged(advice, is_short, np.maximum(orders - owed, 0), cores)._replace(
            orders=orders
        )
    elif is_short.any():
        orders = in_proportion(orders, network, available)
    lacking = (wanted.orders - orders) * is_store
    flags = [flag for flag in wanted.flags if is_store[flag.item]]
    flags += flagged(lacking > 0, "cut_for_warehouse", wanted=wanted.orders, order=orders)
    if advice and wanted.advice:
        lost, asked_for = (
            network.total(advice.lost - wanted.advice.lost),
            network.total(wanted.orders * is_store),
        )
        values = {"asked": asked_for, "sent": network.total(orders * is_store), "short": lost}
        is_plain = (network.total(lacking) > _PLAINLY_SHORT * asked_for) & (lost >= 1)
        flags += flagged(is_plain, "warehouse_empty", **values)
        flags += flagged((network.total(lacking) > 0) & ~is_plain, "warehouse_short", **values)
    return Decision(orders, advice, wanted.is_changed | (lacking > 0), None, flags)


def in_proportion(orders: Floats, network: Network, available: Floats) -> Floats:
    """Cut all of an item's transfers by the same share, so that its warehouse has enough."""
    shares = (available / network.total(orders * network.is_store).clip(1e-9)).clip(0, 1)
    return np.where(network.is_store, orders * shares[network.sources], orders)


def _by_saving(
    prospects: Prospects, wishes: Wishes, rows: Mask, sources: Ints, available: Floats, cores: int
) -> Floats:
    """Share out each warehouse's stock, with the units that save most first."""
    options = options_for(prospects, wishes, np.flatnonzero(rows), cores)
    owners = np.repeat(np.arange(len(rows)), np.diff(options.starts))
    is_step = owners[1:] == owners[:-1]
    owners, units = owners[1:][is_step], np.diff(options.orders)[is_step]
    savings = -np.diff(options.costs)[is_step] / units
    order = np.lexsort((-savings, sources[owners]))
    owners, units = owners[order], units[order]
    before = np.cumsum(units) - units
    before -= before[np.searchsorted(sources[owners], sources[owners])]
    return np.bincount(
        owners, (available[sources[owners]] - before).clip(0, units), len(rows)
    ).astype(float)
