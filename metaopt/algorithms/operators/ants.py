"""How an ant builds a genotype, and how a genotype lays pheromone."""

import math

import numpy as np

from ...jit.compiling import fast_kernel
from ...jit.data import Data
from ...search.accounting import in_time
from ...search.genes import clip_real, draw_integer, integers_of, order_of, reals_of
from ...search.randomness import random_integer, random_normal, random_uniform
from ...search.slots import DESIRABILITY, call, is_own
from .trails import EMPTY, find_cell, set_trail

TRAILS = ("successors", "edges", "positions")
SUCCESSORS, EDGES, POSITIONS = range(3)
_NO_TRAIL_LEFT, _ANY_OTHER = -1, -2


@fast_kernel(inline=True)
def _desirability(run: Data, row: int, item: int) -> float:
    return call(run, DESIRABILITY, 0, row, item, 0)[0]


@fast_kernel
def _appeal(run: Data, data: Data, row: int, item: int, cell: int) -> float:
    if not data.is_guided or row == run.space.order_size:
        return 1.0
    share = (
        _desirability(run, row, item) / data.scales[row] if is_own(run, DESIRABILITY) else 1.0 / (1 + cell)
    )
    if not share >= 0.0:
        raise ValueError("desirability must be a number of at least 0")
    return min(max(share, 1e-6), 1e6) ** data.beta


@fast_kernel
def list_candidates(run: Data, data: Data) -> None:
    """Fill each row's fixed cells: from the problem's neighbours, or else with its most desirable items."""
    trails, size, values = data.orders, run.space.order_size, data.cumulative
    for row in range(size):
        if row % 16 == 0 and not in_time(run):
            return
        choices = trails.choices[row]
        if len(data.neighbours):
            for cell in range(trails.fixed):
                choices[cell] = data.neighbours[row, cell]
        else:
            values[:] = -math.inf
            for item in range(size):
                if item != row or data.trail == POSITIONS:
                    value, cell = _desirability(run, row, item), trails.fixed
                    while cell > 0 and value > values[cell - 1]:
                        values[cell], choices[cell] = values[cell - 1], choices[cell - 1]
                        cell -= 1
                    values[cell], choices[cell] = value, item
        if is_own(run, DESIRABILITY) and choices[trails.fixed // 2] != EMPTY:
            middling = _desirability(run, row, choices[trails.fixed // 2])
            data.scales[row] = middling if 0.0 < middling < math.inf else 1.0
        for cell in range(trails.fixed):
            if choices[cell] != EMPTY:
                trails.appeal[row, cell] = _appeal(run, data, row, choices[cell], cell)


@fast_kernel(inline=True)
def _choose(run: Data, data: Data, trails: Data, row: int, is_order: bool, others: int) -> int:
    """A cell by the random proportional rule, or a uniform draw among `others` choices."""
    choices, weight, cumulative = trails.choices[row], trails.weight[row], data.cumulative
    # The uniform draw also reaches the choices that have cells, so those count only their excess.
    base = trails.base_weight[row] if others else 0.0
    total, top, best = 0.0, 0.0, _NO_TRAIL_LEFT
    for cell in range(len(choices)):
        choice = choices[cell]
        if choice == EMPTY:
            cumulative[cell:] = math.inf
            break
        excess = max(0.0, weight[cell] - base) * (data.is_free[choice] if is_order else 1)
        total += excess
        cumulative[cell] = total
        top, best = (excess, cell) if excess > top else (top, best)
    if best >= 0 and not (data.exploitation > 0.0 and random_uniform(run) < data.exploitation):
        draw, best = random_uniform(run) * (total + base * others), 0
        if draw >= total:
            return _ANY_OTHER
        while cumulative[best] <= draw:
            best += 1
    if best >= 0 and data.local_decay > 0.0:
        trail = trails.trail[row, best]
        set_trail(trails, row, best, trail + data.local_decay * (trails.base[row] - trail))
    return best


@fast_kernel
def _build_order(run: Data, data: Data, order: np.ndarray) -> None:
    size, free, places, trails = len(order), data.free, data.places, data.orders
    for item in range(size):
        free[item], places[item], data.is_free[item] = item, item, 1
    item = size  # the row of the first decision
    leader, cursor = order_of(run.space, data.rows[data.ants]), 0
    for k in range(size):
        row, left = k if data.trail == POSITIONS else item, size - k
        guided = data.is_guided and row < size
        cell = _choose(run, data, trails, row, True, 0 if guided else left)
        if cell >= 0:
            item = trails.choices[row, cell]
        elif cell == _NO_TRAIL_LEFT and not guided and trails.choices[row, 0] != EMPTY:
            # An earlier departure took what the trail leads to. A random item here would set off a chain of others.
            while not data.is_free[leader[cursor]]:
                cursor += 1
            item = leader[cursor]
        else:
            item = free[random_integer(run, left)]
            if guided and is_own(run, DESIRABILITY):
                top = -1.0
                for other in free[:left]:
                    value = _desirability(run, row, other)
                    top, item = (value, other) if value > top else (top, item)
        order[k], data.is_free[item] = item, 0
        last = free[left - 1]
        free[places[item]], places[last] = last, places[item]


@fast_kernel
def _build_reals(run: Data, data: Data, reals: np.ndarray) -> None:
    """Sample round one member of the archive, as widely as the archive is spread (Socha and Dorigo, 2008)."""
    size, archive = len(data.ranking), data.kept
    guide = data.ranking[min(size - 1, int(abs(random_normal(run)) * data.locality * size))]
    reals[:] = 0.0
    for member in range(size):
        for k in range(len(reals)):
            reals[k] += abs(archive[member, k] - archive[guide, k])
    for k in range(len(reals)):
        deviation = data.spread * reals[k] / (size - 1)
        reals[k] = clip_real(run.space, k, archive[guide, k] + deviation * random_normal(run))


@fast_kernel
def build(run: Data, data: Data, genes: np.ndarray) -> None:
    space = run.space
    _build_order(run, data, order_of(space, genes))
    integers = integers_of(space, genes)
    for k in range(len(integers)):
        cell = _choose(run, data, data.values, k, False, space.integer_high[k] - space.integer_low[k] + 1)
        integers[k] = draw_integer(run, k) if cell < 0 else data.values.choices[k, cell]
        span = space.integer_high[k] - space.integer_low[k]
        if space.ordered[k] and span > 32 and random_integer(run, space.size) == 0:
            # Chance alone would seldom try the values next to a good one in a wide range.
            step = int(span ** random_uniform(run)) * (2 * random_integer(run, 2) - 1)
            integers[k] = min(space.integer_high[k], max(space.integer_low[k], integers[k] + step))
    if space.real_count:
        _build_reals(run, data, reals_of(space, genes))


@fast_kernel
def _reward(
    run: Data, data: Data, trails: Data, row: int, choice: int, amount: float, is_order: bool
) -> None:
    cell, is_new = find_cell(trails, row, choice)
    if is_new and is_order:
        trails.appeal[row, cell] = _appeal(run, data, row, choice, cell)
    trail = trails.trail[row, cell]
    set_trail(trails, row, cell, min(1.0, trail + amount * (1.0 - trail if data.local_decay > 0.0 else 1.0)))


@fast_kernel
def deposit(run: Data, data: Data, genes: np.ndarray, amount: float) -> None:
    order, integers = order_of(run.space, genes), integers_of(run.space, genes)
    size = len(order)
    for k in range(size):
        if data.trail == POSITIONS:
            _reward(run, data, data.orders, k, order[k], amount, True)
        elif data.trail == SUCCESSORS:
            _reward(run, data, data.orders, order[k - 1] if k else size, order[k], amount, True)
        else:
            before = order[k - 1 if k else size - 1]
            _reward(run, data, data.orders, before, order[k], amount, True)
            _reward(run, data, data.orders, order[k], before, amount, True)
    for k in range(len(integers)):
        _reward(run, data, data.values, k, integers[k], amount, False)
