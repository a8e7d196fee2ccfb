"""Continuous road network design for a morning and an evening peak (Wang, Xiao, Zhang and Ji, 2014)."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, Field

from metaopt import Check, InputError, Objective, Parameter, Problem, Real
from metaopt.kernels import Data, fast_kernel, fresh_copy, random_uniform
from metaopt.modelling import Picture, read_model, validate

from ..common.records import LARGEST, Amount, Number, Positive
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

_BUDGET_SHARE = 0.15  # of what today's capacity would cost, where no budget is given


@dataclass
class Instance:
    network: Network
    morning: Trips
    evening: Trips
    price: np.ndarray  # of a unit of capacity on each link; 0 where none can be added
    budget: float
    peak_weights: tuple[float, float] = (0.5, 0.5)
    __always_hashed__ = ("peak_weights",)


class _Link(BaseModel):
    tail: int
    head: int
    free_time: Amount
    capacity: Positive
    cost_per_capacity: Positive


class _Demand(BaseModel):
    origin: int
    destination: int
    morning: Amount
    evening: Amount


class _File(BaseModel):
    nodes: int = Field(ge=2, le=MOST_NODES)
    links: list[_Link] = Field(min_length=1, max_length=MOST_LINKS)
    demand: list[_Demand] = Field(min_length=1)
    budget: Amount
    peak_weights: tuple[Amount, Amount] = (0.5, 0.5)
    bpr_coefficient: Amount = 0.15
    bpr_power: float = Field(4, ge=1, le=MOST_POWER)
    coordinates: list[tuple[Number, Number]] | None = None

    def instance(self) -> Instance:
        curve = self.bpr_coefficient, self.bpr_power
        links = [(link.tail, link.head, link.capacity, link.free_time, *curve) for link in self.links]
        return Instance(
            Network.of(self.nodes, links, self.coordinates),
            collect_trips(
                self.nodes, [(each.origin, each.destination, each.morning) for each in self.demand]
            ),
            collect_trips(
                self.nodes, [(each.origin, each.destination, each.evening) for each in self.demand]
            ),
            np.array([link.cost_per_capacity for link in self.links]),
            self.budget,
            self.peak_weights,
        )


class _Solution(BaseModel):
    added_capacity: list[Number]
    morning_flows: Flows | None = None
    evening_flows: Flows | None = None


def _from_tntp(network: Network, morning: Trips) -> Instance:
    price = network.free_time * network.is_street
    if not price.any():
        raise InputError("the network has no link that can congest, so none is worth widening")
    evening = {(destination, origin): flow for (origin, destination), flow in morning.items()}
    # Where one-way links leave no way back, that trip is not made.
    traffic, empty = Traffic(network, evening, network.capacity), np.zeros(len(price))
    reached = {
        origin: traffic.tree(origin, empty).keys() & ends.keys() for origin, ends in traffic.demands.items()
    }
    evening = {pair: flow for pair, flow in evening.items() if pair[1] in reached[pair[0]]}
    return Instance(network, morning, evening, price, _BUDGET_SHARE * float(price @ network.capacity))


@fast_kernel
def _evaluate(data: Data, x: np.ndarray) -> tuple[float, float, float, float]:
    """A gene's cube is its link's share of the budget, which favours sparse plans; an excess is scaled away."""
    total = 0.0
    for gene in x:
        total += gene**3
    for k in range(len(x)):
        link = data.links[k]
        data.added[link] = data.budget * x[k] ** 3 / (data.price[k] * max(1.0, total))
        data.morning.capacity[link] = data.evening.capacity[link] = data.capacity[k] + data.added[link]
    morning, evening = equilibrate(data.morning), equilibrate(data.evening)
    time = data.weights[0] * morning[0] + data.weights[1] * evening[0]
    return time, morning[0], evening[0], morning[1] + evening[1]


@fast_kernel
def _construct(data: Data, x: np.ndarray, run: Data) -> None:
    """The plan that would be best if drivers kept today's routes; from the second time on, with noise."""
    net, noise = data.morning, 1.0 if data.knows_today else 0.0
    if not data.knows_today:
        x[:] = 0.0
        _evaluate(data, x)
        data.knows_today = True
        for k in range(len(x)):
            link, power = data.links[k], net.power[data.links[k]]
            # What a unit of money saves on this link today.
            data.gain[k] = data.weights[0] * (net.flow[link] / data.capacity[k]) ** (power + 1.0)
            data.gain[k] += data.weights[1] * (data.evening.flow[link] / data.capacity[k]) ** (power + 1.0)
            data.gain[k] *= power * net.free_time[link] * net.coefficient[link] / data.price[k]
    for k in range(len(x)):
        data.noisy_gain[k] = data.gain[k] * np.exp(noise * (2.0 * random_uniform(run) - 1.0))
    low, high = -80.0, 80.0  # the logarithm of the gain at which the budget runs out
    for _ in range(40):
        middle, total = (low + high) / 2.0, 0.0
        for k in range(len(x)):
            growth = (data.noisy_gain[k] / np.exp(middle)) ** (1.0 / (net.power[data.links[k]] + 1.0))
            share = max(0.0, growth - 1.0) * data.capacity[k] * data.price[k] / max(data.budget, 1e-300)
            x[k] = min(1.0, share) ** (1.0 / 3.0)
            total += share
        low, high = (middle, high) if total > 1.0 else (low, middle)


class TwoPeakNetworkDesign(Problem):
    """Spend a budget on link capacity, for the least equilibrium travel time over two peaks."""

    name = "two-peak-network-design"
    objectives = (Objective("travel_time"), Objective("morning"), Objective("evening"))
    options = {"budget": Parameter(None, "by default the instance's", low=0.0, high=LARGEST), "gap": GAP}
    generator = {
        "n": Parameter(4, "the side of a grid", low=1, high=40),
        "zones": Parameter(None, "by default 1.5 n", low=2, high=200),
        "seed": Parameter(0, low=0),
    }
    evaluate, construct = _evaluate, _construct

    def __init__(self, instance: Instance, budget: float | None = None, gap: float | None = None) -> None:
        self.instance, network = instance, instance.network
        self.budget = float(instance.budget if budget is None else budget)
        self.gap, links = gap or default_gap(network), np.flatnonzero(instance.price)
        changes = {
            f"budget={self.budget:.15g}": self.budget != instance.budget,
            f"gap={self.gap:g}": self.gap > default_gap(network),
        }
        self.variant = " ".join(text for text, holds in changes.items() if holds)
        self.space = Real(len(links), 0.0, 1.0)
        self.data = Data(
            morning=new_solver(network, instance.morning, self.gap),
            evening=new_solver(network, instance.evening, self.gap),
            weights=np.array(instance.peak_weights, float),
            budget=self.budget,
            links=links,
            price=instance.price[links],
            capacity=network.capacity[links],
            added=np.zeros(len(instance.price)),
            gain=np.zeros(len(links)),
            noisy_gain=np.zeros(len(links)),
            knows_today=False,
        )
        Traffic(network, instance.morning | instance.evening, network.capacity).require_routes()

    @classmethod
    def read(cls, path: Path) -> Instance:
        return _from_tntp(*read_tntp(path)) if is_tntp(path) else read_model(path, _File).instance()

    @classmethod
    def generate(cls, n: int, zones: int | None, seed: int) -> Instance:
        """Commuters on a grid, as many as would fill the links that they use at free flow."""
        random, (places, roads) = np.random.default_rng(seed), grid_roads(n)
        zones = zones or max(2, 3 * n // 2)
        if zones > len(places):
            raise InputError(f"zones must be at most the number of nodes, {len(places)}, not {zones}")
        links = [
            (tail, head, round(random.uniform(15, 30), 1), round(random.uniform(2, 10), 1), 0.15, 4.0)
            for ends in roads
            for tail, head in (ends, ends[::-1])
        ]
        network = Network.of(len(places), links, places)
        chosen = random.choice(len(places), zones, replace=False).tolist()
        workplaces = chosen[: max(1, zones // 3)]
        trips = {
            (a, b): random.uniform(10, 25)
            if b in workplaces and a not in workplaces
            else random.uniform(0, 5)
            for a in chosen
            for b in chosen
            if a != b
        }
        traffic, flow = Traffic(network, trips, network.capacity), np.zeros(len(links))
        for origin, demands in traffic.demands.items():
            tree = traffic.tree(origin, np.zeros(len(links)))
            for destination, demand in demands.items():
                flow[list(traffic.route(tree, destination))] += demand
        scale = 1 / float((flow / network.capacity)[flow > 0].mean())
        morning = {pair: round(scale * demand + 0.01, 2) for pair, demand in trips.items()}
        evening = {(b, a): round(demand * random.uniform(0.7, 1.3), 2) for (a, b), demand in morning.items()}
        price = (network.free_time * random.uniform(0.5, 1.5, len(links))).round(2)
        return Instance(
            network, morning, evening, price, round(_BUDGET_SHARE * float(price @ network.capacity), 1)
        )

    def decode(self, x: np.ndarray) -> dict[str, Any]:
        """The capacity added to each link, and the equilibrium of each peak."""
        data = fresh_copy(self.data)
        _evaluate(data, x)
        return {
            "added_capacity": data.added.tolist(),
            "morning_flows": solved_flows(data.morning),
            "evening_flows": solved_flows(data.evening),
        }

    def encode(self, solution: Any) -> np.ndarray:
        added = np.array(validate(solution, _Solution, "the solution").added_capacity)
        if len(added) != len(self.instance.price):
            raise InputError(
                f"the solution needs an added capacity for each of the {len(self.instance.price)} links"
            )
        spending = added[self.data.links] * self.data.price
        return np.cbrt(spending / max(self.budget, spending.sum(), 1e-300))

    def check(self, solution: Any) -> Check:
        case, given = self.instance, validate(solution, _Solution, "the solution")
        added = np.array(given.added_capacity)
        if len(added) != len(case.price):
            return Check([np.nan] * 3, [f"{len(added)} of {len(case.price)} links have an added capacity"])
        violations = [f"link {link + 1} loses capacity" for link in np.flatnonzero(added < 0)]
        violations += [
            f"link {link + 1} cannot be widened" for link in np.flatnonzero(added * (case.price == 0))
        ]
        if violations:
            return Check([np.nan] * 3, violations)
        if (spent := float(added @ case.price)) > self.budget * (1 + 1e-9):
            violations.append(f"the plan costs {spent:.10g}, above the budget of {self.budget:.10g}")
        times, details = [], {"spent": spent}
        peaks = {
            "morning": (case.morning, given.morning_flows),
            "evening": (case.evening, given.evening_flows),
        }
        for peak, (trips, flows) in peaks.items():
            verdict = Traffic(case.network, trips, case.network.capacity + added).judge(flows, self.gap)
            times.append(verdict.time)
            violations += [f"in the {peak}, {violation}" for violation in verdict.violations]
            details |= {} if np.isnan(verdict.gap) else {f"{peak}_relative_gap": verdict.gap}
        return Check([float(np.dot(case.peak_weights, times)), *times], violations, details)

    def picture(self, solution: Any) -> Picture | None:
        network, zones = (
            self.instance.network,
            sorted({node for pair in self.instance.morning for node in pair}),
        )
        return draw_links(network, network.capacity + solution["added_capacity"], {"zone": zones})
