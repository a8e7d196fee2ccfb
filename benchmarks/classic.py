"""Solution quality on the TSP (beside LKH), the flow shop and the QAP, with default parameters.

python benchmarks/classic.py [tsp] [flow-shop] [qap] [--only NAME...] [--jobs 2] [--seeds 1] [--scale 1] [--no-peer]
"""

import argparse
import multiprocessing
import os
import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

import metaopt
from metaopt.runs.loading import load_problem

PEER_PATIENCE = 3
"""elkai takes no time limit, so it is stopped after this many times our budget."""
PEER_MOST_CITIES = 2000  # it is given the full matrix


class Case(NamedTuple):
    problem: str
    instance: str
    algorithm: str
    seconds: float


class Table(NamedTuple):
    title: str
    target: float
    cases: list[Case]


def public(folder: str, pattern: str) -> list[str]:
    if "METAOPT_TEST_DATA" not in os.environ:
        sys.exit("set METAOPT_TEST_DATA to the folder that holds public/")
    return sorted(map(str, Path(os.environ["METAOPT_TEST_DATA"], "public", folder).glob(pattern)))


def tables(problem: str) -> list[Table]:
    if problem == "qap":
        return [Table("QAP", 0.4, [Case("qap", file, "tabu", 10) for file in public("qap", "*.dat")])]
    if problem == "flow-shop":
        sizes = {
            f"ta{k:03}": load_problem(problem, f"ta{k:03}").problem.dimensions for k in range(1, 120, 10)
        }
        cases = [Case(problem, name, "alns", size["n"] * size["m"] * 0.015) for name, size in sizes.items()]
        return [Table("Flow shop, n·m·15 ms", 0.5, cases)]
    cities = {file: load_problem("tsp", file).problem.size for file in public("tsplib", "*tsp")}
    middling = sorted((file for file in cities if 100 <= cities[file] <= 1300), key=cities.__getitem__)
    return [
        Table("TSP, 100 to 1,300 cities", 0.3, [Case("tsp", file, "ls", 10) for file in middling]),
        Table(
            "TSP, usa13509", 2.0, [Case("tsp", file, "ls", 60) for file in public("tsplib", "usa13509.tsp")]
        ),
    ]


def ours(case: Case, seed: int) -> tuple[float, float, float]:
    """The gap, when the best solution was found, and the best-known value. Runs use their whole budget."""
    result = metaopt.solve(case.problem, case.instance, case.algorithm, seconds=case.seconds, seed=seed)
    assert result.gap is not None and result.best_known is not None, (
        f"{case.instance} has no best-known value"
    )
    return result.gap, float(result.trace["seconds"][-1]), result.best_known


def solve_by_lkh(matrix: list[list[int]], pipe: Connection) -> None:
    import elkai

    pipe.send("started")
    start = time.perf_counter()
    tour = elkai.DistanceMatrix(matrix).solve_tsp(runs=1)
    pipe.send((tour, time.perf_counter() - start))


def peer(case: Case) -> tuple[float, float] | str:
    """The gap and seconds of one run of LKH, scored by our check; or why there are none."""
    task = load_problem(case.problem, case.instance)
    if task.problem.size > PEER_MOST_CITIES:
        return "not run"
    matrix = task.problem.places.table().astype(int).tolist()  # type: ignore[attr-defined]
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=solve_by_lkh, args=(matrix, sender))
    process.start()
    sender.close()
    try:
        receiver.recv()
        if not receiver.poll(PEER_PATIENCE * case.seconds):
            return f"no tour in {PEER_PATIENCE * case.seconds:.3g} s"
        tour, seconds = receiver.recv()
    except EOFError:
        return "failed"
    finally:
        process.kill()
        process.join()
    checked = task.check([city + 1 for city in tour[:-1]])
    gap = task.gap(checked.objective, None) if checked.objective is not None else None
    return "not a tour" if gap is None else (gap, seconds)


def row(*cells: Any) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def report(table: Table, cases: list[Case], pool: ProcessPoolExecutor, seeds: int, with_peer: bool) -> bool:
    runs = [[pool.submit(ours, case, seed) for seed in range(seeds)] for case in cases]
    peers = [pool.submit(peer, case) if with_peer else None for case in cases]
    print(f"\n### {table.title}: `{cases[0].algorithm}`, {seeds} seed(s)\n")
    headings = ["instance", "best known", "seconds", "gap %", "best found at s"] + [
        "LKH gap %",
        "LKH s",
    ] * with_peer
    row(*headings)
    row(*["---"] * len(headings))
    gaps, pairs = [], []
    for case, futures, rival in zip(cases, runs, peers):
        gap, found, known = map(statistics.mean, zip(*(future.result() for future in futures)))
        gaps.append(gap)
        cells = [
            Path(case.instance).stem,
            f"{known:.0f}",
            f"{case.seconds:.3g}",
            f"{gap:.3f}",
            f"{found:.2f}",
        ]
        if rival and isinstance(theirs := rival.result(), str):
            cells += [theirs, ""]
        elif rival:
            cells += [f"{theirs[0]:.3f}", f"{theirs[1]:.2f}"]
            pairs.append((gap, theirs[0]))
        row(*cells)
    mean = statistics.mean(gaps)
    verdict = "met" if mean <= table.target else "MISSED"
    note = "" if cases == table.cases else " (not the full benchmark)"
    print(f"\nMean gap {mean:.3f} %, target at most {table.target} %: {verdict}{note}")
    if pairs:
        own, other = map(statistics.mean, zip(*pairs))
        print(f"On the {len(pairs)} that LKH finished: ours {own:.3f} %, LKH {other:.3f} %")
    return mean <= table.target


def main() -> int:
    problems = ["tsp", "flow-shop", "qap"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=problems, help=" or ".join(problems))
    parser.add_argument(
        "--only", nargs="+", default=[""], help="instances whose names hold one of these texts"
    )
    parser.add_argument("--jobs", type=int, default=1, help="runs at a time")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--scale", type=float, default=1.0, help="factor on every time budget")
    parser.add_argument("--no-peer", action="store_true", help="leave out LKH")
    arguments = parser.parse_args()
    if not set(arguments.problems) <= set(problems):
        parser.error(f"the problems are {', '.join(problems)}")
    outcomes = []
    with ProcessPoolExecutor(arguments.jobs, multiprocessing.get_context("spawn")) as pool:
        for problem in arguments.problems:
            for table in tables(problem):
                cases = [
                    case._replace(seconds=case.seconds * arguments.scale)
                    for case in table.cases
                    if any(text in Path(case.instance).name for text in arguments.only)
                ]
                if cases:
                    with_peer = problem == "tsp" and not arguments.no_peer
                    outcomes.append(report(table, cases, pool, arguments.seeds, with_peer))
    return 0 if outcomes and all(outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())
