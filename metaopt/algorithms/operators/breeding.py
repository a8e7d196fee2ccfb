"""How the genetic algorithms make a child: selection, crossover, mutation and duplicate control.

`data` has the rates, the `rows` of genes with their ranked `members`, and the fields of `new_breeding`.
"""

from typing import Any

import numpy as np

from ...jit.compiling import fast_kernel
from ...jit.data import Data
from ...jit.pointers import address_of, copy_array
from ...runs.algorithm import Algorithm
from ...runs.run import Run
from ...search.accounting import running
from ...search.genes import integers_of, order_of, reals_of
from ...search.randomness import below, random_integer, random_uniform, scramble
from ...search.slots import CROSSOVER, MUTATE, call, settle
from ...search.working import secure_best
from .differences import add_difference
from .effort import lower_limit, restore_limit
from .hooks import call_hook, new_hook, pick
from .population import new_rows
from .repertoire import is_foreign
from .variation import VARIATION, cross, mutate, new_variation

_ATTEMPTS = 16  # to breed a child that is new


def new_breeding(algorithm: Algorithm, run: Run, matters: str, size: int, memory: int) -> dict[str, Any]:
    """`matters` is as `what_matters` says, and `memory` is how many children duplicate control remembers."""
    numbers, used = algorithm.numbers(**algorithm._automatic), algorithm._resolved()
    unused = {name: 0.0 if each.value_type is float else 0 for name, each in VARIATION.items()}
    operators = {}
    for name, parameter in (("crossover", "crossover"), ("mutate", "mutation")):
        hook, is_problems = new_hook(algorithm, run, name), used.get(parameter) == "problem"
        operators[f"{parameter}_operator"] = Data(
            hook=hook,
            is_special=bool(hook.function) or is_problems,
            is_checked=bool(hook.function) or (is_problems and is_foreign(run, name)),
        )
    return {
        **operators,
        "selection": new_hook(algorithm, run, "select"),
        "standings": np.zeros((2, size)),  # the ranked members' costs and violations, for `select`
        "variation": new_variation(run, unused | numbers, matters),
        "parents": new_rows(run, 2),
        "factors": run.random.integers(1, 2**31, run.space.layout.words, np.int32),
        "recent": np.zeros(max(4096, memory), np.int64),
    }


@fast_kernel(inline=True)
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
def _parent(run: Data, data: Data) -> int:
    """`data.members` is ranked, so the lowest place drawn wins a tournament."""
    if data.selection.function:
        return data.members[pick(run, data.selection, data.standings)]
    place = data.population
    for _ in range(data.tournament):
        place = min(place, random_integer(run, data.population))
    return data.members[place]


@fast_kernel
def _is_in_space(space: Data, genes: np.ndarray, taken: np.ndarray) -> bool:
    taken[:] = 0
    for item in order_of(space, genes):
        if not 0 <= item < len(taken) or taken[item]:
            return False
        taken[item] = 1
    reals, integers = reals_of(space, genes), integers_of(space, genes)
    for k in range(len(reals)):
        if not space.real_low[k] <= reals[k] <= space.real_high[k]:
            return False
    for k in range(len(integers)):
        if not space.integer_low[k] <= integers[k] <= space.integer_high[k]:
            return False
    return True


@fast_kernel
def _cross_specially(run: Data, data: Data, child: np.ndarray, first: np.ndarray, second: np.ndarray) -> None:
    """On copies of the parents, since operators from other libraries often change them."""
    operator, one, other = data.crossover_operator, data.parents[0], data.parents[1]
    copy_array(one, first)
    copy_array(other, second)
    secure_best(run)
    if operator.hook.function:
        call_hook(run, operator.hook, address_of(child), address_of(one), address_of(other), 0)
    else:
        call(run, CROSSOVER, address_of(child), address_of(one), address_of(other), 0)
    if operator.is_checked and running(run) and not _is_in_space(run.space, child, data.variation.taken):
        raise ValueError("crossover left the child outside the space: an item twice, or a gene out of bounds")


@fast_kernel
def _mutate_specially(run: Data, data: Data, child: np.ndarray) -> None:
    operator = data.mutation_operator
    secure_best(run)
    if operator.hook.function:
        call_hook(run, operator.hook, address_of(child), 0, 0, 0)
    else:
        call(run, MUTATE, address_of(child), 0, 0, 0)
    if operator.is_checked and running(run) and not _is_in_space(run.space, child, data.variation.taken):
        raise ValueError("mutate left x outside the space: an item twice, or a gene out of bounds")


@fast_kernel(inline=True)
def _attempt(run: Data, data: Data, child: np.ndarray, one: int, other: int) -> None:
    first, variation = data.rows[_parent(run, data) if one < 0 else one], data.variation
    copy_array(child, first)
    if random_uniform(run) < data.crossover_rate:
        second = data.rows[_parent(run, data) if other < 0 else other]
        if data.crossover_operator.is_special:
            _cross_specially(run, data, child, first, second)
        elif variation.difference_rate > 0.0 and random_uniform(run) < variation.difference_rate:
            third = data.rows[data.members[random_integer(run, data.population)]]
            add_difference(run, child, second, third, 0.4 + 0.8 * random_uniform(run))
        else:
            cross(run, variation, child, second)
    if random_uniform(run) < data.mutation_rate and running(run):
        if data.mutation_operator.is_special:
            _mutate_specially(run, data, child)
        else:
            mutate(run, variation, child)
    if not running(run):  # an operator that cannot pay may stop halfway
        copy_array(child, first)
    settle(run, address_of(child))


@fast_kernel(inline=True)
def breed_from(run: Data, data: Data, child: np.ndarray, first: int, second: int) -> None:
    """A duplicate is dropped and another is bred, at the same rates. The operators share `data.allowance`.

    A parent is a row, or negative to be selected.
    """
    limit = lower_limit(run, data.allowance)
    for _ in range(_ATTEMPTS):
        _attempt(run, data, child, first, second)
        if data.duplicates or not running(run) or not seen(data, child):
            break
    restore_limit(run, limit)


@fast_kernel(inline=True)
def breed(run: Data, data: Data, child: np.ndarray) -> None:
    breed_from(run, data, child, -1, -1)
