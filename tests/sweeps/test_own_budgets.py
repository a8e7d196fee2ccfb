"""An algorithm's own budget."""

import pytest

import metaopt
from metaopt import InputError


def guess(label, **budget):
    return {"name": "guess.py:Guess", "label": label, "params": {}} | ({"budget": budget} if budget else {})


def spent(study):
    runs = study.runs()
    assert (runs.evaluations == runs.budget_evaluations).all()
    return sorted({(row.algorithm, row.instance, row.evaluations) for row in runs.itertuples()})


def test_it_comes_before_the_problems_and_the_shared_one(study, without_ray):
    problems = [
        {"name": "jobs.py:Queue", "instances": ["a.json"]},
        {"name": "jobs.py:Queue", "instances": ["b.json"], "budget": {"evaluations": 9}},
    ]
    path = study.experiment(
        problems=problems, algorithms=[guess("usual"), guess("long", evaluations="10 * n")]
    )
    lines = metaopt.sweep(path, study.out, dry_run=True).plan
    assert [line.budget for line in lines if line.algorithm == "long"] == ["70 evaluations", "60 evaluations"]
    assert metaopt.sweep(path, study.out).completed == 12
    assert spent(study) == [("long", "a", 60), ("long", "b", 70), ("usual", "a", 20), ("usual", "b", 9)]
    assert metaopt.sweep(path, study.out).already_done == 12


def test_a_changed_budget_redoes_only_its_algorithm_and_no_label_mixes_two(study, without_ray):
    def sweep(*algorithms):
        other = guess("other") | {"params": {"batch": 2}}
        path = study.experiment(instances=["a.json"], algorithms=[*algorithms, other])
        return metaopt.sweep(path, study.out).completed

    assert sweep(guess("first")) == 6
    assert sweep(guess("first", evaluations=30)) == 3
    assert spent(study) == [("first", "a", 30), ("other", "a", 20)]
    assert sweep(guess("first"), guess("second", evaluations=30)) == 0
    assert spent(study) == [("first", "a", 20), ("other", "a", 20), ("second", "a", 30)]


def test_budgets_tell_entries_apart_and_need_no_shared_one(study, without_ray):
    algorithms = [{"name": "guess.py:Guess", "budget": {"evaluations": count}} for count in (5, 8)]
    metaopt.sweep(study.experiment(instances=["a.json"], budget={}, algorithms=algorithms), study.out)
    assert spent(study) == [("Guess[evaluations=5]", "a", 5), ("Guess[evaluations=8]", "a", 8)]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"budget": {}, "algorithms": [guess("x", evaluations=5), guess("y")]}, "needs a budget"),
        (
            {"algorithms": [guess("x", evaluations="n"), guess("y", evaluations=6)]},
            "on a, y and x would be the same",
        ),
        ({"algorithms": [guess("x", seconds="q")]}, r"algorithms\[1\].budget.seconds"),
        ({"algorithms": [guess("x", seconds=9)], "limits": {"seconds": 5}}, "must be above the budget"),
    ],
)
def test_mistakes(study, changes, message):
    with pytest.raises(InputError, match=message):
        metaopt.sweep(study.experiment(**changes), study.out, dry_run=True)
