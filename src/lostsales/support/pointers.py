"""What kernels need and numba lacks: views that cost nothing, and calls by address."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, type_callable
from numba.np.arrayobj import populate_array

Pointer = Any  # indexed like an array, with no length


def _part(context: Any, builder: Any, kind: Any, whole: Any, start: Any, length: Any) -> Any:
    """The code for a flat array of this `kind` that lies within `whole`."""
    part, size = context.make_array(kind)(context, builder), whole.itemsize
    data = builder.gep(whole.data, [start])
    populate_array(part, data, shape=[length], strides=[size], itemsize=size, meminfo=None)
    return part._getvalue()


@intrinsic
def view(_: Any, array: Any, start: Any, length: Any) -> Any:
    """array.flat[start : start + length] of a contiguous array. It checks and owns nothing."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        whole = context.make_array(array)(context, builder, args[0])
        return _part(context, builder, signature.return_type, whole, args[1], args[2])

    return types.Array(array.dtype, 1, "C")(array, types.int64, types.int64), emit


@intrinsic
def row(_: Any, table: Any, number: Any) -> Any:
    """table[number] of a contiguous table, in the same way."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        whole = context.make_array(table)(context, builder, args[0])
        width = builder.extract_value(whole.shape, 1)
        start = builder.mul(args[1], width)
        return _part(context, builder, signature.return_type, whole, start, width)

    return types.Array(table.dtype, 1, "C")(table, types.int64), emit


def compile_as_a_slide(function: Callable[..., Any]) -> None:
    """In kernels, let function(array, last) put `last` after the array, and view it one further."""
    type_callable(function)(lambda context: lambda array, last: array)

    @lower_builtin(function, types.Array, types.int64)
    def _(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        whole = context.make_array(signature.return_type)(context, builder, args[0])
        builder.store(args[1], builder.gep(whole.data, [whole.nitems]))
        one = ir.IntType(64)(1)
        return _part(context, builder, signature.return_type, whole, one, whole.nitems)


@intrinsic
def call_at(_: Any, address: Any, arguments: Any) -> Any:
    """Call the C function at `address`, which returns a whole number. Arrays go as pointers."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        operands = []
        for place, kind in enumerate(arguments):
            value = builder.extract_value(args[1], place)
            is_array = isinstance(kind, types.Array)
            operands.append(
                context.make_array(kind)(context, builder, value).data if is_array else value
            )
        function = ir.FunctionType(ir.IntType(64), [operand.type for operand in operands])
        return builder.call(builder.inttoptr(args[0], function.as_pointer()), operands)

    return types.int64(types.int64, arguments), emit


@intrinsic
def atomic(_: Any, operation: Any, array: Any, place: Any, value: Any) -> Any:
    """Apply "add" or "or" to an entry of whole numbers that threads share. Return its old value."""
    if not isinstance(operation, types.StringLiteral):
        return None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        entry = builder.gep(context.make_array(array)(context, builder, args[1]).data, [args[2]])
        return builder.atomic_rmw(operation.literal_value, entry, args[3], "monotonic")

    return array.dtype(operation, array, types.int64, array.dtype), emit


@intrinsic
def bit_count(_: Any, word: Any) -> Any:
    """How many bits of a 64-bit number are set."""
    return types.int64(word), lambda context, builder, signature, args: builder.ctpop(args[0])
