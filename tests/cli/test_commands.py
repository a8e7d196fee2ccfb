import json
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLE = Path(__file__).parents[2] / "examples" / "weighted_tardiness.py"
SOLVE = "solve qap random:n=8 --algorithm sa --evaluations 500"


def test_help_and_import_load_nothing_heavy():
    program = (
        "import sys, metaopt, metaopt.cli.main\n"
        "try:\n    metaopt.cli.main.main()\n"
        "finally:\n    print(sorted({'numba', 'ray', 'optuna', 'pandas'} & set(sys.modules)))"
    )
    done = subprocess.run([sys.executable, "-c", program, "--help"], capture_output=True, text=True)
    assert (done.returncode, done.stdout.splitlines()[-1]) == (0, "[]")


def test_solve_needs_no_ray():
    program = (
        "import sys, metaopt; metaopt.solve('qap', 'random', 'sa', evaluations=9); exit('ray' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_every_public_name_exists_and_the_verbs_are_callable():
    import metaopt.store.reading

    assert all(callable(getattr(metaopt, name)) for name in metaopt.__all__)


@pytest.mark.parametrize("file", ["best.json", "best.sln"])
def test_check_and_initial_read_what_output_writes(cli, file):
    status, out, _ = cli(f"{SOLVE} --output {file} --json")
    solved = json.loads(out)
    assert (status, solved["evaluations"], solved["feasible"]) == (0, 500, True)
    status, out, _ = cli(f"check qap random:n=8 {file} --json")
    assert (status, json.loads(out)["objective"], json.loads(out)["violations"]) == (
        0,
        solved["objective"],
        [],
    )
    out = cli(f"solve qap random:n=8 --algorithm ga --evaluations 1 --initial {file} --json")[1]
    assert json.loads(out)["solution"] == solved["solution"]


def test_an_infeasible_solution_exits_with_1_and_is_explained(cli):
    Path("twice.json").write_text("[1, 1, 3]")
    status, out, _ = cli("check qap random:n=3 twice.json")
    assert status == 1
    assert "2 is missing" in out


def test_the_example_is_solved_and_checked_from_its_own_file(cli):
    Path("two.json").write_text('{"minutes": [10, 20], "due": [25, 15], "weight": [1, 4]}')
    out = cli(f"solve {EXAMPLE}:Dock two.json --algorithm ls --evaluations 50 --output best.json --json")[1]
    assert (json.loads(out)["objective"], json.loads(out)["solution"]) == (4 * 5 + 1 * 5, [1, 0])
    assert json.loads(cli(f"check {EXAMPLE}:Dock two.json best.json --json")[1])["objective"] == 25


def test_list(cli):
    assert {"tsp", "qap"} <= {each["name"] for each in json.loads(cli("list problems --json")[1])}
    assert "--param cooling=geometric" in cli("list algorithms")[1]
    assert "ta120" in cli("list instances flow-shop")[1]
    assert "alns" in cli("list")[1]


BROKEN = """from metaopt import Binary, Data, Problem, kernel

class Typo(Problem):
    def __init__(self, numbers):
        self.space, self.data = Binary(2), Data(weights=numbers["weights"])

    @kernel
    def evaluate(data, x):
        return data.wieghts[0]

class TooMany(Typo):
    @kernel
    def evaluate(data, x):
        return 1.0, 2.0, 3.0
"""


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve qpa random --algorithm sa --seconds 1", "did you mean 'qap'"),
        ("solve qap random --algorithm tabuu --seconds 1", "did you mean 'tabu'"),
        ("solve flow-shop ta01 --algorithm sa --seconds 1", "did you mean 'ta"),
        ("solve qap gone.dat --algorithm sa --seconds 1", "gone.dat: no such file"),
        ("solve qap nug30 --algorithm sa --seconds 1", "metaopt fetch qap/nug30"),
        ("solve qap random:m=3 --algorithm sa --seconds 1", "unknown generator argument 'm'"),
        ("solve qap random:n=1000000000 --algorithm sa --seconds 1", "from 1 to"),
        ("solve qap random --algorithm sa", "needs a budget"),
        ("solve qap random --algorithm sa --seconds nan", "seconds must be a number"),
        ("solve qap random --algorithm sa --evaluations 0", "evaluations must be a whole number from 1"),
        (f"{SOLVE} --seed -1", "seed must be"),
        (f"{SOLVE} --target soon", "target must be a number"),
        (f"{SOLVE} --param reheats=-1", "'reheats' must be a whole number from 0 to 10000, not '-1'"),
        (f"{SOLVE} --param final_acceptance=nan", "'final_acceptance' must be a number"),
        (f"{SOLVE} --param coolin=linear", "did you mean 'cooling'"),
        (f"{SOLVE} --param cooling=lineal", "did you mean 'linear'"),
        (f"{SOLVE} --param cooling", "KEY=VALUE"),
        (f"{SOLVE} --option objective=cost", "did you mean 'objectives'"),
        (f"{SOLVE} --output own.py/best.json", "cannot be written"),
        (f"{SOLVE} --initial good.json", "solution"),
        (f"{SOLVE} --algorithm ga", "at least as many islands"),
        ("solve own.py:Typo good.json --algorithm sa --seconds 1", "Typo.evaluate does not compile"),
        ("solve own.py:Typo good.json --algorithm sa --seconds 1", "own.py, line 9"),
        ("solve own.py:TooMany good.json --algorithm sa --seconds 1", "must return 1 objective(s)"),
        ("solve own.py:Typo other.json --algorithm sa --seconds 1", "own.py, line 5: KeyError: 'weights'"),
        ("solve own.py:Tpyo good.json --algorithm sa --seconds 1", "did you mean 'Typo'"),
        ("solve cut.py:Typo good.json --algorithm sa --seconds 1", "cut.py, line 1"),
        ("list problem", "did you mean 'problems'"),
    ],
)
def test_bad_input_gets_one_message_and_exit_2(cli, monkeypatch, line, message):
    files = {"own.py": BROKEN, "cut.py": "def (", "good.json": '{"weights": [1, 2]}', "other.json": "{}"}
    for name, text in files.items():
        Path(name).write_text(text)
    if "nug30" in line:
        monkeypatch.setenv("METAOPT_CACHE_DIR", "empty")
    status, out, err = cli(line)
    assert (status, out) == (2, "")
    assert message in err


INTERRUPTING = """import os, signal, time
from metaopt import Binary, Problem

class Impatient(Problem):
    def __init__(self, instance):
        self.space, self.calls = Binary(3), 0

    def evaluate(self, x):
        self.calls += 1
        time.sleep(0.01)
        if self.calls == 50:
            os.kill(os.getpid(), signal.SIGINT)
        return x.sum()
"""


def test_ctrl_c_keeps_the_best_solution_so_far(cli):
    Path("own.py").write_text(INTERRUPTING)
    Path("any.json").write_text("1")
    status, _, err = cli("solve own.py any.json --algorithm ls --evaluations 10000 --output best.json")
    written = json.loads(Path("best.json").read_text())
    assert (status, written["solution"]) == (130, [0, 0, 0])
    assert 50 <= written["evaluations"] < 10000
    assert "Interrupted" in err
