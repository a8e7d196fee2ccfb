"""The author's `term` behind a pointer, so that it alone is compiled for a new model.

One call scores a batch: it writes the objectives and the violation of each term in a list to a row of `out`.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numba import types

from ...files.errors import RunError
from ...jit.compiling import Kernel, fast_kernel
from ...jit.data import Data
from ...jit.pointers import (
    SCORE,
    address_of,
    call_bound,
    call_python,
    copy_array,
    genotype_at,
    view,
    write_values,
)
from ...model.spaces import Mixed, Space
from ...search.slots import Score

_NOT_FINITE = "term returned NaN or infinity"
_adapters: list[Kernel] = []  # their machine code lives as long as they do


@fast_kernel(inline=True)
def score_terms(data: Data, run: Data, genes: int, terms: np.ndarray) -> None:
    """Fills the first rows of `data.out`. `genes` is an address."""
    outer, run.evaluating = run.evaluating, genes
    call_bound(data.function, data.argument, run, genes, address_of(terms), len(terms), address_of(data.out))
    run.evaluating = outer


def _address(function: Any, data_type: Any, run_type: Any) -> int:
    return int(function.address(SCORE(data_type, run_type, *[types.int64] * 4)))


@cache
def compiled_term(
    term: Kernel, generation: int, letters: str, objectives: int, data_type: Any, run_type: Any
) -> int:
    width = objectives + 1

    def batch(data: Data, run: Data, genes: int, terms: int, count: int, out: int) -> Score:
        x, listed = genotype_at(genes, run.space.parts, letters), view(terms, count, "i")
        for k in range(count):
            row, total = view(out + 8 * width * k, width, "r"), 0.0
            write_values(row, term(data, x, np.int64(np.uint32(listed[k]))), objectives)
            for column in range(width):
                total += abs(row[column])
            if not total < math.inf:
                copy_array(run.values, row)
                raise ValueError(_NOT_FINITE)
        return 0.0, 0.0

    _adapters.append(Kernel(batch, fast=True))
    return _address(_adapters[-1], data_type, run_type)


@fast_kernel
def _ask(request: Data, run: Data, genes: int, terms: int, count: int, out: int) -> Score:
    copy_array(run.asked, view(genes, run.space.words, "i"))
    copy_array(request.terms, view(terms, count, "i"))
    request.count = count
    call_python(request.callback)
    return 0.0, 0.0


class PythonTerm:
    """What compiled code calls where `term` is plain Python."""

    def __init__(self, term: Callable[..., Any], space: Space, run: Data, out: np.ndarray) -> None:
        self._term, self._space, self._out = term, space, out
        self._asked, self._values = run.asked, run.values
        self.request = Data(terms=np.zeros(len(out), np.int32), count=0, callback=id(self))
        self.address = _address(_ask, self.request._numba_type_, run._numba_type_)

    def __call__(self) -> None:
        parts = self._space._views(self._asked.copy())  # as they lie: `unpack` would sort a subset
        x, width = tuple(parts) if isinstance(self._space, Mixed) else parts[0], self._out.shape[1]
        rows = [self._row(self._term(x, t), t) for t in self.request.terms[: self.request.count].tolist()]
        scores = self._out[: len(rows)] = np.array(rows, float).reshape(-1, width)
        if not np.isfinite(scores).all():
            self._values[:] = scores[np.isfinite(scores).all(axis=1).argmin()]
            raise ValueError(_NOT_FINITE)

    def _row(self, returned: Any, t: int) -> list[Any]:
        is_row = isinstance(returned, tuple | list) or (isinstance(returned, np.ndarray) and returned.ndim)
        row, count = list(returned) if is_row else [returned], self._out.shape[1] - 1
        if returned is None or len(row) - count not in (0, 1):
            raise RunError(
                f"term must return {count} objective(s) and optionally a violation, "
                f"but for term {t} it returned {returned!r:.60}"
            )
        return row if len(row) > count else [*row, 0.0]
