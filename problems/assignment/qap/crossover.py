"""A uniform crossover that keeps what the parents share (Tate and Smith, 1995)."""

import numpy as np

from metaopt.kernels import Data, fast_kernel, random_integer, shuffle


@fast_kernel
def crossover(data: Data, first: np.ndarray, second: np.ndarray, child: np.ndarray, run: Data) -> None:
    """Each facility in random order takes a parent's location that is still free. The rest are drawn by lot."""
    size, order, is_taken = len(child), data.order, data.is_taken
    shuffle(run, order)
    is_taken[:] = False
    for facility in order:
        one, other = first[facility], second[facility]
        if is_taken[one] or (not is_taken[other] and random_integer(run, 2)):
            one = other
        child[facility], is_taken[one] = -1 if is_taken[one] else one, True
    location = 0
    shuffle(run, order)
    for k in range(size):
        if child[order[k]] < 0:
            while is_taken[location]:
                location += 1
            child[order[k]], is_taken[location] = location, True
