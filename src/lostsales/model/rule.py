"""Stationary policies, as the exact evaluator and the simulator see them.

A state is (z0, …, z[τ-1]): the stock on hand after the arrival, then the pipeline, oldest first.
With τ = 0 it is the stock on hand before ordering, so arrays of states are max(τ, 1) wide.

A compiled rule is a function `order(state, lead_time, position, table)`, where `state` points to
τ whole numbers and `table` to the rule's own floats. Kernels call it through its address, so they
are compiled once for all rules.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from lostsales.support.arrays import Floats, Ints
from lostsales.support.jit import c_function, lean_kernel

Pointer = Any  # indexed like an array, with no length
_SIGNATURE = types.int64(
    types.CPointer(types.int64), types.int64, types.int64, types.CPointer(types.float64)
)


@dataclass(frozen=True)
class Rule:
    """`orders` maps states of shape (count, width) to orders; one state takes `seconds`."""

    orders: Callable[[Ints], Ints]
    seconds: float
    compiled: tuple[int, Floats] | None = None  # the function's address, and its table


def address_of(order: Callable[..., int]) -> int:
    """Compile a rule's function, or load it from the cache."""
    return int(c_function(order, _SIGNATURE).address)


@intrinsic
def call_rule(
    _: Any, address: Any, states: Any, at: Any, lead_time: Any, position: Any, table: Any
) -> Any:
    """The order for the state that starts at states[at]."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        start, numbers = (
            context.make_array(signature.args[k])(context, builder, args[k]).data for k in (1, 5)
        )
        operands = [builder.gep(start, [args[2]]), args[3], args[4], numbers]
        kind = ir.FunctionType(ir.IntType(64), [operand.type for operand in operands])
        return builder.call(builder.inttoptr(args[0], kind.as_pointer()), operands)

    whole = types.int64
    return whole(whole, states, whole, whole, whole, table), emit


@lean_kernel
def _apply(address: int, table: Floats, lead_time: int, states: Ints, orders: Ints) -> None:
    for number in range(len(states)):
        position = 0
        for amount in states[number]:
            position += amount
        orders[number] = call_rule(address, states[number], 0, lead_time, position, table)


def compiled_rule(
    order: Callable[..., int], table: Any, lead_time: int, seconds: float = 0.0
) -> Rule:
    """A rule from its function and the numbers that it reads."""
    compiled = (address_of(order), np.array(table, dtype=float).ravel())

    def orders(states: Ints) -> Ints:
        result = np.empty(len(states), np.int64)
        _apply(*compiled, lead_time, np.ascontiguousarray(states, np.int64), result)
        return result

    return Rule(orders, seconds, compiled)
