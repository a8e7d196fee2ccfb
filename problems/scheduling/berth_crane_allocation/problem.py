from pathlib import Path
from typing import Any

import numpy as np

from metaopt import Check, InputError, Integer, Mixed, Objective, Parameter, Permutation, Problem
from metaopt.kernels import Data
from metaopt.modelling import Box, Picture, read_model, validate

from . import kernels
from .instance import MOST_VESSELS, Instance, Plan, check, generate, match_calls

_FIELDS = {
    "arrival": "arrival_h",
    "work": "work_crane_h",
    "length": "length_cells",
    "due": "due_h",
    "preferred": "preferred_cell",
    "fewest": "min_cranes",
    "most": "max_cranes",
}


class BerthCraneAllocation(Problem):
    """Give each vessel a stretch of quay, a start and cranes, for the least position, waiting and delay cost."""

    name = "berth-crane-allocation"
    objectives = (Objective("position"), Objective("waiting"), Objective("lateness"))
    default_objectives = "sum"
    generator = {
        "n": Parameter(30, "vessels", low=1, high=MOST_VESSELS),
        "scale": Parameter(1, "the terminal has 24 cells and 9 cranes times this", low=1, high=100),
        "seed": Parameter(0, low=0),
    }
    generate = staticmethod(generate)
    pheromone = "positions"
    evaluate, construct, desirability = kernels.evaluate, kernels.construct, kernels.desirability
    load, delta, apply = kernels.load, kernels.delta, kernels.apply

    def __init__(self, instance: Instance) -> None:
        self.instance, size = instance, len(instance.vessels)
        vessels = {
            name: np.array([getattr(each, key) for each in instance.vessels]) for name, key in _FIELDS.items()
        }
        vessels["most"] = np.minimum(vessels["most"], instance.cranes)
        shortest, longest = -(-vessels["work"] // vessels["most"]), -(-vessels["work"] // vessels["fewest"])
        last_cell = instance.quay_cells - vessels["length"] + 1
        hours = int(vessels["arrival"].max() + longest.sum()) + 1
        by_arrival = np.argsort(vessels["arrival"], kind="stable").astype(np.int32)

        def zeros(count: int, *names: str) -> dict[str, np.ndarray]:
            return {name: np.zeros(count, np.int64) for name in names}

        def plan() -> Data:
            cranes = np.zeros((size, longest.max()), np.int64)
            return Data(
                **zeros(size, "start", "stay", "cell"),
                **zeros(hours, "used", "reserved"),
                cranes=cranes,
                end=0,
            )

        self.space = Mixed(Permutation(size), Integer(size, 1, last_cell), Integer(size, shortest, longest))
        self.moves = kernels.KINDS, size, kernels.WIDTH
        self.data = Data(
            **vessels,
            shortest=shortest,
            longest=longest,
            last_cell=last_cell,
            by_arrival=by_arrival,
            arrival_rank=np.argsort(by_arrival),
            cranes=instance.cranes,
            position_rate=float(instance.cost_per_cell_off_preferred),
            waiting_rate=float(instance.cost_per_h_waiting),
            late_rate=float(instance.cost_per_h_late),
            working=plan(),
            trial=plan(),
            **{name: np.zeros(size, np.int32) for name in ("order", "cells", "stays")},
            **zeros(size, "rivals", "blockers", "asked"),
            **zeros(hours, "queue", "seen", "giver", "given_at"),
            stamp=0,
        )

    @classmethod
    def read(cls, path: Path) -> Instance:
        return read_model(path, Instance)

    @property
    def size(self) -> int:
        return len(self.instance.vessels)

    def decode(self, x: kernels.Genotype) -> dict[str, Any]:
        """The calls are listed in the order in which they were placed."""
        kernels.evaluate(self.data, x)
        plan = self.data.trial
        calls = [
            {
                "vessel": self.instance.vessels[k].id,
                "first_cell": int(plan.cell[k]),
                "start_h": int(plan.start[k]),
                "cranes_by_hour": plan.cranes[k, : plan.stay[k]].tolist(),
            }
            for k in x[0]
        ]
        return {"schedule": calls}

    def encode(self, solution: Any) -> kernels.Genotype:
        """Places the calls as listed, unless another order of theirs keeps closer to the given hours."""
        calls, faults = match_calls(self.instance, _plan(solution))
        if faults:
            raise InputError(f"the solution: {faults[0]}")
        index = {each.id: k for k, each in enumerate(self.instance.vessels)}
        listed = np.array([index[vessel.id] for vessel, _ in calls])
        rows = np.array([(call.first_cell, call.start_h, call.end_h) for _, call in calls])
        cells, starts, ends = rows[np.argsort(listed)].T
        stays = np.clip(ends - starts, self.data.shortest, self.data.longest)
        orders = listed, np.lexsort((ends, starts)), np.lexsort((starts, ends))
        genotypes = [self.space.unpack(self.space.pack((order, cells, stays))) for order in orders]

        def delay(genotype: kernels.Genotype) -> int:
            kernels.evaluate(self.data, genotype)
            return int(np.maximum(self.data.trial.start - starts, 0).sum())

        return min(genotypes, key=delay)

    def check(self, solution: Any) -> Check:
        return check(self.instance, _plan(solution))

    def picture(self, solution: Any) -> Picture:
        calls, _ = match_calls(self.instance, _plan(solution))
        boxes = [
            Box(
                call.start_h,
                call.first_cell,
                len(call.cranes_by_hour),
                vessel.length_cells,
                k,
                str(vessel.id),
            )
            for k, (vessel, call) in enumerate(calls)
        ]
        return Picture(boxes=boxes, x_label="hour", y_label="quay cell")


def _plan(solution: Any) -> Plan:
    return validate({"schedule": solution} if isinstance(solution, list) else solution, Plan, "the solution")
