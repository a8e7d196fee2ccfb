"""A user's mistakes in a sweep."""

import pytest

import metaopt

MODELS = """
import numpy as np
from metaopt import Data, Permutation, Problem, kernel


class Shifted(Problem):
    def __init__(self, instance):
        self.space = Permutation(len(instance["times"]))
        self.data = Data(times=np.array(instance["times"]), shift=instance.get("shift", 0))

    @kernel
    def evaluate(data, x):
        return data.times[x[0] + data.shift]


class Simulated(Shifted):
    def evaluate(self, x):
        return x[0] + np.random.normal()
"""


def plan(study, *problems):
    (study.folder / "models.py").write_text(MODELS)
    return study.experiment(
        problems=[{"name": f"models.py:{each}", "instances": ["*.json"]} for each in problems]
    )


def test_a_mistake_on_every_instance_stops_the_sweep_before_it_starts(study):
    study.instance("a", shift=1)
    study.instance("b", shift=1)
    with pytest.raises(metaopt.RunError, match=r"Shifted on a: .*models.py, line 13: index 6"):
        metaopt.sweep(plan(study, "Shifted"), study.out)
    assert not study.out.exists()


@pytest.mark.slow
def test_run_processes_make_the_trial_and_their_warnings_reach_the_user(study):
    study.instance("b", size=7, shift=1)
    plan(study, "Shifted", "Simulated")
    code, output = study.finish(study.start_sweep("--workers", 1))
    failed = study.runs().query("status != 'ok'")
    assert (code, len(failed), set(zip(failed.problem, failed.instance))) == (1, 3, {("Shifted", "b")})
    assert failed.error.str.contains("line 13: index 7 is out of bounds").all()
    assert output.count("noisy = True") == 1
