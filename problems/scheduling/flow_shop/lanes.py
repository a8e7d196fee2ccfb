"""Vectors of 64 bytes of unsigned integers, for kernels. LLVM maps them onto whatever the processor has.

Left to itself, it does not vectorise loops as short as these well.
"""

from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

BYTES = 64


class Lanes(types.Type):
    def __init__(self, bits: int) -> None:
        self.bits = bits
        super().__init__(f"Lanes{bits}")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.IntType(kind.bits), 8 * BYTES // kind.bits))


def _row_pointer(context: Any, builder: Any, kind: Any, value: Any, row: Any) -> Any:
    array = context.make_array(kind)(context, builder, value)
    if config.BOUNDSCHECK:
        cgutils.do_boundscheck(context, builder, row, builder.extract_value(array.shape, 0))
    vector = context.get_value_type(Lanes(kind.dtype.bitwidth))
    return builder.gep(builder.bitcast(array.data, vector.as_pointer()), [row])


@intrinsic
def aligned(_: Any, array: Any) -> Any:
    """A scratch array with one row less, shifted so that no row straddles two cache lines."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        given, word = context.make_array(array)(context, builder, arguments[0]), ir.IntType(64)
        address = builder.and_(builder.add(builder.ptrtoint(given.data, word), word(BYTES - 1)), word(-BYTES))
        rows, width = cgutils.unpack_tuple(builder, given.shape)
        view, start = context.make_array(array)(context, builder), builder.inttoptr(address, given.data.type)
        shape = [builder.sub(rows, word(1)), width]
        context.populate_array(
            view, data=start, shape=shape, strides=given.strides, itemsize=given.itemsize, meminfo=None
        )
        return view._getvalue()

    return array(array), generate


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """A row of an array whose rows have `BYTES` bytes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_row_pointer(context, builder, array, *arguments), align=1)

    return Lanes(array.dtype.bitwidth)(array, types.int64), generate


@intrinsic
def store(_: Any, array: Any, row: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _row_pointer(context, builder, array, *arguments[:2]), align=1)
        return context.get_dummy_value()

    return types.none(array, types.int64, Lanes(array.dtype.bitwidth)), generate


@intrinsic
def spread(_: Any, like: Any, number: Any) -> Any:
    """A number in every lane of a vector of the same type as `like`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, index = arguments[0].type, ir.IntType(32)
        first = builder.insert_element(vector(None), builder.trunc(arguments[1], vector.element), index(0))
        return builder.shuffle_vector(first, first, ir.VectorType(index, vector.count)(None))

    return like(like, types.int64), generate


@intrinsic
def add(_: Any, first: Any, second: Any) -> Any:
    return first(first, first), lambda context, builder, signature, arguments: builder.add(*arguments)


@intrinsic
def maximum(_: Any, first: Any, second: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.icmp_unsigned(">", *arguments), *arguments)

    return first(first, first), generate


@intrinsic
def where_less(_: Any, left: Any, right: Any, chosen: Any, otherwise: Any) -> Any:
    """In each lane, `chosen if left < right else otherwise`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.icmp_unsigned("<", *arguments[:2]), *arguments[2:])

    return left(left, left, left, left), generate
