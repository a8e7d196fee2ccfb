"""Runs that go wrong, in real processes. The supervisor is all of an actor but Ray."""

import pickle
from contextlib import closing

import pytest

from metaopt import replay
from metaopt.sweeps.experiment import read_experiment
from metaopt.sweeps.messages import Limits, Order
from metaopt.sweeps.plan import make_plan
from metaopt.sweeps.shipping import pack
from metaopt.sweeps.supervisor import Supervisor


def supervise(study, limits):
    """The rows by instance of one batch, and the runs that were handed back on the way."""
    plan = make_plan(read_experiment(study.path))
    parcels = {-1: plan.algorithms["Guess"]} | dict(enumerate(each.task for each in plan.instances))
    orders = {
        each.task.instance_name: Order(
            each.task.instance_name, k, -1, each.budget, 0, limits.get(k, Limits())
        )
        for k, each in enumerate(plan.instances)
    }
    rows, handed_back, batch = {}, set(), list(orders)
    with closing(Supervisor(pack)) as supervisor:
        while len(rows) < len(orders):
            report = supervisor.run([orders[name] for name in batch], parcels)
            rows |= {name: pickle.loads(outcome).row for name, outcome in report.finished}
            batch = report.unstarted
            handed_back.update(batch)
    return rows, handed_back


def test_errors_are_stored_with_their_cause(study):
    for name, fault in zip("abcd", ("raise", "nan", "exit", None)):
        study.instance(name, fault=fault)
    rows, _ = supervise(study, {})
    assert [rows[name]["status"] for name in "abcd"] == ["failed", "failed", "failed", "ok"]
    assert "jobs.py, line" in rows["a"]["error"] and "no such job" in rows["a"]["error"]
    assert "NaN" in rows["b"]["error"]
    assert "SystemExit" in rows["c"]["error"]


@pytest.mark.slow
def test_a_kernel_that_never_returns_holds_up_no_batch_mate(study):
    study.instance("b", size=7, fault="spin")
    study.experiment("Compiled")
    rows, handed_back = supervise(study, {0: Limits(seconds=2)})
    assert (rows["b"]["status"], rows["a"]["status"], handed_back) == ("timeout", "ok", {"a"})
    assert "2 s" in rows["b"]["error"]


@pytest.mark.slow
def test_faults_on_ray_are_blamed_alone_and_retried_by_the_next_start(study):
    faults = {"c": "crash", "h": "hang", "m": "eat", "r": "raise"}
    for name in "cdefghijklmnopqrstuvwxyz":
        study.instance(name, fault=faults.get(name), cure=str(study.folder / "cure"))
    study.experiment(seeds=1, limits={"seconds": 10, "memory_mb": 600})
    code, output = study.finish(study.start_sweep("--workers", 2))
    runs = study.runs().set_index("instance")
    assert code == 1
    assert dict(runs.status[runs.status != "ok"]) == {
        "c": "failed",
        "h": "timeout",
        "m": "failed",
        "r": "failed",
    }
    for name, cause in {
        "c": "SIGSEGV",
        "h": "limit of 10 s",
        "m": "limit of 600 MB",
        "r": "no such job",
    }.items():
        assert cause in runs.error[name] and cause in output
    code, output = study.command("status", study.out)
    assert "22 of 26 runs ok, 3 failed, 1 timed out" in output and runs.run_id["c"] in output
    again = replay(study.out, runs.run_id["c"])
    assert again.reproduced and "SIGSEGV" in again.error

    (study.folder / "cure").touch()
    code, output = study.finish(study.start_sweep("--workers", 2))
    assert (code, list(study.runs().status)) == (0, ["ok"] * 26)
    assert "22 already done, 4 run now" in output
