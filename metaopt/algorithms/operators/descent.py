"""The descent and the kick that iterated local search, VNS and GRASP share."""

import math
from typing import Any

from ...jit.compiling import fast_kernel
from ...jit.data import Data
from ...model.parameters import AUTO, Parameter
from ...model.problem import NO_MOVE
from ...runs.algorithm import Algorithm
from ...runs.run import Run
from ...search.accounting import better, progress, running
from ...search.general_kernels import WHOLE_ROW, best_in_row
from ...search.slots import PERTURB, RUIN, Score, is_own
from ...search.working import (
    VIOLATION_NOISE,
    improve,
    improves,
    is_allowed,
    make_move,
    perturb,
    renew_moves,
    try_move,
)
from .complex_method import descend_by_complex, new_complex
from .differences import may_have_ridges
from .effort import has_fast_search, lower_limit, restore_limit
from .hooks import ask
from .steps import INVERSIONS, draw_move, needs_inversions

FIRST, BEST = range(2)
_UNKNOWN = -1
_MOST_REALS = 12
_SAMPLE, _TIES_OF_A_PLATEAU = 500, 0.02


DESCENT = {
    "strategy": Parameter(
        "first",
        "make the first improving move (by the problem's own local search, if any) or the best of all",
        choices=("first", "best"),
    ),
    "drift": Parameter(
        AUTO,
        "above 0, a descent makes each random move that is no worse, and ends after this many without a gain; auto "
        "is a quarter of the neighbourhood where the problem has no moves and 2 % of the general ones tie, else 0 (0)",
        low=0,
        high=10**12,
        tune=False,
        when={"strategy": ("first",)},
    ),
    "inversions": INVERSIONS,
    "complex": Parameter(
        AUTO,
        "begin each descent with Box's complex method on the reals; "
        "auto is true for up to 12 reals where the problem has no moves (false)",
        choices=(AUTO, True, False),
        tune=False,
    ),
}


def new_descent(algorithm: Algorithm, run: Run) -> Data:
    is_refined = not (algorithm.params.get("textbook") or has_fast_search(run))
    numbers = algorithm.numbers(
        drift=_UNKNOWN if is_refined and algorithm.params["strategy"] == "first" else 0,
        inversions=needs_inversions(algorithm, run),
        complex=is_refined and may_have_ridges(run) and run.space.layout.real_count <= _MOST_REALS,
    )
    return Data(
        **{name: numbers[name] for name in DESCENT},
        measures_ties=is_refined and numbers["strategy"] == FIRST,
        shape=new_complex(run, numbers["complex"]),
        usual_drift=max(_SAMPLE, run.state.kinds * int(run.state.widths.sum()) // 4),
    )


def settled_descent(descent: Data) -> dict[str, Any]:
    return {"drift": max(descent.drift, 0)}


@fast_kernel
def _step(run: Data, descent: Data) -> Score:
    """Make a random move unless it is for the worse, and return its change."""
    renew_moves(run)
    kind, i, j = draw_move(run, descent.inversions)
    change = try_move(run, kind, i, j)
    if is_allowed(change) and not better((0.0, 0.0), change):
        make_move(run, kind, i, j, change)
    return change


@fast_kernel
def _measure_ties(run: Data, descent: Data) -> None:
    steps, ties, until = 0, 0, progress(run) + 0.05
    while steps < _SAMPLE and running(run) and progress(run) < until:
        steps, ties = steps + 1, ties + (_step(run, descent) == (0.0, 0.0))
    descent.measures_ties = False
    if descent.drift == _UNKNOWN:
        descent.drift = descent.usual_drift if ties > _TIES_OF_A_PLATEAU * steps else 0


@fast_kernel
def _descend_steeply(run: Data) -> None:
    while running(run):
        move, best = (0, 0, 0), (NO_MOVE, math.inf)
        for i in range(len(run.widths)):
            if running(run):
                kind, j, change = best_in_row(run, i, WHOLE_ROW)
                if is_allowed(change) and improves(change, run.cost) and better(change, best):
                    move, best = (kind, i, j), change
        if best[0] == NO_MOVE:
            return
        make_move(run, move[0], move[1], move[2], best)


@fast_kernel
def go_down(run: Data, descent: Data, depth: int) -> None:
    """Improve the working solution, for at most `depth` evaluations unless that is 0."""
    if not running(run):
        return
    limit = lower_limit(run, depth)
    if len(descent.shape.points):
        descend_by_complex(run, descent.shape)
    if descent.measures_ties:
        _measure_ties(run, descent)
    if descent.strategy == BEST:
        _descend_steeply(run)
    elif descent.drift == 0:
        improve(run)
    else:
        failures = 0
        while failures < descent.drift and running(run):
            change = _step(run, descent)
            failures = 0 if is_allowed(change) and improves(change, run.cost) else failures + 1
    restore_limit(run, limit)


@fast_kernel
def kick(run: Data, descent: Data, strength: int) -> None:
    if descent.inversions or is_own(run, PERTURB) or is_own(run, RUIN):
        perturb(run, strength)
    else:
        kick_by_moves(run, descent, strength)


@fast_kernel
def kick_by_moves(run: Data, descent: Data, strength: int) -> None:
    for _ in range(20 * strength):
        kind, i, j = draw_move(run, descent.inversions)
        change = try_move(run, kind, i, j)
        if is_allowed(change):
            make_move(run, kind, i, j, change)
            strength -= 1
            if strength == 0:
                return


@fast_kernel
def keeps(run: Data, rule: Data, before: Score, ties: bool) -> bool:
    """Whether to go on from the working solution. A subclass's `accept` decides where the violation is the same."""
    change = run.cost - before[0], run.violation - before[1]
    if rule.function and abs(change[1]) <= VIOLATION_NOISE and running(run):
        return ask(run, rule, before[0], run.cost, 0.0) > 0.0
    return not improves((-change[0], -change[1]), run.cost) if ties else improves(change, run.cost)
