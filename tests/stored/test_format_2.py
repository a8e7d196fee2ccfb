"""A sweep and a study stored in format 2 must open in every later version. Never write these folders anew."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import metaopt


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(Path(__file__).with_name("format-2"), tmp_path / "stored")


@pytest.mark.parametrize("table", ["sweep/runs", "sweep/traces", "sweep/fronts", "study/runs"])
def test_every_row_and_column_is_read(stored, table):
    written = pd.read_parquet(stored / table)
    read = metaopt.load_results((stored / table).parent, Path(table).name)
    assert len(written) >= 8
    pd.testing.assert_frame_equal(read[written.columns], written)


def test_nothing_is_left_to_run(stored, inline):
    assert metaopt.sweep(stored / "sweep.toml", stored / "sweep").already_done == 8
    assert metaopt.tune(stored / "study.toml", stored / "study").failed == inline.done == 0
    assert set(metaopt.compare(stored / "sweep").results.algorithm) == {"nsga2", "random"}


def test_every_run_is_reproduced_or_its_solution_holds(stored):
    for run_id in metaopt.load_results(stored / "sweep").run_id:
        again = metaopt.replay(stored / "sweep", run_id)
        assert (again.differences, again.error) == ([], None)
