"""A user's method as a C function, which our kernels call by its address.

So the kernels are compiled once for all models, and a model compiles only its own few lines. Those
are kept on disk, by a hash of their code. They read the model's numbers and limits as they run, so
a grid of cases compiles once. The functions are written in LLVM's terms, which takes no typing.

    limit(facts, numbers) -> the largest decision, or -1 if the method failed
    play(facts, numbers, prices, coding, count, codes, costs) -> 0, or 1 if the method failed
    expect(facts, numbers, prices, coding, count, chances, bitmap, later, sums) -> 0

`play` inlines the stage into a loop over `count` values of its last event, from that in `facts`. It
gives each one's cost, and the code of its next state: coding[0], plus coding[1] for each turn of
the loop, plus the entries times the rest of `coding`. With a count of 0, it plays just the `facts`,
puts the next state into them, and all counts into `costs`.

`expect` is the same loop for values that `play` has passed, so it checks nothing. It is where a
solver spends its time. It looks each code up in a `bitmap` as `exact.generic.states` lays that out,
and fills `sums` with the five numbers that MEAN_COST and the names beside it stand for.

**Arrays.** `numbers` has the state's least values, its largest, and then the model's attributes,
each of which is 64 bits, or an array's address and shape. `prices` has an entry for each count.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import typeof, types
from numba.core import cgutils
from numba.core.compiler_lock import global_compiler_lock
from numba.core.errors import TypingError
from numba.np.arrayobj import populate_array

from lostsales.model.own.period import Call, Period, PeriodStage
from lostsales.model.own.source import Reach
from lostsales.model.own.translation import Translator, named_tuple
from lostsales.support.arrays import Ints
from lostsales.support.hashes import digest
from lostsales.support.jit import inlined
from lostsales.support.linking import ENTRY, Standalone
from lostsales.support.standalone import CFunctions, standalone_function

_WHOLE, _FLOAT = ir.IntType(64), ir.DoubleType()
_WHOLES, _FLOATS = _WHOLE.as_pointer(), _FLOAT.as_pointer()
_STATE = types.Array(types.int64, 1, "C")
_PLAIN = ("nnan", "nsz", "contract")
_APPENDS = 4  # so many arrays a little longer than a state have room on the stack
AUTOMATIC = ("orders", "demand")  # the counts that no step gives
_FREE = ("sold", "demand")  # which are priced only to find their means, and never in `expect`
EXPECT = "_expect"  # ends that function's name
# Of the values that were played: the sums of cost and of `later`, each times its chance; those two
# for the last value; and the cost for the one before.
MEAN_COST, MEAN_LATER, LAST_COST, LAST_LATER, PREVIOUS_COST = range(5)


def packed(period: Period, attributes: Mapping[str, Any]) -> Ints:
    """The array `numbers`. It holds addresses, so it is valid only while `attributes` lives."""
    entries = period.entries.values()
    words: list[Any] = [*(values[0] for values in entries), *(values[-1] for values in entries)]
    for value in attributes.values():
        if isinstance(value, np.ndarray):
            words += [value.ctypes.data, *value.shape]
        else:
            words.append(
                np.float64(value).view(np.int64) if _type_of(value) == types.float64 else int(value)
            )
    return np.array(words, np.int64)


def _type_of(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return typeof(value).copy(readonly=True)  # which threads share
    if isinstance(value, bool | np.bool_):
        return types.boolean
    return types.int64 if isinstance(value, int | np.integer) else types.float64


class Compiling(NamedTuple):
    """Compiles the calls of one model, with these attributes and names for its counts."""

    period: Period
    reach: Reach
    attributes: Mapping[str, Any]
    counts: Sequence[str]
    translator: Translator

    def stage(self, stage: PeriodStage) -> CFunctions:
        """Give the functions `play` and `expect`."""
        return self._function(stage.call, stage)

    def limit(self, call: Call) -> CFunctions:
        """Give the function `limit`."""
        return self._function(call, None)

    def _function(self, call: Call, stage: PeriodStage | None) -> CFunctions:
        period, (code, lasts) = self.period, self.reach.fingerprint()
        arguments = [period.places([a]) if isinstance(a, str) else repr(a) for a in call.arguments]
        kinds = [(name, str(_type_of(value))) for name, value in self.attributes.items()]
        around = stage and [
            period.places(stage.decisions),
            period.places(stage.events),
            "demand" in stage.events and period.places(["demand"]),
        ]
        key = digest(
            code,
            self.reach.functions.index(call.function),
            arguments,
            kinds,
            self.counts,
            len(period.entries),
            around,
        )

        def build(name: str) -> Standalone:
            with global_compiler_lock:
                return _Writer(self, call, name).written(stage)

        return standalone_function(key, build, lasts)


class _Writer:
    """Writes the C functions around a call."""

    def __init__(self, model: Compiling, call: Call, name: str) -> None:
        self._model, self._period, self._call, self._name = model, model.period, call, name
        self._width = len(model.period.entries)
        fields = [*map(_type_of, model.attributes.values()), _STATE]
        self._own = types.BaseTuple.from_types(fields, named_tuple([*model.attributes, "room_"]))
        kinds = [types.int64 if isinstance(a, str) else _type_of(a) for a in call.arguments]
        self._compiled = _compiled_for(
            model.translator.compiled(call.function), (self._own, _STATE, *kinds)
        )
        self._context = self._compiled.target_context

    def written(self, stage: PeriodStage | None) -> Standalone:
        """The library that holds the functions."""
        library = Standalone(self._context.codegen(), self._name)
        module = library.create_ir_module(self._name)
        with self._context.push_code_library(library):
            if stage:
                loop = [_FLOATS, _WHOLES, _WHOLE]
                self._write_play(stage, *self._begin(module, "", [*loop, _WHOLES, _FLOATS], 1))
                self._write_expect(
                    stage,
                    *self._begin(module, EXPECT, [*loop, _FLOATS, _WHOLES, _FLOATS, _FLOATS], None)[
                        1:
                    ],
                )
            else:
                self._begin(module, "", [], -1)
                self._write_limit()
        library.add_ir_module(module)
        library.add_linking_library(self._compiled.library)
        return library

    def _begin(
        self, module: Any, ending: str, parameters: list[Any], failure: int | None
    ) -> list[Any]:
        """Start a function that returns `failure` if a check fails. Give all but its `numbers`."""
        kind = ir.FunctionType(_WHOLE, [_WHOLES, _WHOLES, *parameters])
        function = ir.Function(module, kind, ENTRY + self._name + ending)
        function.attributes.add("optsize")  # the loops are too short to gain from vectors
        self._builder, self._failure = ir.IRBuilder(function.append_basic_block()), failure
        facts, numbers, *rest = function.args
        self._facts = self._loaded(facts, len(self._period.facts))
        limits = self._loaded(numbers, 2 * self._width)
        self._limits = list(zip(limits[: self._width], limits[self._width :], strict=True))
        self._attributes = self._unpacked(numbers)
        return [facts, *rest]

    def _at(self, pointer: Any, place: Any) -> Any:
        return self._builder.gep(pointer, [_WHOLE(place) if isinstance(place, int) else place])

    def _loaded(self, pointer: Any, count: int, first: int = 0) -> list[Any]:
        return [self._builder.load(self._at(pointer, first + place)) for place in range(count)]

    def _array(self, kind: Any, data: Any, shape: list[Any]) -> Any:
        builder, array = self._builder, self._context.make_array(kind)(self._context, self._builder)
        size = _WHOLE(self._context.get_abi_sizeof(self._context.get_data_type(kind.dtype)))
        strides = [size]
        for length in shape[:0:-1]:
            strides.insert(0, builder.mul(strides[0], length))
        data = builder.inttoptr(data, array.data.type) if data.type == _WHOLE else data
        populate_array(array, data, shape, strides[: len(shape)], size, meminfo=None)
        return array._getvalue()

    def _unpacked(self, numbers: Any) -> list[Any]:
        values, place = [], 2 * self._width
        for kind in self._own.types[:-1]:
            word, *shape = self._loaded(numbers, 1 + getattr(kind, "ndim", 0), place)
            place += 1 + len(shape)
            if isinstance(kind, types.Array):
                values.append(self._array(kind, word, shape))
            elif kind == types.float64:
                values.append(self._builder.bitcast(word, _FLOAT))
            else:
                values.append(self._cast(word, types.int64, kind))
        return values

    def _cast(self, value: Any, kind: Any, wanted: Any) -> Any:
        if not isinstance(kind, types.Integer | types.Float | types.Boolean):
            raise TypingError(f"it returns {kind} in place of a number")
        return self._context.cast(self._builder, value, kind, wanted)

    def _on_the_stack(self, values: list[Any], length: int) -> Any:
        data = cgutils.alloca_once(self._builder, _WHOLE, length)
        for place, value in enumerate(values):
            self._builder.store(value, self._at(data, place))
        return self._array(_STATE, data, [_WHOLE(length)])

    def _fail_unless(self, is_right: Any) -> None:
        with cgutils.if_unlikely(self._builder, self._builder.not_(is_right)):
            if self._failure is None:
                self._builder.unreachable()
            else:
                self._builder.ret(_WHOLE(self._failure))

    def _called(self, facts: list[Any]) -> Any:
        """Call the method with a fresh copy of the state, which it may change."""
        builder, context, signature = self._builder, self._context, self._compiled.signature
        room = self._on_the_stack([_WHOLE(1)], 1 + _APPENDS * (self._width + _APPENDS))
        own = context.make_tuple(builder, self._own, [*self._attributes, room])
        further = [
            facts[self._period.places([a])[0]]
            if isinstance(a, str)
            else context.get_constant(_type_of(a), a)
            for a in self._call.arguments
        ]
        arguments = [own, self._on_the_stack(facts[: self._width], self._width), *further]
        status, result = context.call_internal_no_propagate(
            builder, self._compiled.fndesc, signature, arguments
        )
        self._fail_unless(status.is_ok)
        return result

    def _write_limit(self) -> None:
        builder, kind = self._builder, self._compiled.signature.return_type
        most = self._cast(self._called(self._facts), kind, types.float64)
        self._fail_unless(builder.fcmp_ordered(">=", most, _FLOAT(0)))
        most = builder.select(builder.fcmp_ordered("<", most, _FLOAT(2**31)), most, _FLOAT(2**31))
        builder.ret(builder.fptosi(most, _WHOLE))

    def _members(self, value: Any, kind: Any) -> list[tuple[Any, Any]]:
        """The values and types in a tuple, or in an array that is as long as a state."""
        if isinstance(kind, types.BaseTuple):
            return list(
                zip(cgutils.unpack_tuple(self._builder, value, len(kind)), kind, strict=True)
            )
        if not (isinstance(kind, types.Array) and kind.ndim == 1):
            raise TypingError(f"it returns {kind} in place of a state")
        builder, context = self._builder, self._context
        array = context.make_array(kind)(context, builder, value)
        self._fail_unless(builder.icmp_signed("==", array.nitems, _WHOLE(self._width)))
        places = (
            cgutils.get_item_pointer(context, builder, kind, array, [_WHOLE(k)])
            for k in range(self._width)
        )
        return [(context.unpack_value(builder, kind.dtype, place), kind.dtype) for place in places]

    def _outcome(self, stage: PeriodStage, facts: list[Any]) -> tuple[list[Any], list[Any], Any]:
        """Play the stage. Return its next state, its counts, and whether those are valid."""
        builder, kind = self._builder, self._compiled.signature.return_type
        if not (
            isinstance(kind, types.BaseTuple) and len(kind) == 2 and hasattr(kind[1], "fields")
        ):
            raise TypingError(f"it returns {kind} in place of a state and its Counts")
        state, counted = self._members(result := self._called(facts), kind)
        if len(members := self._members(*state)) != self._width:
            raise TypingError("it returns a state of the wrong length")
        entries, checks = [self._cast(*member, types.int64) for member in members], []
        for entry, (value, own), (least, most) in zip(entries, members, self._limits, strict=True):
            checks.append(
                builder.icmp_unsigned("<=", builder.sub(entry, least), builder.sub(most, least))
            )
            if isinstance(own, types.Float):
                checks.append(builder.fcmp_ordered("==", builder.sitofp(entry, value.type), value))
        counts = {
            name: self._cast(*member, types.float64)
            for name, member in zip(kind[1].fields, self._members(*counted), strict=True)
        }
        for count in counts.values():
            checks += [
                builder.fcmp_ordered(sign, count, _FLOAT(end))
                for sign, end in ((">=", 0), ("<", np.inf))
            ]
        self._context.nrt.decref(builder, kind, result)
        for place in self._period.places(stage.decisions):
            counts["orders"] = builder.uitofp(
                builder.icmp_signed(">", facts[place], _WHOLE(0)), _FLOAT
            )
        if "demand" in stage.events:
            counts["demand"] = builder.sitofp(facts[self._period.places(["demand"])[0]], _FLOAT)
        is_valid = cgutils.true_bit
        for check in checks:
            is_valid = builder.and_(is_valid, check)
        return entries, [counts.get(name, _FLOAT(0)) for name in self._model.counts], is_valid

    def _write_play(
        self,
        stage: PeriodStage,
        facts: Any,
        prices: Any,
        coding: Any,
        count: Any,
        codes: Any,
        costs: Any,
    ) -> None:
        builder = self._builder
        with builder.if_then(builder.icmp_signed("==", count, _WHOLE(0))):
            entries, counts, is_valid = self._outcome(stage, self._facts)
            self._fail_unless(is_valid)
            for pointer, values in ((facts, entries), (costs, counts)):
                for place, value in enumerate(values):
                    builder.store(value, self._at(pointer, place))
            builder.ret(_WHOLE(0))
        terms = self._loaded(prices, len(self._model.counts)), self._loaded(coding, 2 + self._width)
        all_valid = cgutils.alloca_once_value(builder, cgutils.true_bit)
        with cgutils.for_range(builder, count) as loop:
            code, cost, is_valid = self._priced_outcome(stage, loop.index, *terms)
            builder.store(code, self._at(codes, loop.index))
            builder.store(cost, self._at(costs, loop.index))
            builder.store(builder.and_(builder.load(all_valid), is_valid), all_valid)
        builder.ret(builder.zext(builder.not_(builder.load(all_valid)), _WHOLE))

    def _priced_outcome(
        self, stage: PeriodStage, further: Any, prices: list[Any], coding: list[Any]
    ) -> tuple[Any, Any, Any]:
        """Play the last event's value so much `further` on. Return its code, cost and validity."""
        builder, given, (first, stride, *strides) = self._builder, list(self._facts), coding
        (last,) = self._period.places(stage.events[-1:])
        given[last] = builder.add(given[last], further, flags=["nsw"])
        entries, counts, is_valid = self._outcome(stage, given)
        code, cost = builder.add(first, builder.mul(stride, further)), _FLOAT(0)
        # The first entry changes most often, so it comes last. Its stride is always 1.
        for entry, own in reversed(list(zip(entries, [_WHOLE(1), *strides[1:]], strict=True))):
            code = builder.add(code, builder.mul(entry, own))
        for units, price in reversed(list(zip(counts, prices, strict=True))):
            # These flags drop a count that is always 0. An invalid count is caught above.
            cost = builder.fadd(cost, builder.fmul(units, price, flags=_PLAIN), flags=_PLAIN)
        return code, cost, is_valid

    def _write_expect(
        self,
        stage: PeriodStage,
        prices: Any,
        coding: Any,
        count: Any,
        chances: Any,
        bitmap: Any,
        later: Any,
        sums: Any,
    ) -> None:
        builder, names = self._builder, self._model.counts
        prices = [
            _FLOAT(0) if name in _FREE else price
            for name, price in zip(names, self._loaded(prices, len(names)), strict=True)
        ]
        coding = self._loaded(coding, 2 + self._width)
        kept = [cgutils.alloca_once_value(builder, _FLOAT(0)) for _ in range(5)]
        with cgutils.for_range(builder, count) as loop:
            code, cost, _ = self._priced_outcome(stage, loop.index, prices, coding)
            bits, before = self._loaded(
                self._at(bitmap, builder.shl(builder.lshr(code, _WHOLE(6)), _WHOLE(1))), 2
            )
            below = builder.sub(builder.shl(_WHOLE(1), builder.and_(code, _WHOLE(63))), _WHOLE(1))
            value = builder.load(
                self._at(later, builder.add(before, builder.ctpop(builder.and_(bits, below))))
            )
            chance = builder.load(self._at(chances, loop.index))
            builder.store(builder.load(kept[LAST_COST]), kept[PREVIOUS_COST])
            for term, mean, last in ((cost, MEAN_COST, LAST_COST), (value, MEAN_LATER, LAST_LATER)):
                share = builder.fmul(chance, term, flags=_PLAIN)
                builder.store(
                    builder.fadd(builder.load(kept[mean]), share, flags=_PLAIN), kept[mean]
                )
                builder.store(term, kept[last])
        for place, pointer in enumerate(kept):
            builder.store(builder.load(pointer), self._at(sums, place))
        builder.ret(_WHOLE(0))


def _compiled_for(function: Any, kinds: tuple[Any, ...]) -> Any:
    """numba's result for a function of these types. A state that is a list becomes an array."""
    function.compile(kinds)
    returned = function.overloads[kinds].signature.return_type
    if (
        isinstance(returned, types.BaseTuple)
        and len(returned) == 2
        and isinstance(returned[0], types.List)
    ):

        def with_an_array(*arguments: Any) -> Any:
            state, counts = function(*arguments)
            return np.array(state), counts

        names = ", ".join(f"a{place}" for place in range(len(kinds)))
        scope = {"call": inlined(with_an_array)}
        return _compiled_for(inlined(eval(f"lambda {names}: call({names})", scope)), kinds)
    return function.overloads[kinds]
