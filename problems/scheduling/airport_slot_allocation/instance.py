"""Requests for series of slots, and the airport's capacity."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ...common.records import Record, Whole, require_distinct, require_indices

MOST_SERIES, MOST_SLOTS, MOST_DAYS = 10_000, 1440, 371
PRIORITIES = ("historic", "changed_historic", "new_entrant", "other")


class Capacity(Record):
    window_slots: int = Field(ge=1)
    arr: Whole
    dep: Whole
    total: Whole


class Series(Record):
    kind: Literal["arr", "dep"]
    requested_slot: int
    airline: int
    priority: int = Field(ge=0, lt=len(PRIORITIES))
    days: list[int] = Field(min_length=1)


class Pair(Record):
    arr: int
    dep: int
    min_turn_slots: Whole
    max_turn_slots: Whole


class Instance(Record):
    n_slots: int = Field(ge=1, le=MOST_SLOTS)
    n_days: int = Field(ge=1, le=MOST_DAYS)
    n_airlines: int = Field(ge=1, le=MOST_SERIES)
    capacity: list[Capacity] = Field(min_length=1, max_length=12)
    series: list[Series] = Field(min_length=1, max_length=MOST_SERIES)
    pairs: list[Pair]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for k, row in enumerate(self.capacity):
            if row.window_slots > self.n_slots:
                raise ValueError(f"capacity[{k}].window_slots must be at most n_slots, {self.n_slots}")
        for k, series in enumerate(self.series):
            require_indices([series.requested_slot], self.n_slots, f"series[{k}].requested_slot")
            require_indices([series.airline], self.n_airlines, f"series[{k}].airline")
            require_indices(series.days, self.n_days, f"a day of series[{k}]")
            require_distinct(series.days, f"series[{k}].days")
        for k, pair in enumerate(self.pairs):
            require_indices((pair.arr, pair.dep), len(self.series), f"a series of pairs[{k}]")
            if (self.series[pair.arr].kind, self.series[pair.dep].kind) != ("arr", "dep"):
                raise ValueError(f"pairs[{k}] must join an arrival and a departure")
            if pair.min_turn_slots > min(pair.max_turn_slots, self.n_slots - 1):
                raise ValueError(
                    f"pairs[{k}].min_turn_slots must be at most max_turn_slots and below n_slots"
                )
        require_distinct((series for pair in self.pairs for series in (pair.arr, pair.dep)), "pairs")
        return self


def generate(n: int, slots: int, weeks: int, airlines: int, hourly: int | None, seed: int) -> Instance:
    """Requests crowd round a morning and an afternoon peak."""
    random = np.random.default_rng(seed)
    series: list[Series] = []
    pairs = []
    for k in range(n):
        airline, priority = int(random.integers(airlines)), int(random.choice(4, p=(0.4, 0.25, 0.1, 0.25)))
        turn = int(random.integers(6, 13))
        if random.random() < 0.7:
            wish = random.normal(random.choice((0.3, 0.6)) * slots, slots / 16)
        else:
            wish = random.uniform(0, slots)
        arrival = int(np.clip(wish, 0, slots - 1 - turn))
        weekdays = np.flatnonzero(random.random(7) < (1.0 if random.random() < 0.4 else 0.5)).tolist()
        weekdays = weekdays or [int(random.integers(7))]
        first, last = (
            sorted(random.integers(weeks, size=2).tolist()) if random.random() < 0.3 else (0, weeks - 1)
        )
        days = [7 * week + day for week in range(first, last + 1) for day in weekdays]
        series += [
            Series(kind="arr", requested_slot=arrival, airline=airline, priority=priority, days=days),
            Series(kind="dep", requested_slot=arrival + turn, airline=airline, priority=priority, days=days),
        ]
        pairs.append(Pair(arr=2 * k, dep=2 * k + 1, min_turn_slots=turn, max_turn_slots=turn + 3))
    total = hourly or 4 + 26 * n // slots
    totals = {1: -(-total // 4), 3: -(-5 * total // 12), 12: total}
    capacity = [
        Capacity(window_slots=window, arr=round(0.6 * limit), dep=round(0.6 * limit), total=limit)
        for window, limit in totals.items()
    ]
    return Instance(
        n_slots=slots, n_days=7 * weeks, n_airlines=airlines, capacity=capacity, series=series, pairs=pairs
    )
