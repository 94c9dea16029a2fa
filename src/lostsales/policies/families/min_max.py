"""Once the position is at most a reorder point, order up to a level: the (s, S) policy."""

from typing import ClassVar

from lostsales.model.checked import CheckedModel
from lostsales.policies.family import Kind
from lostsales.policies.reordering import Reordering
from lostsales.support.pointers import Pointer

_POINT, _LEVEL, _CAP = range(3)  # places in a review's row of the order function's table


def _order(state: Pointer, lead_time: int, position: int, review: int, table: Pointer) -> int:
    row = (_LEVEL + 1) * review
    return max(int(table[row + _LEVEL]) - position, 0) if position <= table[row + _POINT] else 0


def _capped(state: Pointer, lead_time: int, position: int, review: int, table: Pointer) -> int:
    row = (_CAP + 1) * review
    if position > table[row + _POINT]:
        return 0
    return min(max(int(table[row + _LEVEL]) - position, 0), int(table[row + _CAP]))


class MinMax(Reordering):
    """At a `reorder_point`, order up to a `level`.

    In the plain model it is no better than an order-up-to level.
    """

    name = "min_max"
    kinds: ClassVar = {"reorder_point": Kind.UNITS, "level": Kind.UNITS}
    order, positions = _order, ("reorder_point", "level")

    @classmethod
    def usual_specs(cls, model: CheckedModel) -> list[str]:
        return super().usual_specs(model) if model.rules.lumps else []

    def start(self, point: int, size: int) -> dict[str, int]:
        # The position falls some way below the point, and the order is then rounded up.
        rules = self.model.rules
        beyond = rules.review_period * self.model.demand.mean / 2 + rules.pack - 1
        return {"reorder_point": point, "level": point + max(round(size - beyond), 1)}


class CappedMinMax(MinMax):
    """At a `reorder_point`, order up to a `level`, but at most a `cap`.

    It is the policy of Bijvank, Bhulai and Huh (2015).
    """

    name = "capped_min_max"
    kinds: ClassVar = {**MinMax.kinds, "cap": Kind.UNITS}
    order = _capped

    def start(self, point: int, size: int) -> dict[str, int]:
        return super().start(point, size) | {"cap": self.roomy_cap(size)}
