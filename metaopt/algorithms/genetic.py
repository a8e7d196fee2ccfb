import math

import numpy as np

from ..files.errors import InputError
from ..jit.compiling import fast_kernel
from ..jit.data import Data
from ..jit.pointers import copy_array
from ..model.parameters import AUTO, Parameter
from ..runs.algorithm import Algorithm
from ..runs.run import Run
from ..runs.task import Task
from ..search.accounting import evaluate, running
from ..search.genes import randomise
from ..search.working import receive
from .operators.breeding import breed, new_breeding, seen
from .operators.crowding import LEAST_MEMBERS, MOST_MEMBERS, evolve_by_crowding, new_crowd
from .operators.differences import may_have_ridges
from .operators.effort import EFFORT, afford, educate
from .operators.population import merge, new_rows, rank, same_score, score_at, seed_member
from .operators.repertoire import REPLACED, Repertoire, choose_repertoire, is_foreign, require_operators
from .operators.stagnation import NEVER, is_progress
from .operators.variation import VARIATION

_LEAST_POPULATION = 6
_REPLACEMENTS = (AUTO, "generational", "crowding")
_CROWDING = _REPLACEMENTS.index("crowding")
_GENERATIONAL_ONLY = ("tournament", "elitism", "mutation", "mutation_rate")
_CROWDING_CHILDREN = 2000  # that a budget must cover for auto to choose crowding


@fast_kernel
def _rank_population(data: Data, newcomers: int) -> None:
    """Those after the newcomers are in order already."""
    members, scores = data.members[: data.population], data.scores
    newcomers = len(members) if data.local_search else newcomers
    rank(scores, members[:newcomers], data.spare)
    merge(scores, members, data.spare, 0, newcomers, len(members))
    copy_array(members, data.spare)
    if data.local_search and not data.duplicates:
        # Local search turns different children into one optimum, written in different ways.
        kept, dropped = 0, 0
        for member in members:
            if kept and same_score(score_at(scores, member), score_at(scores, members[kept - 1])):
                data.spare[dropped], dropped = member, dropped + 1
            else:
                members[kept], kept = member, kept + 1
        copy_array(members[kept:], data.spare)
    for place in range(len(members) if data.selection.function else 0):
        data.standings[0, place], data.standings[1, place] = score_at(scores, members[place])


@fast_kernel(inline=True)
def _assess(run: Data, data: Data, member: int) -> None:
    if not data.local_search:
        data.scores[member, 0], data.scores[member, 1] = evaluate(run, data.rows[member])
        return
    data.scores[member, 0], data.scores[member, 1] = educate(run, data, data.rows[member])
    if not data.duplicates:
        seen(data, data.rows[member])  # or a mere copy of it would pass for new


@fast_kernel
def _replace(data: Data, children: int) -> None:
    """The children take the losers' places. They go first, and so win ties, which lets them cross plateaus."""
    members, size, losers = data.members, data.population, data.spare[:children]
    copy_array(losers, members[size - children : size])
    copy_array(members[children:size], members)
    copy_array(members[:children], members[size:])
    copy_array(members[size:], losers)


@fast_kernel
def _evolve(run: Data, data: Data) -> None:
    if data.replacement == _CROWDING:
        evolve_by_crowding(run, data)
        return
    rows, scores, members, size = data.rows, data.scores, data.members, data.population
    for member in range(size):
        if not running(run):
            return
        if data.warm_start or run.has_initial:
            seed_member(run, rows, member, size // 4)
        else:
            randomise(run, rows[member])
        _assess(run, data, member)
    record, stalled, children = (math.inf, math.inf), 0, size
    while running(run):
        _rank_population(data, children)
        stalled += 1
        if is_progress(score_at(scores, members[0]), record):
            record, stalled = score_at(scores, members[0]), 0
        restarts = stalled > data.patience
        # Children are written to the rows beyond the population.
        children = size if restarts else size - data.elites
        for member in members[size : size + children]:
            if not running(run):
                return
            if restarts:
                randomise(run, rows[member])
            elif not receive(run, rows[member]):
                breed(run, data, rows[member])
            _assess(run, data, member)
        _replace(data, children)
        if restarts:
            record, stalled = (math.inf, math.inf), 0
        else:
            run.iterations += 1


def _patience(run: Run) -> int:
    layout = run.space.layout
    if may_have_ridges(run) and layout.order_size < 2:
        return min(1000, max(100, 20 * layout.size))
    return max(1000, layout.order_size**2 // 2)


class Genetic(Algorithm):
    """A generational genetic algorithm (Bäck, Fogel and Michalewicz, 2000) with tournament selection.

    A child is a copy of one parent, crossed with a second and then mutated, each at its rate. Each of our
    departures is a parameter. With `textbook` every auto takes the value in brackets below, and there is no local
    search, no `difference_rate` and no operator of a built-in problem. With local search it is a memetic algorithm
    (Moscato, 1989). A subclass may supply `crossover`, `mutate` and `select`.

    With the crossovers of the TSP and of routing it keeps its members apart by deterministic crowding (Mahfoud,
    1995). Then only a child that is worse than its first parent gets local search; the first members are random, or
    constructed where the budget covers fewer than 25; and a new start keeps the best member.
    """

    name = "ga"
    revision = 2
    loop = _evolve
    _counts_iterations = True
    _operators = {**REPLACED, "select": ("tournament",)}
    parameters = {
        "textbook": Parameter(False, "the published algorithm, with nothing added", tune=False),
        "population": Parameter(
            AUTO,
            "members; auto is 30 with local search, else 50, or what the budget covers; with crowding "
            "and local search, as many as a quarter of the budget covers, up to 300",
            low=2,
            high=100_000,
            log=True,
            tune=(8, 300),
        ),
        "replacement": Parameter(
            AUTO,
            "generational: the children of tournaments replace all but the elite; crowding: all members mate, a "
            "child replaces the nearer parent if it is better, and the population shrinks to fit the budget; auto "
            "is crowding with the crossover of the TSP or of routing and an ample budget, unless selection "
            "or mutation is set (generational)",
            choices=_REPLACEMENTS,
            tune=False,
        ),
        "tournament": Parameter(2, "members drawn to pick one parent", low=1, high=1000, tune=(1, 8)),
        "elitism": Parameter(
            AUTO, "share of the population that survives a generation; auto is 0.6 (0)", low=0.0, high=0.99
        ),
        "crossover_rate": Parameter(
            AUTO, "chance that a child has two parents; auto is 0.8, or 1 with crowding", low=0.0, high=1.0
        ),
        "mutation_rate": Parameter(
            AUTO,
            "chance that a child is mutated; auto is 0.9 for a permutation without local search, else 0.3, "
            "but 0 with the problem's crossover and crowding (0.3)",
            low=0.0,
            high=1.0,
        ),
        **VARIATION,
        "duplicates": Parameter(
            AUTO,
            "false drops a child that was made lately and breeds another, and after local search ranks all but "
            "one member of a score last; auto is false, but true with crowding (true)",
            choices=(AUTO, True, False),
            tune=(AUTO, True),
        ),
        "warm_start": Parameter(
            AUTO,
            "a quarter of the first population comes from the problem's construction; auto is true (false)",
            choices=(AUTO, True, False),
            tune=False,
        ),
        "patience": Parameter(
            AUTO,
            "generations without a better member before starting again; auto is 100 with local search, "
            "else 1000, or less for a few reals, or half the square of a long permutation's size (never); "
            "with crowding, 30 in which no child wins",
            low=1,
            high=NEVER,
            log=True,
            tune=(20, 5000),
        ),
        **EFFORT,
    }

    def require(self, task: Task) -> None:
        super().require(task)
        require_operators(self, task)
        if self.params["replacement"] == "crowding" and (
            self._operator("select") or self._sets("tournament", "elitism")
        ):
            raise InputError(
                "with replacement = crowding all members mate, so tournament, elitism and select have no effect"
            )

    def _sets(self, *names: str) -> bool:
        return any(self.params.get(name) != self._defaults.get(name) for name in names)

    def _crowds(self, run: Run, repertoire: Repertoire) -> bool:
        if self.params["replacement"] != AUTO:
            return self.params["replacement"] == "crowding"
        is_ours = not (is_foreign(run, "crossover") or run.has("mutate") or self._replaced())
        child = repertoire.overhead + len(run.state.widths)
        return (
            repertoire.automatic["crossover"] == "problem"
            and is_ours
            and repertoire.matters != "positions"  # there a child is far from both parents, and seldom wins
            and not self._sets("textbook", *_GENERATIONAL_ONLY)
            and run.state.budget_evaluations >= _CROWDING_CHILDREN * child
        )

    def prepare(self, run: Run) -> Data:
        is_textbook = self.params["textbook"]
        departures = {
            "elitism": 0.0 if is_textbook else 0.6,
            "duplicates": is_textbook,
            "warm_start": not is_textbook,
            "replacement": "generational",
            "crossover_rate": 0.8,
        }
        known = self.numbers(**departures)
        turnover, members = 1 - known["elitism"], known.get("population", _LEAST_POPULATION)
        repertoire = choose_repertoire(self, run, math.ceil(turnover * members) + 1, is_textbook)
        crowds, least = self._crowds(run, repertoire), _LEAST_POPULATION
        if crowds:  # a descent must leave room for 20 generations of the fewest members, twice over
            least, turnover = LEAST_MEMBERS, 2 * LEAST_MEMBERS / known.get("population", LEAST_MEMBERS)
        effort = afford(
            self,
            run,
            "population",
            usual=50,
            memetic=least if crowds else 30,
            least=least,
            turnover=turnover,
            may_descend=not is_textbook,
            warm=known["warm_start"],
            overhead=repertoire.overhead,
        )
        # A converged population of orders moves by mutation alone, and has many neighbours to try.
        is_order = run.space.layout.order_size > 1 and not (is_textbook or effort["local_search"])
        departures["mutation_rate"] = 0.9 if is_order else 0.3
        departures["patience"] = NEVER if is_textbook else 100 if effort["local_search"] else _patience(run)
        automatic = departures | repertoire.automatic | effort
        is_open = crowds and bool(effort["local_search"]) and self.params["population"] == AUTO
        if crowds:
            automatic |= {
                "replacement": "crowding",
                "elitism": 0.0,
                "duplicates": True,
                "crossover_rate": 1.0,
            }
            automatic["patience"] = NEVER if is_textbook else 30
            if automatic["crossover"] == "problem" and not (run.has("mutate") or self._operator("mutate")):
                automatic["mutation_rate"] = 0.0
        if is_open:
            automatic["population"] = max(least, min(MOST_MEMBERS, 2**25 // run.space.layout.words))
        numbers = {"tournament": 0} | self.numbers(**automatic)
        size, added = numbers["population"], self.params.keys() - Genetic.parameters.keys()
        return Data(
            # Without those of a subclass, for which the loop would be compiled anew.
            **{name: value for name, value in numbers.items() if name not in added | VARIATION.keys()},
            **new_breeding(self, run, repertoire.matters, size, 16 * size),
            allowance=effort["allowance"],
            elites=min(size - 1, math.ceil(numbers["elitism"] * size - 1e-9)),
            crowd=new_crowd(run, repertoire.matters, repertoire.overhead, is_open),
            rows=new_rows(run, 2 * size),
            scores=np.zeros((2 * size, 2)),
            members=np.arange(2 * size),
            spare=np.zeros(size, np.int64),
        )

    def _settled(self, data: Data) -> dict[str, int]:
        return {"population": data.population}
