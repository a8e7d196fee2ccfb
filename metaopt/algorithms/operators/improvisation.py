"""How harmony search makes a new harmony from its memory."""

import numpy as np

from ...jit.compiling import fast_kernel
from ...jit.data import Data
from ...jit.pointers import copy_array
from ...search.accounting import progress
from ...search.general_moves import other_value
from ...search.genes import clip_real, draw_integer, draw_real, integers_of, order_of, reals_of, reorder
from ...search.randomness import random_bits, random_gap, random_integer, random_uniform
from .differences import add_difference
from .probing import EDGES, POSITIONS


@fast_kernel(inline=True)
def _offset(run: Data, value: int, low: int, high: int, reach: float) -> int:
    """Another whole number in low..high, within `reach` of `value` or else next to it."""
    span = max(1, int(reach))
    low, high = max(low, value - span), min(high, value + span)
    other = low + random_integer(run, high - low)
    return other + (other >= value) if high > low else value


@fast_kernel
def _recall_order(run: Data, data: Data, order: np.ndarray) -> None:
    """Each place takes what a remembered harmony has there, or after the last item; else its first unused item."""
    size, start, used, cursors = len(order), run.space.order_start, data.used, data.cursors
    used[:] = 0
    cursors[:] = 0
    invented, switch, member = random_gap(run, 1.0 - data.memory_rate), 0, 0
    for k in range(size):
        if k == switch:
            switch, member = k + 1 + random_gap(run, data.switch_rate), random_integer(run, data.memory)
        row = data.rows[member]
        if k == invented:
            invented += 1 + random_gap(run, 1.0 - data.memory_rate)
            item = random_integer(run, size)
            while used[item]:
                item = random_integer(run, size)
        else:
            place = data.places[member, order[k - 1]] + 1 if data.recall != POSITIONS and k > 0 else k
            item = row[start + (place if place < size else 0)]
            if data.recall == EDGES and used[item]:
                item = row[start + (place + 2 * size - 2) % size]
            while used[item]:
                item = row[start + cursors[member]]
                cursors[member] += 1
        order[k], used[item], data.donors[item] = item, 1, member


@fast_kernel
def _adjust_order(run: Data, data: Data, order: np.ndarray, bandwidth: float) -> None:
    size, k = len(order), random_gap(run, data.pitch_rate)
    while k < size:
        reorder(order, random_integer(run, 3), k, _offset(run, k, 0, size - 1, bandwidth * size))
        k += 1 + random_gap(run, data.pitch_rate)


@fast_kernel
def improvise(run: Data, data: Data, genes: np.ndarray) -> None:
    space, share, rows = run.space, progress(run), data.rows
    if data.difference_rate > 0.0 and data.memory > 1 and random_uniform(run) < data.difference_rate:
        copy_array(genes, rows[random_integer(run, data.memory)])
        first = random_integer(run, data.memory)
        second = _offset(run, first, 0, data.memory - 1, float(data.memory))
        add_difference(run, genes, rows[first], rows[second], 0.4 + 0.6 * random_uniform(run))
        return
    # Whole numbers cannot be adjusted finely, so their bandwidth falls on a straight line.
    coarse = data.bandwidth + (data.final_bandwidth - data.bandwidth) * share
    if space.order_size:
        _recall_order(run, data, order_of(space, genes))
        _adjust_order(run, data, order_of(space, genes), coarse)
    integers = integers_of(space, genes)
    for k in range(len(integers)):
        low, high = space.integer_low[k], space.integer_high[k]
        is_tied = data.tied_genes and len(integers) == space.order_size
        value = rows[data.donors[k] if is_tied else random_integer(run, data.memory), space.integer_start + k]
        if random_uniform(run) >= data.memory_rate:
            value = draw_integer(run, k)
        elif random_uniform(run) < data.pitch_rate:
            if space.ordered[k]:
                value = _offset(run, value, low, high, coarse * (high - low))
            else:
                value = other_value(space, k, value, random_bits(run))
        integers[k] = value
    reals = reals_of(space, genes)
    fine = data.bandwidth * (data.final_bandwidth / data.bandwidth) ** share if len(reals) else 0.0
    for k in range(len(reals)):
        real = reals_of(space, rows[random_integer(run, data.memory)])[k]
        if random_uniform(run) >= data.memory_rate:
            real = draw_real(run, k)
        elif random_uniform(run) < data.pitch_rate:
            real += (2.0 * random_uniform(run) - 1.0) * fine * (space.real_high[k] - space.real_low[k])
        reals[k] = clip_real(space, k, real)
