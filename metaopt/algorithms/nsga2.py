import numpy as np

from ..jit.compiling import fast_kernel
from ..jit.data import Data
from ..model.parameters import Parameter
from ..runs.algorithm import Algorithm
from ..runs.run import Run
from ..runs.task import Task
from ..search.accounting import evaluate, first_solution, progress, running
from ..search.genes import randomise
from ..search.slots import CONSTRUCT, is_own
from ..search.working import receive
from .operators.breeding import breed, new_breeding, seen
from .operators.dominance import (
    CROWDING,
    LEVEL,
    assign_crowding,
    assign_levels,
    new_ranking,
    sort_rows,
    write_point,
)
from .operators.effort import afford
from .operators.population import new_rows, seed_member
from .operators.repertoire import REPLACED, choose_repertoire, require_operators
from .operators.variation import VARIATION


@fast_kernel
def _rank(data: Data, members: np.ndarray) -> None:
    """Sort by level and then by crowding, as far as the population reaches."""
    ranking, ranks = data.ranking, data.ranking.ranks
    assign_levels(data.points, members, ranking, not data.duplicates)
    start = 0
    while start < data.population:
        end = start + 1
        while end < len(members) and ranks[members[end], LEVEL] == ranks[members[start], LEVEL]:
            end += 1
        if end - start > 2:
            assign_crowding(data.points, members[start:end], ranking)
            sort_rows(ranks, CROWDING, CROWDING, members[start:end], ranking.spare)
        start = end


@fast_kernel
def _populate(run: Data, data: Data) -> None:
    """A construction is run again for as long as it gives something new, up to a tenth of the budget."""
    warm, constructs = data.population // 4, data.warm_start and is_own(run, CONSTRUCT)
    for member in range(data.population):
        if not running(run):
            return
        genes = data.rows[member]
        constructs = constructs and member < warm and progress(run) < 0.1
        if constructs:
            first_solution(run, genes)
            constructs = not seen(data, genes)
        if not constructs and (data.warm_start or run.has_initial):
            seed_member(run, data.rows, member, warm)
        elif not constructs:
            randomise(run, genes)
        write_point(run, evaluate(run, genes), data.points[member])


@fast_kernel
def _evolve(run: Data, data: Data) -> None:
    rows, points, members, size = data.rows, data.points, data.members, data.population
    _populate(run, data)
    _rank(data, members[:size])
    while True:
        for member in members[size:]:
            if not running(run):
                return
            if not receive(run, rows[member]):
                breed(run, data, rows[member])
            write_point(run, evaluate(run, rows[member]), points[member])
        # Children go first and so win ties, which lets the population drift across plateaus.
        for k in range(size):
            members[k], members[size + k] = members[size + k], members[k]
        _rank(data, members)
        run.iterations += 1


class Nsga2(Algorithm):
    """NSGA-II (Deb, Pratap, Agarwal and Meyarivan, 2002) with constraint domination and a warm start.

    It departs from the paper in two ways that matter on discrete spaces, and `duplicates` turns both off:
    a child that was made lately is dropped for another, and of several members with the same objectives
    all but one rank last. On one objective it is a (mu + lambda) genetic algorithm. A subclass may supply
    `crossover` and `mutate`.
    """

    name = "nsga2"
    revision = 2
    finds_fronts = True
    loop = _evolve
    _operators = REPLACED
    _counts_iterations = True
    parameters = {
        "population": Parameter(100, "members", low=2, high=10_000, log=True, tune=(12, 400)),
        "tournament": Parameter(2, "members drawn to pick one parent", low=1, high=1000, tune=(1, 6)),
        "crossover_rate": Parameter(0.9, "chance that a child has two parents", low=0.0, high=1.0),
        "mutation_rate": Parameter(0.5, "chance that a child is mutated", low=0.0, high=1.0),
        **VARIATION,
        "duplicates": Parameter(False, "allow copies in the population"),
        "warm_start": Parameter(
            True, "a quarter of the first population comes from the problem's construction"
        ),
    }

    def require(self, task: Task) -> None:
        super().require(task)
        require_operators(self, task)

    def prepare(self, run: Run) -> Data:
        repertoire = choose_repertoire(self, run, members=self.params["population"])
        effort = afford(self, run, "population", usual=100, overhead=repertoire.overhead)
        numbers = self.numbers(**repertoire.automatic)
        size, layout = numbers["population"], run.space.layout
        # Reals repeat only as copies of a parent; discrete genotypes come round again much later.
        memory = 16 * size if layout.real_count else 2**16
        return Data(
            **{name: numbers[name] for name in Nsga2.parameters if name not in VARIATION},
            allowance=effort["allowance"],
            rows=new_rows(run, 2 * size),
            points=np.zeros((2 * size, 1 + run.objective_count)),
            members=np.arange(2 * size),
            ranking=new_ranking(2 * size, run.objective_count),
            **new_breeding(self, run, repertoire.matters, size, memory),
        )
