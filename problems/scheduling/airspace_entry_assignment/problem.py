"""Conflict-free entry points and delays in free-route airspace (Cecen and Cetek, 2019, first step)."""

import math
from collections.abc import Sequence
from functools import cache, partial
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from metaopt import Categorical, Check, InputError, Mixed, Objective, Parameter, Permutation, Problem
from metaopt.kernels import fresh_copy
from metaopt.modelling import Line, Picture, Points, Reference, validate

from ...common.records import Record
from . import kernels
from .instance import MOST_AIRCRAFT, PAPER_AIRSPACE, Airspace, Instance, generate, read

TOLERANCE = 1e-5  # seconds, so that delays may be rounded to microseconds
FlightPath = tuple[float, float, float]  # y of the entry, y of the exit, NM per second


class Solution(Record):
    entry_choice: list[int]
    delay_s: list[float]


def conflict_interval(sector: Airspace, first: FlightPath, second: FlightPath) -> tuple[float, float]:
    """The second aircraft may not enter so many seconds after the first, ends excluded."""
    (entry_1, exit_1, v_1), (entry_2, exit_2, v_2) = first, second
    width, gap, u, z = sector.width_nm, sector.min_separation_nm, entry_1 - entry_2, exit_1 - exit_2
    if u * z > 0:
        return math.inf, -math.inf
    lead = math.hypot(width, exit_1 - entry_1) / v_1 - math.hypot(width, exit_2 - entry_2) / v_2
    if u == z == 0:
        return -max(gap / v_2, gap / v_1 - lead), max(gap / v_1, gap / v_2 + lead)
    angle = math.atan2(exit_1 - entry_1, width) - math.atan2(exit_2 - entry_2, width)
    closing = math.sqrt((v_1 - v_2) ** 2 + 4 * v_1 * v_2 * math.sin(angle / 2) ** 2)
    centre, half = u / (u - z) * lead, gap * closing / (v_1 * v_2 * abs(math.sin(angle)))
    return centre - half, centre + half


class AirspaceEntryAssignment(Problem):
    """Give each aircraft an entry point and a delay, so that none conflict and the total delay is least."""

    name = "airspace-entry-assignment"
    objectives = (Objective("delay"),)
    options = {
        "order": Parameter(
            "priority", "search who gives way, or serve by planned time", choices=("priority", "fcfs")
        )
    }
    generator = {
        "n": Parameter(60, "aircraft", low=1, high=MOST_AIRCRAFT),
        "rate": Parameter(60.0, "aircraft an hour", low=0.1, high=100_000.0),
        "seed": Parameter(0, low=0),
    }
    generate = staticmethod(generate)
    pheromone = "positions"
    evaluate, construct, load = kernels.evaluate, kernels.construct, kernels.load
    delta, apply = kernels.delta, kernels.apply

    def __init__(self, instance: Any, order: str = "priority") -> None:
        self.instance = instance = validate(instance, Instance, "the instance")
        self.data, self.fcfs = kernels.prepare(instance), order == "fcfs"
        # One shape of genotype for both orders, so that they share their compiled kernels.
        self.space = Mixed(
            Permutation(0 if self.fcfs else self.size), Categorical(self.size, self.data.choices)
        )
        self.moves = int(self.data.choices.max()), self.size, kernels.NEAR * (3 if self.fcfs else 4)

    @classmethod
    def read(cls, path: Path) -> Instance:
        return read(path)

    @property
    def size(self) -> int:
        return len(self.instance.eta_s)

    def reference(self, listed: Sequence[Reference]) -> Reference | None:
        """A listed file may lie beside an airspace file that has been edited."""
        return super().reference(listed) if self.instance.airspace == PAPER_AIRSPACE else None

    def decode(self, x: kernels.Genotype) -> dict[str, Any]:
        """Each aircraft's point within its area, counted from 0, and its delay."""
        data = fresh_copy(self.data)
        kernels.load(data, x)
        return {"entry_choice": x[1].tolist(), "delay_s": data.plan.delay.tolist()}

    def encode(self, solution: Any) -> tuple[list[int], list[int]]:
        """Aircraft are ranked as soon as those ranked before them explain their delay."""
        given = validate(solution, Solution, "the solution")
        if faults := self._malformed(given):
            raise InputError(f"the solution: {faults[0]}")
        if self.fcfs:
            return [], given.entry_choice
        data = fresh_copy(self.data)
        plan, waiting, order = data.plan, data.by_eta.tolist(), list[int]()
        plan.path[:] = data.paths[np.arange(self.size), given.entry_choice]
        plan.rank[:] = self.size
        while waiting:
            explained = (
                j for j in waiting if kernels.least_delay(data, plan, j) > given.delay_s[j] - TOLERANCE
            )
            j = next(explained, waiting[0])
            plan.delay[j] = kernels.least_delay(data, plan, j)
            plan.rank[j], plan.longest = len(order), max(plan.longest, plan.delay[j])
            waiting.remove(j)
            order.append(j)
        return order, given.entry_choice

    def _malformed(self, given: Solution) -> list[str]:
        if not len(given.entry_choice) == len(given.delay_s) == self.size:
            return [f"entry_choice and delay_s each need {self.size} entries"]
        return [
            f"aircraft {k} has no entry point {choice}"
            for k, (choice, area) in enumerate(zip(given.entry_choice, self.instance.entry_area))
            if not 0 <= choice < len(self.instance.airspace.entry_areas[area])
        ]

    def _flight_paths(self, choices: list[int]) -> list[FlightPath]:
        traffic, sector = self.instance, self.instance.airspace
        return [
            (
                sector.entry_y_nm[sector.entry_areas[area][choice]],
                sector.exit_y_nm[exit_point],
                sector.categories[kind].speed_kt / 3600,
            )
            for choice, area, exit_point, kind in zip(
                choices, traffic.entry_area, traffic.exit_point, traffic.category
            )
        ]

    def check(self, solution: Any) -> Check:
        given = validate(solution, Solution, "the solution")
        if violations := self._malformed(given):
            return Check(np.nan, violations)
        delays, eta, paths = given.delay_s, self.instance.eta_s, self._flight_paths(given.entry_choice)
        violations = [f"aircraft {k} has a negative delay" for k, delay in enumerate(delays) if delay < 0]
        interval = cache(partial(conflict_interval, self.instance.airspace))
        for i, j in combinations(range(self.size), 2):
            (low, high), gap = interval(paths[i], paths[j]), eta[j] - eta[i] + delays[j] - delays[i]
            if low + TOLERANCE < gap < high - TOLERANCE:
                violations.append(
                    f"aircraft {i} and {j} conflict: their gap of {gap:.3f} s lies between {low:.3f} and {high:.3f}"
                )
        details = {"delayed": sum(delay > 0 for delay in delays), "longest_delay_s": max(delays)}
        return Check(sum(delays), violations, details)

    def picture(self, solution: Any) -> Picture:
        """The routes flown; those of delayed aircraft are coloured."""
        sector = self.instance.airspace
        lines = [
            Line([0, sector.width_nm], [start, end], 1 if delay else -1)
            for (start, end, _), delay in zip(
                self._flight_paths(solution["entry_choice"]), solution["delay_s"]
            )
        ]
        points = [
            Points([0.0] * len(sector.entry_y_nm), sector.entry_y_nm, marker=">", label="entry"),
            Points([sector.width_nm] * len(sector.exit_y_nm), sector.exit_y_nm, marker="s", label="exit"),
        ]
        return Picture(lines, points, x_label="NM", y_label="NM", is_map=True)
