"""What suppliers' minimums and a budget change in the items' own orders."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from lostsales.planner.data.flags import Flag, flagged
from lostsales.planner.data.terms import Purchasing
from lostsales.planner.decide.advice import Prospects
from lostsales.planner.decide.allocation import SupplierTerms, allocate
from lostsales.planner.decide.alternatives import Wishes, options_for
from lostsales.planner.decide.knapsack import Menu
from lostsales.support.arrays import Floats, Ints


class Spending(NamedTuple):
    """The orders' value without the budget and with it, and by item the sales that it loses."""

    wanted: float
    spent: float
    lost: Floats


def within_limits(
    prospects: Prospects, purchasing: Purchasing, wishes: Wishes, items: Ints, cores: int
) -> tuple[Floats, list[Flag], Spending | None]:
    """Return the orders, why any differs from the item's own, and what a budget came to.

    Only `items` can be ordered.
    """
    budget = purchasing.budget
    costs, minimums = np.nan_to_num(purchasing.unit_costs), np.nan_to_num(purchasing.minimums)
    is_unpriced = np.isnan(purchasing.unit_costs) & (wishes.orders > 0) & (budget is not None)
    flags = flagged(is_unpriced, "unpriced_under_budget", wanted=wishes.orders)
    orders, by_supplier = np.where(is_unpriced, 0, wishes.orders), defaultdict(list)
    for item in items[minimums[items] > 0].tolist():
        by_supplier[purchasing.suppliers[item]].append(item)
    groups = list(by_supplier.values())
    if budget is None:  # then only a supplier whose order falls short needs any thought
        groups = [
            own
            for own in groups
            if orders[own].any() and orders[own] @ costs[own] < minimums[own[0]] - 1e-9
        ]
        items = np.array(sorted(item for own in groups for item in own), np.int64)
    if not len(items):
        return orders, flags, None
    # An item is raised for a minimum only if it sells, and its price is known.
    enough = prospects.terms.round_up(minimums / np.where(costs > 0, costs, np.inf))
    sells = np.count_nonzero(prospects.forecast.means, axis=1) > 0
    largest = np.maximum(orders, np.minimum(wishes.largest, enough * sells))
    options = options_for(prospects, wishes._replace(orders=orders, largest=largest), items, cores)
    values = options.orders * costs.repeat(np.diff(options.starts))
    menu = Menu(values, options.costs, options.starts[items])
    suppliers = [SupplierTerms(np.searchsorted(items, own), minimums[own[0]]) for own in groups]
    met, final = allocate(menu, suppliers, budget)
    for supplier in suppliers:
        if not values[final[supplier.groups]].any():  # nor do its lines with no price go alone
            final[supplier.groups] = menu.starts[supplier.groups]
    unbudgeted, allowed, lost = orders.copy(), orders.copy(), np.zeros(len(orders))
    unbudgeted[items], allowed[items] = options.orders[met], options.orders[final]
    lost[items] = options.lost[final] - options.lost[met]
    spending = None if budget is None else Spending(values[met].sum(), values[final].sum(), lost)
    return allowed, flags + _changes(purchasing, orders, unbudgeted, allowed), spending


def _changes(purchasing: Purchasing, own: Floats, unbudgeted: Floats, final: Floats) -> list[Flag]:
    ordering, flags = set(purchasing.suppliers[final > 0]), []
    for item in np.flatnonzero(final != own).tolist():
        minimum = purchasing.minimums[item]
        if final[item] > own[item]:
            code = "raised_for_supplier"
        elif minimum > 0 and purchasing.suppliers[item] not in ordering and not unbudgeted[item]:
            code = "supplier_waits"
        else:
            code = "cut_for_supplier" if final[item] == unbudgeted[item] else "cut_for_budget"
        flags.append(
            Flag(item, code, {"wanted": own[item], "order": final[item], "minimum": minimum})
        )
    return flags
