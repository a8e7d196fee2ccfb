"""A run on its way into a results folder. Light to import."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Outcome:
    """A run's columns, its trace as arrays, and its front as (objectives, solution in JSON) pairs."""

    row: dict[str, Any]
    trace: dict[str, Any] = field(default_factory=dict)
    front: list[tuple[list[float], str]] = field(default_factory=list)
    warnings: list[tuple[str, str, int]] = field(default_factory=list)
    """Of a user's problem, each with its file and line. They are shown, not stored."""
