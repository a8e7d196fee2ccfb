"""The one rule by which a population method shares out its budget: local search, its depth, and members.

The first solution's descent is measured, and is paid for like any other. The population is then as large as
leaves it 50 generations of such descents, and each descent is cut off so that 20 generations always fit.
"""

import math
import time
from typing import NamedTuple

import numpy as np
from numba import types

from ...jit.compiling import fast_kernel
from ...jit.data import Data
from ...jit.pointers import clock, copy_array, read_clock
from ...model.parameters import AUTO, Parameter
from ...runs.algorithm import Algorithm
from ...runs.run import Run
from ...search.accounting import better, evaluate, first_solution, running
from ...search.genes import randomise
from ...search.slots import Score
from ...search.working import give, improve, take

LEAST_GENERATIONS = 20
_AIMED_GENERATIONS = 50
_MEASURING_SHARE = 0.05  # of a time budget
_TIME_MARGIN = 2.0  # breeding takes time too, and the rate of one descent is rough
# In evaluations for each element: a shallower descent is none, and a deeper one is never given up.
_LEAST_DEPTH, _AMPLE_DEPTH = 2, 32
_NO_LIMIT = 2**60

EFFORT = {
    "local_search": Parameter(
        AUTO,
        "descend from each new solution; auto where the problem has fast moves and the budget covers them",
        choices=(AUTO, True, False),
    ),
    "depth": Parameter(
        AUTO,
        "most evaluations in one descent, or 0 for no limit; auto leaves room for 20 generations",
        low=0,
        high=_NO_LIMIT,
        tune=False,
        when={"local_search": (AUTO, True)},
    ),
}


def has_fast_search(run: Run) -> bool:
    return run.has("improve") or run.has("delta")


def depth_for(run: Run, descents: int) -> int:
    """The depth at which this many descents fit into what is left of the budget; 0 under a time budget."""
    left = run.state.budget_evaluations - run.state.evaluations
    return 0 if left == math.inf else max(1, int(left / descents) - 1)


@fast_kernel(inline=True)
def lower_limit(run: Data, evaluations: int) -> int:
    """End the budget after this many more evaluations, or with 0 leave it. Returns the limit to restore."""
    limit = run.limit
    if evaluations > 0:
        run.limit = min(limit, run.evaluations + evaluations)
    return limit


@fast_kernel(inline=True)
def restore_limit(run: Data, limit: int) -> None:
    """Unless the run has ended meanwhile: by its target, its time, or the caller."""
    is_over = (
        run.target_evaluations > 0 or run.elapsed >= run.budget_seconds or run.next_heartbeat == math.inf
    )
    if not is_over and run.evaluations < limit:
        run.limit, run.cut_short = limit, False


@fast_kernel
def descend(run: Data, depth: int, until: float) -> bool:
    """Improve the working solution for at most `depth` evaluations, and till the clock reads `until`.

    The budget is lowered meanwhile, since that is what every descent obeys. True at a local optimum.
    """
    if not running(run):
        return False
    limit, seconds = lower_limit(run, depth), run.budget_seconds
    run.budget_seconds = min(seconds, until)
    improve(run)
    is_finished = running(run)
    run.budget_seconds = seconds
    restore_limit(run, limit)
    return is_finished


@fast_kernel
def educate(run: Data, data: Data, genes: np.ndarray) -> Score:
    """Score a new solution, and improve it in place as `data.local_search` and `data.depth` say."""
    score = evaluate(run, genes)
    if not (data.local_search and running(run)):
        return score
    take(run, genes, score)
    descend(run, data.depth, math.inf)
    return give(run, genes)


@fast_kernel
def _start(run: Data, genes: np.ndarray, warm: bool) -> float:
    """Make the first solution, leave it for the loop, and return the seconds that scoring it takes."""
    if warm or run.has_initial:
        first_solution(run, genes)
    else:
        randomise(run, genes)
    copy_array(run.initial, genes)
    run.has_initial = True
    since = read_clock() - run.start
    score = evaluate(run, genes)
    seconds = read_clock() - run.start - since
    take(run, genes, score)
    return seconds


@fast_kernel
def _probe(run: Data, depth: int, until: float) -> tuple[bool, bool]:
    """Whether the descent came to its end, and whether it gained anything."""
    before = run.cost, run.violation
    is_finished = descend(run, depth, until)
    return is_finished, better(give(run, run.initial), before)


class _Descent(NamedTuple):
    evaluations: int
    seconds: float
    is_finished: bool
    gains: bool


def _measure(run: Run, depth: int) -> _Descent:
    state = run.state
    spent, since, before = state.evaluations, time.thread_time(), _elapsed(run)
    is_finished, gains = _probe(state, depth, before + _MEASURING_SHARE * state.budget_seconds)
    # The thread's time leaves out other processes, and the run's clock leaves out compiling.
    seconds = min(time.thread_time() - since, _elapsed(run) - before)
    return _Descent(state.evaluations - spent, seconds, is_finished, gains)


def _elapsed(run: Run) -> float:
    return clock() - run.state.start


def afford(
    algorithm: Algorithm,
    run: Run,
    size: str,
    *,
    usual: int,
    memetic: int | None = None,
    least: int = 4,
    aimed: int = _AIMED_GENERATIONS,
    turnover: float = 1.0,
    is_steady: bool = False,
    may_descend: bool = True,
    warm: bool = True,
    overhead: int = 0,
) -> dict[str, int]:
    """The values for "auto" of `local_search`, `depth` and the size, for `algorithm.numbers`. Call it in `prepare`.

    The solution that it measures with is what `first_solution` gives next. A run that does not reach the
    least number of generations is flagged in its result.

    Parameters
    ----------
    size
        The name of the parameter that counts the members.
    usual, memetic, least
        The size where the budget is ample, without and with local search, and where it is scant.
    aimed
        The generations that the size leaves room for, with local search. The result's `generations` is how many fit.
    turnover
        New solutions in a generation, for each member.
    is_steady
        Whether the loop counts each new solution as an iteration, and not each generation.
    may_descend
        False where "auto" means no local search.
    warm
        False where the first solution must be a random one, and not the problem's construction.
    overhead
        Evaluations that making a solution spends. The result's `allowance` is the most that it may, or 0 for any.
    """
    state, params = run.state, algorithm.params
    wish, depth = params.get("local_search", False), params.get("depth", 0)
    members = least if params[size] == AUTO else params[size]
    elements = len(state.widths)

    def solutions(count: int) -> int:
        """With a generation to spare, for immigrants and the measuring."""
        return count + 2 + (LEAST_GENERATIONS + 1) * math.ceil(turnover * count)

    def portion(evaluations: float, count: int) -> int:
        """What each solution may spend, beyond being scored."""
        return int(min(evaluations / solutions(count) - 1, _NO_LIMIT))

    def share(evaluations: float, count: int) -> int:
        """What is left of that for a descent."""
        whole = portion(evaluations, count)
        return whole - (max(overhead, whole // 4) if overhead else 0)

    _compile(run)
    evaluations = state.budget_evaluations - state.evaluations
    reach = max(share(evaluations, members), _LEAST_DEPTH * elements) if depth == AUTO else depth
    descends = wish is True or (
        wish == AUTO
        and may_descend
        and has_fast_search(run)
        and not state.is_front
        and share(evaluations, members) >= (reach if depth == AUTO else depth or 1)
    )
    affordable, floor = evaluations / (1 + overhead), _LEAST_DEPTH * elements
    is_timed = params[size] == AUTO and evaluations == math.inf
    if evaluations > 1 and (descends or is_timed):
        seconds = _start(state, run.new_genes(), warm)
        for _ in range(2 if is_timed else 0):  # a first call is slow, and any one may be interrupted
            if not descends and run.running and run.progress < _MEASURING_SHARE / 5:
                seconds = min(seconds, _start(state, run.new_genes(), warm))
        left = max(state.budget_seconds - _elapsed(run), 0.0)
        affordable = left / max(seconds, 1e-9) / _TIME_MARGIN if is_timed else affordable
        if descends:
            descent = _measure(run, reach)
            while (
                wish is True
                and depth == AUTO
                and descent.evaluations == reach
                and _is_vain(descent, elements)
            ):
                floor = reach = 2 * reach  # some descents take steps that are larger than the depth
                descent = _measure(run, reach)
            descends = wish is True or not _is_vain(descent, elements)
        if descends:
            cost = descent.evaluations + 1
            evaluations = min(evaluations, cost * left / max(descent.seconds, 1e-9) / _TIME_MARGIN)
            affordable = evaluations / (cost + overhead) if descent.is_finished else 0.0
    if params[size] == AUTO:
        most = memetic if descends and memetic else usual
        members = int(
            max(min(least, most), min(most, affordable / (aimed if descends else _AIMED_GENERATIONS)))
        )
        # A start that is a local optimum already makes descents look cheaper than they may be.
        while (
            descends and members > least and share(evaluations, members) < (floor if depth == AUTO else depth)
        ):
            members -= 1
    algorithm._least_iterations = LEAST_GENERATIONS * (members if is_steady else 1)
    deepest = max(share(evaluations, members), floor) if descends else 0
    allowance = portion(state.budget_evaluations - state.evaluations, members) - deepest
    return {
        size: members,
        "local_search": descends,
        "depth": deepest,
        "generations": int(min(affordable / members, _NO_LIMIT)),
        "allowance": max(allowance, overhead) if overhead else 0,
    }


def _is_vain(descent: _Descent, elements: int) -> bool:
    return not (descent.is_finished or descent.gains or descent.evaluations >= _AMPLE_DEPTH * elements)


def _compile(run: Run) -> None:
    """Also where nothing is measured, as when a sweep compiles ahead; and not inside the measured time."""
    state = run.state._numba_type_
    _start.for_python.compile((state, types.int32[::1], types.boolean))  # type: ignore[attr-defined]
    _probe.for_python.compile((state, types.int64, types.float64))  # type: ignore[attr-defined]
