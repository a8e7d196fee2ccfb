"""The table through which a search loop reaches kernels: the problem's own, or general ones."""

from ..jit.compiling import fast_kernel
from ..jit.data import Data
from ..jit.pointers import call_bound

Score = tuple[float, float]
"""(cost, violation). Cost is minimised, and less violation ranks before less cost."""

NAMES = (
    "evaluate",
    "construct",
    "desirability",
    "load",
    "store",
    "delta",
    "apply",
    "scan",
    "attributes",
    "improve",
    "perturb",
    "ruin",
    "recreate",
    "reduce_fleet",
    "commit",
    "revert",
    "archive",
    "crossover",
    "mutate",
    "settle",
    "absorb",
    "coded_move",
    "race",
)
(
    EVALUATE,
    CONSTRUCT,
    DESIRABILITY,
    LOAD,
    STORE,
    DELTA,
    APPLY,
    SCAN,
    ATTRIBUTES,
    IMPROVE,
    PERTURB,
    RUIN,
    RECREATE,
    REDUCE_FLEET,
    COMMIT,
    REVERT,
    ARCHIVE,
    CROSSOVER,
    MUTATE,
    SETTLE,
    ABSORB,
    CODED_MOVE,
    RACE,
) = range(len(NAMES))

# No problem fills these.
INTERNAL = ("archive", "settle", "absorb", "coded_move", "race")

# A slot's words in `run.slots`.
FUNCTION, DATA, IS_OWN, WAS_USED = range(4)
WIDTH = 4


@fast_kernel(inline=True)
def call(run: Data, slot: int, genes: int, a: int, b: int, c: int) -> Score:
    slots, start = run.slots, WIDTH * slot
    slots[start + WAS_USED] = 1
    return call_bound(slots[start + FUNCTION], slots[start + DATA], run, genes, a, b, c)


@fast_kernel(inline=True)
def is_own(run: Data, slot: int) -> bool:
    """Whether the problem supplies this kernel."""
    return run.slots[WIDTH * slot + IS_OWN] != 0


@fast_kernel(inline=True)
def settle(run: Data, genes: int) -> None:
    """In a coded space, make the genes at this address canonical, and write what the problem is shown."""
    if run.space.is_coded:
        call(run, SETTLE, genes, 0, 0, 0)


@fast_kernel(inline=True)
def absorb(run: Data, genes: int, is_working: int) -> None:
    """In a coded space, bring the genes at this address into line with what a problem's kernel wrote."""
    if run.space.is_coded:
        call(run, ABSORB, genes, is_working, 0, 0)
