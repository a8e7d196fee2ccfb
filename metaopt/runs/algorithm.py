"""The contract of an algorithm."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

import numba

from ..files.errors import InputError
from ..jit.compiling import Kernel, as_kernel
from ..jit.data import Data
from ..jit.messages import compile_errors
from ..model.budget import Budget
from ..model.parameters import AUTO, NEW_NAMES, Parameter, resolve
from .overrides import built_in_base, check_overrides
from .run import Run
from .task import Task
from .user_code import UserCode, user_error

_BLACK_BOX = Parameter(False, "use none of the problem's optional kernels and hints", tune=False)


class Algorithm:
    """A search with its parameter values, which are in `params`.

    A subclass gives either `search(self, run)` in plain Python, or a kernel `loop(run, data)`, whose
    `data` comes from `prepare`.
    """

    name: str = ""
    parameters: ClassVar[Mapping[str, Parameter]] = {}
    finds_fronts: ClassVar[bool] = False
    """Whether it can search for a front of several objectives."""
    loop: ClassVar[Any] = None
    code: UserCode | None = None
    revision: ClassVar[int] = 1
    """Of a built-in algorithm: raised whenever a seeded run would come out differently."""
    _counts_iterations: ClassVar[bool] = False
    _races_the_walk: ClassVar[bool] = False
    """Whether, under noise, a move meets the working solution before it meets the best."""
    _operators: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    """The kernels that a subclass may supply, each with the parameters that it makes needless."""
    _least_iterations = 0
    """With fewer, the last run was not yet the algorithm that its name says."""

    def __init__(self, **params: Any) -> None:
        self.name = vars(type(self)).get("name") or type(self).__name__
        check_overrides(type(self))
        given, what = self._renamed(params), f"{self.name} parameter"
        if len(given) < len(params):
            raise InputError(f"a {what} is given under both its names: {', '.join(params)}")
        for name, operator in self._replaced().items():
            if name in given and name not in self.declared():
                raise InputError(
                    f"{what} '{name}' would have no effect, since {self.name} has its own {operator}"
                )
        self.params = resolve(self.declared(), given, what)
        self._defaults = {name: each.default for name, each in self.declared().items()}
        self._given = frozenset(given)
        self._automatic: dict[str, Any] = {}

    @classmethod
    def _new_names(cls) -> Mapping[str, str]:
        return NEW_NAMES.get(cls.name, {})

    @classmethod
    def _renamed(cls, params: Mapping[str, Any]) -> dict[str, Any]:
        return {cls._new_names().get(name, name): value for name, value in params.items()}

    @classmethod
    def declared(cls) -> dict[str, Parameter]:
        base, parameters = built_in_base(cls), dict(cls.parameters)
        if base is not None and base is not cls:  # a subclass adds to the parameters that the search needs
            for each in cls.__mro__[: cls.__mro__.index(base) + 1]:
                inherited = vars(each).get("parameters", {})
                parameters = {**inherited, **parameters}
            for name in cls._replaced():
                if parameters[name] is base.parameters[name]:
                    del parameters[name]
        return {**parameters, "black_box": _BLACK_BOX}

    @classmethod
    def _operator(cls, name: str) -> Kernel | None:
        return as_kernel(getattr(cls, name, None)) if name in cls._operators else None

    @classmethod
    def _replaced(cls) -> dict[str, str]:
        """The parameters that a subclass's operators make needless, each with that operator."""
        return {name: key for key, names in cls._operators.items() if cls._operator(key) for name in names}

    def _load_parts(self, base: Path | None) -> None:
        """Find the users' files that parameters name, and add them to `code`."""

    def require(self, task: Task) -> None:
        """Raise `InputError` for a task that this algorithm cannot take."""
        if task.goal.is_front and not self.finds_fronts:
            raise InputError(
                f"{self.name} searches for one objective, and {task.problem_name} is set to several: give the "
                f"option objectives={task.goal.reported[0].name}, or weights, or use nsga2 or pso"
            )

    def prepare(self, run: Run) -> Data:
        """What `loop` works with. By default the parameters, each named choice as its index."""
        return Data(**self.numbers())

    def numbers(self, **automatic: Any) -> dict[str, Any]:
        """The parameters as a `Data` takes them. `automatic` gives the values of those set to "auto"."""
        numbers = {}
        for name, parameter in self.declared().items():
            value = self.params[name]
            if value == AUTO and name in automatic:
                value = self._automatic[name] = automatic[name]
            if isinstance(value, str) and value in parameter.choices:
                value = parameter.choices.index(value)
            if isinstance(value, int | float):
                numbers[name] = value
        return numbers

    def search(self, run: Run) -> None:
        """Search until the budget ends. By default it runs `loop` on what `prepare` gives."""
        data = self.prepare(run)
        self._loop()(run.state, data)
        self._automatic |= self._settled(data)

    def _settled(self, data: Data) -> dict[str, Any]:
        """The values that the loop itself has chosen for "auto"."""
        return {}

    def _resolved(self) -> dict[str, Any]:
        """The parameters of the last run, with what it used for each "auto"."""
        return {
            name: self._automatic.get(name, AUTO) if value == AUTO else value
            for name, value in self.params.items()
        }

    def _loop(self) -> Any:
        if (loop := as_kernel(type(self).loop)) is None:
            raise InputError(f"{self.name} needs a method search(self, run) or a @kernel loop(run, data)")
        return loop

    def compile(self, task: Task) -> None:
        """Compile the loop, or load it from the cache, and do not run it."""
        run = Run(task, Budget(evaluations=1), 0, self.params["black_box"], _on_demand=True)
        if type(self).search is Algorithm.search:
            try:
                kinds = numba.typeof(run.state), numba.typeof(self.prepare(run))
            except Exception as error:
                if self.code is None or (isinstance(error, InputError) and self._operators):
                    raise
                raise user_error(error, self.code, f"{self.name}.prepare") from error
            with compile_errors(f"{self.name}.loop"):
                self._loop().for_python.compile(kinds)
