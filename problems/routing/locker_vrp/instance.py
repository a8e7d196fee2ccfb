"""The JSON instance, and a generator."""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ...common.records import Measure, Record, Whole
from ..engine.network import MOST_CUSTOMERS
from ..formats.places import Coordinate

HOME_ONLY, LOCKER_ONLY, EITHER = 1, 2, 3


class Node(Record):
    kind: Literal["depot", "customer", "locker"]
    x_km: Coordinate
    y_km: Coordinate
    ready_min: Measure
    due_min: Measure
    service_min: Measure
    option: Literal[1, 2, 3] = 1
    lockers: list[int] = []
    capacity: Whole | None = None
    __always_hashed__ = ("option", "lockers", "capacity")


class Instance(Record):
    nodes: Annotated[list[Node], Field(min_length=2, max_length=MOST_CUSTOMERS + 1)]
    minutes_per_km: Measure
    cost_per_km: Measure
    compensation: Measure
    vehicle_cost: Measure
    horizon_min: Measure

    def numbers(self, kind: str) -> list[int]:
        return [k for k, node in enumerate(self.nodes) if node.kind == kind]

    @model_validator(mode="after")
    def _fits(self) -> Self:
        lockers = set(self.numbers("locker"))
        if self.numbers("depot") != [0] or not self.numbers("customer"):
            raise ValueError("nodes must start with the one depot, and hold a customer")
        for k, node in enumerate(self.nodes):
            if not lockers.issuperset(node.lockers):
                raise ValueError(
                    f"nodes[{k}].lockers must hold the numbers of locker nodes, not {node.lockers}"
                )
            if node.ready_min > node.due_min:
                raise ValueError(f"nodes[{k}].due_min must be at least its ready_min")
            if k in lockers and node.capacity is None:
                raise ValueError(f"nodes[{k}] is a locker, and needs a capacity")
        return self


def generate(n: int, seed: int, lockers: int | None) -> Instance:
    random, count = np.random.default_rng(seed), lockers or math.ceil(n / 10)
    homes, sites = random.uniform(0, 10, (n, 2)).round(2), random.uniform(1, 9, (count, 2)).round(2)
    free = np.full(count, capacity := math.ceil(0.5 * n / count))

    def node(kind: str, point: Any, ready: int, due: int, service: int, **more: Any) -> Node:
        times = {"ready_min": ready, "due_min": due, "service_min": service}
        return Node.model_validate({"kind": kind, "x_km": point[0], "y_km": point[1], **times, **more})

    nodes = [node("depot", (5, 0), 0, 480, 0)]
    for home in homes:
        nearest = np.argsort(np.linalg.norm(sites - home, axis=1))[:2]
        option, ready = int(random.choice([1, 2, 3], p=[0.3, 0.1, 0.6])), 60 * int(random.integers(1, 7))
        if option == LOCKER_ONLY:  # it keeps a box, or else may be served at home too
            roomiest = nearest[free[nearest].argmax()]
            option, free[roomiest] = (option if free[roomiest] > 0 else EITHER), free[roomiest] - 1
        accepted = [] if option == HOME_ONLY else (n + 1 + nearest).tolist()
        nodes.append(node("customer", home, ready, ready + 60, 5, option=option, lockers=accepted))
    nodes += [node("locker", site, 0, 480, 10, capacity=capacity) for site in sites]
    return Instance(
        nodes=nodes, minutes_per_km=3, cost_per_km=1, compensation=1, vehicle_cost=10, horizon_min=480
    )
