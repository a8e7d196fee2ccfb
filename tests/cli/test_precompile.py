"""What a first run compiles, in a cache of its own."""

import os
import subprocess
import sys

import pytest

import metaopt

pytestmark = pytest.mark.slow


def test_a_run_compiles_only_what_it_calls_and_precompile_the_rest(tmp_path):
    def run(*arguments):
        environment = os.environ | {"METAOPT_CACHE_DIR": str(tmp_path)}
        command = [sys.executable, "-m", "metaopt", *arguments]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
        return "Compiling kernels" in done.stderr, len(list(tmp_path.glob("kernels/*/*.lock")))

    solve = "solve", "qap", "random:n=8", "--seconds", "0.1", "--algorithm"
    is_said, by_one_run = run(*solve, "random")
    assert is_said and not run(*solve, "random")[0]
    assert run("precompile", "qap", "--algorithm", "random")[1] > by_one_run
    run("precompile", "qap", "--algorithm", "sa")
    assert not run(*solve, "sa")[0]


def test_a_users_problem_needs_an_experiment():
    example = os.path.join(os.path.dirname(__file__), "..", "..", "examples", "weighted_tardiness.py")
    with pytest.raises(metaopt.InputError, match="give an experiment file"):
        metaopt.precompile(f"{example}:Dock")
