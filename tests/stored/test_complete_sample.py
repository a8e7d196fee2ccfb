"""format-1-complete covers every built-in of its time, a user's own code, and two studies. Never write it anew."""

import shutil
from pathlib import Path

import optuna
import pandas as pd
import pytest

import metaopt
from metaopt.store import format_1

SAMPLE = Path(__file__).with_name("format-1-complete")
SWEEPS = {"problems": 66, "fronts": 8, "reals": 14, "orders": 56, "own": 8}


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(SAMPLE, tmp_path / "stored")


def test_the_sample_is_complete():
    runs = pd.concat(metaopt.load_results(SAMPLE / name) for name in SWEEPS)
    assert set(runs.algorithm_name) == {*format_1._tables()["algorithms"], "LateAcceptance"}
    assert set(runs.problem) == {*format_1._tables()["options"], "Dock"}
    assert set(runs.algorithm_revision) == set(runs.problem_revision) == {1}


@pytest.mark.parametrize("name", SWEEPS)
def test_a_sweep_resumes_with_nothing_to_run_and_stays_as_it_was(stored, inline, name):
    before = pd.read_parquet(stored / name / "runs")
    for dry_run in (True, False):
        summary = metaopt.sweep(stored / f"{name}.toml", stored / name, dry_run=dry_run)
        assert (summary.planned, summary.already_done, inline.done) == (SWEEPS[name], SWEEPS[name], 0)
    pd.testing.assert_frame_equal(metaopt.load_results(stored / name)[before.columns], before)


@pytest.mark.parametrize("name", ["orders", "fronts", "own"])
def test_a_sweep_is_compared(stored, name):
    comparison = metaopt.compare(stored / name)
    assert set(comparison.results.algorithm) == set(metaopt.load_results(stored / name).algorithm)


@pytest.mark.parametrize("name", SWEEPS)
def test_every_run_is_reproduced_or_its_solution_holds(stored, name):
    for source in stored.glob("*.py"):
        source.unlink()
    for row in metaopt.load_results(stored / name).query("algorithm != 'deap-cma'").itertuples():
        again = metaopt.replay(stored / name, row.run_id)
        assert (again.differences, again.error) == ([], None), (row.algorithm, row.problem, again.notes)
        assert again.reproduced != again.outdated


def test_a_finished_study_resumes_with_nothing_to_run(stored, inline):
    before = metaopt.load_results(stored / "finished-study")
    tuning = metaopt.tune(stored / "study.toml", stored / "finished-study")
    assert (inline.done, tuning.failed) == (0, 0)
    assert len(optuna.load_study(study_name="ga", storage=tuning.storage).trials) == 14
    pd.testing.assert_frame_equal(metaopt.load_results(stored / "finished-study"), before)


def test_an_unfinished_study_is_finished_and_loses_no_run(stored, inline):
    folder = stored / "unfinished-study"
    before = set(metaopt.load_results(folder).run_id)
    tuning = metaopt.tune(stored / "study.toml", folder)
    assert len(optuna.load_study(study_name="ga", storage=tuning.storage).trials) == 14
    assert inline.done > 0
    assert before <= {each for runs in folder.rglob("runs") for each in pd.read_parquet(runs).run_id}
    assert metaopt.load_results(folder).algorithm_revision.nunique() == 1
