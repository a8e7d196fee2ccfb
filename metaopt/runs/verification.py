"""No result leaves a run until the search, `evaluate` and `check` agree on it."""

from typing import Any

import numpy as np

from ..files.errors import RunError
from ..search.archive import thin
from .run import Run
from .task import CheckResult, Task


def close(first: float, second: float, scale: float = 0.0) -> bool:
    """Equal but for rounding, in sums whose terms were as large as `scale`."""
    return abs(first - second) <= 1e-7 * max(abs(first), abs(second)) + 1e-9 * abs(scale) + 1e-12


def verified_best(task: Task, run: Run) -> tuple[Any, CheckResult, tuple[float, float]]:
    """The best solution, its check and its score."""
    state = run.state
    task.problem.space.pack(task.problem.space.unpack(state.best))  # before a kernel indexes by it
    score, values = (state.best_cost, state.best_violation), state.best_values
    if state.best_by_delta:
        claimed, (score, values) = score, run._rescore(state.best)
        scale = np.abs(state.trace[: state.trace_size, 1:]).max(axis=0)
        if not agrees(task, score, claimed, scale[0], scale[1]):
            raise RunError(
                f"the search summed its changes to cost {claimed[0]!r} and violation {claimed[1]!r}, but evaluate "
                f"gives {score[0]!r} and {score[1]!r}: one of {', '.join(run._kernels_used())} is wrong"
            )
    solution = task.decode(state.best)
    checked = task.check(solution, values)
    compare_with_check(task, checked, values, score[1] == 0)
    compare_with_optimum(task, checked)
    return solution, checked, score


def agrees(task: Task, full: tuple[float, float], summed: tuple[float, float], *scales: float) -> bool:
    """Whether a full evaluation bears out a score that was summed from changes."""
    # A fleet's weight is no part of the objective's size, so it must not widen the tolerance much.
    weight = task.problem.fleet_weight
    offset = weight * np.floor(full[0] / weight + 1e-9) if weight else 0.0
    same_cost = close(full[0] - offset, summed[0] - offset, scales[0] * (1e-2 if weight else 1.0))
    same_violation = close(full[1], summed[1], max(scales[1], 1.0))
    if task.problem.exact_store:
        return same_cost and same_violation
    return full[1] < summed[1] if not same_violation else same_cost or full[0] < summed[0] or full[1] > 0


def compare_with_check(task: Task, checked: CheckResult, values: np.ndarray, feasible: bool) -> None:
    if checked.feasible != feasible:
        reason = "; ".join(checked.violations[:3]) or "nothing broken"
        raise RunError(
            f"evaluate calls the solution {'' if feasible else 'in'}feasible, but check finds: {reason}"
        )
    if not feasible:
        return
    problem, found = task.problem, values[:-1].tolist()
    if problem.fleet_weight:
        if checked.fleet is None:
            raise RunError("check must return the fleet size, since the problem has a fleet_weight")
        found[0] -= problem.fleet_weight * checked.fleet
    for (name, expected), value in zip(checked.objectives.items(), found):
        slack = problem.resolution / 2 + 1e-13 * abs(values[0])
        if expected is None or not (close(value, expected, 1.0) or abs(value - expected) <= slack):
            raise RunError(f"evaluate gives {name} {value!r}, but check gives {expected!r}")


def compare_with_optimum(task: Task, checked: CheckResult) -> None:
    reference = task.reference
    if reference is None or not reference.proven or not checked.feasible or checked.objective is None:
        return
    if reference.fleet is not None and checked.fleet is not None and reference.fleet != checked.fleet:
        beats = checked.fleet < reference.fleet
    else:
        beats = -reference.excess(checked.objective, task.goal.sign < 0) >= reference.precision * (1 - 1e-6)
    if beats:
        raise RunError(
            f"the result {checked.objective!r} is better than the proven optimum {reference.value!r}, "
            "so the model or the reference is wrong"
        )


def verified_front(task: Task, run: Run) -> list[tuple[list[float], Any, CheckResult]]:
    """The objective vectors with their solutions and checks, best first in the first objective."""
    front, goal = run.state.front, task.goal
    thin(front)
    members = []
    for member in np.lexsort(front.points[::-1, : front.count]):
        genes = front.genes[member]
        solution, values = task.decode(genes), front.values[member]
        checked = task.check(solution, values)
        compare_with_check(task, checked, values, feasible=True)
        members.append(([checked.objectives[each.name] or 0.0 for each in goal.reported], solution, checked))
    # Points that differ only by the kernel's rounding may coincide or dominate once checked.
    points = (
        np.array([point for point, _, _ in members]).reshape(-1, len(goal.chosen)) * goal.signs[goal.chosen]
    )
    return [member for member, is_kept in zip(members, undominated(points)) if is_kept]


def undominated(points: np.ndarray) -> np.ndarray:
    """Which rows no other dominates, and of equal rows the first."""
    slack = 1e-12 * np.abs(points).max(axis=0, initial=0.0)
    covers = (points[:, None] <= points[None] + slack).all(axis=2)
    return ~((covers & ~covers.T) | np.triu(covers & covers.T, 1)).any(axis=0)
