import importlib
from dataclasses import replace
from itertools import accumulate
from pathlib import Path
from typing import Any

from ..files.errors import InputError
from ..model.parameters import Parameter
from ..runs.algorithm import Algorithm
from ..runs.outside import Outside
from ..runs.run import Run
from ..runs.stage import is_over, stage
from ..runs.task import Task
from ..runs.user_code import is_file_name
from .operators.stages import Stage, read_stages, shares_of
from .registry import BUILT_IN, find_algorithm


class Chain(Algorithm):
    """Algorithms in turn, each with a share of the budget, and each starting from the best solution so far.

    A stage takes its share for a whole budget. Stages without a share divide what the others leave. Instead of text,
    `stages` may be a list of names, classes, or tables with `name`, `share` and `params`. Stages of your own, as
    `file.py:Name`, come from one file.
    """

    name = "chain"
    finds_fronts = True
    _counts_iterations = True
    parameters = {
        "stages": Parameter(
            "ga,ls", "as in ga[population=20]:0.7,ls:0.3: name, parameters and share", tune=False
        ),
    }

    def __init__(self, **params: Any) -> None:
        given = read_stages(params.get("stages", self.declared()["stages"].default))
        self._classes = {each.name: each.algorithm for each in given if isinstance(each.algorithm, type)}
        for name, kind in self._classes.items():
            if (
                kind.__module__.startswith("metaopt.")
                and issubclass(kind, Algorithm)
                and kind.name in BUILT_IN
            ):
                given = [each._replace(algorithm=kind.name) if each.name == name else each for each in given]
        self._ran: list[dict[str, Any]] = []
        self._stages, self._shares = given, shares_of(given)
        if "stages" in params:
            params["stages"] = ",".join(map(str, given))
        super().__init__(**params)

    def _load_parts(self, base: Path | None) -> None:
        for each in self._stages:
            if self.code and not (is_file_name(each.name) or each.name in self._classes):
                continue  # a built-in, or a class beside this subclass
            code = find_algorithm(each.algorithm, base)[1]
            if code and self.code and code.source_hash != self.code.source_hash:
                raise InputError(f"the stages of {self.name} must come from one file; import them into it")
            if code:
                self.code = replace(code, constants=code.constants | (self.code or code).constants)
        self._algorithms()

    def _kind(self, each: Stage) -> type[Algorithm]:
        if isinstance(each.algorithm, type) or not self.code or each.name.lower() in BUILT_IN:
            return find_algorithm(each.algorithm)[0]
        # By the code that travels with the chain, since its file may not be on this machine.
        name = each.name.rpartition(":")[2]
        found = [
            member
            for key, member in vars(importlib.import_module(self.code.module_name)).items()
            if isinstance(member, type) and issubclass(member, Algorithm)
            if key == name or (name.endswith(".py") and not member.__module__.startswith("metaopt."))
        ]
        return found[0] if found else find_algorithm(each.name)[0]

    def _algorithms(self) -> list[Algorithm]:
        algorithms = []
        for each in self._stages:
            kind = self._kind(each)
            if issubclass(kind, Chain | Outside):
                raise InputError(f"{each.name} cannot be a stage: neither a chain nor an outside solver can")
            if "black_box" in each.params:
                raise InputError(f"black_box holds for all stages: set it on {self.name}, not on {each.name}")
            algorithms.append(kind(**each.params, black_box=self.params["black_box"]))
            algorithms[-1].code = None if kind.__module__.startswith("metaopt.") else self.code
        return algorithms

    def require(self, task: Task) -> None:
        for algorithm in self._algorithms():
            algorithm.require(task)

    def compile(self, task: Task) -> None:
        for algorithm in self._algorithms():
            algorithm.compile(task)

    def search(self, run: Run) -> None:
        algorithms, is_starved = self._algorithms(), False
        for algorithm, until in zip(algorithms, accumulate(self._shares)):
            if is_over(run):
                is_starved = True
                break
            with stage(run, 1.0 if algorithm is algorithms[-1] else until):
                try:
                    algorithm.search(run)
                finally:
                    is_starved |= run.iterations < algorithm._least_iterations
        self._least_iterations = run.iterations + is_starved
        self._ran = [
            {"name": each.name, "share": share, "params": algorithm._resolved()}
            for each, share, algorithm in zip(self._stages, self._shares, algorithms)
        ]
        for each in self._ran:
            del each["params"]["black_box"]

    def _resolved(self) -> dict[str, Any]:
        return super()._resolved() | {"stages": self._ran}
