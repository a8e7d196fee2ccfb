"""The travelling salesman problem, symmetric or not, from TSPLIB's files or a CSV of stops."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from metaopt import Check, InputError, Objective, Parameter, Permutation, Problem
from metaopt.kernels import Data, Shared
from metaopt.modelling import Line, Picture, Points, Reference, Words, read_text, validate

from ...common.checks import each_once
from ..formats.places import MOST_IN_MATRIX, MOST_PLACES, Places
from ..formats.stops import DISTANCES, Stops, read_stops
from ..formats.tsplib import TsplibFile, is_tsplib
from . import distances as metric
from . import lin_kernighan, tour
from . import moves as steps
from .neighbours import neighbour_lists

_SECTIONS = ("NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION", "DISPLAY_DATA_SECTION")


class TravellingSalesman(Problem):
    """Visit every city once, on the shortest round trip."""

    name = "tsp"
    families = ("tsplib",)
    options = {"distances": DISTANCES}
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

    def __init__(self, instance: Places | Stops, distances: Path | None = None) -> None:
        if isinstance(instance, Stops):
            self.places, self.stop_names = instance.places(distances), instance.names
        elif not isinstance(instance, Places):
            raise InputError("an instance of tsp is a TSPLIB file, a CSV of stops, or random:n=...")
        elif distances is not None:
            raise InputError("the option distances goes with a CSV of stops only")
        else:
            self.places, self.stop_names = instance, None
        size, matrix, table = len(self.places), self.places.matrix, metric.full_table(self.places)
        is_directed = matrix is not None and not np.array_equal(matrix, matrix.T)
        neighbours, lengths = neighbour_lists(self.places, table, is_directed)
        shapes = steps.move_shapes(size, is_directed)
        self.space, self.neighbours = Permutation(size), neighbours
        self.moves = len(shapes), size, neighbours.shape[1]
        self.pheromone = "successors" if is_directed else "edges"
        longest = self.places.between(0, np.arange(size)).max() if table is None else table.max()
        self.data = Data(
            **metric.distance_fields(self.places, table),
            **tour.tour_fields(size),
            **lin_kernighan.search_fields(neighbours.shape[1]),
            is_directed=is_directed,
            neighbours=Shared(neighbours),
            lengths=Shared(lengths),
            shapes=Shared(shapes),
            unvisited_positions=np.zeros(size, np.int32),
            tolerance=1e-12 * float(longest),  # a smaller gain may be rounding
            shortest=0.01 * float(np.median(lengths[lengths > 0])) if lengths.any() else 1.0,
        )

    @classmethod
    def read(cls, path: Path) -> Places | Stops:
        if path.suffix.lower() not in (".tsp", ".atsp") and not is_tsplib(path):
            return read_stops(path)
        file = TsplibFile(path)
        file.choice("TYPE", ("TSP", "ATSP"), "TSP")
        for name in file.names:
            if name.endswith("_SECTION") and name not in _SECTIONS:
                raise InputError(
                    f"{file.where(name)}: {name} is not supported. Allowed: {', '.join(_SECTIONS)}"
                )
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
        return next((each for each in listed if each.variant in ("TSP", "ATSP")), None)

    def decode(self, x: np.ndarray) -> list[int]:
        """The cities in order, counted from 1, and starting with the first."""
        return (np.roll(x, -int(np.argmin(x))) + 1).tolist()

    def encode(self, solution: Any) -> np.ndarray:
        return np.array(validate(solution, list[int], "the tour")) - 1

    def check(self, solution: Any) -> Check:
        cities = validate(solution, list[int], "the tour")
        if violations := each_once(cities, range(1, self.size + 1), "city"):
            return Check(np.nan, violations)
        index = np.array(cities) - 1
        details = {"stops": [self.stop_names[city] for city in index]} if self.stop_names else {}
        return Check(float(self.places.between(index, np.roll(index, -1)).sum()), [], details)

    def read_solution(self, path: Path) -> list[int]:
        """A TSPLIB tour, or just the cities' numbers."""
        if is_tsplib(path):
            return TsplibFile(path).nodes("TOUR_SECTION", MOST_PLACES)
        words = Words(path, enumerate(read_text(path).replace(",", " ").split("\n"), 1))
        cities = words.integers(max(words.remaining, 1), "a city").tolist()
        return cities[:-1] if cities[-1] == -1 else cities

    def format_solution(self, solution: Any) -> str:
        lines = ["TYPE : TOUR", f"DIMENSION : {self.size}", "TOUR_SECTION", *map(str, solution), "-1", "EOF"]
        return "\n".join(lines) + "\n"

    def picture(self, solution: Any) -> Picture | None:
        if (drawing := self.places.drawing()) is None:
            return None
        index = np.array([*solution, solution[0]]) - 1
        x, y = (axis[index].tolist() for axis in drawing)
        return Picture([Line(x, y)], [Points(x[1:], y[1:])] if self.size <= 2000 else [], is_map=True)
