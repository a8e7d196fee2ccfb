"""The benchmarks' experiment files stay in step with the code."""

import shutil
import sys
from pathlib import Path

import pytest

import metaopt

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"
FILES = sorted(
    str(path.relative_to(BENCHMARKS)) for path in (*BENCHMARKS.glob("*.toml"), *BENCHMARKS.glob("optima/*"))
)


@pytest.mark.slow
@pytest.mark.parametrize("name", FILES)
def test_an_experiment_can_be_planned(name, test_data, tmp_path):
    folder = shutil.copytree(BENCHMARKS, tmp_path / "benchmarks", ignore=shutil.ignore_patterns("data"))
    (folder / "data").symlink_to(test_data)
    for other in ("examples", "instances"):
        (tmp_path / other).symlink_to(BENCHMARKS.parent / other)
    (tmp_path / ".venv-moptipy").symlink_to(sys.prefix)  # nothing is run
    assert metaopt.sweep(folder / name, tmp_path / "out", dry_run=True).planned > 0
