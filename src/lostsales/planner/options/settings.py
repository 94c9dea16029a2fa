"""The options of a plan, which the command, the Python call and the config share."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from lostsales.model.order_rules import MEANINGS
from lostsales.planner.language.durations import as_typed
from lostsales.planner.options.fitting import Fitting
from lostsales.planner.options.reading import Reading
from lostsales.support import checks
from lostsales.support.errors import InputError
from lostsales.support.option_group import OptionGroup, as_option, option, switch

_NEEDS = {
    **dict.fromkeys(("open_quantity", "open_due", "open_where"), "open_orders"),
    **dict.fromkeys(("supplier_minimum", "budget"), "unit_cost"),
    **dict.fromkeys(("ordered_on", "received_on"), "receipts"),
    **dict.fromkeys(("warehouse", "transfer_time"), "location"),
}


@dataclass(frozen=True)
class Planning(OptionGroup):
    """Lead times, costs and stock: each a number, a column's name, or arithmetic on them."""

    forecast: Any = switch("plan for the demand ahead, with its season and recent level")
    forecast_file: Any = option(
        "FILE", "forecasts of your own, laid out like a history; implies --forecast"
    )
    lead_time: Any = option(
        "TERM", "the time from an order to its arrival, in periods or such as 10d or 2w"
    )
    lead_time_sd: Any = option("TERM", "the standard deviation of the lead time, such as 3d")
    receipts: Any = option(
        "FILE", "a file of past order lines, from whose dates lead times are learnt"
    )
    ordered_on: Any = option(
        "COLUMN", "the column of --receipts with the day on which a line was ordered"
    )
    received_on: Any = option(
        "COLUMN", "the column of --receipts with the day on which it was received"
    )
    penalty: Any = option("TERM", "the cost of a unit of demand that is lost, such as Price-Cost")
    holding: Any = option(
        "TERM", "the cost of holding a unit for a period, such as '0.25*Cost/year' (default 1)"
    )
    fill_rate: Any = option(
        "TERM", "in place of a penalty, the share of demand to meet, such as 0.98"
    )
    order_cost: Any = option("TERM", MEANINGS["order_cost"])
    pack: Any = option("TERM", MEANINGS["pack"])
    minimum_order: Any = option("TERM", MEANINGS["minimum_order"])
    review_period: Any = option("TERM", MEANINGS["review_period"] + "; today is one")
    shelf_life: Any = option("TERM", "how long a unit can be sold from its arrival, such as 10d")
    waste: Any = option(
        "TERM", "the cost of a unit that expires, such as its unit cost (default 0)"
    )
    freshest: Any = option("TERM", "the share of buyers who take the freshest stock (default 0)")
    on_hand: Any = option("TERM", "the stock on hand now; today's order needs it")
    expiry: Any = option("COLUMN", "the column of the last day on which a row's stock can be sold")
    on_order: list[Any] | None = option(
        "TERM",
        "in place of --open-orders, all stock on its way; repeat to add columns up",
        many=True,
    )
    arriving: list[Any] | None = option(
        "TERM",
        "in place of --on-order, what will be on the shelf for the coming period; repeat for each"
        " later period",
        many=True,
    )
    items: list[Any] | None = option(
        "FILE",
        "a further file about the items, such as a stock export; repeat for several",
        many=True,
    )
    open_orders: Any = option(
        "FILE",
        "a file with a row for each open order line: what is outstanding, and when it is due",
    )
    open_quantity: Any = option(
        "TERM", "what is outstanding in that file, such as Ordered-Received"
    )
    open_due: Any = option("COLUMN", "the column of due dates in that file, or 'none'")
    open_where: list[Any] | None = option(
        "COLUMN=VALUE",
        "count only the lines of that file that have this value; repeat for more values",
        many=True,
    )
    committed: Any = option("TERM", "units already promised, which are served first")
    minimum_stock: Any = option(
        "TERM", "the least stock to expect on the shelf when the next order arrives"
    )
    maximum_stock: Any = option(
        "TERM", "the most stock to expect on the shelf when this order arrives"
    )
    supplier: Any = option("COLUMN", "the column that names each item's supplier")
    unit_cost: Any = option("TERM", "what a unit costs to buy, for the order's value")
    supplier_minimum: Any = option("TERM", "the least value of an order that a supplier accepts")
    budget: Any = option("MONEY", "the most to spend today")
    closed: Any = option(
        "FILE", "a file of suppliers, with the first and last day on which each takes no orders"
    )
    order_days: Any = option(
        "TERM", "the weekdays on which a supplier takes orders, such as Mon,Thu, or their column"
    )
    location: Any = option("COLUMN", "the column of places, to plan a warehouse with its stores")
    warehouse: Any = option("NAME", "the place that supplies the others; --lead-time is to there")
    transfer_time: Any = option("TERM", "the time from the warehouse to a store")
    horizon: Any = option("TIME", "also project orders, stock and spending this far, such as 13w")
    discontinued: list[Any] | None = option(
        "COLUMN=VALUE", "the items that get no order any more; repeat for more values", many=True
    )
    replaces: Any = option(
        "COLUMN",
        "the column that names the item which this one succeeds, and whose sales and stock it "
        "takes over",
    )
    journal: Any = option("DIR", "keep a record of each plan here, and learn from the earlier ones")
    stopped: str | None = option(
        ("skip", "order"),
        "skip (default): an item that has plainly stopped selling gets no order; order: it gets "
        "one as usual",
    )
    backtest: Any = option(
        "PERIODS",
        "also replay this many of the latest periods, to see what the orders would have cost",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.penalty is not None and self.fill_rate is not None:
            raise InputError("both a penalty and a fill rate are given; keep one")
        if self.backtest is not None:
            object.__setattr__(self, "backtest", checks.whole("backtest", self.backtest, 1))
        if self.on_order is not None and self.arriving is not None:
            raise InputError("both on_order and arriving are given; keep one, for all open orders")
        if self.open_orders is not None and (self.on_order or self.arriving):
            raise InputError(
                "open_orders is given with on_order or arriving; keep one, for all open orders"
            )
        for name, needed in _NEEDS.items():
            if getattr(self, name) is not None and getattr(self, needed) is None:
                raise InputError(f"{name} needs {as_option(needed)}; give that too")
        if self.location is not None:
            self._check_the_chain()
        for name in ("waste", "freshest"):
            if getattr(self, name) is not None and self.shelf_life is self.expiry is None:
                raise InputError(f"{name} needs --shelf-life or --expiry; give one of those too")
        if self.budget is not None:
            object.__setattr__(self, "budget", checks.number("budget", self.budget))
        if self.journal is not None and not isinstance(self.journal, os.PathLike):
            checks.text("journal", self.journal)
        if self.forecast is not None:
            object.__setattr__(self, "forecast", checks.flag("forecast", self.forecast))

    def _check_the_chain(self) -> None:
        for name in ("warehouse", "transfer_time"):
            if getattr(self, name) is None:
                raise InputError(
                    f"location needs {as_option(name)}; give that too. To plan each place on its "
                    "own, name its column with --item-column instead"
                )
        for name in ("shelf_life", "expiry"):
            if getattr(self, name) is not None:
                raise InputError(
                    f"{name} cannot be planned with --warehouse, since a transfer's age is not "
                    "known; leave one out, or plan goods that expire place by place"
                )

    @property
    def stock_columns(self) -> list[str]:
        """The names under which the history itself is said to hold stock."""
        given = [self.on_hand, *(self.on_order or ()), *(self.arriving or ())]
        names = [name for name in given if isinstance(name, str) and not checks.is_number(name)]
        return names if self.items is None else []

    @property
    def looks_ahead(self) -> bool:
        """Whether the plan is for a forecast, and not for steady demand."""
        return bool(self.forecast) or self.forecast_file is not None


FILES = ("in_stock", "items", "forecast_file", "open_orders", "receipts", "closed")
OUTPUTS = ("output", "order_files")
OF_FORECASTS = ("bulk", "promotion")  # which a steady demand has no use for
_NEED_A_FORECAST = ("promotion", "location", "closed", "order_days")
GROUPS = (Planning, Fitting, Reading)


def files_named(options: Mapping[str, Any]) -> list[tuple[str, Any]]:
    """Each file among a plan's options, with the option's name."""
    given = [(name, options[name]) for name in ("history", *FILES) if options.get(name) is not None]
    return [
        (name, file)
        for name, files in given
        for file in (files if isinstance(files, list | tuple) else [files])
    ]


class Settings(NamedTuple):
    """All options of a plan, checked."""

    planning: Planning
    fitting: Fitting
    reading: Reading


def read_settings(options: Mapping[str, Any]) -> Settings:
    """Check a plan's options."""
    checks.known_keys("option", options, [name for group in GROUPS for name in group.names()])
    options = {name: as_typed(value) for name, value in options.items()}
    if isinstance(days := options.get("order_days"), list | tuple):
        options["order_days"] = ",".join(map(str, days))
    planning, fitting = Planning.among(options), Fitting.among(options)
    for name in (name for name in _NEED_A_FORECAST if options.get(name) is not None):
        if planning.forecast is False:
            raise InputError(f"{name} is given and forecast is false; it needs a forecast")
        planning = replace(planning, forecast=True)
    if planning.looks_ahead and fitting.fit not in (None, "auto"):
        raise InputError(
            f"fit is {fitting.fit!r}, and a forecast has its own spread; leave one out"
        )
    return Settings(planning, fitting, Reading.among(options))
