"""The process in which an actor's runs execute. `supervisor` starts it, and is at the pipe's other end."""

import contextlib
import ctypes
import os
import pickle
import signal
import sys
import threading
import time
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from ..files.errors import InputError, RunError
from ..runs.faults import Relay
from ..runs.outside import NoSolution
from ..runs.runner import execute, prepare
from ..runs.user_code import describe
from .messages import Preparation
from .outcomes import failure, machine_columns, success
from .shipping import unpack

_PR_SET_PDEATHSIG = 1


def serve(pipe: Connection) -> None:
    """Answer a `Preparation` with no bytes, and an `Order`, or any error, with a pickled `Outcome`."""
    parent, paths = pipe.recv()
    _die_with(parent)
    sys.path += [path for path in paths if path not in sys.path]
    machine_columns()
    Relay.kept = []
    task: Any = None
    algorithm: Any = None
    while True:
        message = pipe.recv()
        try:
            if isinstance(message, Preparation):
                task = unpack(message.task) if message.task else task
                algorithm = unpack(message.algorithm) if message.algorithm else algorithm
                prepare(task, algorithm)
                outcome = None
            else:
                budget, seed, limit = message.budget, message.seed, message.limits.seconds
                outcome = success(execute(task, algorithm, budget, seed, stream=message.stream, limit=limit))
        except NoSolution as error:
            outcome = failure(str(error), "timeout" if error.overran else "failed", error.bound)
        except (InputError, RunError) as error:
            outcome = failure(str(error))
        except BaseException as error:  # a user's code may even call sys.exit
            codes = [each.code for each in (task, algorithm) if each is not None]
            outcome = failure(describe(error, codes))
        if outcome:
            outcome.warnings, Relay.kept = Relay.kept, []
        pipe.send_bytes(pickle.dumps(outcome) if outcome else b"")


def _die_with(parent: int) -> None:
    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        # When memory runs out, the system should end this process and not the driver or Ray.
        with contextlib.suppress(OSError):
            Path("/proc/self/oom_score_adj").write_text("1000")
    threading.Thread(target=watch, daemon=True).start()


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.set_inheritable(int(sys.argv[1]), False)
    with contextlib.suppress(EOFError, ConnectionError):
        serve(Connection(int(sys.argv[1])))
