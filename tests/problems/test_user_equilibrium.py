import shutil
from pathlib import Path

import numpy as np
import pytest

import metaopt
from metaopt.problems.networks.traffic.equilibrium import equilibrate, new_solver, solved_flows
from metaopt.problems.networks.traffic.equilibrium_check import Flows, Traffic
from metaopt.problems.networks.traffic.network import read_tntp
from metaopt.runs.loading import load_problem

TOWN = Path(__file__).parents[1] / "contract" / "cases" / "town_net.tntp"


def solve(path, gap=1e-8):
    network, trips = read_tntp(path)
    solver = new_solver(network, trips, gap)
    time, violation = equilibrate(solver)
    verdict = Traffic(network, trips, network.capacity).judge(Flows(**solved_flows(solver)), gap)
    assert violation == 0 and verdict.violations == [] and verdict.time == pytest.approx(time, rel=1e-12)
    return network, solver, time


@pytest.mark.parametrize(
    ("name", "published"), [("SiouxFalls", 4231335.287107440), ("Barcelona", 1265654.92203176)]
)
def test_the_published_beckmann_objective(test_data, name, published):
    net, solver, _ = solve(test_data / f"public/tntp/{name}_net.tntp")
    delay = net.coefficient * (solver.flow / net.capacity) ** net.power / (net.power + 1)
    assert (net.free_time * solver.flow * (1 + delay)).sum() == pytest.approx(published, rel=1e-8)


@pytest.mark.parametrize("name", ["SiouxFalls", "Anaheim"])
def test_the_published_flows(test_data, name):
    published = np.loadtxt(test_data / f"public/tntp/{name}_flow.tntp", skiprows=1)[:, 2]
    assert solve(test_data / f"public/tntp/{name}_net.tntp", 1e-12)[1].flow == pytest.approx(
        published, abs=0.01
    )


def test_everybody_takes_92_in_the_network_of_braess(test_data):
    assert solve(test_data / "public/tntp/Braess_net.tntp")[2] == pytest.approx(6 * 92)


def test_routes_share_the_load_and_pass_no_zone():
    _, solver, time = solve(TOWN)
    assert solver.flow[[4, 5, 7, 9]] == pytest.approx([5, 0, 30, 30])
    assert time == pytest.approx(60 * 20)


@pytest.mark.parametrize("seed", range(3))
def test_two_methods_find_the_same_flows(seed):
    case = load_problem("lane-reversal", f"random:n=4,seed={seed}").problem.instance
    solver = new_solver(case.network, case.trips, 1e-11)
    flow = Traffic(case.network, case.trips, case.network.capacity).solve(1e-11)
    assert equilibrate(solver)[1] == 0 and solver.flow == pytest.approx(flow, abs=1e-2)


@pytest.mark.parametrize(
    ("by_origin", "links", "message"),
    [
        ({1: {1: 65, 5: 5, 8: 60, 4: 60}}, None, "no equilibrium"),
        ({1: {1: 65, 5: 65, 6: 60, 4: 60}}, None, "passes through another zone"),
        ({1: {1: 65, 5: 5, 8: 30, 10: 30, 12: 29, 4: 60}}, None, "not conserved"),
        ({}, None, "not conserved"),
        ({1: {14: 1}}, None, "link 14 does not exist"),
        ({2: {3: 1}}, None, "node 2 has flows but no demand"),
        ({1: {1: 65, 5: 5, 8: 30, 10: 30, 12: 30, 4: 60}}, [0] * 13, "not the sums"),
    ],
)
def test_wrong_flows_are_caught(by_origin, links, message):
    network, trips = read_tntp(TOWN)
    verdict = Traffic(network, trips, network.capacity).judge(Flows(by_origin=by_origin, links=links), 1e-8)
    assert message in verdict.violations[0]


@pytest.mark.parametrize(
    ("part", "old", "new", "message"),
    [
        ("net", "5 6 30 1 5 0.15 4 0 0 1 ;", "", "12 links, not the 13"),
        ("net", "4 5 30 1 10 1 1", "4 7 30 1 10 1 1", "line 16: a node must be at most 6"),
        ("net", "4 5 30 1 10 1 1", "4 5 0 1 10 1 1", "line 16: the capacity"),
        ("net", "4 5 30 1 10 1 1", "4 5 30 1 nan 1 1", "line 16: the free-flow time"),
        ("net", "4 5 30 1 10 1 1", "4 5 30 1 10 1 0.5", "line 16: the power"),
        ("net", "<NUMBER OF NODES> 6", "<NUMBER OF NODES> 1000000000", "line 2.*at most 50000"),
        ("net", "<FIRST THRU NODE> 4", "", "FIRST THRU NODE"),
        ("net", "5 2 1 0", "5 1 1 0", "no open route leads from node 1 to node 2"),
        ("trips", "3 : 5.0;", "", "cut off"),
        ("trips", "3 : 5.0;", "9 : 5.0;", "line 7: a destination"),
        ("trips", "Origin 1", "", "line 6: expected 'Origin"),
    ],
)
def test_a_bad_tntp_file_is_refused(tmp_path, part, old, new, message):
    for file in TOWN.parent.glob("town_*.tntp"):
        shutil.copy(file, tmp_path)
    path = tmp_path / f"town_{part}.tntp"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(metaopt.InputError, match=f"town_{part}.tntp.*{message}"):
        load_problem("lane-reversal", tmp_path / "town_net.tntp")


def test_the_trips_must_lie_beside_the_network(tmp_path):
    with pytest.raises(metaopt.InputError, match=r"town_trips\.tntp: cannot be read"):
        load_problem("lane-reversal", shutil.copy(TOWN, tmp_path))


@pytest.mark.parametrize("problem", ["lane-reversal", "two-peak-network-design"])
@pytest.mark.parametrize("name", ["SiouxFalls", "Anaheim"])
def test_both_problems_run_on_public_networks(test_data, problem, name):
    path = test_data / f"public/tntp/{name}_net.tntp"
    result = metaopt.solve(problem, path, "ls", evaluations=3)
    assert result.feasible and result.objective < 1.1 * solve(path)[2]
    assert len(load_problem(problem, path).problem.picture(result.solution).lines) == len(
        read_tntp(path)[0].tail
    )
