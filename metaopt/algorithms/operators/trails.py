"""Pheromone in a few cells for each decision, so that no n by n table is needed.

A row is a decision: what follows an item, what stands at a position, or the value of a gene. Its cells hold the
choices that are candidates or have been rewarded; every other choice has the row's `base` trail. With a cell for
every choice this is the full table of the literature.
"""

import numpy as np

from ...jit.compiling import fast_kernel
from ...jit.data import Data

EMPTY = -(2**31)
CELL_BYTES = 28
_GREATEST_WEIGHT = 1e290  # so that sums of weights are finite


def new_trails(rivals: np.ndarray, cells: int, fixed: int, alpha: float) -> Data:
    """The first `fixed` cells of a row are its candidate list, which deposits never displace.

    `rivals` tells for each row how many other choices an ant has on average, beside the best.
    """
    shape = len(rivals), cells
    return Data(
        choices=np.full(shape, EMPTY, np.int32),
        trail=np.zeros(shape),
        appeal=np.ones(shape),  # desirability to the power beta
        weight=np.zeros(shape),
        base=np.zeros(len(rivals)),
        base_weight=np.zeros(len(rivals)),
        rivals=rivals.astype(float),
        floors=np.zeros(len(rivals)),  # each row's least trail, as a share of a level that the colony sets
        fixed=fixed,
        alpha=alpha,
    )


@fast_kernel(inline=True)
def _power(trails: Data, trail: float) -> float:
    return trail if trails.alpha == 1.0 else min(trail**trails.alpha, _GREATEST_WEIGHT)


@fast_kernel(inline=True)
def candidates_in(trails: Data, row: int) -> int:
    """The last row is that of a permutation's first item, which has no list."""
    return trails.fixed if row < len(trails.base) - 1 else 0


@fast_kernel(inline=True)
def set_trail(trails: Data, row: int, cell: int, trail: float) -> None:
    trails.trail[row, cell] = trail
    trails.weight[row, cell] = min(_power(trails, trail) * trails.appeal[row, cell], _GREATEST_WEIGHT)


@fast_kernel
def reset(trails: Data, level: float, to_floors: bool) -> None:
    """Every trail to `level`, or to its row's share of that."""
    for row in range(len(trails.base)):
        trails.base[row] = level * trails.floors[row] if to_floors else level
        trails.base_weight[row] = _power(trails, trails.base[row])
        trails.choices[row, candidates_in(trails, row) :] = EMPTY
        for cell in range(candidates_in(trails, row)):
            set_trail(trails, row, cell, trails.base[row])


@fast_kernel
def evaporate(trails: Data, rate: float) -> None:
    """The weights are out of date until `limit`."""
    for row in range(len(trails.base)):
        trails.base[row] *= 1.0 - rate
        choices, trail = trails.choices[row], trails.trail[row]
        for cell in range(len(choices)):
            if choices[cell] == EMPTY and cell >= candidates_in(trails, row):
                break
            trail[cell] *= 1.0 - rate


@fast_kernel
def limit(trails: Data, level: float, ceiling: float) -> None:
    """Keep every trail between its row's share of `level` and `ceiling`."""
    for row in range(len(trails.base)):
        floor = level * trails.floors[row]
        trails.base[row] = min(ceiling, max(floor, trails.base[row]))
        trails.base_weight[row] = _power(trails, trails.base[row])
        choices, fixed, kept = trails.choices[row], candidates_in(trails, row), 0
        for cell in range(len(choices)):
            choice, trail = choices[cell], min(ceiling, max(floor, trails.trail[row, cell]))
            if choice == EMPTY and cell >= fixed:
                break
            # A learned choice that has faded to the base trail gives up its cell, so that ants read fewer.
            choices[cell] = EMPTY
            if cell < fixed or trail > trails.base[row]:
                choices[kept], trails.appeal[row, kept] = choice, trails.appeal[row, cell]
                set_trail(trails, row, kept, trail)
                kept += 1


@fast_kernel(inline=True)
def cell_of(trails: Data, row: int, choice: int) -> int:
    """The choice's cell, or -1."""
    choices = trails.choices[row]
    if 0 <= choice < len(choices) and choices[choice] == choice:
        return choice
    for cell in range(len(choices)):
        if choices[cell] == choice:
            return cell
    return -1


@fast_kernel
def new_cell(trails: Data, row: int, choice: int) -> int:
    """Give the choice a cell with the base trail, if need be that of the weakest learned choice."""
    choices, weakest = trails.choices[row], candidates_in(trails, row)
    for cell in range(weakest, len(choices)):
        if choices[cell] == EMPTY:
            weakest = cell
            break
        if trails.trail[row, cell] < trails.trail[row, weakest]:
            weakest = cell
    choices[weakest] = choice
    trails.trail[row, weakest] = trails.base[row]
    return weakest
