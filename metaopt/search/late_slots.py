"""Slots that are compiled when first called, so that a run does not wait for kernels that it never uses."""

from collections.abc import Container
from functools import cache
from typing import Any

from numba import types
from numba.core.compiler_lock import global_compiler_lock

from ..jit.compiling import fast_kernel
from ..jit.data import Data
from ..jit.pointers import SCORE, call_python
from .slots import DATA, NAMES, WIDTH, Score, call

Recipe = tuple[Any, ...]
"""A function that compiles a kernel and gives its address, followed by its arguments."""

_addresses: dict[Recipe, int] = {}


def signature(data_type: Any, run_type: Any) -> Any:
    return SCORE(data_type, run_type, types.int64, types.int64, types.int64, types.int64)


@fast_kernel
def _stand_in(data: Data, run: Data, genes: int, a: int, b: int, c: int) -> Score:
    call_python(data.callback)
    return call(run, data.slot, genes, a, b, c)


@cache
def _stand_in_address(data_type: Any, run_type: Any) -> int:
    kernel: Any = _stand_in
    return kernel.address(signature(data_type, run_type))


class _Pending:
    def __init__(self, row: Any, slot: int, recipe: Recipe, data_address: int) -> None:
        self._row, self._recipe, self._data_address = row, recipe, data_address
        self.data = Data(callback=id(self), slot=slot)

    def __call__(self) -> None:
        with global_compiler_lock:  # the run's clock stands still while this is held
            if self._recipe not in _addresses:
                _addresses[self._recipe] = self._recipe[0](*self._recipe[1:])
            self._row[:2] = _addresses[self._recipe], self._data_address


class LateSlots:
    def __init__(self, run: Data) -> None:
        self._table, self._run_type = run.slots.reshape(-1, WIDTH), run._numba_type_
        self._pending: list[_Pending] = []

    def put(self, slot: int, recipe: Recipe, data: Data, is_own: bool) -> None:
        if recipe in _addresses:
            self._table[slot, :3] = _addresses[recipe], data._address, is_own
            return
        self._pending.append(pending := _Pending(self._table[slot], slot, recipe, data._address))
        address = _stand_in_address(pending.data._numba_type_, self._run_type)
        self._table[slot, :3] = address, pending.data._address, is_own

    def compile(self, slots: Container[int] = range(len(NAMES))) -> None:
        """Fill these slots now, unless that has been done since."""
        for pending in self._pending:
            if (slot := pending.data.slot) in slots and self._table[slot, DATA] == pending.data._address:
                pending()
