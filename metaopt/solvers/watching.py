"""Runs a solver in a process of its own, listens to it, and stops it when it overruns."""

import contextlib
import ctypes
import math
import mmap
import os
import pickle
import selectors
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ..runs.run import Progress
from ..runs.threads import ONE_THREAD
from .keeper import CPU, STATUS, fork, keep

Work = Callable[[Path, Callable[[str, Any], None]], None]
"""Gets a scratch folder, and a function that sends a kind of message with its content."""

_TICK_SECONDS = 0.1
_LAST_WORDS_SECONDS = 0.3
_LEAST_BUSY = 0.1
_HEAD, _TAIL = 400, 1100  # bytes of output; a stored error has room for these


class Listener(Protocol):
    has_solution: bool

    def hear(self, kind: str, seconds: float, content: Any) -> None: ...

    def peek(self) -> tuple[float | None, bool]:
        """The latest feasible objective, and whether the target is reached."""

    @property
    def has_target(self) -> bool: ...


@dataclass
class Ending:
    seconds: float = 0.0
    cpu_seconds: float = 0.0
    error: str | None = None
    overran: bool = False
    output: str = ""


def patience(seconds: float) -> float:
    """When a solver with this budget is stopped."""
    return seconds + max(0.1 * seconds, 1.0)


def how_it_ended(status: int) -> str:
    if status >= 0:
        return f"ended with exit status {status}"
    return f"was ended by signal {-status} ({signal.strsignal(-status)})"


def watch(
    work: Work, seconds: float, limit: float | None, listener: Listener, progress: Progress | None
) -> Ending:
    gauge = np.frombuffer(mmap.mmap(-1, 16), float)
    gauge[STATUS] = math.nan
    (messages, to_messages), (output, to_output), (from_orders, orders) = os.pipe(), os.pipe(), os.pipe()
    folder = Path(tempfile.mkdtemp(prefix="metaopt-solver-"))

    def as_keeper() -> None:
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(to_output, 1)
        os.dup2(to_output, 2)
        for each in (messages, output, orders):
            os.close(each)
        keep(lambda: _as_solver(work, folder, to_messages), from_orders, gauge, folder)

    ctypes.CDLL(None).fflush(None)  # or the copy would print it again
    keeper = fork(as_keeper)
    for each in (to_messages, to_output, from_orders):
        os.close(each)
    with contextlib.closing(_Lines(messages, output, listener)) as lines:
        try:
            overran = _follow(lines, seconds, limit or math.inf, gauge, orders, listener, progress)
            end = time.monotonic()
        finally:
            with contextlib.suppress(OSError):
                os.write(orders, b"!")  # closing would not do where another fork holds the pipe too
            os.close(orders)
            os.waitpid(keeper, 0)
        while lines.read(0):
            pass
    error = lines.error
    if lines.end is None and not math.isnan(gauge[STATUS]) and lines.has_died:
        error = f"its process {how_it_ended(int(gauge[STATUS]))}"
    spent = (lines.end or end) - (lines.start or end)
    cpu_seconds = max(float(gauge[CPU]) - lines.cpu_before, 0.0)
    return Ending(spent, cpu_seconds, None if overran else error, overran, lines.output)


def _follow(
    lines: "_Lines",
    seconds: float,
    limit: float,
    gauge: np.ndarray,
    orders: int,
    listener: Listener,
    progress: Progress | None,
) -> bool:
    """Returns once the solver has ended or is to be ended, and tells whether it overran."""
    tick, allowed = 0.0, patience(seconds)
    while lines.end is None:
        lines.read(_TICK_SECONDS / 2)
        if not math.isnan(gauge[STATUS]):
            lines.has_died = True
            break
        if lines.start is None or (elapsed := time.monotonic() - lines.start) < tick:
            continue
        tick = elapsed + _TICK_SECONDS
        if progress or listener.has_target:
            best, is_reached = listener.peek()
            wants_end = progress is not None and progress(min(elapsed / seconds, 1.0), best) is True
            if is_reached or wants_end:
                break
        # Many solvers count CPU time and answer only at the end, which comes late on a crowded machine.
        is_starved = _LEAST_BUSY * elapsed < gauge[CPU] - lines.cpu_before < allowed
        is_late = elapsed > allowed and (listener.has_solution or not is_starved)
        if lines.end is None and (is_late or elapsed > limit):
            os.write(orders, b"?")
            deadline = time.monotonic() + _LAST_WORDS_SECONDS
            while lines.end is None and (left := deadline - time.monotonic()) > 0:
                lines.read(left)
            return True
    return False


def _as_solver(work: Work, folder: Path, pipe: int) -> None:
    os.environ.update(ONE_THREAD)
    sys.stdout = sys.stderr = open(1, "w", buffering=1, errors="replace", closefd=False)  # noqa: SIM115
    file, lock = os.fdopen(pipe, "wb"), threading.Lock()

    def send(kind: str, content: Any) -> None:
        if kind == "ended":
            ctypes.CDLL(None).fflush(None)
        message = pickle.dumps((kind, time.monotonic(), content))
        with lock:
            file.write(len(message).to_bytes(8) + message)
            file.flush()

    work(folder, send)


class _Lines:
    """The solver's messages and its output. Neither is ever waited for halfway."""

    def __init__(self, messages: int, output: int, listener: Listener) -> None:
        self._messages, self._pipes, self._listener = messages, (messages, output), listener
        self._selector = selectors.DefaultSelector()
        for each in self._pipes:
            self._selector.register(each, selectors.EVENT_READ)
        self._unread, self._head, self._tail, self._printed = bytearray(), b"", b"", 0
        self.start: float | None = None
        self.end: float | None = None
        self.error: str | None = None
        self.cpu_before, self.has_died = 0.0, False

    @property
    def output(self) -> str:
        gap = b"\n[...]\n" if self._printed > _HEAD + _TAIL else b""
        return (self._head + gap + self._tail).decode(errors="replace").strip()

    def read(self, timeout: float) -> bool:
        ready = self._selector.select(timeout)
        for key, _ in ready:
            if not (chunk := os.read(key.fd, 2**16)):
                self._selector.unregister(key.fd)
            elif key.fd == self._messages:
                self._unread += chunk
                self._deliver()
            else:
                room = _HEAD - len(self._head)
                self._head, self._tail = self._head + chunk[:room], (self._tail + chunk[room:])[-_TAIL:]
                self._printed += len(chunk)
        return bool(ready)

    def _deliver(self) -> None:
        unread = self._unread
        while len(unread) >= (size := 8 + int.from_bytes(unread[:8])):
            kind, moment, content = pickle.loads(unread[8:size])
            del unread[:size]
            if kind == "started":
                self.start, self.cpu_before = moment, content
            elif kind == "ended":
                self.end, self.error = moment, content
            else:
                self._listener.hear(kind, moment - (self.start or moment), content)

    def close(self) -> None:
        self._selector.close()
        for each in self._pipes:
            os.close(each)
