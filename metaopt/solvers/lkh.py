"""LKH, through elkai."""

from pathlib import Path
from typing import Any

import numpy as np

from ..files.errors import RunError
from ..model.parameters import AUTO, Parameter
from ..runs.task import Task
from .routing import RoutingPeer, from_first, whole_scale
from .solver import SolverRun

_OWN_METRICS = ("EUC_2D", "CEIL_2D", "ATT", "GEO")
_LONGEST = 5e6  # LKH multiplies by 100 and adds penalties, in 32 bits
_ALPHA_PAIRS = 225_000  # for each second of the budget; the ascent then takes about a third of it


class Lkh(RoutingPeer):
    """Lin-Kernighan-Helsgaun (Helsgaun, 2000), for tsp. It starts anew until its time is spent.

    It counts CPU time, cannot be stopped while it chooses candidates, and gives its tour only at the end.
    Its licence allows academic and non-commercial use only.
    """

    name = "lkh"
    packages = ("elkai",)
    _imported_first = ("elkai",)
    _problems = ("tsp",)
    _fewest = 3
    parameters = {
        "candidates": Parameter(5, "candidate edges of a city", low=1, tune=(3, 12)),
        "candidate_set": Parameter(
            AUTO,
            "auto is LKH's default, alpha, up to 1,500 cities in 10 s; beyond, popmusic with a short ascent",
            choices=(AUTO, "alpha", "popmusic"),
        ),
        "move_type": Parameter(5, "edges that a basic move exchanges", low=2, high=8, tune=(3, 6)),
    }

    def _needs_matrix(self, task: Task) -> bool:
        places = task.problem.places  # type: ignore[attr-defined]
        return places.metric not in _OWN_METRICS or np.hypot(*np.ptp(places.points, axis=0)) > _LONGEST

    def _instance_for_solve(self, task: Task, folder: Path) -> str:
        places = task.problem.places  # type: ignore[attr-defined]
        if self._needs_matrix(task):
            table = places.table()
            scale = min(whole_scale([table], _LONGEST), _LONGEST / (table.max() or 1.0))
            kind = "TSP" if np.array_equal(table, table.T) else "ATSP"
            head = ["EDGE_WEIGHT_TYPE : EXPLICIT", "EDGE_WEIGHT_FORMAT : FULL_MATRIX", "EDGE_WEIGHT_SECTION"]
            rows = [" ".join(map(str, row.tolist())) for row in np.rint(table * scale).astype(np.int64)]
        else:
            kind, head = "TSP", [f"EDGE_WEIGHT_TYPE : {places.metric}", "NODE_COORD_SECTION"]
            rows = [f"{k} {x!r} {y!r}" for k, (x, y) in enumerate(places.points.tolist(), 1)]
        return "\n".join([f"TYPE : {kind}", f"DIMENSION : {len(places)}", *head, *rows, ""])

    def solve(self, instance: str, run: SolverRun) -> object:
        # elkai's classes pass neither a time limit nor a seed.
        from elkai import _elkai

        candidate_set = self.params["candidate_set"]
        if candidate_set == AUTO:
            candidate_set = "alpha" if run.problem.size**2 <= _ALPHA_PAIRS * run.seconds else "popmusic"
        run._resolve(candidate_set=candidate_set)
        settings: dict[str, Any] = {
            "PROBLEM_FILE": ":stdin:",
            "RUNS": 10**6,
            "TOTAL_TIME_LIMIT": run.seconds,
            "SEED": run.seed * 10**6 % (2**31 - 2 * 10**6 - 1) + 1,  # each start takes the next seed
            "MAX_CANDIDATES": self.params["candidates"],
            "MOVE_TYPE": self.params["move_type"],
        }
        if candidate_set == "popmusic":
            settings |= {"CANDIDATE_SET_TYPE": "POPMUSIC", "INITIAL_PERIOD": 100}
        text = "".join(f"{key} = {value}\n" for key, value in settings.items())
        if not (tour := _elkai.solve_problem(text, instance)):
            raise RunError("its time was spent before it had chosen its candidate edges")
        return from_first(tour)
