"""Choosing and renaming algorithms, and judging at a smaller budget."""

import math

import pytest
import typer
from typer.testing import CliRunner

import metaopt
from metaopt.analysis import cutting
from metaopt.analysis.view import Cut
from metaopt.cli.compare import compare as compare_command
from metaopt.files.errors import InputError

GRID = "ga(a=1, b=2)"


@pytest.fixture
def rows(runs):
    return [row for value, name in enumerate(["sa", "ls", GRID], 1) for row in runs("x", name, [value])]


@pytest.mark.parametrize(
    ("view", "names"),
    [
        ({"only": "sa, ls"}, ["sa", "ls"]),
        ({"only": [f"ls,{GRID}"]}, ["ls", GRID]),
        ({"exclude": GRID}, ["sa", "ls"]),
        ({"rename": {"sa": "ls", "ls": "sa"}}, ["ls", "sa", GRID]),
        ({"rename": [f"{GRID}=GA"], "only": ["GA", "sa"], "control": GRID}, ["sa", "GA"]),
    ],
)
def test_algorithms_are_chosen_and_renamed(study_of, rows, view, names):
    study = study_of(rows, **view)
    assert list(study.overall.ranking["algorithm"]) == names
    assert study.overall.control == ("GA" if "control" in view else None)


def test_leaving_out_an_algorithm_brings_back_the_instances_that_it_lacks(study_of, runs, rows):
    rows += runs("y", "sa", [1]) + runs("y", "ls", [2]) + runs("z", GRID, [1])
    study = study_of(rows, exclude=GRID)
    assert (study.overall.instances, len(study.instances), study.warnings) == (2, 2, [])


@pytest.mark.parametrize(
    ("view", "message"),
    [
        ({"only": "sa,lss"}, "unknown algorithm 'lss'; did you mean 'ls'"),
        ({"only": 3}, "only takes names"),
        ({"only": "sa", "exclude": "sa"}, "leave no algorithm"),
        ({"rename": "sa=ls"}, "never pooled"),
        ({"rename": "sa"}, "write OLD=NEW"),
        ({"control": "sa", "exclude": "sa"}, "is left out"),
        ({"control": "sa,ls"}, "several algorithms"),
        ({"tolerance": math.nan}, "tolerance is a percentage"),
        ({"at": "minutes=1"}, "at takes one positive budget"),
        ({"at": {"seconds": 0}}, "at takes one positive budget"),
        ({"at": 5}, "at takes one positive budget"),
        ({"at": "seconds=1"}, "no run can be judged at 1 s"),
    ],
)
def test_bad_views(tmp_path, write_sweep, rows, view, message):
    with pytest.raises(InputError, match=message):
        metaopt.compare(write_sweep(tmp_path, rows), **view)


@pytest.fixture
def traced(runs):
    known = {"best_known": 10}
    rows = runs("x", "sa", [10] * 5, trace=[(1, 50), (100, 40), (900, 10)], **known)
    rows += runs("x", "ls", [20] * 5, trace=[(1, 50), (50, 20)], **known)
    return rows + runs("x", "mine", [30] * 4 + ["failed"], trace=[(101, 30)], **known)


@pytest.mark.parametrize("at", ["evaluations=100", {"seconds": 0.1}])
def test_an_earlier_budget_turns_the_verdict(study_of, traced, at):
    assert study_of(traced).overall.verdict.startswith("sa beats ls")
    study = study_of(traced, "instance,algorithm,objective\nx,paper,1\n", at=Cut.of(at))
    assert (
        study.overall.verdict.startswith("ls beats sa")
        and "sa planned for the whole" in study.overall.verdict
    )
    summary = study.summary.set_index("algorithm")
    assert summary.loc["sa", ["mean", "mean_gap", "reached", "seconds"]].tolist() == pytest.approx(
        [40, 300, 0, 0.1]
    )
    assert summary.loc["mine", ["runs", "failed", "feasible_share"]].tolist() == [5, 1, 0]
    warnings = " ".join(study.warnings)
    assert (
        "sa planned" in warnings
        and "mine may have planned" in warnings
        and "of paper cannot be judged" in warnings
    )
    assert "Unequal" not in warnings + study.overall.verdict
    assert study.progress.traces["evaluations"].max() == 100


def test_an_algorithm_is_judged_or_left_out_whole(study_of, runs, traced):
    uncounted = {"evaluations": None, "budget_evaluations": None, "budget_seconds": 1}
    traced += runs("x", "solver", [5, "failed"], trace=[(1, 5)], **uncounted) + runs(
        "x", "broken", ["failed"]
    )
    counts = [
        study_of(traced, at=Cut.of(at)).summary.set_index("algorithm")["runs"]
        for at in ("evaluations=100", "seconds=0.1")
    ]
    assert [(each.get("solver"), each["broken"]) for each in counts] == [(None, 1), (2, 1)]


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(cutting._OBLIVIOUS))
def test_who_is_said_not_to_plan_does_not(name):
    short, long = (
        metaopt.solve("flow-shop", "ta021", name, evaluations=n, seed=1).trace for n in (5000, 200_000)
    )
    early = [
        [(n, x) for n, x in zip(each["evaluations"], each["objective"]) if n < 4000] for each in (short, long)
    ]
    assert early[0] == early[1] and len(early[0]) > 1


def test_the_command_passes_every_option_on(tmp_path, write_sweep, traced):
    app = typer.Typer()
    app.command()(compare_command)
    options = (
        "--only sa,ls,mine --exclude mine --rename ls=ILS --control ILS --at evaluations=100 --tolerance 1"
    )
    arguments = [str(write_sweep(tmp_path, traced)), *options.split(), "--iohanalyzer", str(tmp_path / "ioh")]
    words = CliRunner().invoke(app, arguments, catch_exceptions=False).stdout
    assert "ILS beats sa." in words and "by less than 1 %" in words and "mine" not in words
    assert (tmp_path / "report" / "tables" / "tsp-marks.csv").read_text("utf-8").endswith("x,sa,+\n")
    assert len(list((tmp_path / "ioh").glob("*/*.json"))) == 2
