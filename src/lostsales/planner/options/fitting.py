"""The options that say which sales describe demand."""

from dataclasses import dataclass
from typing import Any

from lostsales.support import checks
from lostsales.support.option_group import OptionGroup, option


@dataclass(frozen=True)
class Fitting(OptionGroup):
    """Which periods describe demand, and by what family."""

    in_stock: Any = option(
        "FILE",
        "a file laid out like the history, which says whether an item was in stock in each "
        "period, or for what share of it",
    )
    last: Any = option("PERIODS", "use only this many of the latest periods")
    fit: str | None = option(
        ("auto", "poisson", "empirical"),
        "the distribution of steady demand (default auto: Poisson or negative binomial)",
    )
    bulk: str | None = option(
        ("check", "keep"),
        "check (default): a forecast sets an implausibly large sale aside, and flags it; keep: it"
        " counts every sale",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.last is not None:
            object.__setattr__(self, "last", checks.whole("last", self.last, 2))
