"""The pointer work that lets one compiled search loop call the kernels of every problem.

A bound kernel is a function `(data, run, genes, a, b, c) -> (cost, violation)` in numba's own calling
convention, so that an exception raised inside it passes up through the loop to Python.
"""

import time
from typing import Any

from llvmlite import ir
from numba import TypingError, types
from numba.core import cgutils
from numba.extending import intrinsic

from .data import build_array

SCORE = types.UniTuple(types.float64, 2)

_WORD = ir.IntType(64)
_VIEWS = {"i": types.int32[::1], "r": types.float64[::1]}


@intrinsic
def call_bound(_: Any, function: Any, data: Any, run: Any, genes: Any, a: Any, b: Any, c: Any) -> Any:
    word = types.int64

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kinds = (run, run, word, word, word, word)
        pointer = context.call_conv.get_function_type(SCORE, kinds).as_pointer()
        values = [builder.inttoptr(arguments[1], _WORD.as_pointer()), *arguments[2:]]
        callee = builder.inttoptr(arguments[0], pointer)
        status, score = context.call_conv.call_function(builder, callee, SCORE, kinds, values)
        with cgutils.if_unlikely(builder, status.is_error):
            context.call_conv.return_status_propagate(builder, status)
        return score

    return SCORE(word, word, run, word, word, word, word), generate


@intrinsic
def call_python(_: Any, identity: Any) -> Any:
    """Call the Python object with this `id`. What it raises, Ctrl-C included, ends the compiled loop."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        python = context.get_python_api(builder)
        lock = python.gil_ensure()
        result = python.call_function_objargs(builder.inttoptr(arguments[0], python.pyobj), [])
        python.decref(result)
        python.gil_release(lock)
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, result)):
            context.call_conv.return_exc(builder)
        return context.get_dummy_value()

    return types.none(types.int64), generate


def clock() -> float:
    """What `read_clock` reads, from Python."""
    return time.clock_gettime(time.CLOCK_MONOTONIC)


@intrinsic
def read_clock(_: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        integer, real = ir.IntType(32), ir.DoubleType()
        moment = cgutils.alloca_once(builder, _WORD, size=2)
        kind = ir.FunctionType(integer, [integer, moment.type])
        function = cgutils.get_or_insert_function(builder.module, kind, "clock_gettime")
        builder.call(function, [integer(time.CLOCK_MONOTONIC), moment])
        whole, nano = (builder.sitofp(builder.load(builder.gep(moment, [_WORD(k)])), real) for k in (0, 1))
        return builder.fadd(whole, builder.fmul(nano, real(1e-9)))

    return types.float64(), generate


@intrinsic
def address_of(_: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ptrtoint(context.make_array(array)(context, builder, arguments[0]).data, _WORD)

    return types.int64(array), generate


@intrinsic(prefer_literal=True)
def view(_: Any, address: Any, size: Any, letter: Any) -> Any:
    """An array at `address`: of 32-bit integers for "i", of reals for "r"."""
    if not isinstance(letter, types.StringLiteral):
        return None
    kind = _VIEWS[letter.literal_value]

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return build_array(context, builder, kind, arguments[0], [arguments[1]])

    return kind(types.int64, types.int64, letter), generate


@intrinsic(prefer_literal=True)
def genotype_at(_: Any, address: Any, parts: Any, letters: Any) -> Any:
    """A genotype as its problem sees it. Row k of `parts` is the byte offset and size of part k.

    `letters` is as in `view`, one for each part, and starts with "(" where the space is a mix.
    """
    if not isinstance(letters, types.StringLiteral):
        return None
    kinds = [_VIEWS[letter] for letter in letters.literal_value.lstrip("(")]
    is_mix = letters.literal_value.startswith("(")
    result = types.BaseTuple.from_types(kinds) if is_mix else kinds[0]

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        table = context.make_array(parts)(context, builder, arguments[1]).data
        cells = [builder.load(builder.gep(table, [_WORD(k)])) for k in range(2 * len(kinds))]
        arrays = [
            build_array(context, builder, kind, builder.add(arguments[0], cells[2 * k]), [cells[2 * k + 1]])
            for k, kind in enumerate(kinds)
        ]
        return context.make_tuple(builder, result, arrays) if is_mix else arrays[0]

    return result(types.int64, parts, letters), generate


@intrinsic
def as_score(_: Any, value: Any) -> Any:
    """A kernel's result as (cost, violation), from a number, a pair or nothing."""
    is_pair = isinstance(value, types.BaseTuple) and len(value) == 2
    if not (is_pair or isinstance(value, types.Number | types.Boolean) or value == types.none):
        raise TypingError(f"it must return a number or a pair of numbers, not {value}")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        parts = _reals(context, builder, value, arguments[0]) + [ir.DoubleType()(0.0)] * 2
        return context.make_tuple(builder, SCORE, parts[:2])

    return SCORE(value), generate


@intrinsic(prefer_literal=True)
def write_values(_: Any, target: Any, value: Any, count: Any) -> Any:
    """Write what `evaluate` returned to `target`: `count` objectives, then the violation or 0."""
    if not isinstance(count, types.IntegerLiteral):
        return None
    parts, wanted = list(value) if isinstance(value, types.BaseTuple) else [value], count.literal_value
    if len(parts) - wanted not in (0, 1) or not all(
        isinstance(p, types.Number | types.Boolean) for p in parts
    ):
        raise TypingError(f"it must return {wanted} objective(s) and optionally a violation, not {value}")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(target)(context, builder, arguments[0])
        numbers = [*_reals(context, builder, value, arguments[1]), ir.DoubleType()(0.0)]
        for index in range(wanted + 1):
            builder.store(numbers[index], builder.gep(array.data, [_WORD(index)]))
        return context.get_dummy_value()

    return types.none(target, value, count), generate


@intrinsic
def copy_array(_: Any, target: Any, source: Any) -> Any:
    """`target[:] = source` with no allocation, for contiguous arrays of one type, which may overlap."""
    if not (target.layout == source.layout == "C" and target.dtype == source.dtype):
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        to, origin = (context.make_array(k)(context, builder, v) for k, v in zip(signature.args, arguments))
        count = builder.select(builder.icmp_signed("<", to.nitems, origin.nitems), to.nitems, origin.nitems)
        cgutils.raw_memmove(builder, to.data, origin.data, count, to.itemsize)
        return context.get_dummy_value()

    return types.none(target, source), generate


def _reals(context: Any, builder: Any, kind: Any, value: Any) -> list[Any]:
    if kind == types.none:
        return []
    is_tuple = isinstance(kind, types.BaseTuple)
    pairs = zip(kind, cgutils.unpack_tuple(builder, value, len(kind))) if is_tuple else [(kind, value)]
    return [context.cast(builder, part, each, types.float64) for each, part in pairs]
