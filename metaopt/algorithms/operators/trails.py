"""Pheromone in a few cells for each decision, so that no n by n table is needed.

A row is a decision: what follows an item, what stands at a position, or the value of a gene. Its cells hold the
choices that are candidates or have been rewarded; every other choice has the row's `base` trail.
"""

import numpy as np

from ...jit.compiling import fast_kernel
from ...jit.data import Data

EMPTY = -(2**31)


def new_trails(floors: np.ndarray, cells: int, fixed: int, alpha: float) -> Data:
    """The first `fixed` cells of a row are its candidate list, which deposits never displace."""
    shape = len(floors), cells
    return Data(
        choices=np.full(shape, EMPTY, np.int32),
        trail=np.zeros(shape),
        appeal=np.ones(shape),  # desirability to the power beta
        weight=np.zeros(shape),
        base=np.zeros(len(floors)),
        base_weight=np.zeros(len(floors)),
        floors=floors,
        fixed=fixed,
        alpha=alpha,
    )


@fast_kernel(inline=True)
def _power(trails: Data, trail: float) -> float:
    return trail if trails.alpha == 1.0 else trail**trails.alpha


@fast_kernel(inline=True)
def set_trail(trails: Data, row: int, cell: int, trail: float) -> None:
    trails.trail[row, cell] = trail
    trails.weight[row, cell] = _power(trails, trail) * trails.appeal[row, cell]


@fast_kernel
def reset(trails: Data, level: float) -> None:
    """Every trail to `level`, or with 0 to its floor."""
    for row in range(len(trails.base)):
        trails.base[row] = max(level, trails.floors[row])
        trails.base_weight[row] = _power(trails, trails.base[row])
        trails.choices[row, trails.fixed :] = EMPTY
        for cell in range(trails.trail.shape[1]):
            set_trail(trails, row, cell, trails.base[row])


@fast_kernel
def evaporate(trails: Data, rate: float) -> None:
    for row in range(len(trails.base)):
        floor = trails.floors[row]
        trails.base[row] = max(floor, trails.base[row] * (1.0 - rate))
        trails.base_weight[row] = _power(trails, trails.base[row])
        choices, kept = trails.choices[row], 0
        for cell in range(len(choices)):
            choice, trail = choices[cell], max(floor, trails.trail[row, cell] * (1.0 - rate))
            if choice == EMPTY and cell >= trails.fixed:
                break
            # A learned choice that has faded to the base trail gives up its cell, so that ants read fewer.
            choices[cell] = EMPTY
            if cell < trails.fixed or trail > trails.base[row]:
                choices[kept], trails.appeal[row, kept] = choice, trails.appeal[row, cell]
                set_trail(trails, row, kept, trail)
                kept += 1


@fast_kernel
def find_cell(trails: Data, row: int, choice: int) -> tuple[int, bool]:
    """The choice's cell, and whether it is new: then it has displaced the weakest, and has the base trail."""
    choices, weakest = trails.choices[row], trails.fixed
    for cell in range(len(choices)):
        if choices[cell] == choice:
            return cell, False
    for cell in range(trails.fixed, len(choices)):
        if choices[cell] == EMPTY:
            weakest = cell
            break
        if trails.trail[row, cell] < trails.trail[row, weakest]:
            weakest = cell
    choices[weakest] = choice
    trails.trail[row, weakest] = trails.base[row]
    return weakest, True
