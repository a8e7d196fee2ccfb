"""Follows a plan with its facilities and departure times as given."""

import math
from collections import defaultdict

from pydantic import BaseModel, FiniteFloat, StrictInt

from metaopt import Check

from ...common.checks import each_once
from .instance import Instance, Place

_MINUTES_TOLERANCE = 1e-5  # departure times are often printed with six decimals


class Trip(BaseModel):
    origin: StrictInt
    destination: StrictInt
    depart_min: FiniteFloat
    customers: list[StrictInt]


def _distance(here: Place, there: Place) -> float:
    return math.hypot(here.x - there.x, here.y - there.y)


def check_plan(instance: Instance, plan: list[list[Trip]]) -> Check:
    customers, facilities, speed = instance.customers, instance.facilities, instance.speed_dist_per_min
    trips = [trip for day in plan for trip in day]
    violations = each_once((k for trip in trips for k in trip.customers), range(len(customers)), "customer")
    ends = {k for trip in trips for k in (trip.origin, trip.destination)}
    violations += [f"facility {k} does not exist" for k in sorted(ends) if not 0 <= k < len(facilities)]
    if any("does not exist" in each for each in violations):
        return Check([math.nan, math.nan], violations)
    total = waiting = lateness = 0.0
    handled: dict[int, float] = defaultdict(float)
    for vehicle, day in enumerate(plan, 1):
        driven, time, here = 0.0, 0.0, None
        for number, trip in enumerate(day, 1):
            origin, destination, name = (
                facilities[trip.origin],
                facilities[trip.destination],
                f"vehicle {vehicle}, trip {number}",
            )
            stops, empty = [customers[k] for k in trip.customers], _distance(here or origin, origin)
            if trip.depart_min < (ready := max(origin.open_min, time + empty / speed)) - _MINUTES_TOLERANCE:
                violations.append(
                    f"{name} departs at {trip.depart_min:.10g}, but can leave only at {ready:.10g}"
                )
            if len({each.kind for each in (origin, *stops, destination)}) > 1:
                violations.append(f"{name} mixes delivery and pickup")
            if (load := sum(stop.demand for stop in stops)) > instance.vehicle_capacity + 1e-9:
                violations.append(
                    f"{name} carries {load:.10g}, above the capacity of {instance.vehicle_capacity:.10g}"
                )
            handled[trip.origin if origin.kind == "delivery" else trip.destination] += load
            legs = [_distance(a, b) for a, b in zip([origin, *stops], [*stops, destination])]
            time = trip.depart_min
            for stop, leg in zip(stops, legs):
                time += leg / speed
                waiting, lateness = (
                    waiting + max(0.0, stop.earliest_min - time),
                    lateness + max(0.0, time - stop.latest_min),
                )
                time = max(time, stop.earliest_min) + stop.service_min
            time, driven, here = time + legs[-1] / speed, driven + empty + sum(legs), destination
            if time > destination.close_min + _MINUTES_TOLERANCE:
                violations.append(
                    f"{name} ends at {time:.10g}, after closing time at {destination.close_min:.10g}"
                )
        if driven / speed > instance.max_driving_min + _MINUTES_TOLERANCE:
            violations.append(
                f"vehicle {vehicle} drives {driven / speed:.10g} minutes, above {instance.max_driving_min:.10g}"
            )
        total += driven
    room = math.inf if instance.facility_capacity is None else instance.facility_capacity
    violations += [
        f"facility {k} handles {load:.10g}, above {room:.10g}"
        for k, load in handled.items()
        if load > room + 1e-9
    ]
    vehicles = sum(map(bool, plan))
    cost = (
        instance.cost_per_dist_usd * total
        + instance.early_usd_per_min * waiting
        + instance.late_usd_per_min * lateness
    )
    cost += instance.vehicle_usd * vehicles + sum(each.fixed_usd for each in facilities)
    details = {
        "vehicles": vehicles,
        "trips": len(trips),
        "distance": total,
        "wait_min": waiting,
        "late_min": lateness,
    }
    return Check([cost, vehicles], violations, details)
