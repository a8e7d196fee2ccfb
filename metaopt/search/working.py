"""The working solution, which trajectory searches change in place through the kernels."""

import math

import numpy as np

from ..jit.compiling import fast_kernel
from ..jit.data import Data
from ..jit.pointers import address_of, call_python, copy_array
from ..model.problem import NO_MOVE
from .accounting import EXCHANGE, evaluate, note_best, note_in_trace, poll, progress, running, spend
from .randomness import below, random_bits, random_integer
from .slots import (
    APPLY,
    COMMIT,
    DELTA,
    IMPROVE,
    LOAD,
    PERTURB,
    RECREATE,
    REDUCE_FLEET,
    REVERT,
    RUIN,
    SCAN,
    STORE,
    Score,
    absorb,
    call,
    is_own,
)

# Sums of changes drift by rounding; less than this is no change.
VIOLATION_NOISE = 1e-9
_COST_NOISE = 1e-13


@fast_kernel(inline=True)
def working_score(run: Data) -> Score:
    """The working solution's (cost, violation)."""
    return run.cost, run.violation


@fast_kernel(inline=True)
def improves(change: Score, cost: float) -> bool:
    """Whether a change to a solution of this cost is for the better, by more than rounding."""
    if change[1] > VIOLATION_NOISE:
        return False
    return change[1] < -VIOLATION_NOISE or change[0] < -_COST_NOISE * abs(cost)


@fast_kernel
def synchronise(run: Data) -> None:
    """Bring `run.working` up to date with the problem's state."""
    if run.is_stale:
        run.is_stale = False
        call(run, STORE, address_of(run.working), 0, 0, 0)
        absorb(run, address_of(run.working), 1)


@fast_kernel
def secure_best(run: Data) -> None:
    """The best solution is copied only when the search is about to leave it, not at each step down."""
    if run.best_is_working:
        run.best_is_working = False
        synchronise(run)
        copy_array(run.best, run.working)


@fast_kernel(inline=True)
def _changed(run: Data, change: Score, may_be_best: bool) -> None:
    run.is_stale = True
    run.cost += change[0]
    if change[1] != 0.0:
        violation = run.violation + change[1]
        run.violation = 0.0 if violation < VIOLATION_NOISE else violation
    gain = run.cost - run.best_cost, run.violation - run.best_violation
    if may_be_best and improves(gain, run.cost) and (run.violation == 0.0 or run.best_violation > 0.0):
        run.best_is_working, run.best_by_delta = True, True
        note_best(run, working_score(run))


@fast_kernel
def _checked_change(run: Data, change: Score) -> None:
    if not (abs(change[0]) < math.inf and abs(change[1]) < math.inf):
        raise ValueError("a kernel returned NaN or infinity as its change")
    _changed(run, change, change != (0.0, 0.0))


@fast_kernel
def take(run: Data, genes: np.ndarray, score: Score) -> None:
    """Make an evaluated genotype the working solution."""
    secure_best(run)
    copy_array(run.working, genes)
    call(run, LOAD, address_of(run.working), 0, 0, 0)
    run.is_stale = False
    run.cost, run.violation = score


@fast_kernel
def give(run: Data, genes: np.ndarray) -> Score:
    """Copy the working solution out."""
    synchronise(run)
    copy_array(genes, run.working)
    return working_score(run)


@fast_kernel(inline=True)
def random_move(run: Data) -> tuple[int, int, int]:
    """A random (kind, i, j), which may turn out to be no move."""
    bits = random_bits(run)
    i = below(bits, len(run.widths))
    # What the product leaves in its low half is still uniform, and draws the kind.
    product = (bits >> np.uint64(32)) * np.uint64(run.widths[i])
    return below(product, run.kinds), i, np.int64(product >> np.uint64(32))  # type: ignore[return-value]


@fast_kernel(inline=True)
def renew_moves(run: Data) -> None:
    """Draw new step sizes and partners for the general moves."""
    run.salt = np.int64(random_bits(run))


@fast_kernel
def _idle(run: Data) -> None:
    """Where there is no move at all, a search must still use up its budget."""
    run.void_countdown = run.void_limit
    if run.evaluations == run.void_evaluations:
        synchronise(run)
        copy_array(run.candidate, run.working)  # evaluating may sort a subset under the problem's state
        evaluate(run, run.candidate)
    run.void_evaluations = run.evaluations


@fast_kernel(inline=True)
def try_move(run: Data, kind: int, i: int, j: int) -> Score:
    """The change that a move would make. Its cost is NO_MOVE where there is no such move or no budget."""
    if not running(run):
        return NO_MOVE, 0.0
    change = call(run, DELTA, address_of(run.working), kind, i, j)
    if change[0] < NO_MOVE and change[1] == change[1]:
        run.evaluations += run.delta_price  # 0 for general moves, which pay for a full evaluation
        if run.evaluations >= run.next_poll:
            poll(run)
        return change
    if change[0] != NO_MOVE:
        raise ValueError("delta returned NaN")
    run.void_countdown -= 1
    if run.void_countdown <= 0:
        _idle(run)
    return NO_MOVE, 0.0


@fast_kernel(inline=True)
def is_allowed(change: Score) -> bool:
    return change[0] < NO_MOVE and change[1] < math.inf


@fast_kernel(inline=True)
def make_move(run: Data, kind: int, i: int, j: int, change: Score) -> None:
    """Make a move on the working solution. `change` is what `try_move` gave for it."""
    if run.best_is_working and (change[0] > 0.0 or change[1] > 0.0):
        secure_best(run)
    call(run, APPLY, address_of(run.working), kind, i, j)
    _changed(run, change, run.delta_price > 0)  # a general move was evaluated in full, and noted then


@fast_kernel
def scan_row(run: Data, i: int, most: int) -> int:
    """Score the moves of element i into `run.row_costs` and `run.row_violations`, at `kind * width + j`.

    Without a `scan` kernel, only an even sample of about `most` is scored. Returns the length of the row.
    """
    costs, violations, width = run.row_costs, run.row_violations, run.widths[i]
    size = run.kinds * width
    if is_own(run, SCAN) and running(run):
        call(run, SCAN, address_of(run.working), i, 0, 0)
        count = 0
        for k in range(size):
            count += costs[k] != NO_MOVE
        if count > run.limit - run.evaluations:
            count = 0
            for k in range(size):
                if count >= run.limit - run.evaluations:
                    costs[k] = NO_MOVE
                count += costs[k] != NO_MOVE
        if run.sign < 0.0:
            for k in range(size):
                costs[k] = NO_MOVE if costs[k] == NO_MOVE else -costs[k]
        spend(run, count)
        if count == 0:
            _idle(run)
        return size
    step = (size + most - 1) // most
    if step > 1:
        costs[:size] = NO_MOVE
    for start in range(0, size, step):
        k = start if step == 1 else start + random_integer(run, min(step, size - start))
        costs[k], violations[k] = try_move(run, k // width, i, k % width)
    return size


@fast_kernel
def improve(run: Data) -> None:
    """Descend to a local optimum."""
    if running(run):
        run.is_descending = True
        change = call(run, IMPROVE, address_of(run.working), 0, 0, 0)
        run.is_descending = False
        # If the trace has this score already, it was found then, and not after the last round in vain.
        run.is_traced = run.is_traced and not _beats_trace(run, _after(run, change))
        _checked_change(run, change)
        run.is_traced = False


@fast_kernel(inline=True)
def _after(run: Data, change: Score) -> Score:
    violation = run.violation + change[1]
    return run.cost + change[0], 0.0 if violation < VIOLATION_NOISE else violation


@fast_kernel(inline=True)
def _beats_trace(run: Data, score: Score) -> bool:
    if run.trace_size == 0:  # a descent outside a search, as in `check_problem`
        return False
    cost, violation = run.trace[run.trace_size - 1, 1], run.trace[run.trace_size - 1, 2]
    return improves((score[0] - cost, score[1] - violation), score[0]) and (
        score[1] == 0.0 or violation > 0.0
    )


@fast_kernel
def note_descent(run: Data, change: float, violation: float) -> None:
    """Inside a problem's `improve`: tell the trace how objective and violation have changed since it began."""
    score = _after(run, (run.sign * change, violation))
    if run.is_descending and _beats_trace(run, score):
        run.is_traced = True
        note_in_trace(run, score)


@fast_kernel
def polish(run: Data, genes: np.ndarray, score: Score) -> Score:
    """Local search on an evaluated genotype, in place."""
    if not running(run):
        return score
    take(run, genes, score)
    improve(run)
    return give(run, genes)


@fast_kernel
def ruin_and_recreate(run: Data, ruin: int, recreate: int, size: int, may_be_best: bool = True) -> None:
    """If the budget ends halfway, the working solution is no longer valid.

    Without `may_be_best` the result is not taken for the run's best, which saves copying it.
    """
    if not running(run):
        return
    secure_best(run)
    before = run.evaluations
    call(run, RUIN, address_of(run.working), ruin, size, 0)
    change = call(run, RECREATE, address_of(run.working), recreate, 0, 0)
    if run.evaluations == before and is_own(run, RUIN):
        spend(run, 1)
    if not run.cut_short:
        if may_be_best or not abs(change[0] + change[1]) < math.inf:
            _checked_change(run, change)
        else:
            _changed(run, change, False)


@fast_kernel
def perturb(run: Data, strength: int) -> None:
    if running(run):
        secure_best(run)
        before = run.evaluations
        change = call(run, PERTURB, address_of(run.working), strength, 0, 0)
        if run.evaluations == before and is_own(run, PERTURB):
            spend(run, 1)
        if not run.cut_short:
            _checked_change(run, change)


@fast_kernel
def reduce_fleet(run: Data, until: float) -> None:
    if running(run) and is_own(run, REDUCE_FLEET):
        secure_best(run)
        run.until = until
        _checked_change(run, call(run, REDUCE_FLEET, address_of(run.working), 0, 0, 0))


@fast_kernel
def commit(run: Data) -> None:
    """Remember the working solution for `revert`."""
    if running(run):
        call(run, COMMIT, address_of(run.working), 0, 0, 0)
        run.committed_cost, run.committed_violation = working_score(run)


@fast_kernel
def revert(run: Data) -> None:
    if running(run):
        secure_best(run)
        run.is_stale = True
        call(run, REVERT, address_of(run.working), 0, 0, 0)
        run.cost, run.violation = run.committed_cost, run.committed_violation


@fast_kernel
def take_best(run: Data) -> None:
    """Go back to the best solution of the run. It is evaluated again, since Split may find more in it."""
    if running(run):
        secure_best(run)
        take(run, run.best, evaluate(run, run.best))


@fast_kernel(inline=True)
def receive(run: Data, genes: np.ndarray) -> bool:
    """On an island, trade best solutions when it is time. True if `genes` now holds the neighbour's."""
    return run.next_exchange <= 1.0 and _exchange(run, genes)


@fast_kernel
def _exchange(run: Data, genes: np.ndarray) -> bool:
    if not running(run) or progress(run) < run.next_exchange:
        return False
    secure_best(run)
    run.request = EXCHANGE
    call_python(run.callback)
    if not run.has_immigrant:
        return False
    run.has_immigrant = False
    copy_array(genes, run.immigrant)
    return True
