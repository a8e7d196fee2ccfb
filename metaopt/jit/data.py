"""`Data`: named arrays and numbers that kernels receive as one pointer."""

import hashlib
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, models, register_model, unbox
from numba.np.numpy_support import from_dtype

from .fields import as_field, no_such_field

_WORD = ir.IntType(64)
_SCALARS = {bool: types.boolean, int: types.int64, float: types.float64}


@dataclass(frozen=True)
class Shared:
    """Marks an array of a `Data` that no kernel writes to, so that runs need no copy of it."""

    array: np.ndarray


class Data:
    """Arrays, numbers and further `Data`, read in a kernel as `data.name`.

    A kernel may write into the arrays and assign to the numbers. Each run works on its own copy.
    A number keeps the type that it starts with: write `0.0` for a real.
    """

    _numba_type_: "DataType"
    _values: dict[str, Any]
    _shared: frozenset[str]
    _words: np.ndarray
    _address: int

    def __init__(self, **fields: Any) -> None:
        shared = frozenset(name for name, value in fields.items() if isinstance(value, Shared))
        values = {name: _normalise(name, value) for name, value in fields.items()}
        kind = _data_type(tuple((name, _describe(value)) for name, value in values.items()))
        words = np.array([word for value in values.values() for word in _pack(value)] or [0], np.int64)
        vars(self).update(
            _numba_type_=kind, _values=values, _shared=shared, _words=words, _address=words.ctypes.data
        )

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(f"Data has no field '{name}'")
        if name not in self._values:
            raise AttributeError(no_such_field(name, self._values))
        value = self._values[name]
        if type(value) in _SCALARS:
            return type(value)(self._cells(value)[self._numba_type_.fields[name][0]])
        return value

    def __setattr__(self, name: str, value: Any) -> None:
        old = self._values.get(name)
        if type(old) not in _SCALARS or (isinstance(value, float) and not isinstance(old, float)):
            raise AttributeError(f"Data field '{name}' cannot be set to {value!r}")
        self._cells(old)[self._numba_type_.fields[name][0]] = value

    def _cells(self, like: Any) -> np.ndarray:
        return self._words.view(np.float64) if isinstance(like, float) else self._words

    def __reduce__(self) -> tuple[Any, ...]:
        # `copy.deepcopy` comes through here too, and keeps fields that are one array as one array.
        return _rebuild, ({name: getattr(self, name) for name in self._values}, self._shared)

    def __repr__(self) -> str:
        return f"Data({', '.join(self._values)})"


def _rebuild(values: dict[str, Any], shared: frozenset[str]) -> Data:
    return Data(**{name: Shared(value) if name in shared else value for name, value in values.items()})


def fresh_copy(data: Data, copies: dict[int, Any] | None = None) -> Data:
    """A copy for one run. Shared arrays stay; what was one object in two fields is one again."""
    copies = {} if copies is None else copies
    values = {name: getattr(data, name) for name in data._values}
    for name, value in values.items():
        if type(value) not in _SCALARS and name not in data._shared:
            if id(value) not in copies:
                copies[id(value)] = fresh_copy(value, copies) if isinstance(value, Data) else value.copy()
            values[name] = copies[id(value)]
    return _rebuild(values, data._shared)


def _normalise(name: str, value: Any) -> Any:
    if type(value) in _SCALARS or isinstance(value, Data):
        return value
    return as_field(name, value.array if isinstance(value, Shared) else value)


def _describe(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.dtype, value.ndim
    return value._numba_type_ if isinstance(value, Data) else _SCALARS[type(value)]


def _pack(value: Any) -> tuple[int, ...]:
    if isinstance(value, np.ndarray):
        return value.ctypes.data, *value.shape
    if isinstance(value, float):
        return (np.float64(value).view(np.int64).item(),)
    return (value._address if isinstance(value, Data) else int(value),)


@cache
def _data_type(fields: tuple[tuple[str, Any], ...]) -> "DataType":
    return DataType(
        [
            (name, types.Array(from_dtype(kind[0]), kind[1], "C") if isinstance(kind, tuple) else kind)
            for name, kind in fields
        ]
    )


class DataType(types.Type):
    """A pointer to 64-bit words: one for a number or a `Data`, address and shape for an array."""

    by_name: ClassVar[dict[str, "DataType"]] = {}
    """For messages, in which numba gives only the name."""

    def __init__(self, fields: list[tuple[str, Any]]) -> None:
        self.fields: dict[str, tuple[int, Any]] = {}
        offset = 0
        for name, kind in fields:
            self.fields[name] = offset, kind
            offset += 1 + getattr(kind, "ndim", 0)
        layout = ",".join(f"{name}:{kind}" for name, kind in fields)
        super().__init__(f"Data_{hashlib.sha256(layout.encode()).hexdigest()[:16]}")
        DataType.by_name.setdefault(self.name, self)


@register_model(DataType)
class _DataModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: DataType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@unbox(DataType)
def _unbox(kind: DataType, value: Any, context: Any) -> Any:
    number = context.pyapi.object_getattr_string(value, "_address")
    address = context.pyapi.long_as_longlong(number)
    context.pyapi.decref(number)
    return NativeValue(context.builder.inttoptr(address, _WORD.as_pointer()))


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = DataType

    def generic_resolve(self, kind: DataType, name: str) -> Any:
        return kind.fields[name][1] if name in kind.fields else None


def build_array(context: Any, builder: Any, kind: Any, address: Any, shape: list[Any]) -> Any:
    """A C-ordered array over memory that Python keeps alive, so with no reference count."""
    item = context.get_data_type(kind.dtype)
    strides = [_WORD(context.get_abi_sizeof(item))]
    for extent in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], extent))
    array = context.make_array(kind)(context, builder)
    data = builder.inttoptr(address, item.as_pointer())
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None)
    return array._getvalue()


@lower_getattr_generic(DataType)
def _get_field(context: Any, builder: Any, kind: DataType, words: Any, name: str) -> Any:
    offset, field = kind.fields[name]

    def constant(index: int) -> Any:
        # Addresses and shapes never change, which lets LLVM lift these loads out of loops.
        word = builder.load(builder.gep(words, [_WORD(index)]))
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
        return word

    if isinstance(field, DataType):
        return builder.inttoptr(constant(offset), _WORD.as_pointer())
    if isinstance(field, types.Array):
        shape = [constant(offset + 1 + axis) for axis in range(field.ndim)]
        return build_array(context, builder, field, constant(offset), shape)
    word = builder.load(builder.gep(words, [_WORD(offset)]))
    if field == types.boolean:
        return builder.icmp_signed("!=", word, _WORD(0))
    return builder.bitcast(word, context.get_value_type(field))


@lower_setattr_generic(DataType)
def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (offset, field), value = signature.args[0].fields[name], arguments[1]
    word = builder.zext(value, _WORD) if field == types.boolean else builder.bitcast(value, _WORD)
    builder.store(word, builder.gep(arguments[0], [_WORD(offset)]))
