import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from metaopt import InputError, RunError
from metaopt.runs.loading import load_problem
from metaopt.runs.runner import execute
from metaopt.solvers.instance_files import instance_file
from metaopt.sweeps.experiment import read_experiment
from metaopt.sweeps.plan import make_plan

WRITES = "open(sys.argv[1], 'w').write({!r})\n".format
TOURS = {"problems": [{"name": "tsp", "instances": ["random:n=4"]}]}


def plan(desk, command=("./solver", "{output}"), changes=None, **entry):
    experiment = desk.experiment({"name": "command", "command": list(command), **entry}, **changes or {})
    return list(make_plan(read_experiment(experiment)))


def do(run):
    return execute(run.instance.task, run.algorithm, run.instance.budget, run.seed)


def test_arguments_arrive_as_they_were_written_and_pass_no_shell(desk):
    log = desk.folder / "arguments"
    desk.script(
        f"json.dump([open(sys.argv[2]).read(), *sys.argv[2:]], open({str(log)!r}, 'w'))\n" + WRITES("[0,1,2]")
    )
    odd = "a b; $(touch x) {seed}.json"
    shutil.copy("queue.json", odd)
    texts = ["$(touch x); `touch x` > x", "${HOME}", "*", "~", "", "{{seed}}", "awk {print}"]
    command = ["./solver", "{output}", "{instance}", "--time={seconds}", "{seed}", "{name}", "{fast}", *texts]
    changes = {"seeds": [5], "problems": [{"name": "jobs.py", "instances": [odd]}]}
    assert do(plan(desk, command, changes, params={"name": "{seed} 'x'", "fast": True})[0]).objective == 13
    content, path, *rest = json.loads(log.read_text())
    assert (content, Path(path).name) == (Path(odd).read_text(), odd)
    assert rest == ["--time=30", "5", "{seed} 'x'", "true", *texts[:-2], "{seed}", "awk {print}"]


@pytest.mark.parametrize(
    "text",
    [
        "[1, 3, 2, 4]",
        "[\n 1,\n 3,\n 2,\n 4\n]\n",
        '\ufeff{"solution": [1, 3, 2, 4], "status": "done"}',
        'starting\n[info] go\n{"bound": 1}\n[1, 3, 2, 4]\r\nbye\n',
        "1 3 2 4\n",
        '{"bound": 1}\n1 3 2 4\n',
        '[1, 3, 2, 4]\n{"level": "info"}\n',
        "TYPE : TOUR\nDIMENSION : 4\nTOUR_SECTION\n1\n3\n2\n4\n-1\nEOF\n",
    ],
)
def test_an_answer_is_json_or_the_usual_format(desk, text):
    desk.script(WRITES(text))
    result = do(plan(desk, changes=TOURS)[0])
    assert (result.solution, result.feasible) == ([1, 3, 2, 4], True)


def test_without_a_file_it_answers_on_its_standard_output(desk):
    desk.script("""print('[0, 2, 1]\\nthinking\\n{"solution": [1, 0, 2], "bound": 10.5}')""")
    result = do(plan(desk, ["./solver"])[0])
    assert (result.trace["objective"].tolist(), result.bound) == ([14, 11], 10.5)


def test_its_own_word_on_the_objective_counts_for_nothing(desk):
    desk.script(WRITES('{"solution": [0, 1, 2], "objective": 1}'))
    result = do(plan(desk)[0])
    assert (result.objective, result.details) == (13, {"claimed_objective": 1})
    desk.script(WRITES("Route #1: 1 2\nCost 5\n"))
    result = do(plan(desk, changes={"problems": [{"name": "cvrp", "instances": ["random:n=3"]}]})[0])
    assert (result.feasible, result.details["claimed_objective"]) == (False, 5)


def test_a_file_that_is_rewritten_makes_the_trace_and_outlasts_a_kill_in_mid_write(desk):
    steps = ("[0, 2, 1]", '["half"]', "[0, 1, 2]", "[1, 0")
    desk.script("time.sleep(0.3)\n".join(map(WRITES, steps)) + "time.sleep(600)")
    result = do(plan(desk, budget={"seconds": 1.5})[0])
    assert (result.trace["objective"].tolist(), result.overshot) == ([14, 13], True)


def test_it_may_answer_when_it_is_asked_to_end(desk):
    desk.script("#!/bin/sh\ntrap 'echo [1,0,2] >\"$1\"; exit' TERM\nsleep 600 &\nwait\n")
    assert do(plan(desk, budget={"seconds": 0.1})[0]).objective == 11


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (WRITES("[0, 1, 2]") + "print('out'); sys.exit('no licence')", "(?s)exit status 1.*no licence"),
        (
            "print('first' + 'x' * 10**6 + 'last'); sys.exit(3)",
            r"(?s)exit status 3.*firstx+\n\[...\]\nx+last",
        ),
        ("print('nothing found')", "(?s)ended without a solution.*nothing found"),
        (WRITES("no idea"), "must be JSON.*It wrote 'no idea'"),
        (WRITES('["a"]'), "cannot be scored"),
        (WRITES('{"solution": [0, 1, 2], "bound": "7"}'), "bound must be a number"),
        ("#!/no/such/interpreter\n", "first line must name an interpreter"),
    ],
)
def test_a_failure_names_its_cause(desk, text, message):
    desk.script(text)
    with pytest.raises(RunError, match=message):
        do(plan(desk)[0])


def test_the_id_follows_all_that_the_program_is_made_of_and_not_where_it_lies(desk, monkeypatch):
    def identity(argument="a", default=1):
        command = [
            sys.executable,
            "main.py",
            "--settings=solver.ini",
            str(desk.folder / "log"),
            argument,
            "{k}",
        ]
        return plan(desk, command, files=["tables"], parameters={"k": default})[0].id

    Path("tables").mkdir()
    parts = {"main.py": "import helper\n", "helper.py": "", "solver.ini": "", "tables/costs": ""}
    for name, text in parts.items():
        Path(name).write_text(text)
    seen = [identity(), identity("b"), identity(default=2)]
    for name, text in parts.items():
        Path(name).write_text(text + "# changed\n")
        seen.append(identity())
    assert len(set(seen)) == len(seen)
    Path("log").write_text("what an earlier run wrote")
    monkeypatch.chdir(shutil.copytree(desk.folder, desk.folder / "moved"))
    assert identity() == seen[-1]


@pytest.mark.parametrize("mishap", [Path.unlink, lambda path: path.write_text("raise SystemExit(1)")])
def test_a_run_has_the_files_as_they_were_planned(desk, mishap):
    desk.script(
        "import helper\nprint([helper.FIRST, int(open('second').read()), int(open(sys.argv[1]).read())])"
    )
    for name, text in {"helper.py": "FIRST = 1", "second": "0", "third": "2"}.items():
        Path(name).write_text(text)
    (run,) = plan(desk, ["./solver", "third"], files=["second"])
    for name in ("solver", "helper.py", "second", "third", "queue.json"):
        mishap(Path(name))
    assert do(run).solution == [1, 0, 2]


def test_an_installed_program_must_be_the_one_that_was_planned(desk, monkeypatch):
    monkeypatch.setenv("PATH", str(desk.folder), prepend=":")
    desk.script("print([0, 1, 2])")
    (run,) = plan(desk, ["solver"])
    assert do(run).objective == 13
    desk.script("print([1, 0, 2])")
    with pytest.raises(RunError, match="has another solver"):
        do(run)


def test_a_grid_reaches_the_command_line(desk):
    desk.script("print([int(sys.argv[1]), 1 - int(sys.argv[1]), 2])")
    runs = plan(desk, ["./solver", "{first}"], grid={"first": [0, 1]})
    assert {run.label: do(run).objective for run in runs} == {"command[first=0]": 13, "command[first=1]": 11}


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"command": ["./absent"]}, "absent: no such program"),
        ({"command": ["./solver {output}"]}, "No shell is used"),
        ({"command": ["./jobs.py"]}, "chmod"),
        ({"command": []}, "must be a list"),
        ({"command": ["./solver", ["a"]]}, "must be a text"),
        ({"command": ["./solver", "{outptu}"]}, "did you mean 'output'"),
        ({"params": {"k": 1}}, "would have no effect"),
        ({"params": {"output": "x"}}, "cannot be a parameter"),
        ({"files": ["absent"]}, "no such file or folder"),
        ({"parameters": {"k": {"low": 1}}}, "needs a default"),
        (
            {
                "command": ["./solver", "{k}"],
                "parameters": {"k": {"default": 1, "high": 2}},
                "params": {"k": 3},
            },
            "at most 2",
        ),
        ({"name": "sa"}, 'goes with name = "command" only'),
    ],
)
def test_a_mistake_in_the_entry_is_named(desk, entry, message):
    desk.script("")
    with pytest.raises(InputError, match=rf"algorithms\[1\].*{message}"):
        plan(desk, **entry)


@pytest.mark.parametrize(
    ("problem", "instance"),
    [
        ("tsp", "random:n=6"),
        ("tsp", "random:n=6,symmetric=false"),
        ("cvrp", "random:n=6,stops=2"),
        ("vrptw", "random:n=6"),
        ("flow-shop", "random:n=6,m=3"),
        ("qap", "random:n=6,symmetric=false"),
        ("continuous", "ackley:n=3"),
    ],
)
def test_a_generated_instance_is_written_in_the_usual_format(problem, instance, tmp_path):
    task = load_problem(problem, instance)
    name, content = instance_file(task)
    (tmp_path / name).write_bytes(content)
    again, random = load_problem(problem, tmp_path / name), np.random.default_rng(0)
    for _ in range(10):
        order = (random.permutation(6) + 1).tolist()
        solution = [order[:2], order[2:]] if "vrp" in problem else order[: task.problem.size]
        assert again.check(solution) == task.check(solution)
