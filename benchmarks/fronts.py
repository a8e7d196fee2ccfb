"""Several objectives: nsga2 beside pymoo's NSGA-II, on two exact fronts, and with and without its warm start.

python benchmarks/fronts.py [pymoo] [exact] [hybrid] [--seeds N] [--instances pr01,pr02]

The instances of `exact` and `hybrid` are read from the folder that METAOPT_TEST_DATA names.
"""

import argparse
import json
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import mean, median
from typing import Any

import moocore
import numpy as np

import metaopt

PAPERS = Path(os.environ.get("METAOPT_TEST_DATA", ""), "papers")
FLEET, WASTE = "shared-fleet-pickup-delivery", "waste-network-design"
YARDSTICK_EVALUATIONS, POINTS = 25_000, 100
# The budget and settings of Wang, Ran, Guan and Zou (2021).
FLEET_EVALUATIONS = 200 * 1200
FLEET_PARAMS = {"population": 200, "crossover_rate": 0.9, "mutation_rate": 0.2}


def show(*cells: Any) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(title: str, *columns: str) -> None:
    print(f"\n{title}\n")
    show(*columns)
    show(*["---"] * len(columns))


def verdict(is_met: bool) -> str:
    return "met" if is_met else "MISSED"


def beside_pymoo(arguments: argparse.Namespace) -> Iterator[bool]:
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.optimize import minimize
    from pymoo.problems import get_problem

    def ours(name: str, seed: int, evaluations: int) -> tuple[float, float]:
        start = time.process_time()
        settings: dict[str, Any] = {"params": {"population": POINTS}, "options": {"front_size": POINTS}}
        result = metaopt.solve(name[:-1], name, "nsga2", evaluations=evaluations, seed=seed, **settings)
        return moocore.hypervolume(result.front, ref=1.1), time.process_time() - start

    def theirs(name: str, seed: int, evaluations: int) -> tuple[float, float]:
        start = time.process_time()
        problem = get_problem(name, n_var=12 if name == "dtlz2" else 30)
        result = minimize(problem, NSGA2(pop_size=POINTS), ("n_eval", evaluations), seed=seed)
        return moocore.hypervolume(result.F, ref=1.1), time.process_time() - start

    heading(
        f"{YARDSTICK_EVALUATIONS:,} evaluations, population and front of {POINTS}, reference point 1.1, medians of "
        f"{arguments.seeds} seeds. Times are CPU seconds of the whole call, ours with every point checked. Our "
        "front is drawn from all evaluations, pymoo's is its last population.",
        *(
            "instance",
            "hypervolume",
            "pymoo",
            "share (target 99 %)",
            "seconds",
            "pymoo",
            "ratio (target 30)",
            "",
        ),
    )
    for name in ("zdt1", "zdt2", "zdt3", "dtlz2"):
        ours(name, 0, 300), theirs(name, 0, 300)  # compiling and imports
        runs = [
            (*ours(name, seed, YARDSTICK_EVALUATIONS), *theirs(name, seed, YARDSTICK_EVALUATIONS))
            for seed in range(arguments.seeds)
        ]
        volume, seconds, their_volume, their_seconds = map(median, zip(*runs))
        is_met = volume >= 0.99 * their_volume and their_seconds >= 30 * seconds
        volumes = f"{volume:.4f}", f"{their_volume:.4f}", f"{100 * volume / their_volume:.1f} %"
        times = f"{seconds:.3f}", f"{their_seconds:.2f}", f"{their_seconds / seconds:.0f}"
        show(name, *volumes, *times, verdict(is_met))
        yield is_met


def front_of(problem: str, instance: str, **settings: Any) -> np.ndarray:
    path = PAPERS / problem / f"{instance}.json"
    return np.array(metaopt.solve(problem, path, "nsga2", options={"objectives": "all"}, **settings).front)


def exact_fronts(arguments: argparse.Namespace) -> Iterator[bool]:
    waste = json.loads((PAPERS / WASTE / "gen-8-4-3-s1.json").read_text())["reference"]["decoder_front"]
    fleet = json.loads((PAPERS / FLEET / "reference-pr01-tiny8.json").read_text())["front"]
    cases = [
        (WASTE, "gen-8-4-3-s1", np.array([each["objectives"] for each in waste]), 40),
        (FLEET, "pr01-tiny8", np.array([[each["cost_usd"], each["vehicles"]] for each in fleet]), 2),
    ]
    heading(
        "Exact fronts, 200,000 evaluations.",
        "instance",
        "points",
        "found, by seed",
        "target for most seeds",
        "",
    )
    for problem, instance, exact, target in cases:
        fronts = [
            front_of(problem, instance, evaluations=200_000, seed=seed) for seed in range(arguments.seeds)
        ]
        found = [
            np.isclose(exact[:, None], each, rtol=2e-6, atol=0).all(axis=2).any(axis=1).sum()
            for each in fronts
        ]
        is_met = 2 * sum(count >= target for count in found) > len(found)
        show(instance, len(exact), ", ".join(map(str, found)), target, verdict(is_met))
        yield is_met


def hybrid(arguments: argparse.Namespace) -> list[bool]:
    """A comparison with no target: the paper's costs cannot be reproduced."""
    heading(
        f"Shared fleet, warm start against plain NSGA-II: {FLEET_EVALUATIONS:,} evaluations, means of "
        f"{arguments.seeds} seeds. Cost and vehicles are those of each front's cheapest plan. Hypervolume is a "
        "share of the box from 0 to 1.1 times the worst values on any of the instance's fronts.",
        *("instance", "cost", "plain", "change", "vehicles", "plain", "hypervolume", "plain"),
    )
    changes = []
    for instance in arguments.instances.split(","):
        both = [
            [
                front_of(
                    FLEET,
                    instance,
                    evaluations=FLEET_EVALUATIONS,
                    seed=seed,
                    params=FLEET_PARAMS | {"warm_start": warm},
                )
                for seed in range(arguments.seeds)
            ]
            for warm in (True, False)
        ]
        corner = 1.1 * np.vstack([*both[0], *both[1]]).max(axis=0)
        costs, vehicles = ([mean(front[0, k] for front in fronts) for fronts in both] for k in (0, 1))
        volumes = [mean(moocore.hypervolume(front / corner, ref=1) for front in fronts) for fronts in both]
        changes.append(100 * (costs[0] / costs[1] - 1))
        cells = [
            *(f"{each:.0f}" for each in costs),
            f"{changes[-1]:+.1f} %",
            *(f"{each:.1f}" for each in vehicles),
        ]
        show(instance, *cells, *(f"{each:.3f}" for each in volumes))
    cheaper = sum(change < 0 for change in changes)
    print(
        f"\nThe warm start is cheaper on {cheaper} of {len(changes)}; the mean change is {mean(changes):+.1f} %."
    )
    return []


PARTS = {"pymoo": beside_pymoo, "exact": exact_fronts, "hybrid": hybrid}


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=", ".join(PARTS))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument(
        "--instances", default=",".join(f"pr{k:02}" for k in range(1, 21)), help="of `hybrid`"
    )
    arguments = parser.parse_args()
    if not set(arguments.parts) <= set(PARTS) or arguments.seeds < 1:
        parser.error(f"the parts are {', '.join(PARTS)}, and --seeds is at least 1")
    if set(arguments.parts) != {"pymoo"} and not (PAPERS / FLEET).is_dir():
        parser.error(f"METAOPT_TEST_DATA must name the folder that holds papers/{FLEET}")
    outcomes = [is_met for part in arguments.parts for is_met in PARTS[part](arguments)]
    return 0 if all(outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())
