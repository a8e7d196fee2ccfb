"""Schneider's files, and a generator."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from metaopt import InputError
from metaopt.modelling import parse_number

from ..formats.columns import read_rows
from ..formats.depots import LARGEST_AMOUNT, random_windows
from ..formats.places import LARGEST_COORDINATE

MOST_CUSTOMERS, MOST_STATIONS = 1500, 300
_SETTINGS = {"Q": "battery", "C": "capacity", "r": "consumption", "g": "charging_time", "v": "speed"}


@dataclass
class Instance:
    """The customers come first, then the depot, then the stations."""

    labels: list[str]
    customers: int
    points: np.ndarray
    demand: np.ndarray
    windows: np.ndarray
    service: np.ndarray
    battery: float
    capacity: float
    consumption: float
    charging_time: float
    speed: float


def read(path: Path) -> Instance:
    nodes: dict[str, dict[str, list[float]]] = {"c": {}, "d": {}, "f": {}}
    settings = {}
    for row in read_rows(path, "StringID"):
        label, text = row.words[0], " ".join(row.words)
        if found := re.fullmatch(r"(\w) [^/]*/([^/]*)/", text):
            name = next((name for key, name in _SETTINGS.items() if key.lower() == found[1].lower()), None)
            if name is None:
                raise InputError(f"{row.where}: a parameter must be one of {', '.join(_SETTINGS)}")
            least = 1e-9 if name == "speed" else 0.0
            settings[name] = parse_number(found[2].strip(), found[1], row.where, least, LARGEST_AMOUNT)
        elif label.lower() != "stringid":
            row.expect(8, "id, type, x, y, demand, ready time, due date, service time")
            if (kind := row.words[1].lower()) not in nodes:
                raise InputError(f"{row.where}: the type must be d, f or c, not '{kind}'")
            if any(label in each for each in nodes.values()):
                raise InputError(f"{row.where}: the id {label} is used twice")
            limits = -LARGEST_COORDINATE, LARGEST_COORDINATE
            point = [parse_number(word, "a coordinate", row.where, *limits) for word in row.words[2:4]]
            nodes[kind][label] = [
                *point,
                row.amount(4, "the demand"),
                *row.window(5),
                row.amount(7, "the service time"),
            ]
    if missing := [key for key, name in _SETTINGS.items() if name not in settings]:
        raise InputError(f"{path}: lacks the parameters {', '.join(missing)}; is the file cut off?")
    if len(nodes["d"]) != 1 or not 1 <= len(nodes["c"]) <= MOST_CUSTOMERS or len(nodes["f"]) > MOST_STATIONS:
        raise InputError(
            f"{path}: needs one depot, 1 to {MOST_CUSTOMERS} customers and at most {MOST_STATIONS} stations"
        )
    (depot,) = nodes["d"].values()
    for label, (*_, ready, due, service) in nodes["f"].items():
        if ready > depot[3] or due < depot[4] or service:
            raise InputError(
                f"{path}: station {label} must be open as long as the depot and have no service time"
            )
    ordered = nodes["c"] | nodes["d"] | nodes["f"]
    table = np.array(list(ordered.values()))
    return Instance(
        list(ordered), len(nodes["c"]), table[:, :2], table[:, 2], table[:, 3:5], table[:, 5], **settings
    )


def generate(n: int, seed: int) -> Instance:
    """Stations lie within a battery's range of the depot, and customers within half of that of a station."""
    random, count = np.random.default_rng(seed), n // 5
    stations = np.vstack([[50.0, 50.0], random.uniform(0, 100, (count, 2)).round(1)])
    points, reach = np.zeros((n, 2)), np.full(n, np.inf)
    while (far := np.isinf(reach)).any():
        points[far] = random.uniform(0, 100, (far.sum(), 2)).round(1)
        last = np.linalg.norm(points[:, None] - stations, axis=2)
        # Out through a station and back through it, with a whole charge of 30 each way.
        reach = np.where(last <= 40, last + np.linalg.norm(stations - 50, axis=1) + 30, np.inf).min(axis=1)
    others = np.zeros(count + 2)
    return Instance(
        [*(f"C{k + 1}" for k in range(n)), "D0", *(f"S{k}" for k in range(count + 1))],
        n,
        np.vstack([points, stations[:1], stations]),
        np.append(random.integers(1, 41, n), others),
        np.vstack([random_windows(random, reach, 10.0, 480.0), np.tile([0.0, 480.0], (count + 2, 1))]),
        np.append(np.full(n, 10.0), others),
        battery=80.0,
        capacity=200.0,
        consumption=1.0,
        charging_time=30 / 80,
        speed=1.0,
    )
