import itertools
import json
import math

import numpy as np
import pytest

import metaopt
from metaopt.model.references import bundled_files
from metaopt.problems.estimation.mixed_logit_specification import kernels
from metaopt.problems.estimation.mixed_logit_specification.choices import LAWS
from metaopt.runs.loading import load_problem

PROBLEM = "mixed-logit-specification"
# The quicker of two alternatives is chosen three times in four.
SURVEY = """person,situation,alternative,choice,minutes
ann,1,bus,1,10
ann,1,car,0,20
ann,2,bus,0,20
ann,2,car,1,10
bo,1,bus,1,10
bo,1,car,0,20
bo,2,bus,1,20
bo,2,car,0,10
"""


def bundled(name):
    return json.loads(bundled_files(PROBLEM)[name].read_text())


def genes(digits):
    return np.array(list(digits), np.int32)


def survey(folder, text=SURVEY):
    (folder / "survey.csv").write_text(text)
    return folder / "survey.csv"


@pytest.mark.parametrize("name", ["syn05", "syn12", "syn24"])
def test_the_true_and_the_best_specifications(name):
    file, task = bundled(name), load_problem(PROBLEM, name)
    for digits, bic in (
        (file["true_genes"], file["true_genes_bic"]),
        (file["best_genes"], task.reference.value),
    ):
        checked = task.check(task.problem.decode(genes(digits)))
        assert checked.objective == pytest.approx(bic, abs=5e-4) and checked.details["score_statistic"] < 1e-3


@pytest.mark.parametrize("step", [31, pytest.param(1, marks=pytest.mark.slow)])
def test_the_fits_agree_with_the_table_of_all_specifications(step):
    data, table = load_problem(PROBLEM, "syn05").problem.data, bundled("syn05")["bic_table"]
    specifications = list(itertools.product(range(5), repeat=5))[::step]
    for _ in ("fitted", "remembered"):
        assert [kernels.evaluate(data, genes(each))[0] for each in specifications] == pytest.approx(
            table[::step], abs=6e-4
        )


def test_kernel_and_check_agree_where_the_data_are_too_few_for_a_finite_fit():
    random = np.random.default_rng(0)
    for seed in range(40):
        problem = load_problem(
            PROBLEM, f"random:n=10,people={1 + seed % 8},situations=2,draws=3,seed={seed}"
        ).problem
        x = problem.space.sample(random)
        fitted = kernels.evaluate(problem.data, x)[:3]
        assert problem.check(problem.decode(x)).objective == pytest.approx(fitted, rel=1e-7, abs=1e-9)


def test_check_fits_a_specification_that_has_no_coefficients():
    laws = {"x3": {"law": "fixed"}, "x4": {"law": "normal"}, "x5": {"law": "uniform"}}
    assert metaopt.check(PROBLEM, "syn05", {"variables": laws}).objective == pytest.approx(1048.710, abs=5e-4)
    assert metaopt.check(PROBLEM, "syn05", {"variables": {}}).objective == pytest.approx(
        2 * 600 * math.log(3)
    )
    assert (
        "mixing is off"
        in metaopt.check(PROBLEM, "syn05", {"variables": laws}, options={"mixing": False}).violations[0]
    )


def test_the_published_electricity_models(test_data):
    path = test_data / "papers/mixed-logit-specification/electricity.json"
    file, task = json.loads(path.read_text()), load_problem(PROBLEM, path)
    baseline = file["published"][0]
    printed = {
        name: {"law": LAWS[int(digit)], "mean": mean, "spread": spread}
        for name, digit, mean, spread in zip(
            file["variables"], baseline["genes"], baseline["mean"], [None, *baseline["spread"]]
        )
    }
    assert task.check({"variables": printed}).details["log_likelihood"] == pytest.approx(-3941.94, abs=0.005)
    fitted = task.problem.decode(genes(baseline["genes"]))
    assert task.check(fitted).objective == pytest.approx(7975.93, abs=0.01)
    assert [term["mean"] for term in fitted["variables"].values()] == pytest.approx(
        baseline["mean"], abs=1e-3
    )
    assert task.check(task.problem.decode(genes("222424"))).objective == pytest.approx(7920.452, abs=1e-3)


@pytest.mark.parametrize(
    "text",
    [
        SURVEY,
        "\n".join(
            SURVEY.splitlines()[:1] + sorted(SURVEY.splitlines()[1:], key=lambda row: row.split(",")[2])
        ),
        SURVEY.replace("person,situation,alternative,choice", "ID,chid,alt,Chosen").replace(",", ";"),
        SURVEY.replace("\n", ",yes\n").replace("minutes,yes", "minutes,available") + "bo,2,tram,0,,no\n",
    ],
)
def test_a_long_format_file_by_hand(tmp_path, text):
    result = metaopt.solve(
        PROBLEM,
        survey(tmp_path, text),
        "ls",
        evaluations=1,
        initial={"variables": {"minutes": {"law": "fixed"}}},
    )
    assert result.solution["variables"]["minutes"]["mean"] == pytest.approx(-math.log(3) / 10, abs=1e-3)
    assert result.objective == pytest.approx(math.log(4) - 2 * math.log(0.75**3 * 0.25), abs=1e-4)


def test_the_units_of_a_csv_column_do_not_matter(tmp_path):
    file, values = bundled("syn05"), []
    for unit in (1, 1e6):
        rows = [
            f"{situation // 6},{situation},{int(alternative == choice)},{x[2] * unit},{x[3] * unit},{x[4] / unit}"
            for situation, (choice, offered) in enumerate(zip(file["choice"], file["x"]))
            for alternative, x in enumerate(offered)
        ]
        task = load_problem(PROBLEM, survey(tmp_path, "\n".join(["person,situation,choice,a,b,c", *rows])))
        values.append(task.check(task.problem.decode(genes("123"))).objective)
    assert values[0] == pytest.approx(values[1], rel=1e-9) and values[0] < 1060


def test_an_outlier_and_a_repeated_column_leave_kernel_and_check_agreeing(tmp_path):
    rows = [f"{row},{row.split(',')[-1]}" for row in SURVEY.splitlines()[1:]] + [
        "cy,1,bus,1,0,0",
        "cy,1,car,0,9e6,9e6",
    ]
    metaopt.check_problem(
        PROBLEM, survey(tmp_path, "\n".join(["person,situation,alternative,choice,a,b", *rows]))
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("bo,2,car,0", "bo,2,car,1", "line 8.* 2 chosen rows"),
        ("bo,2,car,0", "bo,2,car,2", "line 9: choice must be 1 or 0"),
        ("bo,2,car,0", "bo,2,bus,0", "line 8.* an alternative twice"),
        ("bo,2,car,0,10\n", "", "line 8.* another to be available"),
        ("bo,2,car,0,10", "bo,2,car,0,", "line 9: minutes is empty"),
        ("bo,2,car,0,10", "bo,2,car,0,NA", "line 9: minutes must be a finite number"),
        ("bo,2,car", "bo,,car", "line 9: situation is empty"),
        ("choice", "pick", "no header row with the columns choice"),
    ],
)
def test_a_bad_csv_file_is_refused_by_line(tmp_path, old, new, message):
    with pytest.raises(metaopt.InputError, match=f"survey.csv.*{message}"):
        load_problem(PROBLEM, survey(tmp_path, SURVEY.replace(old, new)))


@pytest.mark.parametrize(
    "changes", [{"choice": [3] * 600}, {"person_start": [0, 700]}, {"draws": 0}, {"variables": ["a"]}]
)
def test_a_bad_json_field_is_named(tmp_path, changes):
    (tmp_path / "bad.json").write_text(json.dumps(bundled("syn05") | changes))
    with pytest.raises(metaopt.InputError, match=f"bad.json.*{next(iter(changes))}"):
        load_problem(PROBLEM, tmp_path / "bad.json")


@pytest.mark.parametrize(
    "variables", [{"x9": {"law": "fixed"}}, {"x1": {"law": "normal", "mean": 1}}, {"x1": {"law": "t"}}]
)
def test_a_malformed_solution_is_refused(variables):
    with pytest.raises(metaopt.InputError):
        metaopt.check(PROBLEM, "syn05", {"variables": variables})


@pytest.mark.parametrize("options", [{"draws": 25}, {"mixing": False}, {"variables": "x1,x3"}])
def test_other_options_have_no_best_known_value(options):
    assert load_problem(PROBLEM, "syn05", options).reference is None
