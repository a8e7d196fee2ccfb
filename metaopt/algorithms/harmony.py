import math

import numpy as np

from ..jit.compiling import fast_kernel
from ..jit.data import Data
from ..jit.pointers import copy_array
from ..model.parameters import AUTO, Parameter
from ..runs.algorithm import Algorithm
from ..runs.run import Run
from ..search.accounting import better, progress, running
from ..search.general_moves import other_value
from ..search.genes import clip_real, draw_integer, draw_real, integers_of, order_of, reals_of, reorder
from ..search.randomness import random_bits, random_gap, random_integer, random_uniform
from ..search.slots import Score
from ..search.working import receive
from .operators.population import (
    LOCAL_SEARCH,
    assess,
    has_fast_search,
    new_rows,
    same_score,
    score_at,
    seed_member,
)


@fast_kernel(inline=True)
def _offset(run: Data, value: int, low: int, high: int, reach: float) -> int:
    """Another whole number in low..high, within `reach` of `value`."""
    span = max(1, int(reach))
    low, high = max(low, value - span), min(high, value + span)
    other = low + random_integer(run, high - low)
    return other + (other >= value) if high > low else value


@fast_kernel
def _improvise_order(run: Data, data: Data, order: np.ndarray, bandwidth: float) -> None:
    """Each place takes what a remembered harmony has there, or after the last item; else its next unused item."""
    size, start, used, cursors = len(order), run.space.order_start, data.used, data.cursors
    used[:] = 0
    cursors[:] = 0
    invented, member = random_gap(run, 1.0 - data.memory_rate), random_integer(run, data.memory)
    for k in range(size):
        if random_uniform(run) < data.switch_rate:
            member = random_integer(run, data.memory)
        row = data.rows[member]
        if k == invented:
            invented += 1 + random_gap(run, 1.0 - data.memory_rate)
            item = random_integer(run, size)
            while used[item]:
                item = item + 1 if item + 1 < size else 0
        else:
            place = data.places[member, order[k - 1]] + 1 if data.follows and k > 0 else k
            item = row[start + (place if place < size else 0)]
            if data.is_cyclic and used[item]:
                item = row[start + (place + 2 * size - 2) % size]
            while used[item]:
                item = row[start + cursors[member]]
                cursors[member] += 1
        order[k], used[item] = item, 1
    k = random_gap(run, data.pitch_rate)
    while k < size:
        reorder(order, random_integer(run, 3), k, _offset(run, k, 0, size - 1, bandwidth * size))
        k += 1 + random_gap(run, data.pitch_rate)


@fast_kernel
def _improvise(run: Data, data: Data, genes: np.ndarray) -> None:
    space, share = run.space, progress(run)
    if space.order_size:
        # Whole numbers cannot be adjusted finely, so their bandwidth falls on a straight line.
        _improvise_order(run, data, order_of(space, genes), 1.0 - 0.9 * share)
    integers = integers_of(space, genes)
    for k in range(len(integers)):
        low, high = space.integer_low[k], space.integer_high[k]
        value = data.rows[random_integer(run, data.memory), space.integer_start + k]
        if random_uniform(run) >= data.memory_rate:
            value = draw_integer(run, k)
        elif random_uniform(run) < data.pitch_rate:
            if space.ordered[k]:
                value = _offset(run, value, low, high, data.bandwidth * (1.0 - share) * (high - low))
            else:
                value = other_value(space, k, value, random_bits(run))
        integers[k] = value
    reals = reals_of(space, genes)
    bandwidth = data.bandwidth * (data.final_bandwidth / data.bandwidth) ** share if len(reals) else 0.0
    for k in range(len(reals)):
        real = reals_of(space, data.rows[random_integer(run, data.memory)])[k]
        if random_uniform(run) >= data.memory_rate:
            real = draw_real(run, k)
        elif random_uniform(run) < data.pitch_rate:
            real += (2.0 * random_uniform(run) - 1.0) * bandwidth * (space.real_high[k] - space.real_low[k])
        reals[k] = clip_real(space, k, real)


@fast_kernel
def _remember(run: Data, data: Data, member: int, score: Score) -> None:
    data.scores[member, 0], data.scores[member, 1] = score
    order = order_of(run.space, data.rows[member])
    for k in range(len(order)):
        data.places[member, order[k]] = k


@fast_kernel
def _search(run: Data, data: Data) -> None:
    genes = data.rows[data.memory]
    for member in range(data.memory):
        if running(run):
            seed_member(run, data.rows, member, data.memory // 2)
            _remember(run, data, member, assess(run, data.rows[member], data.local_search))
    while running(run):
        if not receive(run, genes):
            _improvise(run, data, genes)
            run.iterations += 1
        score, worst = assess(run, genes, data.local_search), 0
        for member in range(data.memory):
            if same_score(score, score_at(data.scores, member)):
                worst = member  # replacing its twin lets the memory drift on a plateau and stay varied
                break
            if better(score_at(data.scores, worst), score_at(data.scores, member)):
                worst = member
        if score[0] < math.inf and not better(score_at(data.scores, worst), score):
            copy_array(data.rows[worst], genes)
            _remember(run, data, worst, score)


class Harmony(Algorithm):
    """Harmony search (Geem, Kim and Loganathan, 2001) with the shrinking bandwidth of Mahdavi et al. (2007).

    A permutation is improvised place by place from items not yet used, in runs taken from one harmony, and a
    pitch adjustment moves an item within the bandwidth.
    """

    name = "hs"
    loop = _search
    _counts_iterations = True
    parameters = {
        "memory": Parameter(20, "harmonies remembered (HMS)", low=1, high=10_000, log=True, tune=(2, 100)),
        "memory_rate": Parameter(
            AUTO,
            "chance that a gene comes from memory (HMCR); auto leaves 0.3 genes in a harmony to chance",
            low=0.0,
            high=1.0,
            tune=(0.85, 1.0),
        ),
        "pitch_rate": Parameter(
            AUTO,
            "chance that a remembered gene is adjusted (PAR); auto adjusts one gene, or three reals",
            low=0.0,
            high=1.0,
            log=True,
            tune=(0.002, 0.6),
        ),
        "bandwidth": Parameter(
            0.2,
            "largest adjustment at the start, as a share of the range",
            low=1e-12,
            high=1.0,
            log=True,
            tune=(0.01, 1.0),
        ),
        "final_bandwidth": Parameter(
            1e-5, "the same at the end, for reals", low=1e-15, high=1.0, log=True, tune=(1e-8, 0.01)
        ),
        "local_search": LOCAL_SEARCH,
    }

    def prepare(self, run: Run) -> Data:
        space, memory = run.space.layout, self.params["memory"]
        size = max(space.size, 3)
        return Data(
            **self.numbers(
                local_search=has_fast_search(run),
                memory_rate=1.0 - 0.3 / size,
                pitch_rate=min(0.4, (1 + 2 * space.real_count / size) / size),
            ),
            follows=run.problem.pheromone != "positions",
            is_cyclic=run.problem.pheromone == "edges",
            switch_rate=min(1.0, 3 / max(space.order_size, 1)),
            rows=new_rows(run, memory + 1),
            scores=np.zeros((memory, 2)),
            places=np.zeros((memory, space.order_size), np.int32),
            used=np.zeros(space.order_size, np.uint8),
            cursors=np.zeros(memory, np.int64),
        )
