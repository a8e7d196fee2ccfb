"""Single files of a results folder: written whole or not at all, and checked when read."""

import contextlib
import json
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from ..files.errors import InputError
from . import format_1
from .schema import FORMAT_KEY, FORMAT_VERSION

# Parquet readers skip a name that starts with a dot.
UNFINISHED = ".*.unfinished"


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once all of it is on the disk."""
    temporary = path.with_name(UNFINISHED.replace("*", path.name))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with temporary.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written: {error.strerror or error}. What was saved before is unharmed; "
            "make room or mend the disk, then run the same command to resume"
        ) from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink(missing_ok=True)


def write_json(path: Path, value: Any) -> None:
    with replacing(path) as file:
        file.write(json.dumps(value).encode())


def write_part(path: Path, table: pa.Table) -> None:
    with replacing(path) as file:
        pq.write_table(table, file, compression="zstd", write_page_checksum=True)


def list_parts(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("*.parquet") if path.name[0] not in "._")


def check_format(path: Path, version: object) -> None:
    if not str(version).isdecimal():
        raise InputError(f"{path}: not written by metaopt: it carries no format version")
    if int(str(version)) > FORMAT_VERSION:
        raise InputError(
            f"{path}: is in results format {version}, and this metaopt reads up to format "
            f"{FORMAT_VERSION}; upgrade metaopt"
        )


def read_part(path: Path, schema: pa.Schema, columns: Sequence[str] | None = None) -> pa.Table:
    """The part's `columns`, typed as in `schema`. A column that the part lacks is worked out, or empty."""
    wanted = pa.schema([schema.field(name) for name in columns or schema.names], schema.metadata)
    try:
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            stored = file.schema_arrow
            check_format(path, (stored.metadata or {}).get(FORMAT_KEY, b"").decode())
            present = [name for name in wanted.names if name in stored.names]
            derived = [name for name in wanted.names if name in format_1.SOURCES and name not in present]
            sources = [source for name in derived for source in format_1.SOURCES[name]]
            table = file.read(list(dict.fromkeys([*present, *sources])), use_threads=False)
            rows = file.metadata.num_rows
        arrays = [
            table[field.name]
            if field.name in present
            else pa.array(format_1.derived_column(field.name, table, rows), field.type)
            if field.name in derived
            else pa.nulls(rows, field.type)
            for field in wanted
        ]
        return pa.table(arrays, names=wanted.names).cast(wanted)
    except PermissionError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except (OSError, pa.ArrowException, UnicodeDecodeError) as error:
        raise InputError(
            f"{path}: this part is damaged ({str(error).strip()[:120]}). No other part is affected: "
            f"move every file named {path.name} out of {path.parent.parent}/*/ and run the sweep again, "
            "which makes anew what they held"
        ) from None
