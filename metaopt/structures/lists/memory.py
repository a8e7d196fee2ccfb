"""The plan: all that the kernels keep for one run. Its type is the same for every model."""

from dataclasses import dataclass

import numpy as np

from ...jit.data import Data
from .space import Lists

# A list's row of values. From RETURNED on, it holds what the author's `cost` returned.
COST, VIOLATION, IS_FORBIDDEN, RETURNED = range(4)
# Candidate lists, each with its items in `buffers` and its row in `trial`.
FIRST, SECOND, SCRATCH, PROBE, BEST = range(5)

NEAR_PARTNERS = 16
EMPTY_PARTNERS = 2
_MOST_LINKS = 2**20


@dataclass
class Model:
    """How the lists' values make a solution's."""

    space: Lists
    width: int
    """Of what `cost` returns, a violation included."""
    directions: np.ndarray
    """For each objective: 0 for the sum, 1 for the largest, -1 for the least."""
    combines: bool
    groups: np.ndarray
    left_out: np.ndarray
    state_size: int


@dataclass
class Packing:
    """See packing.py. The tables have a row for each item, and a column for each list."""

    reduced: np.ndarray
    uses: np.ndarray
    capacity: np.ndarray
    shadow: np.ndarray
    choices: np.ndarray
    """An item's lists of least reduced cost."""


@dataclass
class Traits:
    """What probing has shown of a model. It guides the search, and no score depends on it."""

    kinds: np.ndarray
    """Lists that seem alike have one kind."""
    home: np.ndarray
    """For each item, a roomy list that takes it."""
    alone: np.ndarray
    bulk: np.ndarray
    mate: np.ndarray
    """The one item without which an item breaks its list, or -1."""
    leads: np.ndarray
    near: np.ndarray
    nearest: np.ndarray
    """The gap to an item's nearest neighbour."""
    merges: np.ndarray
    """Pairs of items, by how much is saved when one follows the other."""
    packing: Packing | None = None
    bulk_unit: float = 0.0
    """The violation for each unit of bulk beyond what a list holds; 0 where bulk tells nothing of it."""
    share: float = 0.5
    spacing: float = 1.0
    price: float = 1.0
    is_additive: bool = False
    is_symmetric: bool = False
    has_free_order: bool = False
    """Whether a list's violation is the same in any order."""

    @classmethod
    def unknown(cls, space: Lists) -> "Traits":
        n = space.items
        return cls(
            kinds=np.zeros(space.lists, np.int64),
            home=np.zeros(n, np.int64),
            alone=np.zeros(n),
            bulk=np.zeros(n),
            mate=np.full(n, -1),
            leads=np.ones(n, bool),
            near=np.zeros((n, 0), np.int32),
            nearest=np.zeros(n),
            merges=np.zeros((0, 2), np.int32),
        )


def partner_count(space: Lists) -> int:
    """Where order does not matter, nearness seldom does, so most partners are arbitrary."""
    return max(0, min(space.items - 1, NEAR_PARTNERS + (4 if space.ordered else 112))) + EMPTY_PARTNERS


def new_plan(model: Model, traits: Traits, run: Data) -> Data:
    space, weights = model.space, run.weights
    n, m, columns = space.items, space.lists, RETURNED + model.width
    kinds = int(traits.kinds.max(initial=0)) + 1
    groups = int(model.groups.max(initial=-1)) + 1
    is_capped, weighed = bool(np.isfinite(run.caps).any()), np.flatnonzero(weights)
    is_coupled = model.combines or is_capped or bool(model.directions[weighed].any())
    is_bottleneck = len(weighed) == 1 and not is_capped and (weights * model.directions).sum() > 0
    cells = min(kinds * n * n, 1024 * n, _MOST_LINKS) if space.ordered and traits.near.size else 0
    link_bits = max(cells - 1, 1).bit_length()

    packing = None if is_coupled else traits.packing
    tables = packing or Packing(
        np.zeros((0, 0)), np.zeros((0, 0)), np.zeros(0), np.zeros(0), np.zeros((0, 0), np.int64)
    )

    def whole(*shape: int) -> np.ndarray:
        return np.zeros(shape, np.int64)

    def items(*shape: int) -> np.ndarray:
        return np.zeros(shape, np.int32)

    def by_key(name: str, keys: np.ndarray, count: int) -> dict[str, np.ndarray]:
        starts = np.concatenate([[0], np.cumsum(np.bincount(keys, minlength=count))]).astype(np.int64)
        return {f"{name}_lists": np.argsort(keys, kind="stable"), f"{name}_start": starts}

    return Data(
        # The model
        items=n,
        lists=m,
        ordered=space.ordered,
        optional=space.optional,
        weights=weights,
        signs=run.signs,
        caps=run.caps,
        directions=model.directions,
        combines=model.combines,
        is_coupled=is_coupled,
        is_bottleneck=bool(is_bottleneck),
        left_out=model.left_out,
        groups=model.groups,
        **by_key("group", model.groups, groups),
        # The author's functions
        user=0,
        function=0,
        whole_function=0,
        combine_function=0,
        callback=0,
        request=whole(2),
        asked=items(n),
        answer=np.zeros(model.width),
        state=np.zeros(model.state_size),
        states=np.zeros((n, model.state_size)),
        records=False,
        # Its traits
        kinds=traits.kinds,
        home=traits.home,
        alone=traits.alone,
        bulk=traits.bulk,
        bulk_unit=float(traits.bulk_unit),
        fullest=np.zeros(kinds),
        mate=traits.mate,
        has_mates=bool((traits.mate >= 0).any()),
        leads=traits.leads,
        near=traits.near,
        nearest=traits.nearest,
        merges=traits.merges,
        share=float(traits.share),
        spacing=float(traits.spacing),
        usual_price=float(traits.price),
        repair_price=float(traits.price),
        is_symmetric=bool(traits.is_symmetric),
        has_free_order=bool(traits.has_free_order),
        trust=200 if traits.is_additive else 0,
        links=np.zeros((2**link_bits, 3)),
        link_bits=link_bits,
        is_packing=packing is not None,
        **vars(tables),
        loads=np.zeros(m),
        residual=np.zeros(m),
        origin=whole(n),
        tree=whole(3, n + 1),
        bounds=np.zeros((2, n + 1)),
        gaps=np.zeros(n),
        gap_keys=whole(n),
        # The working solution. List m stands for one item that is left out.
        is_loaded=False,
        pool=items(5 * n + 16),
        top=1,
        start=whole(m + 1),
        size=whole(m + 1),
        room=whole(m + 1),
        owner=np.full(n, m),
        place=whole(n),
        values=np.zeros((m + 1, columns)),
        fill=np.zeros(m),
        hashes=whole(m + 1),
        **by_key("kind", traits.kinds, kinds),  # of each kind, the empty lists come first
        kind_place=whole(m),
        empties=whole(kinds),
        used=whole(m),
        used_place=whole(m),
        used_count=0,
        sums=np.zeros(len(weights) + 1),
        left=np.zeros(len(weights)),
        violated=0,
        peaks=whole(len(weights)),
        totals=np.zeros((groups, model.width)),
        cost=0.0,
        violation=0.0,
        is_scored=False,
        level=0.0,
        # The lists as they were at the last commit
        saved=whole(m),
        saved_count=0,
        is_saved=np.zeros(m, bool),
        saved_items=items(2 * n + 2),
        saved_top=0,
        saved_start=whole(m),
        saved_size=whole(m),
        saved_values=np.zeros((m, columns)),
        # Scratch
        buffers=items(BEST, n + 4),
        counts=whole(2),
        trial=np.zeros((BEST + 1, columns)),
        result=np.zeros(len(weights) + 1),
        fresh_totals=np.zeros((groups, model.width)),
        old_totals=np.zeros((2, model.width)),
        grouped=items(n),
        ends=whole(m + 2),
        packed=items(2 * n + 2),
        backup=items(2 * n + 2),
        order=np.arange(n, dtype=np.int32),
        keys=np.zeros(n + 1),
        estimates=np.zeros((2, n + 2)),
        chains=whole(3, n + 1),
        sequence=items(n),
        cuts=whole(n + 2),
        piece_order=items(n),
        loose=items(n),
        loose_count=0,
        candidates=whole(m + 1),
        chosen_row=np.zeros(columns),
        hit=whole(m),
        hit_count=0,
        stamp=0,
        item_stamps=whole(n),
        list_stamps=whole(m + 1),
        blocked=whole(2),
        blocked_cost=0.0,
        cost_before=0.0,
        may_undo=False,
        is_free=False,
        constructions=0,
        ruins=0,
        partners=partner_count(space),
        rotation=0,
        tried=whole(n, partner_count(space)),
    )
