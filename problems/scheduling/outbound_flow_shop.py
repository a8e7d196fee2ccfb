"""Checking, loading and delivery at a car plant (Fabri, Ramalhinho, de Souza and Ravetti, 2019)."""

from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from pydantic import Field, model_validator

from metaopt import Check, Objective, Parameter, Permutation, Problem
from metaopt.kernels import NO_MOVE, Data, Shared, copy_array, fast_kernel, relocate
from metaopt.modelling import Box, Picture, read_model, validate

from ..common.checks import each_once
from ..common.records import Record, Whole, require_indices, require_length

MOST_JOBS = 2000
_BITS = 62
_INSERT, _SWAP = range(2)


class Instance(Record):
    check_time: list[Whole] = Field(min_length=1, max_length=MOST_JOBS)
    load_time: list[Whole] = Field(min_length=1, max_length=MOST_JOBS)
    delivery_time: list[Whole]
    needs: list[Annotated[list[int], Field(min_length=1)]]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_length(self.delivery_time, len(self.load_time), "delivery_time", "truck")
        require_length(self.needs, len(self.load_time), "needs", "truck")
        for truck, clusters in enumerate(self.needs):
            require_indices(clusters, len(self.check_time), f"a cluster of needs[{truck}]")
        return self


class Solution(Record):
    truck_order: list[int]
    cluster_order: list[int]


@fast_kernel(inline=True)
def _inspect(data: Data, done: np.ndarray, truck: int) -> int:
    """Add the truck's clusters to the bit set `done`; returns the time that the new ones take."""
    time = 0
    for word in range(len(done)):
        new = data.needs[truck, word] & ~done[word]
        done[word] |= new
        while new:
            time += data.check_time[word * _BITS + trailing_zeros(new)]
            new &= new - 1
    return time


@fast_kernel
def _evaluate(data: Data, x: np.ndarray) -> float:
    for word in range(len(data.scratch)):
        data.scratch[word] = 0
    checked = loaded = last = 0
    for truck in x:
        checked += _inspect(data, data.scratch, truck)
        loaded = max(checked, loaded) + data.load_time[truck]
        last = max(last, loaded + data.delivery_time[truck])
    return float(last)


@fast_kernel
def _load(data: Data, x: np.ndarray) -> None:
    """Entry k describes the trucks before position k. Those from k on end at max(loaded + tail, floor)."""
    for k in range(len(x)):
        truck = x[k]
        data.position[truck] = k
        copy_array(data.done[k + 1], data.done[k])
        data.checked[k + 1] = data.checked[k] + _inspect(data, data.done[k + 1], truck)
        data.loaded[k + 1] = max(data.checked[k + 1], data.loaded[k]) + data.load_time[truck]
        data.last[k + 1] = max(data.last[k], data.loaded[k + 1] + data.delivery_time[truck])
    for k in range(len(x) - 1, -1, -1):
        data.tail[k] = data.load_time[x[k]] + max(data.delivery_time[x[k]], data.tail[k + 1])
        data.floor[k] = max(data.floor[k + 1], data.checked[k + 1] + data.tail[k])


@fast_kernel
def _delta(data: Data, x: np.ndarray, kind: int, moved: int, target: int) -> float:
    """Only the positions between the two ends are run again: the same clusters are checked after them."""
    origin = data.position[moved]
    if origin == target:
        return NO_MOVE
    low, high = min(origin, target), max(origin, target)
    shift = 0 if kind == _SWAP else 1 if origin < target else -1
    copy_array(data.scratch, data.done[low])
    checked, loaded, last = data.checked[low], data.loaded[low], data.last[low]
    for k in range(low, high + 1):
        truck = x[origin if k == target else target if kind == _SWAP and k == origin else k + shift]
        checked += _inspect(data, data.scratch, truck)
        loaded = max(checked, loaded) + data.load_time[truck]
        last = max(last, loaded + data.delivery_time[truck])
    return float(max(last, loaded + data.tail[high + 1], data.floor[high + 1]) - data.last[-1])


@fast_kernel
def _apply(data: Data, x: np.ndarray, kind: int, moved: int, target: int) -> None:
    origin = data.position[moved]
    if kind == _SWAP:
        x[origin], x[target] = x[target], x[origin]
    else:
        relocate(x, origin, target)
    _load(data, x)


@fast_kernel
def _construct(data: Data, x: np.ndarray, run: Data) -> None:
    copy_array(x, data.longest_first)


class OutboundFlowShop(Problem):
    """Order the checking of product clusters and the loading of trucks for the earliest last delivery."""

    name = "outbound-flow-shop"
    objectives = (Objective("last_delivery"),)
    generator = {
        "n": Parameter(40, "clusters", low=1, high=MOST_JOBS),
        "trucks": Parameter(None, "by default as many as clusters", low=1, high=MOST_JOBS),
        "group": Parameter(3, "1 and 2 are the paper's ranges; in 3 the order matters more", low=1, high=3),
        "seed": Parameter(0, low=0),
    }
    pheromone = "positions"
    evaluate, load, delta, apply, construct = _evaluate, _load, _delta, _apply, _construct

    def __init__(self, instance: Any) -> None:
        self.instance = instance = validate(instance, Instance, "the instance")
        trucks, words = len(instance.load_time), -(-len(instance.check_time) // _BITS)
        needs = np.zeros((trucks, words), np.int64)
        for truck, clusters in enumerate(instance.needs):
            word, bit = np.divmod(clusters, _BITS)
            np.bitwise_or.at(needs[truck], word, 1 << bit)
        self.space, self.moves = Permutation(trucks), (2, trucks, trucks)
        self.data = Data(
            needs=Shared(needs),
            check_time=np.array(instance.check_time),
            load_time=np.array(instance.load_time),
            delivery_time=np.array(instance.delivery_time),
            longest_first=np.argsort(-np.array(instance.delivery_time), kind="stable").astype(np.int32),
            scratch=np.zeros(words, np.int64),
            done=np.zeros((trucks + 1, words), np.int64),
            **{
                name: np.zeros(trucks + 1, np.int64)
                for name in ("position", "checked", "loaded", "last", "tail", "floor")
            },
        )

    @classmethod
    def read(cls, path: Path) -> Instance:
        return read_model(path, Instance)

    @classmethod
    def generate(cls, n: int, trucks: int | None, group: int, seed: int) -> Instance:
        random, trucks = np.random.default_rng(seed), trucks or n
        work = (1, 10) if group == 1 else (10, 100)
        drive = {1: (100, 1000), 2: (1000, 5000), 3: (0, 25 * trucks)}[group]
        most = min(n, max(2, n // 5)) if group == 3 else max(1, n - 1)
        return Instance(
            check_time=random.integers(*work, n, endpoint=True).tolist(),
            load_time=random.integers(*work, trucks, endpoint=True).tolist(),
            delivery_time=random.integers(*drive, trucks, endpoint=True).tolist(),
            needs=[
                sorted(random.choice(n, random.integers(1, most + 1), replace=False).tolist())
                for _ in range(trucks)
            ],
        )

    def decode(self, x: np.ndarray) -> dict[str, list[int]]:
        """Clusters are checked in order of first need, and unneeded ones last."""
        needed = [cluster for truck in x for cluster in self.instance.needs[truck]]
        clusters = dict.fromkeys([*needed, *range(len(self.instance.check_time))])
        return {"truck_order": x.tolist(), "cluster_order": list(clusters)}

    def encode(self, solution: Any) -> list[int]:
        return validate(solution, Solution, "the solution").truck_order

    def _ends(self, orders: Solution) -> tuple[dict[int, int], dict[int, int]]:
        """When each cluster is checked, and each truck loaded."""
        checked, loaded, time = {}, {}, 0
        for cluster in orders.cluster_order:
            checked[cluster] = time = time + self.instance.check_time[cluster]
        time = 0
        for truck in orders.truck_order:
            start = max(time, *(checked[cluster] for cluster in self.instance.needs[truck]))
            loaded[truck] = time = start + self.instance.load_time[truck]
        return checked, loaded

    def check(self, solution: Any) -> Check:
        orders = validate(solution, Solution, "the solution")
        violations = each_once(orders.truck_order, range(self.size), "truck")
        violations += each_once(orders.cluster_order, range(len(self.instance.check_time)), "cluster")
        if violations:
            return Check(np.nan, violations)
        loaded = self._ends(orders)[1]
        arrivals = {truck: end + self.instance.delivery_time[truck] for truck, end in loaded.items()}
        last = max(arrivals, key=arrivals.__getitem__)
        return Check(arrivals[last], details={"last_truck": last, "loading_ends": max(loaded.values())})

    def picture(self, solution: Any) -> Picture:
        ends, times = self._ends(Solution(**solution)), (self.instance.check_time, self.instance.load_time)
        boxes = [
            Box(end - times[row][job], row + 0.1, times[row][job], 0.8, row, str(job))
            for row in range(2)
            for job, end in ends[row].items()
        ]
        return Picture(boxes=boxes, x_label="time", rows=["checking", "loading"])
