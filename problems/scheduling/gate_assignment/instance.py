"""Flights, gates and prices."""

from itertools import pairwise
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ...common.records import Measure, Record, require_distinct, require_length

MOST_FLIGHTS, MOST_GATES = 5000, 500
SIZES = "ABCDEF"
Size = Literal["A", "B", "C", "D", "E", "F"]


class Flight(Record):
    id: int | str
    arrival_min: Measure
    departure_min: Measure
    size: Size
    passengers: Measure
    airline: int | str


class Gate(Record):
    id: int | str
    size: Size
    walk_min: Measure
    taxi_min: Measure
    open_min: Measure
    close_min: Measure


class Instance(Record):
    buffer_min: Measure
    fuel_kg_per_min: dict[Size, Measure]
    fuel_cny_per_kg: Measure
    walk_cny_per_passenger_min: Measure
    idle_cny_per_min: dict[Size, Measure]
    flights: list[Flight] = Field(min_length=1, max_length=MOST_FLIGHTS)
    gates: list[Gate] = Field(min_length=1, max_length=MOST_GATES)
    original_assignment: list[int | str] = []
    pinned_flights: list[int | str] = []
    __always_hashed__ = ("original_assignment", "pinned_flights")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_distinct((flight.id for flight in self.flights), "the id of flights")
        require_distinct((gate.id for gate in self.gates), "the id of gates")
        for flight in self.flights:
            if flight.departure_min <= flight.arrival_min:
                raise ValueError(f"flight {flight.id}: departure_min must be after arrival_min")
            if flight.size not in self.fuel_kg_per_min:
                raise ValueError(f"fuel_kg_per_min lacks the size {flight.size} of flight {flight.id}")
        for gate in self.gates:
            if gate.close_min < gate.open_min:
                raise ValueError(f"gate {gate.id}: close_min must not be before open_min")
            if gate.size not in self.idle_cny_per_min:
                raise ValueError(f"idle_cny_per_min lacks the size {gate.size} of gate {gate.id}")
        if self.original_assignment or self.pinned_flights:
            require_length(self.original_assignment, len(self.flights), "original_assignment", "flight")
        for unknown in set(self.original_assignment) - {gate.id for gate in self.gates}:
            raise ValueError(f"original_assignment: gate {unknown!r} does not exist")
        pinned = set(self.pinned_flights)
        for unknown in pinned - {flight.id for flight in self.flights}:
            raise ValueError(f"pinned_flights: flight {unknown!r} does not exist")
        fixed = [pair for pair in zip(self.original_assignment, self.flights) if pair[1].id in pinned]
        fixed.sort(key=lambda pair: (repr(pair[0]), pair[1].arrival_min))
        for (place, first), (next_place, second) in pairwise(fixed):
            if place == next_place and second.arrival_min < first.departure_min + self.buffer_min:
                raise ValueError(f"pinned_flights: {first.id} and {second.id} clash at gate {place}")
        return self


def generate(n: int, gates: int | None, seed: int) -> Instance:
    """Flights are laid on the gates in turn, and that plan is kept as the original, so a plan exists."""
    random, gates, buffer = np.random.default_rng(seed), gates or min(MOST_GATES, -(-n // 5)), 5
    sizes, free = random.choice(3, gates, p=(0.15, 0.35, 0.5)), np.full(gates, 360)
    flights: list[dict[str, Any]] = []
    for k in range(n):
        size = int(random.integers(sizes[k % gates] + 1))
        arrival = int(free[k % gates] + 5 * random.integers(7))
        departure = arrival + 50 + 5 * size
        free[k % gates] = departure + buffer
        times = {"arrival_min": arrival, "departure_min": departure}
        flights.append(
            times
            | {"size": "CDE"[size], "passengers": 100 * (size + 1), "airline": "XYZ"[random.integers(3)]}
        )
    order = random.permutation(n).tolist()
    hours = {"open_min": 360, "close_min": int(free.max()) - buffer}
    walks, taxis = random.integers(1, 10, gates).tolist(), random.integers(2, 23, gates).tolist()
    return Instance(
        buffer_min=buffer,
        fuel_kg_per_min={"C": 12, "D": 28, "E": 46},
        fuel_cny_per_kg=7,
        walk_cny_per_passenger_min=3,
        idle_cny_per_min={"C": 2, "D": 4, "E": 6},
        flights=[Flight(id=number, **flights[k]) for number, k in enumerate(order, 1)],
        gates=[
            Gate.model_validate(
                hours | {"id": k + 1, "size": "CDE"[sizes[k]], "walk_min": walks[k], "taxi_min": taxis[k]}
            )
            for k in range(gates)
        ],
        original_assignment=[k % gates + 1 for k in order],
    )
