"""The process between metaopt and a solver. It holds the solver to one core, and leaves none of its processes.

It outlives metaopt even if that is killed, and adopts whatever the solver orphans.
"""

import contextlib
import ctypes
import os
import select
import shutil
import signal
import sys
import time
import traceback
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import psutil

CPU, STATUS = range(2)
"""Places in the shared gauge: the CPU seconds used so far, and the solver's exit status once it has one."""

_PR_SET_CHILD_SUBREAPER = 36
_LOOK_SECONDS = 0.05
_SEARCH_SECONDS = 0.5  # a search for descendants reads the whole process table
_CPU_SLACK = 0.05


def fork(work: Callable[[], None]) -> int:
    """A copy of this process does `work`. Unlike a new Python it starts at once, and knows a notebook's classes."""
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        child = os.fork()
    if child:
        return child
    try:
        work()
        os._exit(0)
    except BaseException:
        os.write(2, traceback.format_exc().encode())
    finally:
        os._exit(1)


def keep(work: Callable[[], None], orders: int, gauge: np.ndarray, folder: Path) -> None:
    """A "?" on `orders` asks the solver's programs to end; anything else, or its closing, ends them all."""
    os.setsid()
    signal.set_wakeup_fd(-1)
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGCHLD):
        signal.signal(number, signal.SIG_DFL)
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1)

    def in_own_group() -> None:
        os.setpgid(0, 0)  # a script that signals its whole group must not hit the keeper
        work()

    start, worker, me = time.monotonic(), fork(in_own_group), psutil.Process()
    family: list[psutil.Process] = []
    search_at = 0.0
    try:
        while True:
            if select.select([orders], [], [], _LOOK_SECONDS)[0]:
                if os.read(orders, 1) != b"?":
                    return
                _signal([each for each in me.children(recursive=True) if each.pid != worker], signal.SIGTERM)
            _reap(worker, gauge)
            if (age := time.monotonic() - start) >= search_at:
                family, search_at = me.children(recursive=True), age + min(age, _SEARCH_SECONDS)
            gauge[CPU] = _cpu_seconds(family)
            # Pinning it to a core could put two solvers on the same one.
            if (ahead := gauge[CPU] - (time.monotonic() - start)) > _CPU_SLACK:
                _signal(family, signal.SIGSTOP)
                select.select([orders], [], [], ahead)
                _signal(family, signal.SIGCONT)
    finally:
        while family := me.children(recursive=True):
            _signal(family, signal.SIGKILL)
            with contextlib.suppress(ChildProcessError):
                os.wait()
            _reap(worker, gauge)
        gauge[CPU] = _cpu_seconds([])
        shutil.rmtree(folder, ignore_errors=True)


def _signal(processes: list[psutil.Process], number: int) -> None:
    for process in processes:
        with contextlib.suppress(psutil.Error):
            process.send_signal(number)


def _reap(worker: int, gauge: np.ndarray) -> None:
    with contextlib.suppress(ChildProcessError):
        while (ended := os.waitpid(-1, os.WNOHANG))[0]:
            if ended[0] == worker:
                gauge[STATUS] = os.waitstatus_to_exitcode(ended[1])


def _cpu_seconds(family: list[psutil.Process]) -> float:
    """Of these and of all that have been waited for. Parents come first, so none is counted twice."""
    reaped = os.times()
    total = reaped.children_user + reaped.children_system
    for process in family:
        with contextlib.suppress(psutil.Error):
            total += sum(process.cpu_times()[:4])
    return total
