"""A region of 30 km square with a town in its middle. Facility and health figures are the paper's Tables 2-4."""

import math

import numpy as np

from metaopt.modelling import validate

from .instance import MOST_SITES, Instance

# Capacity (t), direct and indirect land (m2), radius (km), DALY a person, base cost, cost a trip (USD).
_SORTING = (
    (50, 4800, 6191, 0.3, 0.07, 100, 32),
    (100, 8000, 10780, 0.6, 0.14, 170, 32),
    (300, 16000, 21559, 1.8, 0.28, 400, 32),
)
_DISPOSAL = (
    (50, 8000, 11971, 0.5, 5.95, 600, 256),
    (100, 16000, 23941, 1.0, 11.9, 1100, 256),
    (150, 24000, 35911, 1.5, 17.85, 1500, 256),
    (50, 80000, 127770, 1.0, 3.89, 200, 96),
    (100, 160000, 255525, 2.0, 7.78, 350, 96),
    (150, 192000, 335295, 3.0, 11.66, 480, 96),
)
# Load (t), USD a km, DALY a person for an empty km and for a loaded t km.
_LIGHT_TRUCK, _HEAVY_TRUCK = (16, 0.8, 5.82e-7, 5.62e-8), (32, 1.2, 1.16e-6, 1.12e-7)
_DAYS = 30 * 365


def _urban(places: np.ndarray) -> np.ndarray:
    return np.exp(-((places - 15) ** 2).sum(axis=-1) / 72)


def _site(place: np.ndarray, land_factor: float, kinds: tuple[tuple[float, ...], ...]) -> dict[str, object]:
    urban = float(_urban(place))
    options = [
        {
            "capacity_t": capacity,
            "fixed_usd": round(base + direct * (0.0005 + 0.004 * urban), 4),
            "op_usd_per_trip": handling,
            "land_stress": round((direct + indirect) / (2e7 * (1 - 0.95 * urban) * land_factor), 8),
            "health_daly": round((20 + 1000 * urban) * math.pi * radius**2 * daly, 4),
        }
        for capacity, direct, indirect, radius, daly, base, handling in kinds
    ]
    return {"xy_km": place.tolist(), "options": options}


def _stage(sources: np.ndarray, sites: np.ndarray, truck: tuple[float, ...]) -> dict[str, object]:
    load, rate, empty, loaded = truck
    road = 1.3 * np.linalg.norm(sources[:, None] - sites, axis=2)
    people = 0.2 * road * (20 + 1000 * _urban((sources[:, None] + sites) / 2))
    return {
        "truck_t": load,
        "usd_per_trip": (2 * road * rate).round(4).tolist(),
        "daly_per_trip": (people * _DAYS * road * (empty + load * loaded)).round(4).tolist(),
    }


def generate(n: int, sorting: int | None, disposal: int | None, seed: int) -> Instance:
    sorting = sorting or min(math.ceil(n * 37 / 30), MOST_SITES)
    disposal = disposal or min(math.ceil(n * 2 / 3), MOST_SITES)
    random = np.random.default_rng(seed)
    places = random.uniform(0, 30, (n + sorting + disposal, 2)).round(2)
    weights, land = random.uniform(0.5, 1.5, n), random.uniform(0.5, 1.5, sorting + disposal).tolist()
    centres, plants, ends = np.split(places, [n, n + sorting])
    fields = {
        "waste_t_per_day": np.maximum(1, (16 * n * weights / weights.sum()).round()).tolist(),
        "centres_xy_km": centres.tolist(),
        "sorting_sites": [_site(place, factor, _SORTING) for place, factor in zip(plants, land)],
        "disposal_sites": [_site(place, factor, _DISPOSAL) for place, factor in zip(ends, land[sorting:])],
        "stage1": _stage(centres, plants, _LIGHT_TRUCK),
        "stage2": _stage(plants, ends, _HEAVY_TRUCK),
    }
    return validate(fields, Instance, "the generated instance")
