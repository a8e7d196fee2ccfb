import pytest

from metaopt import InputError
from metaopt.sweeps.driver import sweep
from metaopt.sweeps.experiment import read_experiment
from metaopt.sweeps.formula import evaluate_formula
from metaopt.sweeps.plan import make_plan

GUESS = {"name": "guess.py:Guess"}


def plan_of(study, **changes):
    return make_plan(read_experiment(study.experiment(**changes)))


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("n * m * 0.015", 1.5),
        ("max(100, n ** 2)", 400),
        ("-n + 7 // 2", -17),
        (" sqrt(n + m) ", 5),
        ("1_000", 1000),
    ],
)
def test_formula(formula, value):
    assert evaluate_formula(formula, {"n": 20, "m": 5}) == pytest.approx(value)


@pytest.mark.parametrize(
    "formula",
    [
        "",
        "n *",
        "k",
        "n / 0",
        "9 ** 9 ** 9",
        "1e999",
        "n.real",
        "print(1)",
        "'a'",
        "True",
        "sqrt(-1)",
        "n ^ 2",
        "(" * 300,
    ],
)
def test_formula_refuses(formula):
    with pytest.raises(InputError):
        evaluate_formula(formula, {"n": 20})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seed": 3}, "unknown key 'seed'; did you mean 'seeds'"),
        ({"seeds": 0}, "seeds: must be a count"),
        ({"seeds": True}, "seeds: must be a count"),
        ({"seeds": [1, 1]}, "a seed twice"),
        ({"seeds": [-1]}, "from 0 to"),
        ({"seeds": 10**12}, "2,000,000"),
        ({"seeds": 1_500_000}, "3,000,000 runs"),
        ({"budget": {}}, "budget: a run needs a budget"),
        ({"budget": 5}, "budget: must be a table"),
        ({"budget": {"evaluation": 5}}, "budget: unknown key 'evaluation'; did you mean 'evaluations'"),
        ({"budget": {"evaluations": 2.5}}, "evaluations must be a whole number"),
        ({"budget": {"seconds": float("nan")}}, "budget.seconds: must be a number above 0"),
        ({"budget": {"seconds": "n - 6"}}, "budget.seconds: 'n - 6' is 0 for a"),
        ({"budget": {"seconds": "m"}}, "unknown dimension 'm'. Allowed: n"),
        ({"budget": {"seconds": 1, "target": "best_known"}}, "budget.target: a has no best-known value"),
        ({"budget": {"seconds": 5}, "limits": {"seconds": 4}}, "limits.seconds: must be above the budget"),
        ({"problems": []}, "problems: may not be empty"),
        ({"problems": {"name": "tsp"}}, "write [[problems]]"),
        ({"problems": [{"name": "tsp"}]}, "problems[1].instances: is missing"),
        ({"instances": ["none/*.json"]}, "problems[1]: no file"),
        (
            {"algorithms": [GUESS, {"name": "gaa"}]},
            "algorithms[2]: unknown algorithm 'gaa'; did you mean 'ga'",
        ),
        ({"algorithms": [GUESS | {"grid": {"batch": [1, 0]}}]}, "from 1 to 100, not '0'"),
        ({"algorithms": [GUESS | {"grid": {"batch": 3}}]}, "algorithms[1].grid.batch: must be a valid list"),
        ({"algorithms": [GUESS | {"grid": {"batch": [1]}, "params": {"batch": 2}}]}, "both params and grid"),
        (
            {"algorithms": [GUESS | {"grid": {key: list(range(100)) for key in "abcdef"}}]},
            "may have 2,000,000",
        ),
        (
            {"algorithms": [GUESS | {"label": "x"}, GUESS | {"label": "x", "params": {"batch": 2}}]},
            "algorithms[2].label: two algorithms",
        ),
    ],
)
def test_bad_experiment_names_file_and_field_and_makes_no_folder(study, changes, message):
    with pytest.raises(InputError) as caught:
        sweep(study.experiment(**changes), study.out)
    assert str(caught.value).startswith(str(study.path))
    assert message in str(caught.value)
    assert not study.out.exists()


def test_bad_toml_names_the_line(study):
    study.path.write_text("seeds = 1\n[budget\n")
    with pytest.raises(InputError, match="line 2"):
        read_experiment(study.path)


def test_kernel_that_does_not_compile_stops_the_sweep_before_it_starts(study):
    with pytest.raises(InputError, match="does not compile"):
        sweep(study.experiment("Broken"), study.out)
    assert not study.out.exists()


@pytest.mark.parametrize("workers", [0, -1, 10**6, 1.5])
def test_bad_number_of_workers(study, workers):
    with pytest.raises(InputError, match="workers must be"):
        sweep(study.path, study.out, workers=workers)


def test_labels_tell_variants_apart_and_twins_run_once(study):
    entries = [GUESS, GUESS | {"grid": {"batch": [1, 2]}}, GUESS | {"params": {"batch": 3}}]
    entries.append(GUESS | {"label": "big", "grid": {"batch": [9]}})
    labels = list(plan_of(study, algorithms=entries).algorithms)
    assert labels == ["Guess", "Guess[batch=2]", "Guess[batch=3]", "big[batch=9]"]
    assert list(plan_of(study, algorithms=[entries[2]]).algorithms) == ["Guess"]


def test_budgets_follow_size_and_problem_and_long_runs_come_first(study):
    study.instance("c", size=3)
    problems = [
        {"name": "jobs.py:Queue", "instances": ["a.json", "b.json"]},
        {"name": "jobs.py:Queue", "instances": "c.json", "budget": {"seconds": 2}},
    ]
    plan = plan_of(study, problems=problems, budget={"evaluations": "10.4 * n", "target": 5})
    found = [
        (each.task.instance_name, each.budget.evaluations, each.budget.seconds) for each in plan.instances
    ]
    assert found == [("c", None, 2), ("b", 73, None), ("a", 62, None)]
    assert {each.budget.target for each in plan.instances} == {5}


def test_one_content_runs_once_and_one_name_means_one_content(study):
    (study.folder / "copy.json").write_text((study.folder / "a.json").read_text())
    assert len(plan_of(study, instances=["*.json", "./a.json"]).instances) == 2
    (study.folder / "more").mkdir()
    study.instance("more/a")
    with pytest.raises(InputError, match="both would be stored as 'a'"):
        plan_of(study, instances=["**/*.json"])


def test_tuning_tables_are_passed_on(study):
    path = study.experiment(tuning={"trials": 5}, algorithms=[GUESS | {"tune": {"batch": [1, 4]}}])
    experiment = read_experiment(path)
    assert (experiment.tuning, experiment.algorithms[0].tune) == ({"trials": 5}, {"batch": [1, 4]})
