"""What a variant tells the routing core, and the arrays that the kernels get from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from metaopt import InputError
from metaopt.kernels import Data, Shared, fast_kernel

from .arcs import Formula

MOST_CUSTOMERS = 5000
MOST_WITHOUT_TABLE = 100_000
MOST_VEHICLE_TYPES = 100
_MOST_CELLS = 8_000_000  # routes times stops; it bounds the fleet only above 2800 customers
_GRANULAR, _ADJACENT = 20, 200
_LARGE_ADJACENT, _PLACES = 100, 25


def allow(limit: Any) -> Any:
    """A limit with room for rounding in sums. Kernels and checks both compare with this."""
    return limit + 1e-9 + 1e-12 * abs(limit)


@dataclass(frozen=True)
class Vehicles:
    """Identical vehicles, which drive from node `start` to node `end`. A `count` of None is no limit."""

    start: int
    end: int
    count: int | None = None
    capacity: float = math.inf
    duration: float = math.inf
    fixed_cost: float = 0.0


@dataclass
class Network:
    """Nodes 0..customers-1 are the customers, and the rest are terminals. Arrays have an entry per node."""

    customers: int
    distance: np.ndarray | Formula
    """The cost of each arc. A formula goes with no `Rules`, prizes or pairs."""
    fleet: Sequence[Vehicles]
    demand: np.ndarray | None = None
    travel: np.ndarray | Formula | None = None
    """The time of each arc; by default its distance."""
    service: np.ndarray | None = None
    windows: np.ndarray | None = None
    """Rows of the earliest and latest start of service."""
    prizes: np.ndarray | None = None
    """Per customer, the cost of leaving it out; infinite, as by default, where it must be served."""
    pairs: np.ndarray | None = None
    """Rows of a pickup and its delivery, covering all customers. A delivery's demand is negative."""
    maximise_from: float | None = None
    """The objective is this less the cost, and is maximised."""
    counts_waiting: bool = True
    """Towards a route's duration."""

    @property
    def splits(self) -> bool:
        return self.pairs is None and self.prizes is None

    @property
    def needs_hints(self) -> bool:
        """Whether Split alone might not find given routes again."""
        limited = any(each.count is not None and each.count < self.customers for each in self.fleet)
        return limited or not self.splits


@fast_kernel(inline=True)
def no_surcharge(rules: Data, vehicle: int, nodes: np.ndarray, count: int, most: float) -> float:
    return 0.0


@fast_kernel(inline=True)
def no_absence(rules: Data, route_of: np.ndarray) -> tuple[float, float]:
    return 0.0, 0.0


class Rules(NamedTuple):
    """A variant's own kernels, for what a `Network` cannot say. docs/routing.md explains them."""

    surcharge: Any = no_surcharge
    absence: Any = no_absence
    surcharge_grows: bool = False
    # The core sets these two, so that it compiles only the insertion that it needs.
    is_large: bool = False
    is_paired: bool = False


def network_data(network: Network, rules: Rules) -> Data:
    size, nodes, fleet = network.customers, len(network.distance), network.fleet
    if not 1 <= size <= (most := MOST_WITHOUT_TABLE if rules.is_large else MOST_CUSTOMERS):
        raise InputError(f"an instance has 1 to {most} customers, not {size}")
    if not 1 <= len(fleet) <= MOST_VEHICLE_TYPES:
        raise InputError(f"an instance has 1 to {MOST_VEHICLE_TYPES} depots or kinds of vehicle")
    lengths, distance = network.distance, _packed(network.distance)
    times, travel = (
        (lengths, distance) if network.travel is None else (network.travel, _packed(network.travel))
    )
    symmetric = rules.is_large or bool((distance == distance.T).all())
    demand, service = (
        np.zeros(nodes) if each is None else np.array(each, float)
        for each in (network.demand, network.service)
    )
    demand[size:] = service[size:] = 0.0
    windows = np.tile([0.0, math.inf], (nodes, 1)) if network.windows is None else network.windows
    ready, due = np.array(windows.T, float, order="C")
    partner, leads = np.full(size, -1, np.int32), np.ones(size, bool)
    if network.pairs is not None:
        pickups, deliveries = network.pairs.T
        partner[pickups], partner[deliveries], leads[deliveries] = deliveries, pickups, False
    prize = np.full(size, math.inf) if network.prizes is None else np.array(network.prizes[:size], float)
    start, end = (np.array([getattr(each, name) for each in fleet], np.int32) for name in ("start", "end"))
    capacity, duration, fixed_cost = (
        np.array([getattr(each, name) for each in fleet], float)
        for name in ("capacity", "duration", "fixed_cost")
    )
    everyone = np.arange(size)
    home = np.min([lengths[a, everyone] + lengths[everyone, b] for a, b in zip(start, end)], axis=0)
    if isinstance(lengths, Formula):
        adjacent = lengths.nearest(size, _LARGE_ADJACENT)
    else:
        between = distance[:size, :size]
        adjacent = _nearest(between if symmetric else between + between.T, _ADJACENT)
    near = adjacent
    keys = [np.zeros(size)] * 4 + [-np.abs(demand[:size])] * 4 + [-home] * 2 + [home]
    if network.windows is not None:
        keys += [(due - ready)[:size], ready[:size], -due[:size]] * 2
        others = adjacent if rules.is_large else np.broadcast_to(everyone, (size, size))
        near = _best_matched(others, lengths, times, service, ready, due)
    if network.prizes is not None:
        keys += [-prize] * 6
    arrays = {
        "distance": distance,
        "distance_into": distance if symmetric else distance.T.copy(),
        "travel": travel,
        "demand": demand,
        "service": service,
        "ready": ready,
        "due": allow(due),
        "prize": prize,
        "partner": partner,
        "leads": leads,
        "start": start,
        "end": end,
        "count": np.array([size if each.count is None else min(each.count, size) for each in fleet]),
        "capacity": allow(capacity),
        "duration": allow(duration),
        "fixed_cost": fixed_cost,
        "adjacent": adjacent,
        "near": np.ascontiguousarray(near[:, 1 : _GRANULAR + 1]),
        "places": np.ascontiguousarray(near[:, 1 : 1 + _PLACES * rules.is_large]),
        "sweep": np.zeros(0, np.int32) if rules.is_large else _sweep(between, int(home.argmax())),
        "far_first": np.argsort(-home, kind="stable").astype(np.int32),
        "sort_keys": np.array(keys),
    }
    has_windows, has_duration = network.windows is not None, bool(np.isfinite(duration).any())
    return Data(
        **{name: Shared(array) for name, array in arrays.items()},
        customers=size,
        symmetric=symmetric,
        has_windows=has_windows,
        has_prizes=network.prizes is not None,
        has_duration=has_duration,
        counts_waiting=network.counts_waiting,
        timed=has_windows or has_duration,
        paired=network.pairs is not None,
        splits=network.splits and rules.absence is no_absence,
        sign=1.0 if network.maximise_from is None else -1.0,
        offset=float(network.maximise_from or 0.0),
    )


def _packed(lengths: np.ndarray | Formula) -> np.ndarray:
    return lengths.packed() if isinstance(lengths, Formula) else np.ascontiguousarray(lengths, float)


def _nearest(apart: np.ndarray, count: int) -> np.ndarray:
    """Row i is i, then the others from the nearest on."""
    rows = []
    for i, row in enumerate(apart):
        row = row.copy()
        row[i] = -math.inf
        rows.append(np.argsort(row, kind="stable")[:count].astype(np.int32))
    return np.array(rows)


def _sweep(apart: np.ndarray, first: int) -> np.ndarray:
    """The customers in the order of a nearest-neighbour tour."""
    order, barred = [first], np.zeros(len(apart))
    for _ in range(len(apart) - 1):
        barred[order[-1]] = math.inf
        order.append(int(np.argmin(np.minimum(apart[order[-1]], 1e300) + barred)))
    return np.array(order, np.int32)


def _best_matched(
    others: np.ndarray, lengths: Any, times: Any, service: np.ndarray, ready: np.ndarray, due: np.ndarray
) -> np.ndarray:
    """Row i is i, then its `others` by distance plus the least waiting and lateness (Vidal et al., 2013)."""
    blocks = np.array_split(np.arange(len(others)), 1 + others.size // 2**18)
    sample = blocks[0][:, None], others[blocks[0]]
    price = lengths[sample].sum() / times[sample].sum() if times[sample].any() else 1.0

    def mismatch(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        gap = times[a, b] + service[a]
        unfit = 0.2 * np.maximum(ready[b] - gap - due[a], 0) + np.maximum(ready[a] + gap - due[b], 0)
        return lengths[a, b] + price * unfit

    rows = []
    for block in blocks:
        own, pool = block[:, None], others[block]
        apart = np.where(pool == own, -math.inf, np.minimum(mismatch(own, pool), mismatch(pool, own)))
        rows.append(
            np.take_along_axis(pool, np.argsort(apart, axis=1, kind="stable")[:, : _PLACES + 1], axis=1)
        )
    return np.vstack(rows).astype(np.int32)


def new_plan(net: Data) -> Data:
    """A set of routes with what is known about each. Row r holds a terminal, `size[r]` customers, a terminal."""
    size = net.customers
    lightest = np.sort(net.demand[:size]).cumsum()
    longest = size if net.paired else int((lightest <= allow(net.capacity.max())).sum())
    is_large = net.distance.ndim == 1
    if is_large:
        day = min((net.due[net.end] - net.ready[net.start]).max(), net.duration.max())
        longest = min(longest, int((np.sort(net.service[:size]).cumsum() <= day).sum()))
    width = longest + 4
    slots = int(min(net.count.sum(), size, _MOST_CELLS // width))
    if is_large and not net.timed:  # of two routes that cannot be joined, one is more than half full
        slots = int(min(net.count.sum(), size, 100 + 3 * net.demand.sum() / net.capacity.min()))
    rows = slots + 2  # one for a route that a move opens, and one for a customer that it brings in

    def whole(*shape: int, fill: int = 0) -> np.ndarray:
        return np.full(shape, fill, np.int32)

    return Data(
        slots=slots,
        most_routes=slots,
        is_large=is_large,
        routes=0,
        length=0.0,
        lengths=np.zeros(rows),
        freed=0,  # the row last emptied
        top=0,  # no route lies at or beyond this row
        used=whole(len(net.count)),
        nodes=whole(rows, width),
        size=whole(rows),
        vehicle=whole(rows),
        counted_as=whole(rows, fill=-1),
        cost=np.zeros(rows),
        surcharge=np.zeros(rows),
        room=np.full(rows, -math.inf),
        busy=np.zeros(rows),  # driving and service
        along=np.zeros((rows, width)),
        load=np.zeros((rows, width)),
        leave=np.zeros((rows, width if net.timed else 1)),
        latest=np.zeros((rows, width if net.timed else 1)),
        route_of=whole(size, fill=-1),
        position=whole(size),
        absent=np.arange(size, dtype=np.int32),
        absent_count=size,
        clock=0,
        changed_at=np.zeros(rows, np.int64),
        # What `commit` remembers: each route as it was before its first change.
        touched=whole(rows),
        touched_count=0,
        is_touched=np.zeros(rows, bool),
        saved_nodes=whole(rows, width),
        saved_size=whole(rows),
        saved_vehicle=whole(rows),
        saved_surcharge=np.zeros(rows),
        saved_absent=np.arange(size, dtype=np.int32),
        saved_absent_count=size,
        ruined=whole(rows),
        ruined_count=0,
        is_ruined=np.zeros(rows, bool),
        gap=whole(rows),  # the first position that a ruin emptied
        ruin_operator=0,
        cost_before=0.0,
        violation_before=0.0,
        sweep=Shared(net.sweep),
        # Scratch.
        is_written=np.zeros(rows, bool),
        scored=0,
        blink=0,
        passing=0,
        just_ruined=0,
        open_routes=np.zeros(rows, np.int64),
        open_count=0,
        keys=np.zeros(size),
        drafts=whole(2, size + 4),
        pieces=whole(2, 6, 3),
        piece_count=whole(2),
        targets=whole(2),
    )
