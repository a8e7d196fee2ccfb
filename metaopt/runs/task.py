"""A problem's instance with its options and goal: everything about a run that is not the algorithm."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..files.digest import digest, to_json
from ..files.errors import InputError
from ..files.reading import holds_json, read_json
from ..model.budget import Budget
from ..model.goal import Goal
from ..model.problem import Check, Problem
from ..model.references import Reference
from ..search.scenarios import is_noisy
from .notebook import table
from .replications import final_count, means_of, replications, standard_error
from .run import Run
from .user_code import UserCode


@dataclass(frozen=True)
class CheckResult:
    """A solution, scored from the raw instance. `objective` is None for a front or where it has no value."""

    objective: float | None
    feasible: bool
    details: dict[str, Any]
    violations: list[str]
    objectives: dict[str, float | None]
    fleet: int | None = None
    standard_error: float | None = None

    def _repr_html_(self) -> str:
        rows = [
            ("objective", self.objective),
            ("standard error", self.standard_error),
            ("fleet", self.fleet),
            *self.details.items(),
        ]
        caption = "A feasible solution" if self.feasible else "An infeasible solution"
        return table(caption, [*rows, *(("violation", each) for each in self.violations[:50])])


@dataclass
class Task:
    problem: Problem
    problem_name: str
    instance_name: str
    instance_hash: str
    options: dict[str, Any]
    """Those that differ from their defaults."""
    given_options: dict[str, Any]
    """The problem's own options that the user gave, checked."""
    default_options: dict[str, Any]
    goal: Goal
    reference: Reference | None
    code: UserCode | None
    instance: Any = None
    """As it was read or generated."""
    path: Path | None = None
    """The file that holds this instance and no other."""
    file: tuple[str, bytes] | None = None
    """The name and content of the file for a program, once one has asked for it."""

    def __post_init__(self) -> None:
        self.options_hash = self.options_hash_under({})

    def options_hash_under(self, defaults: Mapping[str, Any]) -> str:
        """Of the options that differ from the defaults of some release, with a file's content for its path."""
        defaults = {**self.default_options, **defaults}
        changed = {name: value for name, value in self.given_options.items() if value != defaults[name]}
        return digest(sorted((changed | self.goal.options).items()))[:16]

    def compile(self, black_box: bool = False) -> None:
        """Compile the kernels, or load them from the cache, and run none."""
        Run(self, Budget(evaluations=1), 0, black_box)

    def interpret(self, costs: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        """The objectives and fleet sizes that the algorithms' costs stand for."""
        weight, resolution, fleets = self.problem.fleet_weight, self.problem.resolution, None
        if weight:
            fleets = np.floor(costs / weight + 1e-9).astype(np.int64)
            costs = costs - fleets * weight
        if resolution and self.goal.is_default:
            costs = np.rint(costs / resolution) * resolution
        return self.goal.sign * costs + 0.0, fleets

    def target_fields(self, target: float | str | None) -> dict[str, Any]:
        """The `Budget` fields for a number, "FLEET:OBJECTIVE", or "best_known" as far as its digits tell."""
        if isinstance(target, str) and ":" in target and self.problem.fleet_weight:
            return dict(zip(("target_fleet", "target"), target.split(":", 1)))
        if target != "best_known":
            return {"target": target}
        if self.reference is None:
            raise InputError(f"{self.instance_name} has no best-known value under these options")
        slack = self.reference.precision / 2 if self.reference.decimals else 0.0
        return {"target": self.reference.value + self.goal.sign * slack, "target_fleet": self.reference.fleet}

    def gap(self, objective: float, fleet: int | None) -> float | None:
        reference = self.reference
        if reference is None or reference.value == 0 or reference.fleet != fleet:
            return None
        return 100 * reference.excess(objective, self.goal.sign < 0) / abs(reference.value)

    def decode(self, genes: np.ndarray) -> Any:
        """The solution as it will be stored, so that what is checked is what is kept."""
        genotype = self.problem.space.unpack(genes)
        self.problem.space.pack(genotype)
        return json.loads(to_json(self.problem.decode(genotype)))

    def encode(self, solution: Any) -> np.ndarray:
        kind = type(self.problem)
        if kind.encode is Problem.encode and kind.decode is not Problem.decode:
            raise InputError(f"{kind.__name__} has decode, so reading a solution back needs encode too")
        with _malformed():
            return self.problem.space.pack(self.problem.encode(solution))

    def check(self, solution: Any, values: np.ndarray | None = None) -> CheckResult:
        """`values` are what `evaluate` gave, which stand in where the problem has no check of its own."""
        if values is None and is_noisy(self.problem):
            return self._estimate(solution)
        with _malformed():
            found = self.problem.check(solution)
        if found is not None and values is not None and is_noisy(self.problem):
            # An estimate and a check cannot agree to the digit, so they are shown side by side.
            broken = [f"the mean violation is {values[-1]:.10g}"] if values[-1] > 0 else []
            details = {**found.details, "checked_objective": found.objective}
            found = Check(values[:-1].tolist(), list(found.violations) or broken, details)
        if found is None:
            if values is None:
                values = Run(self, Budget(evaluations=1), 0, black_box=True)._rescore(self.encode(solution))[
                    1
                ]
            found = Check(
                values[:-1].tolist(), [f"the violation is {values[-1]:.10g}"] if values[-1] > 0 else []
            )
        numbers = np.asarray(found.objective, float).reshape(-1).tolist()
        if len(numbers) != len(self.goal.names):
            raise InputError(f"check returned {len(numbers)} objectives, not {len(self.goal.names)}")
        violations = [*found.violations, *self.goal.broken_caps(numbers)]
        objectives = {name: _finite(number) for name, number in zip(self.goal.names, numbers)}
        details = json.loads(to_json({**(objectives if len(numbers) > 1 else {}), **found.details}))
        objective = None if self.goal.is_front else _finite(self.goal.objective(numbers))
        fleet = int(found.fleet) if self.problem.fleet_weight and found.fleet is not None else None
        return CheckResult(objective, not violations, details, violations, objectives, fleet)

    def _estimate(self, solution: Any) -> CheckResult:
        """On scenarios that are the same for every solution, and that no run meets."""
        run = Run(self, Budget(evaluations=1), 0, black_box=True)  # it owns the data that the kernel reads
        values = replications(run.state, self.encode(solution), 0, final_count(self.problem, 100))
        checked = self.check(solution, means_of(values))
        details = checked.details | {"replications": len(values)}
        return replace(checked, details=details, standard_error=standard_error(self.goal, values))

    def read_solution(self, path: Path) -> Any:
        """From the field's usual format, or from JSON: a bare solution, or a result that holds one."""
        if not holds_json(path):
            return self.problem.read_solution(path)
        value = read_json(path)
        return value["solution"] if isinstance(value, dict) and "solution" in value else value

    def stated_objective(self, path: Path) -> str | None:
        """What a solution file says that it scores, as written."""
        if not holds_json(path):
            return self.problem.stated_objective(path)
        value = read_json(path)
        stated = value.get("objective") if isinstance(value, dict) and "solution" in value else None
        return repr(stated) if isinstance(stated, int | float) else None


def _finite(number: float) -> float | None:
    return number if np.isfinite(number) else None


@contextmanager
def _malformed() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (TypeError, ValueError, LookupError, AttributeError, OverflowError) as error:
        raise InputError(
            f"the solution does not fit this problem ({type(error).__name__}: {error})"
        ) from error
