"""A sheet of stops and the options that go with it, as an instance."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from metaopt import InputError, Parameter

from .instance import Depot, Instance
from .matrix import read_matrix
from .places import Places
from .stops import DISTANCES, Stops

LOAD_OPTIONS = {
    "capacity": Parameter(None, "what a vehicle carries; by default as the file says", low=0.0, high=1e12),
    "distances": DISTANCES,
}
TIME_OPTIONS = {
    "speed": Parameter(None, "for a sheet of stops, the distance driven in an hour", low=1e-9, high=1e12),
    "times": Parameter(None, "a CSV of the minutes between the stops, from row to column", kind=Path),
}


def with_options(
    given: Instance | Stops,
    capacity: float | None = None,
    distances: Path | None = None,
    speed: float | None = None,
    times: Path | None = None,
    most_depots: int = 1,
) -> Instance:
    if isinstance(given, Stops):
        return _from_stops(given, capacity, distances, speed, times, most_depots)
    for name, value in (("distances", distances), ("speed", speed), ("times", times)):
        if value is not None:
            raise InputError(f"the option {name} goes with a CSV of stops")
    if capacity is None:
        return given
    return replace(given, depots=[replace(depot, capacity=capacity) for depot in given.depots])


def _from_stops(
    stops: Stops,
    capacity: float | None,
    distances: Path | None,
    speed: float | None,
    times: Path | None,
    most_depots: int,
) -> Instance:
    depots = stops.depots
    if len(depots) > most_depots:
        advice = "use mdvrp, or mark the one depot in a column type" if most_depots == 1 else "too many"
        raise InputError(f"{len(depots)} stops are depots ({_listed(stops, depots)}); {advice}")
    if stops.demands is None and (stops.windows is None or capacity is not None):
        raise InputError("the stops need a column named demand")
    demands = np.zeros(stops.count) if stops.demands is None else stops.demands
    if demands[depots].any():
        raise InputError(
            "the depot is the stop named depot, or else the first; its demand must be 0 or blank"
        )
    customers = np.setdiff1d(np.arange(stops.count), depots)
    if len(idle := customers[demands[customers] == 0]) and demands.any() and stops.pairs is None:
        warnings.warn(
            f"stops without demand are visited as customers, not taken for depots: {_listed(stops, idle)}",
            stacklevel=2,
        )
    if most_depots > 1 and len(depots) == 1:
        warnings.warn("the sheet has one depot; mark each with 'depot' in a column type", stacklevel=2)
    fleet = [_depot(stops, row, capacity, bool(demands.any())) for row in depots]
    matrix = None if times is None else read_matrix(times, stops.count, stops.labels.values(), "time")
    has_only_times = stops.points is None and distances is None and matrix is not None
    instance = Instance(
        Places("EXPLICIT", None, matrix) if has_only_times else stops.places(distances),
        fleet,
        demands,
        stops.service,
        pairs=None if stops.pairs is None else np.searchsorted(customers, stops.pairs),
        names=stops.titles,
        times=matrix,
        pace=_pace(stops, speed, distances is not None, matrix is not None),
        is_exact=True,
    )
    if stops.windows is not None or stops.pairs is not None:
        instance.windows = _closed_windows(stops, instance)
    return instance.with_depots_last(depots)


def _listed(stops: Stops, rows: Any) -> str:
    titles = stops.titles or [""] * stops.count
    names = [f"stop {row + 1} {titles[row][:40]}".strip() for row in rows[:5]]
    return ", ".join(names) + (", ..." if len(rows) > 5 else "")


def _depot(stops: Stops, row: int, capacity: float | None, has_loads: bool) -> Depot:
    """A limit stands on the depot's row. The option capacity replaces the column."""
    limits = {name: float(values[row]) for name, values in stops.limits.items() if not np.isnan(values[row])}
    for name, values in stops.limits.items():
        stated = {value for value in np.delete(values, stops.depots).tolist() if value > 0}
        if stated - {limits.get(name)} and not (name == "capacity" and capacity is not None):
            raise InputError(f"the column {name} is for depots' rows; customers have other values there")
    if capacity is None and "capacity" not in limits and has_loads:
        raise InputError("a CSV of stops needs the option capacity, such as --option capacity=100")
    if not limits.get("vehicles", 1.0).is_integer() or limits.get("vehicles") == 0:
        raise InputError(f"{_listed(stops, [row])}: vehicles must be a whole number of at least 1, or blank")
    vehicles = int(limits["vehicles"]) if "vehicles" in limits else None
    return Depot(
        limits.get("capacity", 1.0) if capacity is None else capacity, vehicles, limits.get("max duration")
    )


def _pace(stops: Stops, speed: float | None, has_distances: bool, has_times: bool) -> float:
    """The time for a unit of distance."""
    kilometres = None if has_distances else 1.0 if stops.metric == "SPHERE" else stops.kilometres
    in_minutes = stops.in_minutes or stops.metric == "SPHERE" or stops.kilometres is not None
    if speed is not None and has_times:
        raise InputError("give the option speed or the option times, not both")
    if speed is not None:
        return (60.0 if in_minutes else 1.0) * (kilometres or 1.0) / speed
    is_timed = stops.windows is not None or "max duration" in stops.limits
    if is_timed and in_minutes and not has_times and (stops.points is not None or has_distances):
        unit = "km/h" if kilometres else "units of distance an hour"
        raise InputError(
            f"the sheet's times need the option speed, in {unit}, or the option times, a matrix of minutes"
        )
    return 1.0


def _closed_windows(stops: Stops, instance: Instance) -> np.ndarray:
    """A blank start is 0. A blank end is later than any route can last, since kernels need it finite."""
    windows = np.full((stops.count, 2), np.nan) if stops.windows is None else stops.windows
    if (longest := instance.times if instance.times is not None else instance.places.matrix) is None:
        longest = 2 * instance.places.between(0, np.arange(stops.count))
    service = 0.0 if stops.service is None else stops.service.sum()
    never = np.nanmax(windows, initial=0) + service + stops.count * instance.pace * longest.max()
    return np.where(np.isnan(windows), [0.0, np.ceil(never)], windows)
