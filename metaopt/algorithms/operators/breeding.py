"""How the genetic algorithms make a child: tournaments, crossover, mutation and duplicate control.

`data` has the rates, `variation`, the `rows` of genes with their ranked `members`, and the fields of `new_recency`.
"""

import numpy as np

from ...jit.compiling import fast_kernel
from ...jit.data import Data
from ...jit.pointers import address_of, copy_array
from ...runs.run import Run
from ...search.randomness import below, random_integer, random_uniform, scramble
from ...search.slots import CROSSOVER, MUTATE, call, is_own
from ...search.working import secure_best
from .variation import cross, mutate

_MUTATIONS_TO_DIFFER = 4


def new_recency(run: Run, cells: int) -> dict[str, np.ndarray]:
    factors = run.random.integers(1, 2**31, run.space.layout.words, np.int32)
    return {"factors": factors, "recent": np.zeros(max(4096, cells), np.int64)}


@fast_kernel
def _hash(data: Data, genes: np.ndarray) -> np.int64:
    total, factors = np.int64(0), data.factors
    for k in range(len(genes)):
        total += np.int64(genes[k]) * np.int64(factors[k])
    return total


@fast_kernel(inline=True)
def seen(data: Data, genes: np.ndarray) -> bool:
    """Whether this genotype was made lately. It is remembered until another takes its cell."""
    key = _hash(data, genes) + 1
    cell = below(scramble(key), len(data.recent))
    is_known = data.recent[cell] == key
    data.recent[cell] = key
    return is_known


@fast_kernel(inline=True)
def _tournament(run: Data, data: Data) -> int:
    """`data.members` is ranked, so the lowest place drawn wins."""
    place = data.population
    for _ in range(data.tournament):
        place = min(place, random_integer(run, data.population))
    return data.members[place]


@fast_kernel
def _mutate(run: Data, data: Data, child: np.ndarray) -> None:
    if is_own(run, MUTATE):
        secure_best(run)
        call(run, MUTATE, address_of(child), 0, 0, 0)
    else:
        mutate(run, data.variation, child)


@fast_kernel
def breed(run: Data, data: Data, child: np.ndarray) -> None:
    first = data.rows[_tournament(run, data)]
    copy_array(child, first)
    if random_uniform(run) < data.crossover_rate:
        second = data.rows[_tournament(run, data)]
        if is_own(run, CROSSOVER):
            secure_best(run)
            call(run, CROSSOVER, address_of(child), address_of(first), address_of(second), 0)
        else:
            cross(run, data.variation, child, second)
    if random_uniform(run) < data.mutation_rate:
        _mutate(run, data, child)
    for _ in range(0 if data.duplicates else _MUTATIONS_TO_DIFFER):
        if not seen(data, child):
            break
        _mutate(run, data, child)
