"""The travelling salesman problem, symmetric or not, from TSPLIB's files or a CSV of stops."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from metaopt import Check, InputError, Objective, Parameter, Permutation, Problem
from metaopt.kernels import Data, Shared
from metaopt.modelling import Line, Picture, Points, Reference

from ...common.checks import each_once
from ..formats.exports import Visit, sheet_writers
from ..formats.places import MOST_IN_MATRIX, MOST_PLACES, ROUNDED, Places
from ..formats.stops import DISTANCES, Stops, read_stops
from ..formats.tours import counted_from_one, read_tour
from ..formats.tsplib import PLACE_NAMES, TsplibFile, is_tsplib
from . import assembly, lin_kernighan, rebuilding, tour
from . import distances as metric
from . import moves as steps
from .neighbours import neighbour_lists

_RULES = "SALESM|VEHICLE|CAPACITY|DISTANCE|DEPOT|TIME|SIZE|SETS|GROUP|SCALE|DEMAND|LIMIT|MAX|MIN|PRIZE|FIXED"
"""A keyword with one of these in its name plainly changes the problem."""


class TravellingSalesman(Problem):
    """Visit every city once, on the shortest round trip."""

    name = "tsp"
    revision = 2
    families = ("tsplib",)
    options = {"distances": DISTANCES, "rounded": ROUNDED}
    generator = {
        "n": Parameter(100, "cities", low=1, high=MOST_PLACES),
        "seed": Parameter(0, low=0),
        "symmetric": Parameter(True, "false adds a random detour to each direction"),
    }
    objectives = (Objective("length"),)
    evaluate, desirability = metric.evaluate, metric.desirability
    load, commit, revert = tour.load, tour.commit, tour.revert
    construct, delta, apply, attributes = steps.construct, steps.delta, steps.apply, steps.attributes
    improve, perturb = lin_kernighan.improve, lin_kernighan.perturb
    crossover, ruin, recreate = assembly.crossover, rebuilding.ruin, rebuilding.recreate
    ruin_operators, recreate_operators, ruin_size = (
        rebuilding.RUINS,
        rebuilding.RECREATES,
        rebuilding.RUIN_SIZE,
    )

    def __init__(self, instance: Places | Stops, distances: Path | None = None, rounded: bool = True) -> None:
        self.stops = instance if isinstance(instance, Stops) else None
        if isinstance(instance, Stops):
            self.places, self.stop_names = instance.places(distances), instance.titles
        elif not isinstance(instance, Places):
            raise InputError("an instance of tsp is a TSPLIB file, a CSV of stops, or random:n=...")
        elif distances is not None:
            raise InputError("the option distances goes with a CSV of stops only")
        else:
            self.places, self.stop_names = instance.as_rounded(rounded), None
            self.variant = "" if self.places is instance else "unrounded"
        size, matrix, table = len(self.places), self.places.matrix, metric.full_table(self.places)
        is_directed = matrix is not None and not np.array_equal(matrix, matrix.T)
        neighbours, lengths = neighbour_lists(self.places, table, is_directed)
        shapes = steps.move_shapes(size, is_directed)
        self.space, self.neighbours = Permutation(size), neighbours
        self.moves = len(shapes), size, neighbours.shape[1]
        self.pheromone = "successors" if is_directed else "edges"
        longest = self.places.between(0, np.arange(size)).max() if table is None else table.max()
        spacing = float(np.median(lengths[lengths > 0])) if lengths.any() else 100.0
        self.temperatures = 0.3 * spacing, 0.01 * spacing
        self.data = Data(
            **metric.distance_fields(self.places, table),
            **tour.tour_fields(size),
            **lin_kernighan.search_fields(neighbours.shape[1]),
            **rebuilding.ruin_fields(size),
            assembly=assembly.new_assembly(size),
            is_directed=is_directed,
            neighbours=Shared(neighbours),
            lengths=Shared(lengths),
            shapes=Shared(shapes),
            unvisited_positions=np.zeros(size, np.int32),
            tolerance=1e-12 * float(longest),  # a smaller gain may be rounding
            shortest=0.01 * spacing,
        )

    @classmethod
    def read(cls, path: Path) -> Places | Stops:
        if path.suffix.lower() not in (".tsp", ".atsp") and not is_tsplib(path):
            return read_stops(path)
        file = TsplibFile(path)
        file.require_kind(cls.name)
        file.refuse_all_but(PLACE_NAMES, _RULES)
        return file.places()

    @classmethod
    def generate(cls, n: int, seed: int, symmetric: bool) -> Places:
        random = np.random.default_rng(seed)
        places = Places("EUC_2D", random.integers(0, 10**5, (n, 2)).astype(float))
        if symmetric:
            return places
        if n > MOST_IN_MATRIX:
            raise InputError(f"with symmetric=false, n must be at most {MOST_IN_MATRIX}")
        return Places("EXPLICIT", places.points, np.floor(places.table() * random.uniform(1.0, 1.5, (n, n))))

    def reference(self, listed: Sequence[Reference]) -> Reference | None:
        return None if self.variant else next((k for k in listed if k.variant in ("TSP", "ATSP")), None)

    def decode(self, x: np.ndarray) -> list[int]:
        """The cities in order, counted from 1, and starting with the first."""
        return (np.roll(x, -int(np.argmin(x))) + 1).tolist()

    def encode(self, solution: Any) -> np.ndarray:
        return np.array(counted_from_one(solution, self.size)) - 1

    def check(self, solution: Any) -> Check:
        cities = counted_from_one(solution, self.size)
        if violations := each_once(cities, range(1, self.size + 1), "city"):
            return Check(np.nan, violations)
        index = np.array(cities) - 1
        details = {"stops": [self.stop_names[city] for city in index]} if self.stop_names else {}
        return Check(float(self.places.between(index, np.roll(index, -1)).sum()), [], details)

    def read_solution(self, path: Path) -> list[int]:
        return read_tour(path, self.size)

    def solution_writers(self) -> Mapping[str, Callable[[Any], str]]:
        return sheet_writers(self.stops, self._itinerary)

    def _itinerary(self, solution: list[int]) -> list[list[Visit]]:
        index = np.array([*solution, solution[0]]) - 1
        driven = np.append(0.0, self.places.between(index[:-1], index[1:]).cumsum()).tolist()
        return [[{"row": k, "stop_number": k + 1, "distance": far} for k, far in zip(index.tolist(), driven)]]

    def format_solution(self, solution: Any) -> str:
        lines = ["TYPE : TOUR", f"DIMENSION : {self.size}", "TOUR_SECTION", *map(str, solution), "-1", "EOF"]
        return "\n".join(lines) + "\n"

    def picture(self, solution: Any) -> Picture | None:
        if (drawing := self.places.drawing()) is None:
            return None
        index = np.array([*solution, solution[0]]) - 1
        x, y = (axis[index].tolist() for axis in drawing)
        return Picture([Line(x, y)], [Points(x[1:], y[1:])] if self.size <= 2000 else [], is_map=True)
