import json
import sys
import time
from types import SimpleNamespace

import psutil
import pytest

PROBLEM = '''
from metaopt import Check, Permutation, Problem


class Queue(Problem):
    """Order jobs for the least total waiting time. Job 0 may not come last."""

    def __init__(self, instance):
        self.times, self.best_known = instance["times"], instance.get("best")
        self.space = Permutation(len(self.times))

    def evaluate(self, x):
        return float(sum((len(x) - k) * self.times[job] for k, job in enumerate(x))), float(x[-1] == 0)

    def check(self, solution):
        faults = ["job 0 is last"] * (solution[-1] == 0)
        faults += ["not each job once"] * (sorted(solution) != list(range(len(self.times))))
        return Check(sum((len(solution) - k) * self.times[job] for k, job in enumerate(solution)), faults)
'''


@pytest.fixture
def desk(tmp_path, monkeypatch):
    """A user's folder. On queue.json, [0, 1, 2] costs 13, [0, 2, 1] 14 and [1, 0, 2] 11; [1, 2, 0] is infeasible."""
    monkeypatch.delenv("RAY_ADDRESS", raising=False)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "jobs.py").write_text(PROBLEM)
    (tmp_path / "queue.json").write_text(json.dumps({"times": [3, 1, 2]}))

    def script(text, name="solver"):
        path = tmp_path / name
        head = "" if text.startswith("#!") else f"#!{sys.executable} -S\nimport json, os, sys, time\n"
        path.write_text(head + text)
        path.chmod(0o755)
        return path

    def experiment(*algorithms, **changes):
        problems = [{"name": "jobs.py:Queue", "instances": ["queue.json"]}]
        return {"budget": {"seconds": 30}, "problems": problems, "algorithms": list(algorithms)} | changes

    def is_alive(pid):
        try:
            return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    def wait_for(condition):
        end = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < end, "waited in vain"
            time.sleep(0.05)

    return SimpleNamespace(
        folder=tmp_path, script=script, experiment=experiment, is_alive=is_alive, wait_for=wait_for
    )
