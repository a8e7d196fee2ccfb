"""Lets a built-in loop call the operators of a subclass by address, so that the loop need not be compiled again."""

from functools import cache
from typing import Any

import numpy as np
from numba import types

from ...jit.compiling import Kernel, fast_kernel
from ...jit.data import Data
from ...jit.messages import compile_errors
from ...jit.pointers import SCORE, address_of, call_bound, genotype_at, view
from ...runs.algorithm import Algorithm
from ...runs.run import Run
from ...search.slots import Score, absorb, settle


def new_hook(algorithm: Algorithm, run: Run, name: str) -> Data:
    """Its `function` is 0 where the algorithm has no such operator. Call it once every "auto" is settled."""
    values = np.zeros(3)
    operator = algorithm._operator(name)
    if operator is None:
        return Data(function=0, bundle=0, values=values)
    params = Data(**algorithm.numbers(**algorithm._automatic))
    bundle = Data(problem=run._data, params=params, values=values)
    run._kept.append(bundle)
    kinds = bundle._numba_type_, run.state._numba_type_
    with compile_errors(f"{type(algorithm).__name__}.{name}"):
        adapter = _adapter(name, operator, operator.generation, run.space.letters)
        function = adapter.address(SCORE(*kinds, *[types.int64] * 4))
    return Data(function=function, bundle=bundle._address, values=values)


@fast_kernel(inline=True)
def call_hook(run: Data, hook: Data, genes: int, a: int, b: int, c: int) -> float:
    return call_bound(hook.function, hook.bundle, run, genes, a, b, c)[0]


@fast_kernel
def ask(run: Data, hook: Data, first: float, second: float, third: float) -> float:
    """Call `accept` or `cool`."""
    hook.values[0], hook.values[1], hook.values[2] = first, second, third
    return call_hook(run, hook, 0, 0, 0, 0)


@fast_kernel
def pick(run: Data, hook: Data, table: np.ndarray) -> int:
    """Call `select` or `choose`, whose arrays are the rows of `table`."""
    count = table.shape[1]
    return int(call_hook(run, hook, address_of(table), count, 0, 0))


@cache
def _adapter(name: str, function: Kernel, generation: int, letters: str) -> Kernel:
    count = function.function.__code__.co_argcount

    def crossover(bundle: Data, run: Data, x: int, first: int, second: int, c: int) -> Score:
        parts = run.space.parts
        one, other = genotype_at(first, parts, letters), genotype_at(second, parts, letters)
        function(*(bundle.problem, one, other, genotype_at(x, parts, letters), run, bundle.params)[:count])
        absorb(run, x, 0)
        return 0.0, 0.0

    def mutate(bundle: Data, run: Data, x: int, a: int, b: int, c: int) -> Score:
        settle(run, x)
        function(*(bundle.problem, genotype_at(x, run.space.parts, letters), run, bundle.params)[:count])
        absorb(run, x, 0)
        return 0.0, 0.0

    def select(bundle: Data, run: Data, table: int, size: int, b: int, c: int) -> Score:
        costs, violations = view(table, size, "r"), view(table + 8 * size, size, "r")
        place = function(*(bundle.problem, costs, violations, run, bundle.params)[:count])
        if not 0 <= place < size or place != int(place):
            raise ValueError("select must return an index of costs")
        return float(place), 0.0

    def choose(bundle: Data, run: Data, table: int, size: int, b: int, c: int) -> Score:
        weights, rewards = view(table, size, "r"), view(table + 8 * size, size, "r")
        uses = view(table + 16 * size, size, "r")
        place = function(*(bundle.problem, weights, rewards, uses, run, bundle.params)[:count])
        if not 0 <= place < size or place != int(place):
            raise ValueError("choose must return an index of weights")
        return float(place), 0.0

    def accept(bundle: Data, run: Data, x: int, a: int, b: int, c: int) -> Score:
        values = bundle.values
        verdict = function(*(bundle.problem, values[0], values[1], values[2], run, bundle.params)[:count])
        if not (verdict == 0 or verdict == 1):
            raise ValueError("accept must return True or False")
        return (1.0 if verdict else 0.0), 0.0

    def cool(bundle: Data, run: Data, x: int, a: int, b: int, c: int) -> Score:
        values = bundle.values
        heat = function(*(bundle.problem, values[0], values[1], values[2], run, bundle.params)[:count])
        if not heat >= 0.0:
            raise ValueError("cool must return a temperature of at least 0")
        return float(heat), 0.0

    adapters: tuple[Any, ...] = crossover, mutate, select, choose, accept, cool
    return Kernel(next(each for each in adapters if each.__name__ == name), fast=True)
