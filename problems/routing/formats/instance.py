"""Customers and depots, as every file of cvrp, vrptw, mdvrp and pdptw is read."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .places import Places


@dataclass
class Depot:
    capacity: float
    vehicles: int | None = None
    duration: float | None = None
    __always_hashed__ = ("vehicles", "duration")


@dataclass
class Instance:
    """The customers come first and the depots last. Solutions count both from 1."""

    places: Places
    depots: list[Depot]
    demand: np.ndarray
    service: np.ndarray | None = None
    windows: np.ndarray | None = None
    pairs: np.ndarray | None = None
    names: list[str] | None = None
    times: np.ndarray | None = None
    """Of travel, from row to column; by default `pace` times the distances."""
    pace: float = 1.0
    counts_waiting: bool = True
    """Towards a route's duration."""
    is_exact: bool = False
    """Whether the distances are to stay unrounded under any convention."""
    listed: list[int] | None = field(default=None, compare=False)
    """Each node's place in the file, from 0."""
    vehicle_depots: list[int] | None = field(default=None, compare=False)
    """Where the file numbers its vehicles, the depot of each."""
    __always_hashed__ = ("service", "windows", "pairs", "names")

    @property
    def customers(self) -> int:
        return len(self.places) - len(self.depots)

    def with_depots_last(self, depots: Sequence[int]) -> "Instance":
        """For a file that lists its depots elsewhere. `pairs` must count the customers alone."""
        order = [*sorted(set(range(len(self.places))) - set(depots)), *depots]

        def by_node(values: Any) -> Any:
            return None if values is None else values[order]

        def by_arc(values: Any) -> Any:
            return None if values is None else values[np.ix_(order, order)]

        return replace(
            self,
            places=Places(self.places.metric, by_node(self.places.points), by_arc(self.places.matrix)),
            demand=by_node(self.demand),
            service=by_node(self.service),
            windows=by_node(self.windows),
            names=self.names and [self.names[k] for k in order],
            times=by_arc(self.times),
            listed=order,
        )
