import json

import optuna
import pandas as pd
import pytest
import tomli_w

from metaopt.tuning import driver

PROBLEM = '''
import time

from metaopt import Objective, Problem, Real


class Bowl(Problem):
    """Best at x = 0.8, where it is `offset`. Beyond `limit` it is infeasible."""

    def __init__(self, instance):
        self.instance = instance
        self.space = Real(1, 0.0, 1.0)

    def depth(self, x):
        time.sleep(self.instance.get("pause", 0))
        return self.instance["scale"] * abs(x[0] - 0.8) + self.instance.get("offset", 0)

    def evaluate(self, x):
        return self.depth(x), max(x[0] - self.instance.get("limit", 1), 0.0)


class Hill(Bowl):
    objectives = (Objective("height", maximise=True),)

    def evaluate(self, x):
        return -self.depth(x), 0.0


class Both(Bowl):
    objectives = (Objective("depth"), Objective("height", maximise=True))
    default_objectives = "all"

    def evaluate(self, x):
        return self.depth(x), -2 * self.depth(x), 0.0
'''

ALGORITHM = '''
import numpy as np

from metaopt import Algorithm, InputError, Parameter


class Aim(Algorithm):
    """Guesses near `aim`, and nothing else matters."""

    name = "aim"
    finds_fronts = True
    parameters = {
        "aim": Parameter(0.2, low=0.0, high=1.0),
        "depth": Parameter(3, low=1, high=9, when={"style": ("deep",)}),
        "style": Parameter("flat", choices=("flat", "deep")),
        "idle": Parameter("auto", low=1, high=1000, log=True),
        "fails_above": Parameter(1.0, tune=False),
        "refuses_above": Parameter(1.0, tune=False),
    }

    def require(self, task):
        if self.params["aim"] > self.params["refuses_above"]:
            raise InputError("too far")

    def search(self, run):
        if self.params["aim"] > self.params["fails_above"]:
            raise ValueError("overshot")
        while True:
            run.evaluate([np.clip([self.params["aim"] + 0.01 * run.random.normal()], 0, 1)])
'''


class Project:
    """A user's folder, with a problem, an algorithm, twelve instances and an experiment."""

    def __init__(self, folder):
        self.folder, self.out, self.path = folder, folder / "out", folder / "experiment.toml"
        (folder / "bowl.py").write_text(PROBLEM)
        (folder / "aim.py").write_text(ALGORITHM)
        self.instances()

    def instances(self, **more):
        for number in range(12):
            content = {"scale": 3.0**number, "offset": 0.1 * 3.0**number} | more
            (self.folder / f"i{number:02}.json").write_text(json.dumps(content))

    def experiment(self, problem="Bowl", instances="i*.json", algorithm=None, tuning=None, **changes):
        content = {
            "seeds": 2,
            "budget": {"evaluations": 2},
            "problems": [{"name": f"bowl.py:{problem}", "instances": instances}],
            "algorithms": [{"name": "aim.py:Aim"} | (algorithm or {})],
            "tuning": {"trials": 12} | (tuning or {}),
        }
        self.path.write_text(tomli_w.dumps(content | changes))
        return self.path

    def tune(self, *arguments, **keywords):
        return driver.tune(self.experiment(*arguments, **keywords), self.out)

    def runs(self, out=None):
        return pd.read_parquet((out or self.out) / "runs").sort_values("run_id", ignore_index=True)

    def study(self, out=None):
        return optuna.load_study(study_name="aim", storage=f"sqlite:///{out or self.out}/study.db")

    def content(self, out=None):
        """All that must not depend on the workers, or on the number of starts."""
        study = self.study(out)
        trials = [(t.number, t.state, t.params, t.value, t.intermediate_values) for t in study.trials]
        runs = self.runs(out)[["run_id", "algorithm", "seed", "status", "solution"]].fillna("")
        tuned = ((out or self.out) / "tuned.toml").read_text()
        return trials, study.user_attrs, runs.values.tolist(), tuned


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.delenv("RAY_ADDRESS", raising=False)
    return Project(tmp_path)


@pytest.fixture
def no_report(monkeypatch):
    """Drawing takes longer than a small tuning."""
    monkeypatch.setattr(driver, "write_report", lambda folder, *rest: folder / "report.html")
