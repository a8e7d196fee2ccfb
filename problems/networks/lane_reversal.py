"""Lane reversal under user equilibrium (Li and Gao, 2014)."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, Field

from metaopt import Check, InputError, Integer, Objective, Parameter, Problem
from metaopt.kernels import Data, copy_array, fast_kernel, fresh_copy, random_uniform
from metaopt.modelling import Picture, read_model, validate

from ..common.records import Amount, Number, Positive
from .traffic.drawing import draw_links
from .traffic.equilibrium import GAP, default_gap, equilibrate, new_solver, solved_flows
from .traffic.equilibrium_check import Flows, Traffic
from .traffic.network import (
    MOST_LINKS,
    MOST_NODES,
    MOST_POWER,
    Network,
    Trips,
    collect_trips,
    grid_roads,
    is_tntp,
    read_tntp,
)

_MOST_LANES, _TNTP_LANES = 50, 3


@dataclass
class Instance:
    network: Network
    trips: Trips
    roads: np.ndarray  # the forward and the backward link of each
    lanes: np.ndarray  # each way
    credits: np.ndarray  # by link
    credit_price: float = 0.0
    __always_hashed__ = ("credit_price",)


class _Road(BaseModel):
    from_node: int
    to_node: int
    free_flow_time: Amount
    lanes_each_way: int = Field(ge=1, le=_MOST_LANES)
    lane_capacity_veh_per_h: Positive
    credits_forward: Amount = 0
    credits_backward: Amount = 0


class _Demand(BaseModel):
    origin: int
    destination: int
    veh_per_h: Amount


class _File(BaseModel):
    nodes: int = Field(ge=2, le=MOST_NODES)
    roads: list[_Road] = Field(min_length=1, max_length=MOST_LINKS // 2)
    demand: list[_Demand] = Field(min_length=1)
    bpr_alpha: Amount = 0.15
    bpr_power: float = Field(4, ge=1, le=MOST_POWER)
    credit_price: Amount = 0
    coordinates: list[tuple[Number, Number]] | None = None

    def instance(self) -> Instance:
        links = [
            (*ends, road.lanes_each_way * road.lane_capacity_veh_per_h, road.free_flow_time)
            for road in self.roads
            for ends in ((road.from_node, road.to_node), (road.to_node, road.from_node))
        ]
        return Instance(
            Network.of(
                self.nodes, [(*link, self.bpr_alpha, self.bpr_power) for link in links], self.coordinates
            ),
            collect_trips(
                self.nodes, [(each.origin, each.destination, each.veh_per_h) for each in self.demand]
            ),
            np.arange(len(links)).reshape(-1, 2),
            np.array([road.lanes_each_way for road in self.roads]),
            np.array([(road.credits_forward, road.credits_backward) for road in self.roads], float).ravel(),
            float(self.credit_price),
        )


class _Solution(BaseModel):
    shift: list[int]
    flows: Flows | None = None


def _from_tntp(network: Network, trips: Trips) -> Instance:
    unpaired: dict[tuple[int, int], list[int]] = defaultdict(list)
    roads = []
    for link in np.flatnonzero(network.is_street).tolist():
        tail, head = network.tail[link], network.head[link]
        if unpaired[head, tail]:
            roads.append((unpaired[head, tail].pop(0), link))
        else:
            unpaired[tail, head].append(link)
    if not roads:
        raise InputError("the network has no two-way road that can congest, so no lane can be reversed")
    lanes = np.full(len(roads), _TNTP_LANES)
    return Instance(network, trips, np.array(sorted(roads)), lanes, np.zeros(len(network.tail)))


@fast_kernel(inline=True)
def _capacities(data: Data, road: int, shift: int) -> tuple[float, float]:
    """Forward and backward. A lane keeps its capacity when it changes direction."""
    lanes, forward, backward = data.lanes[road], data.per_lane[road, 0], data.per_lane[road, 1]
    if shift > 0:
        return lanes * forward + shift * backward, (lanes - shift) * backward
    return (lanes + shift) * forward, lanes * backward - shift * forward


@fast_kernel
def _evaluate(data: Data, x: np.ndarray) -> tuple[float, float, float]:
    capacity, reversed_lanes = data.solver.capacity, 0.0
    for road in range(len(x)):
        capacity[data.roads[road, 0]], capacity[data.roads[road, 1]] = _capacities(data, road, x[road])
        reversed_lanes += abs(x[road])
    time, violation = equilibrate(data.solver)
    return time, reversed_lanes, violation


@fast_kernel
def _construct(data: Data, x: np.ndarray, run: Data) -> None:
    """Most roads get the split that would be best if drivers kept today's routes. No direction closes."""
    net, share = data.solver, 1.0
    if data.knows_today:
        share = random_uniform(run)
    else:
        x[:] = 0
        _evaluate(data, x)
        copy_array(data.today, net.flow)
        data.knows_today = True
    for road in range(len(x)):
        x[road], least = 0, np.inf
        reach = data.lanes[road] - 1 if random_uniform(run) < share else 0
        for shift in range(-reach, reach + 1):
            capacities, delay = _capacities(data, road, shift), 1e-12 * abs(shift)
            for side in range(2):
                link = data.roads[road, side]
                weight = data.today[link] * net.free_time[link] * net.coefficient[link]
                delay += weight * (data.today[link] / capacities[side]) ** net.power[link]
            if delay < least:
                x[road], least = shift, delay


class LaneReversal(Problem):
    """Share each road's lanes between its directions, for the least travel time at user equilibrium."""

    name = "lane-reversal"
    objectives = (Objective("travel_time"), Objective("reversed_lanes"))
    options = {
        "closures": Parameter(False, "a direction may give up its last lane"),
        "lanes": Parameter(
            None, "divide every link's capacity into this many lanes", low=1, high=_MOST_LANES
        ),
        "credit_price": Parameter(None, "in units of time; by default the instance's", low=0.0, high=1e9),
        "gap": GAP,
    }
    generator = {"n": Parameter(4, "the side of a grid", low=1, high=40), "seed": Parameter(0, low=0)}
    evaluate, construct = _evaluate, _construct

    def __init__(
        self,
        instance: Instance,
        closures: bool = False,
        lanes: int | None = None,
        credit_price: float | None = None,
        gap: float | None = None,
    ) -> None:
        self.instance, network = instance, instance.network
        self.lanes = instance.lanes if lanes is None else np.full_like(instance.lanes, lanes)
        self.limits = self.lanes - (not closures)
        price = instance.credit_price if credit_price is None else credit_price
        self.toll, self.gap = price * instance.credits, gap or default_gap(network)
        changes = {
            "closures=true": closures,
            f"lanes={lanes}": (self.lanes != instance.lanes).any(),
            f"credit_price={price:.15g}": price != instance.credit_price,
            f"gap={self.gap:g}": self.gap > default_gap(network),
        }
        self.variant = " ".join(text for text, holds in changes.items() if holds)
        self.space = Integer(len(self.lanes), -self.limits, self.limits)
        self.data = Data(
            solver=new_solver(network, instance.trips, self.gap, self.toll),
            roads=instance.roads,
            lanes=self.lanes,
            per_lane=network.capacity[instance.roads] / self.lanes[:, None],
            today=np.zeros(len(network.tail)),
            knows_today=False,
        )
        Traffic(network, instance.trips, network.capacity).require_routes()

    @classmethod
    def read(cls, path: Path) -> Instance:
        return _from_tntp(*read_tntp(path)) if is_tntp(path) else read_model(path, _File).instance()

    @classmethod
    def generate(cls, n: int, seed: int) -> Instance:
        """A morning rush from the border of a grid to its inside."""
        random, (places, ends) = np.random.default_rng(seed), grid_roads(n)
        inner = [node for node, (x, y) in enumerate(places, 1) if 0 < x < n - 1 and 0 < -y < n - 1] or [1]
        border = sorted(set(range(1, len(places) + 1)) - set(inner))
        pairs = [(home, work) for home in border for work in inner]
        demand = []
        for pair in random.choice(len(pairs), min(2 * n, len(pairs)), replace=False):
            (home, work), flow = pairs[pair], round(random.uniform(40, 100), 1)
            back = round(flow * random.uniform(0.2, 0.6), 1)
            demand += [
                _Demand(origin=home, destination=work, veh_per_h=flow),
                _Demand(origin=work, destination=home, veh_per_h=back),
            ]
        roads = [
            _Road(
                from_node=tail,
                to_node=head,
                free_flow_time=int(random.integers(2, 7)),
                lanes_each_way=int(random.integers(2, 4)),
                lane_capacity_veh_per_h=20,
            )
            for tail, head in ends
        ]
        return _File(
            nodes=len(places), roads=roads, demand=demand, bpr_power=4, coordinates=places
        ).instance()

    def decode(self, x: np.ndarray) -> dict[str, Any]:
        """The lanes that each road's forward direction gains, the roads' ends, and the equilibrium."""
        data, network, forward = fresh_copy(self.data), self.instance.network, self.instance.roads[:, 0]
        _evaluate(data, x)
        ends = np.stack([network.tail[forward], network.head[forward]], axis=1) + 1
        return {"shift": x.tolist(), "roads": ends.tolist(), "flows": solved_flows(data.solver)}

    def encode(self, solution: Any) -> list[int]:
        return validate(solution, _Solution, "the solution").shift

    def _capacity(self, shifts: list[int]) -> np.ndarray:
        capacity = self.instance.network.capacity.copy()
        for (forward, backward), lanes, shift in zip(self.instance.roads, self.lanes, shifts):
            giver, taker = (backward, forward) if shift > 0 else (forward, backward)
            capacity[taker] += capacity[giver] * abs(shift) / lanes
            capacity[giver] *= 1 - abs(shift) / lanes
        return capacity

    def check(self, solution: Any) -> Check:
        given = validate(solution, _Solution, "the solution")
        if len(given.shift) != len(self.lanes):
            return Check([np.nan] * 2, [f"{len(given.shift)} of {len(self.lanes)} roads have a shift"])
        violations = [
            f"road {road} reverses {abs(shift)} lanes, above its limit of {limit}"
            for road, (shift, limit) in enumerate(zip(given.shift, self.limits.tolist()), 1)
            if abs(shift) > limit
        ]
        if violations:
            return Check([np.nan] * 2, violations)
        traffic = Traffic(self.instance.network, self.instance.trips, self._capacity(given.shift), self.toll)
        verdict = traffic.judge(given.flows, self.gap)
        details = {} if np.isnan(verdict.gap) else {"relative_gap": verdict.gap}
        return Check([verdict.time, sum(map(abs, given.shift))], verdict.violations, details)

    def picture(self, solution: Any) -> Picture | None:
        zones = sorted({node for pair in self.instance.trips for node in pair})
        return draw_links(self.instance.network, self._capacity(self.encode(solution)), {"zone": zones})
