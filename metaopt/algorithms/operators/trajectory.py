"""What searches with one working solution share: their start, a penalty for violation, and temperatures."""

import math

import numpy as np

from ...jit.compiling import fast_kernel
from ...jit.data import Data
from ...model.parameters import AUTO, Parameter
from ...model.problem import NO_MOVE
from ...runs.run import Run
from ...search.accounting import better, evaluate, first_solution, progress, running
from ...search.genes import randomise
from ...search.randomness import random_uniform
from ...search.slots import Score
from ...search.working import (
    VIOLATION_NOISE,
    is_allowed,
    make_move,
    random_move,
    receive,
    renew_moves,
    take,
    try_move,
    working_score,
)

_SAMPLES = 4096
_SAMPLING_SHARE = 0.03


WARM_START = Parameter(
    AUTO,
    "start from the problem's construction; auto is true (false)",
    choices=(AUTO, True, False),
    tune=False,
)


def new_walk(run: Run, warm_start: bool = True, is_melted: bool = False) -> Data:
    """`is_melted` makes `sample_changes` take moves that raise the cost too."""
    return Data(
        warm_start=warm_start,
        is_melted=is_melted,
        temperature=0.0,
        genes=np.zeros(run.space.layout.words, np.int32),
        neighbourhood=run.state.kinds * int(run.state.widths.sum()),
        samples=np.zeros(_SAMPLES),
        sample_count=0,
        sweeps=0.0,
        penalty=1.0,
        usual_penalty=1.0,
        may_be_flat=bool(run.problem._slotted),
        flat_cost=math.nan,
    )


@fast_kernel
def begin(run: Data, walk: Data) -> None:
    if walk.warm_start or run.has_initial:
        first_solution(run, walk.genes)
    else:
        randomise(run, walk.genes)
    take(run, walk.genes, evaluate(run, walk.genes))


@fast_kernel
def welcome(run: Data, walk: Data) -> bool:
    """On an island, move to the neighbour's best solution if it is better than the working one."""
    if receive(run, walk.genes):
        score = evaluate(run, walk.genes)
        if better(score, working_score(run)):
            take(run, walk.genes, score)
            return True
    return False


@fast_kernel
def sample_changes(run: Data, walk: Data, most_sweeps: float) -> None:
    """Descend by random moves, and keep the latest worsenings: their sizes near a good solution set the scale.

    Also estimates how many times the budget covers the neighbourhood.
    """
    start, steps, seen = progress(run), 0, 0
    cost_sum, violation_sum, is_flat = 0.0, 0.0, walk.may_be_flat
    most = max(most_sweeps * walk.neighbourhood, 2.0 * _SAMPLES)
    while running(run) and steps < most and (steps < 16 or progress(run) < start + _SAMPLING_SHARE):
        steps += 1
        renew_moves(run)
        kind, i, j = random_move(run)
        change = try_move(run, kind, i, j)
        if not is_allowed(change):
            continue
        if is_flat and change[0] != 0.0:
            is_flat, seen = False, 0
        # Where a structure has constraints and no cost, violation is all that there is to anneal.
        if is_flat and change[1] > VIOLATION_NOISE:
            walk.samples[seen % _SAMPLES] = change[1]
            seen += 1
        if abs(change[1]) > VIOLATION_NOISE:
            cost_sum += abs(change[0])
            violation_sum += abs(change[1])
        elif change[0] > 1e-12 * abs(run.cost):
            walk.samples[seen % _SAMPLES] = change[0]
            seen += 1
        if change[1] < -VIOLATION_NOISE or (
            change[1] <= VIOLATION_NOISE and (change[0] <= 0.0 or walk.is_melted)
        ):
            make_move(run, kind, i, j, change)
    walk.sample_count = min(seen, _SAMPLES)
    walk.sweeps = steps / max(progress(run) - start, 1e-9) / walk.neighbourhood
    walk.flat_cost = run.cost if is_flat else math.nan
    if cost_sum > 0.0:
        walk.penalty = walk.usual_penalty = 2.0 * cost_sum / violation_sum


@fast_kernel
def temperature_for(walk: Data, acceptance: float) -> float:
    """The temperature at which this share of the sampled worsenings would be accepted."""
    samples = walk.samples[: walk.sample_count]
    if len(samples) == 0:
        return 1e-12 * walk.usual_penalty
    low, high = math.inf, 0.0
    for sample in samples:
        low, high = min(low, sample / 30.0), max(high, sample * 100.0)
    for _ in range(12):
        middle, accepted = math.sqrt(low) * math.sqrt(high), 0.0
        for sample in samples:
            if sample < 20.0 * middle:
                accepted += math.exp(-sample / middle)
        low, high = (middle, high) if accepted < acceptance * len(samples) else (low, middle)
    return math.sqrt(low) * math.sqrt(high)


@fast_kernel(inline=True)
def adapt_penalty(run: Data, walk: Data, step: float) -> None:
    """Raise the price of violation while infeasible and lower it while feasible, to stay near the border."""
    if run.cost == walk.flat_cost:
        walk.penalty = walk.usual_penalty
    elif run.violation > 0.0:
        walk.penalty = min(walk.penalty * (1.0 + 3.0 * step), walk.usual_penalty * 1e12)
    else:
        walk.penalty = max(walk.penalty * (1.0 - step), walk.usual_penalty * 1e-2)
    run.price = walk.penalty


@fast_kernel(inline=True)
def energy(walk: Data, change: Score) -> float:
    """Infinite for a move that is forbidden or is none."""
    return change[0] + walk.penalty * change[1] if change[0] < NO_MOVE else math.inf


@fast_kernel(inline=True)
def accepts(run: Data, rise: float, temperature: float) -> bool:
    """The Metropolis rule."""
    return rise <= 0.0 or (rise < 20.0 * temperature and random_uniform(run) < math.exp(-rise / temperature))
