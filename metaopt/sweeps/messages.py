"""What passes between the driver, its actors and their run processes. Light to import."""

from typing import NamedTuple

from ..model.budget import Budget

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
    is_outside: bool = False
    """Whether the search is done by processes below the run's own."""


class Preparation(NamedTuple):
    """Parcels for a run process to unpack and compile; None keeps the one that it has."""

    task: bytes | None
    algorithm: bytes | None


class Report(NamedTuple):
    """An actor's answer: pickled outcomes by run id, and the runs that it hands back unstarted."""

    finished: list[tuple[str, bytes]]
    unstarted: list[str]
