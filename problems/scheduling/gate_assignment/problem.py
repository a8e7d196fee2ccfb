"""Airport gate assignment and reassignment (Liu, Zhang, Chen, Xie and Zuo, 2014)."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from metaopt import Categorical, Check, InputError, Objective, Parameter, Problem
from metaopt.kernels import Data, Shared, fresh_copy
from metaopt.modelling import Box, Picture, read_model, validate

from . import kernels
from .instance import MOST_FLIGHTS, MOST_GATES, SIZES, Flight, Gate, Instance, generate


def _column(records: list[Any], field: str) -> np.ndarray:
    return np.array([getattr(record, field) for record in records])


def _new_plan(flights: int, gates: int) -> Data:
    return Data(
        gate=np.zeros(flights, np.int64),
        place=np.zeros(flights, np.int64),
        count=np.zeros(gates + 1, np.int64),
        flights=np.zeros((gates + 1, flights), np.int16),
    )


def _prepare(instance: Instance) -> Data:
    flights, gates = instance.flights, instance.gates
    count, apron = len(flights), len(gates)
    arrival, departure = _column(flights, "arrival_min"), _column(flights, "departure_min")
    opens, closes = _column(gates, "open_min"), _column(gates, "close_min")
    size, gate_size = (np.array([SIZES.index(each.size) for each in kind]) for kind in (flights, gates))
    taxi, walk = (np.append(_column(gates, field), 0.0) for field in ("taxi_min", "walk_min"))
    burn = np.array([instance.fuel_kg_per_min[flight.size] for flight in flights])
    walk_price = instance.walk_cny_per_passenger_min * _column(flights, "passengers")
    idle_price = np.array([*(instance.idle_cny_per_min[gate.size] for gate in gates), 0.0])
    numbers = {gate.id: k for k, gate in enumerate(gates)}
    original = np.array([numbers[gate] for gate in instance.original_assignment] or [-1] * count)
    pinned = np.array([flight.id in instance.pinned_flights for flight in flights])
    airlines = {name: k for k, name in enumerate(dict.fromkeys(flight.airline for flight in flights))}

    fits = (size[:, None] <= gate_size) & (arrival[:, None] >= opens) & (departure[:, None] <= closes)
    fits &= ~pinned[:, None] | (original[:, None] == np.arange(apron))
    for k in np.flatnonzero(~fits.any(axis=1)):
        which = "its pinned gate is not" if pinned[k] else "no gate is"
        raise InputError(f"flight {flights[k].id}: {which} large enough and open for its whole stay")
    cost = np.outer(instance.fuel_cny_per_kg * burn, taxi) + np.outer(walk_price, walk)
    cost -= np.outer(departure - arrival, idle_price)
    # The apron costs as much as the dearest gate, so that leaving a flight there never looks like a gain.
    cost[:, apron] = np.where(fits, cost[:, :apron], -np.inf).max(axis=1)
    cost[:, :apron][~fits] = np.inf
    options = np.argsort(cost, axis=1, kind="stable")
    gene = np.minimum(np.argsort(options, axis=1), fits.sum(axis=1)[:, None]).astype(np.int32)
    return Data(
        apron=apron,
        cost=Shared(cost),
        options=Shared(options.astype(np.int32)),
        option_count=fits.sum(axis=1),
        gene=Shared(gene),
        order=np.lexsort((arrival, -size, ~pinned)),
        arrival=arrival,
        release=departure + instance.buffer_min,
        stay=departure - arrival,
        size=size,
        airline=np.array([airlines[flight.airline] for flight in flights]),
        pinned=pinned,
        original=original,
        original_genes=np.where(pinned, 0, gene[np.arange(count), original]).astype(np.int32),
        burn=burn,
        taxi=taxi,
        walk=walk,
        fuel_price=float(instance.fuel_cny_per_kg),
        walk_price=walk_price,
        idle_price=idle_price,
        all_idle=float(idle_price[:apron] @ (closes - opens)),
        extra_fuel=np.zeros((len(SIZES), len(airlines))),
        decoded=_new_plan(count, apron),
        plan=_new_plan(count, apron),
        stamp=0,
        **{name: np.zeros(count, np.int64) for name in ("movers", "targets", "seen")},
    )


class GateAssignment(Problem):
    """Give each flight a gate, for the least cost of taxiing, walking and idle gates."""

    name = "gate-assignment"
    objectives = tuple(map(Objective, ("cost", "fuel", "walk", "idle", "unfairness", "moved")))
    generator = {
        "n": Parameter(200, "flights", low=1, high=MOST_FLIGHTS),
        "gates": Parameter(None, "by default one for five flights", low=1, high=MOST_GATES),
        "seed": Parameter(0, low=0),
    }
    generate = staticmethod(generate)
    exact_store = False  # `evaluate` finds a gate for a flight on the apron where one has become free
    evaluate, construct, load, store = kernels.evaluate, kernels.construct, kernels.load, kernels.store
    delta, apply = kernels.delta, kernels.apply

    def __init__(self, instance: Any) -> None:
        self.instance = instance = validate(instance, Instance, "the instance")
        self.data, self.moves = _prepare(instance), (2, len(instance.flights), len(instance.gates))
        self.space = Categorical(len(instance.flights), self.data.option_count + ~self.data.pinned)

    @classmethod
    def read(cls, path: Path) -> Instance:
        return read_model(path, Instance)

    def decode(self, x: np.ndarray) -> list[int | str | None]:
        """The id of each flight's gate; None for a flight that found none."""
        data, ids = fresh_copy(self.data), [*(gate.id for gate in self.instance.gates), None]
        kernels.load(data, x)
        return [ids[gate] for gate in data.plan.gate]

    def encode(self, solution: Any) -> np.ndarray:
        numbers = {gate.id: k for k, gate in enumerate(self.instance.gates)} | {None: self.data.apron}
        genes = self.data.gene[np.arange(self.size), [numbers[gate] for gate in solution]]
        return np.where(self.data.pinned, 0, genes)

    def check(self, solution: Any) -> Check:
        chosen, instance = validate(solution, list[int | str | None], "the solution"), self.instance
        gates, unscored = {gate.id: gate for gate in instance.gates}, [np.nan] * len(self.objectives)
        if len(chosen) != self.size:
            return Check(unscored, [f"{len(chosen)} gates are given for {self.size} flights"])
        violations = [
            f"flight {flight.id} has no gate" if gate is None else f"gate {gate} does not exist"
            for flight, gate in zip(instance.flights, chosen)
            if gate not in gates
        ]
        if violations:
            return Check(unscored, violations)
        stands = [(flight, gates[gate]) for flight, gate in zip(instance.flights, chosen)]
        fuel = walk = moved = 0.0
        idle = sum(instance.idle_cny_per_min[g.size] * (g.close_min - g.open_min) for g in instance.gates)
        for flight, gate in stands:
            fuel += instance.fuel_cny_per_kg * instance.fuel_kg_per_min[flight.size] * gate.taxi_min
            walk += instance.walk_cny_per_passenger_min * flight.passengers * gate.walk_min
            idle -= instance.idle_cny_per_min[gate.size] * (flight.departure_min - flight.arrival_min)
        violations = self._misfits(stands)
        airlines = [flight.airline for flight in instance.flights]
        extra: dict[str, dict[Any, float]] = defaultdict(lambda: dict.fromkeys(airlines, 0.0))
        for (flight, gate), original in zip(stands, instance.original_assignment):
            if gate.id != original:
                moved += 1
                longer = gate.taxi_min - gates[original].taxi_min
                extra[flight.size][flight.airline] += instance.fuel_kg_per_min[flight.size] * longer
                if flight.id in instance.pinned_flights:
                    violations.append(f"flight {flight.id} is pinned to gate {original}, not {gate.id}")
        unfairness = sum(_unfairness(list(shares.values())) for shares in extra.values())
        return Check([fuel + walk + idle, fuel, walk, idle, unfairness, moved], violations)

    def _misfits(self, stands: list[tuple[Flight, Gate]]) -> list[str]:
        violations: list[str] = []
        leaves_last: dict[int | str, Flight] = {}
        for flight, gate in sorted(stands, key=lambda stand: stand[0].arrival_min):
            if flight.size > gate.size:
                violations.append(f"flight {flight.id} of size {flight.size} is too large for gate {gate.id}")
            if flight.arrival_min < gate.open_min or flight.departure_min > gate.close_min:
                violations.append(f"gate {gate.id} is not open for the whole stay of flight {flight.id}")
            before = leaves_last.get(gate.id)
            if before and flight.arrival_min < before.departure_min + self.instance.buffer_min:
                violations.append(f"flights {before.id} and {flight.id} clash at gate {gate.id}")
            if not before or flight.departure_min > before.departure_min:
                leaves_last[gate.id] = flight
        return violations

    def picture(self, solution: Any) -> Picture:
        rows = {gate.id: k for k, gate in enumerate(self.instance.gates)}
        boxes = [
            Box(start, rows.get(gate, len(rows)) + 0.1, stay, 0.8, airline, str(flight.id))
            for flight, gate, start, stay, airline in zip(
                self.instance.flights, solution, self.data.arrival, self.data.stay, self.data.airline
            )
        ]
        names = [f"{gate.id} ({gate.size})" for gate in self.instance.gates] + ["apron"] * (None in solution)
        return Picture(boxes=boxes, x_label="minutes after midnight", y_label="gate", rows=names)


def _unfairness(extra_fuel: list[float]) -> float:
    """How far the airlines' shares of one size's extra fuel are from equal."""
    total = sum(extra_fuel)
    if abs(total) <= kernels.ZERO_FUEL:
        return 2.0 * any(abs(each) > kernels.ZERO_FUEL for each in extra_fuel)
    return sum(abs(1 / len(extra_fuel) - each / total) for each in extra_fuel)
