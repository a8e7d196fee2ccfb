"""When a search that starts again from time to time has stopped getting anywhere."""

import math

from ...jit.compiling import fast_kernel
from ...search.slots import Score

NEVER = 10**12
_LEAST_GAIN = 1e-9


@fast_kernel(inline=True)
def is_progress(score: Score, record: Score) -> bool:
    """Better by more than the last digits, which a converged population of reals goes on polishing for ever."""
    if score[1] != record[1] or record[0] == math.inf:
        return score[1] < record[1] * (1.0 - _LEAST_GAIN)
    return score[0] < record[0] - _LEAST_GAIN * abs(record[0])
