"""A run of a noisy problem: a race, a final among its best candidates, and an estimate on fresh scenarios."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numba import types

from ..jit.pointers import clock
from ..search import race, slots
from ..search.archive import thin
from ..search.binding import bind
from ..search.scenarios import replicate_rows
from .replications import final_count, means_of, replications, standard_error, standard_errors
from .run import Run
from .task import CheckResult, Task
from .verification import compare_with_check, undominated

_FINAL_SHARE = 0.2
_LEAST_FOR_A_FINALIST = 25  # evaluations
_MILESTONES_IN_THE_FINAL, _MILESTONES_IN_THE_TRACE = 3, 8
# The race, the final and the estimate each have scenarios of their own.
_FINAL, _ESTIMATE = 2**58, 2**59


class Estimate(NamedTuple):
    solution: Any
    checked: CheckResult
    violation: float
    values: np.ndarray
    """A row for each replication."""


class Noise:
    """Puts a run's candidates through the race of search/race.py, and concludes the run."""

    def __init__(self, task: Task, run: Run, races_the_walk: bool) -> None:
        self._task, self._run, state = task, run, run.state
        self._origin = 2**32 + run._stream % 2**56
        self._race = run._race = race.new_race(state, self._origin, races_the_walk)
        bind(state, slots.RACE, race.average if state.is_front else race.challenge, self._race)
        kinds = state._numba_type_, types.int32[::1], types.int64, types.float64[:, ::1], types.boolean
        replicate_rows.for_python.compile(kinds)  # type: ignore[attr-defined]
        state.is_noisy = True

    @contextmanager
    def searching(self) -> Iterator[None]:
        """The algorithm gets the budget less the share of the final, which follows."""
        run, state = self._run, self._run.state
        if state.is_front:
            yield
            return
        limit, evaluations, seconds = state.limit, state.budget_evaluations, state.budget_seconds
        reserve = int(_FINAL_SHARE * limit)
        state.limit = limit - reserve
        state.budget_evaluations = min(evaluations, math.inf if math.isinf(evaluations) else state.limit)
        state.budget_seconds = run._seconds = (1 - _FINAL_SHARE) * seconds
        run._share_shown = 1 - _FINAL_SHARE
        yield
        state.budget_evaluations, state.budget_seconds = evaluations, seconds
        run._seconds, run._share_shown = seconds, 1.0
        elapsed = clock() - state.start
        if state.trace_size and state.next_heartbeat < math.inf and elapsed < seconds:  # not interrupted
            in_time = state.evaluations * min(seconds - elapsed, _FINAL_SHARE * seconds) / elapsed
            state.limit = min(limit, state.evaluations + int(min(reserve, in_time)))
            self._hold_final()

    def _hold_final(self) -> None:
        """Sequential halving (Karnin, Koren and Somekh, 2013) on scenarios that no finalist has met."""
        state, held = self._run.state, self._race
        latest = np.argsort(-held.contended_at)[: np.count_nonzero(held.contended_at)]
        earlier = np.flatnonzero(held.milestone_evaluations)[-1 - _MILESTONES_IN_THE_FINAL :]
        rows = [state.best, *held.contenders[latest], *held.milestones[earlier]]
        most = max(2, (state.limit - state.evaluations) // _LEAST_FOR_A_FINALIST)
        finalists = list({row.tobytes(): row.copy() for row in rows}.values())[:most]
        totals = np.zeros((len(finalists), 2, len(state.values)))  # sums, and sums of squares
        alive, done = list(range(len(finalists))), 0
        for rounds_left in range(max(1, math.ceil(math.log2(len(alive)))), 0, -1):
            end = done + (state.limit - state.evaluations) // (rounds_left * len(alive))
            while done < end:
                # In short batches, since one that the clock cuts off is lost.
                batch = np.zeros((len(alive), min(end - done, 1 + done // 8, 4096), len(state.values)))
                first = self._origin + _FINAL + done
                if any(
                    replicate_rows(state, finalists[k], first, own, True) < len(own)
                    for k, own in zip(alive, batch)
                ):
                    break
                totals[alive] += np.stack([batch.sum(axis=1), (batch**2).sum(axis=1)], axis=1)
                done += batch.shape[1]
            if done:
                alive.sort(key=lambda k: self._rank(*totals[k] / done))
            alive = alive[: (len(alive) + 1) // 2]
        if not np.array_equal(finalists[alive[0]], state.best):
            state.best[:] = finalists[alive[0]]
            held.milestone_evaluations[-1], held.milestone_seconds[-1] = (
                state.evaluations,
                clock() - state.start,
            )
        while self._run.running:  # what did not go round
            replicate_rows(
                state, state.best, self._origin + _FINAL + done, np.zeros((1, len(state.values))), True
            )
            done += 1

    def _rank(self, means: np.ndarray, squares: np.ndarray) -> tuple[float, float]:
        """A cap must be kept by a margin, or the estimate would as likely as not find it broken."""
        margins = 2 * np.sqrt(np.maximum(squares - means**2, 0) / self._count)
        margins[margins < 1e-7 * abs(means)] = 0.0  # rounding
        return self._violation(means, margins[:-1]), float(means[:-1] @ self._task.goal.weights)

    def _violation(self, means: np.ndarray, margins: np.ndarray | float = 0.0) -> float:
        state = self._run.state
        return float(means[-1] + np.maximum(state.signs * means[:-1] + margins - state.caps, 0).sum())

    @property
    def _count(self) -> int:
        return final_count(self._task.problem, min(max(self._run.state.evaluations // 50, 30), 2000))

    def _replications(self, genes: np.ndarray, count: int) -> np.ndarray:
        return replications(self._run.state, genes.copy(), self._origin + _ESTIMATE, count)

    def _estimate(self, genes: np.ndarray) -> Estimate:
        task = self._task
        solution, values = task.decode(genes), self._replications(genes, self._count)
        means = means_of(values)
        checked = task.check(solution, means)
        compare_with_check(task, checked, means, self._violation(means) == 0)
        details = checked.details | {"replications": len(values)}
        checked = replace(checked, details=details, standard_error=standard_error(task.goal, values))
        return Estimate(solution, checked, self._violation(means), values)

    def best(self) -> Estimate:
        estimate = self._estimate(self._run.state.best)
        if not np.allclose(self._replications(self._run.state.best, 1)[0], estimate.values[0], 1e-9, 0):
            warnings.warn(
                f"{type(self._task.problem).__name__}.evaluate gives different values for one genotype and one "
                "stream, so a seed does not repeat and candidates do not share their random numbers. "
                "Draw all of them from its last argument, and keep nothing between calls.",
                stacklevel=1,
            )
        return estimate

    def front(self) -> list[tuple[list[float], Any, CheckResult]]:
        """What is still feasible and not dominated once estimated. The first check holds all standard errors."""
        front, goal = self._run.state.front, self._task.goal
        thin(front)
        estimates = [self._estimate(genes) for genes in front.genes[: front.count]]
        estimates = [each for each in estimates if each.checked.feasible]
        points = np.array([means_of(each.values)[goal.chosen] for each in estimates]).reshape(
            -1, len(goal.chosen)
        )
        signed = points * goal.signs[goal.chosen]
        is_kept = undominated(signed)
        kept = [k for k in np.lexsort(signed.T[::-1]) if is_kept[k]]
        errors = [standard_errors(estimates[k].values)[goal.chosen].tolist() for k in kept]
        for k in kept[:1]:
            estimates[k].checked.details["front_standard_errors"] = errors
        return [(points[k].tolist(), estimates[k].solution, estimates[k].checked) for k in kept]

    def trace(self, last: Estimate) -> dict[str, np.ndarray]:
        """A few of the solutions that were best in their time, each estimated afresh against the result."""
        task, held = self._task, self._race
        stretches = np.flatnonzero(held.milestone_evaluations)
        stretches = np.union1d(stretches[:1], stretches[-_MILESTONES_IN_THE_TRACE:])
        count, final = min(len(last.values), max(5, len(last.values) // 5)), means_of(last.values)
        costs, feasible = np.zeros(len(stretches)), np.zeros(len(stretches), bool)
        for point, stretch in enumerate(stretches):
            means = final
            if point < len(stretches) - 1:
                values = self._replications(held.milestones[stretch], count)
                means = final + means_of(values - last.values[:count])
                means[-1] = values[:, -1].mean()
            costs[point], feasible[point] = means[:-1] @ task.goal.weights, self._violation(means) == 0
        # An estimate may be lucky too, so none is shown as better than a later one.
        feasible = np.logical_and.accumulate(feasible[::-1])[::-1]
        costs[feasible] = np.maximum.accumulate(costs[feasible][::-1])[::-1]
        objectives = task.goal.sign * costs + 0.0
        objectives[costs == costs[-1:]] = last.checked.objective
        return {
            "evaluations": held.milestone_evaluations[stretches],
            "seconds": held.milestone_seconds[stretches],
            "objective": objectives,
            "fleet": np.full(len(stretches), None),
            "feasible": feasible,
        }
