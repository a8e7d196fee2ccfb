"""What the author of fast kernels or of a compiled search loop may use."""

from .jit.compiling import fast_kernel, kernel
from .jit.data import Data, Shared, fresh_copy
from .jit.pointers import copy_array
from .model.problem import NO_MOVE
from .search.accounting import better, evaluate, first_solution, in_time, progress, running, spend
from .search.genes import relocate
from .search.randomness import random_integer, random_normal, random_uniform, shuffle
from .search.rows import integer_bounds, integers_of, order_of, real_bounds, reals_of
from .search.working import (
    give,
    make_move,
    note_descent,
    random_move,
    receive,
    renew_moves,
    take,
    try_move,
    working_score,
)

__all__ = [
    "NO_MOVE",
    "Data",
    "Shared",
    "better",
    "copy_array",
    "evaluate",
    "fast_kernel",
    "first_solution",
    "fresh_copy",
    "give",
    "in_time",
    "integer_bounds",
    "integers_of",
    "kernel",
    "make_move",
    "note_descent",
    "order_of",
    "progress",
    "random_integer",
    "random_move",
    "random_normal",
    "random_uniform",
    "real_bounds",
    "reals_of",
    "receive",
    "relocate",
    "renew_moves",
    "running",
    "shuffle",
    "spend",
    "take",
    "try_move",
    "working_score",
]
