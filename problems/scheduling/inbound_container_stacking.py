"""Stacking the containers that come off a train (Wang, Zhu and Xie, 2014, second stage)."""

from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from metaopt import Categorical, Check, InputError, Objective, Parameter, Problem
from metaopt.kernels import NO_MOVE, Data, copy_array, fast_kernel, fresh_copy, in_time
from metaopt.modelling import Box, Picture, read_model, validate

from ..common.records import Measure, Record

MOST_STACKS, MOST_TIERS, MOST_ARRIVALS = 5000, 20, 10_000
_NONE = -1


class Instance(Record):
    max_height: int = Field(ge=1, le=MOST_TIERS)
    stacks_departure_min_bottom_to_top: list[list[Measure]] = Field(min_length=1, max_length=MOST_STACKS)
    arrivals_departure_min: list[Measure] = Field(min_length=1, max_length=MOST_ARRIVALS)

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        room = [self.max_height - len(stack) for stack in self.stacks_departure_min_bottom_to_top]
        if min(room) < 0:
            raise ValueError(f"stack {room.index(min(room))} is higher than max_height, {self.max_height}")
        if sum(room) < len(self.arrivals_departure_min):
            raise ValueError(f"{len(self.arrivals_departure_min)} arrivals do not fit {sum(room)} free slots")
        return self


@fast_kernel
def _stack_all(data: Data, x: np.ndarray) -> float:
    """Fills `data.pile` and `data.stack_of`. An arrival whose stack is full takes the next with room."""
    copy_array(data.height, data.old_height)
    stacks, tiers = data.pile.shape
    overlaps = 0
    for arrival in range(len(x)):
        stack, departure = x[arrival] + 0, data.departure[arrival]
        while data.height[stack] == tiers:
            stack = stack + 1 if stack + 1 < stacks else 0
        top = data.height[stack]
        for tier in range(top):
            overlaps += data.pile[stack, tier] < departure
        data.pile[stack, top], data.height[stack] = departure, top + 1
        data.stack_of[arrival], data.tier_of[arrival] = stack, top
    return float(overlaps)


@fast_kernel
def _construct(data: Data, x: np.ndarray, run: Data) -> None:
    """Best fit: the fewest overlaps, then the tightest stack if there are none, else the loosest."""
    copy_array(data.height, data.old_height)
    stacks, tiers = data.pile.shape
    for arrival in range(len(x)):
        if arrival % 64 == 63 and not in_time(run):
            for rest in range(arrival, len(x)):
                x[rest] = rest % stacks
            return
        best, fewest, best_fit = 0, tiers, 0.0
        for stack in range(stacks):
            if data.height[stack] < tiers:
                overlaps, earliest = 0, np.inf
                for tier in range(data.height[stack]):
                    overlaps += data.pile[stack, tier] < data.departure[arrival]
                    earliest = min(earliest, data.pile[stack, tier])
                fit = -earliest if overlaps else earliest
                if overlaps < fewest or (overlaps == fewest and fit < best_fit):
                    best, fewest, best_fit = stack, overlaps, fit
        x[arrival] = best
        data.pile[best, data.height[best]] = data.departure[arrival]
        data.height[best] += 1


# In the working solution a stack's arrivals sit in any of its free slots, since their numbers give the order.
# An empty slot holds no arrival and never departs, so it overlaps with nothing.
@fast_kernel(inline=True)
def _put(data: Data, arrival: int, stack: int, slot: int) -> None:
    data.holds[stack, slot] = arrival
    data.leaves[stack, slot] = np.inf if arrival == _NONE else data.departure[arrival]
    if arrival != _NONE:
        data.stack[arrival], data.slot[arrival] = stack, slot


@fast_kernel
def _load(data: Data, x: np.ndarray) -> None:
    _stack_all(data, x)
    for free in range(len(data.free_stack)):
        _put(data, _NONE, data.free_stack[free], data.free_slot[free])
    for arrival in range(len(x)):
        _put(data, arrival, data.stack_of[arrival], data.tier_of[arrival])


@fast_kernel
def _store(data: Data, x: np.ndarray) -> None:
    copy_array(x, data.stack)


@fast_kernel(inline=True)
def _overlaps(data: Data, arrival: int, stack: int, ignored: int) -> int:
    count, departure = 0, data.departure[arrival]
    for slot in range(data.holds.shape[1]):
        other, leaves = data.holds[stack, slot], data.leaves[stack, slot]
        count += (slot != ignored) & (leaves < departure if other < arrival else leaves > departure)
    return count


@fast_kernel
def _delta(data: Data, x: np.ndarray, kind: int, arrival: int, free: int) -> float:
    """The arrival takes a slot, and whatever is there takes the arrival's."""
    stack, slot = data.free_stack[free], data.free_slot[free]
    home, own, other = data.stack[arrival], data.slot[arrival], data.holds[stack, slot]
    if stack == home:
        return NO_MOVE
    change = _overlaps(data, arrival, stack, slot) - _overlaps(data, arrival, home, own)
    if other != _NONE:
        change += _overlaps(data, other, home, own) - _overlaps(data, other, stack, slot)
    return float(change)


@fast_kernel
def _apply(data: Data, x: np.ndarray, kind: int, arrival: int, free: int) -> None:
    stack, slot = data.free_stack[free], data.free_slot[free]
    _put(data, data.holds[stack, slot], data.stack[arrival], data.slot[arrival])
    _put(data, arrival, stack, slot)


class InboundContainerStacking(Problem):
    """Choose a stack for each arriving container, so that few lie above one that leaves earlier."""

    name = "inbound-container-stacking"
    objectives = (Objective("overlaps"),)
    generator = {
        "n": Parameter(180, "arrivals", low=1, high=MOST_ARRIVALS),
        "height": Parameter(6, "tiers", low=1, high=MOST_TIERS),
        "old": Parameter(None, "containers already there; by default 2n/3", low=0, high=10 * MOST_ARRIVALS),
        "stacks": Parameter(None, "by default as few as hold all", low=1, high=MOST_STACKS),
        "seed": Parameter(0, low=0),
    }
    evaluate, construct, load, store, delta, apply = _stack_all, _construct, _load, _store, _delta, _apply

    def __init__(self, instance: Any) -> None:
        self.instance = instance = validate(instance, Instance, "the instance")
        old, count = instance.stacks_departure_min_bottom_to_top, len(instance.arrivals_departure_min)
        pile = np.array([[*stack, *[np.inf] * (instance.max_height - len(stack))] for stack in old], float)
        free_stack, free_slot = np.nonzero(np.isinf(pile))
        self.space, self.moves = Categorical(count, len(old)), (1, count, len(free_stack))
        self.data = Data(
            departure=np.array(instance.arrivals_departure_min, float),
            old_height=np.isfinite(pile).sum(axis=1),
            height=np.zeros(len(old), np.int64),
            pile=pile,
            leaves=pile.copy(),
            holds=np.full(pile.shape, _NONE, np.int32),
            free_stack=free_stack.astype(np.int32),
            free_slot=free_slot.astype(np.int32),
            **{name: np.zeros(count, np.int32) for name in ("stack_of", "tier_of", "stack", "slot")},
        )

    @classmethod
    def read(cls, path: Path) -> Instance:
        return read_model(path, Instance)

    @classmethod
    def generate(cls, n: int, height: int, old: int | None, stacks: int | None, seed: int) -> Instance:
        random, old = np.random.default_rng(seed), 2 * n // 3 if old is None else old
        stacks = stacks or min(MOST_STACKS, -(-(n + old) // height))
        if n + old > stacks * height:
            raise InputError(f"{n + old} containers do not fit {stacks} stacks of height {height}")
        yard: list[list[float]] = [[] for _ in range(stacks)]
        with_room = list(range(stacks))
        for departure in random.integers(1, 2881, old).tolist():
            k = random.integers(len(with_room))
            yard[with_room[k]].append(departure)
            if len(yard[with_room[k]]) == height:
                del with_room[k]
        return Instance(
            max_height=height,
            stacks_departure_min_bottom_to_top=yard,
            arrivals_departure_min=random.integers(1, 2881, n).tolist(),
        )

    def decode(self, x: np.ndarray) -> list[int]:
        """The stack of each arrival, counted from 0."""
        data = fresh_copy(self.data)
        _stack_all(data, x)
        return data.stack_of.tolist()

    def encode(self, solution: Any) -> Any:
        """A plan within the stacks' heights decodes to itself."""
        return solution

    def check(self, solution: Any) -> Check:
        chosen, instance = validate(solution, list[int], "the solution"), self.instance
        yard = [list(stack) for stack in instance.stacks_departure_min_bottom_to_top]
        if len(chosen) != self.size:
            return Check(np.nan, [f"{len(chosen)} stacks are given for {self.size} arrivals"])
        if unknown := sorted({stack for stack in chosen if not 0 <= stack < len(yard)}):
            return Check(np.nan, [f"stack {stack} does not exist" for stack in unknown])
        overlaps = []
        for stack, departure in zip(chosen, instance.arrivals_departure_min):
            overlaps.append(sum(below < departure for below in yard[stack]))
            yard[stack].append(departure)
        violations = [
            f"stack {number} is {len(stack)} high, above the limit of {instance.max_height}"
            for number, stack in enumerate(yard)
            if len(stack) > instance.max_height
        ]
        return Check(sum(overlaps), violations, {"blocking_arrivals": sum(map(bool, overlaps))})

    def picture(self, solution: Any) -> Picture:
        """Old containers are grey, and arrivals that block another have a colour of their own."""
        yard = [list(stack) for stack in self.instance.stacks_departure_min_bottom_to_top]
        boxes = [
            Box(number - 0.45, tier, 0.9, 0.95, -1, f"{departure:g}")
            for number, stack in enumerate(yard)
            for tier, departure in enumerate(stack)
        ]
        for number, departure in zip(solution, self.instance.arrivals_departure_min):
            blocks = any(below < departure for below in yard[number])
            boxes.append(Box(number - 0.45, len(yard[number]), 0.9, 0.95, int(blocks), f"{departure:g}"))
            yard[number].append(departure)
        return Picture(boxes=boxes, x_label="stack", y_label="tier")
