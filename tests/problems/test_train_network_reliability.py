import json
from itertools import combinations, product

import numpy as np
import pytest

import metaopt
from metaopt.model.references import bundled_files
from metaopt.runs.loading import load_problem

NAME = "train-network-reliability"
CHAIN = {"node_types": [3] * 6, "links": [[k, k + 1, 3] for k in range(1, 6)]}


def file_of(name):
    return json.loads(bundled_files(NAME)[name].read_text())


def changed(tmp_path, change):
    (tmp_path / "changed.json").write_text(json.dumps(file_of("tian2014-n6-b14500") | change))
    return tmp_path / "changed.json"


def from_papers_genes(nodes, genes):
    pairs = combinations(range(1, nodes + 1), 2)
    return {
        "node_types": genes[-nodes:],
        "links": [[*ends, kind] for ends, kind in zip(pairs, genes) if kind],
    }


@pytest.mark.parametrize(
    ("name", "key", "expected"),
    [
        ("tian2014-n4-b6960", "reference", (0.220221, 6960, 10)),
        ("tian2014-n4-b18000", "reference", (0.814087, 18000, 6)),
        ("tian2014-n6-b14500", "published", (0.484100, 14340, 22)),
        ("tian2014-n6-b14500", "reference", (0.494049, 14460, 22)),
        ("tian2014-n6-b22000", "published", (0.724924, 20880, 20)),
        ("tian2014-n6-b22000", "reference", (0.731123, 21960, 19)),
    ],
)
def test_published_and_optimal_designs_score_their_values(name, key, expected):
    task, file = load_problem(NAME, name), file_of(name)
    design = from_papers_genes(file["nodes"], file[key]["genes"])
    checked = task.check(design)
    assert checked.feasible
    assert list(checked.objectives.values()) == pytest.approx(expected, abs=5e-7)
    assert task.decode(task.encode(design)) == design


@pytest.mark.parametrize("span", [1, 2, 3, 5])
def test_reliability_is_the_sum_over_all_states_of_the_links(span, tmp_path):
    path = changed(tmp_path, {"max_link_length_m": 30 * span, "budget": 18000})
    result = metaopt.solve(NAME, path, "random", evaluations=1, seed=span)
    links, total = result.solution["links"], 0.0
    for states in product((0, 1), repeat=len(links)):
        reached, chance = {1}, 1.0
        for up, (_, _, kind) in zip(states, links):
            chance *= 1.05 - 0.1 * kind if up else 0.1 * kind - 0.05
        for _, (up, (i, j, _)) in product(range(5), zip(states, links)):
            if up and (i in reached or j in reached):
                reached |= {i, j}
        total += chance * (len(reached) == 6)
    nodes_work = np.prod([1 - 0.05 * kind for kind in result.solution["node_types"]])
    assert result.objective == pytest.approx(total * nodes_work, rel=1e-12)


def test_kernels_agree_with_check_on_a_long_train_and_with_long_links(tmp_path):
    metaopt.check_problem(NAME, "random:n=70", samples=2)
    metaopt.check_problem(
        NAME, changed(tmp_path, {"nodes": 9, "max_link_length_m": 180, "budget": 40000}), samples=2
    )


@pytest.mark.parametrize("name", bundled_files(NAME))
def test_search_maximises_up_to_the_proven_optimum(name):
    result = metaopt.solve(NAME, name, "ls", evaluations=3 * 10**6, target="best_known")
    assert result.objective == pytest.approx(file_of(name)["reference"]["reliability"], abs=1e-7)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"node_types": [1] * 6}, "the cost 16200 is over the budget of 14500"),
        ({"links": CHAIN["links"][:-1]}, "carriage 6 is not connected to carriage 1"),
        ({"links": [[1, 5, 3]]}, "link 1-5 is longer than 100 m"),
        ({"links": [[1, 2, 3], [2, 1, 3]]}, "link 2-1 occurs twice"),
        ({"links": [[0, 1, 3]]}, "link 0-1 does not join two of the carriages 1 to 6"),
        ({"links": [[1, 2, 4]]}, "link type 4 does not exist"),
        ({"node_types": [0] * 6}, "node type 0 does not exist"),
        ({"node_types": [1]}, "1 node types are given for 6 carriages"),
    ],
)
def test_check_names_what_is_broken(change, message):
    assert load_problem(NAME, "tian2014-n6-b14500").check(CHAIN | change).violations == [message]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"budget": 10199}, "must cover the cheapest connected design, 10200"),
        ({"max_link_length_m": 29}, "max_link_length_m must reach 1 to 7"),
        ({"nodes": 20, "max_link_length_m": 1000}, "max_link_length_m must reach 1 to 7"),
        ({"node_price_factors": [1]}, "node_price_factors needs 6"),
        ({"link_price_factors": [[1]]}, "link_price_factors needs 6 rows of 3"),
        ({"node_types": [{"type": 1, "reliability": 1.1, "cost": 1}]}, r"node_types\[0\].reliability"),
    ],
)
def test_a_bad_file_is_refused(change, message, tmp_path):
    with pytest.raises(metaopt.InputError, match=message):
        load_problem(NAME, changed(tmp_path, change))
