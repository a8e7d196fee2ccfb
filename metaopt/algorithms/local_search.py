import math

from ..jit.compiling import fast_kernel
from ..jit.data import Data
from ..model.parameters import AUTO, Parameter
from ..model.problem import NO_MOVE
from ..runs.algorithm import Algorithm
from ..runs.run import Run
from ..search.accounting import better, evaluate, running
from ..search.general_kernels import WHOLE_ROW, best_in_row
from ..search.genes import randomise
from ..search.randomness import random_integer
from ..search.working import (
    commit,
    improve,
    improves,
    is_allowed,
    make_move,
    perturb,
    revert,
    take,
    working_score,
)
from .operators.trajectory import begin, new_walk, welcome

FIRST, BEST = range(2)
PERTURB, RESTART = range(2)


@fast_kernel
def _descend(run: Data, strategy: int) -> None:
    if strategy == FIRST:
        improve(run)
        return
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
def _iterate(run: Data, data: Data) -> None:
    walk, failures, stalls, record = data.walk, 0, 0, (math.inf, math.inf)
    begin(run, walk)
    _descend(run, data.strategy)
    commit(run)
    while running(run):
        if welcome(run, walk):
            commit(run)
        before = working_score(run)
        run.iterations += 1
        if data.escape == RESTART:
            randomise(run, walk.genes)
            take(run, walk.genes, evaluate(run, walk.genes))
            _descend(run, data.strategy)
            continue
        perturb(run, (data.strength + 1) // 2 + random_integer(run, data.strength + 1))
        _descend(run, data.strategy)
        change = run.cost - before[0], run.violation - before[1]
        failures = 0 if improves(change, run.cost) else failures + 1
        if not improves((-change[0], -change[1]), run.cost):
            commit(run)
        elif failures > data.patience:
            # A worse optimum next to the old one often leads back to it, so the way out grows while it fails.
            best = run.best_cost, run.best_violation
            failures, stalls, record = 0, stalls + 1 if best == record else 0, best
            strength = data.strength * (stalls // 2 % max(2, len(run.widths) // 8))
            if strength:
                perturb(run, strength)
                _descend(run, data.strategy)
            commit(run)
        else:
            revert(run)


class LocalSearch(Algorithm):
    """Iterated local search (Lourenço, Martin and Stützle, 2003): descend, kick, descend, keep if no worse.

    When patience runs out it keeps a worse optimum, after a kick that grows for as long as no new best is found.
    """

    name = "ls"
    loop = _iterate
    _counts_iterations = True
    parameters = {
        "strategy": Parameter(
            "first",
            "make the first improving move (by the problem's own local search, if any) or the best of all",
            choices=("first", "best"),
        ),
        "escape": Parameter(
            "perturb", "kick a local optimum, or start again at random", choices=("perturb", "restart")
        ),
        "strength": Parameter(
            4,
            "mean size of a kick, in moves",
            low=1,
            high=10_000,
            log=True,
            tune=(1, 30),
            when={"escape": ("perturb",)},
        ),
        "patience": Parameter(
            AUTO,
            "failed kicks after which a worse optimum is kept; auto is 20 plus the problem's size",
            low=1,
            high=10**9,
            log=True,
            tune=(1, 2000),
            when={"escape": ("perturb",)},
        ),
    }

    def prepare(self, run: Run) -> Data:
        return Data(**self.numbers(patience=20 + len(run.state.widths)), walk=new_walk(run))
