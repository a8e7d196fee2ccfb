"""When a run stops."""

from dataclasses import dataclass

from ..files.errors import InputError
from .parameters import Parameter

_FIELDS = {
    "evaluations": Parameter(None, low=1, high=10**18),
    "seconds": Parameter(None, low=1e-6, high=1e8),
    "target": Parameter(None, kind=float),
    "target_fleet": Parameter(None, low=0),
}


def overshoots(seconds: float, budget_seconds: float | None) -> bool:
    """Whether a run went on for more than 10 % and 0.1 s beyond its time budget."""
    return budget_seconds is not None and seconds > max(1.1 * budget_seconds, budget_seconds + 0.1)


FEW_ITERATIONS = (
    "too few iterations for its method (fewer than 20 generations or descents, or 20 times its memory); "
    "give it a larger budget, fewer members or less local search"
)


@dataclass(frozen=True)
class Budget:
    """A run stops at whichever comes first. Where fleet size ranks first, `target_fleet` must be met too."""

    evaluations: int | None = None
    seconds: float | None = None
    target: float | None = None
    target_fleet: int | None = None

    def __post_init__(self) -> None:
        for name, parameter in _FIELDS.items():
            object.__setattr__(self, name, parameter.convert(getattr(self, name), name))
        if self.evaluations is None and self.seconds is None:
            raise InputError("a run needs a budget: give seconds or evaluations")
