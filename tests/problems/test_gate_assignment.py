import json

import pytest

import metaopt
from metaopt.model.references import bundled_files
from metaopt.runs.loading import load_problem

NAME = "gate-assignment"
FILES = {name: json.loads(path.read_text()) for name, path in bundled_files(NAME).items()}


def flight(number, arrival, size, airline):
    times = {"arrival_min": arrival, "departure_min": arrival + 50}
    return {"id": number, "size": size, "passengers": 10, "airline": airline} | times


def gate(name, size, taxi, close):
    return {"id": name, "size": size, "walk_min": 1, "taxi_min": taxi, "open_min": 0, "close_min": close}


SMALL = FILES["liu-42-planned"] | {
    "flights": [flight(1, 0, "C", "X"), flight(2, 55, "C", "Y"), flight(3, 54, "E", "Y")],
    "gates": [gate("a", "C", 1, 200), gate("b", "E", 2, 200), gate("c", "E", 3, 104), gate("d", "C", 2, 200)],
    "original_assignment": ["a", "d", "b"],
}


@pytest.mark.parametrize(
    ("name", "parts"),
    [("liu-42-planned", [68_306, 153_000, 17_980]), ("liu-42-small-delay", [69_860, 154_200, 17_940])],
)
def test_the_published_plans_give_the_published_costs(name, parts):
    plan = FILES[name]["published"]["assignment"]
    checked = metaopt.check(NAME, name, plan)
    assert checked.feasible
    assert [checked.details[part] for part in ("fuel", "walk", "idle")] == parts
    result = metaopt.solve(NAME, name, "sa", evaluations=1, initial=plan)
    assert (result.objective, result.solution) == (sum(parts), plan)
    assert round(checked.details["unfairness"], 4) == (0.3522 if "delay" in name else 0)


@pytest.mark.parametrize("name", [name for name in FILES if name.startswith("liu")])
def test_the_optima_are_confirmed_and_reached(name):
    optimum = FILES[name]["optimum"]
    assert metaopt.check(NAME, name, optimum["assignment"]).objective == optimum["cost_cny"]
    result = metaopt.solve(NAME, name, "ls", evaluations=20_000_000, target="best_known")
    assert result.objective == optimum["cost_cny"]


@pytest.mark.parametrize(("plan", "unfairness", "moved"), [("dab", 2, 2), ("aab", 1, 1), ("adb", 0, 0)])
def test_unfairness_where_extra_fuel_cancels_or_falls_on_one_airline(plan, unfairness, moved):
    details = metaopt.solve(NAME, SMALL, "sa", evaluations=1, initial=list(plan)).details
    assert (details["unfairness"], details["moved"]) == (unfairness, moved)


@pytest.mark.parametrize(
    ("plan", "violation"),
    [
        ("aad", "flight 3 of size E is too large for gate d"),
        ("acb", "gate c is not open for the whole stay of flight 2"),
        ("abb", "flights 3 and 2 clash at gate b"),
        ("dab", "flight 1 is pinned to gate a, not d"),
        ("aaz", "gate z does not exist"),
        (["a", "a", None], "flight 3 has no gate"),
    ],
)
def test_check_names_what_is_broken(plan, violation):
    assert metaopt.check(NAME, SMALL | {"pinned_flights": [1]}, list(plan)).violations == [violation]


def test_the_buffer_may_be_met_exactly_but_not_cut():
    assert metaopt.check(NAME, SMALL, list("bbc")).feasible
    assert not metaopt.check(NAME, SMALL, list("bab")).feasible


def test_too_few_gates_give_an_infeasible_result():
    crowded = SMALL | {"gates": SMALL["gates"][1:2], "original_assignment": []}
    result = metaopt.solve(NAME, crowded, "sa", evaluations=200)
    assert (result.feasible, result.solution) == (False, ["b", "b", None])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"original_assignment": list("abz")}, "gate 'z' does not exist"),
        ({"pinned_flights": [9]}, "flight 9 does not exist"),
        ({"original_assignment": list("abb"), "pinned_flights": [2, 3]}, "3 and 2 clash"),
        (
            {"original_assignment": list("aad"), "pinned_flights": [3]},
            "flight 3: its pinned gate is not large",
        ),
        ({"flights": [flight(1, 500, "C", "X")], "original_assignment": []}, "flight 1: no gate"),
        ({"flights": [flight(1, 0, "C", "X")] * 3}, "holds 1 more than once"),
        ({"idle_cny_per_min": {"C": 2}}, "lacks the size E"),
    ],
)
def test_bad_instances_are_refused(change, message):
    with pytest.raises(metaopt.InputError, match=message):
        load_problem(NAME, SMALL | change)


def test_the_large_instance_is_the_generators_and_its_stored_optimum_checks():
    task = load_problem(NAME, "gen-200")
    assert task.instance_hash == load_problem(NAME, "random:n=200,seed=0").instance_hash
    checked = task.check(FILES["gen-200"]["optimum"]["assignment"])
    assert (checked.objective, checked.feasible) == (task.reference.value, True)
