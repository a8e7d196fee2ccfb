"""The contract suite for a problem, ours or a user's."""

from functools import partial
from itertools import product
from typing import Any

import numpy as np
from numba import typeof

from ..files.errors import InputError, RunError
from ..jit.compiling import fast_kernel
from ..jit.data import Data
from ..jit.pointers import address_of, clock
from ..model.budget import Budget
from ..search import slots, working
from ..search.accounting import first_solution
from ..search.general_kernels import WHOLE_ROW
from .blame import blame
from .faults import genes_under_evaluation, genotype_text
from .probe import guarded, leaving_errors_to_the_run
from .run import Run
from .task import Task
from .verification import agrees, close, compare_with_check

_STEPS = (
    "take",
    "delta",
    "apply",
    "scan",
    "improve",
    "perturb",
    "recreate",
    "reduce_fleet",
    "commit",
    "revert",
)
_TAKE, _DELTA, _APPLY, _SCAN, _IMPROVE, _PERTURB, _RECREATE, _REDUCE_FLEET, _COMMIT, _REVERT = range(
    len(_STEPS)
)
_GIVE, _CONSTRUCT, _DESIRABILITY, _ATTRIBUTES, _CROSSOVER, _MUTATE = range(-6, 0)
_WANDERED = 10**6
_NOISY = "If it is a simulation, set noisy = True on the class"


def check_task(task: Task, samples: int, seed: int) -> None:
    for sample in range(samples):
        trial = _Trial(task, seed * 1_000_003 + sample)
        try:
            guarded(partial(trial.exercise, constructed=sample % 2 == 1), None, trial.case)
        except Exception as error:
            cause = error if isinstance(error, InputError) else blame(error, task, trial.run)
            raise AssertionError(
                f"{task.problem_name} on {task.instance_name}, {trial.stage}: {cause}"
            ) from error


def wander(task: Task, seconds: float, longest_call: int) -> None:
    """Call each kernel as a search might. Nothing is compared: only `OutOfBounds` and `OutOfTime` are raised."""
    start = partial(_Trial, task, 0, Budget(evaluations=_WANDERED))
    trial = guarded(start, None, lambda: "while the search was set up")
    kinds = map(typeof, (trial.run.state, 0, trial.genes, 0, 0, 0, (0.0, 0.0)))
    _step.for_python.compile(tuple(kinds))  # type: ignore[attr-defined]
    trial.run.state.start, trial.run.state.budget_seconds = clock(), seconds
    trial.stage = "in construct or load"
    with leaving_errors_to_the_run():
        guarded(trial.wander, longest_call, lambda: f"{trial.stage.replace('after', 'in')}, {trial.case()}")


@fast_kernel
def _step(run: Data, step: int, genes: np.ndarray, a: int, b: int, c: int, score: slots.Score) -> slots.Score:
    """One entry from Python for all steps, since each entry costs compile time."""
    if step == _DELTA:
        return working.try_move(run, a, b, c)
    if step == _GIVE:
        return working.give(run, genes)
    if step in (_DESIRABILITY, _ATTRIBUTES):
        slot = slots.DESIRABILITY if step == _DESIRABILITY else slots.ATTRIBUTES
        return slots.call(run, slot, address_of(run.working), a, b, c)
    if step in (_CROSSOVER, _MUTATE):
        slot = slots.CROSSOVER if step == _CROSSOVER else slots.MUTATE
        return slots.call(run, slot, address_of(genes), a, b, 0)
    if step == _CONSTRUCT:
        first_solution(run, genes)
    elif step == _TAKE:
        working.take(run, genes, score)
    elif step == _APPLY:
        working.make_move(run, a, b, c, score)
    elif step == _SCAN:
        working.scan_row(run, a, WHOLE_ROW)
    elif step == _IMPROVE:
        working.improve(run)
    elif step == _PERTURB:
        working.perturb(run, a)
    elif step == _RECREATE:
        working.ruin_and_recreate(run, a, b, c)
    elif step == _REDUCE_FLEET:
        working.reduce_fleet(run, (run.evaluations + 20_000) / run.budget_evaluations)
    elif step == _COMMIT:
        working.commit(run)
    else:
        working.revert(run)
    return working.working_score(run)


class _Trial:
    def __init__(self, task: Task, stream: int, budget: Budget | None = None) -> None:
        self.task, self.space, self.stage = task, task.problem.space, "at the start"
        self.run = Run(task, budget or Budget(evaluations=10**12), stream)
        self.genes = self.space.pack(self.space.sample(self.run.random))
        self.scales = np.zeros(2)

    def step(
        self, step: int, a: int = 0, b: int = 0, c: int = 0, score: slots.Score = (0.0, 0.0)
    ) -> slots.Score:
        return _step(self.run.state, step, self.genes, a, b, c, score)

    def draw(self, count: int) -> int:
        return int(self.run.random.integers(count))

    def case(self) -> str:
        state = self.run.state
        if state.evaluating:
            return f"for {genotype_text(self.task.problem, genes_under_evaluation(state))}"
        return (
            f"near {genotype_text(self.task.problem, state.working if state.cost < np.inf else self.genes)}"
        )

    def breed(self) -> None:
        """The problem's own crossover and mutation must leave a genotype of the space."""
        for name, step in (("crossover", _CROSSOVER), ("mutate", _MUTATE)):
            for _ in range(5 * self.run.has(name)):
                self.stage = f"after {name}"
                first, second = self.genes.copy(), self.space.pack(self.space.sample(self.run.random))
                self.step(step, first.ctypes.data, second.ctypes.data)
                self.space.pack(self.space.unpack(self.genes))

    def wander(self) -> None:
        run, size = self.run, self.space.layout.order_size
        self.step(_CONSTRUCT)
        self.breed()
        self.step(_TAKE, score=run._rescore(self.genes)[0])
        run.state.trace_size = 1  # the clock ends no run that has nothing to show
        self.stage = "in desirability"
        for i, j in ((0, size - 1), (size - 1, 0)) if size > 1 and run.has("desirability") else ():
            self.step(_DESIRABILITY, i, j)
        last = len(run.state.widths) - 1
        for kind, i, j in product(range(run.state.kinds), (0, last), (0, run.state.widths[0] - 1)):
            self.stage = f"in delta, with (kind, i, j) = {kind, i, int(j)}"
            if run.has("delta"):
                self.step(_DELTA, kind, i, j)
        self.step(_COMMIT)
        own = [k for k in (_SCAN, _IMPROVE, _PERTURB, _RECREATE) if run.has(_STEPS[k])]
        for step in [*[_APPLY] * 4, _COMMIT, *own, _REVERT, _GIVE] * 5:
            if not run.running or clock() > run.state.start + run.state.budget_seconds:
                return
            self.stage = f"in {'store' if step == _GIVE else _STEPS[step]}"
            if step == _SCAN:
                self.step(step, self.draw(last + 1))
            else:
                self.take_step(step)

    def exercise(self, constructed: bool) -> None:
        run, size = self.run, self.space.layout.order_size
        if constructed:
            self.stage = "after construct"
            self.step(_CONSTRUCT)
            self.breed()
        self.step(_TAKE, score=self.check_genotype())
        for _ in range(20 if size and run.has("desirability") else 0):
            i, j = self.draw(size), self.draw(size)
            _require(
                i == j or self.step(_DESIRABILITY, i, j)[0] >= 0, f"desirability({i}, {j}) is not 0 or more"
            )
        self.step(_COMMIT)
        own = [
            k for k in (_SCAN, _IMPROVE, _PERTURB, _RECREATE, _RECREATE, _REDUCE_FLEET) if run.has(_STEPS[k])
        ]
        steps = [*own, _COMMIT, _REVERT, *[_APPLY] * 6] if run.has("delta") or own else [_APPLY]
        for _ in range(5 * len(steps)):
            step = steps[self.draw(len(steps))]
            self.stage = f"after {_STEPS[step]}"
            self.take_step(step)
            if (
                self.draw(2) or step == _REVERT
            ):  # not always, so that steps also follow each other with no `store`
                self.check_working()
        self.check_working()
        self.check_genotype()

    def take_step(self, step: int) -> slots.Score:
        problem, state = self.task.problem, self.run.state
        before = state.cost, state.violation
        if step == _APPLY:
            moves = [self.draw_move() for _ in range(8)]
            changes = [self.step(_DELTA, *move) for move in moves]
            for move, change in zip(moves, changes):
                if np.isfinite(change).all():
                    self.stage = f"after the move (kind, i, j) = {move}"
                    self.step(_ATTRIBUTES, *move)
                    return self.step(_APPLY, *move, change)
            return before
        if step == _SCAN:
            self.check_scan(self.draw(len(state.widths)))
            return before
        if step == _RECREATE:
            operators = self.draw(len(problem.ruin_operators)), self.draw(len(problem.recreate_operators))
            self.stage += f" with operators {operators}"
            return self.step(step, *operators, 1 + self.draw(2 * problem.ruin_size))
        after = self.step(step, 1 + self.draw(5))
        if step in (_IMPROVE, _REDUCE_FLEET):
            level = close(after[1], before[1], 1.0)
            worse = after[0] > before[0] and not close(after[0], before[0]) if level else after[1] > before[1]
            _require(not worse, f"the score went from {before} to {after}")
        return after

    def draw_move(self) -> tuple[int, int, int]:
        state = self.run.state
        i = self.draw(len(state.widths))
        return self.draw(state.kinds), i, self.draw(state.widths[i])

    def check_scan(self, i: int) -> None:
        state = self.run.state
        self.step(_SCAN, i)
        for (kind, j), cost in np.ndenumerate(state.cost_grid.copy()):
            scanned, single = (cost, state.violation_grid[kind, j]), self.step(_DELTA, kind, i, j)
            same = [
                a == b or (np.isfinite(a - b) and close(a, b, state.cost))
                for a, b in zip(map(float, scanned), single)
            ]
            _require(
                all(same) or cost == single[0] == np.inf, f"move {kind, i, j}: scan {scanned}, delta {single}"
            )

    def check_working(self) -> None:
        summed = self.step(_GIVE)
        self.space.pack(self.space.unpack(self.genes))
        full = self.run._rescore(self.genes)[0]
        self.scales = np.maximum(self.scales, np.abs(full))
        message = f"the changes sum to (cost, violation) = {summed}, but evaluate gives {full}"
        _require(agrees(self.task, full, summed, *self.scales), message)

    def check_genotype(self) -> slots.Score:
        task, original = self.task, self.genes.copy()
        solution = task.decode(self.genes)
        score, values = self.run._rescore(self.genes)
        self.scales = np.maximum(self.scales, np.abs(score))
        is_same = (self.genes == original).all() or (
            self.space.layout.is_coded and (self.genes == self.space.pack(self.space.unpack(original))).all()
        )  # a subset is sorted for `evaluate`
        _require(is_same, "evaluate changed the genotype")
        self.run._rescore(self.space.pack(self.space.sample(self.run.random)))
        _require(
            self.run._rescore(self.genes)[0] == score,
            f"evaluate gives another value the second time. {_NOISY}",
        )
        compare_with_check(task, task.check(solution, values), values, score[1] == 0)
        again = self.run._rescore(task.encode(solution))[0]
        message = f"the solution scores {score}, and {again} once decoded and encoded again"
        _require(score[1] > 0 or agrees(task, again, score, *self.scales), message)
        return score


def _require(holds: Any, message: str) -> None:
    if not holds:
        raise RunError(message)
