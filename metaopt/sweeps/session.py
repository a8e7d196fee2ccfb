"""A results folder and a pool of actors as one thing: submit runs, and get their rows back.

instances = plan.load_instances(experiment.read_experiment(path))
with open_session(out, workers=2) as session:
    session.submit(Run(instances[0], load_algorithm("sa"), seed=0, label="sa"))
    while session.outstanding:
        for row in session.finished():
            ...  # may submit more
"""

import contextlib
import signal
import socket
import threading
import time
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from filelock import FileLock, Timeout

from ..files.errors import InputError
from ..jit.messages import Place
from ..runs.faults import warn
from ..store.outcome import Outcome
from ..store.parts import UNFINISHED, write_json
from ..store.reading import LOCK, MANIFEST, read_manifest
from ..store.schema import FORMAT_VERSION, RUNS
from ..store.writer import PART_ROWS, Writer
from .inputs import InputArchive
from .ray_runtime import check_workers, connected
from .runs import Run

if TYPE_CHECKING:
    from .pool import Pool

_SAVE_SECONDS = 2.0
_WAIT_SECONDS = 0.25


@contextlib.contextmanager
def open_session(
    folder: str | Path, *, workers: int | None = None, address: str | None = None
) -> Iterator["Session"]:
    """Lock `folder` and work in it. However the block ends, finished runs are saved and Ray is left.

    Inside the block, SIGTERM raises `KeyboardInterrupt` as Ctrl-C does.
    """
    check_workers(workers, address)
    with locked(Path(folder)), _Interrupts() as interrupts:
        session = Session(Path(folder), workers, address, interrupts)
        state = "stopped"
        try:
            yield session
            state = "finished"
        finally:
            with interrupts.held():
                session.close(state)


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The system lets go of the lock when its holder dies, in whatever way."""
    manifest = read_manifest(folder)
    if manifest and "format" not in manifest:
        raise InputError(
            f"{folder / MANIFEST}: not written by metaopt, and in its way; choose another folder"
        )
    lock = FileLock(folder / LOCK)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=1)  # `status` holds it for a moment
    except Timeout:
        holder = f" on {manifest['host']}" if "host" in manifest else ""
        raise InputError(
            f"{folder}: is in use by another sweep{holder}; wait for it, or choose another folder"
        ) from None
    except OSError as error:
        raise InputError(f"{folder}: cannot be used as the folder for results: {error.strerror}") from None
    try:
        yield
    finally:
        lock.release()


class Session:
    """Ray starts when the first run that is not yet stored is waited for.

    Attributes
    ----------
    manifest
        Saved as sweep.json. The caller may set `planned`, the number of runs that it expects in all.
    """

    def __init__(
        self, folder: Path, workers: int | None, address: str | None, interrupts: "_Interrupts"
    ) -> None:
        self.folder = folder
        for path in folder.glob(UNFINISHED):
            path.unlink()
        self.writer = Writer(folder)
        self.inputs = InputArchive(folder)
        self.manifest: dict[str, Any] = {
            "format": FORMAT_VERSION,
            "planned": read_manifest(folder).get("planned"),
            "state": "running",
            "host": socket.gethostname(),
            "started": time.time(),
        }
        self._workers, self._address, self._interrupts = workers, address, interrupts
        self._ray = contextlib.ExitStack()
        self._pool: Pool | None = None
        self._unsent: list[tuple[str, Run]] = []
        self._running: dict[str, Run] = {}
        self._repeats: Counter[str] = Counter()
        self._unsaved: dict[str, Outcome] = {}
        self._failed_now: set[str] = set()
        self._warned: set[str] = set()
        self._rows: list[dict[str, Any]] = []
        self._save_at = 0.0
        self.writer.create()

    @property
    def outstanding(self) -> int:
        """How many submitted runs `finished` has yet to return."""
        return len(self._running) + self._repeats.total() + len(self._rows)

    @property
    def workers(self) -> int:
        """How many actors are up."""
        return self._pool.size if self._pool else 0

    def submit(self, run: Run) -> str:
        """Queue a run, and return its id. Each call yields one row from `finished`.

        A run that is stored as ok is not done again, nor is one that has failed in this session.
        Reuse `Instance` and `Algorithm` objects: each is shipped once.
        """
        run_id = run.id
        if run_id in self._running:
            self._repeats[run_id] += 1
        elif run_id in self._unsaved:
            self._rows.append(dict(self._unsaved[run_id].row))
        elif self.writer.is_done(run_id) or run_id in self._failed_now:
            self._rows.append(self.writer.row(run_id))
        else:
            self.inputs.add_instance(run.instance)
            self.inputs.add_algorithm(run.algorithm)
            self._running[run_id] = run
            self._unsent.append((run_id, run))
        return run_id

    def recall(self, run_id: str) -> None:
        """Have `finished` yield a stored row."""
        self._rows.append(self.writer.row(run_id))

    def finished(self) -> list[dict[str, Any]]:
        """The rows, as dicts by column, of the runs that have ended since the last call, in no fixed order.

        Waits a quarter of a second at most, so the list may be empty. Runs are handed to actors and
        saved only during this call: make it often, for as long as `outstanding` is not 0.
        """
        with self._interrupts.held():
            if time.monotonic() >= self._save_at or len(self._unsaved) >= PART_ROWS:
                self.save()
            if self._running:
                pool = self._pool or self._start_pool()
                for run_id, run in self._unsent:
                    pool.submit(run_id, run)
                self._unsent.clear()
                pool.collect(0 if self._rows else _WAIT_SECONDS, self._keep)
        rows, self._rows = self._rows, []
        return rows

    def fronts(self, run_ids: Collection[str]) -> dict[str, list[list[float]]]:
        """The objectives of each point of the fronts of runs that `finished` has returned."""
        fronts = self.writer.fronts([each for each in run_ids if each not in self._unsaved])
        for run_id in self._unsaved.keys() & run_ids:
            fronts[run_id] = [list(objectives) for objectives, _ in self._unsaved[run_id].front]
        return fronts

    def save(self) -> None:
        """Write now what has finished, so that `load_results` sees it."""
        with self._interrupts.held():
            self._save_at = time.monotonic() + _SAVE_SECONDS
            self.inputs.save()
            if self._unsaved:
                self.writer.add(list(self._unsaved.values()))
                self._unsaved.clear()
            write_json(
                self.folder / MANIFEST, self.manifest | {"workers": self.workers, "updated": time.time()}
            )

    def close(self, state: str) -> None:
        with self._ray:
            try:
                if self._pool:
                    self.save()  # first, since Ray may no longer answer
                    self._pool.close(self._keep)
            finally:
                self.manifest["state"] = state
                self.save()

    def _start_pool(self) -> "Pool":
        is_embedded = self._ray.enter_context(connected(self._workers, self._address))
        from .pool import Pool

        self._pool = Pool(self._workers, is_embedded)
        return self._pool

    def _keep(self, run_id: str, outcome: Outcome) -> None:
        run = self._running.pop(run_id)
        outcome.row = dict.fromkeys(RUNS.names) | outcome.row | run.columns() | {"run_id": run_id}
        if outcome.row["status"] != "ok":
            self._failed_now.add(run_id)
        self._unsaved[run_id] = outcome
        self._rows += [dict(outcome.row) for _ in range(1 + self._repeats.pop(run_id, 0))]
        for text, file, line in outcome.warnings:
            if text not in self._warned:
                self._warned.add(text)
                warn(text, Place(file, line))


class _Interrupts:
    """Turns SIGINT and SIGTERM into a `KeyboardInterrupt` that waits while results are in transit."""

    def __init__(self) -> None:
        self._holds = 0
        self._is_pending = False
        self._before: dict[int, Any] = {}

    def __enter__(self) -> "_Interrupts":
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if signal.getsignal(number) is not None:
                    self._before[number] = signal.signal(number, self._interrupt)
        return self

    def __exit__(self, *error: object) -> None:
        for number, handler in self._before.items():
            signal.signal(number, handler)

    def _interrupt(self, *details: object) -> None:
        if not self._holds:
            raise KeyboardInterrupt
        self._is_pending = True

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        self._holds += 1
        try:
            yield
        finally:
            self._holds -= 1
        if self._is_pending and not self._holds:
            self._is_pending = False
            raise KeyboardInterrupt
