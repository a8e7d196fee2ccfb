"""Gene i names the centre of station i.

The first `most` candidates that name themselves are open, and a station that names a closed one goes to the
nearest open one. So only capacity and long hauls can be broken.

A `plan` holds each station's `centre`, and each centre's `load` and long `haul`. Move (i, j) for j below the
number of stations sends i to j if j is a centre, and else swaps their centres. The further j change the centres.
"""

import numpy as np

from metaopt.kernels import NO_MOVE, Data, copy_array, fast_kernel, random_integer, random_uniform, spend

TOLERANCE = 1e-9


@fast_kernel(inline=True)
def _excess(data: Data, load: float, haul: float) -> float:
    overload, overhaul = load / data.capacity - 1.0, (haul - data.haul_budget) / max(data.haul_budget, 1.0)
    return (overload if overload > TOLERANCE else 0.0) + (overhaul if overhaul > TOLERANCE else 0.0)


@fast_kernel
def _settle(data: Data, plan: Data) -> tuple[float, float, float]:
    """Send the stations of closed centres to open ones, fill in the plan, and score it."""
    centre, count, building = plan.centre, 0, 0.0
    for j in range(len(data.building)):
        if centre[j] == j and count == data.most:
            centre[j] = plan.centres[0]
            plan.homeless[j] = True
        if centre[j] == j:
            plan.centres[count] = j
            plan.load[j], plan.haul[j] = data.own_load[j], 0.0
            count += 1
            building += data.building[j]
    plan.count, transport, violation = count, 0.0, 0.0
    for i in range(len(centre)):
        j = centre[i]
        if plan.homeless[i] or centre[j] != j:
            plan.homeless[i], j = False, plan.centres[0]
            for k in range(1, count):
                if data.distance[i, plan.centres[k]] < data.distance[i, j]:
                    j = plan.centres[k]
            centre[i] = j
        transport += data.transport[i, j]
        plan.haul[j] += data.long_haul[i, j]
        if j != i:
            plan.load[j] += data.load[i]
    for k in range(count):
        violation += _excess(data, plan.load[plan.centres[k]], plan.haul[plan.centres[k]])
    return transport, building, violation


@fast_kernel
def evaluate(data: Data, x: np.ndarray) -> tuple[float, float, float]:
    """Leaves the decoded plan in `data.trial`."""
    copy_array(data.trial.centre, x)
    is_any_open = False
    for j in range(len(data.building)):
        is_any_open |= x[j] == j
    if not is_any_open:
        data.trial.centre[x[0]] = x[0]
    return _settle(data, data.trial)


@fast_kernel(inline=True)
def _adopt_trial(data: Data, score: tuple[float, float, float]) -> None:
    plan, trial = data.plan, data.trial
    copy_array(plan.centre, trial.centre)
    copy_array(plan.centres, trial.centres)
    copy_array(plan.load, trial.load)
    copy_array(plan.haul, trial.haul)
    plan.count, data.cost, data.violation = trial.count, score[0] + score[1], score[2]


@fast_kernel
def load(data: Data, x: np.ndarray) -> None:
    _adopt_trial(data, evaluate(data, x))


@fast_kernel
def store(data: Data, x: np.ndarray) -> None:
    copy_array(x, data.plan.centre)


@fast_kernel
def _change_centres(data: Data, i: int, way: int) -> bool:
    """Write a move into the trial plan. Way 0 opens or closes candidate i. The others open it in place of a
    centre: odd ways hand over that centre's stations, and even ways let stations go to whichever is nearer.
    """
    plan, centre, slot = data.plan, data.trial.centre, (way - 1) // 2
    if i >= len(data.building) or slot >= plan.count:
        return False
    is_open = plan.centre[i] == i
    if (is_open and (way > 0 or plan.count == 1)) or (not is_open and way == 0 and plan.count == data.most):
        return False
    copy_array(centre, plan.centre)
    if is_open:
        centre[i] = plan.centres[1] if plan.centres[0] == i else plan.centres[0]
        data.trial.homeless[i] = True
        return True
    closed = plan.centres[slot] if way > 0 else -1
    for station in range(len(centre)):
        j = centre[station]
        if j == closed:
            centre[station], data.trial.homeless[station] = i, way % 2 == 0 and station != i
        elif way % 2 == 0 and j != station and data.distance[station, i] < data.distance[station, j]:
            centre[station] = i
    centre[i] = i
    return True


@fast_kernel(inline=True)
def _exchange(data: Data, i: int, j: int, make: bool) -> tuple[float, float]:
    """Station i goes to the centre of j, and j, unless it is that centre, takes the place of i."""
    plan = data.plan
    a, b = plan.centre[i], plan.centre[j]
    if a == b or a == i:
        return NO_MOVE, 0.0
    cost, moved = data.transport[i, b] - data.transport[i, a], data.load[i]
    haul_a, haul_b = plan.haul[a] - data.long_haul[i, a], plan.haul[b] + data.long_haul[i, b]
    if b != j:
        cost += data.transport[j, a] - data.transport[j, b]
        moved -= data.load[j]
        haul_a += data.long_haul[j, a]
        haul_b -= data.long_haul[j, b]
    load_a, load_b = plan.load[a] - moved, plan.load[b] + moved
    violation = _excess(data, load_a, haul_a) - _excess(data, plan.load[a], plan.haul[a])
    violation += _excess(data, load_b, haul_b) - _excess(data, plan.load[b], plan.haul[b])
    if make:
        plan.centre[i], plan.centre[j] = b, (a if b != j else b)
        plan.load[a], plan.load[b], plan.haul[a], plan.haul[b] = load_a, load_b, haul_a, haul_b
        data.cost += cost
        data.violation += violation
    return cost, violation


@fast_kernel(inline=True)
def delta(data: Data, x: np.ndarray, kind: int, i: int, j: int) -> tuple[float, float]:
    if j < len(x):
        return _exchange(data, i, j, False)
    if not _change_centres(data, i, j - len(x)):
        return NO_MOVE, 0.0
    transport, building, violation = _settle(data, data.trial)
    return transport + building - data.cost, violation - data.violation


@fast_kernel
def apply(data: Data, x: np.ndarray, kind: int, i: int, j: int) -> None:
    if j < len(x):
        _exchange(data, i, j, True)
    else:
        _change_centres(data, i, j - len(x))
        _adopt_trial(data, _settle(data, data.trial))


@fast_kernel
def perturb(data: Data, x: np.ndarray, run: Data, strength: int) -> tuple[float, float]:
    """Mostly a change of centres, which moves of single stations never reach."""
    cost, violation = data.cost, data.violation
    for step in range(strength):
        if step % 3 == 0 and random_uniform(run) < 0.7:
            i, j = random_integer(run, len(data.building)), len(x) + random_integer(run, 2 * data.most + 1)
        else:
            i, j = random_integer(run, len(x)), random_integer(run, len(x))
        if j < len(x):
            _exchange(data, i, j, True)
        elif _change_centres(data, i, j - len(x)):
            _adopt_trial(data, _settle(data, data.trial))
    spend(run, 1)
    return data.cost - cost, data.violation - violation


@fast_kernel
def construct(data: Data, x: np.ndarray, run: Data) -> None:
    """Open the candidate that saves most, out of a few drawn at random, until all centres are placed."""
    candidates = len(data.building)
    for count in range(data.most):
        best, least = -1, np.inf
        for _ in range(4):
            j, cost = random_integer(run, candidates), 0.0
            for i in range(len(x)):
                cost += min(data.transport[i, j], data.transport[i, x[i]] if count else np.inf)
            if cost + data.building[j] < least:
                best, least = j, cost + data.building[j]
        for i in range(len(x)):
            if count == 0 or i == best or (x[i] != i and data.distance[i, best] < data.distance[i, x[i]]):
                x[i] = best
