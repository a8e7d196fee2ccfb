"""The instance file, its generator, and the independent check."""

import math
from collections import Counter
from itertools import combinations
from typing import Annotated, Self

import numpy as np
from pydantic import BaseModel, Field, model_validator

from metaopt import Check

from ...common.checks import each_once
from ...common.records import require_distinct

MOST_VESSELS = 1000
MOST_HOURS = 1_000_000
LONGEST_STAY = 2000

Count = Annotated[int, Field(ge=1, le=100_000)]
Hour = Annotated[int, Field(ge=0, le=MOST_HOURS)]
Rate = Annotated[float, Field(ge=0, le=1e12)]


class Vessel(BaseModel):
    id: int
    arrival_h: Hour
    work_crane_h: Count
    length_cells: Count
    due_h: Hour
    preferred_cell: Count
    min_cranes: Count
    max_cranes: Count


class Instance(BaseModel):
    quay_cells: Count
    cranes: Count
    horizon_h: Hour | None = None
    cost_per_cell_off_preferred: Rate
    cost_per_h_waiting: Rate
    cost_per_h_late: Rate
    vessels: Annotated[list[Vessel], Field(min_length=1, max_length=MOST_VESSELS)]
    __always_hashed__ = ("horizon_h",)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        require_distinct((vessel.id for vessel in self.vessels), "the id of vessels")
        for k, vessel in enumerate(self.vessels):
            limits = {
                "length_cells": (self.quay_cells, "quay_cells"),
                "preferred_cell": (self.quay_cells, "quay_cells"),
                "min_cranes": (min(self.cranes, vessel.max_cranes), "max_cranes and the terminal's cranes"),
                "work_crane_h": (LONGEST_STAY * vessel.min_cranes, f"{LONGEST_STAY} hours with min_cranes"),
            }
            for name, (limit, reason) in limits.items():
                if getattr(vessel, name) > limit:
                    raise ValueError(f"vessels[{k}].{name} must be at most {limit} ({reason})")
        return self


class Call(BaseModel):
    """Without `vessel`, calls are in the order of the instance."""

    vessel: int | None = None
    first_cell: int
    start_h: int
    cranes_by_hour: list[int]

    @property
    def end_h(self) -> int:
        return self.start_h + len(self.cranes_by_hour)


class Plan(BaseModel):
    schedule: list[Call]


def generate(n: int, scale: int, seed: int) -> Instance:
    random, cells, vessels = np.random.default_rng(seed), 24 * scale, []
    arrivals = np.sort(random.integers(1, math.ceil(1.85 * n / scale) + 1, n)).tolist()
    for number, arrival in enumerate(arrivals, 1):
        length, (fewest, most) = int(random.integers(4, 9)), ((2, 4), (3, 5), (3, 6))[random.integers(3)]
        vessel = Vessel(
            id=number,
            arrival_h=arrival,
            work_crane_h=int(random.integers(10, 31)),
            length_cells=length,
            due_h=arrival + 10,
            preferred_cell=int(random.integers(1, cells - length + 2)),
            min_cranes=fewest,
            max_cranes=most,
        )
        vessels.append(vessel)
    return Instance(
        quay_cells=cells,
        cranes=9 * scale,
        cost_per_cell_off_preferred=100,
        cost_per_h_waiting=200,
        cost_per_h_late=300,
        vessels=vessels,
    )


def match_calls(instance: Instance, plan: Plan) -> tuple[list[tuple[Vessel, Call]], list[str]]:
    """Each call with its vessel, unless vessels are missing, repeated or unknown."""
    vessels = {each.id: each for each in instance.vessels}
    numbers = [call.vessel for call in plan.schedule]
    if numbers == [None] * len(vessels):
        numbers = list(vessels)
    if faults := each_once(numbers, vessels, "vessel"):
        return [], faults
    return [(vessels[number or 0], call) for number, call in zip(numbers, plan.schedule)], []


def check(instance: Instance, plan: Plan) -> Check:
    calls, broken = match_calls(instance, plan)
    if broken:
        return Check((np.nan,) * 3, broken)
    in_use: Counter[int] = Counter()
    for vessel, call in calls:
        name, done = f"vessel {vessel.id}", sum(call.cranes_by_hour)
        if call.start_h < vessel.arrival_h:
            broken.append(
                f"{name} starts in hour {call.start_h}, before it arrives in hour {vessel.arrival_h}"
            )
        if not 1 <= call.first_cell <= instance.quay_cells - vessel.length_cells + 1:
            broken.append(f"{name} at cell {call.first_cell} reaches beyond the quay")
        if done < vessel.work_crane_h:
            broken.append(f"{name} gets {done} of its {vessel.work_crane_h} crane-hours")
        for hour, cranes in enumerate(call.cranes_by_hour, call.start_h):
            in_use[hour] += cranes
            if not vessel.min_cranes <= cranes <= vessel.max_cranes:
                broken.append(
                    f"{name} has {cranes} cranes in hour {hour}, not {vessel.min_cranes} to {vessel.max_cranes}"
                )
    for hour, cranes in sorted(in_use.items()):
        if cranes > instance.cranes:
            broken.append(f"hour {hour} uses {cranes} cranes, and the terminal has {instance.cranes}")
    for (one, first), (other, second) in combinations(calls, 2):
        hour, cell = max(first.start_h, second.start_h), max(first.first_cell, second.first_cell)
        if hour < min(first.end_h, second.end_h) and cell < min(
            first.first_cell + one.length_cells, second.first_cell + other.length_cells
        ):
            broken.append(f"vessels {one.id} and {other.id} both hold cell {cell} in hour {hour}")
    costs = (
        instance.cost_per_cell_off_preferred * sum(abs(c.first_cell - v.preferred_cell) for v, c in calls),
        instance.cost_per_h_waiting * sum(c.start_h - v.arrival_h for v, c in calls),
        instance.cost_per_h_late * sum(max(0, c.end_h - v.due_h) for v, c in calls),
    )
    last = max(call.end_h for _, call in calls) - 1
    within = {} if instance.horizon_h is None else {"within_horizon": last <= instance.horizon_h}
    return Check(costs, broken, {"last_hour": last, **within})
