"""A locomotive's tour of sidings, with wagons that move between them (Guo and Lei, 2014)."""

from itertools import groupby, pairwise
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from metaopt import Check, InputError, Objective, Parameter, Permutation, Problem
from metaopt.kernels import NO_MOVE, Data, Shared, copy_array, fast_kernel, fresh_copy
from metaopt.modelling import Box, Picture, read_model, validate

from ..common.checks import each_once
from ..common.records import Measure, Record, require_distinct, require_length

MOST_SIDINGS = 2000
_KINDS = ("place", "take", "transfer_pickup", "transfer_drop")
_RECEIVING = ("place", "transfer_drop")
_LONGEST_SEGMENT = 8


class Task(Record):
    site: int
    kind: Literal["place", "take", "transfer_pickup", "transfer_drop"]


class Instance(Record):
    station: Literal[0] = 0
    running_time: list[list[Measure]] = Field(min_length=2, max_length=MOST_SIDINGS + 1)
    tasks: list[Task]
    precedences: list[tuple[int, int]]
    __always_hashed__ = ("station",)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        sites = len(self.running_time)
        for site, row in enumerate(self.running_time):
            require_length(row, sites, f"running_time[{site}]", "site")
        times = np.array(self.running_time)
        for a, b in np.argwhere(times != times.T)[:1]:
            raise ValueError(f"running_time must be symmetric, but [{a}][{b}] differs from [{b}][{a}]")
        if wrong := each_once((task.site for task in self.tasks), range(1, sites), "site"):
            raise ValueError(f"tasks needs each of the sites 1 to {sites - 1} once: {wrong[0]}")
        kinds = {task.site: task.kind for task in self.tasks}
        require_distinct(self.precedences, "precedences")
        for a, b in self.precedences:
            if (kinds.get(a), kinds.get(b)) != ("transfer_pickup", "transfer_drop"):
                raise ValueError(f"precedences: [{a}, {b}] must be a transfer_pickup and a transfer_drop")
        return self


@fast_kernel
def _follow(data: Data, x: np.ndarray) -> float:
    """Reads `x` as a priority list, writes the tour into `data.decoded` and returns its time."""
    tour, held, waiting = data.decoded, data.held, data.waiting
    length, count = 1, 0
    if data.grouped:
        while count < len(x) and not data.receives[x[count] + 1]:
            tour[length] = x[count] + 1
            length, count = length + 1, count + 1
        for stage in range(3):  # the open pickups, the receiving sites, the rest
            for k in range(count, len(x)):
                if data.stage[x[k] + 1] == stage:
                    tour[length] = x[k] + 1
                    length += 1
    else:
        copy_array(waiting, data.pickups)
        for item in x:
            site, releases = item + 1, False
            if waiting[site]:
                held[count] = site
                count += 1
                continue
            tour[length] = site
            length += 1
            if not data.receives[site]:
                for k in range(data.first_partner[site], data.first_partner[site + 1]):
                    waiting[data.partners[k]] -= 1
                    releases |= waiting[data.partners[k]] == 0
            if releases:
                kept = 0
                for k in range(count):
                    if waiting[held[k]]:
                        held[kept] = held[k]
                        kept += 1
                    else:
                        tour[length] = held[k]
                        length += 1
                count = kept
    total = 0.0
    for k in range(length):
        total += data.time[tour[k], tour[k + 1]]
    return total


@fast_kernel
def _load(data: Data, x: np.ndarray) -> None:
    _follow(data, x)
    for k in range(1, len(x) + 1):
        data.tour[k], data.position[data.decoded[k]] = data.decoded[k], k


@fast_kernel
def _store(data: Data, x: np.ndarray) -> None:
    for k in range(len(x)):
        x[k] = data.tour[k + 1] - 1


@fast_kernel
def _tied(data: Data, first: int, last: int, low: int, high: int) -> bool:
    """Whether a site at positions first..last shares a precedence with one at low..high."""
    for place in range(first, last + 1):
        site = data.tour[place]
        for k in range(data.first_partner[site], data.first_partner[site + 1]):
            if low <= data.position[data.partners[k]] <= high:
                return True
    return False


@fast_kernel
def _delta(data: Data, x: np.ndarray, kind: int, item: int, target: int) -> float:
    """Kind 0 reverses the tour from the item's site to position `target`. The others move the segment of
    kind // 2 + 1 sites that starts there to after `target`, reversed if the kind is odd."""
    tour, time, receives, first = data.tour, data.time, data.receives, data.position[item + 1]
    last = target if kind == 0 else first + kind // 2
    if last > len(x) or (last <= first if kind == 0 else first - 1 <= target <= last):
        return NO_MOVE
    before, head, tail, after = tour[first - 1], tour[first], tour[last], tour[last + 1]
    if kind == 0:
        old, new = (
            ((before, head), (tail, after), (head, head)),
            ((before, tail), (head, after), (head, head)),
        )
    else:
        left, right = tour[target], tour[target + 1]
        near, far = (tail, head) if kind & 1 else (head, tail)
        old, new = (
            ((before, head), (tail, after), (left, right)),
            ((before, after), (left, near), (far, right)),
        )
    change, borders = 0.0, 0
    for k in range(3):
        (a, b), (c, d) = new[k], old[k]
        change += time[a, b] - time[c, d]
        borders += (receives[a] ^ receives[b]) - (receives[c] ^ receives[d])
    if data.grouped and borders > 0:
        return NO_MOVE
    if (kind == 0 or kind & 1) and _tied(data, first, last, first, last):
        return NO_MOVE
    low, high = (last + 1, target) if target > last else (target + 1, first - 1)
    return NO_MOVE if kind and _tied(data, first, last, low, high) else change


@fast_kernel
def _apply(data: Data, x: np.ndarray, kind: int, item: int, target: int) -> None:
    tour, segment, first = data.tour, data.held, data.position[item + 1]
    last = target if kind == 0 else first + kind // 2
    length, start = last - first + 1, first
    for k in range(length):
        segment[k] = tour[last - k if kind == 0 or kind & 1 else first + k]
    if target > last:
        start = target - length + 1
        copy_array(tour[first:start], tour[last + 1 :])
    elif target < first:
        start = target + 1
        copy_array(tour[start + length : last + 1], tour[start:])
    copy_array(tour[start : start + length], segment)
    for k in range(min(first, start), max(last, target) + 1):
        data.position[tour[k]] = k


@fast_kernel
def _desirability(data: Data, i: int, j: int) -> float:
    return 1.0 / (data.time[i + 1, j + 1] + 1e-6)


class WagonShuntingTour(Problem):
    """Tour the sidings of a station in the least time, collecting each transfer before it is dropped."""

    name = "wagon-shunting-tour"
    objectives = (Objective("time"),)
    options = {"grouped": Parameter(False, "the sites that receive wagons form one stretch of the tour")}
    generator = {
        "n": Parameter(50, "sidings", low=1, high=MOST_SIDINGS),
        "transfers": Parameter(None, "pairs of pickup and drop; by default 2n/5", low=0, high=MOST_SIDINGS),
        "seed": Parameter(0, low=0),
    }
    evaluate, load, store, delta, apply, desirability = _follow, _load, _store, _delta, _apply, _desirability

    def __init__(self, instance: Any, grouped: bool = False) -> None:
        self.instance = instance = validate(instance, Instance, "the instance")
        self.grouped, self.variant = grouped, "grouped" if grouped else ""
        sites = len(instance.running_time)
        pairs = np.array(instance.precedences, np.int64).reshape(-1, 2)
        both_ways = np.concatenate([pairs, pairs[:, ::-1]])
        both_ways = both_ways[np.argsort(both_ways[:, 0])]
        receives, stage = np.zeros(sites, np.int64), np.full(sites, 2)
        receives[[task.site for task in instance.tasks if task.kind in _RECEIVING]] = 1
        stage[pairs[:, 0]], stage[receives == 1] = 0, 1
        self.space, self.moves = Permutation(sites - 1), (2 * _LONGEST_SEGMENT, sites - 1, sites)
        self.data = Data(
            time=Shared(np.array(instance.running_time, float)),
            grouped=grouped,
            receives=receives,
            stage=stage,
            pickups=np.bincount(pairs[:, 1], minlength=sites),
            partners=both_ways[:, 1].copy(),
            first_partner=np.searchsorted(both_ways[:, 0], np.arange(sites + 1)),
            **{
                name: np.zeros(sites + 1, np.int64)
                for name in ("decoded", "held", "waiting", "tour", "position")
            },
        )

    @classmethod
    def read(cls, path: Path) -> Instance:
        return read_model(path, Instance)

    @classmethod
    def generate(cls, n: int, transfers: int | None, seed: int) -> Instance:
        """A random tree of tracks: each new siding hangs on a turnout that splits a track."""
        random, transfers = np.random.default_rng(seed), 2 * n // 5 if transfers is None else transfers
        if 2 * transfers > n:
            raise InputError(f"{n} sidings allow at most {n // 2} transfers, not {transfers}")
        parent = {1: 0}  # turnouts are numbered after the sites
        for site in range(2, n + 1):
            below, turnout = list(parent)[random.integers(len(parent))], n + site - 1
            parent[turnout], parent[below], parent[site] = parent[below], turnout, turnout
        on_path = np.zeros((n + 1, 2 * n))  # the tracks between each site and the station
        for site in range(1, n + 1):
            node = site
            while node:
                on_path[site, node], node = 1, parent[node]
        shared = (on_path * random.integers(3, 21, 2 * n)) @ on_path.T
        times = shared.diagonal()[:, None] + shared.diagonal() - 2 * shared
        pairs = (random.permutation(n)[: 2 * transfers] + 1).reshape(-1, 2)
        kinds = random.integers(0, 2, n + 1)
        kinds[pairs[:, 0]], kinds[pairs[:, 1]] = 2, 3
        tasks = [{"site": site, "kind": _KINDS[kinds[site]]} for site in range(1, n + 1)]
        return Instance.model_validate(
            {"running_time": times.tolist(), "tasks": tasks, "precedences": pairs.tolist()}
        )

    def decode(self, x: np.ndarray) -> list[int]:
        """The sites in visiting order, from the station 0 and back to it."""
        data = fresh_copy(self.data)
        _follow(data, x)
        return data.decoded.tolist()

    def encode(self, solution: Any) -> list[int]:
        return [site - 1 for site in validate(solution, list[int], "the solution") if site]

    def check(self, solution: Any) -> Check:
        tour, instance = validate(solution, list[int], "the solution"), self.instance
        if len(tour) < 2 or tour[0] or tour[-1]:
            return Check(np.nan, ["the tour must start and end at the station, 0"])
        if violations := each_once(tour[1:-1], range(1, self.size + 1), "siding"):
            return Check(np.nan, violations)
        place = {site: k for k, site in enumerate(tour)}
        violations = [
            f"the drop at {drop} comes before its pickup at {pickup}"
            for pickup, drop in instance.precedences
            if place[drop] < place[pickup]
        ]
        receiving = {task.site for task in instance.tasks if task.kind in _RECEIVING}
        stretches = sum(inside for inside, _ in groupby(site in receiving for site in tour))
        if self.grouped and stretches > 1:
            violations.append(f"the sites that receive wagons form {stretches} stretches, not one")
        time = sum(instance.running_time[a][b] for a, b in pairwise(tour))
        return Check(time, violations, {"receiving_stretches": stretches})

    def picture(self, solution: Any) -> Picture:
        """Each run to a site, in the row of what is done there."""
        rows = {task.site: _KINDS.index(task.kind) for task in self.instance.tasks}
        boxes, clock = [], 0.0
        for a, b in pairwise(solution):
            row, time = rows.get(b, len(_KINDS)), self.instance.running_time[a][b]
            boxes.append(Box(clock, row + 0.1, time, 0.8, row, str(b)))
            clock += time
        return Picture(boxes=boxes, x_label="running time", rows=[*_KINDS, "return"])
