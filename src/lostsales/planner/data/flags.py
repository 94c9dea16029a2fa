"""What a stage has to say about an item. Only `report/wording.py` puts it into words."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from lostsales.support.arrays import Mask


class Flag(NamedTuple):
    """A doubt, a reason or a finding, by its `code`.

    Amounts among its `values` are in the item's grains. Periods are counted from today: -1 is the
    last one of the history in which the shop was open, and 0 is the coming one.
    """

    item: int
    code: str
    values: Mapping[str, Any] = {}


def flagged(items: Mask, code: str, **values: Any) -> list[Flag]:
    """Flag each of these items. Each of `values` has an entry for every item."""
    return [
        Flag(item, code, {name: by_item[item] for name, by_item in values.items()})
        for item in np.flatnonzero(items).tolist()
    ]


def faults(code: str, messages: Mapping[int, str]) -> list[Flag]:
    """Flag the items that met bad input, each with the message of its error."""
    return [Flag(item, code, {"error": message}) for item, message in messages.items()]
