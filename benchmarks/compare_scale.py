"""How the time and memory of `compare` grow from 10,000 to 100,000 runs.

The sweeps are synthetic: five algorithms on two problems, a trace for every run, and a few failed runs.
They grow by instances (10 seeds each) or by seeds (20 instances). Each comparison has a fresh process.
With --against, an earlier checkout writes the larger sweep, and both it and this one compare that.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa

from metaopt.store.parts import write_part
from metaopt.store.schema import RUNS, TRACES

ALGORITHMS = 5
RUNS_PER_PART = 1000
BUDGET = 1_000_000
MOST_GROWTH = 10
MOST_MEGABYTES = 2000
LARGEST_REPORT_MEGABYTES = 20
MOST_RATIO = 1.5
ROOT = Path(__file__).parents[1]

MEASURE = """
import json, resource, sys, time
from metaopt.analysis.comparison import compare
start = time.process_time()
report = compare(sys.argv[1]).report
seconds = time.process_time() - start
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(json.dumps([seconds, peak / 1e6, report.stat().st_size / 1e6]))
"""
WRITE = """
import pathlib, runpy, sys
runpy.run_path("benchmarks/compare_scale.py")["write_sweep"](pathlib.Path(sys.argv[1]), *map(int, sys.argv[2:]))
"""


def write_sweep(folder: Path, count: int, seeds: int, steps: int) -> None:
    random = np.random.default_rng(1)
    for start in range(0, count, RUNS_PER_PART):
        number = np.arange(start, min(start + RUNS_PER_PART, count))
        seed, algorithm, instance = (
            number % seeds,
            number // seeds % ALGORITHMS,
            number // seeds // ALGORITHMS,
        )
        best = 1000.0 + 37 * instance
        objective = np.round(best * (1 + 0.004 * algorithm + random.gamma(2, 0.005, len(number))))
        is_ok = random.random(len(number)) > 0.001
        run_ids = np.array([random.bytes(8).hex() for _ in number])
        runs = [
            {
                "run_id": run_ids[row],
                "problem": f"problem-{instance[row] % 2}",
                "instance": f"instance-{instance[row]}",
                "instance_hash": f"{instance[row]:016x}",
                "algorithm": f"algorithm-{algorithm[row]}",
                "seed": seed[row],
                "status": "ok" if is_ok[row] else "failed",
                "objective": objective[row] if is_ok[row] else None,
                "feasible": is_ok[row],
                "objective_names": ["cost"],
                "maximise": [False],
                "best_known": best[row],
                "gap": 100 * (objective[row] / best[row] - 1),
                "evaluations": BUDGET,
                "budget_evaluations": BUDGET,
                "seconds": 1.0,
                "cpu_seconds": 1.0,
                "solution": json.dumps(random.permutation(100).tolist()),
            }
            for row in range(len(number))
        ]
        write_part(folder / "runs" / f"{start}.parquet", pa.Table.from_pylist(runs, RUNS))
        progress = np.sort(random.random((len(number), steps)), axis=1)
        traces = {
            "run_id": np.repeat(run_ids, steps),
            "evaluations": (BUDGET**progress).astype(np.int64).ravel(),
            "seconds": (BUDGET ** (progress - 1)).ravel(),
            "objective": (objective[:, None] * (1 + (progress[:, -1:] - progress) ** 2)).ravel(),
            "fleet": pa.nulls(progress.size),
            "feasible": np.ones(progress.size, bool),
        }
        write_part(folder / "traces" / f"{start}.parquet", pa.table(traces).cast(TRACES))


def run_in(checkout: Path, script: str, *arguments: object) -> bytes:
    command = [sys.executable, "-c", script, *map(str, arguments)]
    return subprocess.check_output(command, cwd=checkout, env=os.environ | {"PYTHONPATH": str(checkout)})


def measure(count: int, grown: str, steps: int, *checkouts: Path) -> list[list[float]]:
    """CPU seconds, peak memory and the report's size for each checkout, on a sweep that the first writes."""
    with tempfile.TemporaryDirectory() as folder:
        run_in(
            checkouts[0],
            WRITE,
            folder,
            count,
            10 if grown == "instances" else count // (20 * ALGORITHMS),
            steps,
        )
        return [json.loads(run_in(checkout, MEASURE, folder)) for checkout in checkouts]


def against(earlier: Path, count: int, growths: list[str], steps: int) -> None:
    print(f"| {count:,} runs, more | CPU s | Peak MB | Report MB | Target | |\n|---|---|---|---|---|---|")
    for grown in growths:
        pairs = list(zip(*measure(count, grown, steps, earlier, ROOT)))
        cells = " | ".join(f"{now:.1f} against {then:.1f} ({now / then:.2f})" for then, now in pairs)
        is_met = all(now <= MOST_RATIO * then for then, now in pairs)
        print(f"| {grown} | {cells} | ratios ≤ {MOST_RATIO} | {'met' if is_met else 'missed'} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--grow", nargs="+", choices=["instances", "seeds"], default=["instances", "seeds"])
    parser.add_argument("--runs", type=int, default=10_000, help="runs in the smaller sweep")
    parser.add_argument("--steps", type=int, default=100, help="rows in each run's trace")
    parser.add_argument("--against", type=Path, metavar="CHECKOUT", help="the source of an earlier release")
    arguments = parser.parse_args()
    small, large = arguments.runs, 10 * arguments.runs
    if arguments.against:
        return against(arguments.against.resolve(), large, arguments.grow, arguments.steps)

    print(
        f"| More | CPU s, {small:,} runs | CPU s, {large:,} runs | Growth | Peak MB | Report MB | Target | |"
    )
    print("|---|---|---|---|---|---|---|---|")
    target = f"growth ≤ {MOST_GROWTH}, peak < {MOST_MEGABYTES} MB, report < {LARGEST_REPORT_MEGABYTES} MB"
    for grown in arguments.grow:
        before, *_ = measure(small, grown, arguments.steps, ROOT)[0]
        after, peak, size = measure(large, grown, arguments.steps, ROOT)[0]
        is_met = after <= MOST_GROWTH * before and peak < MOST_MEGABYTES and size < LARGEST_REPORT_MEGABYTES
        print(
            f"| {grown} | {before:.1f} | {after:.1f} | {after / before:.1f} | {peak:.0f} | {size:.1f} "
            f"| {target} | {'met' if is_met else 'missed'} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
