import json
from pathlib import Path

import pytest

import metaopt
from metaopt.runs.loading import load_problem

CHAIN = Path(__file__).parents[1] / "contract" / "cases" / "electric-chain.txt"
OUT_AND_BACK = [["S1", "S2", "C1", "C2", "S2", "S1"], ["D0", "S1", "S2", "C3", "S2", "S1", "D0"]]


def edited(tmp_path, old, new):
    (tmp_path / "edited.txt").write_text(CHAIN.read_text().replace(old, new))
    return tmp_path / "edited.txt"


@pytest.mark.parametrize("mode", ["full", "partial"])
def test_published_optima_rescore_and_their_stations_are_found_again(test_data, mode):
    folder = test_data / "papers" / "electric-vrp"
    known = {
        name: each
        for name, each in json.loads((folder / "reference.json").read_text())["instances"].items()
        if "optimal_full" in each
    }
    assert len(known) == 36
    for name, values in known.items():
        task, optimum = (
            load_problem("electric-vrp", folder / "schneider" / f"{name}.txt", {"recharging": mode}),
            values[f"optimal_{mode}"],
        )
        for routes in (optimum["routes"], task.decode(task.encode(optimum["routes"]))):
            checked = task.check(routes)
            assert (checked.violations, checked.fleet) == ([], optimum["vehicles"]), name
            assert (
                checked.objective == pytest.approx(optimum["distance"], abs=1e-4) == task.reference.value
            ), name


def test_stations_may_follow_each_other():
    result = metaopt.solve("electric-vrp", CHAIN, "alns", evaluations=200)
    assert (result.fleet, result.objective) == (2, 100)
    assert all(route[1:3] == ["S1", "S2"] for route in result.solution)


@pytest.mark.parametrize(
    ("mode", "closing", "feasible"), [("full", 130, True), ("full", 129, False), ("partial", 129, False)]
)
def test_charging_takes_time(tmp_path, mode, closing, feasible):
    # 50 of driving, and 40 of energy at 2 each
    path = edited(tmp_path, " 200 ", f" {closing} ")
    if feasible:
        assert metaopt.check("electric-vrp", path, OUT_AND_BACK, options={"recharging": mode}).feasible
    else:
        with pytest.raises(metaopt.InputError, match="customer C1 cannot be served"):
            load_problem("electric-vrp", path, {"recharging": mode})


@pytest.mark.parametrize(
    ("routes", "violation"),
    [
        ([["S1", "C1", "C2", "S2", "S1"], OUT_AND_BACK[1]], "route 1 runs out of energy on the way to C1"),
        ([["S1", "S2", "C1", "C2", "C3", "S2", "S1"]], "route 1 carries 3, above the capacity of 2"),
        ([["S1", "S2"] * 4 + ["C1", "C2", "S2", "S1"], OUT_AND_BACK[1]], "route 1 reaches S2 at 220"),
        (OUT_AND_BACK[:1], "customer C3 is missing"),
        ([["S9"]], "node S9 does not exist"),
    ],
)
def test_check_names_what_is_broken(routes, violation):
    assert metaopt.check("electric-vrp", CHAIN, routes).violations[0].startswith(violation)


def test_partial_charging_is_checked_for_time():
    routes = [["S1", "S2"] * 3 + ["C1", "C2", "S2", "S1"], OUT_AND_BACK[1]]
    checked = metaopt.check("electric-vrp", CHAIN, routes, options={"recharging": "partial"})
    assert checked.violations == ["route 1 has no time to charge enough within its windows"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("C3 c 25 0 1", "C3 c 25 0 3", "C3 cannot be served"),
        ("/10.0/", "/nan/", "line 9"),
        ("C3 c", "C1 c", "used twice"),
    ],
)
def test_bad_files(tmp_path, old, new, message):
    with pytest.raises(metaopt.InputError, match=message):
        load_problem("electric-vrp", edited(tmp_path, old, new))
