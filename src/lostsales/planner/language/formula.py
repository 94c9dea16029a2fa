"""Arithmetic on columns, such as `price-cost` or `25%*cost/year`. It is never run as code.

    sum     = product, with + or - between
    product = value, with * or / between
    value   = -value | (sum) | column | "column" | number | number% | number unit | unit

A unit of time is its length in periods. Values are numbers, or arrays with one for each item.
"""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from lostsales.planner.language.durations import unit_named
from lostsales.support import checks
from lostsales.support.errors import InputError

_MOST_CHARACTERS = 200
_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
_ENDS = r"(?=\s*([-+*/)]|$))"
_NUMBER = re.compile(rf"((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(%|[^\W\d]+)?{_ENDS}")
_QUOTED = re.compile(r"""(["'])(.+?)\1""")
_BARE_NAME = re.compile(r"[^-+*/()]+")


class Formula:
    """One text, and how to look up its columns and its units of time.

    `column` is also told whether the column multiplies or divides an earlier one.

    Attributes:
        has_unit: Whether a unit of time was used.
    """

    def __init__(
        self,
        text: str,
        names: list[str],
        column: Callable[[str, bool], Any],
        periods_in: Callable[[str], float],
    ) -> None:
        if len(text) > _MOST_CHARACTERS:
            raise InputError(f"it has {len(text)} characters; give at most {_MOST_CHARACTERS}")
        self._rest, self._look_up, self._periods_in = text.strip(), column, periods_in
        self._is_factor = False
        # Longest first, since a name may hold signs and brackets, as "In transit W+1" does.
        self._names = sorted(filter(None, names), key=len, reverse=True)
        self.has_unit = False

    def value(self) -> Any:
        """What it comes to. A division by 0 is infinite, and a blank cell makes NaN."""
        with np.errstate(all="ignore"):
            value = self._sum()
        if self._rest:
            raise self._unexpected("+, -, * or /")
        return value

    def _sum(self) -> Any:
        value = self._product()
        while sign := self._take_sign("+-"):
            value = _OPERATORS[sign](value, self._product())
        return value

    def _product(self) -> Any:
        value, outer = self._value(), self._is_factor
        while sign := self._take_sign("*/"):
            self._is_factor = outer or np.ndim(value) > 0
            value = _OPERATORS[sign](value, self._value(divides=sign == "/"))
        self._is_factor = outer
        return value

    def _column(self, name: str) -> Any:
        return self._look_up(name, self._is_factor)

    def _value(self, divides: bool = False) -> Any:
        bare = _BARE_NAME.match(self._rest)
        unit = unit_named(bare[0].strip()) if bare else None
        # In `cost/year` the year is meant, even if a column has that name.
        if bare and unit and divides and len(bare[0].strip()) > 1:
            return self._length(self._take(bare.end()).strip())
        number = _NUMBER.match(self._rest)
        if number and (number[2] in (None, "%") or unit_named(number[2])):
            self._take(number.end())
            if number[2] == "%":
                return float(number[1]) / 100
            return float(number[1]) * (self._length(number[2]) if number[2] else 1)
        for name in self._names:
            if re.match(re.escape(name) + _ENDS, self._rest, re.IGNORECASE):
                return self._column(self._take(len(name)))
        if self._take_sign("-"):
            return -self._value()
        if self._take_sign("("):
            value = self._sum()
            if not self._take_sign(")"):
                raise self._unexpected("a closing bracket")
            return value
        if quoted := _QUOTED.match(self._rest):
            return self._column(self._take(quoted.end())[1:-1])
        if not bare:
            raise self._unexpected("a number or a column")
        name = self._take(bare.end()).strip()
        return self._length(name) if unit else self._column(name)

    def _length(self, word: str) -> float:
        unit, self.has_unit = str(unit_named(word)), True
        return 1 if unit == "period" else self._periods_in(unit)

    def _take(self, count: int) -> str:
        taken, self._rest = self._rest[:count], self._rest[count:].lstrip()
        return taken

    def _take_sign(self, signs: str) -> str:
        return self._take(1) if self._rest[:1] in list(signs) else ""

    def _unexpected(self, wanted: str) -> InputError:
        place = f"at {checks.shown(self._rest)}" if self._rest else "at its end"
        return InputError(f"it needs {wanted} {place}; write it like 0.25*(price-cost)/year")
