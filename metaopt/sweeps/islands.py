"""Several actors on one instance, passing their best solutions round a ring."""

import asyncio
import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..algorithms.registry import find_algorithm, load_algorithm
from ..files.digest import digest
from ..files.errors import InputError, RunError, unknown_name
from ..model.budget import Budget
from ..runs.algorithm import Algorithm
from ..runs.identity import run_id
from ..runs.outside import Outside
from ..runs.result import Result
from ..runs.run import Progress
from ..runs.runner import SEED, execute, prepare
from ..runs.task import Task
from ..search.scenarios import is_noisy
from .ray_runtime import connected
from .shipping import installed_version, pack, unpack

ROUNDS = 20


class _Post:
    """Holds what each island has sent. An island that has ended answers every later round with its last."""

    def __init__(self, islands: int) -> None:
        self._sent: list[list[np.ndarray]] = [[] for _ in range(islands)]
        self._has_ended = [False] * islands
        self._change = asyncio.Condition()

    async def send(self, island: int, genes: np.ndarray, is_last: bool) -> None:
        async with self._change:
            self._sent[island].append(genes)
            self._has_ended[island] = is_last
            self._change.notify_all()

    async def trade(self, island: int, number: int, genes: np.ndarray, in_step: bool) -> np.ndarray | None:
        await self.send(island, genes, False)
        theirs = self._sent[island - 1]
        if in_step:
            async with self._change:
                await self._change.wait_for(lambda: len(theirs) >= number or self._has_ended[island - 1])
        return theirs[min(number, len(theirs)) - 1 if in_step else -1] if theirs else None

    async def share_done(self) -> float:
        return min(
            1.0 if ended else len(sent) / (ROUNDS + 1) for sent, ended in zip(self._sent, self._has_ended)
        )


class _Island:
    rounds = ROUNDS

    def prepare(self, index: int, post: Any, task: bytes, algorithm: bytes, version: str) -> None:
        if version != installed_version():
            raise InputError(f"a node has metaopt {installed_version()}, and this machine {version}")
        self._index, self._post = index, post
        self._task, self._algorithm = unpack(task), unpack(algorithm)
        prepare(self._task, self._algorithm)

    def search(self, budget: Budget, seed: int, initial: np.ndarray | None) -> Result:
        import ray

        # Waiting for the neighbour makes the search repeatable, but would waste a time budget.
        self._in_step = budget.seconds is None
        result = execute(self._task, self._algorithm, budget, seed, initial=initial, exchange=self)
        ray.get(self._post.send.remote(self._index, self._task.encode(result.solution), True))
        return result

    def trade(self, round_number: int, genes: np.ndarray) -> np.ndarray | None:
        import ray

        return ray.get(self._post.trade.remote(self._index, round_number, genes, self._in_step))


def solve_on_islands(
    task: Task,
    names: Sequence[str | type],
    params: Mapping[str, Any],
    budget: Budget,
    seed: int,
    count: int,
    initial: np.ndarray | None,
    progress: Progress | None,
) -> Result:
    """The islands share an evaluation budget, and each has the whole of a time budget."""
    seed, algorithms = SEED.convert(seed, "seed"), _load(task, names, params)
    total = budget.evaluations
    if total is not None and total < count:
        raise InputError(f"{count} islands need at least as many evaluations, not {total}")
    budgets = [dataclasses.replace(budget, evaluations=total and (total + k) // count) for k in range(count)]
    seeds = [int(digest([seed, k])[:15], 16) for k in range(count)]
    per_island = [algorithms[k % len(algorithms)] for k in range(count)]
    results = _search(task, per_island, budgets, seeds, initial, progress)
    identity = digest([[run_id(task, each, budget, seed) for each in per_island], initial])[:20]
    shared = {"run_id": identity, "seed": seed, "budget_evaluations": total}
    if len(algorithms) > 1:
        shared |= {
            "params": {f"{a.name}.{key}": value for a in algorithms for key, value in a.params.items()},
            "resolved_params": {
                f"{each.algorithm}.{key}": value
                for each in results
                for key, value in each.resolved_params.items()
            },
        }
    return dataclasses.replace(
        _merge(task, results), algorithm=",".join(a.name for a in algorithms), **shared
    )


def _load(task: Task, names: Sequence[str | type], params: Mapping[str, Any]) -> list[Algorithm]:
    """A parameter goes to each algorithm that has it."""
    declared = [find_algorithm(name)[0].declared() for name in names]
    for key in params:
        if not any(key in each for each in declared):
            raise unknown_name("parameter", key, dict.fromkeys(name for each in declared for name in each))
    algorithms = [
        load_algorithm(name, {key: value for key, value in params.items() if key in own})
        for name, own in zip(names, declared)
    ]
    for algorithm in algorithms:
        if algorithm.loop is None:
            kind = "is an outside solver" if isinstance(algorithm, Outside) else "runs in Python"
            raise InputError(f"{algorithm.name} {kind} and takes in no solutions, so it cannot be an island")
        algorithm.require(task)
        prepare(task, algorithm)
    return algorithms


def _search(
    task: Task,
    algorithms: list[Algorithm],
    budgets: list[Budget],
    seeds: list[int],
    initial: np.ndarray | None,
    progress: Progress | None,
) -> list[Result]:
    count = len(algorithms)
    with connected(count) as is_embedded:
        import ray

        if not is_embedded and (free := ray.available_resources().get("CPU", 0)) < count:
            raise InputError(f"{count} islands must run at once, and the Ray cluster has {free:g} CPUs free")
        post = ray.remote(num_cpus=0)(_Post).remote(count)
        islands = [ray.remote(num_cpus=1)(_Island).remote() for _ in range(count)]
        try:
            parcel, version = ray.put(pack(task)), installed_version()
            ray.get(
                [
                    each.prepare.remote(k, post, parcel, pack(algorithms[k]), version)
                    for k, each in enumerate(islands)
                ]
            )
            pending = searches = [
                each.search.remote(budgets[k], seeds[k], initial) for k, each in enumerate(islands)
            ]
            while pending:
                done, pending = ray.wait(pending, timeout=0.3)
                ray.get(done)  # one failure ends all, which would otherwise wait for it
                if progress:
                    progress(ray.get(post.share_done.remote()), None)
            return ray.get(searches)
        except ray.exceptions.RayError as error:
            cause = getattr(error, "cause", None)
            raise (
                cause if isinstance(cause, InputError | RunError) else RunError(f"an island died: {error}")
            ) from None
        finally:
            for actor in (post, *islands):
                ray.kill(actor)


def _merge(task: Task, results: list[Result]) -> Result:
    """The best island's result, with the work and the trace of all."""
    sign, count = task.goal.sign, len(results)
    # To pick the least of several estimates would pick luck. The first island has met the others' solutions.
    rivals = results[:1] if is_noisy(task.problem) else results
    best = min(rivals, key=lambda each: (each.violation, each.fleet or 0, sign * (each.objective or 0.0)))
    totals: dict[str, Any] = {
        name: sum(getattr(each, name) for each in results)
        for name in ("evaluations", "full_evaluations", "delta_evaluations", "cpu_seconds")
    }
    totals["few_iterations"] = any(each.few_iterations for each in results)
    totals["overshot"] = any(each.overshot for each in results)
    if all(each.iterations is not None for each in results):
        totals["iterations"] = sum(each.iterations or 0 for each in results)
    # The islands advance side by side, so one island's count stands for that many on each.
    trace = {name: np.concatenate([each.trace[name] for each in rivals]) for name in best.trace}
    trace["evaluations"] = np.minimum(trace["evaluations"] * count, totals["evaluations"])
    kept: list[int] = []
    record = None
    for point in np.argsort(trace["evaluations"], kind="stable"):
        score = not trace["feasible"][point], trace["fleet"][point] or 0, sign * trace["objective"][point]
        if record is None or score < record:
            kept, record = [*kept, point], score
    totals["trace"] = {name: column[np.array(kept, int)] for name, column in trace.items()}
    totals["trace"]["seconds"] = np.maximum.accumulate(totals["trace"]["seconds"])
    if kept:
        totals["best_seconds"] = float(totals["trace"]["seconds"][-1])
    if reached := [each for each in results if each.target_evaluations]:
        totals["target_evaluations"] = min(
            count * min(r.target_evaluations or 0 for r in reached), totals["evaluations"]
        )
        totals["target_seconds"] = min(each.target_seconds or 0.0 for each in reached)
    if members := [pair for each in results for pair in zip(each.front or (), each.front_solutions or ())]:
        import moocore

        is_kept = moocore.is_nondominated([point for point, _ in members], maximise=best.maximise)
        front = sorted(
            (pair for pair, keep in zip(members, is_kept) if keep), key=lambda pair: sign * pair[0][0]
        )
        best = next(each for each in results if each.front and each.front[0] == front[0][0])
        totals |= {"front": [point for point, _ in front], "front_solutions": [each for _, each in front]}
    kernels = list(dict.fromkeys(name for each in results for name in each.kernels))
    return dataclasses.replace(best, **totals, seconds=max(each.seconds for each in results), kernels=kernels)
