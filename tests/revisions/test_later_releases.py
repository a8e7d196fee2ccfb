"""What a later release may change, and what must then become of today's results."""

import dataclasses
import json
import shutil
import tomllib
from pathlib import Path

import optuna
import pandas as pd
import pytest
from typer.testing import CliRunner

import metaopt
from metaopt import InputError, Parameter
from metaopt.algorithms.genetic import Genetic
from metaopt.algorithms.random_search import RandomSearch
from metaopt.cli.main import app
from metaopt.model import budget as budgets
from metaopt.model.parameters import NEW_NAMES
from metaopt.runs.loading import find_problem, load_problem
from metaopt.store import format_1
from metaopt.sweeps import plan

STORED = Path(__file__).parents[1] / "stored"
CVRP = find_problem("cvrp")[0]


class Folder:
    def __init__(self, path, inline):
        self.path, self.out, self.inline = path, path / "out", inline

    def sweep(self, seeds=2, options=None, params=None, **keywords):
        experiment = {
            "seeds": seeds,
            "budget": {"evaluations": 200},
            "problems": [{"name": "cvrp", "instances": ["random:n=10,seed=1"], "options": options or {}}],
            "algorithms": [{"name": "ga", "params": params or {"elitism": 0.5}}, {"name": "random"}],
        }
        return metaopt.sweep(experiment, self.out, **keywords)

    def tune(self, trials=6):
        experiment = {
            "seeds": 2,
            "budget": {"evaluations": 150},
            "tuning": {"trials": trials, "batch": 2, "test_seeds": 2},
            "problems": [{"name": "cvrp", "instances": [f"random:n=10,seed={seed}" for seed in (1, 2)]}],
            "algorithms": [{"name": "ga", "params": {"local_search": False, "elitism": 0.5}}],
        }
        self.inline.done = 0
        return metaopt.tune(experiment, self.path / "study")

    def runs(self, below=""):
        return metaopt.load_results(self.out / below)

    def count(self, below="", by="algorithm_revision"):
        return self.runs(below).groupby(["algorithm", by]).size().to_dict()


@pytest.fixture
def folder(tmp_path, inline):
    folder = Folder(tmp_path, inline)
    folder.sweep()
    return folder


def redeclare(patch, name, **changes):
    patch.setitem(Genetic.parameters, name, dataclasses.replace(Genetic.parameters[name], **changes))


def add_a_parameter(patch):
    patch.setitem(Genetic.parameters, "unused", Parameter(3, low=1, high=9))


def renamed(values, names):
    return {names.get(key, key): each for key, each in values.items()}


def rename_a_parameter(patch):
    numbers, names = Genetic.numbers, {"elitism": "survival", "mutation_rate": "mutation_chance"}
    patch.setattr(
        Genetic, "parameters", {names.get(key, key): each for key, each in Genetic.parameters.items()}
    )
    patch.setitem(NEW_NAMES, "ga", names)
    former = {new: old for old, new in names.items()}
    patch.setattr(
        Genetic,
        "numbers",
        lambda self, **automatic: renamed(numbers(self, **renamed(automatic, names)), former),
    )


def change_a_range(patch):
    redeclare(patch, "tournament", tune=(2, 3))


def add_a_field_to_the_instance(patch):
    generate = CVRP.generate

    def wider(**arguments):
        instance = generate(**arguments)
        old = type(instance)
        kind = dataclasses.make_dataclass(old.__name__, [("remark", str, "")], bases=(old,))
        kind.__module__, kind.__always_hashed__ = old.__module__, old.__always_hashed__
        return kind(**{each.name: getattr(instance, each.name) for each in dataclasses.fields(old)})

    patch.setattr(CVRP, "generate", wider)


def add_a_field_to_the_budget(patch):
    kind = dataclasses.make_dataclass("Budget", [("stall", int, None)], bases=(budgets.Budget,), frozen=True)
    patch.setattr(plan, "Budget", kind)


def revise_the_algorithm(patch):
    patch.setattr(Genetic, "revision", Genetic.revision + 1, raising=False)


def change_a_default(patch):
    revise_the_algorithm(patch)
    redeclare(patch, "tournament", default=5)


def change_an_options_default(patch):
    patch.setattr(CVRP, "revision", CVRP.revision + 1, raising=False)
    patch.setitem(CVRP.options, "rounded", dataclasses.replace(CVRP.options["rounded"], default=False))


HARMLESS = [
    add_a_parameter,
    rename_a_parameter,
    change_a_range,
    add_a_field_to_the_instance,
    add_a_field_to_the_budget,
]
REVISIONS = [revise_the_algorithm, change_a_default, change_an_options_default]


@pytest.mark.parametrize("change", HARMLESS + REVISIONS)
def test_a_finished_sweep_and_study_have_nothing_to_run(folder, monkeypatch, change):
    before, tuning = folder.runs(), folder.tune()
    tuned = tomllib.loads(tuning.experiment.read_text())
    change(monkeypatch)
    summary = folder.sweep()
    assert (summary.already_done, summary.completed, summary.outdated) == (4, 0, 0)
    pd.testing.assert_frame_equal(folder.runs(), before)
    again = folder.tune()
    assert (folder.inline.done, again.params, again.verdict) == (0, tuning.params, tuning.verdict)
    assert tomllib.loads(again.experiment.read_text()) == tuned


@pytest.mark.parametrize("change", HARMLESS)
def test_without_a_new_revision_old_and_new_runs_are_one_sample(folder, monkeypatch, change):
    old = folder.runs().query("algorithm == 'ga'").run_id.iloc[0]
    change(monkeypatch)
    assert metaopt.replay(folder.out, old).reproduced
    assert folder.sweep(seeds=3).completed == 2
    comparison = metaopt.compare(folder.out)
    assert dict(zip(comparison.results.algorithm, comparison.results.runs)) == {"ga": 3, "random": 3}


@pytest.mark.parametrize("change", HARMLESS)
def test_an_unfinished_study_goes_on_with_its_recorded_ranges(folder, monkeypatch, tmp_path, change):
    unbroken = Folder(tmp_path / "unbroken", folder.inline).tune(12)
    whole = folder.inline.done
    folder.inline.stop_at = 20
    with pytest.raises(KeyboardInterrupt):
        folder.tune(12)
    folder.inline.stop_at = None
    change(monkeypatch)
    resumed = folder.tune(12)
    assert folder.inline.done == whole - 20
    courses = [
        optuna.load_study(study_name="ga", storage=each.storage).trials for each in (unbroken, resumed)
    ]
    assert [each.user_attrs for each in courses[0]] == [each.user_attrs for each in courses[1]]


@pytest.mark.parametrize("change", REVISIONS)
def test_an_unfinished_study_says_what_it_must_redo(folder, monkeypatch, caplog, change):
    folder.tune()
    study, old = folder.path / "study", f"ga@{Genetic.revision}"
    before = set(metaopt.load_results(study).run_id)
    change(monkeypatch)
    tuning = folder.tune(9)
    assert (
        f"It starts again, with today's ranges and defaults. Its {len(before)} runs are moved" in caplog.text
    )
    assert set(metaopt.load_results(study / "superseded").run_id) == before
    assert not before & set(metaopt.load_results(study).run_id)
    assert [
        len(optuna.load_study(study_name=name, storage=tuning.storage).trials) for name in (old, "ga")
    ] == [6, 9]
    assert (folder.tune(9).params, folder.inline.done) == (tuning.params, 0)


def test_the_users_own_change_to_a_study_is_still_refused(monkeypatch, tmp_path):
    stored = shutil.copytree(STORED / "format-1-complete", tmp_path / "stored")
    change_a_range(monkeypatch)
    (path := stored / "study.toml").write_text(path.read_text().replace("[1, 4]", "[1, 5]"))
    with pytest.raises(InputError, match="its parameters, ranges or code"):
        metaopt.tune(path, stored / "finished-study")


def test_new_runs_redo_the_outdated_ones_of_that_label_alone(folder, monkeypatch, caplog):
    old, floor = Genetic.revision, RandomSearch.revision
    revise_the_algorithm(monkeypatch)
    for dry_run in (True, False):
        caplog.clear()
        summary = folder.sweep(seeds=3, dry_run=dry_run)
        assert (summary.already_done, summary.outdated) == (2, 2)
        assert f"ga: 2 stored runs are outdated: they were made with revision {old} of ga" in caplog.text
        assert (folder.out / "superseded").exists() != dry_run
    assert folder.count() == {("ga", old + 1): 3, ("random", floor): 3}
    assert folder.count("superseded") == {("ga", old): 2}
    assert folder.sweep(seeds=2).completed == 0
    assert folder.count("superseded") == {("ga", old): 2}


def test_a_redo_that_is_interrupted_goes_on(folder, monkeypatch):
    revise_the_algorithm(monkeypatch)
    folder.inline.random, folder.inline.stop_at = None, folder.inline.done + 1
    with pytest.raises(KeyboardInterrupt):
        folder.sweep(seeds=3)
    folder.inline.stop_at = None
    assert folder.sweep(seeds=2).completed == 1
    assert set(folder.runs().query("algorithm == 'ga'").algorithm_revision) == {Genetic.revision}


@pytest.mark.parametrize("is_superseded_first", [False, True])
def test_a_flag_keeps_both_revisions_apart(folder, monkeypatch, is_superseded_first):
    old = Genetic.revision
    revise_the_algorithm(monkeypatch)
    if is_superseded_first:
        folder.sweep(seeds=3)
    folder.sweep(seeds=3, keep_outdated=True)
    expected = {(f"ga@{old}", old): 2, ("ga", old + 1): 3, ("random", RandomSearch.revision): 3}
    assert folder.count() == expected
    assert folder.sweep(seeds=3).completed == 0
    assert folder.count() == expected


def test_compare_keeps_two_revisions_out_of_one_mean(folder, monkeypatch, tmp_path):
    old, later = Genetic.revision, Folder(tmp_path / "later", folder.inline)
    revise_the_algorithm(monkeypatch)
    later.sweep(seeds=3)
    results = metaopt.compare(folder.out, later.out).results
    assert dict(zip(results.algorithm, results.runs)) == {f"ga@{old}": 2, "ga": 3, "random": 3}


def test_another_default_of_an_option_is_another_problem(folder, monkeypatch, tmp_path):
    old, later = folder.runs(), Folder(tmp_path / "later", folder.inline)
    change_an_options_default(monkeypatch)
    later.sweep()
    assert not set(old.run_id) & set(later.runs().run_id)
    instances = set(metaopt.compare(folder.out, later.out).results.instance)
    assert instances == {f"random:n=10,seed=1 [rounded={each}]" for each in (True, False)}
    assert folder.sweep(options={"rounded": True}, dry_run=True).already_done == 4
    assert folder.sweep(options={"rounded": False}, dry_run=True).already_done == 0
    assert folder.sweep(seeds=3).completed == 6


def test_what_the_user_says_is_read_with_the_defaults_of_the_row(folder, monkeypatch):
    usual = Genetic.parameters["tournament"].default
    change_a_default(monkeypatch)
    for tournament, done in ((usual, 4), (5, 2)):
        assert (
            folder.sweep(params={"elitism": 0.5, "tournament": tournament}, dry_run=True).already_done == done
        )


@pytest.mark.parametrize("change", REVISIONS)
def test_replay_names_the_revision_and_checks_the_solution(folder, monkeypatch, change):
    row = folder.runs().query("algorithm == 'ga'").iloc[0]
    change(monkeypatch)
    shown = CliRunner().invoke(app, ["replay", str(folder.out), row.run_id])
    assert shown.exit_code == 0, shown.output
    assert "checked again, and holds" in shown.output and "It was made with revision" in shown.output

    from metaopt.store.writer import Writer

    Writer(folder.out).update({row.run_id: {"objective": row.objective - 1}})
    shown = CliRunner().invoke(app, ["replay", str(folder.out), row.run_id])
    assert (shown.exit_code, "Differs in objective" in shown.output) == (1, True)


def test_a_tuned_file_means_the_same_after_a_change_of_defaults(folder, monkeypatch, tmp_path):
    tuning = folder.tune()
    study = shutil.copytree(STORED / "format-1-complete" / "finished-study", tmp_path / "old")
    change_a_default(monkeypatch)
    change_an_options_default(monkeypatch)
    metaopt.sweep(tuning.experiment, tmp_path / "new")
    row = metaopt.load_results(tmp_path / "new").iloc[0]
    written = tomllib.loads(tuning.experiment.read_text())["algorithms"][0]["params"]
    assert (json.loads(row.params), json.loads(row.options)) == (written, {"rounded": True})
    metaopt.sweep(study / "tuned.toml", tmp_path / "older")
    params = json.loads(metaopt.load_results(tmp_path / "older").params[0])
    assert params.items() >= (format_1.default_params("ga") | {"local_search": False}).items()


def test_more_seeds_in_a_folder_of_format_1_leave_one_table(inline, tmp_path):
    stored = shutil.copytree(STORED / "format-1-complete", tmp_path / "stored")
    (path := stored / "own.toml").write_text(path.read_text().replace("seeds = 2", "seeds = 3"))
    metaopt.sweep(path, stored / "own")
    runs = pd.read_parquet(stored / "own" / "runs")
    assert len(runs) == 12 and not runs.duplicated(["instance", "algorithm", "seed"]).any()
    assert set(metaopt.compare(stored / "own").results.runs) == {3}


def test_a_users_attribute_named_revision_is_their_own():
    class Mine(CVRP):
        revision = "draft"

    task = load_problem("cvrp", "random:n=5")
    result = metaopt.solve(Mine, "random:n=5", "random", evaluations=1)
    assert result.problem_revision == type(task.problem).revision
