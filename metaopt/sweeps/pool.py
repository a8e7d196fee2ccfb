"""Long-lived Ray actors, one for each CPU, that take runs in batches."""

import contextlib
import itertools
import logging
import math
import pickle
import time
from collections import Counter, OrderedDict, deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import ray

from ..files.errors import InputError
from ..runs.outside import Outside
from ..store.outcome import Outcome
from .messages import LARGEST_BATCH, Order, Report
from .runs import Run
from .shipping import installed_version, pack
from .supervisor import REPORT_SECONDS

_BATCH_SECONDS = 0.5
_MOST_LOSSES = 5
_MOST_FAILED_STARTS = 10
_PARCELS_KEPT = 512
_RESIZE_SECONDS = 1.0
_IDLE_SECONDS = 60.0
# Actors that wait for a CPU take up new nodes at once, and are the demand that an autoscaler sees.
_LEAST_SPARE_ACTORS = 16

_log = logging.getLogger(__name__)


def _actor_class() -> Any:
    # Defined in here to travel by value: it has to start on a node with another metaopt, or none.
    class SweepWorker:
        def start(self, version: str | None) -> tuple[str, str | None]:
            """The node's id, and its version of metaopt if that is not `version`."""
            import traceback

            import ray

            node = ray.get_runtime_context().get_node_id()
            try:
                from metaopt.sweeps.shipping import installed_version

                if version and installed_version() != version:
                    return node, installed_version()
                from metaopt.sweeps.supervisor import Supervisor, version_of_runs

                if version and (found := version_of_runs()) != version:
                    return node, found
            except ImportError as error:
                return node, f"missing or incomplete ({traceback.format_exception_only(error)[-1].strip()})"
            self.supervisor = Supervisor(ray.get)
            return node, None

        def run(self, orders: Any, parcels: Any) -> Any:
            return self.supervisor.run(orders, parcels)

    return ray.remote(num_cpus=1)(SweepWorker)


@dataclass(eq=False)
class _Worker:
    actor: Any
    failed_before: int  # rounds of starts that had failed when it was asked for
    is_ready: bool = False
    runs: dict[str, Run] = field(default_factory=dict)
    since: float = field(default_factory=time.monotonic)  # of its last batch, or of being idle
    batch_size: int = 1


class Pool:
    """Runs start in the order submitted. Ray must be connected for as long as the pool lives."""

    def __init__(self, workers: int | None, is_embedded: bool) -> None:
        self._most_workers = workers or math.inf
        self._is_embedded = is_embedded
        self._version = None if is_embedded else installed_version()
        self._actor_class = _actor_class()
        self._queue: deque[tuple[str, Run]] = deque()
        self._workers: list[_Worker] = []
        self._calls: dict[Any, _Worker] = {}
        self._parcels: OrderedDict[int, tuple[int, Any, Any]] = OrderedDict()
        self._keys = itertools.count()
        self._losses: Counter[str] = Counter()
        self._failed_starts = 0
        self._has_admitted = False
        self._nodes: list[dict[str, Any]] = []
        self._refused: dict[str, str] = {}
        self._resize_at = 0.0

    @property
    def size(self) -> int:
        return sum(worker.is_ready for worker in self._workers)

    def submit(self, run_id: str, run: Run) -> None:
        self._queue.append((run_id, run))

    def collect(self, seconds: float, keep: Callable[[str, Outcome], None]) -> None:
        """Keep the actors busy, wait up to `seconds` for a report, and hand finished runs to `keep`."""
        if time.monotonic() >= self._resize_at:
            self._resize()
        self._dispatch()
        finished = self._receive(seconds)
        try:
            self._dispatch()
        finally:
            for run_id, pickled in finished:
                keep(run_id, pickle.loads(pickled))

    def close(self, keep: Callable[[str, Outcome], None]) -> None:
        """Take what the actors have finished, and end them."""
        self._queue.clear()
        end = time.monotonic() + 1.2 * REPORT_SECONDS
        try:
            while any(worker.runs for worker in self._workers) and time.monotonic() < end:
                for run_id, pickled in self._receive(0.1):
                    keep(run_id, pickle.loads(pickled))
        finally:
            # An embedded Ray ends next, and a signal to the whole process group may have ended it already.
            for worker in [] if self._is_embedded else list(self._workers):
                self._dismiss(worker)

    def _resize(self) -> None:
        now = time.monotonic()
        self._resize_at = now + _RESIZE_SECONDS
        if not self._nodes or not self._is_embedded:
            self._nodes = ray.nodes()
        usable = [
            cpus
            for node in self._nodes
            if node["Alive"]
            and node["NodeID"] not in self._refused
            and (cpus := node["Resources"].get("CPU"))
        ]
        if self._refused and not usable and not self._has_admitted:
            raise InputError(f"no node is left to run on: {next(iter(self._refused.values()))}")
        room = int(sum(usable))
        if not self._is_embedded:
            room += max(room, _LEAST_SPARE_ACTORS)
            for worker in list(self._workers):
                if not self._queue and not worker.runs and now - worker.since > _IDLE_SECONDS:
                    self._dismiss(worker)
        demand = len(self._queue) + sum(len(worker.runs) for worker in self._workers)
        elsewhere = {"ray.io/node-id": f"!in({','.join(self._refused)})"} if self._refused else None
        while len(self._workers) < min(self._most_workers, room, demand):
            worker = _Worker(
                self._actor_class.options(label_selector=elsewhere).remote(), self._failed_starts
            )
            self._workers.append(worker)
            self._calls[worker.actor.start.remote(self._version)] = worker

    def _dispatch(self) -> None:
        if not self._queue:
            return
        ready = [worker for worker in self._workers if worker.is_ready]
        for worker in ready:
            if worker.runs or not self._queue:
                continue
            # Batches shrink towards the end, so that the actors finish together.
            size = min(worker.batch_size, math.ceil(len(self._queue) / (2 * len(ready))))
            orders: list[Order] = []
            parcels: dict[int, Any] = {}
            while len(orders) < size:
                run_id, run = self._queue[0]
                # A run that was on a lost actor travels alone, so that only the guilty one is lost again.
                if run_id in self._losses:
                    if orders:
                        break
                    size = 1
                keys = [self._ship(item, parcels) for item in (run.instance.task, run.algorithm)]
                budget, limits = run.instance.budget, run.instance.limits
                is_outside = isinstance(run.algorithm, Outside)
                orders.append(Order(run_id, keys[0], keys[1], budget, run.seed, limits, None, is_outside))
                worker.runs[run_id] = self._queue.popleft()[1]
            worker.since = time.monotonic()
            self._calls[worker.actor.run.remote(orders, parcels)] = worker

    def _ship(self, item: Any, parcels: dict[int, Any]) -> int:
        """Put `item` in Ray's object store, from which each node fetches it once. Returns its key."""
        if id(item) not in self._parcels:
            # Holding the item keeps its id from passing to another.
            self._parcels[id(item)] = (next(self._keys), ray.put(pack(item)), item)
            if len(self._parcels) > _PARCELS_KEPT:
                self._parcels.popitem(last=False)
        self._parcels.move_to_end(id(item))
        key, parcels[key], _ = self._parcels[id(item)]
        return key

    def _receive(self, seconds: float) -> list[tuple[str, bytes]]:
        if not self._calls:
            self._resize_at = 0.0
            return []
        answered, others = ray.wait(list(self._calls), timeout=seconds)
        if answered and others:
            answered += ray.wait(others, num_returns=len(others), timeout=0)[0]
        finished = []
        for call in answered:
            if (worker := self._calls.pop(call, None)) is None:
                continue
            try:
                answer = ray.get(call)
            except ray.exceptions.RayError as error:
                finished += self._lose(worker, error)
                continue
            if worker.is_ready:
                finished += self._take(worker, answer)
            else:
                self._admit(worker, *answer)
        return finished

    def _take(self, worker: _Worker, report: Report) -> list[tuple[str, bytes]]:
        for run_id, _ in report.finished:
            del worker.runs[run_id]
        self._queue.extendleft((run_id, worker.runs.pop(run_id)) for run_id in reversed(report.unstarted))
        now = time.monotonic()
        fitting = len(report.finished) * _BATCH_SECONDS / max(now - worker.since, 1e-6)
        worker.batch_size = max(1, min(int(fitting), LARGEST_BATCH))
        worker.since = now
        if worker.runs:
            self._calls[worker.actor.run.remote([], {})] = worker
        return report.finished

    def _admit(self, worker: _Worker, node: str, other_version: str | None) -> None:
        if other_version is None:
            worker.is_ready, worker.since = True, time.monotonic()
            self._failed_starts, self._has_admitted = 0, True
            return
        self._dismiss(worker)
        if node not in self._refused:
            known = next(each for each in ray.nodes() if each["NodeID"] == node)
            self._refused[node] = (
                f"refused the node {known['NodeManagerHostname']} at {known['NodeManagerAddress']}: its "
                f"metaopt is {other_version}, and the driver's is version {installed_version()}; "
                "install the same version on every node"
            )
            _log.warning(self._refused[node])
            # These were asked for without ruling the node out.
            for each in [each for each in self._workers if not each.is_ready]:
                self._dismiss(each)

    def _lose(self, worker: _Worker, error: Exception) -> list[tuple[str, bytes]]:
        self._dismiss(worker, kill=not self._is_embedded or isinstance(error, ray.exceptions.RayTaskError))
        if not worker.is_ready:
            # A node that dies takes all the actors that waited for it, which counts as one round.
            self._failed_starts = max(self._failed_starts, worker.failed_before + 1)
            if self._failed_starts >= _MOST_FAILED_STARTS and not self.size:
                raise InputError(f"Ray cannot start a worker: {error}")
        given_up = []
        for run_id, run in reversed(worker.runs.items()):
            self._losses[run_id] += 1
            if self._losses[run_id] < _MOST_LOSSES:
                self._queue.appendleft((run_id, run))
            else:
                cause = f"its worker was lost {_MOST_LOSSES} times, the last time thus: {str(error)[:1000]}"
                given_up.append((run_id, pickle.dumps(Outcome({"status": "failed", "error": cause}))))
        return given_up

    def _dismiss(self, worker: _Worker, kill: bool = True) -> None:
        self._workers.remove(worker)
        self._calls = {call: each for call, each in self._calls.items() if each is not worker}
        self._resize_at = 0.0
        if kill:
            with contextlib.suppress(ray.exceptions.RayError):
                ray.kill(worker.actor)
