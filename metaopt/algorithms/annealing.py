import math

from ..jit.compiling import fast_kernel
from ..jit.data import Data
from ..model.parameters import AUTO, Parameter
from ..runs.algorithm import Algorithm
from ..runs.run import Run
from ..search.accounting import progress, running
from ..search.working import make_move, random_move, renew_moves, take_best, try_move
from .operators.trajectory import (
    accepts,
    adapt_penalty,
    begin,
    energy,
    new_walk,
    sample_changes,
    temperature_for,
    welcome,
)

_COOLINGS = ("geometric", "linear", "lundy-mees")
GEOMETRIC, LINEAR, LUNDY_MEES = range(3)


@fast_kernel
def cooled(cooling: int, first: float, last: float, share: float) -> float:
    if cooling == LINEAR:
        return first + (last - first) * share
    if cooling == LUNDY_MEES:
        return 1.0 / (1.0 / first + (1.0 / last - 1.0 / first) * share)
    return first * (last / first) ** share


@fast_kernel
def _anneal(run: Data, data: Data) -> None:
    walk = data.walk
    begin(run, walk)
    sample_changes(run, walk, 10.0)
    acceptance = data.initial_acceptance
    if acceptance == 0.0:
        # A budget that covers the neighbourhood only a few times cannot afford to melt the start.
        acceptance = min(0.15, max(0.003, 0.004 * walk.sweeps))
    data.initial_acceptance = acceptance
    first = temperature_for(walk, acceptance)
    last = min(first, temperature_for(walk, data.final_acceptance))
    start, cycle = progress(run), 0
    longest = int(max(1.0, min(256.0, run.budget_evaluations / 1000.0)))
    while running(run):
        position = (progress(run) - start) / max(1.0 - start, 1e-9) * (data.reheats + 1)
        if position >= cycle + 1 and cycle < data.reheats:
            cycle = min(int(position), data.reheats)
            take_best(run)
        top = first if cycle == 0 else last * (first / last) ** data.reheat_level
        temperature = cooled(data.cooling, top, last, min(1.0, position - cycle))
        renew_moves(run)
        adapt_penalty(run, walk, 0.01)
        if run.next_exchange <= 1.0:
            welcome(run, walk)
        for _ in range(min(longest, run.stride) if run.budget_seconds < math.inf else longest):
            kind, i, j = random_move(run)
            change = try_move(run, kind, i, j)
            if accepts(run, energy(walk, change), temperature):
                make_move(run, kind, i, j, change)
                run.iterations += 1


class Annealing(Algorithm):
    """Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983) that sets its own temperatures.

    It samples worsening moves during a short descent, finds the temperatures at which the given shares of
    them are accepted, and cools from one to the other over the budget. Violation has an adaptive price.
    """

    name = "sa"
    loop = _anneal
    _counts_iterations = True
    parameters = {
        "initial_acceptance": Parameter(
            AUTO,
            "share of worsening moves accepted at the start; auto grows with the budget, up to 0.15",
            low=1e-6,
            high=0.99,
            log=True,
            tune=(1e-3, 0.8),
        ),
        "final_acceptance": Parameter(
            3e-4, "share accepted at the end", low=1e-9, high=0.99, log=True, tune=(1e-5, 0.05)
        ),
        "cooling": Parameter("geometric", "how the temperature falls", choices=_COOLINGS),
        "reheats": Parameter(0, "times to heat the best solution again", low=0, high=10_000, tune=(0, 8)),
        "reheat_level": Parameter(
            0.8,
            "how far a reheat goes from the last temperature to the first, on a log scale",
            low=0.0,
            high=1.0,
        ),
    }

    def prepare(self, run: Run) -> Data:
        return Data(**self.numbers(initial_acceptance=0.0), walk=new_walk(run))

    def _settled(self, data: Data) -> dict[str, float]:
        return {"initial_acceptance": data.initial_acceptance}
