"""Before and after a run on a user's problem: a short search for the mistakes that give no sign of their own."""

import itertools
import math
import time
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from ..files.errors import InputError
from ..jit import checking
from ..jit.messages import Place, place_of
from ..model.problem import Problem
from ..search.binding import own_kernels
from ..structures.terms.problem import TermProblem
from .contract import wander
from .faults import (
    CHANGES_X,
    FLAG,
    NEGATIVE,
    NOISE,
    genotype_text,
    has_check,
    is_noisy,
    is_own,
    is_structure,
    scorer_name,
    warn,
    words_used,
)
from .probe import (
    Mistake,
    OutOfBounds,
    Probe,
    can_probe,
    checked_task,
    guarded,
    leaving_errors_to_the_run,
    same,
    users_kernels,
)
from .run import Run
from .samples import samples
from .task import Task
from .verification import agrees

_SAMPLES = 100
_SECONDS = 0.1  # for all samples; a slow evaluate gets two
_LONGEST_CALL = 2
_SLIGHT = 1e-4  # such as an iterative method leaves, which starts from its last result
_WORDS_FOR_VIOLATION = ("max", "abs", "viol", "exce", "penal", "conflict", "over", "brok", "feas", "short")


class _Findings:
    """What the trials of one task have shown in this process."""

    def __init__(self) -> None:
        self.stays_checked: dict[bool, bool] = {}
        """By `black_box`."""
        self.is_examined = self.can_repeat = self.is_doubtful = False

    def __reduce__(self) -> Any:
        return _Findings, ()


def _findings(task: Task) -> _Findings:
    return vars(task).setdefault("_findings", _Findings())


def try_out(task: Task, black_box: bool = False) -> Task:
    """Raise `RunError` for a sure mistake, and warn of a likely one. Returns the task for the run to use.

    Where an index left its array on a path that the search may never take, that task has checked kernels.
    """
    if not is_own(task.problem):
        return task
    found = _findings(task)
    if black_box not in found.stays_checked:
        _compile(task, black_box)
        with checking.keeping_random_state():
            found.stays_checked[black_box] = _try(task, black_box, found)
    return checked_task(task) if found.stays_checked[black_box] else task


def _compile(task: Task, black_box: bool) -> None:
    """What does not compile is told of the kernel itself, not of its twin."""
    task.compile(
        black_box or is_structure(task.problem)
    )  # a structure calls its author's kernel to set up a search


def _try(task: Task, black_box: bool, found: _Findings) -> bool:
    problem = task.problem
    used = own_kernels(problem, black_box, task.goal.is_default)
    is_sure = "construct" not in used or is_structure(problem)
    try:
        if not found.is_examined:
            _examine(task, found)
        is_sure = is_structure(problem)
        optional = used.keys() - {"evaluate"} | ({"extend"} if is_sure and not black_box else set())
        if can_probe(problem) and optional & users_kernels(problem).keys():
            wander(checked_task(task), _SECONDS, _LONGEST_CALL)
    except checking.OutOfTime:
        found.can_repeat = False
    except OutOfBounds as error:
        if is_sure:
            raise
        text = f"This search may never get there, so it runs with every index checked, and slowly.\n{error}"
        warn(f"{type(problem).__name__} left an array in a trial. {text}", _definition(problem))
        return True
    except InputError as error:
        _without_checks(problem, found, error)
    return False


def examine(task: Task) -> Task:
    """For `check_problem`: every index out of bounds is a mistake. Returns the task with checked kernels."""
    if not is_own(task.problem):
        return task
    _compile(task, False)
    try:
        _compile(checked_task(task), False)
    except InputError as error:
        _without_checks(task.problem, _findings(task), error)
        return task
    with suppress(checking.OutOfTime):
        _examine(task, _findings(task))
        if can_probe(task.problem):
            wander(checked_task(task), _SECONDS, _LONGEST_CALL)
    return checked_task(task)


def check_bounds(task: Task, solution: Any) -> None:
    """Before a user's kernel, for want of a `check`, scores a solution from elsewhere."""
    if can_probe(task.problem) and not has_check(task.problem):
        with checking.keeping_random_state(), suppress(checking.OutOfTime), leaving_errors_to_the_run():
            Probe(task, _LONGEST_CALL).values(task.encode(solution))


def _without_checks(problem: Problem, found: _Findings, error: InputError) -> None:
    found.can_repeat = False
    warn(
        f"the indices of {type(problem).__name__} stay unchecked. With checks, {error}", _definition(problem)
    )


def _examine(task: Task, found: _Findings) -> None:
    if can_probe(task.problem):
        _sample(task, found)
    if isinstance(task.problem, TermProblem):
        rows = samples(task.problem.space, _SAMPLES, math.inf)
        _find_misreading(task, itertools.pairwise(rows))
    found.is_examined = True


def _find_misreading(task: Task, pairs: Iterable[tuple[np.ndarray, np.ndarray]]) -> None:
    run: Any = Probe(task, _LONGEST_CALL).run
    search = partial(run.problem._misreading, run._bound, run.state, pairs)
    with leaving_errors_to_the_run():
        if fault := guarded(search, None, lambda: "in a trial that mixes two genotypes"):
            raise Mistake(fault)


def _definition(problem: Problem) -> Place:
    return place_of(getattr(problem, scorer_name(problem)))


def _sample(task: Task, found: _Findings) -> None:
    probe, problem = Probe(task, _LONGEST_CALL), task.problem
    scored = []
    doubts: dict[str, Place] = {}
    for genes in samples(problem.space, _SAMPLES, _SECONDS):
        with leaving_errors_to_the_run():
            scored.append((genes, values := probe.values(genes)))
            place = checking.last_place() or probe.definition
            if checking.flag_position() == len(problem.objectives) and scorer_name(problem) != "term":
                doubts[FLAG] = doubts.get(FLAG, place)
            if values[-1] < -1e-6:
                doubts[NEGATIVE] = doubts.get(NEGATIVE, place)
    if probe.changes_x:
        doubts[CHANGES_X] = probe.definition
    for text, place in doubts.items() if not has_check(problem) else ():
        warn(f"{probe.name} {text}.", place)
    found.can_repeat = True
    since = time.monotonic()
    for genes, values in scored:
        with leaving_errors_to_the_run():
            if not same(again := probe.values(genes), values):
                _judge(probe, found, genes, probe.run, values, again)
        if found.is_doubtful or time.monotonic() > since + _SECONDS:
            break
    # A mark that is set by the first call and never cleared shows only against fresh data.
    with leaving_errors_to_the_run():
        for genes, values in scored[-1:] if not found.is_doubtful else ():
            if not same(fresh := probe.anew().values(genes), values):
                _judge(probe, found, genes, probe.run, fresh, values)


def _judge(probe: Probe, found: _Findings, genes: np.ndarray, used: Run, *values: np.ndarray) -> None:
    """One genotype had two values, the last of them on the data of `used`."""
    problem = probe.task.problem
    is_random, carriers = probe.difference(genes, used._data)
    kept = ", ".join(carriers)
    if is_random:
        other = f". If not, reset {kept} at the start of each call" if carriers else ""
        if not is_noisy(problem):
            warn(f"{probe.name} {NOISE}{other}.", probe.definition)
    else:
        cause = (
            f"what one call leaves in {kept} changes the next. Reset it at the start of each call, or work on a "
            "copy; random numbers need noisy = True on the class"
            if carriers
            else "it probably reads memory from np.empty before writing it. Use np.zeros"
        )
        if not has_check(problem) and not same(values[0], values[1], _SLIGHT):
            first, second = (
                ", ".join(f"{each:.10g}" for each in row[: len(row) - (not row[-1])]) for row in values
            )
            text = f"{probe.name} gives {first} and then {second} for one genotype: {cause}"
            raise Mistake(f"{probe.definition.say(text)}\nfor {genotype_text(problem, genes)}")
        warn(f"{probe.name} gives different values for one genotype: {cause}.", probe.definition)
    found.is_doubtful = True


def confirm(task: Task, run: Run) -> None:
    """Score a run's results again on fresh data, with checks: a value from outside an array tends to win."""
    if not is_own(task.problem):
        return
    found, state = _findings(task), run.state
    if found.can_repeat:
        results = [(state.best, None if state.best_by_delta else state.best_values)]
        results += list(zip(state.front.genes, state.front.values))[: state.front.count]
        since = time.monotonic()
        with checking.keeping_random_state(), suppress(checking.OutOfTime):
            probe = Probe(task, _LONGEST_CALL)
            for genes, values in results:
                task.problem.space.pack(task.problem.space.unpack(genes))
                _confirm(probe, found, run, genes, values)
                if time.monotonic() > since + _SECONDS:
                    break
    if isinstance(task.problem, TermProblem) and state.best_by_delta and not _adds_up(task, run):
        _find_misreading(
            task, ((state.best, each) for each in samples(task.problem.space, _SAMPLES, math.inf))
        )
        raise Mistake(
            _definition(task.problem).say(
                f"the changes of {type(task.problem).__name__}.term do not add up to its sum. A term probably reads "
                "a gene that its row of terms does not name, or keeps something between calls"
            )
        )
    if state.best_violation > 0 and _may_mean_an_objective(task):
        warn(
            f"no solution was feasible, since the second number of {type(task.problem).__name__}.evaluate is the "
            "violation and was never 0. If it is a second objective, name both in the class's objectives.",
            _definition(task.problem),
        )


def _adds_up(task: Task, run: Run) -> bool:
    state = run.state
    scales = np.abs(state.trace[: state.trace_size, 1:]).max(axis=0)
    return agrees(task, run._rescore(state.best)[0], (state.best_cost, state.best_violation), *scales)


def _confirm(probe: Probe, found: _Findings, run: Run, genes: np.ndarray, values: np.ndarray | None) -> None:
    with leaving_errors_to_the_run():
        fresh = probe.values(genes)
        if found.is_doubtful or is_noisy(probe.task.problem):
            return
        values = run._rescore(genes.copy())[1] if values is None else values
        if same(fresh, values):
            return
        plain = Probe(probe.task, None, is_checked=False)  # a twin may round otherwise than its kernel
        if same(fresh := plain.values(genes), values):
            return
        if plain.changes_x or (probe.changes_x and same(plain.anew().values(genes), fresh)):
            raise Mistake(probe.definition.say(f"{probe.name} {CHANGES_X}"))
        _judge(plain, found, genes, run, fresh, values)


def _may_mean_an_objective(task: Task) -> bool:
    problem = task.problem
    if scorer_name(problem) != "evaluate" or has_check(problem) or task.goal.caps:
        return False
    is_declared = problem.objectives is not Problem.objectives and len(problem.objectives) > 1
    return not is_declared and not any(word in words_used(problem) for word in _WORDS_FOR_VIOLATION)
