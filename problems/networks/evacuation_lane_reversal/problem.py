"""The reserve capacity of an evacuation network with reversible lanes (Zhang, Zhong and Luo, 2019)."""

from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from metaopt import Check, Integer, Objective, Parameter, Problem, RunError
from metaopt.kernels import Data, fresh_copy
from metaopt.modelling import Picture, read_model, validate

from ..traffic.drawing import draw_links
from ..traffic.network import Network
from . import kernels
from .instance import Instance, Link, generate


class _Solution(BaseModel):
    forward_lanes: list[int]


class EvacuationLaneReversal(Problem):
    """Reverse lanes so that the largest multiple of an evacuation's demand reaches the shelters."""

    name = "evacuation-lane-reversal"
    objectives = (Objective("reserve_capacity", maximise=True), Objective("reversed_lanes"))
    options = {
        "budget": Parameter(
            None, "the most lanes reversed; by default the instance's, if any", low=0, high=10**9
        ),
        "closures": Parameter(True, "a direction may give up its last lane"),
    }
    generator = {"n": Parameter(10, "the side of a grid", low=1, high=100), "seed": Parameter(0, low=0)}
    generate = staticmethod(generate)
    evaluate, construct, improve = kernels.evaluate, kernels.construct, kernels.improve

    def __init__(self, instance: Instance, budget: int | None = None, closures: bool = True) -> None:
        self.instance, self.closures = instance, closures
        self.budget = instance.budget if budget is None else budget
        changes = {f"budget={budget}": self.budget != instance.budget, "closures=false": not closures}
        self.variant = " ".join(text for text, holds in changes.items() if holds)
        roads, fixed, lane = instance.roads, instance.fixed_links, instance.lane_capacity_pcu_h
        today, opposite = np.array([(a.lanes, b.lanes) for a, b in roads]).T.copy()
        total = today + opposite
        low, high = np.minimum(today, int(not closures)), total - np.minimum(opposite, int(not closures))
        ends = np.array([(link.tail - 1, link.head - 1) for link in [a for a, _ in roads] + fixed])
        starts, leaving = ends.ravel(), np.argsort(ends.ravel(), kind="stable")
        demand, shelter = np.zeros(instance.nodes), np.zeros(instance.nodes)
        for origin in instance.origins:
            demand[origin.node - 1] += origin.demand_pcu_h / lane
        for each in instance.shelters:
            shelter[each.node - 1] += each.capacity_pcu_h / lane
        self.space = Integer(len(roads), low, high)
        self.data = Data(
            today=today,
            total=total,
            low=low,
            high=high,
            budget=int(total.sum()) if self.budget is None else self.budget,
            most_steps=4 * int(total.sum()),
            end=ends[:, ::-1].ravel(),
            leaving=leaving,
            first_leaving=np.searchsorted(starts[leaving], np.arange(instance.nodes + 1)),
            demand=demand,
            shelter=shelter,
            forward=np.zeros(len(roads), np.int32),
            lanes=np.array([(0, 0)] * len(roads) + [(link.lanes, 0) for link in fixed], float).ravel(),
            spare=np.zeros(len(starts)),
            supply=np.zeros(instance.nodes),
            room=np.zeros(instance.nodes),
            queue=np.zeros(instance.nodes, np.int64),
            via=np.zeros(instance.nodes, np.int64),
            is_reached=np.zeros(instance.nodes, bool),
            is_inside=np.zeros(instance.nodes, bool),
            has_constructed=False,
        )

    @classmethod
    def read(cls, path: Path) -> Instance:
        return read_model(path, Instance)

    def decode(self, x: np.ndarray) -> dict[str, list[int]]:
        """The lanes of each segment's first link; the opposite link has the rest."""
        data = fresh_copy(self.data)
        kernels.repair(data, x)
        return {"forward_lanes": data.forward.tolist()}

    def encode(self, solution: Any) -> list[int]:
        return validate(solution, _Solution, "the solution").forward_lanes

    def _layout(self, forward_lanes: list[int]) -> list[tuple[Link, int]]:
        """Every link with its new lanes."""
        layout = [(link, link.lanes) for link in self.instance.fixed_links]
        for (forward, backward), lanes in zip(self.instance.roads, forward_lanes):
            layout += [(forward, lanes), (backward, forward.lanes + backward.lanes - lanes)]
        return layout

    def check(self, solution: Any) -> Check:
        given, roads = (
            validate(solution, _Solution, "the solution").forward_lanes,
            len(self.instance.segments),
        )
        if len(given) != roads:
            return Check([np.nan] * 2, [f"{len(given)} of {roads} segments have their lanes"])
        layout = self._layout(given)
        if violations := [f"link {link.id} would have {lanes} lanes" for link, lanes in layout if lanes < 0]:
            return Check([np.nan] * 2, violations)
        if not self.closures:
            violations = [f"link {link.id} is closed" for link, lanes in layout if lanes == 0 < link.lanes]
        turned = sum(max(0, lanes - link.lanes) for link, lanes in layout)
        if self.budget is not None and turned > self.budget:
            violations.append(f"{turned} lanes are reversed, above the budget of {self.budget}")
        multiple = self._largest_multiple(layout)
        evacuated = multiple * sum(origin.demand_pcu_h for origin in self.instance.origins)
        return Check([multiple, turned], violations, {"evacuated_pcu_h": evacuated})

    def _largest_multiple(self, layout: list[tuple[Link, int]]) -> float:
        """A linear programme in the total evacuated, the links' flows and the shelters' intakes."""
        from scipy.optimize import linprog
        from scipy.sparse import coo_array

        case = self.instance
        demand = sum(origin.demand_pcu_h for origin in case.origins)
        entries = [(origin.node - 1, 0, origin.demand_pcu_h / demand) for origin in case.origins]
        limits = [np.inf]
        for link, lanes in layout:
            entries += [(link.tail - 1, len(limits), -1.0), (link.head - 1, len(limits), 1.0)]
            limits.append(lanes)
        for shelter in case.shelters:
            entries.append((shelter.node - 1, len(limits), -1.0))
            limits.append(shelter.capacity_pcu_h / case.lane_capacity_pcu_h)
        rows, columns, values = zip(*entries)
        balance = coo_array((values, (rows, columns)), shape=(case.nodes, len(limits)))
        costs, bounds = [-1.0] + [0.0] * (len(limits) - 1), [(0, limit) for limit in limits]
        found = linprog(costs, A_eq=balance, b_eq=np.zeros(case.nodes), bounds=bounds)
        if not found.success:
            raise RunError(f"the linear programme of the check failed: {found.message}")
        return float(found.x[0] * case.lane_capacity_pcu_h / demand)

    def picture(self, solution: Any) -> Picture | None:
        case, layout = self.instance, self._layout(self.encode(solution))
        links = [(link.tail, link.head, float(link.lanes), 0.0, 0.0, 1.0) for link, _ in layout]
        marked = {
            "origin": [origin.node - 1 for origin in case.origins],
            "shelter": [shelter.node - 1 for shelter in case.shelters],
        }
        return draw_links(
            Network.of(case.nodes, links, case.coordinates), [lanes for _, lanes in layout], marked
        )
