"""The options of a plan, which the command, the Python call and the config share."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from lostsales.model.order_rules import MEANINGS
from lostsales.planner.history.options import Reading
from lostsales.planner.language.durations import as_typed
from lostsales.support import checks
from lostsales.support.errors import InputError
from lostsales.support.option_group import OptionGroup, option, switch

_NEEDS = {
    **dict.fromkeys(("open_quantity", "open_due", "open_where"), "open_orders"),
    **dict.fromkeys(("supplier_minimum", "budget"), "unit_cost"),
    **dict.fromkeys(("ordered_on", "received_on"), "receipts"),
}


@dataclass(frozen=True)
class Fitting(OptionGroup):
    """Which periods describe demand, and by what family."""

    in_stock: Any = option(
        "a file like the history, of whether or for what share of a period an item could sell"
    )
    last: Any = option("fit on this many recent periods only")
    fit: str | None = option(
        "the demand family (default: Poisson or negative binomial, by dispersion)",
        ("auto", "poisson", "empirical"),
    )
    bulk: str | None = option(
        "a forecast sets an implausibly large sale aside and flags it (default), or keeps it",
        ("check", "keep"),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.last is not None:
            object.__setattr__(self, "last", checks.whole("last", self.last, 2))


@dataclass(frozen=True)
class Planning(OptionGroup):
    """Lead times, costs and stock: each a number, a column's name, or arithmetic on them."""

    forecast: Any = switch("plan for the demand ahead, with its season and recent level")
    forecast_file: Any = option(
        "forecasts of your own, laid out like a history; implies --forecast"
    )
    lead_time: Any = option("from an order to its arrival, in periods or such as 10d or 2w")
    lead_time_sd: Any = option("how much it varies: its standard deviation, such as 3d")
    receipts: Any = option("a file of past order lines, from whose dates lead times are learnt")
    ordered_on: Any = option("its column of the days on which they were ordered")
    received_on: Any = option("its column of the days on which they were received")
    penalty: Any = option("the cost of a lost unit, such as price-cost")
    holding: Any = option("the cost of holding a unit a period, such as 0.25*cost/year (default 1)")
    fill_rate: Any = option("in place of a penalty, the share of demand to meet, such as 0.98")
    order_cost: Any = option(MEANINGS["order_cost"])
    pack: Any = option(MEANINGS["pack"])
    minimum_order: Any = option(MEANINGS["minimum_order"])
    review_period: Any = option(MEANINGS["review_period"] + "; today is one")
    shelf_life: Any = option("how long a unit can be sold from its arrival, such as 10d")
    waste: Any = option("the cost of a unit that expires, such as its unit cost (default 0)")
    freshest: Any = option("the share of buyers who take the freshest stock (default 0)")
    on_hand: Any = option("stock on hand now, for today's order")
    expiry: Any = option("the column of the last day on which a row's stock can be sold")
    on_order: list[Any] | None = option("stock on its way; repeat to add columns up", many=True)
    arriving: list[Any] | None = option(
        "in its place, what is on the shelf for the coming period; repeat for each later one",
        many=True,
    )
    items: list[Any] | None = option(
        "a further file that holds such columns, such as a stock export; repeat for several",
        many=True,
    )
    open_orders: Any = option(
        "a file with a row for each order line: what is outstanding, and when"
    )
    open_quantity: Any = option("its column of what is outstanding, or such as Ordered-Received")
    open_due: Any = option("its column of due dates, or 'none'")
    open_where: list[Any] | None = option(
        "count only its lines with COLUMN=VALUE; repeat for more", many=True
    )
    committed: Any = option("units already promised, which are served first")
    minimum_stock: Any = option("the least to expect on the shelf when the next order arrives")
    maximum_stock: Any = option("the most to expect on the shelf when this order arrives")
    supplier: Any = option("the column that names each item's supplier")
    unit_cost: Any = option("what a unit costs to buy, for the order's value")
    supplier_minimum: Any = option("the least value of an order that a supplier accepts")
    budget: Any = option("the most to spend today")
    stopped: str | None = option(
        "an item that has implausibly stopped selling gets no order (default), or one as usual",
        ("skip", "order"),
    )
    backtest: Any = option("also replay the last N periods, knowing only what came before")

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
                raise InputError(f"{name} needs --{needed.replace('_', '-')}; give that too")
        for name in ("waste", "freshest"):
            if getattr(self, name) is not None and self.shelf_life is self.expiry is None:
                raise InputError(f"{name} needs --shelf-life or --expiry; give one of those too")
        if self.budget is not None:
            object.__setattr__(self, "budget", checks.number("budget", self.budget))
        if self.forecast is not None:
            object.__setattr__(self, "forecast", checks.flag("forecast", self.forecast))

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


FILES = ("in_stock", "items", "forecast_file", "open_orders", "receipts")  # options that name any
OUTPUTS = ("output", "order_files")
OF_FORECASTS = ("bulk", "promotion")  # which a steady demand has no use for
GROUPS = (Planning, Fitting, Reading)


def files_named(options: Mapping[str, Any]) -> list[tuple[str, Any]]:
    """Each file among a plan's options, with the option's name."""
    given = [(name, options[name]) for name in ("history", *FILES) if options.get(name) is not None]
    return [
        (name, file)
        for name, files in given
        for file in (files if isinstance(files, list | tuple) else [files])
    ]


def read_settings(options: Mapping[str, Any]) -> tuple[Planning, Fitting, Reading]:
    """Check a plan's options."""
    checks.known_keys("option", options, [name for group in GROUPS for name in group.names()])
    options = {name: as_typed(value) for name, value in options.items()}
    planning, fitting = Planning.among(options), Fitting.among(options)
    if options.get("promotion") is not None:
        if planning.forecast is False:
            raise InputError("promotion is given and forecast is false; promotions need a forecast")
        planning = replace(planning, forecast=True)
    if planning.looks_ahead and fitting.fit not in (None, "auto"):
        raise InputError(
            f"fit is {fitting.fit!r}, and a forecast has its own spread; leave one out"
        )
    return planning, fitting, Reading.among(options)
