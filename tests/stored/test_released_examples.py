"""The examples of a release, as it had them, still run."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

import metaopt
from metaopt.cli.main import app

EXAMPLES = sorted(Path(__file__).parent.glob("release-*/examples/*.*"))


def among(suffix):
    paths = [path for path in EXAMPLES if path.suffix == suffix]
    return pytest.mark.parametrize("example", paths, ids=lambda path: f"{path.parts[-3]}/{path.name}")


@pytest.fixture(autouse=True)
def folder(example, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(example.parent, tmp_path / "examples"))


@among(".py")
def test_the_commands_in_a_program_succeed(example, inline):
    commands = re.findall(r"^metaopt (.+)$", example.read_text(), re.MULTILINE)
    assert commands
    for command in commands:
        shown = CliRunner().invoke(app, shlex.split(command))
        assert shown.exit_code == 0, (command, shown.output, shown.exception)


@pytest.mark.slow
@among(".toml")
def test_an_experiment_runs(example, inline):
    if "[tuning]" in example.read_text():
        assert metaopt.tune(example.name, "out").failed == 0
        return
    # The largest would take minutes. All of it is loaded and compiled, and its first runs are done.
    inline.stop_at = 60 if "seconds" in example.read_text() else None
    try:
        metaopt.sweep(example.name, "out")
    except KeyboardInterrupt:
        assert metaopt.status("out").ok == 60
    assert set(metaopt.load_results("out").status) == {"ok"}
