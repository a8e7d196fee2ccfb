"""Remembers surcharges that take a search of their own, since ruin and recreate meets the same routes often."""

import numpy as np

from metaopt.kernels import Data, fast_kernel

UNKNOWN = -1.0


def new_memory(customers: int) -> Data:
    cells = 2 ** min(16, 6 + customers)
    return Data(
        keys=np.zeros(cells, np.uint64), values=np.zeros(cells), is_exact=np.zeros(cells, bool), cell=0
    )


@fast_kernel(inline=True)
def recall(memory: Data, nodes: np.ndarray, count: int, most: float) -> float:
    """The route's surcharge, or infinity if it is known to be `most` or more; else UNKNOWN, and `note` must follow."""
    key = np.uint64(1)
    for p in range(1, count + 1):
        key = (key + np.uint64(nodes[p] + 1)) * np.uint64(0x9E3779B97F4A7C15)
        key ^= key >> np.uint64(29)
    cell = memory.cell = int(np.int64(key & np.uint64(len(memory.keys) - 1)))
    if memory.keys[cell] == key and (memory.is_exact[cell] or memory.values[cell] >= most):
        return memory.values[cell] if memory.is_exact[cell] else np.inf
    memory.keys[cell] = key
    return UNKNOWN


@fast_kernel(inline=True)
def note(memory: Data, value: float, most: float) -> float:
    memory.values[memory.cell], memory.is_exact[memory.cell] = max(0.0, min(value, most)), value < most
    return value
