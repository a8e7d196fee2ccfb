"""Drivers, actors and run processes that are killed in mid-sweep."""

import os
import signal

import psutil
import pytest

from metaopt import status
from metaopt.sweeps.driver import sweep

pytestmark = pytest.mark.slow

# Writes half of the runs of its second save, and is then killed.
DIES_IN_MID_WRITE = """
import itertools, os, signal, sys, time
import pyarrow.parquet as pq
from metaopt.sweeps.driver import sweep

write, count = pq.write_table, itertools.count(1)

def write_half(table, file, **options):
    write(table, file, **options)
    if "status" in table.column_names and next(count) == 2:
        file.truncate(file.tell() // 2)
        file.flush()
        os.kill(os.getpid(), signal.SIGKILL)

pq.write_table = write_half
sweep(sys.argv[1], sys.argv[2], workers=1)
"""


def test_a_driver_killed_again_and_again_ends_with_the_rows_of_an_unbroken_sweep(study, long_sweep):
    driver = study.start_sweep("--workers", 2)
    study.wait_for(study.count, driver=driver)
    assert status(study.out).state == "running"
    family = driver.children(recursive=True)
    home = next(each.environ()["HOME"] for each in family if each.name() == "raylet")
    driver.kill()
    study.wait_for(lambda: not any(map(study.is_alive, family)), 20)
    assert not os.path.exists(home)
    assert status(study.out).state == "stopped"

    first = study.count()
    assert study.finish(study.start(study.path, study.out, script=DIES_IN_MID_WRITE))[0] == -signal.SIGKILL
    assert first < study.count() < long_sweep.planned
    assert list(study.out.glob("runs/.*"))

    kept = study.runs()
    assert study.finish(study.start_sweep("--workers", 3))[0] == 0
    assert study.content() == long_sweep.content
    assert set(kept.seconds) <= set(study.runs().seconds)
    assert not list(study.out.glob("*/.*"))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_saves_and_says_how_to_resume(study, long_sweep, number):
    driver = study.start_sweep("--workers", 1)
    saved = study.wait_for(study.count, driver=driver)
    family = driver.children(recursive=True)
    # A terminal, `timeout` and batch systems all signal the whole group, with Ray's processes in it.
    os.killpg(driver.pid, number)
    code, output = study.finish(driver)
    assert code == 130
    assert "same command to resume" in output and "Traceback" not in output
    assert saved <= study.count() < long_sweep.planned
    assert set(study.runs().status) == {"ok"}
    study.wait_for(lambda: not any(map(study.is_alive, family)), 30)


def test_killed_actors_and_run_processes_lose_no_run(study, long_sweep):
    victims, killed = ["ray::SweepWorker", "run_process", "ray::SweepWorker"], []

    def kill_one(progress):
        if victims and progress.done > 60 * (len(killed) + 1):
            for process in psutil.Process().children(recursive=True):
                if study.is_alive(process) and victims[0] in " ".join(process.cmdline()):
                    process.kill()
                    killed.append(victims.pop(0))
                    return

    summary = sweep(study.path, study.out, workers=2, progress=kill_one)
    assert (len(killed), summary.completed, summary.failed) == (3, long_sweep.planned, 0)
    assert study.content() == long_sweep.content
