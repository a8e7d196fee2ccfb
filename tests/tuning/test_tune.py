import json
import random
import tomllib

import numpy as np
import pytest
from optuna.trial import TrialState

import metaopt
from metaopt import InputError
from metaopt.sweeps.driver import sweep
from metaopt.tuning.driver import tune


def test_a_users_algorithm_is_tuned_tested_and_reported(project, inline):
    found = project.tune(tuning={"trials": 30}, algorithm={"tune": {"idle": [1, 50]}})
    assert found.params["aim"]["aim"] == pytest.approx(0.8, abs=0.1)
    assert found.verdict.startswith("aim: tuning helped on 6 unseen instances")
    assert found.results.loc[0, ["outcome", "wins", "p_value"]].tolist() == ["better", 6, 2 / 2**6]

    runs, trials = project.runs(), project.study().trials
    training, test = runs[runs.seed < 2], runs[runs.seed >= 2]
    assert not set(training.instance) & set(test.instance)
    assert test.algorithm.value_counts().to_dict() == {"aim-default": 30, "aim-tuned": 30}
    means = test.groupby(["algorithm", "instance"]).objective.mean()
    assert found.results.test_gain[0] == pytest.approx(
        100 * (1 - means["aim-tuned"] / means["aim-default"]).mean()
    )

    assert (
        len(trials) == 30 and len(training) == sum(trial.user_attrs["runs"] for trial in trials) < 30 * 12 / 2
    )
    first = training[training.algorithm == trials[0].user_attrs["algorithm"]]
    assert len(first) == 12 and json.loads(first.params.iloc[0])["idle"] == "auto"
    assert all(("depth" in trial.params) == (trial.params["style"] == "deep") for trial in trials)
    assert all(1 <= trial.params["idle"] <= 50 for trial in trials[1:])
    assert json.loads(project.study().best_trial.user_attrs["params"])["aim"] == found.params["aim"]["aim"]
    page = found.report.read_text()
    assert "tuning helped" in page and "The trials show an effect of aim. " in page

    # Sweeping the tuned file, from another folder, makes the very runs of the test.
    again = project.runs(sweep(found.experiment, project.folder / "again").folder)
    assert set(again.run_id) == set(test.run_id[test.algorithm == "aim-tuned"])


@pytest.mark.usefixtures("inline", "no_report")
class TestDirection:
    @pytest.mark.parametrize(
        ("problem", "offset"), [("Hill", 5), ("Hill", -1e7), ("Bowl", -1e7), ("Both", 0)]
    )
    def test_maximised_negative_and_several_objectives(self, project, problem, offset):
        project.instances(offset=offset)
        found = project.tune(problem)
        assert found.params["aim"]["aim"] == pytest.approx(0.8, abs=0.15)
        assert found.results.outcome[0] == "better" and found.results.test_gain[0] > 0

    @pytest.mark.parametrize("fault", ["limit", "fails_above", "refuses_above"])
    def test_the_best_objective_is_given_up_where_runs_do_not_succeed(self, project, fault):
        project.instances(**{fault: 0.6})
        found = project.tune(algorithm={"params": {} if fault == "limit" else {fault: 0.6}})
        assert 0.2 < found.params["aim"]["aim"] <= 0.6
        assert found.failed == (project.runs().status == "failed").sum()
        assert bool(found.failed) == (fault == "fails_above") == any("overshot" in w for w in found.warnings)
        assert (fault == "refuses_above") == any("too far" in each for each in found.warnings)

    def test_defaults_that_are_never_feasible_are_beaten(self, project):
        project.instances(limit=0.15)
        found = project.tune(algorithm={"tune": {"aim": [0.0, 0.3]}})
        assert found.params["aim"]["aim"] < 0.15
        assert found.results.outcome[0] == "better" and np.isnan(found.results.test_gain[0])

    def test_defaults_that_no_trial_beats_are_kept(self, project):
        found = project.tune(algorithm={"tune": {"aim": [0.0, 0.1]}})
        assert found.params == {"aim": {}} and "did not help" in found.verdict
        assert tomllib.loads(found.experiment.read_text())["algorithms"][0]["params"]["aim"] == 0.2

    def test_harm_on_the_test_instances_is_told(self, project):
        for number in range(6):
            (project.folder / f"t{number}.json").write_text(json.dumps({"scale": -1.0 - number}))
        found = project.tune(instances=["i0[0-2].json", "t*.json"], tuning={"test": "t*"})
        assert "tuning did harm on 6 unseen" in found.verdict and found.results.test_gain[0] < 0

    def test_few_instances_limit_the_claim(self, project):
        found = project.tune(instances="i00.json")
        assert "helped on the training instance, with fresh seeds" in found.verdict
        assert "There is one instance" in found.warnings[0]
        found = tune(project.experiment(instances="i0[0-3].json"), project.folder / "four")
        assert "helped on 2 unseen" in found.verdict and "it takes at least 6" in found.verdict

    def test_an_algorithm_that_always_fails_is_given_up_and_the_others_go_on(self, project):
        broken = {"name": "aim.py:Aim", "label": "broken", "params": {"fails_above": -1.0}}
        found = project.tune(algorithms=[broken, {"name": "aim.py:Aim"}])
        assert found.results.outcome.tolist() == ["failed", "better"]
        assert "overshot" in found.verdict and found.failed < 50


@pytest.mark.usefixtures("no_report")
class TestResume:
    @pytest.mark.parametrize("problem", ["Bowl", "Both"])
    def test_neither_the_order_of_results_nor_interruptions_change_the_study(self, project, inline, problem):
        path = project.experiment(problem, algorithm={"params": {"fails_above": 0.9}}, tuning={"trials": 18})
        unbroken = tune(path, project.folder / "unbroken").report.parent
        total, inline.done, inline.random = inline.done, 0, random.Random(1)
        for inline.stop_at in (total // 2, total - 70, total - 10):
            with pytest.raises(KeyboardInterrupt):
                tune(path, project.out)
        inline.stop_at = None
        tune(path, project.out)
        assert project.content() == project.content(unbroken)
        done = inline.done
        (project.out / "study.db").write_text("damaged" * 100)
        with pytest.raises(InputError, match=r"study\.db: cannot be used.*delete this file"):
            tune(path, project.out)
        (project.out / "study.db").unlink()
        assert inline.done - done <= tune(path, project.out).failed
        assert project.content() == project.content(unbroken)

    def test_the_reference_points_do_not_move(self, project, inline):
        project.tune("Both", tuning={"trials": 5})
        references = project.study().user_attrs["references"]
        assert len(references) == 6 and all(len(each["reference_point"]) == 2 for each in references)
        project.tune("Both", tuning={"trials": 15})
        assert project.study().user_attrs["references"] == references

    def test_more_trials_give_the_study_that_had_them_from_the_start(self, project, inline, caplog):
        project.tune(tuning={"trials": 3})
        project.tune(tuning={"trials": 16})
        assert "grows from 3 to 16" in caplog.text
        fresh = tune(project.path, project.folder / "fresh").report.parent
        assert project.content()[:2] == project.content(fresh)[:2]
        assert project.runs().groupby("algorithm").params.nunique().max() == 1

    def test_a_changed_experiment_is_refused(self, project, inline):
        project.tune(tuning={"trials": 3})
        before = project.content()
        for change, what in [
            ({"budget": {"evaluations": 3}}, "the budget"),
            ({"seeds": 3}, "the seeds"),
            ({"instances": "i0*.json"}, "the instances"),
            ({"algorithm": {"tune": {"aim": [0.1, 0.9]}}}, "aim .its parameters, ranges or code"),
            ({"algorithm": {"params": {"fails_above": 2.0}}}, "aim .its parameters"),
            ({"tuning": {"racing": False}}, "tuning.racing"),
            ({"tuning": {"test": "i00"}}, "the split"),
            ({"tuning": {"trials": 2}}, "was 3 and may only grow"),
        ]:
            with pytest.raises(InputError, match=f"another experiment.*{what}"):
                project.tune(**change)
        code = project.folder / "aim.py"
        code.write_text(code.read_text().replace("0.01", "0.02"))
        with pytest.raises(InputError, match="ranges or code"):
            project.tune()
        assert project.content() == before
        (project.out / "tuning.json").write_text('{"format": 99}')
        with pytest.raises(InputError, match="in tuning format 99"):
            project.tune()

    def test_a_sweeps_folder_is_refused(self, project, inline):
        sweep(project.experiment(instances="i00.json"), project.out)
        with pytest.raises(InputError, match="a folder of its own"):
            project.tune()


def test_without_racing_every_trial_runs_everything(project, inline, no_report):
    project.tune(tuning={"racing": False, "trials": 4})
    assert {(each.state, each.user_attrs["runs"]) for each in project.study().trials} == {
        (TrialState.COMPLETE, 12)
    }


def test_runs_are_waiting_while_a_stage_ends(project, inline, no_report):
    inline.random = None
    project.tune(tuning={"trials": 30})
    training = inline.queued[:-60]
    assert min(training[:-12]) >= 2


@pytest.mark.slow
def test_built_in_algorithms_with_a_grid_and_hostile_labels(project, inline):
    experiment = {
        "seeds": 1,
        "budget": {"evaluations": "50 * n"},
        "problems": [{"name": "qap", "instances": [f"random:n=12,seed={seed}" for seed in range(4)]}],
        "algorithms": [
            {"name": "sa", "label": "<script>=1", "grid": {"reheats": [1, 2]}},
            {"name": "random"},
        ],
        "tuning": {"trials": 20},
    }
    found = metaopt.tune(experiment, project.folder / "a b%20?")
    assert "random: has no parameter to tune." in found.verdict
    assert "<script>" not in found.report.read_text()
    assert (found.report.parent / "study.db").stat().st_size
    assert sweep(found.experiment, project.folder / "swept").completed == 2 * 2 * 5
