import math

import numpy as np

from ..jit.compiling import fast_kernel
from ..jit.data import Data
from ..jit.pointers import copy_array
from ..model.parameters import AUTO, Parameter
from ..model.problem import NO_MOVE
from ..runs.algorithm import Algorithm
from ..runs.run import Run
from ..search.accounting import better, evaluate, progress, running
from ..search.genes import randomise
from ..search.randomness import random_uniform
from ..search.slots import Score
from ..search.working import give, is_allowed, make_move, random_move, receive, renew_moves, take, try_move
from .operators.effort import afford
from .operators.population import new_rows, rank, same_score, score_at, seed_member
from .operators.stagnation import NEVER, is_progress

_PAPERS_POPULATION, _PAPERS_STEPS, _PAPERS_REPLACEMENT = 25, 12, 18
_LEAST_POPULATION = 4
_DRAWS_FOR_A_MOVE = 20


def clone_counts(population: int, most: int, least: int) -> np.ndarray:
    """For each rank."""
    return np.maximum(least, most * (population - np.arange(population)) // population)


@fast_kernel
def _draw_move(run: Data) -> tuple[tuple[int, int, int], Score]:
    for _ in range(_DRAWS_FOR_A_MOVE):
        kind, i, j = random_move(run)
        change = try_move(run, kind, i, j)
        if change[0] < NO_MOVE:
            break
    return (kind, i, j), change


@fast_kernel
def _is_tabu(data: Data, score: Score, step: int) -> bool:
    """Solutions are told apart by their scores, which a move gives without being made."""
    for k in range(min(step + 1, data.tenure)):
        if same_score(score, score_at(data.recent, k)):
            return True
    return False


@fast_kernel
def _tabu_search(run: Data, data: Data, genes: np.ndarray, score: Score) -> None:
    """Leaves the best solution of the walk in `genes`."""
    take(run, genes, score)
    for step in range(data.steps):
        if data.tenure:
            data.recent[step % data.tenure, 0], data.recent[step % data.tenure, 1] = run.cost, run.violation
        renew_moves(run)
        chosen, least = (0, 0, 0), (NO_MOVE, math.inf)
        for _ in range(data.candidates):
            move, change = _draw_move(run)
            after = run.cost + change[0], run.violation + change[1]
            if is_allowed(change) and better(change, least) and not _is_tabu(data, after, step):
                chosen, least = move, change
        if is_allowed(least):
            make_move(run, chosen[0], chosen[1], chosen[2], least)
            if better((run.cost, run.violation), score):
                score = give(run, genes)
        if not running(run):
            return


@fast_kernel
def _mutate(run: Data, genes: np.ndarray, score: Score) -> Score:
    take(run, genes, score)
    renew_moves(run)
    move, change = _draw_move(run)
    if not is_allowed(change):
        return score
    make_move(run, move[0], move[1], move[2], change)
    give(run, genes)
    return evaluate(run, genes)


@fast_kernel
def count_replaced(data: Data, scores: np.ndarray) -> int:
    """By how far the best of these clones lies below their mean, in violation if they differ in that."""
    column, mean, best = 0, 0.0, math.inf
    for clone in range(len(scores)):
        column = 1 if scores[clone, 1] != scores[0, 1] else column
    for clone in range(len(scores)):
        mean, best = mean + scores[clone, column] / len(scores), min(best, scores[clone, column])
    count = data.replacement * (mean - best) / abs(mean) if mean > best and data.replacement else 0.0
    return int(min(max(count, data.least_replaced), data.population - 1, len(scores)))


@fast_kernel
def _scatter(run: Data, data: Data, is_warm: bool) -> None:
    for member in range(data.population):
        if not running(run):
            return
        if is_warm:
            seed_member(run, data.rows, member, data.population // 4)
        else:
            randomise(run, data.rows[member])
        data.scores[member, 0], data.scores[member, 1] = evaluate(run, data.rows[member])


@fast_kernel
def _proliferate(run: Data, data: Data) -> None:
    size, rows, scores, members = data.population, data.rows, data.scores, data.members
    _scatter(run, data, data.warm_start or run.has_initial)
    record, stalled = (math.inf, math.inf), 0
    while running(run):
        rank(scores, members[:size], data.spare)
        best, stalled = score_at(scores, members[0]), stalled + 1
        if is_progress(best, record):
            record, stalled = best, 0
        if stalled >= data.patience:
            record = math.inf, math.inf
            _scatter(run, data, False)
            continue
        clone = size
        for place in range(size):
            for _ in range(data.clone_counts[place]):
                if not running(run):
                    return
                genes = rows[clone]
                if not receive(run, genes):
                    copy_array(genes, rows[members[place]])
                    _tabu_search(run, data, genes, score_at(scores, members[place]))
                score = evaluate(run, genes)  # Split may find more in a stored solution than the walk did
                if running(run) and random_uniform(run) < data.mutation_rate * (1.0 - progress(run)):
                    score = _mutate(run, genes, score)
                scores[clone, 0], scores[clone, 1] = score
                members[clone], clone = clone, clone + 1
        run.iterations += 1
        if running(run):
            rank(scores, members[size:], data.spare)
            for k in range(count_replaced(data, scores[size:])):
                copy_array(rows[members[size - 1 - k]], rows[members[size + k]])
                copy_array(scores[members[size - 1 - k]], scores[members[size + k]])


class ClonalSelection(Algorithm):
    """Adaptive clonal selection in which a short tabu search improves every clone: T-ACSA (Liu et al., 2014).

    Better members get more clones, mutation fades over the budget, and the best clones replace the worst members,
    the more the further they lie below the clones' mean. The paper's swaps and mutation are the problem's moves here,
    a solution is tabu if its score is, and less violation ranks before less cost in place of a penalty.
    """

    name = "clonal"
    loop = _proliferate
    _counts_iterations = True
    parameters = {
        "population": Parameter(
            AUTO,
            "members (N); auto is 25, or what the budget covers",
            low=2,
            high=1000,
            log=True,
            tune=(4, 50),
        ),
        "most_clones": Parameter(8, "of the best member (w max)", low=1, high=1000, tune=(2, 16)),
        "least_clones": Parameter(2, "of any member (w min)", low=1, high=1000, tune=(1, 4)),
        "steps": Parameter(
            AUTO,
            "of each clone's tabu search (R); auto is 12, or what the budget covers",
            low=1,
            high=10**6,
            log=True,
            tune=(1, 50),
        ),
        "candidates": Parameter(8, "moves drawn in a step (U)", low=1, high=10**6, log=True, tune=(2, 200)),
        "tenure": Parameter(5, "last solutions that are tabu (H)", low=0, high=10_000, tune=(1, 12)),
        "mutation_rate": Parameter(
            0.7, "chance that a clone makes a random move, at the start (alpha)", low=0.0, high=1.0
        ),
        "replacement": Parameter(
            AUTO,
            "factor on (mean - best) / mean that gives the members replaced (D); auto is 18 for 25 members",
            low=0.0,
            high=10**6,
            tune=(0.0, 50.0),
        ),
        "least_replaced": Parameter(
            AUTO,
            "members replaced in any case; auto is a fifth of them. The paper has 0, which freezes the population "
            "once the clones' costs lie within a few percent",
            low=0,
            high=1000,
            tune=(0, 20),
        ),
        "patience": Parameter(
            20,
            "generations without a better member before starting again, which the paper never does",
            low=1,
            high=NEVER,
            log=True,
            tune=(5, 500),
        ),
        "warm_start": Parameter(
            True, "a quarter of the first population comes from the problem's construction", tune=False
        ),
    }

    def prepare(self, run: Run) -> Data:
        size, steps = self._affordable(run)
        numbers = self.numbers(
            population=size,
            steps=steps,
            replacement=_PAPERS_REPLACEMENT * size / _PAPERS_POPULATION,
            least_replaced=max(1, size // 5),
        )
        counts = self._counts(size)
        total = size + int(counts.sum())
        return Data(
            **numbers,
            clone_counts=counts,
            rows=new_rows(run, total),  # the members, then the clones
            scores=np.zeros((total, 2)),
            members=np.arange(total),
            spare=np.zeros(total, np.int64),
            recent=np.zeros((numbers["tenure"], 2)),
        )

    def _counts(self, size: int) -> np.ndarray:
        return clone_counts(size, self.params["most_clones"], self.params["least_clones"])

    def _affordable(self, run: Run) -> tuple[int, int]:
        """The population and the steps. A small budget takes members away first, and then steps."""
        size, steps, candidates = (self.params[name] for name in ("population", "steps", "candidates"))
        # As many members of one evaluation each as the budget covers are the evaluations of a generation.
        generation = afford(self, run, "population", usual=10**9, least=1, warm=self.params["warm_start"])
        evaluations = generation["population"] if size == AUTO else run.state.budget_evaluations / 50
        if size == AUTO:
            cost = 3 + candidates * (_PAPERS_STEPS if steps == AUTO else steps)
            sizes = range(_LEAST_POPULATION, _PAPERS_POPULATION + 1)
            size = max((n for n in sizes if self._counts(n).sum() * cost <= evaluations), default=sizes[0])
        return size, int(
            max(1, min(_PAPERS_STEPS, (evaluations / self._counts(size).sum() - 3) / candidates))
        )
