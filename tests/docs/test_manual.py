"""The manual's examples run, its links lead somewhere, and its reference pages are current."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import metaopt

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "instances" / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", (ROOT / "docs" / page).read_text(), re.DOTALL | re.MULTILINE
    )


def run(command, folder):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize(
    "page",
    [
        "own-problem.md",
        "noise.md",
        "commands.md",
        "modelling.md",
        "notebooks.md",
        "solvers.md",
        "terms.md",
        "lists.md",
    ],
)
def test_python_examples(page, tmp_path):
    assert blocks(page, "python")
    (tmp_path / "example.py").write_text("\n".join(blocks(page, "python")))
    run([sys.executable, "example.py"], tmp_path)


@pytest.mark.slow
def test_shell_examples(tmp_path):
    run(["bash", "-ec", "\n".join([*blocks("commands.md", "sh"), *blocks("sheets.md", "sh")])], tmp_path)
    assert (tmp_path / "tour.png").stat().st_size > 0


@pytest.mark.slow
def test_the_first_experiment(tmp_path):
    (tmp_path / "experiment.toml").write_text(blocks("first-experiment.md", "toml")[0])
    (tmp_path / "example.py").write_text("\n".join(blocks("first-experiment.md", "python")))
    run(["bash", "-ec", "\n".join([*blocks("first-experiment.md", "sh"), "python example.py"])], tmp_path)
    assert (tmp_path / "results" / "report" / "report.html").exists()


@pytest.mark.slow
def test_python_examples_that_sweep_and_tune(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    (tmp_path / "paper.csv").write_text('instance,algorithm,objective\n"random:n=50,seed=1",theirs,6000000\n')
    pages = "experiments.md", "results-format.md", "report.md", "tuning.md"
    (tmp_path / "example.py").write_text("\n".join(blocks(page, "python")[0] for page in pages))
    run([sys.executable, "example.py"], tmp_path)


@pytest.mark.slow
def test_the_demo(tmp_path):
    run(["metaopt", "sweep", ROOT / "examples" / "demo.toml", "--out", "demo"], tmp_path)
    assert "all beat random" in metaopt.compare(tmp_path / "demo").verdict


@pytest.mark.slow
def test_the_example_problem_is_swept_from_its_own_file(tmp_path):
    run(["metaopt", "sweep", ROOT / "examples" / "weighted_tardiness.toml", "--out", "dock"], tmp_path)
    run(
        [
            sys.executable,
            "-c",
            "import pandas; assert list(pandas.read_parquet('dock/runs').status) == ['ok'] * 60",
        ],
        tmp_path,
    )


@pytest.mark.parametrize("name", ["algorithms", "problems", "api"])
def test_reference_pages_are_current(name):
    written = runpy.run_path(str(ROOT / "docs" / "reference.py"))[name]()
    assert (ROOT / "docs" / f"{name}.md").read_text() == written, "run python docs/reference.py"


def test_links_lead_somewhere():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text())]
    assert [(page.name, link) for page, link in links if not (page.parent / link).exists()] == []


@pytest.mark.slow
def test_a_new_crossover_from_file_to_report(tmp_path):
    crossover, acceptance = blocks("own-algorithm.md", "python")[:2]
    assert crossover == (ROOT / "examples" / "cycle_crossover.py").read_text()
    assert len(crossover.splitlines()) <= 20
    run([sys.executable, ROOT / "examples" / "cycle_crossover.py"], tmp_path)
    assert "Cycle" in (tmp_path / "cycle-report" / "report.html").read_text()
    run([sys.executable, "-c", f"import metaopt\n{acceptance}"], tmp_path)
