"""Drives a route with its stations as given, sharing nothing with the labelling."""

import math
from itertools import pairwise

import numpy as np

from .instance import Instance

_TOLERANCE = 1e-7


def drive(instance: Instance, nodes: list[int], is_partial: bool) -> tuple[float, list[str], list[float]]:
    """The length, what is broken, and the energy taken at each station. `nodes` has the depot at both ends."""
    legs = [math.dist(instance.points[a], instance.points[b]) for a, b in pairwise(nodes)]
    faults, amounts = [], []
    if (
        load := sum(instance.demand[k] for k in nodes if k < instance.customers)
    ) > instance.capacity + _TOLERANCE:
        faults.append(f"carries {load:.10g}, above the capacity of {instance.capacity:.10g}")
    time, energy = instance.windows[nodes[0], 0], instance.battery
    for node, leg in zip(nodes[1:], legs):
        (ready, due), label = instance.windows[node], instance.labels[node]
        time, energy = max(ready, time + leg / instance.speed), energy - instance.consumption * leg
        if energy < -_TOLERANCE:
            return sum(legs), [*faults, f"runs out of energy on the way to {label}"], []
        if time > due + _TOLERANCE:
            return (
                sum(legs),
                [*faults, f"reaches {label} at {time:.10g}, after its window closes at {due:.10g}"],
                [],
            )
        if node > instance.customers:
            amounts.append(instance.battery - energy)
            # Partial charging is taken as free here; whether there is time for it is settled below.
            time, energy = (
                time + (0.0 if is_partial else instance.charging_time * amounts[-1]),
                instance.battery,
            )
        else:
            time += instance.service[node]
    if not (is_partial and amounts):
        return sum(legs), faults, amounts
    least = _least_charging(instance, nodes, np.array(legs))
    return sum(legs), faults if least else [*faults, "has no time to charge enough within its windows"], least


def _least_charging(instance: Instance, nodes: list[int], legs: np.ndarray) -> list[float]:
    """A linear programme in the start times and the amounts charged. Empty if there is no way."""
    from scipy.optimize import linprog

    size, stops = len(nodes), np.array(nodes)
    stations = np.flatnonzero(stops > instance.customers)
    used = instance.consumption * np.append(0.0, legs.cumsum())
    position, no_times = np.arange(size)[:, None], np.zeros((size, size))
    steps = np.hstack([np.eye(size) - np.eye(size, k=1), instance.charging_time * (position == stations)])[
        :-1
    ]
    service = np.where(stops < instance.customers, instance.service[stops], 0.0)
    rows = [
        steps,
        np.hstack([no_times, -1.0 * (stations < position)]),
        np.hstack([no_times, stations <= position]),
    ]
    limits = [-service[:-1] - legs / instance.speed, instance.battery - used + _TOLERANCE, used]
    bounds = [*(instance.windows[stops] + [0.0, _TOLERANCE]), *[(0.0, None)] * len(stations)]
    found = linprog([0] * size + [1] * len(stations), np.vstack(rows), np.concatenate(limits), bounds=bounds)
    return found.x[size:].tolist() if found.success else []
