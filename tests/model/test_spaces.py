import numpy as np
import pytest

from metaopt import Binary, Categorical, InputError, Integer, Mixed, Permutation, Real, Subset


def test_a_mixed_genotype_comes_back_from_its_genes():
    space = Mixed(Binary(3), Real(2, -1, [0, 5]), Permutation(4), Integer(1, -9, -2), Categorical(2, [2, 7]))
    genotype = space.sample(np.random.default_rng(1))
    assert [part.tolist() for part in space.unpack(space.pack(genotype))] == [
        part.tolist() for part in genotype
    ]


@pytest.mark.parametrize(
    ("space", "genotype", "message"),
    [
        (Permutation(3), [0, 1, 1], "1 occurs 2 times"),
        (Permutation(3), [0, 1, 3], "gene 2 must be a whole number from 0 to 2"),
        (Integer(2, 0, 5), [1, 1.5], "gene 1"),
        (Real(1, 0, 1), [np.nan], "gene 0"),
        (Binary(2), [1], "2 numbers"),
        (Permutation(2, repeats=2), [0, 1, 1, 1], "1 occurs 3 times, not 2"),
        (Subset(5, 2), [3, 3], "3 occurs more than once"),
        (Subset(5, 2), [3, 5], "from 0 to 4"),
        (Subset(5, 2), [1, 2, 3], "2 numbers"),
        (Mixed(Binary(1), Binary(1)), [[1]], "2 parts"),
    ],
)
def test_a_genotype_outside_its_space_is_refused(space, genotype, message):
    with pytest.raises(InputError, match=message):
        space.pack(genotype)


@pytest.mark.parametrize(
    "make",
    [
        lambda: Permutation(10**9),
        lambda: Real(2, 1, 0),
        lambda: Real(2, 0, np.inf),
        lambda: Integer(2, 0, 1.5),
        lambda: Integer(2, 0, [1, 2, 3]),
        lambda: Categorical(2, 0),
        lambda: Permutation(2, repeats=0),
        lambda: Permutation(2, repeats=1.5),
        lambda: Permutation(2, repeats=[1, 2, 3]),
        lambda: Permutation(2000, repeats=2000),
        lambda: Subset(3, 4),
        lambda: Subset(3, -1),
        lambda: Subset(3, 1.0),
    ],
)
def test_a_space_that_makes_no_sense_is_refused(make):
    with pytest.raises(InputError):
        make()
