"""From what a solver has said to a result. No number in it is the solver's own, except a bound."""

import json
import math
import time
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ..files.errors import InputError, RunError
from ..model.budget import Budget, overshoots
from ..model.problem import Problem
from ..runs.identity import code_hash, revision_of, run_id
from ..runs.outside import NoSolution, Outside
from ..runs.result import Result
from ..runs.run import Run
from ..runs.task import CheckResult, Task
from ..runs.trace import Trace
from ..runs.user_code import describe
from ..runs.verification import compare_with_optimum
from .watching import Ending

_ALWAYS_CHECKED = 100
_CHECKING_SECONDS = 1.0
_MOST_WAITING = 64 * 2**20  # characters
_LONGEST_TRACE = 640
_TOLERANCE = 1e-6  # as in MIP solvers


def has_check(task: Task) -> bool:
    return type(task.problem).check is not Problem.check


class _Said(NamedTuple):
    seconds: float
    text: str
    is_draft: bool


class _Scored(NamedTuple):
    seconds: float
    text: str
    checked: CheckResult
    violation: float


class Scorecard:
    """Solutions wait to be checked until the run is over, so that checking takes no CPU from the solver."""

    def __init__(self, task: Task, solver: Outside, budget: Budget, seed: int) -> None:
        self._task, self._solver, self._budget, self._seed = task, solver, budget, seed
        self._waiting: list[_Said] = []
        self._waiting_size = 0
        self._latest: _Said | None = None
        self._improvements: list[_Scored] = []
        self._peeked: _Scored | None = None
        self._peeked_at: _Said | None = None
        self._refusal = ""
        self._bounds: list[float] = []
        self._claims: dict[int, float] = {}
        self._resolved: dict[str, Any] = {}
        self.has_solution = False

    @property
    def has_target(self) -> bool:
        return self._budget.target is not None

    def hear(self, kind: str, seconds: float, content: Any) -> None:
        if kind in ("solution", "draft"):
            self._latest = _Said(seconds, content, kind == "draft")
            self._waiting.append(self._latest)
            self._waiting_size += len(content) + 100
            self.has_solution = True
            if self._waiting_size > _MOST_WAITING:
                self._check_waiting()
        elif kind == "claim":
            assert self._latest is not None
            self._claims[hash(self._latest.text)] = content
        elif kind == "bound":
            self._bounds = [max([*self._bounds, content], key=lambda bound: self._task.goal.sign * bound)]
        else:
            self._resolved |= content

    def peek(self) -> tuple[float | None, bool]:
        if self._latest is not self._peeked_at and (latest := self._latest):
            self._peeked_at = latest
            with suppress(RunError):  # `result` tells of it, with the solver's output
                self._peeked = self._score(latest.seconds, latest.text)
        if self._peeked is None or self._peeked.violation:
            return None, False
        return self._peeked.checked.objective, self._meets_target(self._peeked)

    def result(self, ending: Ending) -> Result:
        name, output = self._solver.name, f"\nIts output:\n{ending.output}" if ending.output else ""
        try:
            if ending.error:
                raise RunError(f"{name} failed: {ending.error}")
            self._check_waiting()
            if self._improvements:
                compare_with_optimum(self._task, self._improvements[-1].checked)
                return self._result(ending, self._improvements[-1])
            bound = self._bound(None)
        except RunError as error:
            raise RunError(f"{error}{output}") from None
        late = f"had no solution when it was stopped, past its time limit of {self._budget.seconds:g} s"
        fate = late if ending.overran else "ended without a solution"
        raise NoSolution(f"{name} {fate}{self._refusal}{output}", ending.overran, bound)

    def _score(self, seconds: float, text: str) -> _Scored:
        task, solution, values = self._task, json.loads(text), None
        try:
            if not has_check(task):
                values = Run(task, Budget(evaluations=1), 0, black_box=True)._rescore(task.encode(solution))[
                    1
                ]
            checked = task.check(solution, values)
        except InputError as error:
            raise RunError(f"{self._solver.name} gave {text:.80}, which cannot be scored: {error}") from None
        except Exception as error:
            raise RunError(describe(error, [task.code])) from error
        if checked.feasible and checked.objective is None:
            raise RunError(f"{self._solver.name} gave {text:.80}, whose objective is not finite")
        measured = values is not None and values[-1] > 0
        return _Scored(seconds, text, checked, float(values[-1] if measured else len(checked.violations)))  # type: ignore[index]

    def _rank(self, scored: _Scored) -> tuple[float, int, float]:
        objective = scored.checked.objective
        cost = math.inf if objective is None else self._task.goal.sign * objective
        return scored.violation, scored.checked.fleet or 0, cost

    def _check_waiting(self) -> None:
        """Where there are too many to check, those go first that stood longest on a logarithmic clock."""
        waiting, self._waiting, self._waiting_size = self._waiting, [], 0
        moments = np.log([seconds + 1e-3 for seconds, _, _ in waiting])
        deadline = time.process_time() + max(_CHECKING_SECONDS, (self._budget.seconds or 0) / 4)
        scored: dict[int, _Scored] = {}
        for k in np.argsort(-np.diff(moments, append=math.inf), kind="stable").tolist():
            if len(scored) >= _ALWAYS_CHECKED and time.process_time() > deadline:
                break
            try:
                scored[k] = self._score(waiting[k].seconds, waiting[k].text)
            except RunError as error:
                if not waiting[k].is_draft:
                    raise
                self._refusal = self._refusal or f" ({error})"
        peeked = [self._peeked] if self._peeked else []
        for each in sorted([*(scored[k] for k in sorted(scored)), *peeked], key=lambda each: each.seconds):
            if not self._improvements or self._rank(each) < self._rank(self._improvements[-1]):
                self._improvements.append(each)

    def _meets_target(self, scored: _Scored) -> bool:
        target, fleet = self._budget.target, self._budget.target_fleet
        if target is None or scored.violation:
            return False
        _, used, cost = self._rank(scored)
        if fleet is not None and used != fleet:
            return used < fleet
        return cost <= self._task.goal.sign * target + 1e-9 * abs(target)

    def _bound(self, checked: CheckResult | None) -> float | None:
        """A bound that a known solution refutes fails the run."""
        if not self._bounds:
            return None
        bound, sign, reference = self._bounds[0], self._task.goal.sign, self._task.reference
        own = checked.objective if checked and checked.feasible else None
        known = [] if own is None else [("its own solution", own, 0.0)]
        if reference and reference.fleet == (checked and checked.fleet):
            slack = reference.precision if reference.decimals else 0.5
            known.append(("the best known solution", reference.value, slack))
        for what, value, slack in known:
            if sign * (bound - value) > slack + _TOLERANCE * max(abs(value), 1.0):
                raise RunError(
                    f"{self._solver.name} claims the bound {bound:.12g}, but {what} has {value:.12g}"
                )
        return own if own is not None and sign * (bound - own) > 0 else bound

    def _details(self, best: _Scored) -> dict[str, Any]:
        details, objective = dict(best.checked.details), best.checked.objective
        if best.checked.violations:
            details["broken"] = best.checked.violations[:10]  # a stored row has no other place for them
        claim = self._claims.get(hash(best.text))
        if claim is not None and (objective is None or not math.isclose(claim, objective, rel_tol=1e-5)):
            details["claimed_objective"] = claim
        return details

    def _trace(self) -> dict[str, np.ndarray]:
        points = self._improvements
        if len(points) > _LONGEST_TRACE:
            points = [points[k] for k in np.linspace(0, len(points) - 1, _LONGEST_TRACE).round().astype(int)]
        fleets = [each.checked.fleet for each in points]
        return {
            "evaluations": np.full(len(points), None),
            "seconds": np.array([each.seconds for each in points]),
            "objective": np.array([each.checked.objective for each in points], float),
            "fleet": np.array(fleets, float if any(fleets) and None in fleets else None),
            "feasible": np.array([each.checked.feasible for each in points]),
        }

    def _result(self, ending: Ending, best: _Scored) -> Result:
        task, solver, budget, checked = self._task, self._solver, self._budget, best.checked
        reference = task.reference
        return Result(
            run_id=run_id(task, solver, budget, self._seed),
            problem=task.problem_name,
            instance=task.instance_name,
            instance_hash=task.instance_hash,
            options=task.options,
            algorithm=solver.name,
            params=solver.params,
            seed=self._seed,
            objective=checked.objective,
            fleet=checked.fleet,
            feasible=checked.feasible,
            violation=best.violation,
            objective_names=[each.name for each in task.goal.reported],
            maximise=[each.maximise for each in task.goal.reported],
            best_known=reference.value if reference else None,
            best_known_fleet=reference.fleet if reference else None,
            gap=task.gap(checked.objective or 0.0, checked.fleet) if checked.feasible else None,
            evaluations=None,
            full_evaluations=None,
            delta_evaluations=None,
            seconds=ending.seconds,
            cpu_seconds=ending.cpu_seconds,
            budget_evaluations=None,
            budget_seconds=budget.seconds,
            target=budget.target,
            target_evaluations=None,
            target_seconds=next(
                (each.seconds for each in self._improvements if self._meets_target(each)), None
            ),
            kernels=[],
            code_hash=code_hash(task, solver),
            details=self._details(best),
            violations=checked.violations,
            solution=json.loads(best.text),
            trace=Trace(self._trace()),
            algorithm_revision=revision_of(solver),
            problem_revision=revision_of(task.problem),
            resolved_params=solver.params | self._resolved,
            best_seconds=best.seconds,
            best_known_source=reference.credit if reference else None,
            overshot=overshoots(ending.seconds, budget.seconds),
            bound=self._bound(checked),
            solver_versions=dict(solver._solver_versions()),
        )
