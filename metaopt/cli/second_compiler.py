"""A second process that compiles a built-in problem's first kernels, while the first compiles the search loop."""

import gc
import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def second_compiler(problem: str, instance: str, options: list[str]) -> Iterator[Callable[[], None]]:
    """Yields what starts it. The two meet in the cache, and whatever it fails at is left to the first."""
    started: list[subprocess.Popen[bytes]] = []

    def start() -> None:
        import psutil

        if ":" not in problem and len(getattr(psutil.Process(), "cpu_affinity", list)()) != 1:
            command = [sys.executable, "-P", "-m", __name__, json.dumps([problem, instance, options])]
            quiet = subprocess.DEVNULL
            started.append(subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet))

    try:
        yield start
    finally:
        for process in started:
            process.kill()
            process.wait()


def _compile(problem: str, instance: str, options: list[str]) -> None:
    """Those that nearly every run calls at once, so that this process has ended when the search begins."""
    from ..model.budget import Budget
    from ..runs.loading import load_problem, parse_assignments
    from ..runs.run import Run
    from ..search.slots import CONSTRUCT, EVALUATE, LOAD, STORE

    task = load_problem(problem, instance, parse_assignments(options, "--option"))
    run = Run(task, Budget(evaluations=1), 0, _on_demand=True)
    run._late.compile((EVALUATE, CONSTRUCT, LOAD, STORE))


if __name__ == "__main__":
    gc.disable()
    _compile(*json.loads(sys.argv[1]))
