"""`check_problem`."""

from collections.abc import Mapping
from typing import Any

from ..files.errors import RunError
from ..runs.contract import check_task
from ..runs.loading import load_problem
from ..runs.trial import examine


def check_problem(
    problem: str | type,
    instance: Any,
    options: Mapping[str, Any] | None = None,
    *,
    samples: int = 10,
    seed: int = 0,
) -> None:
    """Test a problem's kernels against each other and against `check`. Raises AssertionError with the cause.

    From each of `samples` genotypes: `evaluate` repeats and agrees with `check`; the decoded solution, encoded
    again, scores the same; and along a random walk every kernel keeps the genotype valid and returns the
    change that `evaluate` sees. Every index in your kernels, and in what they call, is checked against its bounds.
    """
    task = load_problem(problem, instance, options)
    try:
        checked = examine(task)
    except RunError as error:
        raise AssertionError(f"{task.problem_name} on {task.instance_name}: {error}") from None
    check_task(checked, samples, seed)
