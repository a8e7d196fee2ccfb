import itertools
import json
from pathlib import Path

import numpy as np
import pytest

import metaopt
from metaopt.model.references import bundled_files
from metaopt.problems.networks.lane_reversal import LaneReversal
from metaopt.runs.loading import load_problem

PROBLEM, PAPER = "lane-reversal", "li2014-4node"
FILE = json.loads(bundled_files(PROBLEM)[PAPER].read_text())
TOWN = Path(__file__).parents[1] / "contract" / "cases" / "town_net.tntp"


def check(shift, **options):
    return metaopt.check(PROBLEM, PAPER, {"shift": shift}, options=options)


@pytest.mark.parametrize(
    ("shift", "options", "time"),
    [
        ([0, 0, 0, 0, 0], {}, 1783.99),
        ([0, 1, 0, 1, 0], {}, 1680.11),
        ([0, 1, 0, 1, 0], {"credit_price": 0.05}, 1680.29),
        ([1, 0, 0, 1, 0], {}, 1649.62),
    ],
)
def test_the_published_plans_with_and_without_their_flows(shift, options, time):
    result = metaopt.solve(PROBLEM, PAPER, "ls", evaluations=1, initial={"shift": shift}, options=options)
    assert result.objective == pytest.approx(time, abs=0.005)
    assert check(shift, **options).objective == pytest.approx(result.objective, rel=1e-8)


def test_the_published_flows():
    after = FILE["published"]["after"]
    flows = load_problem(PROBLEM, PAPER).problem.decode(np.array(after["shift"], np.int32))["flows"]
    assert flows["links"] == pytest.approx(after["link_flows"], abs=0.05)


@pytest.mark.parametrize("price", [0, 0.05])
@pytest.mark.parametrize(("closures", "feasible"), [(False, 405), (True, 3641)])
def test_the_listed_optima_are_those_of_all_plans(closures, feasible, price):
    task = load_problem(PROBLEM, PAPER, {"closures": closures, "credit_price": price})
    plans = itertools.product(*(range(-limit, limit + 1) for limit in task.problem.limits))
    scores = [LaneReversal.evaluate(task.problem.data, np.array(plan, np.int32)) for plan in plans]
    times = [time for time, _, violation in scores if violation == 0]
    assert len(times) == feasible
    assert min(times) == pytest.approx(task.reference.value, abs=task.reference.precision / 2)


def test_a_loose_gap_has_no_best_known_value():
    assert load_problem(PROBLEM, PAPER, {"gap": 1e-4}).reference is None


def test_check_names_what_is_broken():
    assert check([2, 0, 0, 0, 0]).violations == ["road 1 reverses 2 lanes, above its limit of 1"]
    assert check([2, 2, 0, 0, 0], closures=True).violations == ["no open route leads from node 4 to node 1"]
    assert "1 of 5" in check([0]).violations[0]
    stale = load_problem(PROBLEM, PAPER).problem.decode(np.zeros(5, np.int32))
    for shift, message in ((1, "no equilibrium"), (2, "link 2 is closed")):
        stale["shift"][0] = shift
        assert message in metaopt.check(PROBLEM, PAPER, stale, options={"closures": True}).violations[0]


def test_on_a_tntp_network_a_lane_keeps_its_capacity():
    solution = load_problem(PROBLEM, TOWN).problem.decode(np.array([1, 0, 0], np.int32))
    assert solution["roads"] == [[4, 5], [4, 6], [6, 5]]
    # Link 8 grows from 30 to 30 + 60 / 3, and shares 60 trips with a route of capacity 30.
    assert solution["flows"]["links"][7] == pytest.approx(60 * 50 / 80)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"nodes": 3}, "names node 4"),
        ({"demand": [{"origin": 0, "destination": 1, "veh_per_h": 1}]}, "names node 0"),
        ({"roads": FILE["roads"][:1]}, "no open route"),
        ({"roads": [FILE["roads"][0] | {"lanes_each_way": 0}]}, "lanes_each_way"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, changes, message):
    (tmp_path / "bad.json").write_text(json.dumps(FILE | changes))
    with pytest.raises(metaopt.InputError, match=f"bad.json.*{message}"):
        load_problem(PROBLEM, tmp_path / "bad.json")
