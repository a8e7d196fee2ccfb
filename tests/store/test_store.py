import errno
import itertools
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from metaopt import InputError, load_results
from metaopt.store import writer as writing
from metaopt.store.outcome import Outcome
from metaopt.store.schema import FORMAT_KEY
from metaopt.store.writer import Writer


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    monkeypatch.setattr(writing, "PART_ROWS", 4)


def outcome(number, status="ok"):
    row = {"run_id": f"r{number}", "status": status, "objective": float(number)}
    if status != "ok":
        return Outcome(row)
    trace = {
        "evaluations": np.array([1, 2]),
        "seconds": np.array([0.1, 0.2]),
        "objective": np.array([number + 1.0, number]),
    }
    return Outcome(row, trace, [([number, 1.0], "[]")])


def filled(folder):
    writer = Writer(folder)
    for start in range(0, 10, 2):
        writer.add([outcome(start), outcome(start + 1, "failed")])
    return writer


def assert_whole(folder, read=load_results):
    runs = pd.read_parquet(folder / "runs")
    assert runs.run_id.is_unique
    done = list(runs.run_id[runs.status == "ok"])
    assert sorted(read(folder, "traces").run_id) == sorted(2 * done)
    assert sorted(read(folder, "fronts").run_id) == sorted(done)
    return set(done)


def test_parts_grow_and_a_retry_replaces_its_row(tmp_path):
    filled(tmp_path).add([outcome(1), outcome(9), outcome(3, "timeout")])
    assert assert_whole(tmp_path) == {f"r{k}" for k in (0, 1, 2, 4, 6, 8, 9)}
    assert len(list(tmp_path.glob("runs/*"))) == 3
    assert Writer(tmp_path).failed == {"r3", "r5", "r7"}
    assert load_results(tmp_path, columns=["status"], run_ids=["r3"]).status.tolist() == ["timeout"]
    assert load_results(tmp_path, "traces", ["objective"], ["r4"]).objective.tolist() == [5, 4]


def test_a_full_disk_at_any_write_leaves_the_folder_whole(tmp_path, monkeypatch):
    """Nothing is written after the error, so this is also what a kill at that moment leaves."""
    rename = Path.replace
    for moment in itertools.count():
        folder, renames = tmp_path / str(moment), itertools.count()
        writer = filled(folder)

        def failing(source, target, moment=moment, renames=renames):
            if next(renames) == moment:
                raise OSError(errno.ENOSPC, "No space left on device")
            return rename(source, target)

        with monkeypatch.context() as patch:
            patch.setattr(Path, "replace", failing)
            try:
                writer.add([outcome(1), outcome(10)])
                writer.move(["r0"], Writer(folder / "aside"))
                break
            except InputError as error:
                assert "No space left on device" in str(error)
        done = assert_whole(folder)
        assert done >= {"r2", "r4", "r6", "r8"}
        assert "r0" in done or "r0" in assert_whole(folder / "aside")
        Writer(folder).add([outcome(1), outcome(10)])
        assert assert_whole(folder, lambda folder, table: pd.read_parquet(folder / table)) >= {"r1", "r10"}
    assert moment == 12


@pytest.mark.parametrize("table", ["runs", "traces"])
@pytest.mark.parametrize("damage", ["cut", "empty", "flip"])
def test_a_damaged_part_is_named_and_harms_no_other(tmp_path, table, damage):
    filled(tmp_path)
    path = tmp_path / table / "part-00001.parquet"
    content = bytearray(path.read_bytes())
    if damage == "flip":
        column = pq.read_metadata(path).row_group(0).column(0)
        content[column.data_page_offset - 2] ^= 1
    path.write_bytes({"cut": content[:200], "empty": b"", "flip": content}[damage])
    for attempt in (lambda: Writer(tmp_path), lambda: load_results(tmp_path, table)):
        with pytest.raises(InputError, match=rf"{table}/part-00001\.parquet: this part is damaged"):
            attempt()
    for each in tmp_path.glob("*/part-00001.parquet"):
        each.unlink()
    Writer(tmp_path).add([outcome(k) for k in range(20, 30)])
    Writer(tmp_path).add([outcome(4)])
    assert assert_whole(tmp_path) == {f"r{k}" for k in (0, 2, 4, 8, *range(20, 30))}


def test_a_newer_format_is_refused(tmp_path):
    filled(tmp_path)
    path = tmp_path / "runs" / "part-00000.parquet"
    pq.write_table(pq.read_table(path).replace_schema_metadata({FORMAT_KEY: b"99"}), path)
    with pytest.raises(InputError, match="format 99"):
        Writer(tmp_path)
    (tmp_path / "sweep.json").write_text('{"format": 7}')
    with pytest.raises(InputError, match=r"sweep\.json: is in results format 7"):
        load_results(tmp_path)


def test_bad_requests(tmp_path):
    with pytest.raises(InputError, match="not the results of a sweep"):
        load_results(tmp_path)
    filled(tmp_path)
    with pytest.raises(InputError, match="did you mean 'traces'"):
        load_results(tmp_path, "trace")
    with pytest.raises(InputError, match="did you mean 'objective'"):
        load_results(tmp_path, columns=["objectve"])


def test_reading_needs_neither_ray_nor_numba(tmp_path):
    filled(tmp_path)
    script = (
        "import sys, metaopt; metaopt.load_results(sys.argv[1]); print({'ray', 'numba'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, tmp_path], text=True) == "set()\n"


def test_a_reader_beside_the_writer_sees_each_run_once(tmp_path):
    writer = filled(tmp_path)

    def write():
        for number in range(10, 60):
            writer.add([outcome(number, "failed")])
            writer.add([outcome(number)])

    seen = set()
    with ThreadPoolExecutor(1) as thread:
        writing_all = thread.submit(write)
        while not writing_all.done():
            run_ids = pd.read_parquet(tmp_path / "runs").run_id
            assert run_ids.is_unique and seen <= set(run_ids)
            seen = set(run_ids)
        writing_all.result()
