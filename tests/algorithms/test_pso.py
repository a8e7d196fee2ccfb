import moocore
import numpy as np
import pytest

import metaopt
from metaopt import Categorical, Data, Integer, Mixed, Permutation, Real
from metaopt.algorithms.particle_swarm import constriction, to_genes, to_keys

SPACE = Mixed(Real(2, [-1, 3], [7, 3]), Permutation(4), Integer(2, -2, [-2, 5]), Categorical(1, 3))


def decoded(keys):
    genes = np.zeros(SPACE.layout.words, np.int32)
    scratch = Data(items=np.zeros(4, np.int64), item_keys=np.zeros((4, 1)), spare=np.zeros(4, np.int64))
    to_genes(SPACE.layout, scratch, np.array(keys, float), genes)
    return genes


def test_the_constriction_factor_is_the_published_one():
    assert constriction(2.05) == pytest.approx(0.729844, abs=1e-6)


def test_keys_decode_to_every_kind_of_gene_up_to_its_bounds():
    def lists(keys):
        return [part.tolist() for part in SPACE.unpack(decoded(keys))]

    assert lists([0.9, 0.1, 0.5, 0.1, 0.7, 0.5, 0.4, 0.25, 0.9]) == [[1, 3], [1, 3, 2, 0], [-2, 2], [1]]
    assert lists([0] * 9) == [[-1, 3], [0, 1, 2, 3], [-2, -2], [0]]
    assert lists([1] * 9) == [[7, 3], [0, 1, 2, 3], [-2, 5], [2]]


def test_a_genotype_survives_its_keys():
    random, keys = np.random.default_rng(0), np.zeros(SPACE.size)
    for genotype in [SPACE.sample(random) for _ in range(30)]:
        to_keys(SPACE.layout, SPACE.pack(genotype), keys)
        assert np.concatenate(SPACE.unpack(decoded(keys))) == pytest.approx(np.concatenate(genotype))


def test_both_neighbourhoods_solve_the_sphere_and_the_global_one_is_quicker():
    ring, everyone = (
        metaopt.solve(
            "continuous", "sphere", "pso", evaluations=100_000, target=1e-8, params={"neighbourhood": name}
        ).target_evaluations
        for name in ("ring", "global")
    )
    assert everyone < ring < 100_000


def test_it_beats_chance_on_a_permutation():
    swarm, chance = (
        metaopt.solve("qap", "random:n=20", name, evaluations=30_000, params={"black_box": True}).objective
        for name in ("pso", "random")
    )
    assert swarm < chance


@pytest.mark.parametrize(("instance", "least"), [("zdt1", 0.85), ("zdt2", 0.52), ("dtlz2", 0.66)])
def test_it_comes_close_to_the_true_front(instance, least):
    result = metaopt.solve(instance[:-1], instance, "pso", evaluations=25_000)
    assert moocore.hypervolume(result.front, ref=1.1) > least


def test_it_refuses_local_search_on_a_front_and_a_swarm_too_large():
    with pytest.raises(metaopt.InputError, match="single objective"):
        metaopt.solve("zdt", "zdt1", "pso", evaluations=10, params={"local_search": True})
    with pytest.raises(metaopt.InputError, match="choose fewer"):
        metaopt.solve("zdt", "zdt1:n=100000", "pso", evaluations=10, params={"particles": 10_000})
