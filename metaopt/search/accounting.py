"""The one owner of a run's budget, best solution and trace, on the compiled side."""

import math

import numpy as np

from ..jit.compiling import fast_kernel
from ..jit.data import Data
from ..jit.pointers import address_of, call_python, copy_array, read_clock
from .slots import ARCHIVE, CONSTRUCT, EVALUATE, RACE, Score, call, settle

# Why compiled code calls `run.callback`.
HEARTBEAT, PYTHON_EVALUATION, EXCHANGE = range(3)

# The trace keeps the last improvement of each stretch of evaluations, and each stretch ends 7 % after it starts.
TRACE_GROWTH = 1.07
TRACE_CAPACITY = 640

_HEARTBEAT_SECONDS = 0.2
_POLL_SECONDS = 3e-4


@fast_kernel(inline=True)
def better(first: Score, second: Score) -> bool:
    """Whether the first (cost, violation) ranks before the second: by less violation, then by less cost."""
    return first[1] < second[1] or (first[1] == second[1] and first[0] < second[0])


@fast_kernel(inline=True)
def running(run: Data) -> bool:
    """False once the budget is spent or the target is reached."""
    return run.evaluations < run.limit


@fast_kernel(inline=True)
def progress(run: Data) -> float:
    """The share of the budget that is spent. Under an evaluation budget it does not depend on the clock."""
    return min(1.0, max(run.evaluations / run.budget_evaluations, run.elapsed / run.budget_seconds))


@fast_kernel
def poll(run: Data) -> None:
    """Read the clock, and set when to read it next from how fast evaluations have been coming."""
    now = read_clock() - run.start
    rate = (run.evaluations - run.polled_evaluations) / max(now - run.elapsed, 1e-9)
    run.stride = int(max(1.0, min(rate * _POLL_SECONDS, 2.0 * run.stride, 4096.0)))
    run.elapsed, run.polled_evaluations = now, run.evaluations
    run.next_poll = run.evaluations + run.stride
    run.full_countdown = min(run.stride, 16)
    if now >= run.budget_seconds and run.trace_size > 0:
        run.limit = run.evaluations
    if now >= run.next_heartbeat:
        run.next_heartbeat = now + _HEARTBEAT_SECONDS
        run.request = HEARTBEAT
        call_python(run.callback)


@fast_kernel
def in_time(run: Data) -> bool:
    """For long work that scores no candidate, such as a construction."""
    poll(run)
    return run.elapsed < run.budget_seconds


@fast_kernel(inline=True)
def spend(run: Data, count: int) -> bool:
    """Pay for `count` candidates scored by delta. If the budget does not cover them, do not use them."""
    remaining = run.limit - run.evaluations
    if count > remaining or remaining <= 0:
        run.evaluations = run.limit
        run.cut_short = True
        return False
    run.evaluations += count
    if run.evaluations >= run.next_poll:
        poll(run)
    return True


@fast_kernel
def note_in_trace(run: Data, score: Score) -> None:
    if run.evaluations >= run.next_stretch:
        run.next_stretch = int(run.evaluations * TRACE_GROWTH) + 1
        run.trace_size = min(run.trace_size + 1, TRACE_CAPACITY)
    point = run.trace_size - 1
    run.trace_evaluations[point] = run.evaluations
    run.trace[point, 0], run.trace[point, 1], run.trace[point, 2] = (
        read_clock() - run.start,
        score[0],
        score[1],
    )


@fast_kernel
def note_best(run: Data, score: Score) -> None:
    run.best_cost, run.best_violation = score
    if run.is_traced:
        run.is_traced = False
    else:
        note_in_trace(run, score)
    if score[1] == 0.0 and run.target_cost > -math.inf:
        cost, fleet = score[0], 0.0
        if run.fleet_weight > 0.0:
            fleet = np.floor(cost / run.fleet_weight + 1e-9)
            cost -= fleet * run.fleet_weight
        if run.resolution > 0.0:
            cost = np.rint(cost / run.resolution) * run.resolution
        if cost <= run.target_cost and fleet <= run.target_fleet:
            run.limit = run.target_evaluations = run.evaluations
            run.target_seconds = read_clock() - run.start


@fast_kernel(inline=True)
def rescore(run: Data, genes: np.ndarray) -> Score:
    """Score a genotype outside the budget, and leave its objectives in `run.values`."""
    settle(run, address_of(genes))
    run.evaluating = address_of(genes)
    call(run, EVALUATE, address_of(genes), 0, 0, 0)
    values, count = run.values, len(run.weights)
    cost, violation = 0.0, values[count]
    if violation < 0.0:
        violation = 0.0
    for k in range(count):
        cost += run.weights[k] * values[k]
        excess = run.signs[k] * values[k] - run.caps[k]
        if excess > 0.0:
            violation += excess
    if not (abs(cost) < math.inf and violation < math.inf):
        raise ValueError("evaluate returned NaN or infinity; mark a broken solution with a violation above 0")
    run.evaluating = 0
    return cost, violation


@fast_kernel
def evaluate(run: Data, genes: np.ndarray) -> Score:
    """Score a genotype in full. Once the budget is spent, the score is infinite and nothing is evaluated."""
    if not running(run):
        return math.inf, math.inf
    if run.is_noisy:
        return call(run, RACE, address_of(genes), 0, 0, 0)
    score = rescore(run, genes)
    run.evaluations += 1
    run.full_evaluations += 1
    if better(score, (run.best_cost, run.best_violation)):
        copy_array(run.best, genes)
        copy_array(run.best_values, run.values)
        run.best_is_working, run.best_by_delta = False, False
        note_best(run, score)
    if run.is_front and score[1] == 0.0:
        call(run, ARCHIVE, address_of(genes), 0, 0, 0)
    run.full_countdown -= 1
    if run.full_countdown <= 0:
        poll(run)
    return score


@fast_kernel
def read_objectives(run: Data, point: np.ndarray) -> None:
    """The front's objectives of the genotype last evaluated, each signed so that less is better."""
    for k in range(len(run.chosen)):
        point[k] = run.signs[run.chosen[k]] * run.values[run.chosen[k]]


@fast_kernel
def first_solution(run: Data, genes: np.ndarray) -> None:
    """The user's initial solution the first time; else the problem's construction; else a random genotype."""
    if run.has_initial:
        run.has_initial = False
        copy_array(genes, run.initial)
    else:
        call(run, CONSTRUCT, address_of(genes), 0, 0, 0)
