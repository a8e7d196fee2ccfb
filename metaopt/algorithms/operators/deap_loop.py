"""What the DEAP baselines and the adapter for a user's toolbox share."""

import random
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np
from deap import algorithms

from ...runs.run import Run, Scores

_SEED_PYTHON, _SEED_NUMPY = random.seed, np.random.seed


@contextmanager
def replaced(owner: Any, **attributes: Any) -> Iterator[None]:
    before = {name: vars(owner)[name] for name in attributes if name in vars(owner)}
    vars(owner).update(attributes)
    try:
        yield
    finally:
        for name in attributes.keys() - before.keys():
            vars(owner).pop(name, None)
        vars(owner).update(before)


def _refuse_seed(*_: Any, **__: Any) -> None:
    raise ValueError("remove this call of seed: the run's seed must decide the random numbers")


@contextmanager
def seeded(source: np.random.Generator, is_fixed: bool = False) -> Iterator[None]:
    """DEAP draws from the global generators of `random` and numpy, which are left as they were found.

    With `is_fixed` they cannot be seeded again, as many scripts do, which would make all runs the same.
    """
    python_state, numpy_state = random.getstate(), np.random.get_state()
    _SEED_PYTHON(source.bytes(16))
    _SEED_NUMPY(source.integers(2**32, size=4, dtype=np.uint32))
    try:
        with (
            replaced(random, seed=_refuse_seed if is_fixed else _SEED_PYTHON),
            replaced(np.random, seed=_refuse_seed if is_fixed else _SEED_NUMPY),
        ):
            yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)


def score_batch(run: Run, genotypes: list[Any]) -> Scores:
    """An `evaluate` in Python may seed the global generators for itself, and DEAP must not notice."""
    with nullcontext() if run.has("evaluate") else seeded(run.random):
        return run.evaluate(genotypes)


def generations(
    run: Run,
    toolbox: Any,
    population: list[Any],
    params: dict[str, Any],
    keep_parents: bool,
    choose: Any = None,
) -> None:
    """DEAP's `eaSimple` until the budget ends.

    With `keep_parents`, `select` picks survivors among parents and children instead, and `choose` or chance
    pairs them.
    """
    size, rates = len(population), (params["crossover_rate"], params["mutation_rate"])
    _score(toolbox, population)
    if choose:
        population = toolbox.select(population, size)  # assigns the crowding distances
    choose = choose or (random.sample if keep_parents else toolbox.select)
    while True:
        children = algorithms.varAnd(choose(population, size), toolbox, *rates)
        _score(toolbox, children)
        population = toolbox.select(population + children, size) if keep_parents else children
        run.iterations += 1


def _score(toolbox: Any, individuals: list[Any]) -> None:
    # Where nothing has changed all are scored again, or a run without variation would never spend its budget.
    unscored = [each for each in individuals if not each.fitness.valid] or individuals
    for individual, values in zip(unscored, toolbox.map(toolbox.evaluate, unscored)):
        individual.fitness.values = values
