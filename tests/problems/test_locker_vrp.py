import json
from pathlib import Path

import pytest

import metaopt

TIGHT = Path(__file__).parents[1] / "contract" / "cases" / "locker-ties.json"
ROUTE = [4, 13, 1, 15, 7, 9, 10, 8, 14]
PARCELS = [[2, 15], [3, 15], [5, 14], [6, 13], [11, 14], [12, 13]]


def check(routes, parcels, instance="lockers-12-3", **options):
    return metaopt.check(
        "locker-vrp", instance, {"routes": routes, "customer_locker": parcels}, options=options
    )


def test_the_proven_optima_rescore():
    mixed, at_home = (
        check([ROUTE], PARCELS),
        check([[4, 3, 5, 9, 7, 1, 2, 10, 6, 11, 8, 12]], [], lockers=False),
    )
    assert mixed.violations == at_home.violations == []
    assert (mixed.objective, at_home.objective) == pytest.approx((46.6541, 76.8811), abs=1e-4)


@pytest.mark.parametrize(
    ("routes", "parcels", "violation"),
    [
        ([ROUTE[:-1]], PARCELS, "locker 14 gets 2 parcels and 0 visits"),
        (
            [ROUTE, [5], [11]],
            [pair for pair in PARCELS if pair[1] != 14],
            "locker 14 gets 0 parcels and 1 visits",
        ),
        ([ROUTE[1:]], [*PARCELS, [4, 13]], "locker 13 gets 3 parcels and has 2 boxes"),
        ([[k for k in ROUTE if k != 1]], [*PARCELS, [1, 13]], "customer 1 does not accept locker 13"),
        ([ROUTE[::-1]], PARCELS, "route 1 reaches customer"),
    ],
)
def test_check_names_what_is_broken(routes, parcels, violation):
    assert any(each.startswith(violation) for each in check(routes, parcels).violations)


def test_a_parcel_gives_way_to_one_that_has_no_other_locker():
    assert metaopt.solve("locker-vrp", TIGHT, "alns", evaluations=100).solution["customer_locker"] == [
        [1, 4],
        [2, 3],
    ]
    assert "customer 1 takes no delivery at home" in check([[1, 3]], [[2, 3]], TIGHT).violations


def test_a_parcel_with_no_box_is_refused_by_name(tmp_path):
    instance = json.loads(TIGHT.read_text())
    instance["nodes"][4]["capacity"] = 0
    (tmp_path / "full.json").write_text(json.dumps(instance))
    with pytest.raises(metaopt.InputError, match="customer 2 cannot be served"):
        check([], [], tmp_path / "full.json")
