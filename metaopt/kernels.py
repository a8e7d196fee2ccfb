"""What the author of fast kernels or of a compiled search loop may use."""

from .core.accounting import better, evaluate, first_solution, in_time, progress, running, spend
from .core.compiling import fast_kernel, kernel
from .core.data import Data, Shared
from .core.pointers import copy_array
from .core.problem import NO_MOVE
from .core.randomness import random_integer, random_normal, random_uniform, shuffle
from .core.working import (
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
    "give",
    "in_time",
    "kernel",
    "make_move",
    "note_descent",
    "progress",
    "random_integer",
    "random_move",
    "random_normal",
    "random_uniform",
    "receive",
    "renew_moves",
    "running",
    "shuffle",
    "spend",
    "take",
    "try_move",
    "working_score",
]
