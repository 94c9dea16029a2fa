"""Stationary policies, as the exact evaluator and the simulator see them.

A state is (z0, …, z[τ-1]): the stock on hand after the arrival, then the pipeline, oldest first.
With τ = 0 it is the stock on hand before ordering, so arrays of states are max(τ, 1) wide.

A compiled rule is a function `order(state, lead_time, position, review, table)`, where `state`
points to τ whole numbers and `table` to the rule's own floats. It is asked only when an order can
be placed: `review` counts those chances from 0, and starts again with the cycle. Kernels call it
through its address, so they are compiled once for all rules.

A rule with *foresight* also knows the period in which its order arrives. Each call adds that
period's expected loss and stock on hand to the first entries of its table. These have the long-run
means of what happens, and far less noise.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from lostsales.model.lattice import Lattice
from lostsales.support.arrays import Floats, Ints
from lostsales.support.jit import c_function, inlined, lean_kernel

Pointer = Any  # indexed like an array, with no length
FORESEEN_LOST, FORESEEN_ON_HAND, FORESEEN = range(3)  # their places, and how many there are
_WHOLE = types.int64
_SIGNATURE = _WHOLE(types.CPointer(_WHOLE), _WHOLE, _WHOLE, _WHOLE, types.CPointer(types.float64))


class Ordering(NamedTuple):
    """What kernels need to know of a system, in order to place its orders."""

    lead_time: int
    pack: int
    least: int
    review_period: int
    reviews: int

    @classmethod
    def of(cls, system: Lattice) -> Self:
        """Those of `system`."""
        rules = system.rules
        return cls(system.lead_time, rules.pack, rules.least, rules.review_period, system.reviews)


class Foresight(IntEnum):
    """How well a rule knows the period in which its order arrives."""

    NONE = 0
    ROUGH = 1  # well enough to compare rules, but not to give a cost
    EXACT = 2


@dataclass(frozen=True)
class Rule:
    """`orders` maps states of shape (count, width), and each one's review, to orders.

    One state takes `seconds`.
    """

    orders: Callable[[Ints, Ints], Ints]
    seconds: float
    compiled: tuple[int, Floats] | None = None  # the function's address, and its table
    foresight: Foresight = Foresight.NONE


def address_of(order: Callable[..., int]) -> int:
    """Compile a rule's function, or load it from the cache."""
    return int(c_function(order, _SIGNATURE).address)


@intrinsic
def _call(
    _: Any,
    address: Any,
    states: Any,
    at: Any,
    lead_time: Any,
    position: Any,
    review: Any,
    table: Any,
) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        function, _states, start, *wholes, _table = args
        first, numbers = (
            context.make_array(signature.args[k])(context, builder, args[k]).data for k in (1, -1)
        )
        operands = [builder.gep(first, [start]), *wholes, numbers]
        kind = ir.FunctionType(ir.IntType(64), [operand.type for operand in operands])
        return builder.call(builder.inttoptr(function, kind.as_pointer()), operands)

    return _WHOLE(_WHOLE, states, _WHOLE, _WHOLE, _WHOLE, _WHOLE, table), emit


@inlined
def allowed(order: int, pack: int, least: int) -> int:
    """An order, rounded up to one that the order rules allow."""
    if least > 1 and order > 0:
        order = max(order + -order % pack, least)
    return order


@inlined
def call_rule(
    address: int,
    table: Floats,
    ordering: Ordering,
    states: Ints,
    at: int,
    position: int,
    review: int,
) -> int:
    """The order for the state that starts at states[at], rounded up to one that is allowed."""
    order = _call(address, states, at, ordering.lead_time, position, review, table)
    return allowed(order, ordering.pack, ordering.least)


@lean_kernel
def _apply(
    address: int, table: Floats, ordering: Ordering, states: Ints, reviews: Ints, orders: Ints
) -> None:
    for number in range(len(states)):
        state, position = states[number], 0
        for amount in state:
            position += amount
        orders[number] = call_rule(address, table, ordering, state, 0, position, reviews[number])


def _orders(
    order: Callable[..., int], table: Floats, ordering: Ordering, states: Ints, reviews: Ints
) -> Ints:
    orders, states = np.empty(len(states), np.int64), np.ascontiguousarray(states, np.int64)
    _apply(address_of(order), table, ordering, states, np.ascontiguousarray(reviews), orders)
    return orders


def compiled_rule(
    order: Callable[..., int], table: Any, system: Lattice, seconds: float = 0.0
) -> Rule:
    """A rule from its function and the numbers that it reads."""
    table = np.array(table, dtype=float).ravel()
    orders = partial(_orders, order, table, Ordering.of(system))
    return Rule(orders, seconds, (address_of(order), table))
