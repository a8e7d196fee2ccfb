"""Outside baselines, built from DEAP's own operators (Fortin et al., 2012). They use only `evaluate`."""

import math
from typing import Any

import numpy as np
from deap import base, cma, tools

from ..files.errors import InputError
from ..model.parameters import AUTO, Parameter
from ..model.spaces import Mixed, Permutation, Real, Space, Subset
from ..runs.algorithm import Algorithm
from ..runs.run import Run
from ..runs.task import Task
from .operators.deap_loop import generations, score_batch, seeded

_MOST_GENES = 2**25
_MOST_CMA_VARIABLES = 1000


class _Fitness(base.Fitness):
    """Less violation wins, in sorting and in dominance."""

    weights: tuple[float, ...] = ()
    violation = 0.0

    @property
    def _key(self) -> tuple[float, ...]:
        return -self.violation, *self.wvalues

    def dominates(self, other: "_Fitness", obj: slice = slice(None)) -> bool:
        if self.violation != other.violation:
            return self.violation < other.violation
        return base.Fitness.dominates(self, other, obj)

    def __le__(self, other: "_Fitness") -> bool:
        return self._key <= other._key

    def __lt__(self, other: "_Fitness") -> bool:
        return self._key < other._key

    def __eq__(self, other: Any) -> bool:
        return self.wvalues == other.wvalues and self.violation == other.violation

    __hash__ = base.Fitness.__hash__


class _Individual(list[Any]):
    """A list of genes for each part of the space, with reals scaled to [0, 1]."""

    def __init__(self, parts: Any, objectives: int = 1) -> None:
        super().__init__(parts)
        self.fitness = _Fitness()
        self.fitness.weights = (-1.0,) * objectives

    def clone(self) -> "_Individual":
        twin = _Individual(part[:] for part in self)
        twin.fitness.__dict__.update(self.fitness.__dict__)
        return twin


def _to_genotype(space: Space, lists: Any) -> Any:
    pieces = [
        np.minimum(part.high, part.low + (part.high - part.low) * genes) if isinstance(part, Real) else genes
        for part, genes in zip(space.parts, lists)
    ]
    return pieces if isinstance(space, Mixed) else pieces[0]


def _to_lists(space: Space, genotype: Any) -> list[list[Any]]:
    return [
        (
            (genes - part.low) / np.maximum(part.high - part.low, 1e-300) if isinstance(part, Real) else genes
        ).tolist()
        for part, genes in zip(space.parts, genotype if isinstance(space, Mixed) else [genotype])
    ]


def _start(run: Run) -> list[list[Any]]:
    """The user's initial solution, once; else a random one."""
    return _to_lists(
        run.space, run.first_solution() if run.state.has_initial else run.space.sample(run.random)
    )


def _evaluate(run: Run, individuals: list[_Individual], genes: list[Any]) -> list[list[float]]:
    scores = score_batch(run, [_to_genotype(run.space, each) for each in genes])
    for individual, violation in zip(individuals, scores.violation.tolist()):
        individual.fitness.violation = violation
    return scores.objectives.tolist()


def _cross_ordered(first: list[int], second: list[int]) -> None:
    """DEAP's operator takes each number once, so the occurrences of a repeated item are numbered first."""
    items = sorted(first)
    if items[-1] == len(items) - 1:
        tools.cxOrdered(first, second)
        return
    labels = [np.argsort(np.argsort(each, kind="stable")).tolist() for each in (first, second)]
    first[:], second[:] = ([items[label] for label in each] for each in tools.cxOrdered(*labels))


def _exchange_items(chosen: list[int], size: int) -> None:
    """DEAP has no mutation that keeps a set's size, so an item that `mutUniformInt` draws twice is refused."""
    (drawn,) = tools.mutUniformInt(chosen[:], 0, size - 1, 1 / max(len(chosen), 2))
    for place, item in enumerate(drawn):
        if item != chosen[place] and item not in chosen:
            chosen[place] = item


def _parameters(crossover_rate: float, mutation_rate: float, usual: int, most: int) -> dict[str, Parameter]:
    meaning = f"members; auto is {usual}, and at most the square root of an evaluation budget"
    return {
        "population": Parameter(AUTO, meaning, low=4, high=most, log=True, tune=(12, 3 * usual)),
        "crossover_rate": Parameter(crossover_rate, "chance that a pair is crossed", low=0.0, high=1.0),
        "mutation_rate": Parameter(mutation_rate, "chance that a child is mutated", low=0.0, high=1.0),
        "crossover_index": Parameter(
            20.0, "of simulated binary crossover", low=0.0, high=1000.0, tune=(0.0, 40.0)
        ),
        "mutation_index": Parameter(20.0, "of polynomial mutation", low=0.0, high=1000.0, tune=(2.0, 200.0)),
    }


class _Evolution(Algorithm):
    usual_population = 100
    choose_parents: Any = None
    _counts_iterations = True

    def require(self, task: Task) -> None:
        super().require(task)
        if (
            self.numbers(population=self.usual_population)["population"] * task.problem.space.size
            > _MOST_GENES
        ):
            raise InputError(f"{self.name} holds at most {_MOST_GENES} genes; choose a smaller population")

    def select(self, members: list[_Individual], count: int) -> list[_Individual]:
        raise NotImplementedError

    def mate(self, space: Space, first: _Individual, second: _Individual) -> tuple[_Individual, _Individual]:
        for part, own, other in zip(space.parts, first, second):
            if isinstance(part, Real):
                tools.cxSimulatedBinaryBounded(own, other, self.params["crossover_index"], 0.0, 1.0)
            elif isinstance(part, Subset):
                shared = set(own) & set(other)
                rests = [[item for item in each if item not in shared] for each in (own, other)]
                own[:], other[:] = (sorted([*shared, *rest]) for rest in tools.cxUniform(*rests, 0.5))
            elif not isinstance(part, Permutation):
                tools.cxUniform(own, other, 0.5)
            elif part.size > 1:
                _cross_ordered(own, other)
        return first, second

    def mutate(self, space: Space, individual: _Individual) -> tuple[_Individual]:
        chance = 1 / max(space.size, 2)
        for part, genes in zip(space.parts, individual):
            if isinstance(part, Real):
                tools.mutPolynomialBounded(genes, self.params["mutation_index"], 0.0, 1.0, chance)
            elif isinstance(part, Subset):
                _exchange_items(genes, part.size)
            elif not isinstance(part, Permutation):
                tools.mutUniformInt(
                    genes, part.low.astype(int).tolist(), part.high.astype(int).tolist(), chance
                )
            elif part.size > 1:
                tools.mutShuffleIndexes(genes, chance)
        return (individual,)

    def search(self, run: Run) -> None:
        toolbox = base.Toolbox()
        toolbox.register("clone", _Individual.clone)
        toolbox.register("mate", self.mate, run.space)
        toolbox.register("mutate", self.mutate, run.space)
        toolbox.register("evaluate", lambda batch: _evaluate(run, batch, batch))
        toolbox.register("map", lambda evaluate, batch: evaluate(batch))
        toolbox.register("select", self.select)
        affordable = max(4, int(min(self.usual_population, run.state.budget_evaluations**0.5)))
        size = self.numbers(population=affordable)["population"]
        population = [_Individual(_start(run), run.objective_count) for _ in range(size)]
        with seeded(run.random):
            generations(run, toolbox, population, self.params, self.finds_fronts, self.choose_parents)


class DeapGenetic(_Evolution):
    """DEAP's simple generational genetic algorithm, with tournament selection and no elitism."""

    name = "deap-ga"
    parameters = {
        **_parameters(0.7, 0.2, _Evolution.usual_population, 100_000),
        "tournament": Parameter(3, "members drawn to pick one parent", low=1, high=1000, tune=(2, 8)),
    }

    def select(self, members: list[_Individual], count: int) -> list[_Individual]:
        return tools.selTournament(members, count, self.params["tournament"])


class DeapNsga2(_Evolution):
    """NSGA-II (Deb et al., 2002) by DEAP's `selNSGA2` and `selTournamentDCD`."""

    name = "deap-nsga2"
    finds_fronts = True
    parameters = _parameters(0.9, 1.0, _Evolution.usual_population, 1000)

    def select(self, members: list[_Individual], count: int) -> list[_Individual]:
        return tools.selNSGA2(members, count)

    def choose_parents(self, members: list[_Individual], count: int) -> list[_Individual]:
        return tools.selTournamentDCD(members, count - count % 4)  # it takes them in fours


class DeapSpea2(_Evolution):
    """SPEA2 (Zitzler, Laumanns and Thiele, 2001) by DEAP's `selSPEA2`, with random mating in the archive."""

    name = "deap-spea2"
    finds_fronts = True
    usual_population = 50  # its selection takes cubic time
    parameters = _parameters(0.9, 1.0, usual_population, 500)

    def select(self, members: list[_Individual], count: int) -> list[_Individual]:
        return tools.selSPEA2(members, count)


class DeapCma(Algorithm):
    """CMA-ES (Hansen and Ostermeier, 2001) by DEAP's `cma.Strategy`, for reals.

    Points are mirrored at the bounds. Once it has converged it starts again with twice the population.
    """

    name = "deap-cma"
    _counts_iterations = True
    parameters = {
        "population": Parameter(
            AUTO, "of the first start; auto is 4 + 3 ln n", low=4, high=4096, log=True, tune=(4, 200)
        ),
        "step": Parameter(
            0.3, "first step size, as a share of the range", low=1e-9, high=1.0, log=True, tune=(0.01, 0.5)
        ),
    }

    def require(self, task: Task) -> None:
        super().require(task)
        space = task.problem.space
        if space.layout.real_count != space.size:
            raise InputError(f"deap-cma takes only real variables, and {task.problem_name} has discrete ones")
        if not 1 <= space.size <= _MOST_CMA_VARIABLES:
            raise InputError(f"deap-cma takes 1 to {_MOST_CMA_VARIABLES} variables, not {space.size}")

    def search(self, run: Run) -> None:
        size = self.numbers(population=4 + int(3 * math.log(run.space.size)))["population"]
        with seeded(run.random):
            while True:
                self._converge(
                    run, cma.Strategy(np.concatenate(_start(run)), self.params["step"], lambda_=size)
                )
                size = max(size, min(2 * size, 512))

    def _converge(self, run: Run, strategy: Any) -> None:
        ends = np.cumsum([part.size for part in run.space.parts])[:-1]
        record, stalled, patience = None, 0, 100 + 30 * strategy.dim // strategy.lambda_
        while (
            stalled < patience
            and strategy.cond < 1e14
            and 1e-14 < strategy.sigma * strategy.diagD.max() < 1e3
        ):
            population = strategy.generate(_Individual)
            mirrored = 1.0 - np.abs(1.0 - np.abs(population) % 2.0)
            scores = _evaluate(run, population, list(zip(*np.split(mirrored, ends, axis=1))))
            for individual, values in zip(population, scores):
                individual.fitness.values = values
            best = max(each.fitness for each in population)
            record, stalled = (best, 0) if record is None or best > record else (record, stalled + 1)
            with np.errstate(all="ignore"):  # a covariance that has degenerated ends this loop
                strategy.update(population)
            run.iterations += 1
