import math

import numpy as np

from ..jit.compiling import fast_kernel
from ..jit.data import Data
from ..jit.pointers import copy_array
from ..model.parameters import AUTO, Parameter
from ..runs.algorithm import Algorithm
from ..runs.run import Run
from ..search.accounting import better, running
from ..search.genes import randomise
from ..search.working import receive
from .operators.breeding import breed, new_recency
from .operators.effort import EFFORT, afford, educate
from .operators.population import (
    new_rows,
    rank,
    same_score,
    score_at,
    seed_member,
)
from .operators.variation import VARIATION, automatic_crossover, new_variation


@fast_kernel
def _rank_population(data: Data) -> None:
    members, scores = data.members[: data.population], data.scores
    rank(scores, members, data.spare)
    if data.local_search and not data.duplicates:
        # Local search turns different children into one optimum, written in different ways.
        kept, dropped = 0, 0
        for member in members:
            if kept and same_score(score_at(scores, member), score_at(scores, members[kept - 1])):
                data.spare[dropped], dropped = member, dropped + 1
            else:
                members[kept], kept = member, kept + 1
        copy_array(members[kept:], data.spare)


@fast_kernel
def _evolve(run: Data, data: Data) -> None:
    rows, scores, members, size = data.rows, data.scores, data.members, data.population
    for member in range(size):
        if running(run):
            seed_member(run, rows, member, size // 4)
            scores[member, 0], scores[member, 1] = educate(run, data, rows[member])
    record, stalled = (math.inf, math.inf), 0
    while running(run):
        _rank_population(data)
        stalled += 1
        if better(score_at(scores, members[0]), record):
            record, stalled = score_at(scores, members[0]), 0
        restarts = stalled > data.patience
        # Children are written to the rows beyond the population, which then change places with the losers.
        children = size if restarts else size - data.elites
        for place in range(size, size + children):
            if not running(run):
                return
            child = rows[members[place]]
            if restarts:
                randomise(run, child)
            elif not receive(run, child):
                breed(run, data, child)
            scores[members[place], 0], scores[members[place], 1] = educate(run, data, child)
        for k in range(children):
            members[size - 1 - k], members[size + k] = members[size + k], members[size - 1 - k]
        if restarts:
            record, stalled = (math.inf, math.inf), 0
        else:
            run.iterations += 1


class Genetic(Algorithm):
    """A generational genetic algorithm with tournament selection, elitism and duplicate control.

    A child that was made lately is mutated until it is new. With local search it is a memetic algorithm
    (Moscato, 1989), and of several members with one score all but one rank last.
    """

    name = "ga"
    revision = 2
    loop = _evolve
    _counts_iterations = True
    parameters = {
        "population": Parameter(
            AUTO,
            "members; auto is 30 with local search, else 50",
            low=2,
            high=100_000,
            log=True,
            tune=(8, 300),
        ),
        "tournament": Parameter(2, "members drawn to pick one parent", low=1, high=1000, tune=(1, 8)),
        "elitism": Parameter(0.6, "share of the population that survives a generation", low=0.0, high=0.99),
        "crossover_rate": Parameter(0.8, "chance that a child has two parents", low=0.0, high=1.0),
        "mutation_rate": Parameter(0.3, "chance that a child is mutated", low=0.0, high=1.0),
        **VARIATION,
        "duplicates": Parameter(False, "allow copies in the population"),
        "patience": Parameter(
            AUTO,
            "generations without a better member before starting again; auto is 100 with local search, else 1000",
            low=1,
            high=10**12,
            log=True,
            tune=(20, 5000),
        ),
        **EFFORT,
    }

    def prepare(self, run: Run) -> Data:
        effort = afford(
            self, run, "population", usual=50, memetic=30, least=6, turnover=1 - self.params["elitism"]
        )
        numbers = self.numbers(
            **effort, patience=100 if effort["local_search"] else 1000, crossover=automatic_crossover(run)
        )
        size = numbers["population"]
        return Data(
            **numbers,
            elites=min(size - 1, math.ceil(numbers["elitism"] * size - 1e-9)),
            variation=new_variation(run, numbers),
            rows=new_rows(run, 2 * size),
            scores=np.zeros((2 * size, 2)),
            members=np.arange(2 * size),
            spare=np.zeros(size, np.int64),
            **new_recency(run, 16 * size),
        )
