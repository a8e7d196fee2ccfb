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
from ..search.accounting import better, running
from ..search.randomness import random_integer, random_uniform
from ..search.working import receive
from .operators.effort import EFFORT, afford, educate
from .operators.population import new_rows, score_at, seed_member
from .operators.stagnation import NEVER, is_progress
from .particle_swarm import to_genes, to_keys

RAND, BEST, CURRENT_TO_BEST = range(3)
BINOMIAL, EXPONENTIAL = range(2)
_MOST_KEYS = 2**27


@fast_kernel
def _three_others(run: Data, size: int, member: int) -> tuple[int, int, int]:
    first = second = third = member
    while first == member:
        first = random_integer(run, size)
    while second == member or second == first:
        second = random_integer(run, size)
    while third == member or third == first or third == second:
        third = random_integer(run, size)
    return first, second, third


@fast_kernel
def make_trial(run: Data, data: Data, member: int, best: int) -> None:
    """Write the member's trial vector, and the scale factor and crossover rate that made it."""
    keys, trial, controls = data.keys, data.trial_keys[member], data.trial_controls[member]
    own, count = keys[member], len(trial)
    copy_array(trial, own)
    copy_array(controls, data.controls[member])
    if random_uniform(run) < data.adaptation:
        controls[0] = 0.1 + 0.9 * random_uniform(run)
    if random_uniform(run) < data.adaptation:
        controls[1] = random_uniform(run)
    factor, rate = controls[0], controls[1]
    first, second, third = _three_others(run, data.population, member)
    base, start = keys[first if data.base == RAND else best], random_integer(run, count)
    for step in range(count):
        k = start + step if start + step < count else start + step - count
        if step > 0 and random_uniform(run) >= rate:
            if data.crossover == EXPONENTIAL:
                break
            continue
        value = own[k] + factor * (base[k] - own[k]) if data.base == CURRENT_TO_BEST else base[k]
        value += factor * (keys[second, k] - keys[third, k])
        trial[k] = 0.5 * own[k] if value < 0.0 else 0.5 * (own[k] + 1.0) if value > 1.0 else value


@fast_kernel
def _select(data: Data) -> int:
    """Each trial replaces its member unless it is worse. Returns the best member."""
    scores, best = data.scores, 0
    for member in range(data.population):
        if not better(score_at(scores, member), score_at(data.trial_scores, member)):
            copy_array(data.keys[member], data.trial_keys[member])
            copy_array(data.controls[member], data.trial_controls[member])
            copy_array(scores[member], data.trial_scores[member])
        best = member if better(score_at(scores, member), score_at(scores, best)) else best
    return best


@fast_kernel
def _evolve(run: Data, data: Data) -> None:
    space, size, best = run.space, data.population, 0
    record, stalled, is_first, scatters = (math.inf, math.inf), 0, True, True
    while running(run):
        if scatters:
            record, data.scores[:] = (math.inf, math.inf), math.inf
            data.trial_controls[:, 0], data.trial_controls[:, 1] = data.scale_factor, data.crossover_rate
        for member in range(size):
            if not running(run):
                return
            genes, keys = data.rows[member], data.trial_keys[member]
            is_seeded = is_first and (data.warm_start or run.has_initial)
            is_given = is_seeded or (not is_first and receive(run, genes))
            if is_seeded:
                seed_member(run, data.rows, member, size // 4)
            elif not is_given:
                for k in range(len(keys) if scatters else 0):
                    keys[k] = random_uniform(run)
                if not scatters:
                    make_trial(run, data, member, best)
                to_genes(space, data, keys, genes)
            data.trial_scores[member, 0], data.trial_scores[member, 1] = educate(run, data, genes)
            if is_given or data.local_search:
                to_keys(space, genes, keys)
        best, stalled = _select(data), stalled + 1
        if is_progress(score_at(data.scores, best), record):
            record, stalled = score_at(data.scores, best), 0
        run.iterations += not scatters
        is_first, scatters = False, stalled >= data.patience


class DifferentialEvolution(Algorithm):
    """Differential evolution (Storn and Price, 1997), on random keys where the space is discrete.

    Each member carries its own scale factor and crossover rate, as in jDE (Brest et al., 2006); `adaptation = 0`
    keeps them fixed. A key that would leave its range goes halfway to the bound. Less violation ranks before less cost.
    """

    name = "de"
    loop = _evolve
    _counts_iterations = True
    parameters = {
        "population": Parameter(
            AUTO,
            "members; auto is 20 with local search, else 50, or what the budget covers",
            low=4,
            high=10_000,
            log=True,
            tune=(8, 200),
        ),
        "base": Parameter(
            "rand", "the vector that a difference is added to", choices=("rand", "best", "current-to-best")
        ),
        "crossover": Parameter(
            "binomial", "each key by itself, or a run of keys", choices=("binomial", "exponential")
        ),
        "scale_factor": Parameter(0.5, "of the difference (F), at first", low=0.0, high=2.0, tune=(0.2, 1.0)),
        "crossover_rate": Parameter(
            0.9, "chance that a key comes from the mutant (CR), at first", low=0.0, high=1.0
        ),
        "adaptation": Parameter(
            0.1,
            "chance that a trial draws a new F, from 0.1 to 1, and that it draws a new CR",
            low=0.0,
            high=1.0,
            tune=(0.0, 0.5),
        ),
        "patience": Parameter(
            AUTO,
            "generations without a better member before starting again; auto is 200 plus 20 for each gene",
            low=1,
            high=NEVER,
            log=True,
            tune=(20, 5000),
        ),
        "warm_start": Parameter(
            True, "a quarter of the first population comes from the problem's construction", tune=False
        ),
        **EFFORT,
    }

    def require(self, task: Task) -> None:
        super().require(task)
        size = 50 if self.params["population"] == AUTO else self.params["population"]
        if size * task.problem.space.size > _MOST_KEYS:
            raise InputError(f"{size} members of this size need more than 2 GB; choose a smaller population")

    def prepare(self, run: Run) -> Data:
        layout, warm = run.space.layout, self.params["warm_start"]
        effort = afford(self, run, "population", usual=50, memetic=20, least=6, warm=warm)
        numbers = self.numbers(**effort, patience=200 + 20 * layout.size)
        size = numbers["population"]
        return Data(
            **numbers,
            rows=new_rows(run, size),
            keys=np.zeros((size, layout.size)),
            trial_keys=np.zeros((size, layout.size)),
            scores=np.zeros((size, 2)),
            trial_scores=np.zeros((size, 2)),
            controls=np.zeros((size, 2)),  # F and CR
            trial_controls=np.zeros((size, 2)),
            items=np.zeros(layout.order_size, np.int64),
            item_keys=np.zeros((layout.order_size, 1)),
            spare=np.zeros(layout.order_size, np.int64),
        )
