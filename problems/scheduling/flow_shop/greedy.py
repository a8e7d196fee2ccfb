"""NEH (Nawaz, Enscore and Ham, 1983) and the steps of iterated greedy (Ruiz and Stützle, 2007).

The local search scores the insertions of a whole batch of jobs at once, one job in each lane of a vector.
"""

import numpy as np

from metaopt.kernels import Data, fast_kernel, in_time, note_descent, random_integer, spend

from . import lanes, sequence
from .lanes import add, aligned, maximum, spread, where_less
from .sequence import makespan, relocate, score_insertions

RUINS = ("random", "block")
RECREATES = ("greedy", "polished")
"""Both end with a local search; "polished" also starts with one (Dubois-Lacoste, Pagnozzi and Stützle, 2017)."""
_BLOCK, _POLISHED = 1, 1
_START, _SPAN, _PLACE = range(3)  # the rows of `data.batch`


@fast_kernel
def _insert_best(data: Data, x: np.ndarray, job: int) -> None:
    """Of equally good places, the one that delays the jobs after it least."""
    score_insertions(data, x, job)
    size, times, spans, heads = data.size, data.times, data.spans, data.heads
    least = spans[0]
    for place in range(size + 1):
        least = min(least, spans[place])
    best, least_delay = 0, 2**62
    for place in range(size + 1):
        if spans[place] == least:
            end, next_end, delay = 0, 0, 0
            for machine in range(times.shape[1]):
                end = max(end, heads[place, machine]) + times[job, machine]
                if place < size:
                    next_end = max(next_end, end) + times[x[place], machine]
                    delay += next_end - heads[place + 1, machine]
                else:
                    delay += end - heads[place, machine]
            if delay < least_delay:
                best, least_delay = place, delay
    relocate(data, x, job, best, size + 1)


@fast_kernel
def construct(data: Data, x: np.ndarray, run: Data) -> None:
    for place in range(len(x)):
        x[place] = data.longest_first[place]
    sequence.load(data, x)
    data.size = 0
    while data.size < len(x) and (data.size % 16 < 15 or in_time(run)):
        _insert_best(data, x, x[data.size])


@fast_kernel
def _score_batch(data: Data, x: np.ndarray, backwards: bool) -> None:
    """For the job at each lane's start, the best other place and its makespan. Ties go to the last, or the first."""
    times, own = data.times, aligned(data.lane_times)
    heads, tails = aligned(data.lane_heads), aligned(data.lane_tails)
    last, machines = data.size - 1, times.shape[1]
    starts = lanes.load(data.batch, _START)
    zero = spread(starts, 0)
    for machine in range(machines):
        lanes.store(heads, machine, zero)
        lanes.store(tails, last * machines + machine, zero)
    # Without its own job, a lane has x[place] at a place before its start, and else x[place + 1].
    for place in range(last - 1, -1, -1):
        here, early, late, tail = spread(zero, place), times[x[place]], times[x[place + 1]], zero
        for machine in range(machines - 1, -1, -1):
            time = where_less(here, starts, spread(zero, early[machine]), spread(zero, late[machine]))
            tail = add(maximum(tail, lanes.load(tails, (place + 1) * machines + machine)), time)
            lanes.store(tails, place * machines + machine, tail)
    never = spread(zero, -1)
    least, best = never, starts
    for place in range(last + 1):
        here, early, late = spread(zero, place), times[x[place]], times[x[min(place + 1, last)]]
        end, inserted, span = zero, zero, zero
        for machine in range(machines):
            head = lanes.load(heads, machine)
            inserted = add(maximum(inserted, head), lanes.load(own, machine))
            span = maximum(span, add(inserted, lanes.load(tails, place * machines + machine)))
            time = where_less(here, starts, spread(zero, early[machine]), spread(zero, late[machine]))
            end = add(maximum(end, head), time)
            lanes.store(heads, machine, end)
        span = where_less(here, starts, span, where_less(starts, here, span, never))
        best = where_less(least, span, best, here) if backwards else where_less(span, least, here, best)
        least = where_less(span, least, span, least)
    lanes.store(data.batch, _SPAN, least)
    lanes.store(data.batch, _PLACE, best)


@fast_kernel
def _descend(data: Data, x: np.ndarray, run: Data) -> int:
    """Move each batch's best job unless that worsens, until a round brings nothing. Returns the change."""
    size, batch, jobs, own = data.size, data.batch, data.jobs, aligned(data.lane_times)
    width, current = min(size, batch.shape[1]), makespan(data, x)
    for k in range(size):
        other = random_integer(run, k + 1)
        jobs[k] = jobs[other]
        jobs[other] = x[k]
    before, failures, turn = current, 0, 0
    while failures < size and size > 1 and spend(run, width * (size - 1)):
        for lane in range(width):
            turn = turn + 1 if turn + 1 < size else 0
            job = jobs[turn]
            batch[_START, lane] = data.places[job]
            for machine in range(data.times.shape[1]):
                own[machine, lane] = data.times[job, machine]
        _score_batch(data, x, random_integer(run, 2) == 0)
        best = 0
        for lane in range(width):
            best = lane if batch[_SPAN, lane] < batch[_SPAN, best] else best
        span = np.int64(batch[_SPAN, best])
        failures = 0 if span < current else failures + width
        if span <= current:
            relocate(data, x, x[batch[_START, best]], np.int64(batch[_PLACE, best]), size)
            current = int(span)
            note_descent(run, float(current - before), 0.0)
    return current - before


@fast_kernel
def improve(data: Data, x: np.ndarray, run: Data) -> float:
    change = 0 if data.is_settled else _descend(data, x, run)
    data.is_settled = True
    return float(change)


@fast_kernel
def ruin(data: Data, x: np.ndarray, run: Data, operator: int, size: int) -> None:
    data.before_ruin = makespan(data, x)
    count = min(len(x), (size + 1) // 2 + random_integer(run, size + 1 - size % 2))
    first = random_integer(run, len(x) - count + 1)
    for removed in range(count):
        place = (
            first + random_integer(run, count - removed)
            if operator == _BLOCK
            else random_integer(run, data.size)
        )
        relocate(data, x, x[place], data.size - 1, data.size - 1)


@fast_kernel
def recreate(data: Data, x: np.ndarray, run: Data, operator: int) -> float:
    if operator == _POLISHED:
        _descend(data, x, run)
    while data.size < len(x):
        if not spend(run, data.size + 1):
            return 0.0
        _insert_best(data, x, x[data.size])
    return makespan(data, x) - data.before_ruin + improve(data, x, run)
