"""The options of a plan, which the command, the Python call and the config share."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

from lostsales import checks
from lostsales.errors import InputError


def _option(help_text: str, choices: tuple[str, ...] = (), many: bool = False) -> Any:
    return field(default=None, metadata={"help": help_text, "choices": choices, "many": many})


@dataclass(frozen=True)
class _Options:
    def __post_init__(self) -> None:
        for option in fields(self):
            if (value := getattr(self, option.name)) is None:
                continue
            if choices := option.metadata["choices"]:
                value = checks.one_of(f"value of {option.name}", value, choices)
            if option.metadata["many"]:
                value = checks.listed(option.name, value)
            elif isinstance(value, list | tuple):
                raise InputError(f"{option.name} is {checks.shown(value)}; give one value")
            object.__setattr__(self, option.name, value)

    @classmethod
    def names(cls) -> list[str]:
        """The options' names."""
        return [option.name for option in fields(cls)]

    @classmethod
    def among(cls, options: Mapping[str, Any]) -> Self:
        """These options, out of a mapping that holds others too."""
        return cls(**{name: options[name] for name in cls.names() if name in options})


@dataclass(frozen=True)
class Reading(_Options):
    """How to read a history. Whatever is left out is worked out, or asked for."""

    layout: str | None = _option(
        "items in rows, items in columns, or a row for each item and date",
        ("rows", "columns", "long"),
    )
    item_column: list[Any] | None = _option(
        "a column of the item's key; repeat for several", many=True
    )
    date_column: str | None = _option("the column of dates or periods")
    quantity_column: str | None = _option("the column of units sold; 'none' if a row is one unit")
    period: str | None = _option(
        "sum dated sales into periods of this length", ("day", "week", "month")
    )
    date_order: str | None = _option("how to read 01/02/2024", ("day-first", "month-first"))
    decimal: str | None = _option("the decimal mark", ("point", "comma"))
    encoding: str | None = _option("the text encoding, such as cp1250")
    sheet: str | None = _option("the sheet of a workbook")
    blank: str | None = _option(
        "an empty cell is a period to skip (default), or no sale", ("skip", "zero")
    )
    absent: str | None = _option(
        "a date with no row for an item is no sale (default), or a period to skip", ("zero", "skip")
    )


@dataclass(frozen=True)
class Fitting(_Options):
    """Which periods describe demand, and by what family."""

    in_stock: Any = _option("a file like the history that is false where an item could not sell")
    last: Any = _option("fit on this many recent periods only")
    fit: str | None = _option(
        "the demand family (default: Poisson or negative binomial, by dispersion)",
        ("auto", "poisson", "empirical"),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.last is not None:
            object.__setattr__(self, "last", checks.whole("last", self.last, 2))


@dataclass(frozen=True)
class Planning(_Options):
    """Lead times, costs and stock: each a number, a column's name, or NUMBER*COLUMN."""

    lead_time: Any = _option("periods from an order to its arrival")
    penalty: Any = _option("the cost of a lost unit")
    holding: Any = _option("the cost of holding a unit for a period (default 1)")
    fill_rate: Any = _option("in place of a penalty, the share of demand to meet, such as 0.98")
    on_hand: Any = _option("stock on hand now, for today's order")
    on_order: list[Any] | None = _option("stock on its way; repeat to add columns up", many=True)
    items: Any = _option("a second file, with a row for each item, that holds such columns")
    backtest: Any = _option("also fit without the last N periods, and replay them")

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
