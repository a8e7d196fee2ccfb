"""The score of one list, and of a whole genotype."""

import math

import numpy as np

from ...jit.compiling import fast_kernel
from ...jit.data import Data
from ...jit.pointers import address_of, call_bound, copy_array, view
from ...search.slots import Score
from .memory import COST, FIRST, IS_FORBIDDEN, RETURNED, SCRATCH, VIOLATION

# A smaller violation is rounding. No price would keep a search from it, and sums of changes would lose it.
LEAST_VIOLATION = 1e-6
_LONGEST_GRADED = 256


@fast_kernel(inline=True)
def copy_row(target: np.ndarray, source: np.ndarray) -> None:
    for column in range(len(target)):
        target[column] = source[column]


@fast_kernel(inline=True)
def _floored(violation: float) -> float:
    return 0.0 if violation <= 0.0 else LEAST_VIOLATION if violation < LEAST_VIOLATION else violation


@fast_kernel
def tidy(plan: Data, side: int, count: int) -> None:
    """Where order does not matter, `cost` gets the items rising, so that its rounding repeats."""
    items = plan.buffers[side]
    for end in range(1, 0 if plan.ordered else count):
        item, place = items[end], end
        while place > 0 and items[place - 1] > item:
            items[place], place = items[place - 1], place - 1
        items[place] = item


@fast_kernel
def score(plan: Data, k: int, side: int, count: int) -> Score:
    """Of list k if it held the first `count` items of a buffer. An infinite violation forbids it."""
    items, row, objectives = plan.buffers[side], plan.trial[side], len(plan.weights)
    if k == plan.lists:
        row[:] = 0.0
        for item in items[:count]:
            for column in range(objectives):
                row[RETURNED + column] += plan.left_out[item, column]
    else:
        call_bound(
            plan.function, plan.user, plan, address_of(items), k, count, address_of(row) + 8 * RETURNED
        )
    cost, violation = 0.0, row[RETURNED + objectives]
    violation = 0.0 if violation <= 0.0 else math.inf if violation < LEAST_VIOLATION else violation
    for column in range(objectives):
        cost += plan.weights[column] * row[RETURNED + column]
    if not (abs(cost) < math.inf and violation < math.inf):
        for value in row[RETURNED : RETURNED + objectives + 1]:
            if value != value and violation != math.inf:
                raise ValueError("the cost of a list is NaN; mark a broken list with a violation above 0")
        cost, violation = 0.0, math.inf
    row[COST], row[VIOLATION], row[IS_FORBIDDEN] = cost, violation, 0.0
    return cost, violation


@fast_kernel
def grade(plan: Data, k: int, side: int, count: int) -> Score:
    """Like `score`, but finite: a forbidden list has the score of the items that fit, and violates by the rest."""
    found = score(plan, k, side, count)
    if found[1] < math.inf:
        return found
    kept, row = 0, plan.trial[side]
    for item in plan.buffers[side, : count if count <= _LONGEST_GRADED else 0]:
        plan.buffers[SCRATCH, kept] = item
        kept += score(plan, k, SCRATCH, kept + 1)[1] < math.inf
    if score(plan, k, SCRATCH, kept)[1] < math.inf:
        copy_row(row, plan.trial[SCRATCH])
    else:
        row[:] = 0.0
    row[VIOLATION] += max(1, count - kept)
    row[RETURNED + len(plan.weights)], row[IS_FORBIDDEN] = row[VIOLATION], 1.0
    return row[COST], row[VIOLATION]


@fast_kernel
def combine_totals(plan: Data, is_fresh: int, values: np.ndarray) -> None:
    """`values` get the objectives of the author's `combine`, and its violation is added to theirs."""
    violation = values[-1]
    call_bound(plan.combine_function, plan.user, plan, 0, is_fresh, 0, address_of(values))
    values[-1] = violation + _floored(values[-1])
    for value in values:
        if not abs(value) < math.inf:
            raise ValueError(
                "combine returned NaN or infinity; mark a broken solution with a violation above 0"
            )


@fast_kernel
def group(plan: Data, genes: int) -> None:
    """Sort a genotype's items by list: list k is `grouped[ends[k] : ends[k + 1]]`."""
    n, ends = plan.items, plan.ends
    order, owner = view(genes, n, "i"), view(genes + 4 * n * plan.ordered, n, "i")
    ends[:] = 0
    for k in owner:
        ends[k + 1] += 1
    total = 0
    for k in range(1, len(ends)):
        ends[k], total = total, total + ends[k]
    for place in range(n):
        item = order[place] if plan.ordered else place
        plan.grouped[ends[owner[item] + 1]] = item
        ends[owner[item] + 1] += 1


@fast_kernel(inline=True)
def fetch_group(plan: Data, k: int) -> int:
    copy_array(plan.buffers[FIRST], plan.grouped[plan.ends[k] : plan.ends[k + 1]])
    return plan.ends[k + 1] - plan.ends[k]


@fast_kernel
def evaluate(plan: Data, run: Data, genes: int, a: int, b: int, c: int) -> Score:
    """From every list in full, with nothing of the working solution."""
    values, row, objectives, quick = run.values, plan.trial[FIRST], len(plan.weights), plan.function
    plan.function = plan.whole_function
    group(plan, genes)
    values[:] = 0.0
    plan.fresh_totals[:] = 0.0
    for k in range(plan.lists):
        values[objectives] += grade(plan, k, FIRST, fetch_group(plan, k))[1]
        for column in range(objectives):
            value, direction = row[RETURNED + column], plan.directions[column]
            if direction == 0:
                values[column] += value
            elif k == 0 or direction * value > direction * values[column]:
                values[column] = value
        for column in range(len(plan.answer) if plan.combines else 0):
            plan.fresh_totals[plan.groups[k], column] += row[RETURNED + column]
    if plan.combines:
        combine_totals(plan, 1, values)
    score(plan, plan.lists, FIRST, fetch_group(plan, plan.lists))
    for column in range(objectives):
        values[column] += row[RETURNED + column]
    plan.function = quick
    return 0.0, 0.0


@fast_kernel
def score_rows(plan: Data, lists: np.ndarray, rows: np.ndarray, is_graded: bool, out: np.ndarray) -> None:
    """For Python: the values of each list with the items of its row, or of the only row. -1 is no item."""
    for case in range(len(lists)):
        count = 0
        for item in rows[case if len(rows) > 1 else 0]:
            plan.buffers[FIRST, count] = item
            count += item >= 0
        tidy(plan, FIRST, count)
        if is_graded:
            grade(plan, lists[case], FIRST, count)
        else:
            score(plan, lists[case], FIRST, count)
        copy_row(out[case], plan.trial[FIRST])
