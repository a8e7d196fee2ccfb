"""Runs a user's own DEAP toolbox as an algorithm."""

import io
import pickle
from collections.abc import Iterable
from typing import Any, ClassVar

import numpy as np
from deap import base, creator, tools
from numba import cloudpickle

from ..files.errors import InputError, RunError
from ..model.parameters import Parameter
from ..model.spaces import Mixed, Real, Space
from ..runs.algorithm import Algorithm
from ..runs.run import Run
from ..runs.task import Task
from ..runs.user_code import user_error
from .operators.deap_loop import generations, replaced, score_batch, seeded

_SWAPS_SLICES = (tools.cxOnePoint, tools.cxTwoPoint, tools.cxMessyOnePoint, tools.cxESTwoPoint)
_LOOP_PARAMETERS = {
    "population": Parameter(100, "members", low=2, high=100_000, log=True, tune=(8, 400)),
    "crossover_rate": Parameter(0.7, "chance that a pair is crossed", low=0.0, high=1.0),
    "mutation_rate": Parameter(0.2, "chance that a child is mutated", low=0.0, high=1.0),
}
_PENALTY = Parameter(1e6, "worsens the fitness for each unit of violation", low=0.0, high=1e100, tune=False)


class _Pickler(cloudpickle.Pickler):
    """Makes `creator` classes again from their recipes. Alone, cloudpickle fails on any that was overwritten."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, creator.MetaCreator):
            return creator.MetaCreator, value.reduce_args
        return super().reducer_override(value)


def _unpickle(pickled: bytes) -> Any:
    kind, state = pickle.loads(pickled)
    algorithm = kind.__new__(kind)
    vars(algorithm).update(state)
    return algorithm


class DeapToolbox(Algorithm):
    """A base class that runs an existing DEAP toolbox, seeded and within the budget.

    While a run lasts, the toolbox's `evaluate` and `map` are replaced by ones that score the run's problem.

    Attributes
    ----------
    toolbox
        A `deap.base.Toolbox`, or a method `toolbox(self, space)` that makes one for the instance.
    """

    toolbox: Any = None
    finds_fronts = True
    _created: ClassVar[dict[str, type]] = {}

    def __init_subclass__(cls) -> None:
        # `creator` holds its classes as globals, which another file may overwrite and a Ray worker may lack.
        cls._created = {
            name: kind for name, kind in vars(creator).items() if isinstance(kind, creator.MetaCreator)
        }

    def __reduce__(self) -> Any:
        stream = io.BytesIO()
        _Pickler(stream).dump((type(self), vars(self)))
        return _unpickle, (stream.getvalue(),)

    @classmethod
    def declared(cls) -> dict[str, Parameter]:
        loop = _LOOP_PARAMETERS if cls.evolve is DeapToolbox.evolve else {}
        return {**loop, "penalty": _PENALTY, **super().declared()}

    def evolve(self, toolbox: Any) -> None:
        """The evolutionary loop. The budget ends it wherever it is; if it returns sooner, it is started again.

        By default it is `eaSimple`, and for several objectives `select` chooses among parents and children.
        """
        population = toolbox.population(n=self.params["population"])
        is_front = len(population[0].fitness.weights) > 1
        generations(toolbox.metaopt_run, toolbox, population, self.params, keep_parents=is_front)

    def genotype(self, individual: Any, space: Space) -> Any:
        """The genotype that an individual stands for. By default its genes, part after part, reals clipped."""
        genes = np.asarray(sorted(individual) if isinstance(individual, set) else individual, float)
        length = sum(part._length for part in space.parts)
        if genes.shape != (length,):
            raise InputError(f"an individual must be a list of {length} numbers, not of shape {genes.shape}")
        pieces, start = [], 0
        for part in space.parts:
            piece, start = genes[start : start + part._length], start + part._length
            pieces.append(piece.clip(part.low, part.high) if isinstance(part, Real) else piece)
        return pieces if isinstance(space, Mixed) else pieces[0]

    def require(self, task: Task) -> None:
        try:
            with seeded(np.random.default_rng(0), is_fixed=True), replaced(creator, **self._created):
                self._try_on(task)
        except InputError as error:
            raise InputError(f"{self.name} on {task.instance_name}: {error}") from None
        except Exception as error:
            raise user_error(error, self.code, self.name) from error

    def _try_on(self, task: Task) -> None:
        space = task.problem.space
        toolbox = self._toolbox(space)
        for name in (
            ("population", "mate", "mutate", "select") if type(self).evolve is DeapToolbox.evolve else ()
        ):
            if not hasattr(toolbox, name):
                raise InputError(f"the toolbox has no '{name}'; register it, or write evolve(self, toolbox)")
        if hasattr(toolbox, "individual"):
            individual = toolbox.individual()
        elif type(self).evolve is DeapToolbox.evolve:
            individual = toolbox.population(n=2)[0]
        else:
            return
        _directions(individual, len(task.goal.reported))
        space.pack(self.genotype(individual, space))
        mate = getattr(getattr(toolbox, "mate", None), "func", None)
        if isinstance(individual, np.ndarray) and mate in _SWAPS_SLICES:
            raise InputError(f"{mate.__name__} loses genes on numpy arrays; make the individuals lists")

    def _toolbox(self, space: Space) -> Any:
        toolbox = self.toolbox(space) if callable(self.toolbox) else self.toolbox
        if not isinstance(toolbox, base.Toolbox):
            raise InputError(
                "toolbox must be a DEAP Toolbox, or a method toolbox(self, space) that returns one"
            )
        return toolbox

    def search(self, run: Run) -> None:
        def evaluate_all(individuals: list[Any]) -> list[tuple[float, ...]]:
            if not individuals:
                return []
            directions = _directions(individuals[0], run.objective_count)
            scores = score_batch(run, [self.genotype(each, run.space) for each in individuals])
            costs = scores.objectives + self.params["penalty"] * scores.violation[:, None]
            return list(map(tuple, (directions * costs).tolist()))

        def evaluate(individual: Any) -> tuple[float, ...]:
            return evaluate_all([individual])[0]

        def map_batch(function: Any, *items: Iterable[Any]) -> list[Any]:
            return evaluate_all(list(*items)) if function is evaluate else list(map(function, *items))

        with seeded(run.random, is_fixed=True), replaced(creator, **self._created):
            toolbox = self._toolbox(run.space)
            with replaced(toolbox, evaluate=evaluate, map=map_batch, metaopt_run=run):
                while run.running:
                    before = run.state.evaluations
                    self.evolve(toolbox)
                    if run.state.evaluations == before:
                        raise RunError(f"{self.name}.evolve returned without calling toolbox.evaluate")


def _directions(individual: Any, objectives: int) -> np.ndarray:
    """What turns costs into values of this individual's fitness: 1 where it minimises, -1 where it maximises."""
    weights = individual.fitness.weights
    if len(weights) != objectives:
        raise InputError(
            f"the fitness has {len(weights)} weight(s), and the problem is set to {objectives} objective(s)"
        )
    return -np.sign(weights)
