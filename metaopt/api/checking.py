"""`check`."""

import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

from ..files.errors import InputError
from ..model.parameters import show
from ..runs.loading import load_problem, problem_options
from ..runs.task import CheckResult, Task
from ..runs.trial import check_bounds


def check(
    problem: str | type, instance: Any, solution: Any, *, options: Mapping[str, Any] | None = None
) -> CheckResult:
    """Score a solution, or the one in a file, from the raw instance, and name each broken constraint.

    Where the file states another objective, a warning says so, and names any option that would give it.
    """
    task = load_problem(problem, instance, options)
    if not isinstance(solution, str | Path):
        check_bounds(task, solution)
        return task.check(solution)
    given = task.read_solution(Path(solution))
    check_bounds(task, given)
    found, stated = task.check(given), _decimal(task.stated_objective(Path(solution)))

    def under(changed: Mapping[str, Any]) -> float | None:
        with warnings.catch_warnings(action="ignore"), suppress(InputError):
            return load_problem(problem, instance, {**(options or {}), **changed}).check(given).objective
        return None

    if stated is not None and found.objective is not None and not _agrees(stated, found.objective):
        cause = next(_causes(task, stated, found.objective, under), "no single option gives it")
        warnings.warn(
            f"{solution} states {stated}, but the solution scores {found.objective:.12g}; {cause}",
            stacklevel=2,
        )
    return found


def _decimal(text: str | None) -> Decimal | None:
    with suppress(InvalidOperation):
        return number if text and (number := Decimal(text)).is_finite() else None
    return None


def _agrees(stated: Decimal, objective: float) -> bool:
    """To the digits written, rounded or cut off. Published decimals go further than their files' coordinates."""
    digit = 10.0 ** min(int(stated.as_tuple().exponent), 0)
    return abs(float(stated) - objective) < max(0.999 * digit, 1e-6 * abs(objective) * (digit < 1))


def _causes(
    task: Task, stated: Decimal, objective: float, under: Callable[[Mapping[str, Any]], float | None]
) -> Iterator[str]:
    for name, option in problem_options(type(task.problem)).items():
        for value in option.choices or ((True, False) if isinstance(option.default, bool) else ()):
            is_other = value != task.given_options.get(name, option.default)
            if is_other and (other := under({name: value})) is not None and _agrees(stated, other):
                yield f"--option {name}={show(value)} gives it"
    for power in range(1, 7):
        # A solver that works in whole numbers rounds each term, and so its last digits differ.
        if math.isclose(float(stated), objective * 10**power, rel_tol=1e-5):
            yield f"the file's value is scaled by {10**power}"
