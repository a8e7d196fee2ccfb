"""Random numbers for kernels: numpy's SFC64, with its state in the run."""

import math

import numpy as np

from ..jit.compiling import fast_kernel
from ..jit.data import Data


def random_fields(seed: int) -> dict[str, int]:
    """The fields that make a `Data` a source of random numbers."""
    words = np.random.SFC64(seed).state["state"]["state"].view(np.int64).tolist()
    return dict(zip(("random_a", "random_b", "random_c", "random_count"), words))


@fast_kernel(inline=True)
def random_bits(run: Data) -> np.uint64:
    b, c = np.uint64(run.random_b), np.uint64(run.random_c)
    bits = np.uint64(run.random_a) + b + np.uint64(run.random_count)
    run.random_count += 1
    run.random_a = np.int64(b ^ (b >> np.uint64(11)))
    run.random_b = np.int64(c + (c << np.uint64(3)))
    run.random_c = np.int64(((c << np.uint64(24)) | (c >> np.uint64(40))) + bits)
    return bits


@fast_kernel(inline=True)
def below(bits: np.uint64, count: int) -> int:
    """The low 32 of `bits`, scaled to 0..count-1."""
    return np.int64(((bits & np.uint64(0xFFFFFFFF)) * np.uint64(count)) >> np.uint64(32))  # type: ignore[return-value]


@fast_kernel(inline=True)
def random_integer(run: Data, count: int) -> int:
    """Uniform in 0..count-1, for a count of up to 2**32."""
    return below(random_bits(run), count)


@fast_kernel(inline=True)
def random_uniform(run: Data) -> float:
    """Uniform in [0, 1)."""
    return float(np.int64(random_bits(run) >> np.uint64(11))) * 2.0**-53


@fast_kernel
def random_normal(run: Data) -> float:
    """Normal, with mean 0 and standard deviation 1."""
    return math.sqrt(-2.0 * math.log(1.0 - random_uniform(run))) * math.cos(
        2.0 * math.pi * random_uniform(run)
    )


@fast_kernel
def random_gap(run: Data, chance: float) -> int:
    """How many trials fail before one with this chance succeeds: one draw instead of one for each."""
    if chance >= 1.0:
        return 0
    if chance <= 0.0:
        return 2**40
    return int(min(math.log(1.0 - random_uniform(run)) / math.log1p(-chance), 2.0**40))


@fast_kernel
def shuffle(run: Data, items: np.ndarray) -> None:
    """Put an array into a random order, in place."""
    for i in range(len(items) - 1, 0, -1):
        j = random_integer(run, i + 1)
        items[i], items[j] = items[j], items[i]


@fast_kernel(inline=True)
def scramble(value: int) -> np.uint64:
    """Bits that look random and depend on `value` alone (the SplitMix64 finaliser)."""
    bits = np.uint64(value) + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
