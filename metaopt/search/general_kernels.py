"""What fills a slot where the problem has no kernel. Their `data` is the run itself.

Those that move the working solution keep its score up to date themselves, and so return no change.
"""

import math

from ..jit.compiling import fast_kernel
from ..jit.data import Data
from ..jit.pointers import address_of, call_python, copy_array, view
from ..model.problem import NO_MOVE
from .accounting import PYTHON_EVALUATION, better, evaluate, running
from .archive import add_to_archive
from .general_moves import move_genes
from .genes import order_of, randomise
from .randomness import random_integer, shuffle
from .slots import DELTA, LOAD, RUIN, SCAN, Score, call, is_own, settle
from .working import (
    improves,
    is_allowed,
    make_move,
    random_move,
    renew_moves,
    ruin_and_recreate,
    scan_row,
    synchronise,
    try_move,
)

RUIN_OPERATORS = ("random", "block")
RECREATE_OPERATORS = ("greedy", "sampled")
WHOLE_ROW = 2**40


@fast_kernel
def nothing(run: Data, _: Data, genes: int, a: int, b: int, c: int) -> Score:
    return 0.0, 0.0


@fast_kernel
def no_move(run: Data, _: Data, genes: int, a: int, b: int, c: int) -> Score:
    return NO_MOVE, 0.0


@fast_kernel
def evaluate_in_python(run: Data, _: Data, genes: int, a: int, b: int, c: int) -> Score:
    copy_array(run.asked, view(genes, run.space.words, "i"))
    run.request = PYTHON_EVALUATION
    call_python(run.callback)
    return 0.0, 0.0


@fast_kernel
def archive(run: Data, _: Data, genes: int, a: int, b: int, c: int) -> Score:
    add_to_archive(run, view(genes, run.space.words, "i"))
    return 0.0, 0.0


@fast_kernel
def construct(run: Data, _: Data, genes: int, a: int, b: int, c: int) -> Score:
    randomise(run, view(genes, run.space.words, "i"))
    return 0.0, 0.0


@fast_kernel
def delta(run: Data, _: Data, genes: int, kind: int, i: int, j: int) -> Score:
    synchronise(run)
    copy_array(run.candidate, run.working)
    if not move_genes(run, run.candidate, i, j):
        return NO_MOVE, 0.0
    cost, violation = evaluate(run, run.candidate)
    return cost - run.cost, violation - run.violation


@fast_kernel
def apply(run: Data, _: Data, genes: int, kind: int, i: int, j: int) -> Score:
    move_genes(run, run.working, i, j)
    settle(run, genes)
    renew_moves(run)
    return call(run, LOAD, genes, 0, 0, 0)


@fast_kernel
def best_in_row(run: Data, i: int, most: int) -> tuple[int, int, Score]:
    """The kind, j and change of element i's best move."""
    costs, violations = run.row_costs, run.row_violations
    best, change = 0, (NO_MOVE, math.inf)
    for k in range(scan_row(run, i, most)):
        if costs[k] != NO_MOVE:
            if costs[k] != costs[k]:
                raise ValueError("scan wrote NaN")
            if better((costs[k], violations[k]), change):
                best, change = k, (costs[k], violations[k])
    return best // run.widths[i], best % run.widths[i], change


@fast_kernel
def _improve_element(run: Data, i: int) -> bool:
    if is_own(run, SCAN):
        kind, j, change = best_in_row(run, i, WHOLE_ROW)
        if is_allowed(change) and improves(change, run.cost):
            make_move(run, kind, i, j, change)
            return True
        return False
    width = run.widths[i]
    j = random_integer(run, width)
    for _ in range(width):
        j = j + 1 if j + 1 < width else 0
        for kind in range(run.kinds):
            change = try_move(run, kind, i, j)
            if change[0] < NO_MOVE and improves(change, run.cost):
                make_move(run, kind, i, j, change)
                return True
    return False


@fast_kernel
def improve(run: Data, _: Data, genes: int, a: int, b: int, c: int) -> Score:
    """First improvement, element by element in random order, until a whole round finds nothing."""
    elements = run.elements
    shuffle(run, elements)
    renew_moves(run)
    failures, turn = 0, 0
    while failures < len(elements) and running(run):
        failures = 0 if _improve_element(run, elements[turn]) else failures + 1
        turn = turn + 1 if turn + 1 < len(elements) else 0
    return 0.0, 0.0


@fast_kernel
def _move_at_random(run: Data, element: int) -> None:
    """One allowed move of this element, or with -1 of any."""
    for _ in range(20):
        kind, i, j = random_move(run)
        if element >= 0:
            i, j = element, random_integer(run, run.widths[element])
        change = try_move(run, kind, i, j)
        if is_allowed(change):
            make_move(run, kind, i, j, change)
            return


@fast_kernel
def perturb(run: Data, _: Data, genes: int, strength: int, b: int, c: int) -> Score:
    if is_own(run, RUIN):
        ruin_and_recreate(run, 0, 0, max(1, (strength * run.ruin_size + 2) // 3))
    else:
        for step in range(strength):
            _move_at_random(run, -1)
    return 0.0, 0.0


@fast_kernel
def ruin(run: Data, _: Data, genes: int, operator: int, size: int, c: int) -> Score:
    """A partial solution has no score, so the chosen elements are scattered instead of removed."""
    elements, chosen = run.elements, run.ruined
    run.ruined_count = count = min(len(elements), 1 + random_integer(run, 2 * size - 1))
    start = random_integer(run, len(elements) - count + 1)
    synchronise(run)
    order = order_of(run.space, run.working)
    for k in range(count):
        if operator == 0:
            other = k + random_integer(run, len(elements) - k)
            elements[k], elements[other] = elements[other], elements[k]
            chosen[k] = elements[k]
        else:
            chosen[k] = order[start + k] if start + k < len(order) and not is_own(run, DELTA) else start + k
    for k in range(count):
        _move_at_random(run, chosen[k])
    return 0.0, 0.0


@fast_kernel
def recreate(run: Data, _: Data, genes: int, operator: int, b: int, c: int) -> Score:
    """Each scattered element makes its best move, out of many or out of a few."""
    chosen = run.ruined[: run.ruined_count]
    shuffle(run, chosen)
    for i in chosen:
        kind, j, change = best_in_row(run, i, 512 if operator == 0 else 24)
        if is_allowed(change) and improves(change, run.cost):
            make_move(run, kind, i, j, change)
    return 0.0, 0.0


@fast_kernel
def commit(run: Data, _: Data, genes: int, a: int, b: int, c: int) -> Score:
    synchronise(run)
    copy_array(run.committed, run.working)
    return 0.0, 0.0


@fast_kernel
def revert(run: Data, _: Data, genes: int, a: int, b: int, c: int) -> Score:
    copy_array(run.working, run.committed)
    run.is_stale = False
    if run.exact_store:
        return call(run, LOAD, genes, 0, 0, 0)
    run.committed_cost, run.committed_violation = evaluate(run, run.working)
    return call(run, LOAD, address_of(run.working), 0, 0, 0)


BY_SLOT = {
    each.__name__: each
    for each in (
        no_move,
        evaluate_in_python,
        archive,
        construct,
        delta,
        apply,
        improve,
        perturb,
        ruin,
        recreate,
        commit,
        revert,
    )
}
