import os
import random
import subprocess
import sys
import time
from pathlib import Path

import pytest

import metaopt
from metaopt import InputError, Parameter, RunError, Solver
from metaopt.algorithms.registry import load_algorithm
from metaopt.runs.identity import algorithm_hash
from metaopt.solvers import solver as contract


def run(work, instance="queue.json", problem="jobs.py:Queue", **settings):
    class Own(Solver):
        parameters = {"first": Parameter(0, low=0, high=2)}

        def solve(self, instance, run):
            return work(self, instance, run)

    return metaopt.solve(problem, instance, Own, **{"seconds": 30} | settings)


def test_it_gets_the_instance_the_time_the_seed_and_its_parameters(desk):
    def work(self, instance, run):
        assert (instance, run.seconds, run.seed) == ({"times": [3, 1, 2]}, 30, 7)
        assert 0 < run.remaining <= 30
        return [self.params["first"], 0, 2]

    result = run(work, seed=7, params={"first": 1})
    assert (result.objective, result.feasible, result.solution) == (11, True, [1, 0, 2])
    assert (result.evaluations, result.bound, result.params) == (None, None, {"first": 1})


def test_improvements_make_the_trace_and_the_best_stands(desk):
    def work(self, instance, run):
        for order in ([1, 2, 0], [0, 2, 1], [0, 2, 1], [1, 0, 2]):
            run.report(order)
        return [0, 1, 2]

    result = run(work)
    assert result.solution == [1, 0, 2]
    assert result.trace["objective"].tolist() == [10, 14, 11]
    assert result.trace["feasible"].tolist() == [False, True, True]
    assert result.best_seconds == result.trace["seconds"][-1] <= result.seconds
    assert result.trace.plot().get_xlabel() == "seconds"


def test_a_broken_constraint_is_stored_as_such(desk):
    result = run(lambda *_: [1, 2, 0])
    assert (result.feasible, result.gap, result.details["broken"]) == (False, None, ["job 0 is last"])


def test_without_a_check_evaluate_scores_it(desk):
    text = Path("jobs.py").read_text()
    Path("bare.py").write_text(text[: text.index("    def check")])
    assert run(lambda *_: [1, 0, 2], problem="bare.py").objective == 11
    assert not run(lambda *_: [1, 2, 0], problem="bare.py").feasible
    with pytest.raises(RunError, match="cannot be scored"):
        run(lambda *_: [1, 1, 1], problem="bare.py")


def test_the_tightest_bound_is_kept(desk):
    def work(self, instance, run):
        for bound in (-float("inf"), 8, 10, 9):
            run.report(bound=bound)
        return [0, 1, 2]

    assert run(work).bound == 10


@pytest.mark.parametrize(
    ("bound", "witness"), [(14, "its own solution has 13"), (12, "best known solution has 11")]
)
def test_a_bound_that_a_solution_refutes_fails_the_run(desk, bound, witness):
    with pytest.raises(RunError, match=witness):
        run(lambda _, __, run: run.report([0, 1, 2], bound=bound), {"times": [3, 1, 2], "best": 11})


def raises(*_):
    print("reading the licence")
    raise ValueError("no licence")


def crashes(*_):
    print("reading the licence")
    os.kill(os.getpid(), 9)


@pytest.mark.parametrize(
    ("work", "cause"),
    [
        (raises, r"test_solver.py, line \d+: ValueError: no licence"),
        (crashes, "signal 9"),
        (lambda *_: print("reading the licence"), "ended without a solution"),
        (lambda *_: print("reading the licence") or [float("nan")], "finite numbers"),
        (lambda *_: print("reading the licence") or "abc", "cannot be scored"),
    ],
)
def test_a_failure_names_its_cause_and_keeps_the_output(desk, work, cause):
    with pytest.raises(RunError, match=f"(?s){cause}.*reading the licence"):
        run(work)


def test_one_that_overruns_is_killed_with_its_children_and_its_last_solution_stands(desk):
    def work(self, instance, run):
        child = subprocess.Popen(["sh", "-c", "trap '' TERM; exec sleep 600"], start_new_session=True)
        orphan = subprocess.check_output(["sh", "-c", "sleep 600 >/dev/null 2>&1 & echo $!"], text=True)
        Path("left").write_text(f"{run.folder} {os.getpid()} {child.pid} {orphan}")
        run.report([0, 1, 2])
        time.sleep(600)

    result = run(work, seconds=0.5)
    folder, *pids = Path("left").read_text().split()
    assert (result.objective, result.overshot) == (13, True)
    assert len(pids) == 3 and not any(map(desk.is_alive, pids))
    assert not Path(folder).exists()


def test_it_dies_with_its_driver(desk):
    desk.script("open(sys.argv[1] + '.pid', 'w').write(str(os.getpid())); time.sleep(600)")
    command = [sys.executable, "-m", "metaopt", "solve", "jobs.py", "queue.json", "--seconds", "500"]
    command += ["--algorithm", "command", "--param", f"command=./solver '{desk.folder}/solver-'"]
    with subprocess.Popen(command) as driver:
        try:
            desk.wait_for(lambda: Path("solver-.pid").exists() and Path("solver-.pid").read_text())
        finally:
            driver.kill()
    desk.wait_for(lambda: not desk.is_alive(Path("solver-.pid").read_text()))


def test_several_processes_get_one_core_between_them(desk):
    def work(self, instance, run):
        assert os.environ["OMP_NUM_THREADS"] == os.environ["OPENBLAS_NUM_THREADS"] == "1"
        for _ in range(6):
            subprocess.Popen(["sh", "-c", "while :; do :; done"])
        time.sleep(run.remaining)
        return [0, 1, 2]

    result = run(work, seconds=1.5)
    assert 0 < result.cpu_seconds < 1.3 * result.seconds


def test_it_is_stopped_at_the_target(desk):
    result = run(lambda _, __, run: run.report([1, 0, 2]) or time.sleep(600), seconds=500, target=11)
    assert result.target_seconds == result.best_seconds
    assert result.seconds < 500


def test_the_global_generators_follow_the_seed(desk):
    def shuffled(seed):
        return run(lambda *_: random.sample(range(20), 20), {"times": [1] * 20}, seed=seed).solution

    assert shuffled(1) == shuffled(1) != shuffled(2)


def test_the_version_of_an_imported_package_enters_the_id(desk, monkeypatch):
    Path("own.py").write_text("import metaopt, psutil\nclass Own(metaopt.Solver):\n    pass\n")
    before = load_algorithm("own.py")
    assert list(before._solver_versions()) == ["psutil"]
    hashes = algorithm_hash(before), algorithm_hash(load_algorithm("pyvrp"))
    monkeypatch.setattr(contract, "_version", lambda name: "99")
    assert not {algorithm_hash(load_algorithm(name)) for name in ("own.py", "pyvrp")} & set(hashes)
    with pytest.raises(InputError, match=r"planned with psutil .* this machine has 99"):
        before.compile(None)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"seconds": None, "evaluations": 100}, "give it seconds"),
        ({"initial": [0, 1, 2]}, "no initial solution"),
        ({"islands": 2}, "outside solver"),
        ({"problem": "zdt", "instance": "zdt1"}, "several objectives"),
    ],
)
def test_what_it_cannot_do_is_refused(desk, settings, message):
    with pytest.raises(InputError, match=message):
        run(lambda *_: [0, 1, 2], **settings)
