"""Reading a results folder."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.compute as pc

from ..files.errors import InputError, unknown_name
from ..files.reading import read_json
from .parts import check_format, list_parts, read_part
from .schema import FORMAT_VERSION, FRONTS, RUNS, TRACES

if TYPE_CHECKING:
    import pandas as pd

TABLES = {"runs": RUNS, "traces": TRACES, "fronts": FRONTS}
MANIFEST = "sweep.json"
LOCK = ".lock"


def load_results(
    folder: str | Path,
    table: str = "runs",
    columns: Sequence[str] | None = None,
    run_ids: Iterable[str] | None = None,
) -> "pd.DataFrame":
    """Read the results of a sweep, finished or still running.

    Parameters
    ----------
    folder
        What `sweep` or `tune` was given as `out`.
    table
        "runs" has a row per run, "traces" a row per kept improvement, "fronts" a row per point of a front.
    columns
        The columns to read; all by default.
    run_ids
        The runs to read; all by default.
    """
    return read_table(Path(folder), table, columns, run_ids).to_pandas()


def read_table(
    folder: Path, table: str, columns: Sequence[str] | None = None, run_ids: Iterable[str] | None = None
) -> pa.Table:
    if table not in TABLES:
        raise unknown_name("table", table, TABLES)
    schema = TABLES[table]
    names = [columns] if isinstance(columns, str) else list(dict.fromkeys(columns or schema.names))
    for name in names:
        if name not in schema.names:
            raise unknown_name(f"column of {table}", name, schema.names)
    if not (folder / "runs").is_dir():
        reason = "it has no folder 'runs'" if folder.is_dir() else "there is no such folder"
        raise InputError(f"{folder}: not the results of a sweep: {reason}")
    read_manifest(folder)

    wanted = None
    if run_ids is not None:
        wanted = pa.array([run_ids] if isinstance(run_ids, str) else list(run_ids), pa.string())
    if table != "runs":
        # A run's trace and front are written just before its row, and count only once that is there.
        runs = read_table(folder, "runs", ["run_id", "status"], None if wanted is None else wanted.tolist())
        wanted = runs.filter(pc.field("status") == "ok")["run_id"].combine_chunks()

    pieces = [schema.empty_table().select(names)]
    for path in list_parts(folder / table):
        part = read_part(path, schema, list(dict.fromkeys(["run_id", *names])))
        pieces.append((part if wanted is None else _among(part, wanted)).select(names))
    return pa.concat_tables(pieces)


def _among(part: pa.Table, run_ids: pa.Array) -> pa.Table:
    # Hash the part's few ids, not the many that may be wanted.
    found = run_ids.filter(pc.is_in(run_ids, part["run_id"].unique()))
    return part.filter(pc.is_in(part["run_id"], found))


def read_manifest(folder: Path) -> dict[str, Any]:
    """What the driver last noted in sweep.json; empty if there is none. Refuses a newer format."""
    path = folder / MANIFEST
    if not path.exists():
        return {}
    try:
        manifest = read_json(path)
        if not isinstance(manifest, dict):
            raise InputError(f"{path}: holds no JSON object")
    except InputError as error:
        raise InputError(f"{error}. It holds no results: delete it and run the sweep again") from None
    check_format(path, manifest.get("format", FORMAT_VERSION))
    return manifest
