"""What the rest of metaopt needs to know of a solver that runs outside its accounting."""

from collections.abc import Mapping
from typing import Any

from ..files.errors import RunError
from ..model.budget import Budget
from ..model.parameters import Parameter
from .algorithm import Algorithm
from .result import Result
from .run import Progress
from .task import Task


class NoSolution(RunError):
    """A solver gave none before it ended, or was stopped. It may still have proved a bound."""

    def __init__(self, message: str, overran: bool = False, bound: float | None = None) -> None:
        super().__init__(message)
        self.overran, self.bound = overran, bound


class Outside(Algorithm):
    @classmethod
    def declared(cls) -> dict[str, Parameter]:
        return dict(cls.parameters)

    def _solver_versions(self) -> Mapping[str, str]:
        """By name, the versions of its packages and the hashes of its files."""
        raise NotImplementedError

    def _id_parts(self) -> Any:
        """What enters the run's id beside the user's code."""
        return sorted(self._solver_versions().items())

    def _held_budget(self, given: Budget) -> Budget:
        """The part of a budget that it can be held to."""
        raise NotImplementedError

    def _run_outside(
        self, task: Task, budget: Budget, seed: int, progress: Progress | None, limit: float | None
    ) -> Result:
        """After `limit` seconds it is stopped, however much patience its budget would allow."""
        raise NotImplementedError
