"""Airport slot allocation (Ribeiro, Jacquillat and Antunes, 2019; Katsigiannis and Zografos, 2019)."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from metaopt import Check, InputError, Integer, Mixed, Objective, Parameter, Permutation, Problem
from metaopt.kernels import fresh_copy
from metaopt.modelling import Line, Picture, Points, read_model, validate

from . import kernels
from .instance import MOST_DAYS, MOST_SERIES, MOST_SLOTS, PRIORITIES, Instance, generate
from .preparation import prepare


class AirportSlotAllocation(Problem):
    """Move the requested series of landings and take-offs as little as the airport's capacity allows."""

    name = "airport-slot-allocation"
    objectives = tuple(map(Objective, ("displacement", "max_displacement", "unfairness", *PRIORITIES)))
    options = {"per_day": Parameter(False, "count a series' displacement once for each day that it flies")}
    generator = {
        "n": Parameter(60, "pairs of an arrival and a departure", low=1, high=MOST_SERIES // 2),
        "slots": Parameter(216, "slots of 5 minutes in a day", low=13, high=MOST_SLOTS),
        "weeks": Parameter(2, low=1, high=MOST_DAYS // 7),
        "airlines": Parameter(6, low=1, high=1000),
        "hourly": Parameter(
            None, "movements allowed in an hour; by default 4 + 26n / slots", low=1, high=10**4
        ),
        "seed": Parameter(0, low=0),
    }
    generate = staticmethod(generate)
    pheromone = "positions"
    exact_store = False  # `evaluate` places an unplaced request where room has come free
    ruin_operators, recreate_operators, ruin_size = ("dense", "sparse"), ("random", "most_days_first"), 6
    evaluate, construct, load, store = kernels.evaluate, kernels.construct, kernels.load, kernels.store
    delta, apply, ruin, recreate = kernels.delta, kernels.apply, kernels.ruin, kernels.recreate
    commit, revert = kernels.commit, kernels.revert

    def __init__(self, instance: Any, per_day: bool = False) -> None:
        self.instance = instance = validate(instance, Instance, "the instance")
        self.per_day, self.variant = per_day, "per_day" if per_day else ""
        self.data = data = prepare(instance, per_day)
        count = len(data.members)
        self.space = Mixed(Permutation(count), Integer(count, 0, np.diff(data.first_option) - 1))
        self.moves = 6, count, min(count, 12)
        self.temperatures = 2.0 * data.weight.mean(), 0.2 * data.weight.mean()

    @classmethod
    def read(cls, path: Path) -> Instance:
        return read_model(path, Instance)

    @property
    def size(self) -> int:
        return len(self.data.members)

    def decode(self, x: kernels.Genotype) -> list[int | None]:
        """The slot of each series; None for one that fits nowhere."""
        data, slots = fresh_copy(self.data), dict[int, int]()
        kernels.load(data, x)
        for members, first, option in zip(data.members.tolist(), data.first_option, data.sheet.choice):
            if option != kernels.UNPLACED:
                slots.update(zip(members, data.options[first + option].tolist()))
        return [slots.get(series) for series in range(len(self.instance.series))]

    def encode(self, solution: Any) -> tuple[np.ndarray, np.ndarray]:
        slots, data = validate(solution, list[int | None], "the solution"), self.data
        if len(slots) != len(self.instance.series):
            raise InputError(f"the solution has {len(slots)} slots for {len(self.instance.series)} series")
        genes = np.zeros(self.size, int)
        for request, (first, second) in enumerate(data.members):
            early, late, _ = data.options[data.first_option[request] : data.first_option[request + 1]].T
            same = (early == slots[first]) & (late == slots[first if second < 0 else second])
            genes[request] = same.argmax() if same.any() else kernels.UNPLACED
        return np.argsort(genes == kernels.UNPLACED, kind="stable"), np.maximum(genes, 0)

    def _overloads(self, slots: list[int]) -> Iterator[tuple[int, list[int], str]]:
        """The day, series and description of each window that holds too many."""
        timetable: dict[tuple[int, str], list[tuple[int, int]]] = defaultdict(list)
        for number, (series, slot) in enumerate(zip(self.instance.series, slots)):
            for day in series.days:
                timetable[day, series.kind].append((slot, number))
                timetable[day, "total"].append((slot, number))
        for (day, kind), movements in timetable.items():
            times, numbers = zip(*sorted(movements))
            for row in self.instance.capacity:
                width, limit = row.window_slots, getattr(row, kind)
                starts = np.arange(self.instance.n_slots - width + 1)
                low, high = np.searchsorted(times, starts), np.searchsorted(times, starts + width)
                for start in starts[high - low > limit]:
                    inside = list(numbers[low[start] : high[start]])
                    where = f"day {day}, slots {start} to {start + width - 1}"
                    yield (
                        day,
                        inside,
                        f"{where}: {len(inside)} movements ({kind}), above the limit of {limit}",
                    )

    def check(self, solution: Any) -> Check:
        given, instance = validate(solution, list[int | None], "the solution"), self.instance
        unscored = [np.nan] * len(self.objectives)
        if len(given) != len(instance.series):
            return Check(unscored, [f"{len(given)} slots are given for {len(instance.series)} series"])
        violations = [
            f"series {number} has no slot from 0 to {instance.n_slots - 1}"
            for number, slot in enumerate(given)
            if slot is None or not 0 <= slot < instance.n_slots
        ]
        if violations:
            return Check(unscored, violations)
        slots, requested = (
            [slot or 0 for slot in given],
            [series.requested_slot for series in instance.series],
        )
        violations = [text for _, _, text in self._overloads(slots)]
        for pair in instance.pairs:
            if not pair.min_turn_slots <= (turn := slots[pair.dep] - slots[pair.arr]) <= pair.max_turn_slots:
                violations.append(
                    f"series {pair.arr} and {pair.dep} turn round in {turn} slots, "
                    f"not {pair.min_turn_slots} to {pair.max_turn_slots}"
                )
        shifts = [abs(slot - wish) for slot, wish in zip(slots, requested)]
        by_airline, by_priority = [0] * instance.n_airlines, [0] * len(PRIORITIES)
        for series, shift in zip(instance.series, shifts):
            weighted = shift * (len(series.days) if self.per_day else 1)
            by_airline[series.airline] += weighted
            by_priority[series.priority] += weighted
        peak = {(number, day) for day, numbers, _ in self._overloads(requested) for number in numbers}
        peak_requests, total = Counter(instance.series[number].airline for number, _ in peak), sum(by_airline)
        unfairness = max(
            (
                abs(by_airline[a] / total / (count / len(peak)) - 1)
                for a, count in peak_requests.items()
                if total
            ),
            default=0.0,
        )
        details = {"displaced_series": sum(map(bool, shifts))}
        return Check([total, max(shifts), unfairness, *by_priority], violations, details)

    def picture(self, solution: Any) -> Picture:
        """A line from each series' requested slot to its allocated one, the series sorted by request."""
        placed = sorted(
            (series.requested_slot, slot, series.kind)
            for series, slot in zip(self.instance.series, solution)
            if slot is not None
        )
        lines = [Line([wish, slot], [k, k], -1) for k, (wish, slot, _) in enumerate(placed) if wish != slot]
        points = []
        for colour, (kind, label) in enumerate((("arr", "arrival"), ("dep", "departure"))):
            rows = [k for k, entry in enumerate(placed) if entry[2] == kind]
            points.append(Points([placed[k][1] for k in rows], list(map(float, rows)), colour, label=label))
        return Picture(lines, points, x_label="slot", y_label="series, by requested slot")
