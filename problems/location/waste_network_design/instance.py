"""The instance file, the solution format, and the independent check."""

import math
from collections import defaultdict
from typing import Annotated, Self

import numpy as np
from pydantic import BaseModel, Field, FiniteFloat, model_validator

from metaopt import Check

from ...common.records import require_length, require_shape

MOST_CENTRES = 1000
MOST_SITES = 300
ROUTINGS = 5
TRIP_TOLERANCE = 1e-9  # of a truck, so that rounding never costs a trip

Amount = Annotated[float, Field(ge=0, le=1e12)]
Tonnes = Annotated[float, Field(ge=1e-3, le=1e9)]
Place = tuple[FiniteFloat, FiniteFloat]


class Option(BaseModel):
    capacity_t: Tonnes
    fixed_usd: Amount
    op_usd_per_trip: Amount
    land_stress: Amount
    health_daly: Amount


class Site(BaseModel):
    xy_km: Place | None = None
    options: Annotated[list[Option], Field(min_length=1, max_length=12)]
    __always_hashed__ = ("xy_km",)


class Stage(BaseModel):
    truck_t: Tonnes
    usd_per_trip: list[list[Amount]]
    daly_per_trip: list[list[Amount]]


Sites = Annotated[list[Site], Field(min_length=1, max_length=MOST_SITES)]


class Instance(BaseModel):
    waste_t_per_day: Annotated[list[Amount], Field(min_length=1, max_length=MOST_CENTRES)]
    centres_xy_km: list[Place] | None = None
    sorting_sites: Sites
    disposal_sites: Sites
    stage1: Stage
    stage2: Stage
    __always_hashed__ = ("centres_xy_km",)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        sizes = len(self.waste_t_per_day), len(self.sorting_sites), len(self.disposal_sites)
        for stage, rows, columns in (("stage1", *sizes[:2]), ("stage2", *sizes[1:])):
            for name in ("usd_per_trip", "daly_per_trip"):
                table = getattr(getattr(self, stage), name)
                require_shape(table, rows, columns, f"{stage}.{name}", "origins by destinations")
        if self.centres_xy_km is not None:
            require_length(self.centres_xy_km, sizes[0], "centres_xy_km", "centre")
        waste = sum(self.waste_t_per_day)
        for name in ("sorting_sites", "disposal_sites"):
            most = sum(max(each.capacity_t for each in site.options) for site in getattr(self, name))
            if most < waste * (1 - 1e-13):
                raise ValueError(f"{name} can take {most:.12g} t of the {waste:.12g} t of waste_t_per_day")
        return self


class Network(BaseModel):
    """Each site's option (0 is closed), and flows as (from, to, tonnes). All numbers count from 1."""

    sorting_options: list[int]
    disposal_options: list[int]
    to_sorting: list[tuple[int, int, FiniteFloat]]
    to_disposal: list[tuple[int, int, FiniteFloat]]
    routing: Annotated[int, Field(ge=0, lt=ROUTINGS)] | None = None  # the gene that gave these flows


def malformed(instance: Instance, network: Network) -> list[str]:
    """What keeps a network from being scored."""
    faults, sources = [], len(instance.waste_t_per_day)
    for level in ("sorting", "disposal"):
        sites, chosen = getattr(instance, f"{level}_sites"), getattr(network, f"{level}_options")
        if len(chosen) != len(sites):
            faults.append(f"{len(chosen)} options are given for {len(sites)} {level} sites")
        for number, (site, option) in enumerate(zip(sites, chosen), 1):
            if not 0 <= option <= len(site.options):
                faults.append(f"{level} site {number} has no option {option}")
        for source, number, tonnes in getattr(network, f"to_{level}"):
            if not (1 <= source <= sources and 1 <= number <= len(sites)):
                faults.append(f"there is no link from {source} to {level} site {number}")
            if not 0 <= tonnes <= 1e16:
                faults.append(f"the flow from {source} to {level} site {number} is {tonnes:.12g} t")
        sources = len(sites)
    return faults


def check(instance: Instance, network: Network) -> Check:
    if broken := malformed(instance, network):
        return Check((np.nan,) * 3, broken)
    cost, land, health = 0.0, 0.0, 0.0
    details: dict[str, int] = {}
    supplies, sender = instance.waste_t_per_day, "centre"
    slack = 1e-8 * sum(supplies)
    for level, stage in (("sorting", instance.stage1), ("disposal", instance.stage2)):
        sites, chosen = getattr(instance, f"{level}_sites"), getattr(network, f"{level}_options")
        opened = {
            k: site.options[option - 1] for k, (site, option) in enumerate(zip(sites, chosen)) if option
        }
        cost += sum(each.fixed_usd for each in opened.values())
        land += sum(each.land_stress for each in opened.values())
        health += sum(each.health_daly for each in opened.values())
        flows: dict[tuple[int, int], float] = defaultdict(float)
        for source, site, tonnes in getattr(network, f"to_{level}"):
            flows[source - 1, site - 1] += tonnes
        sent, received, all_trips = [0.0] * len(supplies), [0.0] * len(sites), 0
        for (source, site), tonnes in flows.items():
            trips = math.ceil(tonnes / stage.truck_t - TRIP_TOLERANCE)
            handling = opened[site].op_usd_per_trip if site in opened else 0.0
            cost += trips * (stage.usd_per_trip[source][site] + handling)
            health += trips * stage.daly_per_trip[source][site]
            sent[source] += tonnes
            received[site] += tonnes
            all_trips += trips
        for number, (has, ships) in enumerate(zip(supplies, sent), 1):
            if abs(has - ships) > slack:
                broken.append(f"{sender} {number} has {has:.12g} t and ships {ships:.12g} t")
        for site, tonnes in enumerate(received):
            if tonnes > (opened[site].capacity_t if site in opened else 0.0) + slack:
                state = f"can take {opened[site].capacity_t:.12g} t" if site in opened else "is closed"
                broken.append(f"{level} site {site + 1} gets {tonnes:.12g} t and {state}")
        details |= {f"{level}_sites": len(opened), f"trips_to_{level}": all_trips}
        supplies, sender = received, "sorting site"
    return Check((cost, land, health), broken, details)
