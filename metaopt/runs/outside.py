"""What the rest of metaopt needs to know of a solver that runs outside its accounting."""

from collections.abc import Mapping

from ..files.errors import RunError
from ..model.budget import Budget
from ..model.parameters import Parameter
from .algorithm import Algorithm
from .result import Result
from .run import Progress
from .task import Task


class Overrun(RunError):
    """A solver was stopped before it had given any solution."""


class Outside(Algorithm):
    @classmethod
    def declared(cls) -> dict[str, Parameter]:
        return dict(cls.parameters)

    def _versions(self) -> Mapping[str, str]:
        """By name, the versions of its packages and the hashes of its files. They enter the run's id."""
        raise NotImplementedError

    def _budget(self, given: Budget) -> Budget:
        """The part of a budget that it can be held to."""
        raise NotImplementedError

    def _execute(self, task: Task, budget: Budget, seed: int, progress: Progress | None) -> Result:
        raise NotImplementedError
