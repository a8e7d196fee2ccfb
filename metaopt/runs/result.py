"""What a run found."""

import json
from dataclasses import dataclass, field
from typing import Any

from ..files.digest import to_json
from ..model.parameters import show
from .notebook import table
from .trace import Trace


@dataclass
class Result:
    """The checked outcome of one run. docs/results-format.md describes the fields.

    With several objectives, `objective` is None, `front` holds the objective vectors in the source's own
    units and signs, and `solution` is the first of `front_solutions`.
    """

    run_id: str
    problem: str
    instance: str
    instance_hash: str
    options: dict[str, Any]
    algorithm: str
    params: dict[str, Any]
    seed: int
    objective: float | None
    fleet: int | None
    feasible: bool
    violation: float
    objective_names: list[str]
    maximise: list[bool]
    best_known: float | None
    best_known_fleet: int | None
    gap: float | None
    evaluations: int | None
    full_evaluations: int | None
    delta_evaluations: int | None
    seconds: float
    cpu_seconds: float
    budget_evaluations: int | None
    budget_seconds: float | None
    target: float | None
    target_evaluations: int | None
    target_seconds: float | None
    kernels: list[str]
    code_hash: str | None
    details: dict[str, Any]
    violations: list[str]
    solution: Any = field(repr=False)
    trace: Trace = field(repr=False)
    front: list[list[float]] | None = field(default=None, repr=False)
    front_solutions: list[Any] | None = field(default=None, repr=False)
    algorithm_revision: int = 1
    problem_revision: int = 1
    resolved_params: dict[str, Any] = field(default_factory=dict)
    iterations: int | None = None
    best_seconds: float | None = None
    best_known_source: str | None = None
    overshot: bool = False
    bound: float | None = None
    solver_versions: dict[str, str] = field(default_factory=dict)
    few_iterations: bool = False
    standard_error: float | None = None

    def __post_init__(self) -> None:
        self.trace = Trace(self.trace)  # it may have been given as a plain dict

    def _repr_html_(self) -> str:
        params = ", ".join(f"{name}={show(value)}" for name, value in self.resolved_params.items())
        rows = [
            ("objective", self.objective),
            ("standard error", self.standard_error),
            (
                "front",
                None
                if self.front is None
                else f"{len(self.front)} points of {', '.join(self.objective_names)}",
            ),
            ("fleet", self.fleet),
            ("feasible", "yes" if self.feasible else "no: " + "; ".join(self.violations)),
            *self.details.items(),
            (
                "best known",
                None if self.best_known is None else f"{self.best_known:.10g} ({self.best_known_source})",
            ),
            ("gap", None if self.gap is None else f"{self.gap:.3f} %"),
            ("evaluations", self.evaluations),
            ("iterations", self.iterations),
            ("seconds", f"{self.seconds:.3f}" + (", beyond the budget" if self.overshot else "")),
            ("parameters", params),
            ("solution", self.solution),
        ]
        return table(f"{self.algorithm} on {self.problem} {self.instance}, seed {self.seed}", rows)

    def to_dict(self) -> dict[str, Any]:
        """JSON values: everything but the trace."""
        left_out = {"trace"} if self.front is not None else {"trace", "front", "front_solutions"}
        return json.loads(
            to_json({name: value for name, value in vars(self).items() if name not in left_out})
        )
