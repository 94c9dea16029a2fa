"""Order the fewest batches that lift the position above a reorder point: the (s, nQ) policy."""

from typing import ClassVar

from lostsales.model.checked import CheckedModel
from lostsales.policies.family import Kind
from lostsales.policies.reordering import Reordering
from lostsales.support.pointers import Pointer

# The places in a review's row of the order function's table, and that row's length.
_POINT, _QUANTITY, _ROW = range(3)


def _order(state: Pointer, lead_time: int, position: int, review: int, table: Pointer) -> int:
    short = int(table[_ROW * review + _POINT]) - position
    quantity = int(table[_ROW * review + _QUANTITY])
    return (short // quantity + 1) * quantity if short >= 0 and quantity > 0 else 0


class Batches(Reordering):
    """At a `reorder_point`, order whole batches of a `quantity`.

    A quantity of 0 never orders.
    """

    name = "batches"
    kinds: ClassVar = {"reorder_point": Kind.UNITS, "quantity": Kind.UNITS}
    order, positions = _order, ("reorder_point",)

    @classmethod
    def usual_specs(cls, model: CheckedModel) -> list[str]:
        return super().usual_specs(model) if model.rules.lumps else []

    def start(self, point: int, size: int) -> dict[str, int]:
        return {"reorder_point": point, "quantity": size}
