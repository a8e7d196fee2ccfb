"""The commands `solve` and `check`."""

import dataclasses
import json
import signal
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import typer

from .progress import compile_notice, share_bar
from .second_compiler import second_compiler

if TYPE_CHECKING:
    from ..runs.result import Result

_LONGEST_SOLUTION_SHOWN = 1500
_LINES_SHOWN = 20

PROBLEM = typer.Argument(metavar="PROBLEM", help="A name from `metaopt list`, or file.py:Name.")
INSTANCE = typer.Argument(
    metavar="INSTANCE", help="A path, a name, or a generator such as random:n=200,seed=1."
)
OPTION = typer.Option(
    [], "--option", metavar="KEY=VALUE", help="An option of the problem.", show_default=False
)
JSON = typer.Option(False, "--json", help="Print one JSON value and nothing else.")


class _Interruption:
    """Once the search is under way, the first Ctrl-C ends it in good order. A second one ends it at once."""

    came = False
    _usual: Any = None

    def has_come(self) -> bool:
        if self._usual is None:
            self._usual = signal.signal(signal.SIGINT, self._note)
        return self.came

    def _note(self, *_: Any) -> None:
        self.came = True
        self.__exit__()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: Any) -> None:
        if self._usual is not None:
            signal.signal(signal.SIGINT, self._usual)


def solve(
    problem: str = PROBLEM,
    instance: str = INSTANCE,
    algorithm: list[str] = typer.Option(
        ..., metavar="NAME", help="A name, or file.py:Name; for islands, several."
    ),
    seconds: float | None = typer.Option(None, help="The time budget."),
    evaluations: int | None = typer.Option(None, help="The evaluation budget."),
    seed: int = typer.Option(0),
    param: list[str] = typer.Option(
        [], metavar="KEY=VALUE", help="A parameter of the algorithm.", show_default=False
    ),
    option: list[str] = OPTION,
    initial: Path | None = typer.Option(None, metavar="SOLUTION_FILE", help="A solution to start from."),
    target: str | None = typer.Option(
        None, metavar="VALUE", help="Stop at this objective, or at best_known."
    ),
    islands: int = typer.Option(1, help="Cooperating searches, each on a Ray actor."),
    output: Path | None = typer.Option(
        None,
        metavar="FILE",
        help="Write the solution; to .json, the whole result; routes also to .csv or .geojson.",
    ),
    plot: Path | None = typer.Option(None, metavar="FILE", help="Draw the solution as .png, .svg or .pdf."),
    as_json: bool = JSON,
) -> None:
    """Run one algorithm on one instance."""
    # What a user's code prints must not end up in the JSON.
    quiet = redirect_stdout(sys.stderr if as_json else sys.stdout)
    with (
        share_bar("loading and compiling") as show,
        quiet,
        second_compiler(problem, instance, option) as start_second_compiler,
        compile_notice(start_second_compiler),
        _Interruption() as interruption,
    ):

        def progress(share: float, best: float | None) -> bool:
            show(share, "searching" if best is None else f"best {best:.10g}")
            return islands == 1 and interruption.has_come()

        from ..api import solving as api
        from ..runs.loading import parse_assignments

        result = api.solve(
            problem,
            instance,
            ",".join(algorithm),
            seconds=seconds,
            evaluations=evaluations,
            seed=seed,
            params=parse_assignments(param, "--param"),
            options=parse_assignments(option, "--option"),
            initial=initial,
            target=target,
            islands=islands,
            output=output,
            plot=plot,
            progress=progress,
        )
    typer.echo(json.dumps(result.to_dict()) if as_json else _describe(result))
    if interruption.came:
        typer.echo(
            "Interrupted: this is the best solution so far, not the result of the whole budget.", err=True
        )
        raise typer.Exit(130)


def check(
    problem: str = PROBLEM,
    instance: str = INSTANCE,
    solution: Path = typer.Argument(
        metavar="SOLUTION_FILE", help="In the set's usual format, or from --output."
    ),
    option: list[str] = OPTION,
    as_json: bool = JSON,
) -> None:
    """Score a solution from the raw instance, and name each broken constraint."""
    from ..api import checking as api
    from ..runs.loading import parse_assignments

    with redirect_stdout(sys.stderr if as_json else sys.stdout):
        found = api.check(problem, instance, solution, options=parse_assignments(option, "--option"))
    if as_json:
        typer.echo(json.dumps(dataclasses.asdict(found)))
    else:
        typer.echo(_table([*_verdict(found), *found.details.items()]))
    if not found.feasible:
        raise typer.Exit(1)


def _verdict(found: Any) -> list[tuple[str, Any]]:
    violations = found.violations[:_LINES_SHOWN]
    if len(found.violations) > _LINES_SHOWN:
        violations.append(f"and {len(found.violations) - _LINES_SHOWN} more")
    feasible = "yes" if found.feasible else "no"
    return [
        ("objective", found.objective),
        ("standard error", None if found.standard_error is None else f"{found.standard_error:.3g}"),
        ("feasible", feasible),
        *(("violation", each) for each in violations),
    ]


def _describe(result: "Result") -> str:
    from ..model.budget import FEW_ITERATIONS
    from ..model.parameters import show

    rows = [*_verdict(result), ("bound", result.bound), *result.details.items()]
    if result.best_known is not None:
        fleet = "" if result.best_known_fleet is None else f" with {result.best_known_fleet} vehicles"
        gap = "" if result.gap is None else f", gap {round(result.gap, 3) + 0.0:.3f} %"
        rows.append(("best known", f"{result.best_known:.12g}{fleet}{gap}"))
        rows.append(("its source", result.best_known_source))
    found = "" if result.best_seconds is None else f", best found after {result.best_seconds:.3f}"
    few = f"; warning: {FEW_ITERATIONS}" if result.few_iterations else ""
    late = f"; overshot the budget of {result.budget_seconds:g}" if result.overshot else ""
    params = ", ".join(f"{name}={show(value)}" for name, value in result.resolved_params.items())
    rows += [
        ("evaluations", None if result.evaluations is None else f"{result.evaluations:,}"),
        ("iterations", None if result.iterations is None else f"{result.iterations:,}{few}"),
        ("seconds", f"{result.seconds:.3f}{found}{late}"),
        ("parameters", params),
        ("revisions", f"algorithm {result.algorithm_revision}, problem {result.problem_revision}"),
    ]
    if result.target is not None:
        rows.append(("target", "not reached" if result.target_seconds is None else "reached"))
    if result.front is not None:
        rows.append(("front", f"{len(result.front)} points of {', '.join(result.objective_names)}"))
        step = -(-len(result.front) // _LINES_SHOWN) or 1
        rows += [("", "  ".join(f"{value:.8g}" for value in point)) for point in result.front[::step]]
    else:
        text = json.dumps(result.solution)
        rows.append(
            ("solution", text if len(text) <= _LONGEST_SOLUTION_SHOWN else "long; see --output or --json")
        )
    return f"{result.algorithm} on {result.problem} {result.instance}, seed {result.seed}\n{_table(rows)}"


def _table(rows: list[tuple[str, Any]]) -> str:
    cells = [
        (name, f"{value:.12g}" if isinstance(value, float) else value)
        for name, value in rows
        if value is not None
    ]
    width = max(len(name) for name, _ in cells)
    return "\n".join(f"{name:{width}}  {value}" for name, value in cells)
