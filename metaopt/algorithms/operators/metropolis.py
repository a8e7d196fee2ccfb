"""The inner loop of simulated annealing: a number of random moves at one temperature."""

from functools import cache

import numpy as np
from numba import types

from ...jit.compiling import Kernel, fast_kernel
from ...jit.data import Data
from ...jit.pointers import SCORE, address_of, as_score, genotype_at
from ...model.problem import NO_MOVE
from ...runs.run import Run
from ...search.accounting import poll, running
from ...search.randomness import random_uniform
from ...search.slots import DELTA, WAS_USED, WIDTH, Score
from ...search.working import is_allowed, make_move, random_move, take, try_move
from .hooks import ask
from .steps import draw_move, remember, try_difference
from .trajectory import accepts, energy

_STEPS_BETWEEN_NOTES = 16


@fast_kernel
def is_accepted(run: Data, rule: Data, walk: Data, before: Score, change: Score, temperature: float) -> bool:
    """By a subclass's `accept`, which sees costs with the price of violation, or else by the Metropolis rule."""
    rise = energy(walk, change)
    if not rule.function:
        return accepts(run, rise, temperature)
    current = before[0] + walk.penalty * before[1]
    return is_allowed(change) and ask(run, rule, current, current + rise, temperature) > 0.0


@fast_kernel
def make_plain_steps(run: Data, walk: Data, temperature: float, count: int) -> None:
    for _ in range(count):
        kind, i, j = random_move(run)
        change = try_move(run, kind, i, j)
        if accepts(run, energy(walk, change), temperature):
            make_move(run, kind, i, j, change)
            run.iterations += 1


@fast_kernel
def make_steps(run: Data, data: Data, temperature: float, count: int) -> None:
    """With the refinements of the general moves, and a subclass's rule."""
    walk = data.walk
    for _ in range(count):
        if not running(run):
            return
        before = run.cost, run.violation
        if data.difference_rate > 0.0:
            if data.step_count % _STEPS_BETWEEN_NOTES == 0:
                remember(run, data.history, data.step_count // _STEPS_BETWEEN_NOTES)
            data.step_count += 1
            if data.step_count > 4 * _STEPS_BETWEEN_NOTES and random_uniform(run) < data.difference_rate:
                score = try_difference(run, data.history, walk.genes)
                change = score[0] - before[0], score[1] - before[1]
                if is_accepted(run, data.rule, walk, before, change, temperature):
                    take(run, walk.genes, score)
                    run.iterations += 1
                continue
        kind, i, j = draw_move(run, data.inversions)
        change = try_move(run, kind, i, j)
        if is_accepted(run, data.rule, walk, before, change, temperature):
            make_move(run, kind, i, j, change)
            run.iterations += 1


def fused_steps(run: Run, walk: Data) -> Data:
    """A hook for `make_plain_steps` with the problem's `delta` compiled into it, where that is marked `inline`."""
    values, delta = np.zeros(0), run._kernels.get("delta")
    if not delta or not delta.options["inline"] or delta in run.problem._slotted or 0 in run.problem.moves:
        return Data(function=0, bundle=0, values=values)
    bundle = Data(problem=run._data, walk=walk)
    run._kept.append(bundle)
    signature = SCORE(bundle._numba_type_, run.state._numba_type_, *[types.int64] * 4)
    function = _fuse(delta, delta.generation, run.space.letters).address(signature)
    return Data(function=function, bundle=bundle._address, values=values)


@cache
def _fuse(delta: Kernel, generation: int, letters: str) -> Kernel:
    def steps(bundle: Data, run: Data, _: int, count: int, b: int, c: int) -> Score:
        """The same moves from the same random numbers, and the clock read only at the end."""
        problem, walk = bundle.problem, bundle.walk
        x = genotype_at(address_of(run.working), run.space.parts, letters)
        temperature, penalty, sign = walk.temperature, walk.penalty, run.sign
        run.slots[WIDTH * DELTA + WAS_USED] = 1
        for _ in range(count):
            kind, i, j = random_move(run)
            if not running(run):
                break
            cost, violation = as_score(delta(problem, x, kind, i, j))
            if not (cost < NO_MOVE and violation == violation):
                try_move(run, kind, i, j)  # which deals with what is no move, or no number
                continue
            run.evaluations += 1
            if accepts(run, sign * cost + penalty * violation, temperature):
                make_move(run, kind, i, j, (sign * cost, violation))
                run.iterations += 1
        if run.evaluations >= run.next_poll:
            poll(run)
        return 0.0, 0.0

    return Kernel(steps, fast=True)
