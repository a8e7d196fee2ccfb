"""The framework's own speed, beside DEAP and C, and its start-up.

METAOPT_TEST_DATA=... python benchmarks/speed.py [ga] [ga-c] [sa] [start-up]
"""

import ctypes
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import metaopt
from metaopt.algorithms.operators.trajectory import begin, new_walk, sample_changes, temperature_for
from metaopt.model.budget import Budget
from metaopt.runs.loading import load_problem
from metaopt.runs.run import Run

sys.path.insert(0, str(Path(__file__).with_name("peers")))
from fitness import fitness_of
from genetic import deap_ga

KROA100 = Path(os.environ["METAOPT_TEST_DATA"], "public", "tsplib", "kroA100.tsp")
ROUNDS = 3
INT, LONG, REAL, INTEGERS = ctypes.c_int, ctypes.c_int64, ctypes.c_double, np.ctypeslib.ndpointer(np.int32)


def verdict(holds: bool) -> str:
    return "met" if holds else "MISSED"


def temperatures(problem: str, instance: str | Path, black_box: bool) -> tuple[float, float]:
    """Those that `sa` sets for a long run, for the peers to use too."""
    run = Run(load_problem(problem, instance), Budget(10**8), 0, black_box)
    walk = new_walk(run)
    begin(run.state, walk)
    sample_changes(run.state, walk, 10.0)
    return temperature_for(walk, 0.15), temperature_for(walk, 3e-4)


def genetic() -> None:
    fitness = fitness_of(load_problem("tsp", KROA100).instance)
    params = {
        "crossover": "order",
        "mutation": "inversion",
        "population": 100,
        "black_box": True,
        "local_search": False,
    }
    deap_ga(fitness, 100, 0.1, 0)
    ours, theirs = [], []
    for seed in range(ROUNDS):
        result = metaopt.solve("tsp", KROA100, "ga", seconds=2, seed=seed, params=params)
        ours.append(result.evaluations / result.seconds)
        theirs.append(deap_ga(fitness, 100, 2, seed)[1] / 2)
    our_rate, their_rate = statistics.median(ours), statistics.median(theirs)
    ratio = our_rate / their_rate
    print(
        f"ga on kroA100: {our_rate:,.0f} evaluations/s, DEAP {their_rate:,.0f}: "
        f"{ratio:.0f} times; 40 {verdict(ratio >= 40)}"
    )


def in_c(name: str) -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        source, library = Path(__file__).with_name(f"{name}.c"), f"{folder}/{name}.so"
        subprocess.run(
            ["gcc", "-O3", "-march=native", "-shared", "-fPIC", source, "-o", library, "-lm"], check=True
        )
        return ctypes.CDLL(library)


def genetic_beside_c(evaluations: int = 5_000_000) -> None:
    table, evolve = load_problem("tsp", KROA100).problem.data.table, in_c("genetic").evolve
    evolve.argtypes, evolve.restype = [INT, INTEGERS, INTEGERS, INT, INT, REAL, REAL, LONG, LONG], LONG
    params = {"black_box": True, "crossover": "order", "mutation": "inversion", "patience": 10**12}
    ours, theirs = [], []
    for seed in range(ROUNDS):
        result = metaopt.solve("tsp", KROA100, "ga", evaluations=evaluations, seed=seed, params=params)
        ours.append(evaluations / result.cpu_seconds)
        used, tour = result.resolved_params, np.zeros(100, np.int32)
        sizes = used["population"], round(used["elitism"] * used["population"])
        rates, start = (used["crossover_rate"], used["mutation_rate"]), time.process_time()
        length = evolve(100, table, tour, *sizes, *rates, evaluations, seed + 1)
        theirs.append(evaluations / (time.process_time() - start))
        assert sorted(tour) == list(range(100)) and length == table[tour, np.roll(tour, -1)].sum(), (
            "the C loop is wrong"
        )
    our_rate, their_rate = statistics.median(ours), statistics.median(theirs)
    print(
        f"black-box ga on kroA100: {our_rate / 1e6:.2f} M evaluations/s (last length {result.objective:.0f}), "
        f"C {their_rate / 1e6:.2f} M ({length}): {our_rate / their_rate:.2f} of C; "
        f"0.8 {verdict(our_rate >= 0.8 * their_rate)}"
    )


def annealing(moves: int = 100_000_000) -> None:
    data, (first, last) = load_problem("tsp", KROA100).problem.data, temperatures("tsp", KROA100, False)
    anneal, wide = in_c("annealing").anneal, np.ctypeslib.ndpointer(np.int64)
    anneal.argtypes = [INT, INTEGERS, INT, INTEGERS, INT, wide, INTEGERS, LONG, REAL, REAL, LONG]
    anneal.restype, params = LONG, {"initial_temperature": first, "final_temperature": last}
    ours, theirs = [], []
    for seed in range(ROUNDS):
        result = metaopt.solve("tsp", KROA100, "sa", evaluations=moves, seed=seed, params=params)
        ours.append(moves / result.cpu_seconds)
        tour, start = np.arange(100, dtype=np.int32), time.process_time()
        lists = data.neighbours.shape[1], data.neighbours, len(data.shapes), data.shapes
        length = anneal(100, data.table, *lists, tour, moves, first, last, seed + 1)
        theirs.append(moves / (time.process_time() - start))
        assert length == data.table[tour, np.roll(tour, -1)].sum(), "the C loop's moves are wrong"
    our_rate, their_rate = statistics.median(ours), statistics.median(theirs)
    print(
        f"sa on kroA100: {our_rate / 1e6:.0f} M moves/s (last length {result.objective:.0f}), "
        f"C {their_rate / 1e6:.0f} M "
        f"({length}): {our_rate / their_rate:.2f} of C; 0.85 {verdict(our_rate >= 0.85 * their_rate)}"
    )


def start_up() -> None:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "floor.py").write_text(
            "import numba\n@numba.njit(cache=True)\ndef one():\n    return 1\none()\n"
        )
        solve = [
            sys.executable,
            "-m",
            "metaopt",
            "solve",
            "tsp",
            KROA100,
            "--algorithm",
            "ga",
            "--evaluations",
            "1",
        ]
        times = []
        for command in [[sys.executable, f"{folder}/floor.py"], solve] * 6:
            start = time.perf_counter()
            subprocess.run(command, check=True, capture_output=True)
            times.append(time.perf_counter() - start)
    floor, ours = statistics.median(times[2::2]), statistics.median(times[3::2])
    print(
        f"\nA warm solve takes {ours:.2f} s, numba with one cached function {floor:.2f} s; "
        f"1 s more {verdict(ours - floor <= 1)}"
    )


if __name__ == "__main__":
    parts = {"ga": genetic, "ga-c": genetic_beside_c, "sa": annealing, "start-up": start_up}
    for part in sys.argv[1:] or parts:
        parts[part]()
