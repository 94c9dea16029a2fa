"""How kernels get an item's window and try orders in it, whichever way it is worked out.

The type of the stock picks the code when a kernel is compiled. So a plan in which nothing expires,
and no lead time varies, never compiles the scenarios.

**Arrays.** Those of a stock are as in `Stock`, which here has no promises left to keep.
"""

from typing import Any, NamedTuple

from lostsales.planner.data.stock import Stock
from lostsales.planner.decide.window.exact import Item, Outcome, Window, exact_outcome, exact_window
from lostsales.planner.decide.window.played import (
    ItemStock,
    PlayedWindow,
    played_outcome,
    played_window,
)
from lostsales.support.arrays import Floats
from lostsales.support.jit import compiled_as, inner_kernel

AnyWindow = Window | PlayedWindow
OUT_OF_REACH = -1.0


class LastingStock(NamedTuple):
    """The part of a `Stock` that matters where nothing expires, and lead times are fixed."""

    on_hand: Floats
    arriving: Floats
    delay: Floats


AnyStock = LastingStock | Stock


def window_of(item: Item, stock: AnyStock, k: int) -> AnyWindow:
    """Work out the window of the k-th item of the stock."""
    raise NotImplementedError


def outcome(window: AnyWindow, order: float) -> Outcome:
    """What is expected of this order."""
    raise NotImplementedError


@compiled_as(window_of)
def _window_of(item: Any, stock: Any, k: Any) -> Any:
    def exact(item: Any, stock: Any, k: Any) -> Window:
        return exact_window(item, stock.on_hand[k], stock.arriving[k], stock.delay[k])

    def played(item: Any, stock: Any, k: Any) -> PlayedWindow:
        on_hand, arriving, delay, _, lots, expiries = stock
        return played_window(
            item, ItemStock(on_hand[k], arriving[k], delay[k], lots[k], expiries[k])
        )

    return exact if stock.instance_class is LastingStock else played


@compiled_as(outcome)
def _outcome(window: Any, order: Any) -> Any:
    work_out = exact_outcome if window.instance_class is Window else played_outcome
    return lambda window, order: work_out(window, order)


@inner_kernel
def order_to_leave(window: AnyWindow, units: float) -> float:
    """The least order after which so many units are expected to be left when the window ends.

    It is `OUT_OF_REACH` if too much of any order expires by then, or comes later.
    """
    too_few, enough = -1.0, max(-((window.spare - units) // 1), 0.0)
    if outcome(window, enough).left < units * (1 - 1e-9):
        enough = 2 * enough + units // 1 + 1
        if outcome(window, enough).left < units:
            return OUT_OF_REACH
    while enough - too_few > 1:
        order = (too_few + enough) // 2
        if outcome(window, order).left >= units - 1e-9:
            enough = order
        else:
            too_few = order
    return enough
