"""How each variant of the ant colony starts, lays and wears its trails."""

import math

import numpy as np

from ...jit.compiling import fast_kernel
from ...jit.data import Data
from ...search.genes import integers_of, order_of
from .ants import appeal_of
from .probing import EDGES, POSITIONS
from .trails import candidates_in, cell_of, evaporate, limit, new_cell, reset, set_trail

VARIANTS = ("mmas", "as", "acs")
MAX_MIN, ANT_SYSTEM, COLONY_SYSTEM = range(3)
DEPOSITS = ("rank", "inverse-cost")
RANK, INVERSE_COST = range(2)
_TO_BASE = -1.0


@fast_kernel
def _floor(data: Data, rivals: float, decisions: int) -> float:
    """The least trail as a share of the greatest, or in Ant Colony System of 1 / cost."""
    if data.variant == ANT_SYSTEM:
        return 1e-12 if data.deposit == RANK else 1e-100  # the latter only keeps it from underflowing
    if data.variant == COLONY_SYSTEM:
        return min(0.5, 2.0 / decisions / math.sqrt(rivals)) if data.deposit == RANK else 1.0 / decisions
    each = data.p_best ** (1.0 / decisions)
    share = (1.0 - each) / (each * rivals)
    return min(0.5, share) ** (1.0 / max(data.alpha, 0.5)) if data.deposit == RANK else min(1.0, share)


@fast_kernel
def start_trails(run: Data, data: Data, cost: float) -> None:
    """Make all trails equal, at the level that suits solutions of about this cost."""
    level = 1.0
    if data.deposit == INVERSE_COST:
        factor = 1.0 / data.evaporation if data.variant == MAX_MIN else 1.0
        level = (data.ants if data.variant == ANT_SYSTEM else factor) / cost
    for trails in (data.orders, data.values):
        for row in range(len(trails.floors)):
            trails.floors[row] = _floor(data, trails.rivals[row], max(2, run.space.size))
        reset(trails, level, data.variant == COLONY_SYSTEM)


@fast_kernel
def _change(run: Data, data: Data, is_order: bool, row: int, choice: int, kept: float, amount: float) -> None:
    trails = data.orders if is_order else data.values
    cell = cell_of(trails, row, choice)
    if amount == _TO_BASE:
        amount = (1.0 - kept) * trails.base[row]
    elif cell < 0 and candidates_in(trails, row) < trails.trail.shape[1]:
        cell = new_cell(trails, row, choice)
        if is_order:
            trails.appeal[row, cell] = appeal_of(run, data, row, choice, cell)
    if cell >= 0:
        set_trail(trails, row, cell, kept * trails.trail[row, cell] + amount)


@fast_kernel
def _lay(run: Data, data: Data, genes: np.ndarray, kept: float, amount: float) -> None:
    """Each trail of this genotype keeps a share of itself and gains `amount`. An edge has one in each direction."""
    order, integers = order_of(run.space, genes), integers_of(run.space, genes)
    size = len(order)
    for k in range(size):
        if data.trail == POSITIONS:
            _change(run, data, True, k, order[k], kept, amount)
        elif k == 0 and data.trail != EDGES and not data.random_start:
            _change(run, data, True, size, order[0], kept, amount)
        else:
            before = order[k - 1 if k else size - 1]
            _change(run, data, True, before, order[k], kept, amount)
            if data.trail == EDGES:
                _change(run, data, True, order[k], before, kept, amount)
    for k in range(len(integers)):
        _change(run, data, False, k, integers[k], kept, amount)


@fast_kernel
def wear(run: Data, data: Data, genes: np.ndarray) -> None:
    """The local update of Ant Colony System. An ant never meets its own trails, so it is made once it is done."""
    _lay(run, data, genes, 1.0 - data.local_decay, _TO_BASE)


@fast_kernel
def update_trails(run: Data, data: Data, iteration: int) -> None:
    """`data.members` ranks the ants. The row and the score after theirs are those of the best so far."""
    rate, ants, members, scores = data.evaporation, data.ants, data.members, data.scores
    by_rank = data.deposit == RANK
    if data.variant == COLONY_SYSTEM:
        _lay(run, data, data.rows[ants], 1.0 - rate, rate if by_rank else rate / scores[ants, 0])
        return
    evaporate(data.orders, rate)
    evaporate(data.values, rate)
    if data.variant == MAX_MIN:
        period = data.global_best_period
        ant = ants if period and iteration % period == 0 else members[0]
        _lay(run, data, data.rows[ant], 1.0, rate if by_rank else 1.0 / scores[ant, 0])
        level = ceiling = 1.0 if by_rank else 1.0 / (rate * scores[ants, 0])
    else:
        for place in range(ants):
            ant = members[place]
            if by_rank:
                _lay(run, data, data.rows[ant], 1.0, rate * 2.0 * (ants - place) / (ants * (ants + 1)))
            elif scores[ant, 1] == scores[members[0], 1]:  # breaking a constraint must not pay
                _lay(run, data, data.rows[ant], 1.0, 1.0 / scores[ant, 0])
        level, ceiling = 1.0 if by_rank else 1.0 / scores[ants, 0], math.inf
    limit(data.orders, level, ceiling)
    limit(data.values, level, ceiling)
