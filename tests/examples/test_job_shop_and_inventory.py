import runpy
from pathlib import Path

import pytest

import metaopt

ROOT = Path(__file__).parents[2]
JOB_SHOP, INVENTORY = f"{ROOT}/examples/job_shop.py:JobShop", f"{ROOT}/examples/inventory.py:Inventory"


@pytest.mark.parametrize("name", ["job_shop", "inventory"])
def test_the_examples_are_short(name):
    assert len((ROOT / "examples" / f"{name}.py").read_text().splitlines()) <= 40


def test_the_job_shop_is_read_scored_and_solved(tmp_path):
    path = tmp_path / "shop"
    path.write_text("# three jobs\n3 2\n0 3 1 2\n1 2 0 4\n0 1 1 3\n")
    assert metaopt.check(JOB_SHOP, path, [0, 0, 1, 1, 2, 2]).objective == 15  # one after another
    assert metaopt.solve(JOB_SHOP, path, "sa", evaluations=300).objective == 8  # the work of machine 0
    path.write_text("3 2\n0 3 1 2\n1 2 0 4\n0 1 1\n")
    with pytest.raises(metaopt.InputError, match="cut off"):
        metaopt.check(JOB_SHOP, path, [0, 0, 1, 1, 2, 2])


def test_the_inventory_is_estimated_at_its_true_cost():
    true_cost = runpy.run_path(str(ROOT / "benchmarks" / "inventory.py"))["true_cost"]
    assert true_cost(15, 50) == pytest.approx(50.41, abs=0.005)  # as Veinott and Wagner (1965) give it
    checked = metaopt.check(INVENTORY, {"mean": 21}, [10, 30])
    assert abs(checked.objective - true_cost(10, 30)) < 4 * checked.standard_error < 2
    result = metaopt.solve(INVENTORY, {"mean": 21}, "sa", evaluations=5000, seed=99)
    assert true_cost(*result.solution) < 1.01 * 50.41
    assert abs(result.objective - true_cost(*result.solution)) < 4 * result.standard_error
