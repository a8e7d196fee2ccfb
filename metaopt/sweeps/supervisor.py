"""The work of one Ray actor: it feeds runs to a process of its own, and watches that process.

A compiled loop cannot be interrupted from inside, and a crash would take the actor's whole batch with it.
From outside, a run that hangs, swells or crashes is stopped and blamed alone.
"""

import contextlib
import math
import os
import pickle
import signal
import socket
import subprocess
import sys
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any

import psutil

from ..runs.threads import ONE_THREAD
from ..store.outcome import Outcome
from .messages import Order, Preparation, Report
from .ray_runtime import USER_HOME

# An actor holds finished runs, and runs that another could start, for no longer than this.
REPORT_SECONDS = 1.0
_WATCH_SECONDS = 0.05
_FAMILY_SECONDS = 0.25  # a search for descendants reads the whole process table
# The run's process itself holds an outside solver to the limit, so that its last solution is kept.
_OUTSIDE_GRACE_SECONDS = 30.0
# Below the share at which Ray starts to kill actors, whose runs may be innocent.
_MEMORY_SHARE = 0.8
_PYTHON = (sys.executable, "-P")


def version_of_runs() -> str:
    """The metaopt that a run's process imports.

    The actor's may differ: Ray puts the driver's working folder first on its path.
    """
    script = f"from {__package__}.shipping import installed_version; print(installed_version())"
    answer = subprocess.run([*_PYTHON, "-c", script], capture_output=True, text=True, check=False)
    if answer.returncode:
        cause = answer.stderr.strip().rpartition("\n")[2] or f"exit status {answer.returncode}"
        return f"missing or incomplete ({cause})"
    return answer.stdout.strip().rpartition("\n")[2]


@dataclass
class _Attempt:
    order: Order
    parcels: Mapping[int, Any]
    is_second: bool = False
    started: float | None = None  # None while the process loads and compiles
    weigh_family_at: float = 0.0


class Supervisor:
    """`fetch` turns a parcel's reference into its bytes."""

    def __init__(self, fetch: Callable[[Any], bytes]) -> None:
        self._fetch = fetch
        self._attempt: _Attempt | None = None
        self._default_memory_mb = _MEMORY_SHARE * psutil.virtual_memory().total / 2**20
        self._start_process()

    def run(self, orders: Sequence[Order], parcels: Mapping[int, Any]) -> Report:
        """Work on `orders`. A run that the report does not name goes on: call again, with no orders."""
        waiting = deque(orders)
        finished: list[tuple[str, bytes]] = []
        report_at = time.monotonic() + REPORT_SECONDS
        while self._attempt or (waiting and time.monotonic() < report_at):
            if self._attempt is None:
                self._begin(_Attempt(waiting.popleft(), parcels))
            if done := self._watch():
                finished.append(done)
                self._attempt = None
            elif (finished or waiting) and time.monotonic() >= report_at:
                break
        return Report(finished, [order.run_id for order in waiting])

    def _start_process(self) -> None:
        environment = {**os.environ, **ONE_THREAD}
        if USER_HOME in environment:
            environment["HOME"] = environment[USER_HOME]
        ours, theirs = socket.socketpair()
        with theirs:
            self._process = psutil.Popen(
                [*_PYTHON, "-m", f"{__package__}.run_process", str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env=environment,
            )
        self._pipe = Connection(ours.detach())
        self._loaded: tuple[int | None, int | None] = (None, None)
        self._send((os.getpid(), sys.path))

    def close(self) -> None:
        family = [self._process]
        with contextlib.suppress(psutil.Error):
            family += self._process.children(recursive=True)
        if self._attempt and self._attempt.order.is_outside:
            # Left alone, a solver's keeper ends its processes and removes its files.
            with contextlib.suppress(psutil.Error):
                self._process.kill()
                psutil.wait_procs(family[1:], timeout=1)
        for process in family:
            with contextlib.suppress(psutil.Error):
                process.kill()
        self._process.wait()
        self._pipe.close()

    def _send(self, message: Any) -> None:
        # A dead process is noticed when its answer is awaited.
        with contextlib.suppress(OSError):
            self._pipe.send(message)

    def _begin(self, attempt: _Attempt) -> None:
        self._attempt = attempt
        wanted = (attempt.order.task, attempt.order.algorithm)
        if wanted == self._loaded:
            attempt.started = time.monotonic()
            self._send(attempt.order)
        else:
            pairs = zip(wanted, self._loaded)
            parcels = [None if key == has else self._fetch(attempt.parcels[key]) for key, has in pairs]
            self._loaded = (None, None)
            self._send(Preparation(*parcels))

    def _watch(self) -> tuple[str, bytes] | None:
        """Wait a moment for the present run. Returns its id and pickled outcome once it has one."""
        attempt = self._attempt
        assert attempt is not None
        order = attempt.order
        try:
            answer = self._pipe.recv_bytes() if self._pipe.poll(_WATCH_SECONDS) else None
        except (EOFError, OSError):
            return self._blame(attempt, "failed", self._cause_of_death())
        if answer:
            return order.run_id, answer
        if answer is not None:
            self._loaded = (order.task, order.algorithm)
            self._begin(attempt)
            return None
        # The pipe stays open for as long as any process that the run started is alive.
        if self._process.poll() is not None:
            return self._blame(attempt, "failed", self._cause_of_death())
        seconds = order.limits.seconds or math.inf
        grace = _OUTSIDE_GRACE_SECONDS if order.is_outside else 0.0
        if attempt.started is not None and time.monotonic() - attempt.started > seconds + grace:
            return self._blame(
                attempt, "timeout", f"stopped at the time limit of {seconds:g} s (limits.seconds)"
            )
        allowed = order.limits.memory_mb or self._default_memory_mb
        used = self._memory_mb()
        if order.is_outside and time.monotonic() >= attempt.weigh_family_at:
            attempt.weigh_family_at = time.monotonic() + _FAMILY_SECONDS
            used += self._family_memory_mb(allowed - used)
        if used > allowed:
            cause = f"used {used:.0f} MB of memory, over the limit of {allowed:.0f} MB (limits.memory_mb)"
            return self._blame(attempt, "failed", cause)
        return None

    def _memory_mb(self) -> float:
        try:
            return self._process.memory_info().rss / 2**20
        except psutil.Error:
            return 0.0

    def _family_memory_mb(self, room: float) -> float:
        """Forks share most of their pages. Telling which is slow, so it is done only where it decides."""
        try:
            family = self._process.children(recursive=True)
            if (most := sum(each.memory_info().rss for each in family) / 2**20) <= room:
                return most
            return sum(each.memory_full_info().uss for each in family) / 2**20
        except psutil.Error:
            return 0.0

    def _cause_of_death(self) -> str:
        with contextlib.suppress(psutil.TimeoutExpired):
            self._process.wait(5)
        code = self._process.returncode
        if code is None or code >= 0:
            return f"crashed: the process ended with exit status {code}"
        hint = ", as the system does when memory runs out" if code == -signal.SIGKILL else ""
        name = next((each.name for each in signal.Signals if each == -code), -code)
        return f"crashed: the process was ended by signal {name} ({signal.strsignal(-code)}){hint}"

    def _blame(self, attempt: _Attempt, status: str, cause: str) -> tuple[str, bytes] | None:
        seconds = None if attempt.started is None else time.monotonic() - attempt.started
        self.close()
        self._start_process()
        if status == "failed" and not attempt.is_second:
            # An earlier run may have leaked or spoilt the memory, or someone may have killed the process.
            self._begin(_Attempt(attempt.order, attempt.parcels, is_second=True))
            return None
        row = {"status": status, "error": cause, "seconds": seconds, "host": socket.gethostname()}
        return attempt.order.run_id, pickle.dumps(Outcome(row))
