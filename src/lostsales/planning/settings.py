"""The options of a plan, which the command, the Python call and the config share."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from lostsales.history.options import Reading
from lostsales.support import checks
from lostsales.support.errors import InputError
from lostsales.support.option_group import OptionGroup, option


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

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.last is not None:
            object.__setattr__(self, "last", checks.whole("last", self.last, 2))


@dataclass(frozen=True)
class Planning(OptionGroup):
    """Lead times, costs and stock: each a number, a column's name, or NUMBER*COLUMN."""

    lead_time: Any = option("periods from an order to its arrival")
    penalty: Any = option("the cost of a lost unit")
    holding: Any = option("the cost of holding a unit for a period (default 1)")
    fill_rate: Any = option("in place of a penalty, the share of demand to meet, such as 0.98")
    on_hand: Any = option("stock on hand now, for today's order")
    on_order: list[Any] | None = option("stock on its way; repeat to add columns up", many=True)
    items: Any = option("a second file, with a row for each item, that holds such columns")
    stopped: str | None = option(
        "an item that has implausibly stopped selling gets no order (default), or one as usual",
        ("skip", "order"),
    )
    backtest: Any = option("also fit without the last N periods, and replay them")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.penalty is not None and self.fill_rate is not None:
            raise InputError("both a penalty and a fill rate are given; keep one")
        if self.backtest is not None:
            object.__setattr__(self, "backtest", checks.whole("backtest", self.backtest, 1))


GROUPS = (Planning, Fitting, Reading)


def read_settings(options: Mapping[str, Any]) -> tuple[Planning, Fitting, Reading]:
    """Check a plan's options."""
    checks.known_keys("option", options, [name for group in GROUPS for name in group.names()])
    return Planning.among(options), Fitting.among(options), Reading.among(options)
