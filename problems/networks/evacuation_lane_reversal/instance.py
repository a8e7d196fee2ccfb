"""The data of an evacuation, and its generator."""

import math
from collections import Counter
from typing import Self

import numpy as np
from pydantic import BaseModel, Field, model_validator

from ...common.records import Amount, Number, Positive, require_length
from ..traffic.network import MOST_LINKS, MOST_NODES, grid_roads


class Link(BaseModel):
    id: int
    tail: int
    head: int
    lanes: int = Field(ge=0, le=50)
    capacity_pcu_h: Amount | None = None
    __always_hashed__ = ("capacity_pcu_h",)


class Origin(BaseModel):
    node: int
    demand_pcu_h: Positive


class Shelter(BaseModel):
    node: int
    capacity_pcu_h: Amount


class Instance(BaseModel):
    """A segment is a road: the ids of its forward and its opposite link. Other links keep their lanes."""

    nodes: int = Field(ge=2, le=MOST_NODES)
    lane_capacity_pcu_h: Positive
    links: list[Link] = Field(max_length=MOST_LINKS)
    segments: list[tuple[int, int]] = Field(min_length=1)
    origins: list[Origin] = Field(min_length=1)
    shelters: list[Shelter] = Field(min_length=1)
    budget: int | None = Field(None, ge=0, le=10**9)
    coordinates: list[tuple[Number, Number]] | None = None
    __always_hashed__ = ("budget", "coordinates")

    @property
    def roads(self) -> list[tuple[Link, Link]]:
        links = {link.id: link for link in self.links}
        return [(links[forward], links[backward]) for forward, backward in self.segments]

    @property
    def fixed_links(self) -> list[Link]:
        paired = {number for segment in self.segments for number in segment}
        return [link for link in self.links if link.id not in paired]

    @model_validator(mode="after")
    def _fits(self) -> Self:
        named = [each.node for each in self.origins] + [each.node for each in self.shelters]
        for node in named + [node for link in self.links for node in (link.tail, link.head)]:
            if not 1 <= node <= self.nodes:
                raise ValueError(f"node {node} does not exist; the nodes are 1 to {self.nodes}")
        ids = Counter(link.id for link in self.links)
        for link in self.links:
            if ids[link.id] > 1 or link.tail == link.head:
                raise ValueError(f"link {link.id} needs an id of its own and two different ends")
            capacity = link.lanes * self.lane_capacity_pcu_h
            if link.capacity_pcu_h is not None and not math.isclose(link.capacity_pcu_h, capacity):
                raise ValueError(f"capacity_pcu_h of link {link.id} must be that of its lanes, {capacity:g}")
        for number, count in Counter(number for segment in self.segments for number in segment).items():
            if number not in ids or count > 1:
                raise ValueError(f"segments names link {number}, which must exist and be named once")
        for forward, backward in self.roads:
            if (forward.tail, forward.head) != (backward.head, backward.tail):
                raise ValueError(f"links {forward.id} and {backward.id} of a segment are not opposite")
        if self.coordinates is not None:
            require_length(self.coordinates, self.nodes, "coordinates", "node")
        return self


def generate(n: int, seed: int) -> Instance:
    """Origins in the left half of a grid and shelters on its right edge, with a budget that makes it hard."""
    random, (places, roads) = np.random.default_rng(seed), grid_roads(n)
    links: list[Link] = []
    for ends in roads:
        lanes = int(random.integers(2, 5))
        for tail, head in (ends, ends[::-1]):
            links.append(Link(id=len(links) + 1, tail=tail, head=head, lanes=lanes))
    left = [node for node, (x, _) in enumerate(places, 1) if x < max(n // 2, 1)]
    edge = [node for node, (x, _) in enumerate(places, 1) if x == places[-1][0]]
    origins = [
        Origin(node=node, demand_pcu_h=100 * int(random.integers(7, 21)))
        for node in sorted(random.choice(left, n, replace=False).tolist())
    ]
    shelters = sorted(random.choice(edge, (n + 1) // 2, replace=False).tolist())
    room = round(3 * sum(origin.demand_pcu_h for origin in origins) / len(shelters))
    return Instance(
        nodes=len(places),
        lane_capacity_pcu_h=300,
        links=links,
        segments=[(2 * road + 1, 2 * road + 2) for road in range(len(roads))],
        origins=origins,
        shelters=[Shelter(node=node, capacity_pcu_h=room) for node in shelters],
        budget=(len(roads) + 1) // 2,
        coordinates=places,
    )
