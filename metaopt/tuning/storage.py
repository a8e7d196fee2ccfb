"""DIR/tuning.json says which experiment a folder belongs to, and DIR/study.db holds its Optuna studies.

The runs are what a tuning resumes from: the study is played again from its start, and finds them stored.
"""

import contextlib
import json
import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any
from urllib.parse import quote

import optuna
from optuna.trial import FrozenTrial
from sqlalchemy.exc import SQLAlchemyError

from ..analysis.wording import listed
from ..files.digest import to_json
from ..files.errors import InputError
from ..files.reading import read_json
from ..runs.identity import algorithm_hash
from ..runs.outside import Outside
from ..store.parts import list_parts, replacing, write_json
from ..store.reading import read_table
from .origin import Origin
from .settings import Settings, Split
from .space import SearchSpace

FORMAT_VERSION = 2
RECORD = "tuning.json"
DATABASE = "study.db"
_KEYS = {"format": int, "trials": int, "shared": dict, "algorithms": dict, "origins": dict}

_log = logging.getLogger(__name__)


def read_record(folder: Path) -> dict[str, Any]:
    """In today's format; empty where there is none. Refuses a folder that holds anything but a tuning."""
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
    try:
        if version == 1:
            stored["origins"] = {
                label: asdict(Origin.in_format_1(each)) for label, each in stored["algorithms"].items()
            }
        origins_of(stored)
        is_sound = all(type(stored[key]) is kind for key, kind in _KEYS.items())
    except (TypeError, ValueError, KeyError, AttributeError):
        is_sound = False
    if not is_sound:
        raise InputError(f"{path}: is damaged, or not written by metaopt; choose another folder")
    return stored


def origins_of(record: dict[str, Any]) -> dict[str, Origin]:
    return {label: Origin(**each) for label, each in record.get("origins", {}).items()}


def make_record(settings: Settings, split: Split, spaces: Sequence[SearchSpace]) -> dict[str, Any]:
    """Everything that the studies' course depends on."""
    record = {
        "format": FORMAT_VERSION,
        "trials": settings.trials,
        "shared": _shared(settings, split, spaces[0].origin),
        "algorithms": {
            space.label: {
                "algorithm_name": space.default.name,
                "params": to_json(dict(sorted(space.defaults.items()))),
                "algorithm_code": algorithm_hash(space.default)
                if isinstance(space.default, Outside)
                else space.origin.code_hash(space.default.code),
                "space": [[name, asdict(each)] for name, each in space.dimensions.items()],
            }
            | ({"budget": space.entry.budget.model_dump(exclude_none=True)} if space.entry.budget else {})
            for space in spaces
        },
        "origins": {space.label: asdict(space.origin) for space in spaces},
    }
    return json.loads(to_json(record))


def _shared(settings: Settings, split: Split, origin: Origin) -> dict[str, Any]:
    every = sorted({*split.train, *split.test}, key=origin.task_hash)

    def columns(*names: str) -> list[list[Any]]:
        return [[each.columns[name] for name in names] for each in every]

    return {
        "the instances (their content, options or code)": list(map(origin.task_hash, every)),
        "the split into training and test": sorted(map(origin.task_hash, split.test)),
        "the budget": columns("budget_evaluations", "budget_seconds", "target", "target_fleet"),
        "the limits": columns("limit_seconds", "limit_memory_mb"),
        "the seeds": [split.train_seeds, split.test_seeds],
        **{f"tuning.{key}": getattr(settings, key) for key in ("seed", "batch", "racing")},
    }


def check_record(folder: Path, settings: Settings, split: Split, spaces: Sequence[SearchSpace]) -> None:
    """Refuses a folder in which the user had asked for something else."""
    if not (stored := read_record(folder)):
        return
    record = make_record(settings, split, spaces)
    differences = [
        [
            what
            for what, value in _shared(settings, split, origin).items()
            if stored["shared"].get(what) != value
        ]
        for origin in origins_of(stored).values()
    ]
    changed = min(differences, key=len, default=[])[:1]
    for label, value in record["algorithms"].items():
        if (then := stored["algorithms"].get(label, value)) != value:
            what = "parameters, ranges or code" if then.get("budget") == value.get("budget") else "budget"
            changed.append(f"{label} (its {what})")
    if record["trials"] < stored["trials"]:
        changed.append(f"tuning.trials, which was {stored['trials']} and may only grow")
    if changed:
        raise InputError(
            f"{folder}: holds the tuning of another experiment, which differs in {listed(changed)}. "
            "Undo the change to resume it, or choose another folder"
        )


def claim_folder(folder: Path, record: dict[str, Any]) -> None:
    stored = read_record(folder)
    if stored and record["trials"] > stored["trials"]:
        _log.warning(f"The tuning in {folder} grows from {stored['trials']} to {record['trials']} trials.")
    write_json(
        folder / RECORD,
        record | {key: stored.get(key, {}) | record[key] for key in ("algorithms", "origins")},
    )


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


def set_study_aside(storage: optuna.storages.BaseStorage, label: str, name: str) -> None:
    names = optuna.get_all_study_names(storage)
    if label in names:
        free = next(
            each for k in range(len(names) + 1) if (each := f"{name} ({k + 1})" if k else name) not in names
        )
        optuna.copy_study(from_study_name=label, from_storage=storage, to_storage=storage, to_study_name=free)
        optuna.delete_study(study_name=label, storage=storage)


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
        if "metaopt_format" not in self._study.user_attrs:
            self._study.set_user_attr("metaopt_format", FORMAT_VERSION)
        self._references = None


def _course(trial: FrozenTrial) -> tuple[Any, ...]:
    return trial.state, trial.user_attrs, trial.intermediate_values
