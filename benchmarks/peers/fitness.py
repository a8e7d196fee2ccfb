"""The compiled fitness that every other framework is given."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numba import njit

Fitness = Callable[[np.ndarray], float]
# With their types given they compile on import, which is outside the clock. moptipy keeps short orders in bytes.
_TYPES = [f"int64(int64[:, ::1], {kind}[::1])" for kind in ("int8", "int16", "int64")]


@njit(_TYPES)
def tour_length(table: np.ndarray, x: np.ndarray) -> int:
    total = table[x[-1], x[0]]
    for k in range(1, len(x)):
        total += table[x[k - 1], x[k]]
    return total


@njit(_TYPES)
def makespan(times: np.ndarray, x: np.ndarray) -> int:
    """`times` has a row for each job."""
    ends = np.zeros(times.shape[1], np.int64)
    for job in x:
        end = 0
        for machine in range(len(ends)):
            ends[machine] = end = max(end, ends[machine]) + times[job, machine]
    return ends[-1]


def fitness_of(instance: Any) -> Fitness:
    """For a flow shop's times, or a TSP's places."""
    if isinstance(instance, np.ndarray):
        return partial(makespan, np.ascontiguousarray(instance.T, np.int64))
    return partial(tour_length, instance.table().astype(np.int64))
