"""The genotype, the solution format and the check of a runway schedule."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from pydantic import AliasChoices, BaseModel, Field, FiniteFloat

from metaopt import InputError, Permutation, Problem
from metaopt.kernels import Data, Shared
from metaopt.modelling import Box, Picture, validate

from ...common.checks import each_once
from . import moves

MOST_FLIGHTS = 2000
MOST_RUNWAYS = 50
LONGEST_TIME = 10**10
_TOLERANCE = 1e-6  # for schedules from a solver that works in reals


@dataclass
class Flights:
    """One entry for each flight. Cost is least at `target`; `separation[leader, follower]` is square."""

    earliest: np.ndarray
    target: np.ndarray
    latest: np.ndarray
    early_rate: np.ndarray
    late_rate: np.ndarray
    separation: np.ndarray


class Schedule(BaseModel):
    """`times` run beside the sequences, or are one list in the order of the instance."""

    runway_sequences: list[list[int]]
    times: Annotated[
        list[list[FiniteFloat]] | list[FiniteFloat] | None,
        Field(validation_alias=AliasChoices("times", "time_s")),
    ] = None


class RunwayProblem(Problem):
    construct, desirability = moves.construct, moves.desirability
    load, store, delta, apply = moves.load, moves.store, moves.delta, moves.apply

    def set_up(
        self,
        flights: Flights,
        numbers: Sequence[int],
        planned: np.ndarray,
        runways: int,
        partners: int,
        airline: Sequence[int] = (),
        airline_size: Sequence[float] = (),
    ) -> None:
        """`numbers` name the flights. Moves pair a flight with the `partners` planned nearest to it."""
        size = len(numbers)
        self.runways, self.positions = runways, {number: k for k, number in enumerate(numbers)}
        apart = np.abs(planned[:, None] - planned)
        # Flights planned for one time take turns as partners, so that none is cut off from the others.
        turn = (np.arange(size) - np.arange(size)[:, None]) % size
        nearest = np.lexsort((turn, apart))[:, 1 : partners + 1]
        gaps = flights.separation[~np.eye(size, dtype=bool)] if size > 1 else np.ones(1)
        shortest, longest = int(gaps.min()), int(gaps.max())
        depth = max(1, min(size, (longest - 1) // shortest) if shortest else size)
        may_wait = bool((flights.target > flights.earliest).any())

        def rows(count: int) -> dict[str, Any]:
            order, times = np.zeros((count, size), np.int32), np.zeros((count, size), np.int64)
            return {"runways": runways, "order": order, "times": times, "length": np.zeros(count, np.int64)}

        whole = ("deadline", "kinks", "parent", "reached", "runway_of", "place_of", "time_of")
        self.space = Permutation(size + runways - 1)
        self.moves = moves.KINDS, size, nearest.shape[1] + runways
        self.data = Data(
            **{name: Shared(values) for name, values in vars(flights).items()},
            planned=Shared(planned),
            by_plan=Shared(np.argsort(planned, kind="stable")),
            partners=Shared(nearest.astype(np.int32)),
            depth=depth,
            longest_separation=longest,
            may_wait=may_wait,
            noise=1e-12 * float(max(flights.early_rate.max(), flights.late_rate.max())),
            **rows(runways + 2),
            draft=Data(**rows(runways)),
            **{name: np.zeros(size, np.int64) for name in whole},
            slopes=np.zeros(size),
            pressure=np.zeros(size),
            force=np.zeros((size if may_wait else 0, depth)),
            genotype_times=np.zeros(self.space.size, np.int64),
            middle=np.zeros(size, np.int32),
            replaced=np.zeros(2, np.int64),
            trials=0,
            cost_change=0.0,
            excess_change=0,
            # Here even where they are empty, so that both problems share their compiled kernels.
            airline=np.array(airline, np.int64),
            airline_size=np.array(airline_size, float),
            airline_cost=np.zeros(len(airline_size)),
        )

    @property
    def size(self) -> int:
        return len(self.positions)

    @property
    def dimensions(self) -> dict[str, int]:
        return {"n": self.size, "runways": self.runways}

    def decode(self, x: np.ndarray) -> dict[str, Any]:
        moves.time_genotype(self.data, x)
        numbers, cuts = list(self.positions), [-1, *np.flatnonzero(x >= self.size), len(x)]
        pieces = [slice(before + 1, stop) for before, stop in pairwise(cuts)]
        return {
            "runway_sequences": [[numbers[flight] for flight in x[piece]] for piece in pieces],
            "times": [self.data.genotype_times[piece].tolist() for piece in pieces],
        }

    def encode(self, solution: Any) -> list[int]:
        sequences, _, faults = self.read_schedule(solution)
        if faults:
            raise InputError(f"the solution: {faults[0]}")
        genes = []
        for runway in range(self.runways):
            genes += [*(sequences[runway] if runway < len(sequences) else ()), self.size + runway]
        return genes[:-1]

    def read_schedule(self, solution: Any) -> tuple[list[list[int]], dict[int, float] | None, list[str]]:
        """Each runway's flights by their index, their times if given, and what keeps it from being scored."""
        given = {"runway_sequences": solution} if isinstance(solution, list) else solution
        schedule = validate(given, Schedule, "the solution")
        named = schedule.runway_sequences
        faults = each_once((number for each in named for number in each), self.positions, "flight")
        if len(named) > self.runways:
            faults.append(f"{len(named)} runways are listed, and the instance has {self.runways}")
        if faults:
            return [], None, faults
        sequences = [[self.positions[number] for number in each] for each in named]
        times: Any = schedule.times
        if times is None:
            return sequences, None, []
        if len(times) == self.size and not isinstance(times[0], list):
            return sequences, dict(enumerate(times)), []
        if [np.shape(each) for each in times] != [(len(each),) for each in sequences]:
            raise InputError("the solution, field times: needs one time for each flight of each sequence")
        return sequences, {k: time for pair in zip(sequences, times) for k, time in zip(*pair)}, []

    def separation(self, leader: int, follower: int) -> int:
        """From the raw instance."""
        raise NotImplementedError

    def window(self, flight: int) -> tuple[int, int]:
        """From the raw instance."""
        raise NotImplementedError

    def worst_queueing_delay(self) -> int:
        """The longest delay under first come, first served. Generators allow it, so that a schedule exists."""
        queues: list[list[tuple[int, int]]] = [[] for _ in range(self.runways)]
        worst, depth = 0, self.data.depth
        for flight in self.data.by_plan.tolist():
            target = int(self.data.target[flight])
            times = [
                max([target, *(time + self.separation(leader, flight) for leader, time in queue[-depth:])])
                for queue in queues
            ]
            queues[times.index(min(times))].append((flight, min(times)))
            worst = max(worst, min(times) - target)
        return worst

    def broken_rules(self, sequences: list[list[int]], times: dict[int, float]) -> list[str]:
        numbers, broken = list(self.positions), []
        for runway, sequence in enumerate(sequences, 1):
            for place, flight in enumerate(sequence):
                first, last = self.window(flight)
                if not first - _TOLERANCE <= times[flight] <= last + _TOLERANCE:
                    broken.append(
                        f"flight {numbers[flight]} is at {times[flight]:.12g}, outside its window {first} to {last}"
                    )
                for leader in sequence[:place]:
                    gap, needed = times[flight] - times[leader], self.separation(leader, flight)
                    if gap < needed - _TOLERANCE:
                        broken.append(
                            f"on runway {runway}, flight {numbers[flight]} follows flight {numbers[leader]} "
                            f"after {gap:.12g}, and needs a separation of {needed}"
                        )
        return broken

    def picture(self, solution: Any) -> Picture:
        """A bar lasts as long as its flight blocks the next one. Its colour is the airline's."""
        solution = solution if "times" in solution else self.decode(np.array(self.encode(solution), np.int32))
        sequences, times, _ = self.read_schedule(solution)
        numbers, airline, boxes = list(self.positions), self.data.airline, []
        for runway, sequence in enumerate(sequences if times else ()):
            for flight, follower in zip(sequence, [*sequence[1:], None]):
                width = (
                    self.data.longest_separation if follower is None else self.separation(flight, follower)
                )
                series = int(airline[flight]) if len(airline) else runway
                boxes.append(
                    Box((times or {})[flight], runway + 0.1, width, 0.8, series, str(numbers[flight]))
                )
        return Picture(boxes=boxes, x_label="time", rows=[f"runway {k + 1}" for k in range(self.runways)])
