from pathlib import Path
from typing import Any

import numpy as np

from metaopt import Check, InputError, Integer, Objective, Parameter, Problem
from metaopt.kernels import Data, Shared
from metaopt.modelling import Line, Picture, Points, read_model, validate

from . import kernels
from .instance import BUDGET_TOLERANCE, MOST_NODES, Design, Instance, check, generate, malformed


class TrainNetworkReliability(Problem):
    """Choose a train's switches and cables within a budget, for the best chance that all stay connected."""

    name = "train-network-reliability"
    objectives = (Objective("reliability", maximise=True), Objective("cost"), Objective("hops"))
    generator = {
        "n": Parameter(16, "carriages", low=1, high=MOST_NODES),
        "beta": Parameter(
            0.65, "the budget, from the cheapest design (0) to the dearest (1)", low=0.0, high=1.0
        ),
        "seed": Parameter(0, low=0),
    }
    generate = staticmethod(generate)
    evaluate, construct = kernels.evaluate, kernels.construct
    load, delta, apply = kernels.load, kernels.delta, kernels.apply

    def __init__(self, instance: Instance) -> None:
        self.instance, nodes, span = instance, instance.nodes, instance.span
        self.link_types = sorted(instance.link_types, key=lambda each: (each.cost_per_m, each.reliability))
        self.node_types = sorted(instance.node_types, key=lambda each: (each.cost, each.reliability))
        self.links = [(high - d, high) for high in range(nodes) for d in range(1, min(span, high) + 1)]
        links = len(self.links)
        top = np.repeat([len(self.link_types), len(self.node_types) - 1], [links, nodes])
        price, chance = np.zeros((2, links + nodes, top.max() + 1))
        for value, link in enumerate(self.link_types if links else (), 1):
            price[:links, value] = [instance.link_price(*ends, link) for ends in self.links]
            chance[:links, value] = link.reliability
        for value, node in enumerate(self.node_types):
            price[links:, value] = [instance.node_price(k, node) for k in range(nodes)]
            chance[links:, value] = node.reliability
        step = np.diff(price, prepend=0.0)
        step[:, 0] = -1.0
        cheapest = self._cheapest_design(price)
        least_cost = float(price[np.arange(len(price)), cheapest].sum())
        budget = instance.budget * (1 + BUDGET_TOLERANCE)
        if least_cost > budget:
            raise InputError(f"field budget: must cover the cheapest connected design, {least_cost:.12g}")
        following = kernels.transitions(max(span, 1))
        forward, backward, trial = (np.zeros((nodes, len(following) + 1)) for _ in range(3))
        forward[0, 0] = backward[-1, 0] = 1.0
        low, high = np.array(self.links, np.int64).reshape(-1, 2).T
        self.space, self.moves = Integer(len(top), 0, top), (price.shape[1], len(top), price.size)
        self.data = Data(
            nodes=nodes,
            links=links,
            low=low,
            high=high,
            first_link=np.searchsorted(high, np.arange(nodes + 1)),
            top=top,
            price=price,
            step=step,
            chance=chance,
            budget=budget,
            cheapest=cheapest,
            least_cost=least_cost,
            following=Shared(following),
            weights=np.zeros(following.shape[1]),
            forward=forward,
            backward=backward,
            trial=trial,
            cost=0.0,
            nodes_work=0.0,
            savings=np.zeros(len(top)),
            **{name: cheapest.copy() for name in ("design", "loaded", "interrupted")},
            **{name: np.zeros(nodes, np.int64) for name in ("groups", "near", "nearer")},
        )

    def _cheapest_design(self, price: np.ndarray) -> np.ndarray:
        """A least spanning tree, which is the plain chain unless price factors say otherwise."""
        design, groups = np.zeros(len(price), np.int32), np.arange(self.instance.nodes)
        for link in sorted(range(len(self.links)), key=lambda link: price[link, 1]):
            low, high = groups[list(self.links[link])]
            design[link] = low != high
            groups[groups == high] = low
        return design

    @classmethod
    def read(cls, path: Path) -> Instance:
        return read_model(path, Instance)

    @property
    def size(self) -> int:
        return self.instance.nodes

    def decode(self, x: np.ndarray) -> dict[str, Any]:
        design = x.copy()
        kernels.repair(self.data, design)
        links = [[i + 1, j + 1, self.link_types[v - 1].type] for (i, j), v in zip(self.links, design) if v]
        return {
            "node_types": [self.node_types[v].type for v in design[len(self.links) :]],
            "links": sorted(links),
        }

    def encode(self, solution: Any) -> list[int]:
        design = validate(solution, Design, "the solution")
        if faults := malformed(self.instance, design):
            raise InputError(f"the solution: {faults[0]}")
        link_values = {each.type: value for value, each in enumerate(self.link_types, 1)}
        node_values = {each.type: value for value, each in enumerate(self.node_types)}
        chosen = {(min(i, j) - 1, max(i, j) - 1): link_values[kind] for i, j, kind in design.links}
        return [chosen.get(ends, 0) for ends in self.links] + [
            node_values[kind] for kind in design.node_types
        ]

    def check(self, solution: Any) -> Check:
        return check(self.instance, validate(solution, Design, "the solution"))

    def picture(self, solution: Any) -> Picture:
        """Links are arcs in the colour of their type."""
        design, angles = validate(solution, Design, "the solution"), np.linspace(0, np.pi, 17)
        picture = Picture(x_label="carriage", is_map=True)
        for i, j, kind in design.links:
            x, y = (i + j + (j - i) * np.cos(angles)) / 2, (j - i) * (-1) ** (j - i + 1) * np.sin(angles) / 2
            picture.lines.append(Line(x.round(3).tolist(), y.round(3).tolist(), kind - 1))
        for kind in sorted({*design.node_types, *(kind for _, _, kind in design.links)}):
            places = [float(k) for k, each in enumerate(design.node_types, 1) if each == kind]
            picture.points.append(Points(places, [0.0] * len(places), kind - 1, "s", f"type {kind}"))
        return picture
