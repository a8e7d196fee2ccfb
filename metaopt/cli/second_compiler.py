"""A second process that compiles built-in problems' kernels, while the first compiles the search loops."""

import gc
import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def second_compiler(*arguments: str | list[str]) -> Iterator[Callable[[], None]]:
    """Yields what starts it, for an experiment file, or for a problem, an instance and options.

    The two meet in the cache, and whatever it fails at is left to the first. It runs no code of the user's.
    """
    started: list[subprocess.Popen[bytes]] = []

    def start() -> None:
        import psutil

        if len(getattr(psutil.Process(), "cpu_affinity", list)()) != 1:
            command = [sys.executable, "-P", "-m", __name__, json.dumps(arguments)]
            quiet = subprocess.DEVNULL
            started.append(subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet))

    try:
        yield start
    finally:
        for process in started:
            process.kill()
            process.wait()


def _compile_run(problem: str, instance: str, options: list[str]) -> None:
    """Those that nearly every run calls at once, so that this process has ended when the search begins."""
    from ..model.budget import Budget
    from ..runs.loading import load_problem, parse_assignments, problem_modules
    from ..runs.run import Run
    from ..search.slots import CONSTRUCT, EVALUATE, LOAD, STORE

    if problem not in problem_modules():
        return
    task = load_problem(problem, instance, parse_assignments(options, "--option"))
    run = Run(task, Budget(evaluations=1), 0, _on_demand=True)
    run._late.compile((EVALUATE, CONSTRUCT, LOAD, STORE))


def _compile_experiment(path: str) -> None:
    """From the last problem on, since the first process starts with the first."""
    from ..runs.loading import expand_instances, load_problem, problem_modules
    from ..sweeps.experiment import read_experiment

    experiment = read_experiment(path)
    for entry in reversed(experiment.problems):
        if entry.name in problem_modules():
            first, *_ = expand_instances(entry.name, map(str, entry.instances[:1]), experiment.base)
            load_problem(entry.name, first, entry.options, base=experiment.base).compile()


if __name__ == "__main__":
    gc.set_threshold(100_000)
    given = json.loads(sys.argv[1])
    if len(given) == 1:
        _compile_experiment(*given)
    else:
        _compile_run(*given)
