"""Eight floats at a time, for kernels whose rows are too short for the auto-vectoriser.

These are LLVM's portable vectors: one AVX-512 register, two of AVX2 or four of NEON.
`+`, `-` and `*` work lane by lane. Nothing checks an index, so callers pad their arrays.
An array may hold floats, or 32-bit whole numbers, to which a store rounds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8
_INT = ir.IntType(32)
_FLOATS = ir.VectorType(ir.DoubleType(), WIDTH)
_WHOLES = ir.VectorType(_INT, WIDTH)
_FLAGS = ir.VectorType(ir.IntType(1), WIDTH)


class _Vector(types.Type):
    def __init__(self, name: str) -> None:
        super().__init__(name=name)


lanes, mask = _Vector("lanes"), _Vector("mask")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, _FLOATS if kind == lanes else _FLAGS)


def _splat(builder: Any, scalar: Any) -> Any:
    empty = ir.Constant(ir.VectorType(scalar.type, WIDTH), ir.Undefined)
    first = builder.insert_element(empty, scalar, _INT(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_INT, WIDTH), None))


def _is_whole(signature: Any) -> bool:
    return bool(signature.args[0].dtype == types.int32)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """The address of args[0][args[1]], as a pointer to a vector."""
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    kind = _WHOLES if _is_whole(signature) else _FLOATS
    return builder.bitcast(builder.gep(data, [args[1]]), kind.as_pointer())


def _as_stored(builder: Any, signature: Any, value: Any) -> Any:
    """Convert lanes to the type of the array that they are stored in.

    Adding 1.5·2⁵² leaves the nearest whole number in a float's low bits.
    """
    if not _is_whole(signature):
        return value
    shifted = builder.fadd(value, ir.Constant(_FLOATS, [1.5 * 2**52] * WIDTH))
    return builder.trunc(builder.bitcast(shifted, ir.VectorType(ir.IntType(64), WIDTH)), _WHOLES)


def _call(builder: Any, name: str, returns: Any, args: list[Any], *flags: str) -> Any:
    kind = ir.FunctionType(returns, [arg.type for arg in args])
    return builder.call(
        cgutils.get_or_insert_function(builder.module, kind, name), args, fastmath=flags
    )


@intrinsic
def repeat(_: Any, value: Any) -> Any:
    """`value` in every lane."""
    return lanes(types.float64), lambda _c, builder, _s, args: _splat(builder, args[0])


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """array[start : start + WIDTH]"""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        loaded = builder.load(_address(context, builder, signature, args), align=4)
        return builder.sitofp(loaded, _FLOATS) if _is_whole(signature) else loaded

    return lanes(array, types.int64), emit


@intrinsic
def store(_: Any, array: Any, start: Any, value: Any) -> Any:
    """array[start : start + WIDTH] = value"""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        stored = _as_stored(builder, signature, args[2])
        builder.store(stored, _address(context, builder, signature, args), align=4)

    return types.void(array, types.int64, lanes), emit


@intrinsic
def store_where(_: Any, array: Any, start: Any, value: Any, chosen: Any) -> Any:
    """Store the chosen lanes, and leave the others' memory to whichever thread owns it."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        stored, kind = (
            _as_stored(builder, signature, args[2]),
            "i32" if _is_whole(signature) else "f64",
        )
        operands = [stored, _address(context, builder, signature, args), _INT(4), args[3]]
        _call(builder, f"llvm.masked.store.v{WIDTH}{kind}.p0", ir.VoidType(), operands)

    return types.void(array, types.int64, lanes, mask), emit


@intrinsic
def first(_: Any, value: Any) -> Any:
    """Lane 0."""
    return types.float64(lanes), lambda _c, builder, _s, args: builder.extract_element(
        args[0], _INT(0)
    )


@intrinsic
def prefetch(_: Any, array: Any, start: Any) -> Any:
    """Start to bring array[start] into the cache. Any index is safe."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        operands = [_address(context, builder, signature, args), _INT(0), _INT(3), _INT(1)]
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), operands)

    return types.void(array, types.int64), emit


@intrinsic
def up_to(_: Any, last: Any) -> Any:
    """Choose the lanes numbered 0 to `last`, which may lie outside the vector."""

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        number = ir.Constant(ir.VectorType(ir.IntType(64), WIDTH), list(range(WIDTH)))
        return builder.icmp_signed("<=", number, _splat(builder, args[0]))

    return mask(types.int64), emit


@intrinsic
def where(_: Any, chosen: Any, value: Any, otherwise: Any) -> Any:
    """`value` in the chosen lanes, `otherwise` in the rest."""
    return lanes(mask, lanes, lanes), lambda _c, builder, _s, args: builder.select(*args)


def _reduction(name: str) -> Any:
    @intrinsic
    def apply(_: Any, value: Any) -> Any:
        function = f"llvm.vector.reduce.{name}.v{WIDTH}f64"
        return types.float64(lanes), lambda _c, builder, _s, args: _call(
            builder, function, ir.DoubleType(), args
        )

    return apply


least, greatest = _reduction("fmin"), _reduction("fmax")


@intrinsic
def added_up(_: Any, value: Any) -> Any:
    """The sum of the lanes, from the first to the last."""
    function, zero = f"llvm.vector.reduce.fadd.v{WIDTH}f64", ir.DoubleType()(0)
    return types.float64(lanes), lambda _c, builder, _s, args: _call(
        builder, function, ir.DoubleType(), [zero, *args]
    )


@intrinsic
def root(_: Any, value: Any) -> Any:
    """The square root of each lane."""
    function = f"llvm.sqrt.v{WIDTH}f64"
    return lanes(lanes), lambda _c, builder, _s, args: _call(builder, function, _FLOATS, args)


def _binary(emit: Callable[[Any, Any, Any], Any]) -> Any:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        return lanes(lanes, lanes), lambda _c, builder, _s, args: emit(builder, *args)

    return apply


def _extreme(name: str) -> Any:
    # A comparison and a choice would do, but LLVM turns those into masked stores, which are slow.
    function = f"llvm.{name}.v{WIDTH}f64"
    return _binary(lambda builder, a, b: _call(builder, function, _FLOATS, [a, b], "nnan", "nsz"))


minimum, maximum = _extreme("minnum"), _extreme("maxnum")


def _define(symbol: Any, instruction: str) -> None:
    @type_callable(symbol)
    def _(_context: Any) -> Any:
        return lambda left, right: lanes if left == right == lanes else None

    @lower_builtin(symbol, _Vector, _Vector)
    def _(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return getattr(builder, instruction)(*args, flags=["contract"])


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
