"""The static aircraft landing problem, in OR-Library's format (Beasley et al., 2000)."""

from pathlib import Path
from typing import Any

import numpy as np

from metaopt import Check, InputError, Parameter
from metaopt.modelling import Words, lines_below_title

from .runways.base import LONGEST_TIME, MOST_FLIGHTS, MOST_RUNWAYS, Flights, RunwayProblem
from .runways.moves import time_genotype

# Seconds behind a heavy, a large and a small aircraft, for followers in the same order.
_WAKE_SEPARATION = np.array([[96, 157, 196], [60, 69, 131], [60, 69, 82]])


class AircraftLanding(RunwayProblem):
    """Give each aircraft a runway and a landing time, for the least cost of landing early or late."""

    name = "aircraft-landing"
    families = ("airland",)
    options = {"runways": Parameter(1, "identical, independent runways", low=1, high=MOST_RUNWAYS)}
    generator = {
        "n": Parameter(100, "aircraft", low=1, high=MOST_FLIGHTS),
        "interval": Parameter(100, "mean seconds between target times", low=0, high=100_000),
        "seed": Parameter(0, low=0),
    }
    evaluate = time_genotype

    def __init__(self, instance: Flights, runways: int = 1) -> None:
        self.instance, self.variant = instance, f"runways={runways}"
        numbers = range(1, len(instance.target) + 1)
        self.set_up(instance, numbers, instance.target, runways, partners=12 + 2 * runways)
        rates = np.concatenate([instance.early_rate, instance.late_rate])
        if (rates == rates.round(2)).all() and (rates != rates.round()).any():
            self.resolution = 0.01  # or summed changes would miss a target of 0 by their rounding

    @classmethod
    def read(cls, path: Path) -> Flights:
        words = Words(path, lines_below_title(path))
        size = words.integer("the number of aircraft", 1, MOST_FLIGHTS)
        words.number("the freeze time")
        rows = []
        for k in range(1, size + 1):
            words.number(f"the appearance time of aircraft {k}")
            earliest = words.integer(f"the earliest time of aircraft {k}", -LONGEST_TIME, LONGEST_TIME)
            target = words.integer(f"the target time of aircraft {k}", earliest, LONGEST_TIME)
            latest = words.integer(f"the latest time of aircraft {k}", target, LONGEST_TIME)
            rates = words.numbers(2, f"the cost of aircraft {k} landing early or late", 0, 1e9)
            separations = words.integers(size, f"the separation behind aircraft {k}", 0, LONGEST_TIME)
            rows.append((earliest, target, latest, *rates, separations))
        words.end()
        return Flights(*map(np.array, zip(*rows)))

    @classmethod
    def generate(cls, n: int, interval: int, seed: int) -> Flights:
        random = np.random.default_rng(seed)
        target = 600 + np.sort(random.integers(0, n * interval + 1, n))
        classes = random.choice(3, n, p=(0.3, 0.5, 0.2))
        earliest, rates = target - random.integers(60, 601, n), random.uniform(1, 2, (2, n)).round(2)
        separation = _WAKE_SEPARATION[classes[:, None], classes]
        flights = Flights(earliest, target, target, rates[0], rates[1], separation)
        flights.latest = target + max(1800, cls(flights).worst_queueing_delay())
        return flights

    def separation(self, leader: int, follower: int) -> int:
        return int(self.instance.separation[leader, follower])

    def window(self, flight: int) -> tuple[int, int]:
        return int(self.instance.earliest[flight]), int(self.instance.latest[flight])

    def check(self, solution: Any) -> Check:
        sequences, times, faults = self.read_schedule(solution)
        if faults:
            return Check(np.nan, faults)
        if times is None:
            raise InputError(
                "the solution, field times: the landing times are needed beside runway_sequences"
            )
        flights = self.instance
        early = float(sum(flights.early_rate[k] * max(0, flights.target[k] - t) for k, t in times.items()))
        late = float(sum(flights.late_rate[k] * max(0, t - flights.target[k]) for k, t in times.items()))
        return Check(
            early + late, self.broken_rules(sequences, times), {"early_cost": early, "late_cost": late}
        )
