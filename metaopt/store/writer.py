"""Writing a results folder.

A run's row, trace and front lie in parts of one name. A part grows by being replaced, and a retried run's
row is replaced where it lies. No row moves between parts, so a reader never meets one twice or misses one.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from .outcome import Outcome
from .parts import UNFINISHED, list_parts, read_part, write_part
from .reading import TABLES
from .schema import FRONTS, RUNS, TRACES

# Small enough to rewrite every few seconds. Both grow with every hundred parts, to keep files few.
PART_ROWS = 2000
PART_BYTES = 16 * 2**20
_PARTS_CACHED = 4

Tables = dict[str, pa.Table]


class Writer:
    """The only writer of a folder; its owner holds the folder's lock."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.failed: set[str] = set()
        self._part_of: dict[str, str] = {}
        self._parts = [path.name for path in list_parts(folder / "runs")]
        self._last_is_full = False
        self._is_migrated = False
        self._cache: dict[str, tuple[pa.Table, dict[str, int]]] = {}
        for table in TABLES:
            for path in (folder / table).glob(UNFINISHED):
                path.unlink()
        for name in self._parts:
            self._adopt(name)
        for table in ("traces", "fronts"):
            for path in list_parts(folder / table):
                if path.name not in self._parts:
                    read_part(path, TABLES[table], ["run_id"])  # refuses a file that is not ours
                    path.unlink()

    def __contains__(self, run_id: str) -> bool:
        return run_id in self._part_of

    def is_done(self, run_id: str) -> bool:
        return run_id in self._part_of and run_id not in self.failed

    def create(self) -> None:
        """Give a new folder its columns, so that it can be read before any run has finished."""
        if not self._parts:
            self._append({table: schema.empty_table() for table, schema in TABLES.items()})

    def row(self, run_id: str) -> dict[str, Any]:
        name = self._part_of[run_id]
        if name not in self._cache:
            if len(self._cache) == _PARTS_CACHED:
                del self._cache[next(iter(self._cache))]
            runs = read_part(self.folder / "runs" / name, RUNS)
            self._cache[name] = runs, {each: index for index, each in enumerate(runs["run_id"].to_pylist())}
        runs, positions = self._cache[name]
        return runs.slice(positions[run_id], 1).to_pylist()[0]

    def fronts(self, run_ids: Collection[str]) -> dict[str, list[list[float]]]:
        fronts = defaultdict(list)
        for name, wanted in self._by_part(run_ids).items():
            if (path := self.folder / "fronts" / name).exists():
                part = read_part(path, FRONTS, ["run_id", "objectives"])
                for point in _only({"fronts": part}, wanted)["fronts"].to_pylist():
                    fronts[point["run_id"]].append(point["objectives"])
        return dict(fronts)

    def scan(self, columns: Sequence[str]) -> Iterator[list[dict[str, Any]]]:
        """The rows, a part at a time. The caller may change or move those that it has been given."""
        for name in list(self._parts):
            yield read_part(self.folder / "runs" / name, RUNS, columns).to_pylist()

    def add(self, outcomes: Sequence[Outcome]) -> None:
        self._put(_tables(outcomes))

    def update(self, changes: Mapping[str, Mapping[str, Any]]) -> None:
        """Give new values to some columns of the runs with these ids."""
        for name in self._by_part(changes):
            path = self.folder / "runs" / name
            rows = [{**row, **changes.get(row["run_id"], {})} for row in read_part(path, RUNS).to_pylist()]
            self._cache.pop(name, None)
            self._migrate()
            write_part(path, pa.Table.from_pylist(rows, RUNS))

    def move(self, run_ids: Collection[str], destination: "Writer") -> None:
        """A kill in between leaves a run in both folders, and never in neither."""
        for name, moved in self._by_part(run_ids).items():
            tables = self._read(name)
            destination._put(_only(tables, moved))
            self._write(name, _without(tables, moved), row_first=True)
            for run_id in moved:
                del self._part_of[run_id]
                self.failed.discard(run_id)

    def _put(self, tables: Tables) -> None:
        run_ids = tables["runs"]["run_id"].to_pylist()
        for name, retried in self._by_part([each for each in run_ids if each in self.failed]).items():
            self._write(name, _joined(_without(self._read(name), retried), _only(tables, retried)))
        if new := [each for each in run_ids if each not in self._part_of]:
            self._append(_only(tables, new))

    def _append(self, tables: Tables) -> None:
        if self._parts and not self._last_is_full:
            name = self._parts[-1]
            tables = _joined(self._read(name), tables)
        else:
            number = len(self._parts)
            while (name := f"part-{number:05}.parquet") in self._parts:
                number += 1
        self._write(name, tables)

    def _adopt(self, name: str) -> None:
        """Check a part, and drop traces and fronts whose rows a kill kept from being written."""
        tables = self._read(name)
        done = tables["runs"].filter(pc.field("status") == "ok")["run_id"].to_pylist()
        for table, kept in _only(tables, done).items():
            if table != "runs" and len(kept) < len(tables[table]):
                write_part(self.folder / table / name, kept)
        self._note(name, tables)

    def _read(self, name: str) -> Tables:
        return {
            table: read_part(path, schema)
            if (path := self.folder / table / name).exists()
            else schema.empty_table()
            for table, schema in TABLES.items()
        }

    def _migrate(self) -> None:
        """Before the first change: a plain Parquet reader takes the columns of all parts from the first."""
        if not self._is_migrated:
            self._is_migrated = True
            for path in list_parts(self.folder / "runs"):
                if pq.read_schema(path).names != RUNS.names:
                    write_part(path, read_part(path, RUNS))

    def _write(self, name: str, tables: Tables, row_first: bool = False) -> None:
        self._migrate()
        self._cache.pop(name, None)
        for table in ("runs", "traces", "fronts") if row_first else ("fronts", "traces", "runs"):
            path = self.folder / table / name
            if table != "fronts" or len(tables[table]) or path.exists():
                write_part(path, tables[table])
        if name not in self._parts:
            self._parts.append(name)
        self._note(name, tables)

    def _note(self, name: str, tables: Tables) -> None:
        runs = tables["runs"]
        for run_id, status in zip(runs["run_id"].to_pylist(), runs["status"].to_pylist()):
            self._part_of[run_id] = name
            if status == "ok":
                self.failed.discard(run_id)
            else:
                self.failed.add(run_id)
        if name == self._parts[-1]:
            scale = 1 + len(self._parts) // 100
            size = sum(table.nbytes for table in tables.values())
            self._last_is_full = len(runs) >= PART_ROWS * scale or size >= PART_BYTES * scale

    def _by_part(self, run_ids: Collection[str]) -> dict[str, list[str]]:
        groups = defaultdict(list)
        for run_id in run_ids:
            groups[self._part_of[run_id]].append(run_id)
        return groups


def _only(tables: Tables, run_ids: list[str]) -> Tables:
    wanted = pa.array(run_ids, pa.string())
    return {name: table.filter(pc.is_in(table["run_id"], wanted)) for name, table in tables.items()}


def _without(tables: Tables, run_ids: list[str]) -> Tables:
    return _only(tables, list(set(tables["runs"]["run_id"].to_pylist()) - set(run_ids)))


def _joined(first: Tables, second: Tables) -> Tables:
    return {name: pa.concat_tables([table, second[name]]) for name, table in first.items()}


def _tables(outcomes: Sequence[Outcome]) -> Tables:
    runs = pa.Table.from_pylist([outcome.row for outcome in outcomes], RUNS)
    traces = TRACES.empty_table()
    lengths = [len(outcome.trace.get("seconds", ())) for outcome in outcomes]
    if any(lengths):
        columns = [runs["run_id"].take(np.repeat(np.arange(len(runs)), lengths))]
        for field in list(TRACES)[1:]:
            pieces = [
                outcome.trace[field.name] if field.name in outcome.trace else np.full(length, np.nan)
                for outcome, length in zip(outcomes, lengths)
                if length
            ]
            columns.append(pa.array(np.concatenate(pieces), from_pandas=True).cast(field.type))
        traces = pa.table(columns, schema=TRACES)
    points = [
        {"run_id": outcome.row["run_id"], "objectives": objectives, "solution": solution}
        for outcome in outcomes
        for objectives, solution in outcome.front
    ]
    return {"runs": runs, "traces": traces, "fronts": pa.Table.from_pylist(points, FRONTS)}
