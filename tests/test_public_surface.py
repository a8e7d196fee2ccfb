"""What a new user's editor and type checker see."""

import inspect
import os
import subprocess
import sys
from pathlib import Path

import pytest

import metaopt
from metaopt import kernels, modelling

NAMES = [(module, name) for module in (metaopt, kernels, modelling) for name in module.__all__]
PROGRAM = """
import numpy as np
from numpy.typing import NDArray

import metaopt
import metaopt.kernels
import metaopt.modelling


@metaopt.kernel
def square(value: float) -> float:
    return value * value


class Queue(metaopt.Problem):
    def __init__(self, minutes: list[float]) -> None:
        self.space = metaopt.Permutation(len(minutes))
        self.data = metaopt.Data(minutes=np.array(minutes))
        self.best_known = metaopt.modelling.Reference(1.0)

    @staticmethod
    @metaopt.kernel
    def evaluate(data: metaopt.Data, x: NDArray[np.int32]) -> float:
        return square(data.minutes[x[0]])


def solve() -> float | None:
    return metaopt.solve(Queue, [1.0, 2.0], "random", evaluations=10).objective


def failed() -> int:
    return metaopt.sweep("experiment.toml", "out", workers=2).failed + metaopt.status("out").failed


def verdict() -> str:
    return metaopt.compare("out").verdict + metaopt.tune("experiment.toml", "tuning").verdict


def draw(run: metaopt.Data) -> int:
    return metaopt.kernels.random_integer(run, 3)
"""


@pytest.mark.parametrize(("module", "name"), NAMES, ids=lambda each: getattr(each, "__name__", each))
def test_every_public_name_has_a_docstring(module, name):
    value = getattr(module, name)
    assert not callable(value) or (value.__doc__ and not value.__doc__.startswith(f"{name}("))


def test_sweep_is_a_plain_function():
    assert inspect.isfunction(metaopt.sweep)


def test_the_typed_program_runs(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM + "assert solve() == 1\n")
    assert subprocess.run([sys.executable, "program.py"], cwd=tmp_path).returncode == 0


@pytest.mark.slow
def test_a_users_file_passes_strict_mypy_and_a_misspelt_name_does_not(tmp_path):
    reveals = "".join(f"reveal_type({module.__name__}.{name})\n" for module, name in NAMES)
    (tmp_path / "program.py").write_text(f"{PROGRAM}\n{reveals}metaopt.Permutaton(3)\n")
    command = [sys.executable, "-m", "mypy", "--strict", "--follow-imports=silent", "program.py"]
    environment = os.environ | {"MYPYPATH": str(Path(metaopt.__file__).parents[1])}
    lines = subprocess.run(
        command, cwd=tmp_path, env=environment, capture_output=True, text=True
    ).stdout.splitlines()
    (error,) = (line for line in lines if ": error:" in line)
    assert 'no attribute "Permutaton"' in error
    revealed = [line for line in lines if "Revealed type" in line]
    assert len(revealed) == len(NAMES)
    untyped = {name for line, (_, name) in zip(revealed, NAMES) if line.endswith(('"Any"', '-> Any"'))}
    # JSON is Any in the standard library too, and a DataFrame is Any unless pandas-stubs is installed.
    assert untyped - {"load_results"} == {"read_json"}
