import math
from typing import Any

from ..files.errors import InputError
from ..jit.compiling import fast_kernel
from ..jit.data import Data
from ..model.parameters import AUTO, Parameter
from ..runs.algorithm import Algorithm
from ..runs.run import Run
from ..search.accounting import evaluate, running
from ..search.genes import randomise
from ..search.randomness import random_integer
from ..search.working import commit, improves, revert, take, working_score
from .operators.descent import DESCENT, go_down, keeps, kick, new_descent, settled_descent
from .operators.hooks import new_hook
from .operators.stagnation import NEVER
from .operators.trajectory import WARM_START, begin, new_walk, welcome

PERTURB, RESTART = range(2)


@fast_kernel
def _iterate(run: Data, data: Data) -> None:
    walk, descent, failures, stalls, record = data.walk, data.descent, 0, 0, (math.inf, math.inf)
    begin(run, walk)
    go_down(run, descent, 0)
    commit(run)
    while running(run):
        if welcome(run, walk):
            commit(run)
        before, strength = working_score(run), data.strength
        run.iterations += 1
        if data.escape == RESTART:
            randomise(run, walk.genes)
            take(run, walk.genes, evaluate(run, walk.genes))
            go_down(run, descent, 0)
            continue
        if data.random_strength:
            strength = (strength + 1) // 2 + random_integer(run, strength + 1)
        kick(run, descent, strength)
        go_down(run, descent, 0)
        failures = (
            0 if improves((run.cost - before[0], run.violation - before[1]), run.cost) else failures + 1
        )
        if keeps(run, data.rule, before, data.ties):
            commit(run)
        elif failures > data.patience:
            # A worse optimum next to the old one often leads back to it, so the way out grows while it fails.
            best = run.best_cost, run.best_violation
            failures, stalls, record = 0, stalls + 1 if best == record else 0, best
            strength = data.strength * (stalls // 2 % max(2, len(run.widths) // 8))
            if strength:
                kick(run, descent, strength)
                go_down(run, descent, 0)
            commit(run)
        else:
            revert(run)


class LocalSearch(Algorithm):
    """Iterated local search (Lourenço, Martin and Stützle, 2003): descend, kick, descend, keep if better.

    The descent and the kick are the problem's, or else are made of moves. Each of our departures is a parameter,
    and with `textbook` every auto takes the value in brackets below. A subclass may supply `accept`.
    """

    name = "ls"
    revision = 2
    loop = _iterate
    _counts_iterations = True
    _operators = {"accept": ("ties", "patience")}
    parameters = {
        "textbook": Parameter(False, "the published algorithm, with nothing added", tune=False),
        **DESCENT,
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
        "random_strength": Parameter(
            AUTO,
            "draw each kick's size within half of that; auto is true (false)",
            choices=(AUTO, True, False),
            tune=False,
            when={"escape": ("perturb",)},
        ),
        "ties": Parameter(
            AUTO,
            "keep a new optimum that is just as good; auto is true (false)",
            choices=(AUTO, True, False),
            tune=False,
            when={"escape": ("perturb",)},
        ),
        "patience": Parameter(
            AUTO,
            "failed kicks after which a worse optimum is kept, after a further kick that grows while no new best "
            "is found; auto is 20 plus the problem's size (never)",
            low=1,
            high=NEVER,
            log=True,
            tune=(1, 2000),
            when={"escape": ("perturb",)},
        ),
        "warm_start": WARM_START,
    }

    def __init__(self, **params: Any) -> None:
        super().__init__(**params)
        if self._operator("accept") and self.params["escape"] == "restart":
            raise InputError(f"{self.name}.accept would never be called with escape = restart")

    def prepare(self, run: Run) -> Data:
        is_ours, descent = not self.params["textbook"], new_descent(self, run)
        numbers = {"ties": True, "patience": NEVER} | self.numbers(
            **dict.fromkeys(("random_strength", "ties", "warm_start"), is_ours),
            patience=20 + len(run.state.widths) if is_ours else NEVER,
        )
        return Data(
            **{name: numbers[name] for name in LocalSearch.parameters if name not in DESCENT},
            descent=descent,
            rule=new_hook(self, run, "accept"),
            walk=new_walk(run, bool(numbers["warm_start"])),
        )

    def _settled(self, data: Data) -> dict[str, Any]:
        return settled_descent(data.descent)
