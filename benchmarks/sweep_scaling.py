"""How a sweep scales: with workers, with very short runs, and with very many.

    python benchmarks/sweep_scaling.py [speedup] [short] [unbatched] [memory] [--scale 0.1]

Each sweep has a driver process of its own. Times run from when all workers have answered to the last row,
so they leave out starting Ray and loading kernels. Needs two idle cores.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from metaopt import load_results
from metaopt.algorithms.registry import load_algorithm
from metaopt.model.budget import Budget
from metaopt.runs.loading import load_problem
from metaopt.runs.runner import execute
from metaopt.sweeps.driver import Progress, sweep

PROBLEM, INSTANCE, ALGORITHM = "tsp", "random:n=50,seed=1", "sa"

Line = tuple[str, str, str, bool | None]


class Measured(NamedTuple):
    seconds_per_run: float
    search_seconds_per_run: float
    driver_seconds_per_run: float
    driver_megabytes: float
    files: int


def _measure(runs: int, budget: dict[str, Any], workers: int) -> Measured:
    experiment = {
        "seeds": runs,
        "budget": budget,
        "problems": [{"name": PROBLEM, "instances": [INSTANCE]}],
        "algorithms": [{"name": ALGORITHM}],
    }
    marks: list[tuple[int, float, float]] = []

    def mark(progress: Progress) -> None:
        if progress.workers == workers and progress.done >= workers:
            marks[1:] = [(progress.done, time.perf_counter(), time.process_time())]

    with tempfile.TemporaryDirectory() as folder:
        summary = sweep(experiment, folder, workers=workers, address="local", progress=mark)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
            2**20 if sys.platform == "darwin" else 2**10
        )
        seconds = load_results(folder, columns=["seconds"]).seconds
        files = sum(path.is_file() for path in Path(folder).rglob("*"))
    if not summary.completed == len(seconds) == runs:
        raise SystemExit(f"only {summary.completed} of {runs} runs succeeded")
    done, wall, cpu = (last - first for first, last in zip(*marks))
    return Measured(wall / done, seconds.mean(), cpu / done, peak, files)


def measure(runs: int, budget: dict[str, Any], workers: int) -> Measured:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_measure, runs, budget, workers).result()


def evaluations_in(seconds: float) -> int:
    task, algorithm = load_problem(PROBLEM, INSTANCE), load_algorithm(ALGORITHM)
    evaluations = 10_000
    for seed in range(5):
        taken = execute(task, algorithm, Budget(evaluations=evaluations), seed).seconds
        evaluations = max(int(evaluations * seconds / taken), 1)
    return evaluations


def speedup(scale: float) -> Iterator[Line]:
    runs, budget = max(round(40 * scale), 8), {"evaluations": evaluations_in(1.0)}
    one, two = (measure(runs, budget, workers) for workers in (1, 2))
    ratio = one.seconds_per_run / two.seconds_per_run
    what = f"2 workers against 1, {runs} runs of {one.search_seconds_per_run:.2f} s"
    yield what, f"{ratio:.2f}x as fast", "at least 1.8x", ratio >= 1.8


def short(scale: float) -> Iterator[Line]:
    runs = round(10_000 * scale)
    found = measure(runs, {"evaluations": evaluations_in(0.01)}, 2)
    ratio = found.seconds_per_run / (found.search_seconds_per_run / 2)
    what = f"{runs:,} runs of {1000 * found.search_seconds_per_run:.1f} ms on 2 workers"
    yield what, f"{ratio:.2f}x their search time / 2", "at most 1.25x", ratio <= 1.25
    yield "Driver's CPU time, batched runs", f"{1000 * found.driver_seconds_per_run:.2f} ms a run", "", None
    cores = found.search_seconds_per_run / found.driver_seconds_per_run
    yield "Cores that one driver can feed with these runs", f"{cores:,.0f}", "", None


def unbatched(scale: float) -> Iterator[Line]:
    found = measure(max(round(100 * scale), 8), {"seconds": 0.5}, 2)
    # At this pace the driver's waiting and periodic saving count too, so this is an upper bound.
    yield (
        "Driver's CPU time, runs sent singly",
        f"{1000 * found.driver_seconds_per_run:.1f} ms a run",
        "",
        None,
    )
    yield (
        "Cores that one driver can feed with runs of 1 s",
        f"{1 / found.driver_seconds_per_run:,.0f}",
        "",
        None,
    )


def memory(scale: float) -> Iterator[Line]:
    sizes = round(10_000 * scale), round(100_000 * scale)
    few, many = (measure(runs, {"evaluations": 2000}, 2) for runs in sizes)
    ratio = many.driver_megabytes / few.driver_megabytes
    what = f"Driver's peak memory, {sizes[1]:,} runs against {sizes[0]:,}"
    shown = f"{many.driver_megabytes:.0f} MB / {few.driver_megabytes:.0f} MB = {ratio:.2f}x"
    yield what, shown, "at most 2x", ratio <= 2
    yield f"Files after {sizes[1]:,} runs", str(many.files), "under 1,000", many.files < 1000


def main() -> None:
    parts = {each.__name__: each for each in (speedup, short, unbatched, memory)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    parser.add_argument("--scale", type=float, default=1.0, help="a share of the full numbers of runs")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"unknown part {unknown.pop()}")
    print("| Measure | Result | Target | |\n|---|---|---|---|")
    for name in arguments.parts or parts:
        for what, result, target, is_met in parts[name](arguments.scale):
            verdict = "" if is_met is None else "met" if is_met else "missed"
            print(f"| {what} | {result} | {target} | {verdict} |", flush=True)


if __name__ == "__main__":
    main()
