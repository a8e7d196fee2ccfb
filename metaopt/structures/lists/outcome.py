"""What becomes of the working solution's score when one or two lists change.

Lists `a` and `b` take the values of the FIRST and the SECOND candidate; -1 is no list.
"""

from ...jit.compiling import fast_kernel
from ...jit.data import Data
from ...search.slots import Score
from .memory import COST, FIRST, RETURNED, SECOND, VIOLATION
from .scoring import combine_totals, copy_row

_TENSE_SHARE = 0.1
_SLACK_SLOPE = 0.5


@fast_kernel
def find_peak(plan: Data, column: int, a: int, b: int) -> int:
    """Of the lists but a and b, the one with the extreme value; -1 if there is none."""
    peak, direction, values = -1, plan.directions[column], plan.values[:, RETURNED + column]
    for k in range(plan.lists):
        if k != a and k != b and (peak < 0 or direction * values[k] > direction * values[peak]):
            peak = k
    return peak


@fast_kernel
def _inside(plan: Data, column: int, a: int, b: int) -> float:
    direction, cell = plan.directions[column], RETURNED + column
    value, is_set = plan.sums[column], False
    if direction:
        peak = plan.peaks[column]
        peak = find_peak(plan, column, a, b) if peak == a or peak == b else peak
        is_set = 0 <= peak < plan.lists
        value = plan.values[peak, cell] if is_set else 0.0
    for side, k in ((FIRST, a), (SECOND, b)):
        if 0 <= k < plan.lists:
            new = plan.trial[side, cell]
            if direction == 0:
                value += new - plan.values[k, cell]
            elif not is_set or direction * new > direction * value:
                value, is_set = new, True
    return value


@fast_kernel
def _combine(plan: Data, a: int, b: int) -> None:
    for side, k in ((FIRST, a), (SECOND, b)):
        if 0 <= k < plan.lists:
            totals = plan.totals[plan.groups[k]]
            copy_row(plan.old_totals[side], totals)
            for column in range(len(totals)):
                # In this order, a group that loses its last load is left with exactly none.
                totals[column] -= plan.values[k, RETURNED + column]
                totals[column] += plan.trial[side, RETURNED + column]
    combine_totals(plan, 0, plan.result)
    for side, k in ((SECOND, b), (FIRST, a)):
        if 0 <= k < plan.lists:
            copy_row(plan.totals[plan.groups[k]], plan.old_totals[side])


@fast_kernel
def outcome(plan: Data, a: int, b: int) -> Score:
    result, objectives = plan.result, len(plan.weights)
    violation, violated = plan.sums[objectives], plan.violated
    for side, k in ((FIRST, a), (SECOND, b)):
        if k >= 0:
            violation += plan.trial[side, VIOLATION] - plan.values[k, VIOLATION]
            violated += int(plan.trial[side, VIOLATION] > 0.0) - int(plan.values[k, VIOLATION] > 0.0)
    result[objectives] = violation if violated else 0.0
    if plan.combines:
        _combine(plan, a, b)
    cost, violation = 0.0, result[objectives]
    for column in range(objectives):
        value = (result[column] if plan.combines else _inside(plan, column, a, b)) + plan.left[column]
        for side, k in ((FIRST, a), (SECOND, b)):
            if k == plan.lists:
                value += plan.trial[side, RETURNED + column] - plan.values[k, RETURNED + column]
        cost += plan.weights[column] * value
        violation += max(0.0, plan.signs[column] * value - plan.caps[column])
    return cost, violation


@fast_kernel
def current(plan: Data) -> Score:
    if not plan.is_scored:
        plan.cost, plan.violation = outcome(plan, -1, -1)
        plan.is_scored = True
    return plan.cost, plan.violation


@fast_kernel(inline=True)
def change(plan: Data, a: int, b: int) -> Score:
    if plan.is_coupled:
        before, after = current(plan), outcome(plan, a, b)
        return after[0] - before[0], after[1] - before[1]
    return _summed(plan, COST, a, b), _summed(plan, VIOLATION, a, b)


@fast_kernel(inline=True)
def _summed(plan: Data, column: int, a: int, b: int) -> float:
    if b < 0:
        return plan.trial[FIRST, column] - plan.values[a, column]
    new = plan.trial[FIRST, column] + plan.trial[SECOND, column]
    return new - (plan.values[a, column] + plan.values[b, column])


@fast_kernel(inline=True)
def strain(plan: Data, k: int, cost: float) -> float:
    """A makespan is flat in all lists but one. This stands in for it, and rises steeply near its level."""
    if k == plan.lists:
        return cost
    span = max(_TENSE_SHARE * abs(plan.level), 1e-6 * plan.spacing)
    tension = max(0.0, cost - plan.level + span)
    return _SLACK_SLOPE * cost + tension * tension / (2.0 * span)


@fast_kernel
def set_level(plan: Data) -> None:
    for column in range(len(plan.weights) if plan.is_bottleneck else 0):
        if plan.weights[column] != 0.0:
            plan.level = plan.values[plan.peaks[column], COST]


@fast_kernel
def rise(plan: Data, a: int, b: int, price: float) -> float:
    """How unwelcome a change is, in one number."""
    if not plan.is_bottleneck:
        cost, violation = change(plan, a, b)
        return cost + price * violation
    total = price * _summed(plan, VIOLATION, a, b)
    for side, k in ((FIRST, a), (SECOND, b)):
        if k >= 0:
            total += strain(plan, k, plan.trial[side, COST]) - strain(plan, k, plan.values[k, COST])
    return total
