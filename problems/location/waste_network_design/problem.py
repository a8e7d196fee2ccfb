from pathlib import Path
from typing import Any

import numpy as np

from metaopt import Categorical, Check, InputError, Objective, Parameter, Problem
from metaopt.kernels import Data, Shared
from metaopt.modelling import Line, Picture, Points, read_model, validate

from . import kernels
from .generator import generate
from .instance import MOST_CENTRES, MOST_SITES, ROUTINGS, Instance, Network, Site, Stage, check, malformed

_FIGURES = {"capacity": "capacity_t", "fixed": "fixed_usd", "land": "land_stress", "health": "health_daly"}


def _larger_options(capacity: list[float]) -> list[int]:
    """The next size of the same kind. A kind is a run of rising capacities; a closed site opens the last kind."""
    rises = [option for option in range(1, len(capacity) - 1) if capacity[option + 1] > capacity[option]]
    last_kind = max(option for option in range(1, len(capacity)) if option - 1 not in rises)
    return [last_kind, *(option + (option in rises) for option in range(1, len(capacity)))]


def _level(sites: list[Site], stage: Stage) -> Data:
    """A *tariff* is a site with one of its costs a trip. Links to tariffs are sorted here, once for all."""
    options = np.array([len(site.options) for site in sites])
    shape = len(sites), options.max() + 1
    figures = {name: np.zeros(shape) for name in _FIGURES}
    tariff, larger = np.zeros(shape, np.int64), np.zeros((2, *shape), np.int64)
    tariffs: dict[tuple[int, float], int] = {}
    for k, site in enumerate(sites):
        for option, each in enumerate(site.options, 1):
            tariff[k, option] = tariffs.setdefault((k, each.op_usd_per_trip), len(tariffs))
            for name, field in _FIGURES.items():
                figures[name][k, option] = getattr(each, field)
        tariff[k, 0], capacity = tariff[k, 1], figures["capacity"][k, : options[k] + 1]
        larger[0, k, : len(capacity)], larger[1, k] = _larger_options(capacity.tolist()), capacity.argmax()
    site_of, handling = (np.array(column) for column in zip(*tariffs))
    trip_cost, trip_harm = np.array(stage.usd_per_trip, float), np.array(stage.daly_per_trip, float)
    money = (trip_cost[:, site_of] + handling) / (trip_cost.mean() or 1.0)
    harm = trip_harm[:, site_of] / (trip_harm.mean() or 1.0)
    ranked = [
        np.argsort((1 - w) * money + w * harm, axis=None, kind="stable") for w in np.linspace(0, 1, ROUTINGS)
    ]
    return Data(
        **{name: Shared(table) for name, table in figures.items()},
        options=options,
        larger=larger,
        tariff=tariff,
        first_tariff=np.searchsorted(site_of, np.arange(len(sites) + 1)),
        site=site_of,
        handling=handling.astype(float),
        truck=float(stage.truck_t),
        trip_cost=Shared(trip_cost),
        trip_harm=Shared(trip_harm),
        links=Shared(np.stack(np.divmod(np.array(ranked), len(tariffs)), axis=-1).astype(np.uint16)),
        chosen=np.zeros(len(sites), np.int64),
        left=np.zeros(len(trip_cost)),
        room=np.zeros(len(tariffs)),
        inflow=np.zeros(len(sites)),
        flows=np.zeros((sum(trip_cost.shape), 3)),  # each flow empties a source or fills a site
        flow_count=0,
    )


class WasteNetworkDesign(Problem):
    """Site and size sorting and disposal plants, for low cost, land-use stress and harm to health."""

    name = "waste-network-design"
    objectives = (Objective("cost"), Objective("land"), Objective("health"))
    generator = {
        "n": Parameter(30, "collection centres", low=1, high=MOST_CENTRES),
        "sorting": Parameter(
            None, "candidate sorting sites; by default 37 for 30 centres", low=1, high=MOST_SITES
        ),
        "disposal": Parameter(
            None, "candidate disposal sites; by default 2 for 3 centres", low=1, high=MOST_SITES
        ),
        "seed": Parameter(0, low=0),
    }
    generate = staticmethod(generate)
    evaluate, construct = kernels.evaluate, kernels.construct

    def __init__(self, instance: Instance) -> None:
        self.instance, supply = instance, np.array(instance.waste_t_per_day, float)
        sorting = _level(instance.sorting_sites, instance.stage1)
        disposal = _level(instance.disposal_sites, instance.stage2)
        choices = [*(sorting.options + 1), *(disposal.options + 1), ROUTINGS]
        self.space = Categorical(len(choices), choices)
        waste = float(supply.sum())
        self.data = Data(sorting=sorting, disposal=disposal, supply=supply, waste=waste, crumb=1e-12 * waste)

    @classmethod
    def read(cls, path: Path) -> Instance:
        return read_model(path, Instance)

    @property
    def size(self) -> int:
        return len(self.instance.waste_t_per_day)

    @property
    def dimensions(self) -> dict[str, int]:
        return {"n": self.size, "sites": self.space.size - 1}

    def decode(self, x: np.ndarray) -> dict[str, Any]:
        kernels.evaluate(self.data, x)
        solution: dict[str, Any] = {"routing": int(x[-1])}
        for name, level in (("sorting", self.data.sorting), ("disposal", self.data.disposal)):
            flows = sorted(level.flows[: level.flow_count].tolist())
            solution[f"{name}_options"] = level.chosen.tolist()
            solution[f"to_{name}"] = [
                [int(source) + 1, int(site) + 1, tonnes] for source, site, tonnes in flows
            ]
        return solution

    def encode(self, solution: Any) -> np.ndarray:
        """Keeps the sites. The flows become the decoder's, with the cheapest routing unless one is given."""
        network = validate(solution, Network, "the solution")
        if faults := malformed(self.instance, network):
            raise InputError(f"the solution: {faults[0]}")
        routings = range(ROUTINGS) if network.routing is None else [network.routing]
        genotypes = [
            np.array([*network.sorting_options, *network.disposal_options, k], np.int32) for k in routings
        ]
        return min(genotypes, key=lambda x: kernels.evaluate(self.data, x))

    def check(self, solution: Any) -> Check:
        return check(self.instance, validate(solution, Network, "the solution"))

    def picture(self, solution: Any) -> Picture | None:
        instance, network = self.instance, validate(solution, Network, "the solution")
        sites = instance.sorting_sites, instance.disposal_sites
        places: list[Any] = [
            instance.centres_xy_km or [None],
            *([site.xy_km for site in each] for each in sites),
        ]
        if any(None in each for each in places) or malformed(instance, network):
            return None
        centres, plants, ends = map(np.array, places)
        picture = Picture(x_label="km", y_label="km", is_map=True)
        stages = (centres, plants, network.to_sorting), (plants, ends, network.to_disposal)
        for series, (sources, targets, flows) in enumerate(stages):
            for source, site, _ in flows:
                x, y = np.array([sources[source - 1], targets[site - 1]]).T.tolist()
                picture.lines.append(Line(x, y, series, 1.0 + series))
        sorts, disposes = np.array(network.sorting_options) > 0, np.array(network.disposal_options) > 0
        for chosen, series, marker, label in (
            (np.concatenate([plants[~sorts], ends[~disposes]]), -1, "x", "closed site"),
            (centres, -1, "o", "collection centre"),
            (plants[sorts], 0, "s", "sorting plant"),
            (ends[disposes], 1, "^", "disposal site"),
        ):
            picture.points.append(Points(chosen[:, 0].tolist(), chosen[:, 1].tolist(), series, marker, label))
        return picture
