import math

import pytest

import metaopt
from metaopt.problems.functions.continuous import Instance


@pytest.mark.parametrize(
    ("function", "value"),
    [
        ("sphere", 5),
        ("rosenbrock", 100 * (3 - 4) ** 2 + 1),
        ("rastrigin", 5),
        ("ackley", 20 - 20 * math.exp(-0.2 * math.sqrt(2.5))),
        ("griewank", 1 + 5 / 4000 - math.cos(1) * math.cos(math.sqrt(2))),
    ],
)
def test_values_by_hand(function, value):
    instance = Instance(function=function, shift=[0.5, -1.0])
    assert metaopt.check("continuous", instance, [1.5, 1.0]).objective == pytest.approx(value)
    assert metaopt.check("continuous", instance, instance.shift).objective == pytest.approx(0, abs=1e-14)


def test_a_value_out_of_range_is_named():
    assert metaopt.check("continuous", "rastrigin:n=2", [0, 6]).violations == [
        "variable 1 is 6.0, outside ±5.12"
    ]
