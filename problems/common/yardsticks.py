"""What the ZDT and DTLZ functions share."""

from typing import Any

import numpy as np

from metaopt import InputError
from metaopt.modelling import validate

MOST_VARIABLES = 100_000


def read_variables(solution: Any, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """A solution's values, and a line for each that is outside its bounds."""
    x = np.array(validate(solution, list[float], "the solution"))
    if len(x) != len(low):
        raise InputError(f"the solution has {len(x)} values, not {len(low)}")
    outside = np.flatnonzero(~((low <= x) & (x <= high)))
    return x, [f"variable {k} is {x[k]}, outside {low[k]:g} to {high[k]:g}" for k in outside]
