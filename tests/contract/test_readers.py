"""A damaged file is refused by name, or else it holds an instance that can be searched."""

import json
import random
import re
import shutil
import tomllib
from pathlib import Path

import pytest

from metaopt import InputError
from metaopt.algorithms.registry import load_algorithm
from metaopt.model.budget import Budget
from metaopt.model.references import bundled_files
from metaopt.runs.loading import load_problem
from metaopt.runs.runner import execute
from metaopt.sweeps.experiment import read_experiment

CASES = Path(__file__).with_name("cases")
NUMBER = re.compile(r"(?<![\w.])-?\d+(\.\d+)?(e[+-]?\d+)?(?![\w.])")
ODD_VALUES = ("-1", "0", "1.5", "1000000000", "NaN", "word")
LARGEST_SAMPLE = 3000
FUNCTIONS = {
    "bbob": {"function": 3, "n": 2, "instance": 1},
    "continuous": {"function": "rastrigin", "shift": [0.5, -1, 2]},
    "zdt": {"function": "zdt1", "n": 3},
    "dtlz": {"function": "dtlz2", "n": 5, "m": 3},
}


def changed_numbers(text):
    for found in NUMBER.finditer(text):
        for value in ODD_VALUES:
            yield text[: found.start()] + value + text[found.end() :]


def changed_lines(text):
    lines = text.splitlines(keepends=True)
    for k, line in enumerate(lines):
        before, after = "".join(lines[:k]), "".join(lines[k + 1 :])
        yield from (before, before + line[: len(line) // 2], before + after, before + 2 * line + after)


def changed_values(value):
    """Each field or entry dropped, repeated, emptied or null, at any depth."""
    yield None
    if isinstance(value, dict):
        for key, item in value.items():
            yield {other: value[other] for other in value if other != key}
            yield from ({**value, key: changed} for changed in changed_values(item))
    elif isinstance(value, list):
        yield []
        for k, item in enumerate(value):
            yield value[:k] + value[k + 1 :]
            yield value[: k + 1] + value[k:]
            yield from ([*value[:k], changed, *value[k + 1 :]] for changed in changed_values(item))
    elif isinstance(value, str):
        yield "word"


def mutants(text, count):
    """Headers come first in a file, so the first numbers always claim 10^9; the rest is a seeded sample."""
    every = [*changed_numbers(text), *changed_lines(text)]
    if text.lstrip().startswith(("{", "[")):
        every += map(json.dumps, changed_values(json.loads(text)))
    huge = [text[: found.start()] + "1000000000" + text[found.end() :] for found in NUMBER.finditer(text)]
    return huge[:4] + random.Random(0).sample(every, min(count, len(every)))


def samples(problem, folder):
    """Yields (instance, options, the file to damage), all copied to the folder."""
    for case in tomllib.loads((CASES / f"{problem}.toml").read_text())["cases"]:
        options, name = case.get("options", {}), case["instance"]
        if (CASES / name).is_file():
            beside = [name.replace("_net.", "_trips."), options.get("distances", name)]
            files = [shutil.copy(CASES / each, folder) for each in dict.fromkeys([name, *beside])]
            yield from ((name, options, Path(file)) for file in files)
    for path in sorted(bundled_files(problem).values(), key=lambda path: path.stat().st_size)[:1]:
        if path.stat().st_size <= LARGEST_SAMPLE:
            yield path.name, {}, Path(shutil.copy(path, folder))
    if problem in FUNCTIONS:
        (folder / "function.json").write_text(json.dumps(FUNCTIONS[problem]))
        yield "function.json", {}, folder / "function.json"


def refuses_instance(problem, instance, options, file):
    try:
        task = load_problem(problem, instance, options, base=file.parent)
    except InputError as error:
        assert file.name in str(error) or instance in str(error)
        return True
    execute(task, load_algorithm("random"), Budget(3), 0)
    return False


def refuses_solution(task, file):
    try:
        return not task.check(task.read_solution(file)).feasible
    except InputError:
        return True


def count_refusals(refuses, arguments, file, count):
    clean, refusals = file.read_text(), 0
    for text in mutants(clean, count):
        file.write_text(text)
        try:
            refusals += refuses(*arguments, file)
        except Exception as error:
            error.add_note(f"{file.name} held:\n{text}")
            raise
    file.write_text(clean)
    return refusals


@pytest.mark.parametrize("count", [25, pytest.param(150, marks=pytest.mark.slow)])
def test_a_damaged_instance_is_refused_or_can_be_searched(cases, count, tmp_path):
    refusals = []
    for instance, options, file in samples(cases.problem, tmp_path):
        assert not refuses_instance(cases.problem, instance, options, file)
        refusals.append(count_refusals(refuses_instance, (cases.problem, instance, options), file, count))
    assert refusals and all(refusals)


@pytest.mark.parametrize("count", [25, pytest.param(150, marks=pytest.mark.slow)])
def test_a_damaged_solution_is_refused_or_scored(cases, count, tmp_path):
    instance, options, _ = next(samples(cases.problem, tmp_path))
    task = load_problem(cases.problem, instance, options, base=tmp_path)
    solution = execute(task, load_algorithm("random"), Budget(20), 0).solution
    for text in filter(None, [json.dumps(solution), task.problem.format_solution(solution)]):
        (tmp_path / "solution").write_text(text)
        assert count_refusals(refuses_solution, (task,), tmp_path / "solution", count)


def saved_otherwise(text, is_json):
    yield text.replace("\n", "\r\n\r\n").encode("utf-16")
    if not is_json:
        yield f"Depots in Z\u00fcrich, spring 2024\n\n{text}".encode("cp1252")
        yield text.replace(" ", "\t").encode("utf-8-sig")


def test_an_instance_is_the_same_however_it_was_saved(cases, tmp_path):
    for instance, options, file in samples(cases.problem, tmp_path):
        clean, first = file.read_text(), load_problem(cases.problem, instance, options, base=tmp_path)
        solution = execute(first, load_algorithm("random"), Budget(3), 0).solution
        for content in saved_otherwise(clean, file.suffix == ".json"):
            file.write_bytes(content)
            task = load_problem(cases.problem, instance, options, base=tmp_path)
            assert task.instance_hash == first.instance_hash
            assert task.check(solution).objective == first.check(solution).objective
        file.write_text(clean)


def refuses_experiment(file):
    try:
        read_experiment(file)
    except InputError as error:
        assert file.name in str(error)
        return True
    return False


def test_a_damaged_experiment_is_refused_by_name(tmp_path):
    file = Path(shutil.copy(Path(__file__).parents[2] / "examples" / "demo.toml", tmp_path))
    assert count_refusals(refuses_experiment, (), file, 200)
    file.write_text("seeds =\u00a05\n", encoding="utf-8")
    with pytest.raises(InputError, match=r"line 1.*no-break space"):
        read_experiment(file)


def test_the_files_of_a_network_are_found_in_any_letter_case(tmp_path):
    shutil.copy(CASES / "town_net.tntp", tmp_path / "TOWN_NET.TNTP")
    shutil.copy(CASES / "town_trips.tntp", tmp_path)
    tasks = [
        load_problem("lane-reversal", path) for path in (tmp_path / "TOWN_NET.TNTP", CASES / "town_net.tntp")
    ]
    assert tasks[0].instance_hash == tasks[1].instance_hash
