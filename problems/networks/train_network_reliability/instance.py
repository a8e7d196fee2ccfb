"""The instance file, its generator, and the independent check."""

import math
from collections import defaultdict
from typing import Annotated, Self

import numpy as np
from pydantic import BaseModel, Field, model_validator

from metaopt import Check

from ...common.records import require_distinct, require_length, require_shape

MOST_NODES = 200
LONGEST_SPAN = 7
BUDGET_TOLERANCE = 1e-9

Amount = Annotated[float, Field(ge=0, le=1e12)]
Reliability = Annotated[float, Field(gt=0, le=1)]


class LinkType(BaseModel):
    type: Annotated[int, Field(ge=1)]
    reliability: Reliability
    cost_per_m: Amount


class NodeType(BaseModel):
    type: Annotated[int, Field(ge=1)]
    reliability: Reliability
    cost: Amount


class Instance(BaseModel):
    nodes: Annotated[int, Field(ge=1, le=MOST_NODES)]
    spacing_m: Annotated[float, Field(ge=1e-6, le=1e12)]
    max_link_length_m: Amount
    budget: Amount
    link_types: Annotated[list[LinkType], Field(min_length=1, max_length=20)]
    node_types: Annotated[list[NodeType], Field(min_length=1, max_length=20)]
    node_price_factors: list[Amount] | None = None
    link_price_factors: list[list[Amount]] | None = None  # [i][d] for the link from i to i + d + 1
    __always_hashed__ = ("node_price_factors", "link_price_factors")

    @property
    def span(self) -> int:
        return min(self.nodes - 1, math.floor(self.max_link_length_m / self.spacing_m + 1e-9))

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.nodes > 1 and not 1 <= self.span <= LONGEST_SPAN:
            raise ValueError(f"max_link_length_m must reach 1 to {LONGEST_SPAN} carriages, not {self.span}")
        for name in ("link_types", "node_types"):
            require_distinct((each.type for each in getattr(self, name)), f"the type of {name}")
        if self.node_price_factors is not None:
            require_length(self.node_price_factors, self.nodes, "node_price_factors", "node")
        if self.link_price_factors is not None:
            require_shape(
                self.link_price_factors, self.nodes, self.span, "link_price_factors", "nodes by spans"
            )
        return self

    def link_price(self, low: int, high: int, kind: LinkType) -> float:
        factor = self.link_price_factors[low][high - low - 1] if self.link_price_factors else 1.0
        return factor * kind.cost_per_m * self.spacing_m * (high - low)

    def node_price(self, node: int, kind: NodeType) -> float:
        return kind.cost * (self.node_price_factors[node] if self.node_price_factors else 1.0)


class Design(BaseModel):
    """A type for each carriage's node, and links as (carriage, carriage, type). Carriages count from 1."""

    node_types: list[int]
    links: list[tuple[int, int, int]]


def generate(n: int, beta: float, seed: int) -> Instance:
    random, span = np.random.default_rng(seed), min(3, n - 1)
    links = [
        LinkType(type=k, reliability=r, cost_per_m=c)
        for k, r, c in ((1, 0.95, 20), (2, 0.85, 12), (3, 0.75, 8))
    ]
    nodes = [
        NodeType(type=k, reliability=r, cost=c)
        for k, r, c in ((1, 0.95, 2500), (2, 0.9, 1750), (3, 0.85, 1500))
    ]
    instance = Instance(
        nodes=n,
        spacing_m=30,
        max_link_length_m=100,
        budget=0,
        link_types=links,
        node_types=nodes,
        node_price_factors=random.uniform(0.8, 1.2, n).round(2).tolist(),
        link_price_factors=random.uniform(0.8, 1.2, (n, span)).round(2).tolist(),
    )
    least, most = (
        sum(instance.node_price(i, nodes[k]) for i in range(n))
        + sum(
            instance.link_price(i, j, links[k]) for i in range(n) for j in range(i + 1, min(i + reach + 1, n))
        )
        for k, reach in ((2, 1), (0, span))
    )
    instance.budget = math.ceil(least + beta * (most - least))
    return instance


def malformed(instance: Instance, design: Design) -> list[str]:
    """What keeps a design from being scored."""
    faults, seen = [], set()
    if len(design.node_types) != instance.nodes:
        faults.append(f"{len(design.node_types)} node types are given for {instance.nodes} carriages")
    unknown = set(design.node_types) - {each.type for each in instance.node_types}
    faults += [f"node type {kind} does not exist" for kind in sorted(unknown)]
    for first, second, kind in design.links:
        low, high = sorted((first, second))
        if not 1 <= low < high <= instance.nodes:
            faults.append(f"link {first}-{second} does not join two of the carriages 1 to {instance.nodes}")
        elif high - low > instance.span:
            faults.append(f"link {first}-{second} is longer than {instance.max_link_length_m:g} m")
        if (low, high) in seen:
            faults.append(f"link {first}-{second} occurs twice")
        if kind not in {each.type for each in instance.link_types}:
            faults.append(f"link type {kind} does not exist")
        seen.add((low, high))
    return faults


def check(instance: Instance, design: Design) -> Check:
    if faults := malformed(instance, design):
        return Check((np.nan,) * 3, faults)
    link_types = {each.type: each for each in instance.link_types}
    node_types = {each.type: each for each in instance.node_types}
    links = {(min(i, j) - 1, max(i, j) - 1): link_types[kind] for i, j, kind in design.links}
    nodes = [node_types[kind] for kind in design.node_types]
    cost = sum(instance.link_price(*ends, kind) for ends, kind in links.items())
    cost += sum(instance.node_price(node, kind) for node, kind in enumerate(nodes))
    distance = np.where(np.eye(instance.nodes), 0.0, np.inf)
    for i, j in links:
        distance[i, j] = distance[j, i] = 1
    for via in range(instance.nodes):
        distance = np.minimum(distance, distance[:, [via]] + distance[via])
    hops = float(distance.sum() / 2)
    if cost > instance.budget * (1 + BUDGET_TOLERANCE):
        faults.append(f"the cost {cost:.12g} is over the budget of {instance.budget:.12g}")
    if hops == np.inf:
        cut_off = int(distance[0].argmax()) + 1
        return Check((0.0, cost, np.nan), [*faults, f"carriage {cut_off} is not connected to carriage 1"])
    connected = _chance_connected(instance.nodes, {ends: kind.reliability for ends, kind in links.items()})
    return Check((connected * math.prod(kind.reliability for kind in nodes), cost, hops), faults)


def _chance_connected(nodes: int, links: dict[tuple[int, int], float]) -> float:
    """Each link is contracted or deleted, and then each node but the last is taken out of its group."""
    chances: dict[frozenset[frozenset[int]], float] = {frozenset(): 1.0}  # by the groups that are tied so far
    for node in range(nodes - 1):
        for ends, up in links.items():
            if ends[0] == node:
                before, chances = chances, defaultdict(float)
                for groups, chance in before.items():
                    touched = {group for group in groups if not group.isdisjoint(ends)}
                    chances[groups - touched | {frozenset(ends).union(*touched)}] += chance * up
                    chances[groups] += chance * (1 - up)
        before, chances = chances, defaultdict(float)
        for groups, chance in before.items():
            if any(node in group for group in groups):
                rest = (group - {node} for group in groups)
                chances[frozenset(group for group in rest if len(group) > 1)] += chance
    return sum(chances.values())
