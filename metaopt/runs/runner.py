"""Runs one algorithm on one task."""

import time
from contextlib import nullcontext, suppress
from typing import Any

import numpy as np
from numba.core import event

from ..files.digest import digest
from ..files.errors import InputError, RunError
from ..jit.pointers import clock
from ..model.budget import Budget, overshoots
from ..model.parameters import Parameter
from ..search.scenarios import is_noisy
from ..search.working import secure_best
from .algorithm import Algorithm
from .blame import blame
from .faults import is_structure
from .identity import code_hash, revision_of, run_id, stream_of
from .noise import Noise
from .outside import Outside
from .probe import Mistake
from .result import Result
from .run import BudgetSpent, Exchange, Progress, Run
from .task import Task
from .trace import Trace
from .trial import confirm, try_out
from .user_code import describe
from .verification import verified_best, verified_front

SEED = Parameter(0, low=0, high=2**63 - 1)


class _CompilePause(event.Listener):
    """Keeps compiling out of the clock, even where Python code first calls a kernel in mid-run."""

    def __init__(self, run: Run) -> None:
        self._state, self._depth = run.state, 0
        self.cpu_seconds = 0.0

    def on_start(self, _: Any) -> None:
        self._depth += 1
        if self._depth == 1:
            self._since = clock(), time.process_time()

    def on_end(self, _: Any) -> None:
        self._depth -= 1
        if self._depth == 0:
            self._state.start += clock() - self._since[0]
            self.cpu_seconds += time.process_time() - self._since[1]


def prepare(task: Task, algorithm: Algorithm, on_demand: bool = False) -> None:
    """Compile, and make the trial of a user's problem, so that `execute` has only the run to do.

    With `on_demand` our own kernels are left until the run calls them, which suits a run that nobody watches
    from outside: its own clock stands still meanwhile.
    """
    if not isinstance(algorithm, Outside):
        tried = try_out(task, algorithm.params["black_box"])
        if is_structure(task.problem) and not algorithm.params["black_box"]:
            _learn_structure(tried)
        if not on_demand or tried is not task:
            tried.compile(algorithm.params["black_box"])
    algorithm.compile(task)


def _learn_structure(task: Task) -> None:
    """Setting up a search calls the author's cost, which may fail as it would in a run."""
    try:
        Run(task, Budget(evaluations=1), 0, _on_demand=True)
    except (InputError, RunError, MemoryError):
        raise
    except Exception as error:
        raise RunError(describe(error, [task.code])) from error


def execute(
    task: Task,
    algorithm: Algorithm,
    budget: Budget,
    seed: int,
    progress: Progress | None = None,
    *,
    initial: np.ndarray | None = None,
    exchange: Exchange | None = None,
    stream: str | None = None,
    limit: float | None = None,
) -> Result:
    """Raises `RunError` where the search fails or its result does not pass the check.

    `stream` is that of a stored run which is being replayed. `limit` is the most seconds for an outside solver.
    """
    seed = SEED.convert(seed, "seed")
    algorithm.require(task)
    if budget.target is not None and task.goal.is_front:
        raise InputError("a target needs a single objective")
    if is_noisy(task.problem) and budget.target is not None:
        raise InputError(f"{task.problem_name} is noisy, so it takes no target: a lucky draw would reach it")
    if isinstance(algorithm, Outside):
        if initial is not None:
            raise InputError(f"{algorithm.name} is an outside solver, which takes no initial solution")
        return algorithm._run_outside(task, budget, seed, progress, limit)
    stream = stream or stream_of(task, seed)
    black_box = algorithm.params["black_box"]
    run = Run(
        try_out(task, black_box), budget, int(stream, 16), black_box, progress, exchange, _on_demand=True
    )
    identity = run_id(task, algorithm, budget, seed)
    if initial is not None:
        run.state.initial[:], run.state.has_initial = initial, True
        identity = digest([identity, initial])[:20]
    try:
        noise = Noise(task, run, algorithm._races_the_walk) if is_noisy(task.problem) else None
        times = _search(algorithm, run, noise)
        confirm(task, run)
        return _result(task, algorithm, budget, seed, run, noise, identity, *times)
    except (Mistake, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, RunError) and not run.state.evaluating:
            raise
        raise blame(error, task, run, algorithm.code) from error


def _search(algorithm: Algorithm, run: Run, noise: Noise | None) -> tuple[float, float]:
    state, pause = run.state, _CompilePause(run)
    algorithm._automatic = {}
    cpu_start, state.start = time.process_time(), clock()
    searching = noise.searching() if noise else nullcontext()
    with event.install_listener("numba:compiler_lock", pause), searching, suppress(BudgetSpent):
        if state.has_initial and type(algorithm).search is not Algorithm.search:
            run.evaluate([run.space.unpack(state.initial)])  # it counts even if the search never asks for it
        algorithm.search(run)
    times = clock() - state.start, time.process_time() - cpu_start - pause.cpu_seconds
    if state.trace_size == 0:
        raise RunError(f"{algorithm.name} ended without evaluating a solution")
    if state.best_is_working:
        secure_best(state)
    return times


def _trace(
    task: Task, run: Run, score: tuple[float, float], objective: float | None
) -> dict[str, np.ndarray]:
    size = 0 if task.goal.is_front else run.state.trace_size
    points = run.state.trace[:size].copy()
    points[-1:, 1:] = score
    objectives, fleets = task.interpret(points[:, 1])
    feasible = points[:, 2] == 0
    if objective is not None:
        objectives[-1] = objective
        # Rounding in sums of changes must not show an earlier point as better than the last.
        rivals = feasible & (True if fleets is None else fleets == fleets[-1])
        objectives[rivals & (task.goal.sign * (objectives - objective) < 0)] = objective
    return {
        "evaluations": run.state.trace_evaluations[:size].copy(),
        "seconds": points[:, 0],
        "objective": objectives,
        "fleet": np.full(size, None) if fleets is None else fleets,
        "feasible": feasible,
    }


def _result(
    task: Task,
    algorithm: Algorithm,
    budget: Budget,
    seed: int,
    run: Run,
    noise: Noise | None,
    identity: str,
    *times: float,
) -> Result:
    state, goal, reference = run.state, task.goal, task.reference
    kernels = run._kernels_used()
    if noise:
        solution, checked, violation, _ = estimate = noise.best()
        front, trace = noise.front() if goal.is_front else None, noise.trace(estimate)
    else:
        solution, checked, score = verified_best(task, run)
        front = verified_front(task, run) if goal.is_front else None
        violation, trace = score[1], _trace(task, run, score, checked.objective)
    if front:
        _, solution, checked = front[0]
    ended_early = state.target_evaluations > 0 or state.next_heartbeat == np.inf
    has_gap = checked.feasible and checked.objective is not None
    return Result(
        run_id=identity,
        problem=task.problem_name,
        instance=task.instance_name,
        instance_hash=task.instance_hash,
        options=task.options,
        algorithm=algorithm.name,
        params=algorithm.params,
        seed=seed,
        objective=checked.objective,
        fleet=checked.fleet,
        feasible=checked.feasible,
        violation=0.0 if front else violation,
        objective_names=[each.name for each in goal.reported],
        maximise=[each.maximise for each in goal.reported],
        best_known=reference.value if reference else None,
        best_known_fleet=reference.fleet if reference else None,
        gap=task.gap(checked.objective or 0.0, checked.fleet) if has_gap else None,
        evaluations=state.evaluations,
        full_evaluations=state.full_evaluations,
        delta_evaluations=state.evaluations - state.full_evaluations,
        seconds=times[0],
        cpu_seconds=times[1],
        budget_evaluations=budget.evaluations,
        budget_seconds=budget.seconds,
        target=budget.target,
        target_evaluations=state.target_evaluations or None,
        target_seconds=state.target_seconds if state.target_evaluations else None,
        kernels=kernels,
        code_hash=code_hash(task, algorithm),
        details=checked.details,
        violations=checked.violations,
        solution=solution,
        trace=Trace(trace),
        front=None if front is None else [point for point, _, _ in front],
        front_solutions=None if front is None else [each for _, each, _ in front],
        algorithm_revision=revision_of(algorithm),
        problem_revision=revision_of(task.problem),
        resolved_params=algorithm._resolved(),
        iterations=state.iterations if state.iterations or algorithm._counts_iterations else None,
        best_seconds=None if goal.is_front else float(trace["seconds"][-1]),
        best_known_source=reference.credit if reference else None,
        overshot=overshoots(times[0], budget.seconds),
        few_iterations=state.iterations < algorithm._least_iterations and not ended_early,
        standard_error=checked.standard_error,
    )
