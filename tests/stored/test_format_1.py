"""A sweep and a study stored in format 1 must open in every later version. Never write these folders anew."""

import json
import shutil
from pathlib import Path

import optuna
import pandas as pd
import pytest

import metaopt


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "stored")


@pytest.mark.parametrize(
    ("folder", "table", "rows"),
    [
        ("sweep", "runs", 8),
        ("sweep", "traces", 14),
        ("sweep", "fronts", 20),
        ("study", "runs", 8),
        ("study", "traces", 83),
    ],
)
def test_every_row_and_column_is_read(stored, folder, table, rows):
    written = pd.read_parquet(stored / folder / table)
    read = metaopt.load_results(stored / folder, table)
    assert len(read) == rows
    pd.testing.assert_frame_equal(read[written.columns], written)


def test_a_sweep_resumes_without_a_run(stored):
    summary = metaopt.sweep(stored / "sweep.toml", stored / "sweep")
    assert (summary.already_done, summary.completed, summary.failed) == (8, 0, 0)


def test_a_sweep_is_compared(stored):
    metaopt.compare(stored / "sweep", out=stored / "report")
    assert "nsga2" in (stored / "report" / "report.html").read_text()


def test_a_stored_solution_scores_the_same(stored):
    run = metaopt.load_results(stored / "sweep").set_index("run_id").loc["09d154e593c935b2b458"]
    assert metaopt.check(run.problem, run.instance, json.loads(run.solution)).objective == 305002


def test_a_run_is_replayed_from_its_stored_inputs(stored):
    assert metaopt.replay(stored / "sweep", "6411297819979db0a20e").result.objective == 407881


def test_a_study_resumes_without_a_run(stored):
    before = metaopt.load_results(stored / "study")
    tuning = metaopt.tune(stored / "study.toml", stored / "study")
    assert tuning.params["sa"]["cooling"] == "lundy-mees"
    assert len(optuna.load_study(study_name="sa", storage=tuning.storage).trials) == 4
    pd.testing.assert_frame_equal(metaopt.load_results(stored / "study"), before)
