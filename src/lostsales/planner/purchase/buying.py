"""Suppliers and money: each line's value, and what minimums and a budget change."""

import math
from collections import defaultdict

import numpy as np

from lostsales.planner.doubts.wording import Remarks, money
from lostsales.planner.entry import remark
from lostsales.planner.orders.catalogue import Prospects
from lostsales.planner.purchase.allocation import SupplierTerms, allocate
from lostsales.planner.purchase.knapsack import Menu
from lostsales.planner.purchase.options import Wishes, options_for
from lostsales.planner.settings import Planning
from lostsales.planner.terms.sheet import TermSheet
from lostsales.planner.terms.values import Lookup
from lostsales.support.arrays import Floats, Ints
from lostsales.support.errors import InputError


class Buying:
    """Items are numbered among the `remarks`' entries.

    Attributes:
        findings: What the budget came to, in sentences.
    """

    def __init__(
        self, remarks: Remarks, sheet: TermSheet, lookup: Lookup, planning: Planning
    ) -> None:
        self._remarks, self._entries, self._budget = remarks, remarks.entries, planning.budget
        self.findings: list[str] = []
        self._suppliers = [""] * len(self._entries)
        if planning.supplier is not None:
            self._read_suppliers(*lookup.texts("supplier", planning.supplier))
        self._has_costs = sheet.given("unit_cost")
        self._costs = np.full(len(self._entries), np.nan)  # of a grain
        self._faults: dict[int, str] = {}
        for item, entry in enumerate(self._entries if self._has_costs else ()):
            cost = sheet.for_each_item("unit_cost")[entry.number]
            if isinstance(cost, InputError) or math.isnan(cost):
                self._faults[item] = f" ({cost})" if isinstance(cost, InputError) else ""
            else:
                entry.row["unit_cost"], self._costs[item] = cost, cost * entry.grain
        self._minimums = self._read_minimums(sheet) if sheet.given("supplier_minimum") else {}

    def _read_suppliers(self, names: list[str], conflicts: dict[int, str]) -> None:
        for item, entry in enumerate(self._entries):
            if entry.number in conflicts:
                self._remarks.flag(item, f"has no supplier, since {conflicts[entry.number]}")
            else:
                entry.row["supplier"] = self._suppliers[item] = names[entry.number]

    def _read_minimums(self, sheet: TermSheet) -> dict[str, float]:
        minimums: dict[str, float] = {}
        has_names = any(self._suppliers)
        for entry, name in zip(self._entries, self._suppliers, strict=True):
            value = sheet.for_each_item("supplier_minimum")[entry.number]
            if isinstance(value, InputError):
                raise InputError(f"item {entry.row['item']!r}: {value}")
            if (
                not math.isnan(value)
                and (name or not has_names)
                and minimums.setdefault(name, value) != value
            ):
                raise InputError(
                    f"the supplier {name!r} has the minimums {minimums[name]:g} and {value:g}; "
                    "give it one, or name the items' suppliers with --supplier"
                )
        for entry, name in zip(self._entries, self._suppliers, strict=True):
            entry.row["supplier_minimum"] = minimums.get(name)
        return {name: value for name, value in minimums.items() if value > 0}

    @property
    def has_limits(self) -> bool:
        """Whether any minimum or budget may change an order."""
        return bool(self._minimums) or self._budget is not None

    def within_limits(
        self, prospects: Prospects, wishes: Wishes, items: Ints, cores: int
    ) -> Floats:
        """The orders of the catalogue, of which `items` have their stock."""
        orders, costs = wishes.orders.copy(), np.nan_to_num(self._costs)
        if self._budget is not None:
            for item in [k for k in self._faults if orders[k] > 0]:
                self._say(
                    item,
                    orders[item],
                    "held back",
                    "with no unit cost, the budget cannot allow for it",
                )
                orders[item] = 0
        names, minimums = np.array(self._suppliers, object), np.zeros(len(orders))
        by_supplier = defaultdict(list)
        for item in items.tolist():
            by_supplier[names[item]].append(item)
        is_short = np.zeros(len(orders), bool)
        for name, own in by_supplier.items():
            minimums[own] = self._minimums.get(name, 0)
            is_short[own] = orders[own].any() and orders[own] @ costs[own] < minimums[own[0]] - 1e-9
        if self._budget is None:
            items = np.flatnonzero(is_short)
        if not len(items):
            return orders
        # An item is raised for a minimum only if it sells, and its price is known.
        enough = prospects.terms.round_up(minimums / np.where(costs > 0, costs, np.inf))
        sells = np.count_nonzero(prospects.forecast.means, axis=1) > 0
        largest = np.maximum(orders, np.minimum(wishes.largest, enough * sells))
        wishes = wishes._replace(orders=orders, largest=largest)
        options = options_for(prospects, wishes, items, cores)
        values = options.orders * costs.repeat(np.diff(options.starts))
        menu = Menu(values, options.costs, options.starts[items])
        groups = {
            name: np.searchsorted(items, own)
            for name, own in by_supplier.items()
            if name in self._minimums and (is_short[own[0]] or self._budget is not None)
        }
        suppliers = [SupplierTerms(own, self._minimums[name]) for name, own in groups.items()]
        met, final = allocate(menu, suppliers, self._budget)
        for supplier in suppliers:
            if not values[final[supplier.groups]].any():  # nor do its lines with no price go alone
                final[supplier.groups] = menu.starts[supplier.groups]
        self._explain(items, orders[items], options.orders[met], options.orders[final])
        if self._budget is not None:
            lost = options.lost[final] - options.lost[met]
            self._sum_up(values[met].sum(), values[final].sum(), lost, items)
        orders[items] = options.orders[final]
        return orders

    def _explain(self, items: Ints, own: Floats, met: Floats, final: Floats) -> None:
        ordering = {self._suppliers[item] for item in items[final > 0]}
        for place in np.flatnonzero(final != own).tolist():
            item, name = int(items[place]), self._suppliers[items[place]]
            minimum = f"the supplier's minimum of {money(self._minimums.get(name, 0))}"
            waits = name in self._minimums and name not in ordering
            if final[place] > own[place]:
                self._say(item, own[place], "raised", f"to meet {minimum}")
            elif waits and met[place] == 0:
                self._say(item, own[place], "put off", f"waiting costs less than meeting {minimum}")
            else:
                done = "cut" if final[place] else "put off"
                is_budget = final[place] != met[place]
                self._say(
                    item,
                    own[place],
                    done,
                    "the budget saves more elsewhere"
                    if is_budget
                    else f"other lines meet {minimum} for less",
                )

    def _say(self, item: int, wanted: float, done: str, why: str) -> None:
        entry = self._entries[item]
        remark(entry.row, "order_note", f"{done} from {wanted * entry.grain:,.10g}: {why}")

    def _sum_up(self, wanted: float, spent: float, lost: Floats, items: Ints) -> None:
        """Say what the budget did.

        `lost` has, for each item, the grains that it will lose because of the budget.
        """
        budget = money(self._budget)
        if wanted <= self._budget + 1e-9:
            self.findings.append(f"The budget of {budget} is enough.")
            return
        entries = [self._entries[item] for item in items]
        units = lost @ [entry.grain for entry in entries]
        penalties = lost @ [entry.terms.penalty for entry in entries]
        worth = f", which is {money(penalties)} in penalties" if penalties else ""
        self.findings.append(
            f"The budget of {budget} cuts the order from {money(wanted)} to {money(spent)}. "
            f"That is expected to lose {units:,.1f} more units of sales before the next orders "
            f"arrive{worth}."
        )

    def fill_values(self, orders: Floats, items: Ints) -> None:
        """Put each line's value in its row, or flag that it has none."""
        for item in items.tolist() if self._has_costs else ():
            row = self._entries[item].row
            if item not in self._faults:
                row["order_value"] = float(f"{orders[item] * self._costs[item]:.12g}")
            elif orders[item] or row.get("order_note"):
                self._remarks.flag(
                    item, f"has no unit cost{self._faults[item]}, so no total has it"
                )
            else:
                row["order_value"] = 0.0
