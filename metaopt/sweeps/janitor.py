"""A small process that outlives the driver, to end what is left of its embedded Ray and remove its folder.

When the driver is killed, Ray's main processes die with it, but its agents linger for minutes.
"""

import contextlib
import os
import select
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator

import psutil

_LOOK_SECONDS = 0.1


@contextlib.contextmanager
def watching(folder: str) -> Iterator[Callable[[], None]]:
    """The processes that this one starts before it calls the yielded function count as Ray's."""
    others = [str(child.pid) for child in psutil.Process().children()]
    command = [sys.executable, "-P", __file__, folder, str(os.getpid()), *others]
    with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True) as janitor:

        def advance() -> None:
            with contextlib.suppress(OSError):
                os.write(janitor.stdin.fileno(), b".")  # type: ignore[union-attr]

        try:
            yield advance
        finally:
            # Closing the pipe is not enough where the user's program has forked.
            advance()
            advance()


def _with_descendants(processes: set[psutil.Process]) -> set[psutil.Process]:
    found = set(processes)
    for process in processes:
        with contextlib.suppress(psutil.Error):
            found.update(process.children(recursive=True))
    return found


def _clean_up_after(folder: str, driver: int, others: set[int]) -> None:
    family: set[psutil.Process] = set()
    has_started = False
    while not has_started:
        has_started = bool(select.select([0], [], [], _LOOK_SECONDS)[0])
        with contextlib.suppress(psutil.Error):
            children = psutil.Process(driver).children() if os.getppid() == driver else []
            family |= _with_descendants({each for each in children if each.pid not in others})
    for _ in range(2):
        os.read(0, 1)
    for process in _with_descendants(family):
        # psutil refuses where the id has passed to another process.
        with contextlib.suppress(psutil.Error):
            process.kill()
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _clean_up_after(sys.argv[1], int(sys.argv[2]), {os.getpid(), *map(int, sys.argv[3:])})
