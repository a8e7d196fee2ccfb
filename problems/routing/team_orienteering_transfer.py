"""Team orienteering with seats (Jost et al., 2019), and the set of Chao, Golden and Wasil (1996)."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, StrictInt, model_validator

from metaopt import Check, InputError, Objective, Parameter
from metaopt.modelling import Picture, Reference, Words, holds_json, lines_below_title, read_model, validate

from ..common.records import Measure, Record, Whole, require_indices, require_length
from .engine.base import RoutingProblem
from .engine.network import MOST_CUSTOMERS, Network, Vehicles, allow
from .formats.depots import format_routes, read_routes, route_map
from .formats.places import LARGEST_COORDINATE, Coordinate, Places

_MOST_BUSES = 1000


class Instance(Record):
    xy: Annotated[list[tuple[Coordinate, Coordinate]], Field(min_length=2, max_length=MOST_CUSTOMERS + 2)]
    priority: list[Measure]
    start: int
    end: int
    seats: Annotated[list[Whole], Field(min_length=1, max_length=_MOST_BUSES)]
    max_duration: Measure

    @model_validator(mode="after")
    def _fits(self) -> Self:
        require_length(self.priority, len(self.xy), "priority", "node")
        require_indices((self.start, self.end), len(self.xy), "start and end")
        return self


class TeamOrienteering(RoutingProblem):
    """Choose whom a few buses collect, within their seats and a time limit, for the most priority."""

    name = "team-orienteering-transfer"
    families = ("top",)
    objectives = (Objective("priority", maximise=True),)
    generator = {
        "n": Parameter(100, "players", low=1, high=MOST_CUSTOMERS),
        "seed": Parameter(0, low=0),
        "buses": Parameter(
            None, "of 4 to 8 seats; by default one for each 10 players", low=1, high=_MOST_BUSES
        ),
    }
    recreate_operators = {"greedy": 100.0, "regret": 1.0, "new_route": 10.0}

    def __init__(self, instance: Instance) -> None:
        self.instance, self.places = instance, Places("PLANE", np.array(instance.xy))
        self.players = [k for k in range(len(instance.xy)) if k not in (instance.start, instance.end)]
        size, nodes = len(self.players), [*self.players, instance.start, instance.end]
        time, prizes = self.places.table()[np.ix_(nodes, nodes)], np.array(instance.priority)[nodes]
        self.sizes = Counter(instance.seats)
        fleet = [
            Vehicles(size, size + 1, count, seats, instance.max_duration)
            for seats, count in self.sizes.items()
        ]
        # Shorter tours break ties. All of them together weigh less than half of the priorities' last digit.
        digits = next((k for k in range(7) if (np.round(prizes, k) == prizes).all()), None)
        self.resolution = 0.0 if digits is None else 10.0**-digits
        longest = min(len(instance.seats) * instance.max_duration, 2 * size * time.max())
        weight = 0.4 * (self.resolution or 1e-9 * prizes.max()) / (longest or 1.0)
        total = float(prizes[:size].sum())
        self.set_up(
            Network(size, weight * time, fleet, np.ones(size + 2), time, prizes=prizes, maximise_from=total)
        )
        self.temperatures = 0.5 * total / size or 1.0, 0.01 * total / size or 1.0

    @classmethod
    def read(cls, path: Path) -> Instance:
        if holds_json(path):
            return read_model(path, Instance)
        words = Words(path, lines_below_title(path, r"n\s"))

        def after(name: str) -> Words:
            if words.word(f"'{name}'").lower() != name:
                raise InputError(f"{words.where}: expected '{name}', as in Chao's files, or a JSON instance")
            return words

        size = after("n").integer("the number of nodes", 3, MOST_CUSTOMERS + 2)
        buses, limit = (
            after("m").integer("the number of vehicles", 1, _MOST_BUSES),
            after("tmax").number("tmax", 0),
        )
        rows = words.numbers(3 * size, "x, y and score", -LARGEST_COORDINATE, LARGEST_COORDINATE).reshape(
            size, 3
        )
        words.end()
        fields = {"xy": rows[:, :2].tolist(), "priority": rows[:, 2].tolist(), "start": 0, "end": size - 1}
        return validate(fields | {"seats": [size] * buses, "max_duration": limit}, Instance, str(path))

    @classmethod
    def generate(cls, n: int, seed: int, buses: int | None) -> Instance:
        random, count = np.random.default_rng(seed), math.ceil(0.7 * n)
        places = np.minimum(random.gamma(2, 14, count), 58) * np.exp(2j * np.pi * random.random(count))
        homes = np.round(np.concatenate([[0], places, random.choice(places, n - count)]), 1)
        return Instance(
            xy=list(zip(homes.real.tolist(), homes.imag.tolist())),
            priority=[0, *random.integers(1, 9, n).tolist()],
            start=0,
            end=0,
            seats=random.integers(4, 9, buses or math.ceil(n / 10)).tolist(),
            max_duration=120,
        )

    def decode(self, x: Any) -> list[list[int]]:
        """A tour for each bus, in the order of `seats`."""
        routes = self.routes_of(x)
        tours = {
            seats: iter([each for kind, each in routes if kind == k]) for k, seats in enumerate(self.sizes)
        }
        return [[self.players[k] for k in next(tours[seats], [])] for seats in self.instance.seats]

    def encode(self, solution: Any) -> Any:
        numbers, kinds = {node: k for k, node in enumerate(self.players)}, list(self.sizes)
        tours = zip(self.instance.seats, self._tours(solution))
        return self.genotype_of(
            (kinds.index(seats), [numbers.get(node, -1) for node in tour]) for seats, tour in tours
        )

    def _tours(self, solution: Any) -> list[list[int]]:
        return validate(solution, list[list[StrictInt]], "the solution")

    def check(self, solution: Any) -> Check:
        instance, tours, players = self.instance, self._tours(solution), set(self.players)
        visits = Counter(node for tour in tours for node in tour)
        if strangers := [f"node {node} is no player" for node in visits if node not in players]:
            return Check(math.nan, strangers)
        violations = [
            f"player {node} is collected {count} times" for node, count in visits.items() if count > 1
        ]
        if any(tours[len(instance.seats) :]):
            violations.append(f"there are {len(tours)} tours and only {len(instance.seats)} buses")
        total = 0.0
        for bus, (tour, seats) in enumerate(zip(tours, instance.seats), 1):
            stops = [instance.xy[node] for node in (instance.start, *tour, instance.end)]
            time = sum(math.dist(*leg) for leg in pairwise(stops)) if tour else 0.0
            total += time
            if len(tour) > seats:
                violations.append(f"bus {bus} collects {len(tour)} players and has {seats} seats")
            if time > allow(instance.max_duration):
                violations.append(
                    f"bus {bus} takes {time:.10g}, above the limit of {instance.max_duration:.10g}"
                )
        details = {"vehicles": sum(map(bool, tours)), "collected": len(visits), "time": total}
        return Check(math.fsum(instance.priority[node] for node in visits), violations, details)

    def read_solution(self, path: Path) -> list[list[int]]:
        return read_routes(path)

    def format_solution(self, solution: Any) -> str:
        return format_routes(solution, self.check(solution).objective)

    def picture(self, solution: Any) -> Picture | None:
        start, end = self.instance.start, self.instance.end
        return route_map(self.places, [[start, *tour, end] for tour in solution if tour], [start, end])

    def reference(self, listed: Sequence[Reference]) -> Reference | None:
        return next(iter(listed), None)
