import subprocess
import sys
import time

import pytest

from metaopt.tuning.driver import tune

pytestmark = pytest.mark.slow


def command(project, workers):
    arguments = ["tune", project.path, "--out", project.out, "--workers", workers]
    return [sys.executable, "-m", "metaopt", *map(str, arguments)]


def test_on_ray_a_killed_tuning_resumes_to_the_unbroken_study(project, inline, no_report, monkeypatch):
    project.instances(pause=0.03)
    project.experiment(algorithm={"params": {"fails_above": 0.9}}, tuning={"trials": 24})
    with monkeypatch.context() as patch:
        patch.setattr(time, "sleep", lambda seconds: None)
        unbroken = tune(project.path, project.folder / "unbroken")
    assert unbroken.failed

    driver = subprocess.Popen(command(project, 1))
    try:
        end = time.monotonic() + 240
        while not list(project.out.glob("runs/*.parquet")) or len(project.runs()) < 70:
            assert driver.poll() is None and time.monotonic() < end
            time.sleep(0.2)
    finally:
        driver.kill()
        driver.wait()
    assert not (project.out / "tuned.toml").exists()

    done = subprocess.run(command(project, 2), capture_output=True, text=True, timeout=400)
    assert done.returncode == 1, done.stderr
    assert unbroken.verdict in done.stdout and f"{unbroken.failed} runs failed" in done.stdout
    assert project.content() == project.content(unbroken.report.parent)
    assert "tuning helped" in (project.out / "report.html").read_text()


def test_bad_input_exits_with_2(project):
    project.experiment(tuning={"trails": 5})
    done = subprocess.run(command(project, 1), capture_output=True, text=True)
    assert done.returncode == 2 and "did you mean 'trials'" in done.stderr and "Traceback" not in done.stderr
