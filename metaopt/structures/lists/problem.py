"""The base class of a problem that is given by the cost of one list."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ...files.errors import InputError
from ...jit.compiling import as_kernel
from ...jit.data import Data, fresh_copy
from ...model.picture import Box, Line, Picture, Points
from ...model.problem import Problem
from . import breeding, construction, descent, links, moves, plan, recreation, ruin, scoring
from .calling import Author
from .memory import Model, Traits, new_plan, partner_count
from .probing import Prober
from .space import Lists, genotype_of, lists_of

_DIRECTIONS = {"sum": 0, "max": 1, "min": -1}
_KERNELS = {
    "evaluate": scoring.evaluate,
    "construct": construction.construct,
    "desirability": links.desirability,
    "crossover": breeding.crossover,
    "mutate": breeding.mutate,
    "load": plan.load,
    "store": plan.store,
    "commit": plan.commit,
    "revert": plan.revert,
    "delta": moves.delta,
    "apply": moves.apply,
    "improve": descent.improve,
    "perturb": recreation.perturb,
    "ruin": ruin.ruin,
    "recreate": recreation.recreate,
}
_REPLACEABLE = ("construct", "desirability", "crossover", "mutate")


class ListProblem(Problem):
    """A problem that shares items out among lists: routes, machines, bins, crews.

    A subclass sets `space` to `Lists` and `data` in `__init__`, and gives `cost`. Every other kernel is derived.

    Kernels
    -------
    cost(data, k, items) -> objective, or (objectives..., violation)
        Of list k with these items, which may be none. Infinity forbids the list. It may not change `items`.
        As a plain method `cost(self, k, items)` it runs in Python.
    extend(data, k, state, item), finish(data, k, state) -> as `cost`
        In place of `cost` or beside it, so that a prefix is not scored again. `extend` updates `state`, which
        starts as `state_size` zeros, for one more item.
    combine(data, totals) -> objective, or (objectives..., violation)
        The solution's values. `totals[g]` sums what `cost` returns for the lists of group g, which may
        then go on with further numbers after the violation. The lists' own violations are added.

    Attributes
    ----------
    combine
        "sum", "max" or "min" over the lists, one of these for each objective, or the kernel.
    groups
        For the kernel `combine`, the group of each list, from 0. By default each list is its own.
    left_out
        What an optional item adds to the objective if it is in no list: one number, one for each item, or a
        row for each item with a number for each objective.
    state_size
        The length of `state`.
    neighbours
        Row i lists the items that belong near item i, the best first. By default they are found by scoring pairs.
    coordinates
        The x and y of each item, which make the picture a map.
    """

    revision: ClassVar[int] = 1
    space: Lists
    cost: Any = None
    extend: Any = None
    finish: Any = None
    combine: Any = "sum"
    groups: ArrayLike | None = None
    left_out: ArrayLike = 0.0
    state_size: int = 0
    coordinates: ArrayLike | None = None

    ruin_size = ruin.RUIN_SIZE
    _adapts_price = True
    _slotted = frozenset(_KERNELS.values())
    vars().update(_KERNELS)

    @property
    def _scorer(self) -> str:
        return "cost" if self.cost is not None else "finish"

    @property
    def size(self) -> int:
        """The number of items."""
        return self.space.items

    @property
    def dimensions(self) -> dict[str, int]:
        """The names that a budget formula may use: `n` items and `m` lists."""
        return {"n": self.size, "m": self.space.lists}

    def decode(self, x: Any) -> Any:
        """A genotype as a list of lists of items."""
        return lists_of(self.space, x)

    def encode(self, solution: Any) -> Any:
        """A list of lists of items as a genotype."""
        return genotype_of(self.space, solution)

    def picture(self, solution: Any) -> Picture | None:
        """A row of boxes for each list in use, or with `coordinates` a map."""
        lists = lists_of(self.space, self.encode(solution))
        used = [(k, items) for k, items in enumerate(lists) if items]
        if self.coordinates is not None:
            x, y = np.asarray(self.coordinates, float).T
            shown = [Points(x.tolist(), y.tolist())]
            if not self.space.ordered:
                shown += [Points(x[items].tolist(), y[items].tolist(), k) for k, items in used]
            lines = [Line(x[items].tolist(), y[items].tolist(), k) for k, items in used if self.space.ordered]
            return Picture(lines, shown, is_map=True)
        boxes = [
            Box(place, row + 0.1, 1.0, 0.8, row, str(item))
            for row, (_, items) in enumerate(used)
            for place, item in enumerate(items)
        ]
        label = "place in the list" if self.space.ordered else "items"
        return Picture(boxes=boxes, x_label=label, rows=[f"list {k}" for k, _ in used])

    def _complete(self) -> None:
        name, space = type(self).__name__, self.space
        if not isinstance(space, Lists):
            raise InputError(f"{name} is a ListProblem, so its space must be Lists(items, lists)")
        if not callable(self.cost) and (self.cost is not None or self.extend is None):
            raise InputError(
                f"{name} needs the kernel cost(data, k, items); keep tables of costs in self.data"
            )
        if self.extend is not None or self.finish is not None:
            size = self.state_size
            if not (as_kernel(self.extend) and as_kernel(self.finish) and isinstance(size, int) and size > 0):
                raise InputError(
                    f"{name} needs extend and finish, both with @kernel, and a state_size above 0"
                )
        for kernel, ours in _KERNELS.items():
            if getattr(self, kernel) is not ours and kernel not in _REPLACEABLE:
                raise InputError(f"{name} is a ListProblem, which derives {kernel} from cost; remove its own")
        if getattr(self, "noisy", False):
            raise InputError(f"{name} cannot be noisy, since a list keeps its cost; use Problem and evaluate")
        self._model(1)
        for attribute, shape in (("coordinates", (space.items, 2)), ("neighbours", (space.items, None))):
            if getattr(self, attribute) is not None:
                self._array(attribute, shape, "a row for each item")
        if "_learned" not in vars(self):
            given = None if self.neighbours is None else np.asarray(self.neighbours)
            if given is not None and not np.isin(given, np.arange(space.items)).all():
                raise InputError(f"{name}.neighbours must hold items, from 0 to {space.items - 1}")
            self._given_neighbours, self.neighbours = given, None
            self._learned: dict[bytes, Traits] = {}
        if not space.ordered and self.desirability is links.desirability:
            self.desirability = None
        kinds = moves.ORDERED_KINDS if space.ordered else moves.UNORDERED_KINDS
        self.moves = kinds, max(1, space.items), partner_count(space)
        groups = 0.5 * (callable(self.combine) and self.groups is not None)
        self.ruin_operators = dict(zip(ruin.RUINS, (10.0, 1.0, 0.5, 0.5, 1.5 * space.ordered, groups)))
        self.recreate_operators = dict(zip(recreation.RECREATES, (10.0, 1.0, 0.7, 4.0 * space.optional)))

    def _array(self, attribute: str, shape: Sequence[int | None], wanted: str) -> np.ndarray:
        try:
            array = np.asarray(getattr(self, attribute), float)
        except (TypeError, ValueError):
            array = np.full(1, np.nan)
        fits = array.ndim == len(shape) and all(a in (None, b) for a, b in zip(shape, array.shape))
        if not (fits or array.size == 0 == shape[0]) or not np.isfinite(array).all():
            sizes = " by ".join("any" if each is None else str(each) for each in shape)
            raise InputError(f"{type(self).__name__}.{attribute} needs {wanted}: {sizes} finite numbers")
        return array

    def _model(self, width: int) -> Model:
        name, space, count = type(self).__name__, self.space, len(self.objectives)
        combines = callable(self.combine)
        words = ["sum"] * count if combines else self.combine
        words = list(words) if isinstance(words, list | tuple) else [words] * count
        if len(words) != count or not all(isinstance(each, str) and each in _DIRECTIONS for each in words):
            raise InputError(
                f'{name}.combine is "sum", "max" or "min", one of them for each objective, or a kernel; '
                f"not {self.combine!r:.60}"
            )
        groups = np.arange(space.lists if combines else 0)
        if self.groups is not None:
            given = self._array("groups", (space.lists,), "the group of each list")
            if not combines or not np.isin(given, np.arange(10 * space.lists + 1000)).all():
                raise InputError(f"{name}.groups are whole numbers from 0, and need the kernel combine")
            groups = given.astype(np.int64)
        is_listed = isinstance(self.left_out, Sequence) or np.ndim(self.left_out) > 0
        has_rows = is_listed and (count > 1 or np.asarray(self.left_out, object).ndim == 2)
        shape = (space.items, count) if has_rows else (space.items,) if is_listed else ()
        left_out = self._array("left_out", shape, "what each item costs if it is in no list")
        if left_out.any() and not space.optional:
            raise InputError(f"{name} has left_out, which needs Lists(..., optional=True)")
        left_out = np.zeros((space.items, count)) + (left_out.reshape(-1, count) if is_listed else left_out)
        directions = np.array([_DIRECTIONS[each] for each in words], np.int64)
        state_size = self.state_size if self.extend is not None else 0
        return Model(space, width, directions, combines, groups, left_out, state_size)

    def _bind(self, data: Data, run: Data, searches: bool) -> Data:
        author = Author(self, data)
        model, traits = self._model(author.width()), Traits.unknown(self.space)
        if searches:
            if (goal := run.weights.tobytes()) not in self._learned:
                probing = new_plan(model, traits, run)
                Author(self, fresh_copy(data)).connect(probing)
                is_slow = self.cost is not None and as_kernel(self.cost) is None
                self._learned[goal] = Prober(model, probing, is_slow).traits(self._given_neighbours)
            traits = self._learned[goal]
        bound = new_plan(model, traits, run)
        if searches:
            self._advise(traits, bound.is_bottleneck)
        author.connect(bound)
        return bound

    def _advise(self, traits: Traits, is_bottleneck: bool) -> None:
        """What algorithms read of a problem."""
        if self.space.ordered:
            self.neighbours = traits.near if traits.near.size else None
            self.pheromone = "edges" if traits.is_symmetric else "successors"
        hottest = recreation.HOTTEST * (0.3 if is_bottleneck else 1.0)  # a makespan moves in small steps
        self.temperatures = hottest * traits.spacing, recreation.COLDEST * traits.spacing
        self.cooling_steps = (15 if traits.has_free_order else 8) * self.space.items**2
        self._price = traits.price
