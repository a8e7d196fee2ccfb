"""School bell times and bus scheduling (Haghani, Shafahi and Wang, 2019)."""

import math
from collections import defaultdict
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from metaopt import Check, InputError, Integer, Objective, Parameter, Problem
from metaopt.kernels import Data, Shared, fresh_copy
from metaopt.modelling import Box, Picture, read_model, validate

from ...common.checks import each_once
from ...common.records import Record, Whole, require_indices
from . import kernels

MOST_SCHOOLS, MOST_TRIPS = 500, 5000
MINUTES_PER_KM = 2
Coordinate = Annotated[float, Field(ge=-1e5, le=1e5)]
Minute = Annotated[int, Field(ge=0, le=1440)]


class School(Record):
    x_km: Coordinate
    y_km: Coordinate
    earliest_min: Minute
    latest_min: Minute


class Trip(Record):
    school: int
    duration_min: int = Field(ge=1, le=1440)
    end_x_km: Coordinate
    end_y_km: Coordinate


class Instance(Record):
    bus_cost: Whole
    step_min: int = Field(ge=1, le=1440)
    schools: list[School] = Field(min_length=1, max_length=MOST_SCHOOLS)
    trips: list[Trip] = Field(min_length=1, max_length=MOST_TRIPS)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for k, school in enumerate(self.schools):
            if school.latest_min < school.earliest_min:
                raise ValueError(f"schools[{k}].latest_min must not be before earliest_min")
        for k, trip in enumerate(self.trips):
            require_indices([trip.school], len(self.schools), f"trips[{k}].school")
        return self


class Solution(Record):
    dismissal_min: list[int]
    buses: list[Annotated[list[int], Field(min_length=1)]]


class SchoolBellTime(Problem):
    """Set each school's dismissal time so that few buses run all trips, with little empty driving."""

    name = "school-bell-time"
    objectives = tuple(map(Objective, ("cost", "buses", "empty_minutes")))
    generator = {
        "n": Parameter(20, "schools", low=1, high=MOST_SCHOOLS),
        "trips": Parameter(None, "by default ten for each school", low=1, high=MOST_TRIPS),
        "step": Parameter(5, "minutes between allowed times", low=1, high=60),
        "seed": Parameter(0, low=0),
    }
    evaluate, load, delta, apply = kernels.evaluate, kernels.load, kernels.delta, kernels.apply

    def __init__(self, instance: Any) -> None:
        self.instance = instance = validate(instance, Instance, "the instance")
        schools, trips = instance.schools, instance.trips
        places = np.array([(school.x_km, school.y_km) for school in schools])
        ends = np.array([(trip.end_x_km, trip.end_y_km) for trip in trips])
        drive = np.zeros((len(trips) + 1, len(schools) + 1), np.int64)  # the last row is a spare place's
        drive[:-1, :-1] = np.ceil(MINUTES_PER_KM * np.linalg.norm(ends[:, None] - places, axis=2) - 1e-9)
        drive[:-1, -1] = instance.bus_cost
        earliest, latest = np.array([(school.earliest_min, school.latest_min) for school in schools]).T
        school_of, choices = (
            np.array([trip.school for trip in trips]),
            (latest - earliest) // instance.step_min + 1,
        )
        capacity = np.append(np.bincount(school_of, minlength=len(schools)), len(trips))
        self.space, self.moves = Integer(len(schools), 0, choices - 1), (1, len(schools), int(choices.max()))
        self.data = Data(
            drive=Shared(drive),
            school=school_of,
            duration=np.array([trip.duration_min for trip in trips]),
            earliest=earliest.copy(),
            last_bell=int(latest.max()),
            step=instance.step_min,
            choices=choices,
            capacity=capacity,
            first_seat=np.cumsum(capacity) - capacity,
            distance=np.zeros(len(capacity), np.int64),
            via=np.zeros(len(capacity), np.int64),
            settled=np.zeros(len(capacity), np.bool_),
            flow=kernels.new_flow(len(trips), len(capacity)),
            trial=kernels.new_flow(len(trips), len(capacity)),
            tried=-1,
        )

    @classmethod
    def read(cls, path: Path) -> Instance:
        return read_model(path, Instance)

    @classmethod
    def generate(cls, n: int, trips: int | None, step: int, seed: int) -> Instance:
        random, trips = np.random.default_rng(seed), trips or 10 * n
        if trips < n:
            raise InputError(f"{n} schools need at least as many trips, not {trips}")
        places = random.uniform(0, 3 * math.sqrt(n), (n, 2)).round(2)
        school_of = np.sort(np.append(np.arange(n), random.integers(n, size=trips - n)))
        ends = (places[school_of] + random.normal(0, 2, (trips, 2))).round(2)
        durations = np.ceil(MINUTES_PER_KM * np.linalg.norm(ends - places[school_of], axis=1))
        durations += random.integers(10, 26, trips)
        return Instance(
            bus_cost=10_000,
            step_min=step,
            schools=[
                School(x_km=x, y_km=y, earliest_min=earliest, latest_min=earliest + 60)
                for (x, y), earliest in zip(places.tolist(), random.choice((840, 855, 870), n).tolist())
            ],
            trips=[
                Trip(school=school, duration_min=int(duration), end_x_km=x, end_y_km=y)
                for school, duration, (x, y) in zip(school_of.tolist(), durations, ends.tolist())
            ],
        )

    def decode(self, x: np.ndarray) -> dict[str, Any]:
        """Each school's time, and each bus's trips in order."""
        data = fresh_copy(self.data)
        kernels.load(data, x)
        arriving: dict[int, list[list[int]]] = defaultdict(list)
        buses: list[list[int]] = []
        for trip in np.argsort(data.flow.bell[data.school], kind="stable").tolist():
            waiting = arriving[data.school[trip]]
            bus = waiting.pop() if waiting else []
            if not bus:
                buses.append(bus)
            bus.append(trip)
            arriving[data.flow.column[trip]].append(bus)
        return {"dismissal_min": data.flow.bell[:-1].tolist(), "buses": buses}

    def encode(self, solution: Any) -> np.ndarray:
        times = validate(solution["dismissal_min"], list[int], "the solution's dismissal_min")
        if len(times) != self.size:
            raise InputError(f"the solution has {len(times)} times for {self.size} schools")
        return (np.array(times) - self.data.earliest) / self.instance.step_min

    def check(self, solution: Any) -> Check:
        given, instance = validate(solution, Solution, "the solution"), self.instance
        times, trips = given.dismissal_min, instance.trips
        violations = each_once((trip for bus in given.buses for trip in bus), range(len(trips)), "trip")
        if len(times) != self.size:
            violations.append(f"{len(times)} times are given for {self.size} schools")
        if violations:
            return Check([np.nan] * 3, violations)
        violations = [
            f"school {k} ends at {time}, not from {school.earliest_min} to {school.latest_min} "
            f"in steps of {instance.step_min}"
            for k, (school, time) in enumerate(zip(instance.schools, times))
            if time not in range(school.earliest_min, school.latest_min + 1, instance.step_min)
        ]
        empty = 0
        for a, b in (link for bus in given.buses for link in pairwise(bus)):
            trip, school = trips[a], instance.schools[trips[b].school]
            km = math.dist((trip.end_x_km, trip.end_y_km), (school.x_km, school.y_km))
            empty += (drive := math.ceil(MINUTES_PER_KM * km - 1e-9))
            if (late := times[trip.school] + trip.duration_min + drive - times[trips[b].school]) > 0:
                violations.append(f"the bus of trip {a} is {late} minutes late for trip {b}")
        return Check([instance.bus_cost * len(given.buses) + empty, len(given.buses), empty], violations)

    def picture(self, solution: Any) -> Picture:
        """A row for each bus, with its trips in the colours of their schools."""
        times, trips = solution["dismissal_min"], self.instance.trips
        boxes = [
            Box(times[trips[k].school], row + 0.1, trips[k].duration_min, 0.8, trips[k].school, str(k))
            for row, bus in enumerate(solution["buses"])
            for k in bus
        ]
        return Picture(boxes=boxes, x_label="minutes after midnight", y_label="bus")
