import json
import os
import subprocess
import sys
import time
from types import SimpleNamespace

import pandas as pd
import psutil
import pytest
import tomli_w

PROBLEM = '''
import ctypes
import os
import sys
import time
from pathlib import Path

import numpy as np
from weights import SCALE

from metaopt import Data, Objective, Permutation, Problem, kernel
from metaopt.modelling import Picture, Points


class Queue(Problem):
    """Order jobs for the least total waiting time. An instance may ask for a pause, or for a fault."""

    def __init__(self, instance):
        self.instance = instance
        self.space = Permutation(len(instance["times"]))

    def evaluate(self, x):
        time.sleep(self.instance.get("pause", 0))
        fault = self.instance.get("fault")
        if fault and not Path(self.instance.get("cure", "no cure")).exists():
            if fault == "raise":
                raise ValueError("no such job")
            if fault == "nan":
                return float("nan")
            if fault == "exit":
                sys.exit(3)
            if fault == "crash":
                ctypes.string_at(0)
            hoard = []
            while fault == "eat" and len(hoard) < 100:
                hoard.append(np.ones(2**20))
            time.sleep(1000)
        return SCALE * float(np.cumsum(np.array(self.instance["times"])[x]).sum())

    def picture(self, solution):
        return Picture(points=[Points(list(range(len(solution))), solution)])


class Both(Queue):
    objectives = (Objective("first"), Objective("last"))
    default_objectives = "all"

    def evaluate(self, x):
        return float(x[0]), float(len(x) - x[0]), 0.0


class Threads(Queue):
    def evaluate(self, x):
        return float(os.environ["OMP_NUM_THREADS"]) + float(os.environ["NUMBA_NUM_THREADS"])


class Compiled(Problem):
    def __init__(self, instance):
        self.space = Permutation(len(instance["times"]))
        self.data = Data(times=np.array(instance["times"]), spins=int(instance.get("fault") == "spin"))

    @kernel
    def evaluate(data, x):
        while data.spins and time_passes(data.times):
            pass
        return np.cumsum(data.times[x]).sum()


@kernel
def time_passes(times):
    return np.random.random() < 2 + times[0]


class Broken(Compiled):
    @kernel
    def evaluate(data, x):
        return data.no_such_array[0]
'''

ALGORITHM = """
from metaopt import Algorithm, Parameter


class Guess(Algorithm):
    parameters = {"batch": Parameter(1, low=1, high=100)}
    finds_fronts = True

    def search(self, run):
        while True:
            run.evaluate([run.random.permutation(run.space.size) for _ in range(self.params["batch"])])
"""

COMMAND_LINE = "from metaopt.cli.main import main; main()"
REPEATABLE = ["run_id", "instance", "algorithm", "seed", "status", "objective", "evaluations", "solution"]


class Study:
    """A user's folder: a problem that imports a module beside it, an algorithm, instances, an experiment."""

    def __init__(self, folder):
        self.folder, self.out, self.path = folder, folder / "out", folder / "experiment.toml"
        self.drivers = []
        (folder / "jobs.py").write_text(PROBLEM)
        (folder / "weights.py").write_text("SCALE = 1\n")
        (folder / "guess.py").write_text(ALGORITHM)
        self.instance("a")
        self.instance("b", size=7)
        self.experiment()

    def instance(self, name, size=6, **more):
        times = [1 + (7 * k + sum(name.encode())) % 23 for k in range(size)]
        (self.folder / f"{name}.json").write_text(json.dumps({"times": times, "tag": name, **more}))

    def experiment(self, problem="Queue", instances=("*.json",), **changes):
        content = {
            "seeds": 3,
            "budget": {"evaluations": 20},
            "problems": [{"name": f"jobs.py:{problem}", "instances": list(instances)}],
            "algorithms": [{"name": "guess.py:Guess"}],
        }
        self.path.write_text(tomli_w.dumps(content | changes))
        return self.path

    def runs(self, out=None):
        """As a user reads them."""
        runs = pd.read_parquet((out or self.out) / "runs")
        assert runs.run_id.is_unique
        return runs.sort_values("run_id", ignore_index=True)

    def content(self, out=None):
        """All that must not depend on where, or in how many goes, the runs were done."""
        traces = pd.read_parquet((out or self.out) / "traces").drop(columns=["seconds", "fleet"])
        return self.runs(out)[REPEATABLE].values.tolist(), sorted(traces.values.tolist())

    def count(self):
        return len(self.runs()) if list(self.out.glob("runs/*.parquet")) else 0

    def start(self, *arguments, environment=None, script=COMMAND_LINE):
        driver = psutil.Popen(
            [sys.executable, "-c", script, *map(str, arguments)],
            env=os.environ | (environment or {}),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )
        self.drivers.append(driver)
        return driver

    def start_sweep(self, *more, **keywords):
        return self.start("sweep", self.path, "--out", self.out, *more, **keywords)

    def command(self, *arguments, **keywords):
        return self.finish(self.start(*arguments, **keywords))

    def finish(self, driver):
        output = driver.communicate(timeout=300)[0]
        return driver.returncode, output

    def is_alive(self, process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    def wait_for(self, condition, seconds=180, driver=None):
        end = time.monotonic() + seconds
        while not (value := condition()):
            assert time.monotonic() < end, "waited in vain"
            assert driver is None or driver.poll() is None, driver.stdout.read()
            time.sleep(0.2)
        return value


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.delenv("RAY_ADDRESS", raising=False)
    study = Study(tmp_path)
    yield study
    for driver in study.drivers:
        if driver.poll() is None:
            driver.kill()
        driver.stdout.close()


@pytest.fixture
def without_ray(inline):
    """Runs are done in this process and in order, for tests of what is stored and not of how it is computed."""
    inline.random = None
    return inline


@pytest.fixture
def long_sweep(study, without_ray):
    """Makes the study some 25 s of work, mostly asleep, and gives what an unbroken sweep of it stores."""
    from metaopt.sweeps.driver import sweep

    study.instance("a", pause=0.01)
    study.instance("b", size=7, pause=0.01)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(time, "sleep", lambda seconds: None)
        summary = sweep(study.experiment(seeds=200, budget={"evaluations": 5}), study.folder / "unbroken")
    without_ray.undo()
    return SimpleNamespace(planned=summary.planned, content=study.content(summary.folder))
