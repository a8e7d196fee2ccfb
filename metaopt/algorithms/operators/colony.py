"""The loop of the ant colony, and the memory that it works in."""

import math
from typing import Any

import numpy as np

from ...files.errors import InputError
from ...jit.compiling import fast_kernel
from ...jit.data import Data
from ...jit.pointers import copy_array
from ...runs.run import Run
from ...search.accounting import better, evaluate, first_solution, running
from ...search.slots import Score
from ...search.working import receive
from .ants import build, list_candidates
from .effort import educate
from .pheromone import COLONY_SYSTEM, INVERSE_COST, MAX_MIN, RANK, start_trails, update_trails, wear
from .population import new_rows, rank, score_at
from .probing import POSITIONS
from .real_ants import keep, new_archive
from .stagnation import is_progress
from .trails import CELL_BYTES, new_trails

_LEAST_COST = 1e-100


def is_guided(run: Run, numbers: dict[str, Any]) -> bool:
    """Neighbours and desirability speak of the kind of trail that the problem prefers."""
    on_positions = numbers["trail"] == POSITIONS
    if numbers["black_box"] or on_positions != (run.problem.pheromone == "positions"):
        return False
    has_list = run.problem.neighbours is not None and np.size(run.problem.neighbours) > 0 and not on_positions
    return run.space.layout.order_size > 2 and (
        run.has("desirability") or (has_list and not numbers["textbook"])
    )


def _lists(run: Run, numbers: dict[str, Any]) -> tuple[int, np.ndarray]:
    """The length of a candidate list, and the problem's neighbours if they are to fill it."""
    size, length, none = run.space.layout.order_size, numbers["candidates"], np.zeros((0, 0), np.int32)
    if not is_guided(run, numbers):
        return 0, none
    if length >= size - 1 and run.has("desirability"):
        return size, none
    if run.problem.neighbours is None or not np.size(run.problem.neighbours) or numbers["trail"] == POSITIONS:
        return length, none
    neighbours = np.asarray(run.problem.neighbours)[:, : min(length, size - 1)].astype(np.int32)
    return neighbours.shape[1], neighbours


def new_colony(run: Run, numbers: dict[str, Any]) -> Data:
    space, ants, rewarded = run.space.layout, numbers["ants"], numbers["rewarded"]
    size, spans = space.order_size, space.integer_high - space.integer_low
    fixed, neighbours = _lists(run, numbers)
    cells = max(1, min(size, fixed + rewarded))
    value_cells = int(min(spans.max(initial=0) + 1, rewarded))
    if CELL_BYTES * (size * cells + len(spans) * value_cells) > 2**31:
        raise InputError("these trails need more than 2 GB; choose fewer `candidates` and `rewarded` choices")
    order_rivals = np.full(size + 1, max(1.0, (fixed or size) / 2 - 1))
    return Data(
        **numbers,
        is_guided=fixed > 0,
        neighbours=neighbours,
        scales=np.ones(size),
        orders=new_trails(order_rivals, cells, fixed, numbers["alpha"]),
        values=new_trails(np.maximum(spans, 1), value_cells, 0, numbers["alpha"]),
        cumulative=np.zeros(max(cells, value_cells, fixed + 1)),
        free=np.zeros(size, np.int32),
        places=np.zeros(size, np.int32),
        is_free=np.zeros(size, np.uint8),
        kept=new_archive(run, numbers),
        rows=new_rows(run, ants + 1),  # the last is the best since the trails were reset
        scores=np.full((ants + 1, 2), math.inf),
        members=np.arange(ants),
        spare=np.zeros(ants, np.int64),
    )


@fast_kernel
def _note(run: Data, data: Data, ant: int, score: Score) -> None:
    data.scores[ant, 0], data.scores[ant, 1] = score
    if not better(score_at(data.scores, data.ants), score):
        data.scores[data.ants, 0], data.scores[data.ants, 1] = score
        copy_array(data.rows[data.ants], data.rows[ant])
    if data.deposit == INVERSE_COST and score[0] < _LEAST_COST:
        data.deposit = RANK
        start_trails(run, data, 1.0)


@fast_kernel
def _set_out(run: Data, data: Data) -> float:
    """Returns the cost that the first trails are made for."""
    genes, cost, has_start = data.rows[0], 1.0, data.warm_start or run.has_initial
    if has_start:
        first_solution(run, genes)
        score = educate(run, data, genes)
        _note(run, data, 0, score)
        keep(data.kept, genes, score)
        cost = score[0]
    if data.is_guided and running(run):
        list_candidates(run, data)
    if data.deposit == INVERSE_COST and data.variant != MAX_MIN and not has_start:
        # One greedy ant on even trails makes the nearest-neighbour tour, which sets the scale.
        start_trails(run, data, 1.0)
        exploitation, data.exploitation = data.exploitation, 1.0
        build(run, data, genes)
        cost, data.exploitation = evaluate(run, genes)[0], exploitation
        data.deposit = RANK if cost < _LEAST_COST else INVERSE_COST
    start_trails(run, data, cost)
    return cost


@fast_kernel
def forage(run: Data, data: Data) -> None:
    cost = _set_out(run, data)
    record, age, stalled = score_at(data.scores, data.ants), 0, 0
    while running(run):
        for ant in range(data.ants):
            if not running(run):
                return
            genes = data.rows[ant]
            if not receive(run, genes):
                build(run, data, genes)
                if data.variant == COLONY_SYSTEM:
                    wear(run, data, genes)
            _note(run, data, ant, educate(run, data, genes))
        rank(data.scores, data.members, data.spare)
        for ant in range(data.ants if run.space.real_count else 0):
            keep(data.kept, data.rows[ant], score_at(data.scores, ant))
        best, age, stalled = score_at(data.scores, data.ants), age + 1, stalled + 1
        if age == 1 and data.variant == MAX_MIN and data.deposit == INVERSE_COST:
            # Trails that start arbitrarily high are now all cut to the limit.
            start_trails(run, data, best[0])
        else:
            update_trails(run, data, age)
        run.iterations += 1
        if is_progress(best, record):
            record, stalled = best, 0
        if stalled > data.patience:
            record, age, stalled = (math.inf, math.inf), 0, 0
            data.scores[data.ants], data.kept.scores[:] = math.inf, math.inf
            start_trails(run, data, cost)
