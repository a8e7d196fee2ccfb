"""The permutation flow shop."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from metaopt import Check, InputError, Objective, Parameter, Permutation, Problem
from metaopt.kernels import Data, Shared
from metaopt.modelling import Box, InstanceSet, Picture, Reference, Words, read_text, validate

from ...common.checks import each_once
from . import greedy, lanes, sequence, taillard


class FlowShop(Problem):
    """Order the jobs, which all pass the machines in turn, so that the last one ends soonest."""

    name = "flow-shop"
    holds_sets = True
    generator = {
        "n": Parameter(50, "jobs", low=1, high=taillard.MOST_JOBS),
        "m": Parameter(10, "machines", low=1, high=taillard.MOST_MACHINES),
        "seed": Parameter(0, low=0),
    }
    objectives = (Objective("makespan"),)
    pheromone = "positions"
    ruin_operators, recreate_operators, ruin_size = greedy.RUINS, greedy.RECREATES, 2
    evaluate, load, delta = sequence.evaluate, sequence.load, sequence.delta
    apply, scan = sequence.apply, sequence.scan
    construct, improve, ruin, recreate = greedy.construct, greedy.improve, greedy.ruin, greedy.recreate

    def __init__(self, instance: np.ndarray) -> None:
        """`instance` holds the processing times, a row for each machine."""
        self.times = times = _checked(instance)
        machines, jobs = times.shape
        self.space, self.moves = Permutation(jobs), (1, jobs, jobs)
        scale = max(float(times.mean()), 1e-9)
        self.temperatures = 0.1 * scale, 0.025 * scale
        # A critical path has this many operations.
        longest = int(np.sort(times, axis=None)[-(jobs + machines - 1) :].sum())
        if longest > taillard.LONGEST_MAKESPAN:
            raise InputError(
                f"the makespan could reach {longest}, above the limit of {taillard.LONGEST_MAKESPAN}; "
                "give the times in a larger unit"
            )
        kind = np.dtype(np.uint16 if longest < 2**16 - 1 else np.uint32)
        width = lanes.BYTES // kind.itemsize
        self.data = Data(
            times=Shared(times.T.astype(kind, order="C")),
            longest_first=Shared(np.argsort(-times.sum(axis=0), kind="stable")),
            ends=np.zeros(machines, np.int64),
            size=jobs,
            places=np.zeros(jobs, np.int64),
            heads=np.zeros((jobs + 1, machines), np.int64),
            tails=np.zeros((jobs + 1, machines), np.int64),
            known_heads=0,
            known_tails=0,
            spans=np.zeros(jobs, np.int64),
            is_settled=False,
            before_ruin=0,
            jobs=np.zeros(jobs, np.int64),
            batch=np.zeros((3, width), kind),
            lane_times=np.zeros((machines + 1, width), kind),
            lane_heads=np.zeros((machines + 1, width), kind),
            lane_tails=np.zeros((jobs * machines + 1, width), kind),
        )

    @classmethod
    def read(cls, path: Path) -> InstanceSet:
        return InstanceSet(taillard.read_times(path))

    @classmethod
    def names(cls) -> list[str]:
        return list(taillard.seeded())

    @classmethod
    def named(cls, name: str, **arguments: Any) -> np.ndarray:
        if arguments:
            raise InputError(f"{name} takes no arguments; use random:n=...,m=...,seed=...")
        return taillard.seeded()[name].times()

    @classmethod
    def generate(cls, n: int, m: int, seed: int) -> np.ndarray:
        return np.random.default_rng(seed).integers(1, 100, (m, n))

    @property
    def dimensions(self) -> dict[str, int]:
        return {"n": self.size, "m": len(self.times)}

    def reference(self, listed: Sequence[Reference]) -> Reference | None:
        return taillard.best_known(self.times)

    def decode(self, x: np.ndarray) -> list[int]:
        """The jobs in order, counted from 1."""
        return (x + 1).tolist()

    def encode(self, solution: Any) -> np.ndarray:
        return np.array(validate(solution, list[int], "the solution")) - 1

    def check(self, solution: Any) -> Check:
        order = validate(solution, list[int], "the solution")
        if violations := each_once(order, range(1, self.size + 1), "job"):
            return Check(np.nan, violations)
        return Check(float(self._ends(order)[-1][-1]))

    def _ends(self, order: list[int]) -> list[list[int]]:
        """For each machine, when the jobs leave it."""
        rows = [[0] * len(order)]
        for times in self.times.tolist():
            free, ends = 0, []
            for job, arrival in zip(order, rows[-1]):
                free = max(free, arrival) + times[job - 1]
                ends.append(free)
            rows.append(ends)
        return rows[1:]

    def read_solution(self, path: Path) -> list[int]:
        """The jobs in order, counted from 1 or from 0."""
        words = Words(path, enumerate(read_text(path).replace(",", " ").split("\n"), 1))
        order = words.integers(max(words.remaining, 1), "a job").tolist()
        return [job + 1 for job in order] if sorted(order) == list(range(self.size)) else order

    def format_solution(self, solution: Any) -> str:
        return " ".join(map(str, solution)) + "\n"

    def picture(self, solution: Any) -> Picture:
        boxes = [
            Box(
                end - times[job - 1],
                machine + 0.1,
                times[job - 1],
                0.8,
                job - 1,
                str(job) * (self.size <= 30),
            )
            for machine, (times, ends) in enumerate(zip(self.times.tolist(), self._ends(solution)))
            for job, end in zip(solution, ends)
        ]
        return Picture(boxes=boxes, x_label="time", rows=[f"machine {k + 1}" for k in range(len(self.times))])


def _checked(instance: Any) -> np.ndarray:
    times = np.asarray(instance)
    if times.ndim != 2 or times.size == 0 or times.dtype.kind not in "iu":
        raise InputError("a flow shop is a table of whole processing times, with a row for each machine")
    if len(times) > taillard.MOST_MACHINES or times.shape[1] > taillard.MOST_JOBS:
        raise InputError(
            f"at most {taillard.MOST_JOBS} jobs and {taillard.MOST_MACHINES} machines are allowed"
        )
    if times.min() < 0 or times.max() > taillard.LONGEST_MAKESPAN:
        raise InputError(f"a processing time must be from 0 to {taillard.LONGEST_MAKESPAN}")
    return times.astype(np.int64)
