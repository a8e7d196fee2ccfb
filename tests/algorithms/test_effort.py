"""Population methods share out their budget so that they really iterate, and say so when they cannot."""

import pytest

import metaopt

QAP = "qap", "random:n=30,seed=1"


@pytest.mark.parametrize("name", ["ga", "aco", "hs", "de", "clonal", "pso"])
@pytest.mark.parametrize("evaluations", [10_000, 100_000, 1_000_000])
@pytest.mark.parametrize("problem", [QAP, ("flow-shop", "ta051")])
def test_twenty_generations_fit(problem, name, evaluations):
    result = metaopt.solve(*problem, name, evaluations=evaluations)
    assert result.iterations >= 20 and not result.few_iterations and result.evaluations == evaluations


def test_the_population_grows_with_the_descents_that_the_budget_covers():
    used = [metaopt.solve(*QAP, "ga", evaluations=each).resolved_params for each in (2000, 30_000, 4_000_000)]
    assert [each["local_search"] for each in used] == [False, True, True]
    assert used[0]["depth"] == 0 < used[1]["depth"] < used[2]["depth"]
    assert used[1]["population"] == 6 and used[2]["population"] > 20


def test_a_descent_ends_at_its_depth():
    params = {"population": 10, "elitism": 0.5, "local_search": True, "depth": 49}
    result = metaopt.solve(*QAP, "ga", evaluations=50 * (1 + 10 + 5 * 30), params=params)
    assert (result.full_evaluations, result.iterations) == (1 + 10 + 5 * 30, 30)


def test_a_descent_whose_steps_exceed_the_depth_is_given_up_or_given_more():
    auto = metaopt.solve("flow-shop", "ta051", "ga", evaluations=10_000)
    assert auto.resolved_params["local_search"] is False and auto.delta_evaluations < 200
    asked = metaopt.solve("flow-shop", "ta051", "ga", evaluations=10_000, params={"local_search": True})
    assert asked.resolved_params["depth"] > 200 and asked.few_iterations


def test_a_target_or_the_caller_ends_a_run_inside_a_descent():
    target = metaopt.solve(*QAP, "ga", evaluations=300).objective
    result = metaopt.solve(*QAP, "ga", evaluations=10**6, target=target)
    assert result.evaluations == result.target_evaluations and not result.few_iterations
    result = metaopt.solve(*QAP, "ga", evaluations=10**12, progress=lambda *_: True)
    assert result.evaluations < 10**11


def test_too_few_generations_are_flagged_everywhere(inline, tmp_path):
    params = {"local_search": True, "depth": 0, "population": 30}
    assert metaopt.solve(*QAP, "ga", evaluations=10_000, params=params).few_iterations
    experiment = {
        "seeds": 2,
        "budget": {"evaluations": 10_000},
        "problems": [{"name": QAP[0], "instances": [QAP[1]]}],
        "algorithms": [{"name": "ga"}, {"name": "ga", "label": "deep", "params": params}],
    }
    assert metaopt.sweep(experiment, tmp_path).few_iterations == {"deep": 2}
    runs = metaopt.load_results(tmp_path)
    assert runs.few_iterations.tolist() == (runs.algorithm == "deep").tolist()
    assert "2 runs (2 of deep) made too few iterations" in " ".join(metaopt.compare(tmp_path).warnings)
