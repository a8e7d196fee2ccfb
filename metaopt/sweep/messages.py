"""What passes between the driver, its actors and their run processes. Light to import."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..core.budget import Budget

LARGEST_BATCH = 250


class Limits(NamedTuple):
    """When a run is stopped by force."""

    seconds: float | None = None
    memory_mb: float | None = None


class Order(NamedTuple):
    """A run to be done. `task` and `algorithm` are the keys of their parcels."""

    run_id: str
    task: int
    algorithm: int
    budget: Budget
    seed: int
    limits: Limits
    stream: str | None = None


class Preparation(NamedTuple):
    """Parcels for a run process to unpack and compile; None keeps the one that it has."""

    task: bytes | None
    algorithm: bytes | None


@dataclass
class Outcome:
    """A run's columns, its trace as arrays, and its front as (objectives, solution in JSON) pairs."""

    row: dict[str, Any]
    trace: dict[str, Any] = field(default_factory=dict)
    front: list[tuple[list[float], str]] = field(default_factory=list)


class Report(NamedTuple):
    """An actor's answer: pickled outcomes by run id, and the runs that it hands back unstarted."""

    finished: list[tuple[str, bytes]]
    unstarted: list[str]
