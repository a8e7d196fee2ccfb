"""Routing against PyVRP and HGS, each run on one core, and against the best-known values.

METAOPT_TEST_DATA=... python benchmarks/routing.py [--sets x solomon cordeau li-lim] [--only TEXT] [--jobs 2]

In full it takes 43 minutes of one core. A peer's routes are scored by our own check. Reading an instance and
building its matrix are outside every solver's clock.
"""

import argparse
import math
import multiprocessing
import os
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from statistics import mean
from typing import Any

import numpy as np

import metaopt
from metaopt.runs.loading import load_problem


@dataclass(frozen=True)
class Set:
    problem: str
    folder: str
    patterns: tuple[str, ...]
    seconds: float
    seeds: int
    peers: tuple[str, ...] = ()


SETS = {
    "x": Set("cvrp", "cvrp", ("X-*.vrp",), 10, 3, ("PyVRP", "HGS")),
    "solomon": Set("vrptw", "vrptw", ("[CR][12]0?.txt", "RC[12]0?.txt"), 10, 3, ("PyVRP",)),
    "cordeau": Set("mdvrp", "mdvrp", ("p??", "pr??"), 30, 1),
    "cordeau-windows": Set("mdvrp", "mdvrptw", ("pr??",), 30, 1),
    "li-lim": Set("pdptw", "pdptw", ("l*[0-9].txt",), 30, 1),
}


def pyvrp_routes(instance: Any, seconds: float, seed: int) -> list[list[int]]:
    import pyvrp
    from pyvrp.stop import MaxRuntime

    size, depot, points = instance.customers, instance.depots[0], instance.places.points
    times: list[dict[str, int]] = [{}] * (size + 1)
    matrix = instance.places.table()
    if instance.windows is not None:  # in tenths, cut off
        matrix = np.floor(matrix * 10 + 1e-9)
        times = [
            {"tw_early": round(10 * ready), "tw_late": round(10 * due), "service_duration": round(10 * stay)}
            for (ready, due), stay in zip(instance.windows, instance.service)
        ]
    matrix = matrix.astype(np.int64)
    shift = {name: value for name, value in times[size].items() if name != "service_duration"}
    data = pyvrp.ProblemData(
        [pyvrp.Location(x, y) for x, y in points],
        [pyvrp.Client(k, [int(instance.demand[k])], **times[k]) for k in range(size)],
        [pyvrp.Depot(size, **shift)],
        [pyvrp.VehicleType(depot.vehicles or size, [int(depot.capacity)], **shift)],
        [matrix],
        [matrix if instance.windows is not None else np.zeros_like(matrix)],
    )
    best = pyvrp.solve(data, MaxRuntime(seconds), seed=seed, collect_stats=False).best
    return [[stop.idx + 1 for stop in route if stop.is_client()] for route in best.routes()]


def hgs_routes(instance: Any, seconds: float, seed: int) -> list[list[int]]:
    import hygese

    points = np.roll(instance.places.points, 1, axis=0)
    data = {
        "x_coordinates": points[:, 0].copy(),
        "y_coordinates": points[:, 1].copy(),
        "demands": np.roll(instance.demand, 1),
        "vehicle_capacity": instance.depots[0].capacity,
    }
    solver = hygese.Solver(hygese.AlgorithmParameters(timeLimit=seconds, seed=seed + 1), verbose=False)
    return [[int(customer) for customer in route] for route in solver.solve_cvrp(data).routes]


PEERS: dict[str, Callable[[Any, float, int], list[list[int]]]] = {"PyVRP": pyvrp_routes, "HGS": hgs_routes}


def gap_of(problem: str, path: Path, solver: str, seconds: float, seed: int) -> float:
    """Infinite for no feasible solution or more vehicles than the best known; minus infinity for fewer."""
    task = load_problem(problem, path)
    if solver in PEERS:
        solution = PEERS[solver](task.problem.instance, seconds, seed)  # type: ignore[attr-defined]
    else:
        solution = metaopt.solve(problem, path, solver, seconds=seconds, seed=seed).solution
    checked, reference = task.check(solution), task.reference
    if reference is None:
        raise SystemExit(f"{path} has no best-known value")
    if not checked.feasible or checked.objective is None:
        return math.inf
    gap = task.gap(checked.objective, checked.fleet)
    return math.copysign(math.inf, (checked.fleet or 0) - (reference.fleet or 0)) if gap is None else gap


def verdicts(name: str, gaps: dict[str, list[float]], ours: str) -> list[tuple[str, str, bool]]:
    """Each target, what was measured, and whether it is met."""
    average = mean(gaps[ours])
    if name == "li-lim":
        reached = [gap for gap in gaps[ours] if gap < math.inf]
        level = [gap for gap in reached if gap > -math.inf]
        average, count = mean(level) if level else math.inf, len(gaps[ours])
        return [
            (
                "the best-known fleet on 10 of 12",
                f"{len(reached)} of {count}",
                12 * len(reached) >= 10 * count,
            ),
            ("on those, within 1 % in distance", f"{average:.3f} %", average <= 1),
        ]
    if not SETS[name].peers:
        return [("mean gap within 1 %", f"{average:.3f} %", average <= 1)]
    return [
        (
            f"mean gap {'below' if name == 'x' else 'no worse than'} {peer}'s",
            f"{average:.3f} % against {mean(gaps[peer]):.3f} %",
            average < mean(gaps[peer]) if name == "x" else average <= mean(gaps[peer]) + 1e-9,
        )
        for peer in gaps
        if peer != ours
    ]


def run_set(
    name: str, arguments: argparse.Namespace, pool: ProcessPoolExecutor
) -> list[tuple[str, str, bool]]:
    chosen = SETS[name]
    folder = Path(os.environ["METAOPT_TEST_DATA"]) / "public" / chosen.folder
    paths = [
        path for pattern in chosen.patterns for path in folder.glob(pattern) if arguments.only in path.name
    ]
    if not paths:
        return []
    paths.sort(key=lambda path: (len(path.name) if name == "x" else 0, path.name))
    seconds, seeds = arguments.seconds or chosen.seconds, arguments.seeds or chosen.seeds
    solvers = [arguments.algorithm, *(() if arguments.no_peers else chosen.peers)]
    metaopt.solve(
        chosen.problem, paths[0], arguments.algorithm, evaluations=10
    )  # compile before any clock runs
    runs = {
        (path, solver, seed): pool.submit(gap_of, chosen.problem, path, solver, seconds, seed)
        for path in paths
        for seed in range(seeds)
        for solver in solvers
    }
    print(f"\n## {name}: mean gap in %, {seeds} runs of {seconds:g} s\n")
    print(f"| instance | {' | '.join(solvers)} |\n|---{'|--:' * len(solvers)}|")
    gaps: dict[str, list[float]] = {solver: [] for solver in solvers}
    for path in paths:
        for solver in solvers:
            found = [runs[path, solver, seed].result() for seed in range(seeds)]
            gaps[solver].append(math.inf if math.inf in found else mean(found))
        print(f"| {path.stem} | {' | '.join(show(each[-1]) for each in gaps.values())} |", flush=True)
    return [(f"{name}: {target}", *rest) for target, *rest in verdicts(name, gaps, solvers[0])]  # type: ignore[misc]


def show(gap: float) -> str:
    return {math.inf: "infeasible or more vehicles", -math.inf: "fewer vehicles"}.get(gap, f"{gap:z.2f}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    parser.add_argument("--only", default="", help="instances whose name holds this text")
    parser.add_argument("--algorithm", default="alns")
    parser.add_argument("--seconds", type=float, help="by default 10 beside peers and else 30")
    parser.add_argument("--seeds", type=int, help="by default 3 beside peers and else 1")
    parser.add_argument("--jobs", type=int, default=1, help="runs at a time, each on one core")
    parser.add_argument("--no-peers", action="store_true")
    arguments = parser.parse_args()
    if "METAOPT_TEST_DATA" not in os.environ:
        parser.error("set METAOPT_TEST_DATA to the folder that holds public/")
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    with ProcessPoolExecutor(arguments.jobs, multiprocessing.get_context("spawn")) as pool:
        rows = [row for name in arguments.sets for row in run_set(name, arguments, pool)]
    print("\n| target | measured | |\n|---|---|---|")
    for target, measured, is_met in rows:
        print(f"| {target} | {measured} | {'met' if is_met else 'MISSED'} |")
    return 0 if all(is_met for _, _, is_met in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
