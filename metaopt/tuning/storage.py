"""DIR/tuning.json says which experiment a folder belongs to, and DIR/study.db holds its Optuna studies.

The runs are what a tuning resumes from: the study is played again from its start, and finds them stored.
"""

import contextlib
import json
import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, astuple
from pathlib import Path
from typing import Any
from urllib.parse import quote

import optuna
from optuna.trial import FrozenTrial
from sqlalchemy.exc import SQLAlchemyError

from ..analysis.wording import listed
from ..core.digest import to_json
from ..core.errors import InputError
from ..core.files import read_json
from ..sweep.parts import list_parts, replacing, write_json
from ..sweep.runs import Instance, algorithm_columns
from ..sweep.store import read_table
from .settings import Settings, Split
from .space import SearchSpace

FORMAT_VERSION = 1
RECORD = "tuning.json"
DATABASE = "study.db"

_log = logging.getLogger(__name__)


def make_record(settings: Settings, split: Split, spaces: Sequence[SearchSpace]) -> dict[str, Any]:
    """Everything that the studies' course depends on."""

    def contents(instances: list[Instance]) -> list[str]:
        return sorted(each.columns["task_hash"] for each in instances)

    every = sorted({*split.train, *split.test}, key=lambda each: each.columns["task_hash"])
    record = {
        "format": FORMAT_VERSION,
        "trials": settings.trials,
        "shared": {
            "the instances (their content, options or code)": contents(every),
            "the split into training and test": contents(split.test),
            "the budget": [astuple(each.budget) for each in every],
            "the limits": [
                [each.columns["limit_seconds"], each.columns["limit_memory_mb"]] for each in every
            ],
            "the seeds": [split.train_seeds, split.test_seeds],
            **{f"tuning.{key}": getattr(settings, key) for key in ("seed", "batch", "racing")},
        },
        "algorithms": {
            space.label: algorithm_columns(space.default)
            | {"space": [[name, asdict(each)] for name, each in space.dimensions.items()]}
            for space in spaces
        },
    }
    return json.loads(to_json(record))


def check_record(folder: Path, record: dict[str, Any]) -> dict[str, Any]:
    """The folder's own record, or an empty one. Refuses a folder that holds anything but this tuning."""
    path = folder / RECORD
    if not path.exists():
        has_runs = list_parts(folder / "runs") and len(read_table(folder, "runs", ["run_id"]))
        if has_runs or (folder / DATABASE).exists():
            raise InputError(f"{folder}: holds results but no {RECORD}; give the tuning a folder of its own")
        return {}
    stored = read_json(path)
    version = stored.get("format") if isinstance(stored, dict) else None
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{path}: is in tuning format {version}, and this metaopt reads up to format {FORMAT_VERSION}; "
            "upgrade metaopt"
        )
    if version is None or any(type(stored.get(key)) is not type(value) for key, value in record.items()):
        raise InputError(f"{path}: is damaged, or not written by metaopt; choose another folder")
    changed = [what for what, value in record["shared"].items() if stored["shared"].get(what) != value][:1]
    changed += [
        f"{label} (its parameters, ranges or code)"
        for label, value in record["algorithms"].items()
        if stored["algorithms"].get(label, value) != value
    ]
    if record["trials"] < stored["trials"]:
        changed.append(f"tuning.trials, which was {stored['trials']} and may only grow")
    if changed:
        raise InputError(
            f"{folder}: holds the tuning of another experiment, which differs in {listed(changed)}. "
            "Undo the change to resume it, or choose another folder"
        )
    return stored


def claim_folder(folder: Path, record: dict[str, Any]) -> None:
    stored = check_record(folder, record)
    if stored and record["trials"] > stored["trials"]:
        _log.warning(f"The tuning in {folder} grows from {stored['trials']} to {record['trials']} trials.")
    write_json(folder / RECORD, record | {"algorithms": stored.get("algorithms", {}) | record["algorithms"]})


def storage_url(folder: Path) -> str:
    return f"sqlite:///{quote((folder / DATABASE).resolve().as_posix(), safe='/: ')}"


@contextlib.contextmanager
def open_database(folder: Path) -> Iterator[optuna.storages.RDBStorage]:
    storage = None
    try:
        if not (folder / DATABASE).exists():
            _create_database(folder)
        storage = optuna.storages.RDBStorage(storage_url(folder))
        yield storage
    except (SQLAlchemyError, optuna.exceptions.StorageInternalError) as error:
        raise InputError(
            f"{folder / DATABASE}: cannot be used: {getattr(error, 'orig', None) or error}. If the disk has "
            "room, delete this file and run the same command, which makes it again from the stored runs"
        ) from None
    finally:
        if storage:
            storage.remove_session()
            storage.engine.dispose()


def _create_database(folder: Path) -> None:
    """Optuna makes its tables one by one, and cannot open a file in which a kill has left some of them."""
    storage = optuna.storages.RDBStorage("sqlite://")
    with storage.engine.connect() as connection, replacing(folder / DATABASE) as file:
        file.write(connection.connection.driver_connection.serialize())  # type: ignore[union-attr]
    storage.engine.dispose()


class StoredStudy:
    """The finished trials of one algorithm, in a study named by its label.

    `earlier` are those that the last start left. `save_runs` is called before a trial is stored.
    """

    def __init__(
        self, storage: optuna.storages.BaseStorage, label: str, save_runs: Callable[[], None]
    ) -> None:
        self._storage, self._label, self._save_runs = storage, label, save_runs
        self._references: list[dict[str, Any]] | None
        self._open()
        self.earlier = self._study.get_trials(deepcopy=False)
        self._trials: list[FrozenTrial] = []

    def extend(self, trials: Sequence[FrozenTrial], references: list[dict[str, Any]]) -> None:
        start = len(self._trials)
        self._trials += trials
        known = self.earlier[start : len(self._trials)]
        new = self._trials[start + len(known) :]
        for old, trial in zip(known, trials):
            if _course(old) != _course(trial):
                _log.warning(
                    f"The study of {self._label} takes another course from trial {trial.number} on, as it may "
                    "with more trials or another version of Optuna. Stored runs are reused where they fit."
                )
                optuna.delete_study(study_name=self._label, storage=self._storage)
                self._open()
                self.earlier, new = [], self._trials
                break
        if new:
            self._save_runs()
            if references != self._references:
                self._study.set_user_attr("references", references)
                self._references = references
            self._study.add_trials(new)

    def _open(self) -> None:
        self._study = optuna.create_study(
            storage=self._storage, study_name=self._label, direction="maximize", load_if_exists=True
        )
        self._study.set_user_attr("metaopt_format", FORMAT_VERSION)
        self._references = None


def _course(trial: FrozenTrial) -> tuple[Any, ...]:
    return trial.state, trial.user_attrs, trial.intermediate_values
