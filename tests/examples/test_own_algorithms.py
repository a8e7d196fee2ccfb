from pathlib import Path

import pytest

import metaopt

EXAMPLES = Path(__file__).parents[2] / "examples"
EVOLUTION = f"{EXAMPLES}/differential_evolution.py:Evolution"
LATE_ACCEPTANCE = f"{EXAMPLES}/late_acceptance.py:LateAcceptance"
UPGRADES = f"{EXAMPLES}/road_upgrades.py:Upgrades"
CARGO, TOOLBOX = (f"{EXAMPLES}/deap_toolbox.py:{name}" for name in ("Cargo", "MyToolbox"))


@pytest.mark.parametrize(
    ("problem", "instance", "algorithm", "evaluations"),
    [
        ("continuous", "rastrigin", EVOLUTION, 3001),
        ("continuous", "sphere", LATE_ACCEPTANCE, 20_001),
        ("qap", "random:n=20", LATE_ACCEPTANCE, 20_001),
        (UPGRADES, "random:n=20,seed=1", "ga", 501),
        (CARGO, "random", TOOLBOX, 2001),
    ],
)
def test_an_example_keeps_its_budget_repeats_and_beats_chance(problem, instance, algorithm, evaluations):
    first, again, chance = (
        metaopt.solve(problem, instance, name, evaluations=evaluations)
        for name in (algorithm, algorithm, "random")
    )
    assert (first.evaluations, first.feasible) == (evaluations, True)
    assert first.solution == again.solution
    assert first.objective > chance.objective if first.maximise[0] else first.objective < chance.objective
    assert metaopt.check(problem, instance, first.solution).objective == first.objective
    assert metaopt.solve(problem, instance, algorithm, evaluations=1).evaluations == 1


@pytest.mark.parametrize("size", [1, 2, 3])
def test_the_examples_run_on_the_smallest_instances(size):
    for problem, algorithm in [
        ("continuous", EVOLUTION),
        ("qap", LATE_ACCEPTANCE),
        (UPGRADES, LATE_ACCEPTANCE),
    ]:
        assert metaopt.solve(problem, f"random:n={size}", algorithm, evaluations=70).evaluations == 70


def test_differential_evolution_refuses_a_permutation():
    with pytest.raises(metaopt.InputError, match="reals"):
        metaopt.solve("qap", "random:n=5", EVOLUTION, evaluations=10)


def test_the_road_upgrades_are_scored_as_by_hand():
    network = {"roads": [[0, 1], [1, 2]], "minutes": [10, 30], "trips": [[0, 1, 2], [0, 0, 0], [0, 0, 0]]}
    assert metaopt.check(UPGRADES, network, [0]).objective == 5 + 2 * 35
    assert not metaopt.check(UPGRADES, network, [1]).feasible
    metaopt.check_problem(UPGRADES, "random:n=6", samples=2)
