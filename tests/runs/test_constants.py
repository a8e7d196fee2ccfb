"""A constant that changes between two runs of one process takes effect, and changes the id."""

import importlib
import sys

import pytest

import metaopt

MODEL = """
import numba
import numpy as np
from metaopt import Data, Permutation, Problem, kernel

PENALTY, TABLE, SETTINGS, CALLS, SEEN = 1.0, np.zeros(2), {"toll": 0.0}, 0, []

@kernel
def charge():
    return PENALTY

@numba.njit
def surcharge():
    return TABLE[0]

class Compiled(Problem):
    def __init__(self, instance):
        self.space = Permutation(3)

    @kernel
    def evaluate(data, x):
        return charge() + surcharge() + x[0]

class Plain(Compiled):
    fee = 0.0

    def evaluate(self, x):
        global CALLS
        CALLS += 1
        SEEN.append(1)
        return self._cost() + x[0]

    def _cost(self):
        return PENALTY + TABLE[0] + SETTINGS["toll"] + self.fee
"""
CHANGES = [
    ("Compiled", "PENALTY = 8.0"),
    ("Compiled", "TABLE[0] = 7.0"),
    ("Plain", "PENALTY = 8.0"),
    ("Plain", "SETTINGS['toll'] = 7.0"),
    ("Plain", "Plain.fee = 7.0"),
]


@pytest.fixture
def model(tmp_path, monkeypatch):
    (tmp_path / "toll_model.py").write_text(MODEL)
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("toll_model")
    sys.modules.pop("toll_model", None)


def solve(kind):
    return metaopt.solve(kind, {}, "random", evaluations=30)


@pytest.mark.parametrize("is_notebook", [False, True])
@pytest.mark.parametrize(("name", "change"), CHANGES)
def test_a_changed_constant_takes_effect_and_changes_the_id(model, monkeypatch, name, change, is_notebook):
    if is_notebook:
        monkeypatch.setitem(sys.modules, "__main__", model := type(sys)("__main__"))
        exec(MODEL, vars(model))
    first, again = solve(getattr(model, name)), solve(getattr(model, name))
    exec(change, vars(model))
    changed = solve(getattr(model, name))
    assert (first.objective, changed.objective) == (1.0, 8.0)
    assert first.run_id == again.run_id != changed.run_id


def test_a_closure_is_a_constant_too():
    def make(penalty):
        class Made(metaopt.Problem):
            def __init__(self, instance):
                self.space = metaopt.Permutation(3)

            def evaluate(self, x):
                return penalty + x[0]

        return Made

    assert solve(make(1)).run_id == solve(make(1)).run_id != solve(make(2)).run_id


def test_a_changed_constant_reaches_the_workers_and_a_replay(model, tmp_path):
    (instance := tmp_path / "empty.json").write_text("{}")
    experiment = {
        "budget": {"evaluations": 30},
        "problems": [{"name": model.Compiled, "instances": [instance]}],
        "algorithms": [{"name": "random"}],
    }
    model.PENALTY = 9.0
    metaopt.sweep(experiment, tmp_path / "out", workers=1)
    (row,) = metaopt.load_results(tmp_path / "out").itertuples()
    assert (row.objective, row.run_id) == (9.0, solve(model.Compiled).run_id)
    model.PENALTY = 2.0
    assert metaopt.replay(tmp_path / "out", row.run_id).reproduced
    assert solve(model.Compiled).objective == 2.0


def test_what_a_named_file_computes_on_import_is_no_change(tmp_path):
    (path := tmp_path / "timed.py").write_text(MODEL + "import time\nPENALTY = time.time()\n")
    from metaopt.runs.loading import find_problem

    code = find_problem(f"{path}:Plain")[1]
    assert code.hash == code.source_hash
