"""The sector and its traffic."""

from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from metaopt.modelling import read_json, read_model, validate

from ...common.records import Record, require_distinct, require_indices, require_length

MOST_AIRCRAFT, MOST_FLIGHT_PATHS = 2000, 1500
Coordinate = Annotated[float, Field(ge=-1e4, le=1e4)]


class Category(Record):
    speed_kt: float = Field(ge=10, le=5000)


class Airspace(Record):
    """Entries lie on the line x = 0, and exits on x = `width_nm`."""

    width_nm: float = Field(ge=1, le=1e4)
    entry_y_nm: list[Coordinate] = Field(min_length=1)
    exit_y_nm: list[Coordinate] = Field(min_length=1)
    entry_areas: list[Annotated[list[int], Field(min_length=1)]] = Field(min_length=1)
    min_separation_nm: float = Field(ge=0.01, le=1000)
    categories: list[Category] = Field(min_length=1)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.entry_y_nm) * len(self.exit_y_nm) * len(self.categories) > MOST_FLIGHT_PATHS:
            raise ValueError(f"entries times exits times categories may be at most {MOST_FLIGHT_PATHS}")
        for field, places in (("entry_y_nm", self.entry_y_nm), ("exit_y_nm", self.exit_y_nm)):
            if (np.diff(sorted(places)) < 0.01).any():
                raise ValueError(f"the points of {field} must be at least 0.01 NM apart")
        for area in self.entry_areas:
            require_indices(area, len(self.entry_y_nm), "a point of entry_areas")
            require_distinct(area, "an area of entry_areas")
        return self


# Inferred from the route lengths in Table 8 of Cecen and Cetek (2019).
PAPER_AIRSPACE = Airspace(
    width_nm=180,
    entry_y_nm=[0, 10, 20, 50, 60, 70, 100, 110, 120, 150, 160, 170],
    exit_y_nm=[0, 60, 120, 170],
    entry_areas=[[0, 1, 2], [3, 4, 5], [6, 7, 8], [9, 10, 11]],
    min_separation_nm=5,
    categories=[Category(speed_kt=speed) for speed in (388, 426, 482)],
)


class Instance(Record):
    airspace: Airspace = PAPER_AIRSPACE
    eta_s: list[Annotated[float, Field(ge=0, le=1e10)]] = Field(min_length=1, max_length=MOST_AIRCRAFT)
    entry_area: list[int]
    exit_point: list[int]
    category: list[int]
    __always_hashed__ = ("airspace",)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        sector = self.airspace
        limits = {
            "entry_area": len(sector.entry_areas),
            "exit_point": len(sector.exit_y_nm),
            "category": len(sector.categories),
        }
        for field, count in limits.items():
            require_length(getattr(self, field), len(self.eta_s), field, "aircraft")
            require_indices(getattr(self, field), count, field)
        return self


def read(path: Path) -> Instance:
    """`airspace` may be the name of a file beside the instance."""
    fields = read_json(path)
    if isinstance(fields, dict) and isinstance(fields.get("airspace"), str):
        fields["airspace"] = read_model(path.parent / fields["airspace"], Airspace)
    return validate(fields, Instance, str(path))


def generate(n: int, rate: float, seed: int) -> Instance:
    random = np.random.default_rng(seed)
    return Instance(
        eta_s=np.rint(np.cumsum(random.exponential(3600 / rate, n))).tolist(),
        entry_area=random.integers(0, 4, n).tolist(),
        exit_point=random.integers(0, 4, n).tolist(),
        category=random.integers(0, 3, n).tolist(),
    )
