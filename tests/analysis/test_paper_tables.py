"""Gaps, records, bounds, times to targets and the methods paragraph, on cases worked by hand."""

import json
import math
import re

import pytest

import metaopt
from metaopt.algorithms.registry import BUILT_IN, SOLVERS
from metaopt.analysis import gaps, methods, speed, tables
from metaopt.analysis.marks import marks_sheet
from metaopt.analysis.page import Page
from metaopt.analysis.records import add_records
from metaopt.analysis.sheets import significant, small, spread

HEADER = "instance,algorithm,objective"


def cells(sheet):
    return {(column.group, column.heading): list(column.cells) for column in sheet.columns}


@pytest.mark.parametrize("sign", [1, -1])
def test_gaps_by_instance_and_by_class(study_of, runs, sign):
    rows = []
    for name, known, found in (
        ("c101", 100, [100, 110]),
        ("c102", 200, [198, 204]),
        ("r101", None, [50, 60]),
    ):
        fields = {"maximise": [sign < 0], "best_known": known and sign * known, "best_seconds": 0.25}
        rows += runs(name, "a", [sign * x for x in found], **fields)
        rows += runs(name, "b", [sign * found[1], "failed"] if name != "c102" else ["failed"], **fields)
    frame = gaps.gap_cells(study_of(rows).runs)
    shown = cells(gaps.instances_sheet(frame, "tsp", ["a", "b"]))
    assert [text.lstrip("-") for text in shown["", "Best known or found"]] == ["100", "200", "50†"]
    assert shown["a", "Best gap"] == ["0", "-1.00*", "0"]
    assert shown["a", "Mean gap"] == ["5.00", "0.50", "10.00"]
    assert shown["a", "Hits"] == ["1/2"] * 3 and shown["a", "Time to best"] == ["0.25"] * 3
    assert shown["b", "Mean gap"] == ["10.00 [50 %]", "\N{EN DASH}", "20.00 [50 %]"]
    shown = cells(gaps.classes_sheet(frame, "tsp", ["a", "b"]))
    assert shown["", "Class"] == ["c1", "r1", "(all)"]
    assert shown["a", "Mean gap"] == ["2.75", "10.00", "5.17"] and shown["a", "Hits"] == ["2/4", "1/2", "3/6"]
    assert shown["b", "Best gap"] == ["\N{EN DASH}", "20.00", "\N{EN DASH}"]


def test_classes(study_of):
    names = "RC208 C1_2_1 X-n101-k25 ta020 tai20a random:n=9,seed=2 gen-n20-s2 42"
    classes = "RC2 C1_2 X ta011-ta020 tai random:n=9 gen-n20 42"
    assert list(map(gaps.class_of, names.split())) == classes.split()
    study = study_of(f"{HEADER},class\nx1,a,1,hard\nx2,a,1,\n")
    assert list(gaps.gap_cells(study.runs)["class"]) == ["hard", "x"]


def test_a_tables_best_known_value_serves_a_swept_instance(study_of, runs):
    study = study_of(runs("x", "a", [110]), f"{HEADER},best_known\nx,paper,105,100\n")
    assert study.summary["mean_gap"].tolist() == pytest.approx([10, 5])
    study = study_of(runs("x", "a", [95], best_known=90, gap=5.6), f"{HEADER},best_known\nx,paper,105,100\n")
    assert study.summary["mean_gap"].tolist() == pytest.approx([-5, 5])
    assert "different best-known values" in study.warnings[0] and not study.summary["new_record"].any()


@pytest.mark.parametrize(
    ("result", "known", "reached", "is_record"),
    [
        (524.6111, {"best_known": 524.61}, 1, False),
        (524.607, {"best_known": 524.61}, 1, False),
        (524.59, {"best_known": 524.61}, 1, True),
        (100.3, {"best_known": 100}, 0, False),
        (0.001, {"best_known": 0}, 0, False),
        ((2, 999), {"best_known": 100, "best_known_fleet": 3}, 1, True),
        ((4, 50), {"best_known": 100, "best_known_fleet": 3}, 0, False),
        ("infeasible", {"best_known": 100}, 0, False),
        (90, {"best_known": 100, "standard_error": 0.1}, 1, False),
    ],
)
def test_what_reaches_and_what_beats_the_best_known(study_of, runs, result, known, reached, is_record):
    study = study_of(runs("x", "a", [result], **known))
    assert study.summary[["reached", "new_record"]].values.tolist() == [[reached, is_record]]
    assert ("New record" in study.overall.verdict) == is_record


def test_a_records_file_passes_the_check(study_of, runs, tmp_path):
    solution = list(range(1, 21))
    objective = metaopt.check("flow-shop", "ta001", solution).objective
    rows = runs("../ta001", "a", [objective + 1, objective], best_known=9999, problem="flow-shop")
    rows[0]["solution"], rows[1]["solution"] = json.dumps(solution[::-1]), json.dumps(solution)
    page = Page(tmp_path / "report", "")
    add_records(page, study_of(rows).runs)
    assert list(page.tables["records"]["file"]) == ["records/flow-shop-ta001.json"]
    path = page.folder / "records" / "flow-shop-ta001.json"
    assert metaopt.check("flow-shop", "ta001", path).objective == objective
    page.write("", [], [])
    Page(page.folder, "").write("", [], [])
    assert not path.exists()


@pytest.mark.parametrize("sign", [1, -1])
def test_gaps_are_to_the_tightest_bound_that_holds(study_of, runs, sign):
    rows = []
    for name, value, bound in (("a", 110, None), ("loose", 120, 50), ("exact", 130, 100), ("liar", 140, 111)):
        rows += runs("x", name, [sign * value], bound=bound and sign * bound, maximise=[sign < 0])
    study = study_of(rows)
    shown = cells(gaps.bounds_sheet(study.runs, "tsp", ["a"]))
    assert (shown["", "Proved by"], shown["a", "Mean gap"]) == (["exact"], ["10.00"])
    assert "beats the bound of liar" in study.warnings[0]


@pytest.mark.parametrize("sign", [1, -1])
def test_success_expected_time_integral_and_ranks_by_hand(study_of, runs, sign):
    fields = {"maximise": [sign < 0], "best_known": sign * 100, "target": sign * 150}
    rows = runs("x", "a", [sign * 100, sign * 104, "failed"], **fields) + runs(
        "x", "b", [sign * 125], **fields
    )
    for row, steps in zip(rows, ([(100, 200), (500, 100)], [(200, 104)], [], [(10, 125)])):
        row["trace"] = [(count, sign * value) for count, value in steps]
    study = study_of(rows)
    frame = speed.target_sheets(study.runs, study.progress, ["a", "b"])[0].frame.set_index(
        ["algorithm", "target"]
    )
    found = frame[["success_rate", "expected_seconds", "expected_evaluations"]]
    assert found.loc["a", "best known"].tolist() == pytest.approx([1 / 3, 2.5, 2500])
    assert found.loc["a", "within 5 %"].tolist() == pytest.approx([2 / 3, 0.85, 850])
    assert found.loc["b", "within 5 %"].tolist() == [0, math.inf, math.inf]
    assert found.loc["b", "own target"].tolist() == pytest.approx([1, 0.01, 10])
    integrals = speed.integral_sheet(study.runs, study.progress, ["a", "b"]).frame["primal_integral"]
    assert list(integrals) == pytest.approx([(0.1 + 0.4 / 2 + 0.2 + 0.8 * 4 / 104 + 1) / 3, 0.01 + 0.99 / 5])
    ranks = speed.ranks_by_budget(study.runs, study.progress)
    assert ranks["a"].to_dict() == {0.01: 2, 0.03: 2, 0.1: 2, 0.3: 2, 1: 1}
    assert study.summary["best_seconds"].tolist() == pytest.approx([0.35, 0.01])


def test_marks(study_of, runs):
    rows = []
    for name, values in (("w", range(10, 15)), ("x", range(30, 35)), ("y", range(21, 26)), ("z", [30, 31])):
        rows += runs(name, "mine", range(20, 20 + len(values))) + runs(name, "rival", values)
    sheet = marks_sheet(study_of(rows, control="mine").summary, "mine", ["mine", "rival"])
    assert cells(sheet)["", "rival"] == ["\N{MINUS SIGN}", "+", "=", "(+)", "1/1/1 (1/0/0)"]


def test_no_cell_shows_rounding_or_hides_a_value():
    assert [spread(x, 524.61, 2) for x in (3.15e-12, 0.001, 1.5)] == ["0", "<0.01", "1.50"]
    assert spread(2e-9, 3e-9, 5) == "2.00e-09"
    assert [small(x, 2) for x in (1e-13, 0.001, -0.001)] == ["0", "<0.01", ">-0.01"]
    assert [significant(x) for x in (0.00042, 1e-6, 12.345, 123456)] == [
        "0.00042",
        "<0.0001",
        "12.3",
        "123,000",
    ]


def test_the_methods_say_what_was_used_and_cite_it(study_of, runs):
    machine = {"versions": '{"numba": "0.68"}', "params": '{"population": "auto"}'}
    rows = runs("x", "GA", [1, 2, 3, 4, 5], algorithm_name="ga", **machine)
    for row in rows:
        row["resolved_params"] = json.dumps({"population": 10 + row["seed"], "local_search": True})
    rows += runs("x", "de", [6] * 5, algorithm_code="abcdef0123", budget_evaluations=None, budget_seconds=2)
    study = study_of(rows)
    settings = tables.settings_sheet(study, ["GA", "de"])
    assert cells(settings)["", "Local search"][0] == "yes"
    written = methods.Methods(study, settings.frame)
    for words in (
        "population: 10 to 14",
        "Example CPU",
        "numba 0.68",
        "1,000 evaluations for GA; 2 s for de",
    ):
        assert words in written.text() and words in written.latex()
    assert "(Holland 1975)" in written.text() and "Storn" not in written.bibtex()
    cited = ",".join(re.findall(r"\\cite\{(.*?)\}", written.latex())).split(",")
    assert cited == re.findall(r"@\w+\{(\w+),", written.bibtex()) == ["holland1975", "mann1947", "vargha2000"]


def test_every_built_in_algorithm_has_its_source():
    assert {*BUILT_IN, *SOLVERS} - {"command"} <= set(methods.ALGORITHMS)
    assert {key for _, *keys in methods.ALGORITHMS.values() for key in keys} <= set(methods.bibliography())
