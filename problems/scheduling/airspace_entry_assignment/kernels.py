"""Aircraft take, in order of priority, the least delay that keeps them clear of those before them.

A *path* is an entry, an exit and a category. Aircraft j may not enter between `low[a, b]` and `high[a, b]`
seconds after aircraft i, where a and b are their paths. `rivals[j]` lists the other aircraft by `slack[j]`,
the difference in delay below which the two cannot meet on any paths, so most pairs are never looked at.
"""

import numpy as np

from metaopt.kernels import NO_MOVE, Data, Shared, copy_array, fast_kernel, random_integer, relocate

from .instance import Airspace, Instance

Genotype = tuple[np.ndarray, np.ndarray]
NEAR = 6
_TOUCHING = 1e-7


def _on_grid(seconds: np.ndarray) -> np.ndarray:
    """Times are multiples of about a nanosecond, so that their sums are exact and no delay drifts from 0."""
    return np.rint(seconds * 2.0**30) / 2.0**30


def forbidden_gaps(sector: Airspace) -> tuple[np.ndarray, np.ndarray]:
    speeds = [category.speed_kt / 3600 for category in sector.categories]
    start, end, speed = (
        a.ravel() for a in np.meshgrid(sector.entry_y_nm, sector.exit_y_nm, speeds, indexing="ij")
    )
    heading, crossing = (
        np.arctan2(end - start, sector.width_nm),
        np.hypot(end - start, sector.width_nm) / speed,
    )
    u, z, angle, lead = (np.subtract.outer(each, each) for each in (start, end, heading, crossing))
    first, gap = speed[:, None], sector.min_separation_nm
    with np.errstate(divide="ignore", invalid="ignore"):
        closing = np.hypot(first - speed * np.cos(angle), speed * np.sin(angle))
        meeting = u / (u - z) * lead + gap * closing / (first * speed * np.abs(np.sin(angle)))
    following = np.maximum(gap / first, gap / speed + lead)
    high = _on_grid(np.where((u == 0) & (z == 0), following, np.where(u * z > 0, -np.inf, meeting)))
    return -high.T, high


def new_plan(count: int) -> Data:
    whole = {name: np.zeros(count, np.int32) for name in ("order", "rank", "choice", "path")}
    return Data(**whole, delay=np.zeros(count), longest=0.0)


def prepare(instance: Instance) -> Data:
    sector, count = instance.airspace, len(instance.eta_s)
    low, high = forbidden_gaps(sector)
    widest = max(map(len, sector.entry_areas))
    entries = np.array([np.resize(area, widest) for area in sector.entry_areas])[instance.entry_area]
    exits, categories = np.array(instance.exit_point)[:, None], np.array(instance.category)[:, None]
    paths = (entries * len(sector.exit_y_nm) + exits) * len(sector.categories) + categories
    eta = _on_grid(np.array(instance.eta_s) - min(instance.eta_s))
    kinds, kind_of = np.unique(paths, axis=0, return_inverse=True)
    latest = high[kinds].max(axis=1)[:, kinds].max(axis=2)[np.ix_(kind_of.ravel(), kind_of.ravel())]
    beyond = eta - eta[:, None] - latest
    slack = np.maximum(beyond, beyond.T)
    np.fill_diagonal(slack, np.inf)  # so every row ends in a slack that is never reached
    rivals = np.argsort(slack, axis=1, kind="stable")
    return Data(
        low=Shared(low),
        high=Shared(high),
        rivals=Shared(rivals.astype(np.int32)),
        slack=Shared(np.take_along_axis(slack, rivals, axis=1)),
        paths=paths,
        choices=np.array([len(sector.entry_areas[area]) for area in instance.entry_area]),
        eta=eta,
        by_eta=np.argsort(eta, kind="stable").astype(np.int32),
        stale=np.zeros(count, np.bool_),
        plan=new_plan(count),
        trial=new_plan(count),
    )


@fast_kernel
def least_delay(data: Data, plan: Data, j: int) -> float:
    delay, k = 0.0, 0
    while data.slack[j, k] <= max(delay, plan.longest):
        i = data.rivals[j, k]
        k += 1
        if plan.rank[i] < plan.rank[j]:
            ahead, a, b = data.eta[i] - data.eta[j] + plan.delay[i], plan.path[i], plan.path[j]
            if data.low[a, b] + _TOUCHING < delay - ahead < data.high[a, b] - _TOUCHING:
                # The second term only matters where times are too large for the grid to be exact.
                delay, k = max(ahead + data.high[a, b], delay + _TOUCHING), 0
    return delay


@fast_kernel
def _schedule(data: Data, plan: Data, x: Genotype) -> float:
    copy_array(plan.order, x[0] if len(x[0]) else data.by_eta)
    for k in range(len(plan.order)):
        plan.rank[plan.order[k]], plan.choice[k], plan.path[k] = k, x[1][k], data.paths[k, x[1][k]]
    total = plan.longest = 0.0
    for j in plan.order:
        plan.delay[j] = least_delay(data, plan, j)
        plan.longest = max(plan.longest, plan.delay[j])
        total += plan.delay[j]
    return total


@fast_kernel
def evaluate(data: Data, x: Genotype) -> float:
    return _schedule(data, data.trial, x)


@fast_kernel
def load(data: Data, x: Genotype) -> None:
    _schedule(data, data.plan, x)


@fast_kernel
def construct(data: Data, x: Genotype, run: Data) -> None:
    """First come, first served, each by the entry point that delays it least."""
    plan = data.trial
    copy_array(x[0], data.by_eta)
    for k in range(len(data.by_eta)):
        plan.rank[data.by_eta[k]] = k
    plan.longest = 0.0
    for j in data.by_eta:
        least, offset = np.inf, random_integer(run, data.choices[j])
        for step in range(data.choices[j]):
            choice = (offset + step) % data.choices[j]
            plan.path[j] = data.paths[j, choice]
            delay = least_delay(data, plan, j)
            if delay < least:
                least, x[1][j] = delay, choice
        plan.path[j], plan.delay[j], plan.longest = data.paths[j, x[1][j]], least, max(plan.longest, least)


@fast_kernel
def _copy_plan(to: Data, plan: Data) -> None:
    copy_array(to.order, plan.order)
    copy_array(to.rank, plan.rank)
    copy_array(to.choice, plan.choice)
    copy_array(to.path, plan.path)
    copy_array(to.delay, plan.delay)
    to.longest = plan.longest


@fast_kernel(inline=True)
def _disturb(data: Data, j: int) -> None:
    """Mark the aircraft whose delay may depend on this one."""
    k = 0
    while data.slack[j, k] <= data.trial.longest:
        data.stale[data.rivals[j, k]] = True
        k += 1


@fast_kernel
def delta(data: Data, x: Genotype, kind: int, i: int, j: int) -> float:
    """Aircraft i steps `kind` entry points on. Besides, j names one of its nearest rivals and an action:
    the rival steps one or two points on, or i takes its place in the order, or nothing. Leaves `data.trial`."""
    trial, action, count = data.trial, j // NEAR, len(data.eta)
    other = data.rivals[i, min(j % NEAR, count - 1)]
    if kind >= data.choices[i] or (kind == 0 if action == 0 else other == i):
        return NO_MOVE
    if (action == 1 or action == 2) and action >= data.choices[other]:
        return NO_MOVE
    _copy_plan(trial, data.plan)
    origin, target = trial.rank[i], trial.rank[other if action else i]
    if action == 3:
        relocate(trial.order, origin, target)
        for k in range(min(origin, target), max(origin, target) + 1):
            trial.rank[trial.order[k]] = k
    for moved, step in ((i, kind), (other + 0, action % 3)):
        if moved == i or step:
            trial.choice[moved] = (trial.choice[moved] + step) % data.choices[moved]
            trial.path[moved], data.stale[moved] = data.paths[moved, trial.choice[moved]], True
            _disturb(data, moved)
    change = 0.0
    for k in range(min(origin, target), count):
        plane = trial.order[k]
        if data.stale[plane]:
            delay = least_delay(data, trial, plane)
            if delay != trial.delay[plane]:
                change += delay - trial.delay[plane]
                trial.delay[plane], trial.longest = delay, max(trial.longest, delay)
                _disturb(data, plane)
    for k in range(count):
        data.stale[k] = False
    return change


@fast_kernel
def apply(data: Data, x: Genotype, kind: int, i: int, j: int) -> None:
    delta(data, x, kind, i, j)
    _copy_plan(data.plan, data.trial)
    copy_array(x[0], data.plan.order)
    copy_array(x[1], data.plan.choice)
    longest = 0.0
    for delay in data.plan.delay:
        longest = max(longest, delay)
    data.plan.longest = longest
