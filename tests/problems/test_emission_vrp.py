import pytest

import metaopt

JOINT = [[5, 2, 1, 4], [7, 3, 6, 13], [8, 11], [14, 9, 12, 10]]


def test_the_proven_optima_rescore():
    checked = metaopt.check("emission-vrp", "generated-14", JOINT)
    assert (checked.objective, checked.details["km"], checked.details["co2_kg"]) == pytest.approx(
        (153.549322, 458.081494, 383.925567)
    )
    assert metaopt.check(
        "emission-vrp", "generated-14", JOINT, options={"setting": 1}
    ).objective == pytest.approx(137.424448)


def test_direction_matters_and_the_search_finds_it():
    assert metaopt.check("emission-vrp", "generated-14", [route[::-1] for route in JOINT]).objective > 153.9
    result = metaopt.solve("emission-vrp", "generated-14", "alns", evaluations=1_000_000)
    assert (result.solution, result.best_known) == (JOINT, 153.549322)


def test_capacity_and_fleet_are_checked():
    checked = metaopt.check(
        "emission-vrp",
        "generated-14",
        [JOINT[0] + JOINT[1], [8], [11], [14], [9, 12, 10]],
        options={"vehicles": 4},
    )
    assert checked.violations == [
        "route 1 carries 54279, above the capacity of 30000",
        "5 vehicles are used, but the limit is 4",
    ]
