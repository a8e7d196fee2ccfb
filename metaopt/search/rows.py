"""Typed views of a row of genes, for the authors of compiled loops."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ..jit.compiling import fast_kernel
from ..jit.data import Data
from . import genes as parts

_Function = TypeVar("_Function", bound=Callable[..., Any])


def _pasted(function: _Function) -> _Function:
    """It returns an array, so numba must paste it into its callers."""
    return cast(_Function, njit(inline="always")(function))


@_pasted
def reals_of(run: Data, genes: np.ndarray) -> NDArray[np.float64]:
    """The reals in a row of genes, part after part. Writing to them changes the row."""
    return parts.reals_of(run.space, genes)


@_pasted
def integers_of(run: Data, genes: np.ndarray) -> NDArray[np.int32]:
    """The integer, categorical and binary genes in a row, part after part, and then a bit for each item of a subset."""
    return parts.integers_of(run.space, genes)


@_pasted
def order_of(run: Data, genes: np.ndarray) -> NDArray[np.int32]:
    """The permutation in a row of genes. Repeated items and several permutations are one order of labels."""
    return parts.order_of(run.space, genes)


@fast_kernel(inline=True)
def real_bounds(run: Data, gene: int) -> tuple[float, float]:
    """The least and the greatest value of `reals_of(run, genes)[gene]`."""
    return run.space.real_low[gene], run.space.real_high[gene]


@fast_kernel(inline=True)
def integer_bounds(run: Data, gene: int) -> tuple[int, int]:
    """The least and the greatest value of `integers_of(run, genes)[gene]`."""
    return run.space.integer_low[gene], run.space.integer_high[gene]
