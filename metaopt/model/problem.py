"""The contract between a problem and the algorithms. docs/own-problem.md explains each kernel."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from ..files.errors import InputError
from ..files.reading import read_json, read_text
from ..jit.data import Data
from .parameters import Parameter
from .picture import Picture
from .references import Reference
from .spaces import Space

_STATED = re.compile(
    r"^[ \t]*(?:(?:comment *: *)?(?:cost|length|objective)[ \t:=]*|comment *:.*(?:tour|solution).*\()"
    r"(-?\d+(?:\.\d+)?)\)?[ \t]*$",
    re.IGNORECASE | re.MULTILINE,
)

NO_MOVE = np.inf
"""What `delta` returns, and `scan` writes, where (kind, i, j) is no move. It is not counted."""


@dataclass(frozen=True)
class Objective:
    """An objective's name and direction."""

    name: str = "cost"
    maximise: bool = False


@dataclass
class Check:
    """What `Problem.check` finds: the objective (or all of them, in order) and each broken constraint."""

    objective: float | Sequence[float]
    violations: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    fleet: int | None = None  # where the problem has a `fleet_weight`


class Problem:
    """An instance of an optimisation problem, with its options.

    A subclass needs `__init__(instance, **options)`, which sets `space` and `data`, and `evaluate`.
    Everything else is optional. An attribute may also be set in `__init__`, and a kernel set to None there.

    Kernels
    -------
    `x` is a genotype. A *change* is a number, or (change of objective, change of violation), in the
    objective's own sign. An infinite change of violation forbids a move.

    evaluate(data, x) -> objective, or (objectives..., violation)
        May not change `x` or the working solution. As a plain method `evaluate(self, x)` it runs in Python.
        Where the problem is `noisy`: `evaluate(data, x, run)`, or `evaluate(self, x, random)`.
    construct(data, x, run)
        Writes a good start into `x`, hurrying once `in_time(run)` is false. It is counted as one evaluation.
    desirability(data, i, j) -> number of at least 0
        How well item j follows item i, or suits position i.
    crossover(data, first, second, child, run), mutate(data, x, run)
        For genetic algorithms. `child` starts as a copy of `first`. Both may overwrite the working state.

    The other kernels act on the *working solution* `x` and the state that `data` keeps about it.

    load(data, x)
        Builds the state for a new `x`.
    store(data, x)
        Writes the state into `x`, where the kernels below do not keep `x` up to date.
    delta(data, x, kind, i, j) -> change, or NO_MOVE
        Scores one of the `moves`.
    apply(data, x, kind, i, j)
        Makes a move. Other moves may have been scored in between.
    scan(data, x, i, objectives, violations)
        Writes the changes of all moves of element i to `[kind, j]`, faster than `delta` would.
    attributes(data, x, kind, i, j) -> (made, made, undone, undone)
        Numbers for two features that a move brings and two that it ends, for tabu search.
    improve(data, x, run) -> change
        A local search that never worsens. It pays for the candidates that it scores with `spend`, and tells
        the trace of its change so far with `note_descent`.
    perturb(data, x, run, strength) -> change
        A random kick.
    ruin(data, x, run, operator, size)
    recreate(data, x, run, operator) -> change since before the ruin
        `recreate` pays with `spend`. Once that returns False it may stop halfway: its result is dropped.
    reduce_fleet(data, x, run, until) -> change
        Removes vehicles while `running(run) and progress(run) < until`, and never worsens.
    commit(data, x), revert(data, x)
        Remember the working solution, and return to it, faster than copying and `load` would.
    """

    name: ClassVar[str] = ""
    revision: ClassVar[int] = 1
    """Of a built-in problem, and here of the general moves: raised whenever a seeded run would differ."""
    options: ClassVar[Mapping[str, Parameter]] = {}
    generator: ClassVar[Mapping[str, Parameter]] = {}
    """The arguments of `generate`; by default those of its signature."""
    families: ClassVar[tuple[str, ...]] = ()
    """The families of the catalogue of public sets that `read` understands."""
    holds_sets: ClassVar[bool] = False
    """Whether `read` may return an `InstanceSet`. A user's problem need not say so."""

    space: Space
    data: Data = Data()
    objectives: Sequence[Objective] = (Objective(),)
    default_objectives: str = ""
    """One objective's name, "sum" or "all"; by default the first. Kernels that return changes serve this."""
    fleet_weight: float = 0.0
    """Where fleet size comes first, kernels score `fleet_weight * fleet + objective`; it exceeds any objective."""
    resolution: float = 0.0
    """The objective is reported as a multiple of this, so that kernels can add less to break ties."""
    best_known: float | Reference | None = None
    """The best objective known for this instance and these options. It gives gaps, and a target."""
    variant: str = ""
    """Picks the best-known value, where options change the problem."""
    noisy: bool = False
    """True where `evaluate` is one replication of a simulation, whose expected value is the objective."""
    final_replications: int | None = None
    """Fresh replications that estimate a noisy result; by default 2 % of the evaluations, from 30 to 2,000."""

    moves: tuple[int, int, int] = (0, 0, 0)
    """How many values `kind`, `i` and `j` take."""
    exact_store: bool = True
    """False where `evaluate` may find a better solution in a stored genotype than the working one, as Split does."""
    pheromone: str = "successors"
    """What matters in the permutation: "successors", "edges" (in either direction) or "positions".

    Where neither this, `neighbours` nor `desirability` is given, and under `black_box`, a probe finds out.
    """
    neighbours: np.ndarray | None = None
    """Row i lists the items most worth placing after item i, the best first."""
    ruin_operators: Sequence[str] | Mapping[str, float] = ()
    recreate_operators: Sequence[str] | Mapping[str, float] = ()
    """Names in the order of `operator`, or names with their prior weights."""
    ruin_size: int = 3
    """How many elements a ruin should remove on average."""
    temperatures: tuple[float, float] | None = None
    """First and last temperature for accepting a ruin and recreate; by default sampled."""
    cooling_steps: int = 0
    """How many ruins and recreates one cooling is worth; a larger budget cools several times. 0 for once."""

    _price: float = 0.0
    """What a unit of violation should cost at first, beside `temperatures`."""
    _adapts_price: ClassVar[bool] = False
    """Whether `ruin` itself keeps `run.price` near the border of feasibility."""
    _slotted: ClassVar[frozenset[Any]] = frozenset()
    """A structure's kernels that fill slots with no adapter. They get `_bind`'s data, and serve any one goal."""

    evaluate: Any = None
    construct: Any = None
    desirability: Any = None
    crossover: Any = None
    mutate: Any = None
    load: Any = None
    store: Any = None
    delta: Any = None
    apply: Any = None
    scan: Any = None
    attributes: Any = None
    improve: Any = None
    perturb: Any = None
    ruin: Any = None
    recreate: Any = None
    reduce_fleet: Any = None
    commit: Any = None
    revert: Any = None

    generate: ClassVar[Any] = None
    """A class or static method that makes the instance `random:n=200,seed=1` from those keywords."""

    def __init__(self, instance: Any) -> None:
        self.instance = instance

    def _complete(self) -> None:
        """A structure checks here what its author's `__init__` has set."""

    def _bind(self, data: Data, run: Data, searches: bool) -> Data:
        """A structure's own data for one run, in which `data` is the author's."""
        return data

    @classmethod
    def read(cls, path: Path) -> Any:
        """The instance in a file; by default its JSON value. An `InstanceSet` where the file holds several.

        An instance is made of numbers, text, arrays, lists, dicts, dataclasses and pydantic models.
        Its content identifies it, so it should not hold its own name.
        """
        return read_json(path)

    @classmethod
    def names(cls) -> list[str]:
        """The instances that `named` makes without a file."""
        return []

    @classmethod
    def named(cls, name: str, **arguments: Any) -> Any:
        """One of `names`. `arguments` are those of `generator` given as in `rastrigin:n=30`."""
        raise NotImplementedError

    @property
    def size(self) -> int:
        """The `n` of a budget formula; by default the number of genes."""
        return self.space.size

    @property
    def dimensions(self) -> dict[str, int]:
        """The names that a budget formula may use."""
        return {"n": self.size}

    def decode(self, x: Any) -> Any:
        """A genotype as the solution that a person reads, made of JSON values."""
        return [part.tolist() for part in x] if isinstance(x, tuple) else x.tolist()

    def encode(self, solution: Any) -> Any:
        """A solution as a genotype that scores no worse."""
        return solution

    def check(self, solution: Any) -> Check | None:
        """Score a solution from the raw instance, sharing no code with the kernels. None: no such check."""
        return None

    def read_solution(self, path: Path) -> Any:
        """A solution in the field's usual format. JSON never comes here."""
        raise InputError(f"{path}: a solution of this problem must be JSON, as `solve --output` writes it")

    def format_solution(self, solution: Any) -> str | None:
        """A solution in the field's usual format, if there is one."""
        return None

    def stated_objective(self, path: Path) -> str | None:
        """The objective that such a file claims, as written, which `check` compares. By default a line `Cost 12`."""
        found = _STATED.search(read_text(path))
        return found[1] if found else None

    def solution_writers(self) -> Mapping[str, Callable[[Any], str]]:
        """Further formats for `--output`: by a file's suffix, such as ".csv", what turns a solution into its text."""
        return {}

    def picture(self, solution: Any) -> Picture | None:
        """A drawing of a solution, for `--plot` and the report."""
        return None

    def reference(self, listed: Sequence[Reference]) -> Reference | None:
        """Which of the values listed for this file's content holds under these options."""
        own: object = self.best_known
        if isinstance(own, Real) and not isinstance(own, bool) and np.isfinite(float(own)):
            text = np.format_float_positional(float(own), trim="-")
            own = Reference.printed(text, False, source=type(self).__name__)
        if isinstance(own, Reference):
            return own
        return next((each for each in listed if each.variant == self.variant), None)


class InstanceSet(list[Any]):
    """The instances of one file, which are named `FILE#1`, `FILE#2` and so on."""
