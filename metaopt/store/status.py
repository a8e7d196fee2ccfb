"""How far a sweep has come, whether it is running or not."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow.compute as pc
from filelock import FileLock, Timeout

from .reading import LOCK, read_manifest, read_table

_FAILURE_COLUMNS = ["run_id", "problem", "instance", "algorithm", "seed", "status", "error"]


@dataclass(frozen=True)
class Status:
    """The state of a results folder.

    Attributes
    ----------
    state
        "running", "finished", or "stopped" if the driver ended before its work did.
    planned
        The runs of the experiment last started here; None if that is not known.
    ok, failed, timeout
        The planned runs that are stored with each status.
    unplanned
        Stored runs that the experiment no longer asks for.
    workers
        The actors at work.
    failures
        The id, names, seed, status and error of each stored run that is not ok.
    """

    state: str
    planned: int | None
    ok: int
    failed: int
    timeout: int
    unplanned: int
    workers: int
    failures: list[dict[str, Any]]

    @property
    def remaining(self) -> int | None:
        return None if self.planned is None else max(self.planned - self.ok - self.failed - self.timeout, 0)


def status(folder: str | Path) -> Status:
    """The progress and failures of the sweep in `folder`, live or dead."""
    folder = Path(folder)
    runs = read_table(folder, "runs", _FAILURE_COLUMNS)
    manifest = read_manifest(folder)
    unplanned = Counter(manifest.get("unplanned", {}))
    counts = Counter(runs["status"].to_pylist()) - unplanned
    is_live = _is_locked(folder)
    return Status(
        state="running" if is_live else "finished" if manifest.get("state") == "finished" else "stopped",
        planned=manifest.get("planned"),
        ok=counts["ok"],
        failed=counts["failed"],
        timeout=counts["timeout"],
        unplanned=unplanned.total(),
        workers=manifest.get("workers", 0) if is_live else 0,
        failures=runs.filter(pc.field("status") != "ok").to_pylist(),
    )


def _is_locked(folder: Path) -> bool:
    if not (folder / LOCK).exists():
        return False
    try:
        with FileLock(folder / LOCK, timeout=0):
            return False
    except Timeout:
        return True
    except OSError:
        # Someone else's folder: the driver's own note is all that there is to go by.
        return read_manifest(folder).get("state") == "running"
