"""Between a user's quantities and a model's whole units, which differ for continuous demand."""

import math
from typing import Any

from lostsales.model.classic import is_plain
from lostsales.support import checks
from lostsales.support.errors import InputError


class Units:
    """Converts between a user's units and the whole units of a system's `model`.

    They differ only for continuous demand, which the model counts in multiples of `step`.
    """

    model: Any
    step: float | None

    @property
    def is_plain(self) -> bool:
        """Whether it is the paper's model: steady demand, a fixed lead time and no keyword."""
        return is_plain(self.model)

    @property
    def unit(self) -> float:
        """One unit of the model, in the user's units."""
        return self.step or 1

    def from_units(self, count: float) -> float:
        """A count of the model's units as a quantity, without binary noise such as 3 × 0.1."""
        return float(f"{count * self.step:.14g}") if self.step else count

    def to_units(self, name: str, quantity: Any) -> int:
        """A quantity as a count of the model's units."""
        if self.step is None:
            return checks.whole(name, quantity)
        count = checks.number(name, quantity) / self.step
        if not is_whole(count):
            raise InputError(
                f"{name} is {quantity}; give a multiple of the step {self.step:g}, or another step"
            )
        return round(count)


def round_step(most: float) -> float:
    """The largest step up to `most` that is 1, 2 or 5 times a power of ten."""
    power = math.floor(math.log10(most))
    return max(step for digit in (1, 2, 5) if (step := float(f"{digit}e{power}")) <= most * 1.001)


def is_whole(count: float) -> bool:
    """Whether a count of steps is whole, but for binary noise."""
    return abs(count - round(count)) <= 1e-9 * max(count, 1)
