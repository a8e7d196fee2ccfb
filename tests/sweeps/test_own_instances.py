"""A user's instances: held in memory, several in a file, and with best-known values."""

import tomllib

import numpy as np
import pytest

import metaopt
from metaopt import InputError
from metaopt.modelling import InstanceSet, Reference, Words


class Queue(metaopt.Problem):
    @classmethod
    def read(cls, path):
        words = Words(path)
        return InstanceSet({"minutes": words.numbers(3, "the minutes")} for _ in range(words.remaining // 3))

    def __init__(self, instance):
        self.space, self.minutes = metaopt.Permutation(3), np.array(instance["minutes"])
        self.best_known = instance.get("best")

    def evaluate(self, x):
        return float(np.cumsum(self.minutes[x]).sum())


SMALL, LARGE = {"minutes": [3, 1, 2]}, {"minutes": np.array([30.0, 10, 20])}


@pytest.fixture
def sweep(tmp_path, inline):
    def run(instances, target=None, verb=metaopt.sweep, algorithm="random", **entry):
        budget = {"evaluations": 100} | ({"target": target} if target else {})
        problems = [{"name": Queue, "instances": instances, **entry}]
        experiment = {"budget": budget, "problems": problems, "algorithms": [{"name": algorithm}]}
        run.returned = verb(experiment | {"tuning": {"trials": 2}}, tmp_path / "out")
        return metaopt.load_results(tmp_path / "out").set_index("instance")

    return run


def test_instances_in_memory_are_swept_resumed_and_replayed(sweep, tmp_path):
    runs = sweep({"small": SMALL, "large": LARGE})
    assert runs.objective.to_dict() == {"small": 10, "large": 100}
    assert runs.run_id["small"] == metaopt.solve(Queue, SMALL, "random", evaluations=100).run_id
    assert all(metaopt.replay(tmp_path / "out", each).reproduced for each in runs.run_id)
    assert all(name.startswith("given-") for name in sweep([SMALL, LARGE]).index)
    assert sweep.returned.completed == 0


@pytest.mark.parametrize("instances", [[3], [None], {"a": "a.json"}, SMALL | {"n": 3}])
def test_what_is_no_instance_is_refused(sweep, instances):
    with pytest.raises(InputError, match=r"problems\[1\]"):
        sweep(instances)


def test_a_file_of_several_instances_stands_for_all(sweep, tmp_path):
    (tmp_path / "queues.txt").write_text("3 1 2\n30 10 20\n")
    assert sweep([tmp_path / "queues.txt"]).objective.to_dict() == {"queues#1": 10, "queues#2": 100}


@pytest.mark.parametrize(
    ("best", "gap"), [(8, 25), (np.float32(10), 0), (Reference(5.0), 100), ([0, 1], None)]
)
def test_a_problem_gives_its_best_known_value(best, gap):
    assert metaopt.solve(Queue, SMALL | {"best": best}, "random", evaluations=100).gap == gap


def test_a_csv_file_gives_gaps_and_targets(sweep, tmp_path):
    (path := tmp_path / "best.csv").write_text(
        "Instance;BKS;source\nSMALL;12,5;Ng 2020\nlarge;80;\nother;;\n"
    )
    runs = sweep({"small": SMALL | {"best": 1}, "large": LARGE}, "best_known", best_known=path)
    assert runs.best_known_source.to_dict() == {"small": "Ng 2020", "large": "best.csv"}
    assert (runs.target.to_dict(), runs.gap["large"]) == ({"small": 12.55, "large": 80}, 25)
    assert runs.evaluations["small"] < runs.evaluations["large"] == 100


def test_values_that_come_later_reach_the_stored_runs(sweep, tmp_path, caplog):
    sweep({"small": SMALL, "large": LARGE})
    (path := tmp_path / "best.csv").write_text("instance,best_known\nsmall,8\n")
    assert sweep({"small": SMALL, "large": LARGE}, best_known=path).gap["small"] == 25
    assert sweep.returned.completed == 0 and "has no value for large" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("instance,best_known\nsmall,8\nsmall,9\n", "line 3: small has another value in line 2"),
        ("instance,best_known\nsmall,eight\n", "line 2: best_known must be a finite number"),
        ("instance,cost\nsmall,8\n", "lacks best_known"),
        ("instance,best_known,proven\nsmall,8,perhaps\n", "proven must be yes or no"),
    ],
)
def test_a_faulty_csv_file_is_refused(sweep, tmp_path, text, message):
    (tmp_path / "best.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        sweep({"small": SMALL}, best_known=tmp_path / "best.csv")


def test_the_tuned_file_keeps_the_csv_file_and_notes_instances_in_memory(sweep, tmp_path):
    (path := tmp_path / "best.csv").write_text("instance,best_known\nsmall,8\nlarge,80\n")
    sweep({"small": SMALL, "large": LARGE}, verb=metaopt.tune, algorithm="sa", best_known=path)
    assert tomllib.loads(sweep.returned.experiment.read_text())["problems"][0]["best_known"] == str(path)
    assert any("held in memory" in each for each in sweep.returned.warnings)
