"""Two refinements of the general moves, for a search that knows nothing of its problem but `evaluate`."""

import numpy as np

from ...jit.compiling import fast_kernel
from ...jit.data import Data
from ...jit.pointers import copy_array
from ...model.parameters import AUTO, Parameter
from ...runs.algorithm import Algorithm
from ...runs.run import Run
from ...search.accounting import evaluate
from ...search.genes import INVERSION
from ...search.randomness import random_integer, random_uniform
from ...search.slots import Score
from ...search.working import give, random_move
from .differences import add_difference
from .probing import what_matters

INVERSIONS = Parameter(
    AUTO,
    "whether random general moves include inversions; auto is false where positions matter, "
    "which a probe finds out if the problem does not say (true)",
    choices=(AUTO, True, False),
    tune=False,
)


def needs_inversions(algorithm: Algorithm, run: Run) -> bool:
    """It probes even where the parameter is set, so that stating what auto came to gives the same run."""
    params = algorithm.params
    if params.get("textbook") or run.has("delta"):
        return True
    return not run.space.layout.order_size or what_matters(run, params["black_box"]) != "positions"


@fast_kernel(inline=True)
def draw_move(run: Data, inversions: bool) -> tuple[int, int, int]:
    """As `random_move`. Without `inversions`, an insertion or a swap takes a general inversion's place."""
    kind, i, j = random_move(run)
    if not inversions and run.delta_price == 0 and i < run.space.order_size and j % 3 == INVERSION:
        j -= 1 + random_integer(run, 2)
    return kind, i, j


@fast_kernel
def try_difference(run: Data, history: np.ndarray, genes: np.ndarray) -> Score:
    """Score the working solution moved along the difference of two earlier ones (ter Braak and Vrugt, 2008)."""
    give(run, genes)
    to, origin = random_integer(run, len(history)), random_integer(run, len(history) - 1)
    factor = 1.5 * 2.0 ** (-4.0 * random_uniform(run))
    add_difference(run, genes, history[to], history[origin + (origin >= to)], factor)
    return evaluate(run, genes)


@fast_kernel
def remember(run: Data, history: np.ndarray, count: int) -> None:
    """Note the working solution as the `count`-th of the history, which the first fills."""
    give(run, history[count % len(history)])
    for k in range(1, len(history) if count == 0 else 0):
        copy_array(history[k], history[0])
