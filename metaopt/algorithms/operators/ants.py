"""How an ant builds a genotype."""

import math

import numpy as np

from ...jit.compiling import fast_kernel
from ...jit.data import Data
from ...search.accounting import in_time
from ...search.genes import draw_integer, integers_of, order_of
from ...search.randomness import random_integer, random_uniform
from ...search.slots import DESIRABILITY, call, is_own
from .probing import POSITIONS
from .real_ants import sample_archive
from .trails import EMPTY

_NO_TRAIL_LEFT, _ANY_OTHER = -1, -2


@fast_kernel(inline=True)
def _desirability(run: Data, data: Data, row: int, item: int) -> float:
    return call(run, DESIRABILITY, 0, row, item, int(data.trail == POSITIONS))[0]


@fast_kernel
def appeal_of(run: Data, data: Data, row: int, item: int, cell: int) -> float:
    if not data.is_guided or row == run.space.order_size:
        return 1.0
    share = (
        _desirability(run, data, row, item) / data.scales[row]
        if is_own(run, DESIRABILITY)
        else 1.0 / (1 + cell)
    )
    if not share >= 0.0:
        raise ValueError("desirability must be a number of at least 0")
    return min(max(share, 1e-6), 1e6) ** data.beta


@fast_kernel
def list_candidates(run: Data, data: Data) -> None:
    """Fill each row's fixed cells: with every item, the problem's neighbours, or the most desirable items."""
    trails, size, values = data.orders, run.space.order_size, data.cumulative
    for row in range(size):
        if row % 16 == 0 and not in_time(run):
            return
        choices = trails.choices[row]
        if trails.fixed == size:
            for cell in range(size):
                choices[cell] = cell
        elif len(data.neighbours):
            for cell in range(trails.fixed):
                choices[cell] = data.neighbours[row, cell]
        else:
            values[:] = -math.inf
            for item in range(size):
                if item != row or data.trail == POSITIONS:
                    value, cell = _desirability(run, data, row, item), trails.fixed
                    while cell > 0 and value > values[cell - 1]:
                        values[cell], choices[cell] = values[cell - 1], choices[cell - 1]
                        cell -= 1
                    values[cell], choices[cell] = value, item
        itself = EMPTY if data.trail == POSITIONS else row
        middle = choices[trails.fixed // 2 - (choices[trails.fixed // 2] == itself and trails.fixed > 1)]
        if is_own(run, DESIRABILITY) and middle != EMPTY:
            middling = _desirability(run, data, row, middle)
            data.scales[row] = middling if 0.0 < middling < math.inf else 1.0
        for cell in range(trails.fixed):
            if choices[cell] != EMPTY and choices[cell] != itself:
                trails.appeal[row, cell] = appeal_of(run, data, row, choices[cell], cell)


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
    return best


@fast_kernel
def _build_order(run: Data, data: Data, order: np.ndarray) -> None:
    size, free, places, trails = len(order), data.free, data.places, data.orders
    item, end = size, 0  # the row of the first decision, and where the present permutation ends
    leader, cursor = order_of(run.space, data.rows[data.ants]), 0
    for k in range(size):
        if k == end:
            end = run.space.segments[run.space.label_segments[k], 1] if run.space.is_coded else size
            data.is_free[end:] = 0
            for each in range(k, end):
                free[each - k], places[each], data.is_free[each] = each, each - k, 1
        row, left = k if data.trail == POSITIONS else item, end - k
        guided = data.is_guided and row < size
        cell = _choose(run, data, trails, row, True, 0 if guided else left)
        if cell >= 0:
            item = trails.choices[row, cell]
        elif cell == _NO_TRAIL_LEFT and data.copy_best and not guided and trails.choices[row, 0] != EMPTY:
            # An earlier departure took what the trail leads to. A random item here would set off a chain of others.
            while not data.is_free[leader[cursor]]:
                cursor += 1
            item = leader[cursor]
        else:
            item = free[random_integer(run, left)]
            if guided and is_own(run, DESIRABILITY):
                # All that are left have the base trail, so the most desirable has the greatest weight.
                top = -1.0
                for other in free[:left]:
                    value = _desirability(run, data, row, other)
                    top, item = (value, other) if value > top else (top, item)
        order[k], data.is_free[item] = item, 0
        last = free[left - 1]
        free[places[item]], places[last] = last, places[item]


@fast_kernel
def build(run: Data, data: Data, genes: np.ndarray) -> None:
    space = run.space
    _build_order(run, data, order_of(space, genes))
    integers = integers_of(space, genes)
    for k in range(len(integers)):
        cell = _choose(run, data, data.values, k, False, space.integer_high[k] - space.integer_low[k] + 1)
        integers[k] = draw_integer(run, k) if cell < 0 else data.values.choices[k, cell]
        span = space.integer_high[k] - space.integer_low[k]
        if data.integer_steps and space.ordered[k] and span > 32 and random_integer(run, space.size) == 0:
            # Chance alone would seldom try the values next to a good one in a wide range.
            step = int(span ** random_uniform(run)) * (2 * random_integer(run, 2) - 1)
            integers[k] = min(space.integer_high[k], max(space.integer_low[k], integers[k] + step))
    if space.real_count:
        sample_archive(run, data.kept, genes)
