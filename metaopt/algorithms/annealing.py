import math
from typing import Any

from ..files.errors import InputError
from ..jit.compiling import fast_kernel
from ..jit.data import Data
from ..model.parameters import AUTO, Parameter
from ..runs.algorithm import Algorithm
from ..runs.run import Run
from ..search.accounting import progress, running
from ..search.working import renew_moves, take_best
from .operators.differences import may_have_ridges
from .operators.hooks import ask, call_hook, new_hook
from .operators.metropolis import fused_steps, make_plain_steps, make_steps
from .operators.population import new_rows
from .operators.steps import INVERSIONS, needs_inversions
from .operators.trajectory import (
    WARM_START,
    adapt_penalty,
    begin,
    new_walk,
    sample_changes,
    temperature_for,
    welcome,
)

_COOLINGS = ("geometric", "linear", "lundy-mees")
GEOMETRIC, LINEAR, LUNDY_MEES = range(3)
_HISTORY = 64
_MELTED = 0.8


@fast_kernel
def cooled(cooling: int, first: float, last: float, share: float) -> float:
    if cooling == LINEAR:
        return first + (last - first) * share
    if cooling == LUNDY_MEES:
        return 1.0 / (1.0 / first + (1.0 / last - 1.0 / first) * share)
    return first * (last / first) ** share


@fast_kernel
def _calibrate(run: Data, data: Data) -> None:
    """Settle those of the temperatures and the penalty that are 0, which stands for auto."""
    walk, first, last = data.walk, data.initial_temperature, data.final_temperature
    if data.sampling:
        sample_changes(run, walk, 0.0 if data.textbook else 10.0)
    if data.initial_acceptance == 0.0:
        # A budget that covers the neighbourhood only a few times cannot afford to melt the start.
        data.initial_acceptance = min(0.15, max(0.003, 0.004 * walk.sweeps))
    if first == 0.0:
        first = max(last, temperature_for(walk, data.initial_acceptance))
    if last == 0.0:
        last = min(first, temperature_for(walk, data.final_acceptance))
    if data.penalty == 0.0 and not data.adaptive_penalty:
        data.penalty = 1e6 * first
    elif data.penalty == 0.0:
        data.penalty = walk.penalty if data.sampling else 100.0 * first
    data.initial_temperature, data.final_temperature = first, last
    run.price = walk.penalty = walk.usual_penalty = data.penalty


@fast_kernel
def _anneal(run: Data, data: Data) -> None:
    walk = data.walk
    begin(run, walk)
    _calibrate(run, data)
    first, last = data.initial_temperature, data.final_temperature
    start, cycle = progress(run), 0
    is_plain = data.inversions and data.difference_rate == 0.0 and not data.rule.function
    while running(run):
        position = (progress(run) - start) / max(1.0 - start, 1e-9) * (data.reheats + 1)
        if position >= cycle + 1 and cycle < data.reheats:
            cycle = min(int(position), data.reheats)
            take_best(run)
        top = first if cycle == 0 else last * (first / last) ** data.reheat_level
        share = min(1.0, position - cycle)
        if data.levels:
            share = min(math.floor(share * data.levels), data.levels - 1) / max(data.levels - 1, 1)
        if data.schedule.function:
            walk.temperature = ask(run, data.schedule, top, last, share)
        else:
            walk.temperature = cooled(data.cooling, top, last, share)
        renew_moves(run)
        if data.adaptive_penalty:
            # The constraints of a design have units of their own, so a sampled price may be far off.
            adapt_penalty(run, walk, 0.08 if data.difference_rate > 0.0 else 0.01)
        if run.next_exchange <= 1.0:
            welcome(run, walk)
        count = min(data.batch, run.stride) if run.budget_seconds < math.inf else data.batch
        if not is_plain:
            make_steps(run, data, walk.temperature, count)
        elif data.fused.function:
            call_hook(run, data.fused, 0, count, 0, 0)
        else:
            make_plain_steps(run, walk, walk.temperature, count)


class Annealing(Algorithm):
    """Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983), which cools from one temperature to another.

    For a temperature that is not given it samples worsening moves during a short descent, and finds the one at
    which a given share of them is accepted. Each of our departures is a parameter. With `textbook` every auto takes
    the value in brackets below, and any sampling is done in the melted state, where every move is accepted.
    A subclass may supply `accept` and `cool`.
    """

    name = "sa"
    revision = 2
    loop = _anneal
    _counts_iterations = _races_the_walk = True
    _operators = {"accept": (), "cool": ("cooling",)}
    parameters = {
        "textbook": Parameter(False, "the published algorithm, with nothing added", tune=False),
        "initial_temperature": Parameter(
            AUTO, "in units of cost; auto follows from initial_acceptance", low=1e-100, high=1e100, tune=False
        ),
        "final_temperature": Parameter(
            AUTO, "in units of cost; auto follows from final_acceptance", low=1e-100, high=1e100, tune=False
        ),
        "initial_acceptance": Parameter(
            AUTO,
            "share of worsening moves accepted at the start; auto grows with the budget, up to 0.15, "
            "and is 0.8 with a difference_rate (0.8)",
            low=1e-6,
            high=0.99,
            log=True,
            tune=(1e-3, 0.8),
            when={"initial_temperature": (AUTO,)},
        ),
        "final_acceptance": Parameter(
            3e-4,
            "share accepted at the end",
            low=1e-9,
            high=0.99,
            log=True,
            tune=(1e-5, 0.05),
            when={"final_temperature": (AUTO,)},
        ),
        "sampling": Parameter(
            AUTO,
            "spend up to 3 % of the budget on sampling moves first; auto unless both temperatures are given",
            choices=(AUTO, True, False),
            tune=False,
        ),
        "cooling": Parameter("geometric", "how the temperature falls", choices=_COOLINGS),
        "levels": Parameter(
            0,
            "temperatures, each held for an equal share of the budget; 0 cools smoothly",
            low=0,
            high=10**9,
            tune=False,
        ),
        "reheats": Parameter(0, "times to heat the best solution again", low=0, high=10_000, tune=(0, 8)),
        "reheat_level": Parameter(
            0.8,
            "how far a reheat goes from the last temperature to the first, on a log scale",
            low=0.0,
            high=1.0,
        ),
        "penalty": Parameter(
            AUTO,
            "price of a unit of violation; auto is sampled, or 100 first temperatures, or if not adaptive a million",
            low=1e-100,
            high=1e100,
            tune=False,
        ),
        "adaptive_penalty": Parameter(
            AUTO,
            "the price rises while infeasible and falls while feasible; auto is true (false)",
            choices=(AUTO, True, False),
            tune=False,
        ),
        "warm_start": WARM_START,
        "inversions": INVERSIONS,
        "difference_rate": Parameter(
            AUTO,
            "share of moves along the difference of two recent solutions; "
            "auto is 0.5 for several reals where the problem has no moves, else 0 (0)",
            low=0.0,
            high=1.0,
            tune=False,
        ),
    }

    def __init__(self, **params: Any) -> None:
        super().__init__(**params)
        first, last = self.params["initial_temperature"], self.params["final_temperature"]
        if AUTO in (first, last) and self.params["sampling"] is False:
            raise InputError(
                f"{self.name} needs initial_temperature and final_temperature where sampling is false"
            )
        if AUTO not in (first, last) and last > first:
            raise InputError(
                f"{self.name} cools: final_temperature {last:g} is above initial_temperature {first:g}"
            )

    def prepare(self, run: Run) -> Data:
        is_textbook = self.params["textbook"]
        takes_differences = may_have_ridges(run) and not (is_textbook or run.has("delta"))
        automatic = {
            "sampling": AUTO in (self.params["initial_temperature"], self.params["final_temperature"]),
            "adaptive_penalty": not is_textbook,
            "warm_start": not is_textbook,
            "inversions": needs_inversions(self, run),
            "difference_rate": 0.5 if takes_differences else 0.0,
            **dict.fromkeys(("initial_temperature", "final_temperature", "penalty"), 0.0),
        }
        # Most general moves of a real are tiny, so it takes a high share to accept any that goes far.
        is_melted = is_textbook or self.numbers(**automatic)["difference_rate"] > 0
        numbers = {"cooling": 0} | self.numbers(**automatic, initial_acceptance=_MELTED if is_melted else 0.0)
        walk = new_walk(run, bool(numbers["warm_start"]), is_melted=is_textbook)
        return Data(
            **{name: numbers[name] for name in Annealing.parameters},
            walk=walk,
            batch=int(max(1.0, min(256.0, run.state.budget_evaluations / 1000.0))),
            rule=new_hook(self, run, "accept"),
            schedule=new_hook(self, run, "cool"),
            fused=fused_steps(run, walk),
            history=new_rows(run, _HISTORY if numbers["difference_rate"] else 0),
            step_count=0,
        )

    def _settled(self, data: Data) -> dict[str, float]:
        names = "initial_acceptance", "initial_temperature", "final_temperature", "penalty"
        return {name: getattr(data, name) for name in names}
