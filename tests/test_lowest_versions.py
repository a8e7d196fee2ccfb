"""The lower bounds in pyproject.toml are true. `make install-lowest` makes the environment."""

import json
import os
import re
import subprocess
import tomllib
from pathlib import Path

import pytest
from packaging.utils import canonicalize_name
from packaging.version import Version

ROOT = Path(__file__).parents[1]
BIN = ROOT / ".venv-lowest" / "bin"
EXPERIMENT = """
seeds = 2
budget = { evaluations = 500 }
tuning = { trials = 3 }
problems = [{ name = "qap", instances = ["random:n=9,seed=1", "random:n=9,seed=2"] }]
algorithms = [{ name = "random" }, { name = "deap-ga" }]
"""
FRONTS = EXPERIMENT.replace("qap", "zdt").replace(
    '"random:n=9,seed=1", "random:n=9,seed=2"', '"zdt1", "zdt2"'
)

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not BIN.exists(), reason="run `make install-lowest`")]


def run(program, *arguments, folder):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(
        [BIN / program, *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_lowest_versions_are_the_ones_installed(tmp_path):
    listed = json.loads(run("python", "-m", "pip", "list", "--format=json", folder=tmp_path))
    installed = {canonicalize_name(each["name"]): Version(each["version"]) for each in listed}
    for requirement in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]:
        name, lowest = re.match(r"([\w-]+)>=([\d.]+)", requirement).groups()
        assert installed[canonicalize_name(name)] == Version(lowest)


def test_they_sweep_compare_and_tune(tmp_path):
    for name, text in (("single", EXPERIMENT), ("fronts", FRONTS.replace("deap-ga", "deap-nsga2"))):
        (tmp_path / f"{name}.toml").write_text(text)
        assert "0 failed" in run(
            "metaopt", "sweep", f"{name}.toml", "--out", name, "--workers", "1", folder=tmp_path
        )
    run("metaopt", "compare", "single", "fronts", "--out", "report", folder=tmp_path)
    run("metaopt", "tune", "single.toml", "--out", "tuning", "--workers", "1", folder=tmp_path)
    assert (tmp_path / "report" / "report.html").exists() and (tmp_path / "tuning" / "report.html").exists()
    assert "sweep" in run("metaopt", "--help", folder=tmp_path)


@pytest.mark.parametrize("is_in_checkout", [True, False])
def test_a_plain_install_finds_the_problems_and_their_instances(tmp_path, is_in_checkout):
    program = (
        "import metaopt as m; print(m.check('flow-shop', 'ta001', list(range(1, 21))).objective, m.__file__)"
    )
    objective, file = run("python", "-c", program, folder=ROOT if is_in_checkout else tmp_path).split(
        maxsplit=1
    )
    assert float(objective) > 1278 and ("site-packages" in file) != is_in_checkout


def test_they_read_a_workbook(tmp_path):
    book, routes = (ROOT / "tests/problems/sheets" / name for name in ("14-book.xlsx", "03-routes.json"))
    assert "objective  12" in run(
        "metaopt", "check", "cvrp", book, routes, "--option", "capacity=9", folder=tmp_path
    )
