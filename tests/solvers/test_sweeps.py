"""Outside solvers in sweeps and tunings."""

import json
import tomllib
from importlib import metadata
from pathlib import Path

import pytest

import metaopt
from metaopt import InputError

EXAMPLES = Path(__file__).parents[2] / "examples"
OWN = """
import time
from metaopt import Parameter, Solver


class Sorter(Solver):
    parameters = {"order": Parameter("longest", choices=("longest", "shortest"))}

    def solve(self, instance, run):
        times = instance["times"]
        return sorted(range(len(times)), key=times.__getitem__, reverse=self.params["order"] == "longest")


class Prover(Solver):
    def solve(self, instance, run):
        run.report(bound=10)
        time.sleep(600)
"""


def command(label, *arguments, **more):
    return {"name": "command", "label": label, "command": [f"./{label}", *arguments], **more}


@pytest.mark.slow
def test_every_fate_on_ray_and_its_replay(desk):
    Path("own.py").write_text(OWN)
    pid = desk.folder / "pid"
    scripts = {
        "good": "print(json.dumps({'solution': [1, 0, 2], 'bound': min(json.load(open(sys.argv[1]))['times'])}))",
        "broken": "sys.exit('no licence')",
        "late": f"#!/bin/sh\nsetsid sleep 600 &\necho $! >{pid}\necho [0,1,2]\nwait\n",
        "greedy": "hoard = bytearray(b'x') * 900 * 2**20; time.sleep(600)",
    }
    for name, text in scripts.items():
        desk.script(text, name)
    experiment = desk.experiment(
        *(command(name, "{instance}") for name in ("good", "broken", "greedy")),
        command("late", budget={"seconds": 0.2}),
        {"name": "own.py:Prover", "budget": {"seconds": 0.2}},
        {"name": "own.py:Sorter"},
        budget={"seconds": 60, "evaluations": 5},
        limits={"memory_mb": 800},
    )
    assert metaopt.sweep(experiment, "out", workers=1).failed == 3
    runs = metaopt.load_results("out").set_index("algorithm")
    assert runs.status.to_dict() == {
        **dict.fromkeys(("good", "late", "Sorter"), "ok"),
        "broken": "failed",
        "greedy": "failed",
        "Prover": "timeout",
    }
    assert runs.objective.dropna().to_dict() == {"good": 11, "late": 13, "Sorter": 14}
    assert runs.bound.dropna().to_dict() == {"good": 1, "Prover": 10}
    assert runs.budget_evaluations.isna().all() and runs.budget_seconds["late"] == 0.2
    assert "no licence" in runs.error["broken"] and "limits.memory_mb" in runs.error["greedy"]
    assert runs.overshot["late"] and not desk.is_alive(pid.read_text())
    assert len(metaopt.load_results("out", "traces")) == 3
    gaps = metaopt.compare("out").results.set_index("algorithm").bound_gap
    assert gaps["good"] == pytest.approx(10), "the bound of a run that found no solution counts"

    assert metaopt.sweep(experiment, "out", dry_run=True).already_done == 3
    desk.script("print([0, 1, 2])", "good")
    assert metaopt.sweep(experiment, "out", dry_run=True).already_done == 2
    for name in (*scripts, "own.py", "jobs.py", "queue.json"):
        Path(name).unlink()
    for label in ("good", "Sorter", "broken"):
        assert metaopt.replay("out", runs.run_id[label]).reproduced
    assert "no licence" in metaopt.replay("out", runs.run_id["broken"]).error


@pytest.mark.slow
def test_a_worker_without_the_files_runs_copies_and_a_tight_limit_keeps_the_last_solution(desk, monkeypatch):
    script = desk.script("#!/bin/sh\necho [0,1,2]\nsleep 600\n", "late")
    monkeypatch.setattr("metaopt.sweeps.driver.compile_all", lambda *_: script.unlink())
    experiment = desk.experiment(command("late"), budget={"seconds": 0.5}, limits={"seconds": 0.6})
    metaopt.sweep(experiment, "out", workers=1)
    assert metaopt.load_results("out").objective.tolist() == [13]


def test_under_evaluations_alone_it_needs_a_budget_of_its_own(desk):
    Path("own.py").write_text(OWN)
    experiment = desk.experiment({"name": "own.py:Sorter"}, budget={"evaluations": 5})
    with pytest.raises(InputError, match=r"algorithms\[1\].*budget = \{ seconds"):
        metaopt.sweep(experiment, "out", dry_run=True)


@pytest.mark.slow
def test_tune_tunes_a_solver_and_a_command(desk):
    Path("own.py").write_text(OWN)
    desk.script(
        "n = len(json.load(open(sys.argv[1]))['times'])\n"
        "print(list(range(n))[:: 1 if float(sys.argv[2]) > 0.4 else -1])"
    )
    for k in range(4):
        Path(f"rising-{k}.json").write_text(json.dumps({"times": [1, 2, 5 + k]}))
    experiment = desk.experiment(
        {"name": "own.py:Sorter", "budget": {"seconds": 20}},
        command(
            "solver",
            "{instance}",
            "{aim}",
            params={"aim": 0},
            tune={"aim": [0.0, 1.0]},
            budget={"seconds": 9},
        ),
        budget={"evaluations": 5},
        problems=[{"name": "jobs.py", "instances": ["rising-*.json"]}],
        seeds=1,
        tuning={"trials": 6, "test_seeds": 1},
    )
    tuning = metaopt.tune(experiment, "out", workers=1)
    assert tuning.failed == 0
    assert tuning.params["Sorter"] == {"order": "shortest"} and tuning.params["solver"]["aim"] > 0.4
    runs = metaopt.load_results("out")
    assert set(zip(runs.algorithm_name, runs.budget_seconds)) == {("Sorter", 20), ("command", 9)}
    assert metaopt.sweep(tuning.experiment, "out", dry_run=True).already_done == 4
    assert metaopt.tune(experiment, "out").params == tuning.params
    assert len(metaopt.load_results("out")) == len(runs)
    desk.script("print([0, 1, 2])")
    with pytest.raises(InputError, match=r"solver .its parameters, ranges or code"):
        metaopt.tune(experiment, "out")


@pytest.mark.slow
def test_alns_pyvrp_hgs_and_an_executable_end_in_one_report(tmp_path, monkeypatch):
    monkeypatch.chdir(EXAMPLES)
    experiment = tomllib.loads(Path("side_by_side.toml").read_text()) | {"seeds": 1}
    assert metaopt.sweep(experiment, tmp_path / "out", workers=1).completed == 12
    runs = metaopt.load_results(tmp_path / "out")
    assert runs.feasible.all() and not runs.details.str.contains("claimed").any()
    assert (runs.objective / runs.groupby("instance").objective.transform("min")).max() < 1.15
    versions = json.loads(runs.versions[runs.algorithm == "pyvrp"].iloc[0])
    assert versions["pyvrp"] == metadata.version("pyvrp")
    metaopt.compare(tmp_path / "out", out=tmp_path / "report")
    page = (tmp_path / "report" / "report.html").read_text()
    assert all(name in page for name in ("alns", "pyvrp", "hgs", "savings"))
    assert "different software versions" not in page


@pytest.mark.slow
def test_the_exact_model_proves_the_optimum_and_the_report_states_its_budget(tmp_path, monkeypatch):
    monkeypatch.chdir(EXAMPLES)
    experiment = tomllib.loads(Path("exact.toml").read_text()) | {"seeds": 1}
    experiment["problems"][0]["instances"] = ["random:n=7,m=3,seed=1", "random:n=8,m=4,seed=2"]
    assert metaopt.sweep(experiment, tmp_path / "out", workers=1).completed == 6
    runs = metaopt.load_results(tmp_path / "out").set_index(["algorithm", "instance"]).sort_index()
    assert runs.bound["CpSat"].tolist() == runs.objective["CpSat"].tolist() == runs.objective["alns"].tolist()
    metaopt.compare(tmp_path / "out", out=tmp_path / "report")
    page = (tmp_path / "report" / "report.html").read_text()
    assert "10 s" in page and "0.5 s" in page
    assert "Bound" in page


@pytest.mark.slow
def test_pymoos_algorithm_finds_an_optimum():
    solver = f"{EXAMPLES}/pymoo_solver.py"
    result = metaopt.solve("flow-shop", "random:n=8,m=4,seed=2", solver, seconds=60, target=543)
    assert result.objective == 543 < result.trace["objective"][0]
