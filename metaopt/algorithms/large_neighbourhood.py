import math
from collections.abc import Mapping, Sequence

import numpy as np

from ..jit.compiling import fast_kernel
from ..jit.data import Data
from ..model.parameters import Parameter
from ..runs.algorithm import Algorithm
from ..runs.run import Run
from ..search.accounting import progress, running
from ..search.general_kernels import RECREATE_OPERATORS, RUIN_OPERATORS
from ..search.randomness import random_uniform
from ..search.working import (
    commit,
    improve,
    improves,
    reduce_fleet,
    revert,
    ruin_and_recreate,
    take_best,
    working_score,
)
from .operators.hooks import ask, new_hook, pick
from .operators.metropolis import is_accepted
from .operators.trajectory import (
    adapt_penalty,
    begin,
    new_walk,
    sample_changes,
    temperature_for,
    welcome,
)

_SEGMENT = 200
_LARGE = 1500  # genes
_PLANNING_SHARE = 0.01  # of the budget, spent cold to learn how many steps it covers
_HASTE = 0.25  # a run with 1/16 of the steps that a cooling needs starts half as hot
_LEAST_WEIGHT = 0.1
_NEW_BEST, _IMPROVED, _ACCEPTED = 33.0, 13.0, 9.0
_WEIGHTS, _REWARDS, _USES = range(3)


def _new_wheel(operators: Sequence[str] | Mapping[str, float], choice: Data) -> Data:
    prior = np.array(
        list(operators.values()) if isinstance(operators, Mapping) else [1] * len(operators), float
    )
    return Data(
        prior=prior,
        weights=np.ones(len(prior)),
        rewards=np.zeros(len(prior)),
        efforts=np.zeros(len(prior)),
        choice=choice,
        record=np.zeros((3, len(prior))),  # what `choose` sees
    )


@fast_kernel
def _spin(run: Data, wheel: Data) -> int:
    if wheel.choice.function:
        for k in range(len(wheel.prior)):
            wheel.record[_WEIGHTS, k] = wheel.prior[k] * wheel.weights[k]
        return pick(run, wheel.choice, wheel.record)
    total = 0.0
    for k in range(len(wheel.prior)):
        total += wheel.prior[k] * wheel.weights[k]
    total *= random_uniform(run)
    for k in range(len(wheel.prior) - 1):
        total -= wheel.prior[k] * wheel.weights[k]
        if total < 0.0:
            return k
    return len(wheel.prior) - 1


@fast_kernel
def _reweigh(wheel: Data, reaction: float) -> None:
    """By reward for each evaluation, not for each use, so that a slow operator has to earn its time."""
    top = 0.0
    for k in range(len(wheel.prior)):
        top = max(top, wheel.rewards[k] / max(wheel.efforts[k], 1.0))
    for k in range(len(wheel.prior)):
        if top > 0.0 and wheel.efforts[k] > 0.0:
            merit = max(_LEAST_WEIGHT, wheel.rewards[k] / wheel.efforts[k] / top)
            wheel.weights[k] += reaction * (merit - wheel.weights[k])
        wheel.rewards[k] = wheel.efforts[k] = 0.0


@fast_kernel
def _iterate(run: Data, data: Data, temperature: float) -> None:
    ruin, recreate = _spin(run, data.ruins), _spin(run, data.recreates)
    before, record, spent = working_score(run), run.best_cost, run.evaluations
    ruin_and_recreate(run, ruin, recreate, data.size, run.iterations >= data.next_record)
    run.iterations += 1
    if run.best_cost != record and run.violation == 0.0:
        # A large solution takes longer to copy than to change, so up to 1 % of the steps may pass unrecorded.
        data.next_record = run.iterations + min(data.record_spacing, run.iterations // 100)
    if data.local_search:
        improve(run)
    change, reward = (run.cost - before[0], run.violation - before[1]), 0.0
    if running(run) and is_accepted(run, data.rule, data.walk, before, change, temperature):
        commit(run)
        if run.best_cost != record:
            reward = _NEW_BEST
        elif improves(change, run.cost):
            reward = _IMPROVED
        elif improves((-change[0], -change[1]), run.cost):
            reward = _ACCEPTED
    else:
        revert(run)
    for wheel, operator in ((data.ruins, ruin), (data.recreates, recreate)):
        wheel.rewards[operator] += reward
        wheel.efforts[operator] += run.evaluations - spent
        wheel.record[_REWARDS, operator] += reward
        wheel.record[_USES, operator] += 1.0


@fast_kernel
def _remove_vehicles(run: Data, data: Data) -> None:
    """With a short descent at each fleet size, so that the run has a fair solution whenever it stops."""
    while running(run) and progress(run) < data.fleet_share:
        if run.violation == 0.0:
            data.walk.penalty, until = 1e100, progress(run) + _PLANNING_SHARE
            commit(run)
            for _ in range(_SEGMENT * 5):
                if running(run) and progress(run) < until:
                    _iterate(run, data, data.last)
            data.walk.penalty = data.walk.usual_penalty
        before = working_score(run)
        reduce_fleet(run, data.fleet_share)
        if working_score(run) == before:
            break


@fast_kernel
def _search(run: Data, data: Data) -> None:
    walk, first, last = data.walk, data.first, data.last
    begin(run, walk)
    if data.reduces_fleet and (run.fleet_weight > 0.0 or run.violation > 0.0):
        _remove_vehicles(run, data)
    if first == 0.0:
        sample_changes(run, walk, 5.0)
        first, last = (
            temperature_for(walk, min(0.05, max(0.002, 1e-4 * walk.sweeps))),
            temperature_for(walk, 5e-4),
        )
    else:
        walk.penalty = walk.usual_penalty = data.price if data.price > 0.0 else 100.0 * first
    first, last = first * data.initial_temperature, last * data.final_temperature
    start, iteration = progress(run), 0
    coolings, cooling, hottest = 1, 0, first
    is_planned = data.cooling_steps == 0
    commit(run)
    while running(run):
        if run.next_exchange <= 1.0 and welcome(run, walk):
            commit(run)
        if data.follows_price:
            run.price = walk.penalty = run.price if run.price > 0.0 else walk.penalty
        else:
            adapt_penalty(run, walk, 0.01)
        done = (progress(run) - start) / max(1.0 - start, 1e-9)
        if not is_planned and (done > _PLANNING_SHARE or iteration > data.cooling_steps // 10):
            is_planned, affordable = True, iteration / max(done, 1e-9) / data.cooling_steps
            coolings = max(1, int(affordable))
            hottest = max(min(first, last), first * min(1.0, affordable) ** _HASTE)
        if cooling + 1 < coolings and done * coolings >= cooling + 1:
            cooling = min(int(done * coolings), coolings - 1)
            if cooling == coolings - 1:  # the last goes on from the best, and not so hot as to lose it
                hottest = math.sqrt(first * last)
                take_best(run)
                commit(run)
        top = hottest if is_planned else last
        share = done * coolings - cooling
        if data.schedule.function:
            _iterate(run, data, ask(run, data.schedule, top, last, min(1.0, share)))
        else:
            _iterate(run, data, top * (last / top) ** share)
        iteration += 1
        if iteration % _SEGMENT == 0:
            _reweigh(data.ruins, data.reaction)
            _reweigh(data.recreates, data.reaction)


class LargeNeighbourhood(Algorithm):
    """Adaptive large neighbourhood search (Ropke and Pisinger, 2006) with annealing acceptance.

    It uses the problem's own ruin and recreate operators. The general ones scatter some elements and then let
    each make its best move. A subclass may supply `choose`, `accept` and `cool`.
    """

    name = "alns"
    revision = 2
    loop = _search
    _counts_iterations = True
    _operators = {"choose": (), "accept": (), "cool": ()}
    parameters = {
        "ruin_scale": Parameter(
            1.0,
            "factor on the ruin size that the problem suggests",
            low=0.01,
            high=100.0,
            log=True,
            tune=(0.3, 4.0),
        ),
        "initial_temperature": Parameter(
            1.0,
            "factor on the suggested or sampled first temperature",
            low=1e-6,
            high=1e6,
            log=True,
            tune=(0.1, 10.0),
        ),
        "final_temperature": Parameter(
            1.0, "factor on the last temperature", low=1e-6, high=1e6, log=True, tune=(0.1, 10.0)
        ),
        "reaction": Parameter(0.1, "how fast the operators' weights follow their success", low=0.0, high=1.0),
        "fleet_share": Parameter(
            0.4,
            "most of the budget spent on removing vehicles, where fleet size comes first or is too small",
            low=0.0,
            high=0.95,
        ),
        "cooling_scale": Parameter(
            1.0,
            "factor on the steps of one cooling, where the problem suggests them; a longer run cools several times",
            low=1e-3,
            high=1e6,
            log=True,
            tune=(0.1, 10.0),
        ),
        "local_search": Parameter(False, "descend after each recreate"),
    }

    def prepare(self, run: Run) -> Data:
        problem, own = run.problem, run.has("ruin")
        first, last = problem.temperatures if own and problem.temperatures else (0.0, 0.0)
        steps = problem.cooling_steps if own else 0
        numbers, choice = self.numbers(), new_hook(self, run, "choose")
        return Data(
            **{name: numbers[name] for name in LargeNeighbourhood.parameters},
            rule=new_hook(self, run, "accept"),
            schedule=new_hook(self, run, "cool"),
            size=max(1, round(self.params["ruin_scale"] * (problem.ruin_size if own else 2))),
            cooling_steps=math.ceil(self.params["cooling_scale"] * steps),
            record_spacing=run.space.size // 100 if run.space.size > _LARGE else 0,
            next_record=0,
            reduces_fleet=run.has("reduce_fleet"),
            first=float(first),
            price=float(problem._price) if problem._slotted else 0.0,
            follows_price=own and problem._adapts_price,
            last=max(float(last), 1e-9 * first),
            ruins=_new_wheel(problem.ruin_operators if own else RUIN_OPERATORS, choice),
            recreates=_new_wheel(problem.recreate_operators if own else RECREATE_OPERATORS, choice),
            walk=new_walk(run),
        )
