"""Multi-runway sequencing with airline fairness (Jiang, Xu, Xu, Liao and Luo, 2014)."""

from collections import defaultdict
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BaseModel, Field, model_validator

from metaopt import Check, Objective, Parameter
from metaopt.kernels import Data, fast_kernel
from metaopt.modelling import read_model

from ..common.records import require_distinct, require_length, require_shape
from .runways.base import LONGEST_TIME, MOST_FLIGHTS, MOST_RUNWAYS, Flights, RunwayProblem
from .runways.moves import time_genotype

Seconds = Annotated[int, Field(ge=0, le=LONGEST_TIME)]

_CLASSES = ["light", "medium", "heavy"]
_SAME_OPERATION = [[98, 74, 74], [138, 74, 74], [167, 114, 94]]
_MIXED_OPERATIONS = [[96, 66, 66], [120, 76, 76], [140, 98, 78]]
_RATES = {"arrival": (25, 42, 63), "departure": (1.2, 2.5, 5.8)}


class Flight(BaseModel):
    id: int
    airline: int | str
    operation: Literal["arrival", "departure"]
    weight_class: str
    cost_cny_per_s: Annotated[float, Field(ge=0, le=1e9)]
    planned_s: Seconds


class Instance(BaseModel):
    runways: Annotated[int, Field(ge=1, le=MOST_RUNWAYS)]
    weight_classes: list[str]
    standard_flight_factor: list[Annotated[float, Field(ge=1e-6, le=1e6)]]
    separation_same_operation_s: list[list[Seconds]]
    separation_mixed_operation_s: list[list[Seconds]]
    max_early_s: Seconds
    max_late_s: Seconds
    flights: Annotated[list[Flight], Field(min_length=1, max_length=MOST_FLIGHTS)]

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        count = len(self.weight_classes)
        require_distinct(self.weight_classes, "weight_classes")
        require_distinct((flight.id for flight in self.flights), "the id of flights")
        require_length(self.standard_flight_factor, count, "standard_flight_factor", "weight class")
        for name in ("separation_same_operation_s", "separation_mixed_operation_s"):
            require_shape(getattr(self, name), count, count, name, "one for each weight class")
        for k, flight in enumerate(self.flights):
            if flight.weight_class not in self.weight_classes:
                raise ValueError(f"flights[{k}].weight_class must be one of {', '.join(self.weight_classes)}")
        return self


@fast_kernel
def _evaluate(data: Data, x: np.ndarray) -> tuple[float, float, float]:
    excess, costs = time_genotype(data, x)[1], data.airline_cost
    for airline in range(len(costs)):
        costs[airline] = 0.0
    for place in range(len(x)):
        flight = x[place]
        if flight < len(data.planned):
            delay = data.genotype_times[place] - data.planned[flight]
            costs[data.airline[flight]] += data.late_rate[flight] * delay
    cost, size, unfairness = 0.0, 0.0, 0.0
    for airline in range(len(costs)):
        cost += costs[airline]
        size += data.airline_size[airline]
    for airline in range(len(costs)):
        unfairness += abs(cost / size - costs[airline] / data.airline_size[airline])
    return cost, unfairness, excess


class MultiRunwayFairness(RunwayProblem):
    """Sequence arrivals and departures on runways, for a low delay cost spread evenly over the airlines."""

    name = "multi-runway-fairness"
    objectives = (Objective("cost"), Objective("fairness"))
    options = {
        "runways": Parameter(None, "in place of the instance's runways", low=1, high=MOST_RUNWAYS),
        "max_early": Parameter(
            None, "seconds, in place of the instance's max_early_s", low=0, high=LONGEST_TIME
        ),
        "max_late": Parameter(
            None, "seconds, in place of the instance's max_late_s", low=0, high=LONGEST_TIME
        ),
    }
    generator = {
        "n": Parameter(60, "flights", low=1, high=MOST_FLIGHTS),
        "runways": Parameter(2, low=1, high=MOST_RUNWAYS),
        "airlines": Parameter(7, low=1, high=MOST_FLIGHTS),
        "seed": Parameter(0, low=0),
    }
    evaluate = _evaluate

    def __init__(
        self,
        instance: Instance,
        runways: int | None = None,
        max_early: int | None = None,
        max_late: int | None = None,
    ) -> None:
        given = {"runways": runways, "max_early_s": max_early, "max_late_s": max_late}
        changed = {
            name: value for name, value in given.items() if value not in (None, getattr(instance, name))
        }
        self.variant = " ".join(f"{name.removesuffix('_s')}={value}" for name, value in changed.items())
        self.instance = instance = instance.model_copy(update=changed)
        flights = instance.flights
        planned = np.array([each.planned_s for each in flights])
        classes = np.array([instance.weight_classes.index(each.weight_class) for each in flights])
        arrives = np.array([each.operation == "arrival" for each in flights])
        tables = np.array([instance.separation_mixed_operation_s, instance.separation_same_operation_s])
        separation = tables[(arrives[:, None] == arrives).astype(int), classes[:, None], classes]
        airlines = list(dict.fromkeys(each.airline for each in flights))
        airline = [airlines.index(each.airline) for each in flights]
        # Going early earns a credit, so each flight's best time is its earliest.
        earliest = np.maximum(planned - instance.max_early_s, 0)
        rates = np.array([each.cost_cny_per_s for each in flights])
        self.set_up(
            Flights(earliest, earliest, planned + instance.max_late_s, rates, rates, separation),
            [each.id for each in flights],
            planned,
            instance.runways,
            partners=32 * instance.runways,
            airline=airline,
            airline_size=np.bincount(airline, np.array(instance.standard_flight_factor)[classes]).tolist(),
        )

    @classmethod
    def read(cls, path: Path) -> Instance:
        return read_model(path, Instance)

    @classmethod
    def generate(cls, n: int, runways: int, airlines: int, seed: int) -> Instance:
        random, flights = np.random.default_rng(seed), []
        for k in range(n):
            operation: Any = list(_RATES)[random.integers(2)]
            weight = random.choice(3, p=(0.25, 0.5, 0.25))
            flight = Flight(
                id=k + 1,
                airline=1 + (k if k < airlines else int(random.integers(airlines))),
                operation=operation,
                weight_class=_CLASSES[weight],
                cost_cny_per_s=round(_RATES[operation][weight] * random.uniform(0.9, 1.1), 1),
                planned_s=int(random.integers(80 * n // runways + 1)),
            )
            flights.append(flight)
        instance = Instance(
            runways=runways,
            weight_classes=_CLASSES,
            standard_flight_factor=[0.6, 1.0, 1.8],
            separation_same_operation_s=_SAME_OPERATION,
            separation_mixed_operation_s=_MIXED_OPERATIONS,
            max_early_s=0,
            max_late_s=1800,
            flights=flights,
        )
        instance.max_late_s = max(1800, cls(instance).worst_queueing_delay())
        return instance

    def separation(self, leader: int, follower: int) -> int:
        instance = self.instance
        first, second = instance.flights[leader], instance.flights[follower]
        same = first.operation == second.operation
        table = instance.separation_same_operation_s if same else instance.separation_mixed_operation_s
        return table[instance.weight_classes.index(first.weight_class)][
            instance.weight_classes.index(second.weight_class)
        ]

    def window(self, flight: int) -> tuple[int, int]:
        planned = self.instance.flights[flight].planned_s
        return max(0, planned - self.instance.max_early_s), planned + self.instance.max_late_s

    def check(self, solution: Any) -> Check:
        sequences, times, faults = self.read_schedule(solution)
        if faults:
            return Check((np.nan, np.nan), faults)
        if times is None:
            times = {}
            for sequence in sequences:
                for place, k in enumerate(sequence):
                    clear = (times[leader] + self.separation(leader, k) for leader in sequence[:place])
                    times[k] = max([self.window(k)[0], *clear])
        factors = dict(zip(self.instance.weight_classes, self.instance.standard_flight_factor))
        costs: dict[int | str, float] = defaultdict(float)
        sizes: dict[int | str, float] = defaultdict(float)
        for k, flight in enumerate(self.instance.flights):
            costs[flight.airline] += flight.cost_cny_per_s * (times[k] - flight.planned_s)
            sizes[flight.airline] += factors[flight.weight_class]
        cost = sum(costs.values())
        unfairness = sum(abs(cost / sum(sizes.values()) - costs[name] / sizes[name]) for name in costs)
        details = {"cost_by_airline": {str(name): round(value, 6) for name, value in costs.items()}}
        return Check((cost, unfairness), self.broken_rules(sequences, times), details)
