import math

import numpy as np

from ..jit.compiling import fast_kernel
from ..jit.data import Data
from ..jit.pointers import address_of
from ..model.parameters import AUTO, Parameter
from ..model.problem import NO_MOVE
from ..runs.algorithm import Algorithm
from ..runs.run import Run
from ..search.accounting import running
from ..search.randomness import below, random_integer, random_uniform, scramble, shuffle
from ..search.slots import ATTRIBUTES, IMPROVE, SCAN, Score, call, is_own
from ..search.working import improve, improves, make_move, perturb, renew_moves, scan_row, take_best
from ..structures.terms.problem import awake_genes
from .operators.trajectory import adapt_penalty, begin, new_walk, sample_changes, welcome

_LEAST_AWAKE, _MOST_AWAKE = 6, 60
_FULL_STEP = 256  # one step in so many looks at all genes, in case a term can fall below 0
_LOCAL_CANDIDATES, _LOCAL_PATIENCE = 1000, 100


@fast_kernel(inline=True)
def _cell(data: Data, feature: int) -> int:
    size = len(data.tabu_until)
    return feature if 0 <= feature < size else below(scramble(feature), size)


@fast_kernel(inline=True)
def _score_cell(data: Data, cost: float, violation: float) -> int:
    """Equal scores fall into one cell, although sums of changes differ in their last digits."""
    bits = np.int64(np.float32(cost - data.offset).view(np.int32)) << 32
    return below(scramble(bits + np.float32(violation).view(np.int32)), len(data.visited_until))


@fast_kernel
def _is_tabu(run: Data, data: Data, kind: int, i: int, j: int, change: Score) -> bool:
    cost, violation, now = run.cost + change[0], run.violation + change[1], data.iteration
    if improves((cost - run.best_cost, violation - run.best_violation), cost):
        return False  # aspiration
    if not is_own(run, ATTRIBUTES):
        return data.tabu_until[i] > now or data.visited_until[_score_cell(data, cost, violation)] > now
    call(run, ATTRIBUTES, address_of(run.working), kind, i, j)
    made = run.features
    return data.tabu_until[_cell(data, made[0])] > now and data.tabu_until[_cell(data, made[1])] > now


@fast_kernel
def _forbid_return(run: Data, data: Data, kind: int, i: int, j: int) -> None:
    until = (
        data.iteration
        + 2
        + int(data.mean_tenure * (1.0 + data.tenure_spread * (2.0 * random_uniform(run) - 1.0)))
    )
    if is_own(run, ATTRIBUTES):
        call(run, ATTRIBUTES, address_of(run.working), kind, i, j)
        data.tabu_until[_cell(data, run.features[2])] = data.tabu_until[_cell(data, run.features[3])] = until
    else:
        data.tabu_until[i] = until
        data.visited_until[_score_cell(data, run.cost, run.violation)] = until + 20


@fast_kernel
def _focus(run: Data, data: Data) -> bool:
    """Whether this step looks only at the genes of terms that are not 0, as in Hertz and de Werra (1987)."""
    count = 0
    for gene in range(len(data.awake)):
        count += data.awake[gene] > 0
    # A tenure grows with the choice that there is, and ties must not always go to the same gene.
    data.mean_tenure = data.tenure * (_LEAST_AWAKE + min(count, _MOST_AWAKE))
    data.turn = random_integer(run, len(data.awake))
    return count > 0 and data.iteration % _FULL_STEP != 0


@fast_kernel
def _step(run: Data, data: Data) -> bool:
    """Make the best candidate move that is not tabu. False if there is none."""
    costs, violations, elements, penalty = run.row_costs, run.row_violations, run.elements, data.walk.penalty
    move, change, least, looked_at = (0, 0, 0), (NO_MOVE, 0.0), math.inf, 0
    most = max(6, data.candidates // len(elements))
    is_focused = len(data.awake) > 0 and _focus(run, data)
    renew_moves(run)
    for _ in range(len(elements)):
        if looked_at >= data.candidates or not running(run):
            break
        data.turn = data.turn + 1 if data.turn + 1 < len(elements) else 0
        i = elements[data.turn]
        if is_focused and not data.awake[i]:
            continue
        size, width = scan_row(run, i, most), run.widths[i]
        looked_at += size if is_own(run, SCAN) else min(size, most)
        hopeful = False
        for k in range(size):  # a loop of its own, as this one is vectorised
            hopeful |= costs[k] + penalty * violations[k] < least
        for k in range(size if hopeful else 0):
            rise = costs[k] + penalty * violations[k]
            if rise < least and not _is_tabu(run, data, k // width, i, k % width, (costs[k], violations[k])):
                move, change, least = (k // width, i, k % width), (costs[k], violations[k]), rise
    if least == math.inf:
        return False
    _forbid_return(run, data, move[0], move[1], move[2])
    make_move(run, move[0], move[1], move[2], change)
    return True


@fast_kernel
def _search(run: Data, data: Data) -> None:
    walk = data.walk
    begin(run, walk)
    if is_own(run, IMPROVE):
        improve(run)
    sample_changes(run, walk, 1.0)
    shuffle(run, run.elements)
    record, stalled, restarts = (run.best_cost, run.best_violation), 0, 0
    while running(run):
        data.iteration += 1
        welcome(run, walk)
        adapt_penalty(run, walk, 0.05)
        run.iterations += _step(run, data)
        stalled += 1
        if record != (run.best_cost, run.best_violation):
            record, stalled, restarts = (run.best_cost, run.best_violation), 0, 0
            data.offset = (
                run.fleet_weight * np.floor(run.cost / run.fleet_weight) if run.fleet_weight else 0.0
            )
        if stalled > data.patience:
            # Kicks grow while they fail, so that the search leaves a basin in the end.
            stalled, restarts = 0, restarts + 1
            take_best(run)
            perturb(run, 2 + restarts % max(2, min(len(run.elements) // 2, 60)))
            if data.descend:
                improve(run)
            shuffle(run, run.elements)


class Tabu(Algorithm):
    """Tabu search (Glover, 1989) with the randomised tenure of Taillard (1991) and aspiration by the best cost.

    A move is tabu if both features that it brings were ended lately. Where the problem names no features, it is
    tabu if its element moved lately or it returns to a recent score. Taillard's long-term aspiration is
    replaced by kicking the best solution when the search stalls. Moves are *local* where the problem has features
    and `neighbours` but no `scan`, as on tours and routes: there it is an iterated tabu search, with many short walks.

    On a `TermProblem` of integer genes a step looks at the genes of terms that are not 0 (Hertz and de Werra, 1987),
    and `tenure` is a share of their number, which counts up to 60, plus 6.
    """

    name = "tabu"
    revision = 2
    loop = _search
    _counts_iterations = True
    parameters = {
        "tenure": Parameter(
            AUTO,
            "mean tenure as a share of the number of elements; auto is 0.1 and 15 at most, "
            "but 0.5 where moves have features and are not local",
            low=0.0,
            high=100.0,
            tune=(0.02, 2.0),
        ),
        "tenure_spread": Parameter(
            0.8, "each tenure is drawn within this share of the mean", low=0.0, high=1.0
        ),
        "candidates": Parameter(
            AUTO,
            "moves looked at in each step; auto is as many as the budget affords, and 1000 at most of local moves",
            low=1,
            high=10**9,
            log=True,
            tune=(20, 100_000),
        ),
        "patience": Parameter(
            AUTO,
            "steps without a new best before a kick; auto is 20 for each element, 100 with local moves, "
            "and about 4 n² on n genes of terms",
            low=1,
            high=10**12,
            log=True,
            tune=(20, 100_000),
        ),
        "descend": Parameter(
            AUTO,
            "local search after each kick; auto where moves are local and the problem has one of its own",
            choices=(AUTO, True, False),
            tune=False,
        ),
    }

    def prepare(self, run: Run) -> Data:
        elements, has_features = len(run.state.widths), run.has("attributes")
        awake = awake_genes(run.problem, run._bound)
        affordable = min(100_000 if run.has("delta") else 400, max(12.0, run.state.budget_evaluations / 200))
        # Where a move concerns only an element's neighbours, a whole neighbourhood is too much for one step.
        is_local = has_features and run.problem.neighbours is not None and not run.has("scan")
        numbers = self.numbers(
            tenure=0.5 if has_features and not is_local else min(0.1, 15 / elements),
            candidates=int(min(affordable, _LOCAL_CANDIDATES) if is_local else affordable),
            # With terms, an early kick would cut a long plateau short.
            patience=_LOCAL_PATIENCE if is_local else 20 * elements * (1 + len(awake) // 5),
            descend=is_local and run.has("improve"),
        )
        cells = min(max(2 * elements * elements, 4096), 2**21) if has_features else elements
        return Data(
            **numbers,
            mean_tenure=numbers["tenure"] * elements,
            tabu_until=np.zeros(cells, np.int64),
            visited_until=np.zeros(8192, np.int64),
            awake=awake,
            offset=0.0,
            iteration=0,
            turn=0,
            walk=new_walk(run),
        )
