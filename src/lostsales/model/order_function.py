"""A stationary policy as the simulator and the exact chain see it: from states to orders.

A compiled one is `order(state, lead_time, position, review, table)`, where `state` points to the
state's whole numbers and `table` to the policy's own floats. It is asked only when an order can be
placed: `review` counts those chances from 0, and starts again with the cycle. Kernels call it
through its address, so they are compiled once for all policies.

A policy with *foresight* also knows the period in which its order arrives. Each call adds that
period's expected loss and stock on hand to the first entries of its table. These have the long-run
means of what happens, and far less noise.

**Arrays.** `states` is count × the model's width. `reviews` and `orders` have an entry for each of
its rows. A `table` is flat, and each policy lays out its own.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
from numba import types

from lostsales.model.checked import CheckedModel
from lostsales.model.compiled import largest_order, position_of
from lostsales.support.arrays import Floats, Ints
from lostsales.support.jit import c_function, compiled_as, inlined, lean_kernel
from lostsales.support.pointers import call_at, row

FORESEEN_LOST, FORESEEN_ON_HAND, FORESEEN = range(3)  # their places, and how many there are
_NO_RULES = (1, 1, 1, 1)
_WHOLE = types.int64
_SIGNATURE = _WHOLE(types.CPointer(_WHOLE), _WHOLE, _WHOLE, _WHOLE, types.CPointer(types.float64))


class CompiledOrdering(NamedTuple):
    """What a kernel needs to place a compiled policy's orders.

    The address is valid in this process alone, so nothing that can be pickled may keep one.
    """

    address: int
    table: Floats
    lead_time: int
    rules: tuple[int, int, int, int] | None  # as `rules_of` gives them

    @classmethod
    def of(cls, order: Callable[..., int], table: Floats, model: CheckedModel) -> Self:
        """Compile the policy's function, or load it from the cache."""
        address = int(c_function(order, _SIGNATURE).address)
        rules = (model.rules.pack, model.rules.least, model.rules.review_period, model.reviews)
        return cls(address, table, model.lead_time, None if rules == _NO_RULES else rules)


def rules_of(ordering: CompiledOrdering) -> tuple[int, int, int, int]:
    """The pack, the least order, the review period, and the reviews in a cycle."""
    return ordering.rules or _NO_RULES


@compiled_as(rules_of)
def _rules_of(ordering: Any) -> Any:
    """Give kernels their code for `rules_of`.

    Constants let the compiler make a loop for the plain model with no trace of order rules.
    """
    if types.none in ordering:
        return lambda ordering: _NO_RULES
    return lambda ordering: ordering.rules


class Foresight(IntEnum):
    """How well a policy knows the period in which its order arrives."""

    NONE = 0
    ROUGH = 1  # well enough to compare policies, but not to give a cost
    EXACT = 2


@dataclass(frozen=True)
class OrderFunction:
    """A policy, in the form that the simulator and the exact chain use.

    Attributes:
        orders: Takes states of shape (count, width) and each one's review, and returns orders.
        seconds: The nominal work for one state.
        compiled: The function to compile and its table, or None for a policy in Python.
        foresight: How well it knows the period in which its order arrives.
    """

    orders: Callable[[Ints, Ints], Ints]
    seconds: float
    compiled: tuple[Callable[..., int], Floats] | None = None  # the function, and its table
    foresight: Foresight = Foresight.NONE


@inlined
def allowed(order: int, pack: int, least: int) -> int:
    """An order, rounded up to one that the order rules allow."""
    if least > 1 and order > 0:
        order = max(order + -order % pack, least)
    return order


@inlined
def order_in(
    dynamics: Any, ordering: CompiledOrdering, state: Ints, position: int, review: int
) -> int:
    """The policy's order, made one that is allowed as in `CheckedModel.allowed_orders`."""
    asked = (state, ordering.lead_time, position, review, ordering.table)
    pack, least, _, _ = rules_of(ordering)
    order = allowed(call_at(ordering.address, asked), pack, least)
    largest = largest_order(dynamics, state)
    if order > largest:
        order = largest - largest % pack if largest >= least else 0
    return order


@lean_kernel
def _apply(
    dynamics: Any, ordering: CompiledOrdering, states: Ints, reviews: Ints, orders: Ints
) -> None:
    for number in range(len(orders)):
        state = row(states, number)
        position = position_of(dynamics, state)
        orders[number] = order_in(dynamics, ordering, state, position, reviews[number])


def _orders(
    order: Callable[..., int], table: Floats, model: CheckedModel, states: Ints, reviews: Ints
) -> Ints:
    orders, states = np.empty(len(states), np.int64), np.ascontiguousarray(states, np.int64)
    _apply(
        model.dynamics, CompiledOrdering.of(order, table, model), states, np.array(reviews), orders
    )
    return orders if model.sells_from_stock else model.allowed_orders(states, orders)


def compiled_function(
    order: Callable[..., int], table: Any, model: CheckedModel, seconds: float = 0.0
) -> OrderFunction:
    """Make an `OrderFunction` from a function to compile and the numbers that it reads."""
    table = np.array(table, dtype=float).ravel()
    return OrderFunction(partial(_orders, order, table, model), seconds, (order, table))
