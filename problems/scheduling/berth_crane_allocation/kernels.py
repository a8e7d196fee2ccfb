"""The decoder and the moves.

A genotype is (order, first cell, hours of stay). In that order, each vessel starts in the first hour in which
its stretch of quay is free and the cranes can be shared out. That is a maximum flow: vessels already placed keep
their hours, but may move crane work between them. A *plan* holds the placed vessels.
"""

import numpy as np

from metaopt.kernels import NO_MOVE, Data, copy_array, fast_kernel, in_time

Genotype = tuple[np.ndarray, np.ndarray, np.ndarray]

KINDS, WIDTH = 5, 24
_CELL, _STAY_AND_TURN, _CELL_AND_TURN, _SWAP, _PAIR = range(KINDS)


@fast_kernel
def _free_crane(data: Data, plan: Data, wanted: int, rivals: int) -> int:
    """Free a crane in one of the first `wanted` hours of `data.queue` and return that hour, or else -1."""
    queue, seen, cranes = data.queue, data.seen, plan.cranes
    data.stamp += 1
    stamp, head, count = data.stamp, 0, wanted
    for k in range(wanted):
        seen[queue[k]], data.giver[queue[k]] = stamp, -1
    while head < count:
        hour = queue[head]
        head += 1
        for k in range(rivals):
            vessel = data.rivals[k]
            start, stay = plan.start[vessel], plan.stay[vessel]
            if data.asked[vessel] == stamp or not start <= hour < start + stay:
                continue
            if cranes[vessel, hour - start] == data.fewest[vessel]:
                continue
            data.asked[vessel] = stamp
            for other in range(start, start + stay):
                if seen[other] == stamp or cranes[vessel, other - start] == data.most[vessel]:
                    continue
                seen[other], data.giver[other], data.given_at[other] = stamp, vessel, hour
                if plan.used[other] < data.cranes:
                    plan.used[other] += 1
                    while data.giver[other] >= 0:
                        giver = data.giver[other]
                        cranes[giver, other - plan.start[giver]] += 1
                        other = data.given_at[other]
                        cranes[giver, other - plan.start[giver]] -= 1
                    plan.used[other] -= 1
                    return other
                queue[count] = other
                count += 1
    return -1


@fast_kernel(inline=True)
def _share_cranes(data: Data, plan: Data, vessel: int, start: int, stay: int, rivals: int) -> bool:
    """First the least number in every hour, then the rest of the work. On failure the vessel holds none."""
    mine, used, fewest, most = plan.cranes[vessel], plan.used, data.fewest[vessel], data.most[vessel]
    served, left = 0, data.work[vessel] - fewest * stay
    while served < stay:
        data.queue[0] = hour = start + served
        if used[hour] + fewest <= data.cranes:
            mine[served] = fewest
            used[hour] += fewest
            served += 1
        elif _free_crane(data, plan, 1, rivals) < 0:
            break
    while served == stay:
        wanted = 0
        for k in range(stay):
            extra = max(0, min(left, most - mine[k], data.cranes - used[start + k]))
            mine[k] += extra
            used[start + k] += extra
            left -= extra
            if mine[k] < most:
                data.queue[wanted] = start + k
                wanted += 1
        if left <= 0:
            return True
        if _free_crane(data, plan, wanted, rivals) < 0:
            break
    for k in range(served):
        used[start + k] -= mine[k]
    return False


@fast_kernel
def _place(data: Data, plan: Data, order: np.ndarray, placed: int, cell: int, stay: int) -> None:
    """Add the vessel `order[placed]` to the plan of those before it."""
    vessel, rivals = order[placed], 0
    start, fewest, work = data.arrival[vessel], data.fewest[vessel], data.work[vessel]
    # Only vessels that overlap this one, or overlap one that does, can hand it a crane.
    reach = start
    while reach > 0 and plan.reserved[reach - 1] > 0 and plan.used[reach] > 0:
        reach -= 1
    blockers = 0
    for k in range(placed):
        other = order[k]
        end = plan.start[other] + plan.stay[other]
        if end > reach:
            data.rivals[rivals] = other
            rivals += 1
            if end > start and cell - data.length[other] < plan.cell[other] < cell + data.length[vessel]:
                data.blockers[blockers] = other
                blockers += 1
    while True:
        clear, room = start, 0
        for k in range(blockers):
            other = data.blockers[k]
            if plan.start[other] < clear + stay:
                clear = max(clear, plan.start[other] + plan.stay[other])
        if clear == start:
            for hour in range(start, start + stay):
                spare = data.cranes - plan.reserved[hour]
                room += min(spare, data.most[vessel])
                if spare < fewest:
                    clear = hour + 1
        if clear == start and room >= work and _share_cranes(data, plan, vessel, start, stay, rivals):
            break
        start = max(clear, start + 1)
    plan.start[vessel], plan.stay[vessel], plan.cell[vessel] = start, stay, cell
    plan.end = max(plan.end, start + stay)
    for hour in range(start, start + stay):
        plan.reserved[hour] += fewest


@fast_kernel
def _keep(data: Data, plan: Data, source: Data, order: np.ndarray, count: int) -> None:
    """Make `plan` hold the first `count` vessels of `order`, as they are in `source`."""
    for hour in range(plan.end):
        plan.used[hour] = plan.reserved[hour] = 0
    plan.end = 0
    for k in range(count):
        vessel = order[k]
        start, stay = source.start[vessel], source.stay[vessel]
        plan.start[vessel], plan.stay[vessel], plan.cell[vessel] = start, stay, source.cell[vessel]
        plan.end = max(plan.end, start + stay)
        for hour in range(stay):
            cranes = plan.cranes[vessel, hour] = source.cranes[vessel, hour]
            plan.used[start + hour] += cranes
            plan.reserved[start + hour] += data.fewest[vessel]


@fast_kernel(inline=True)
def _costs(data: Data, plan: Data, vessel: int) -> tuple[float, float, float]:
    start = plan.start[vessel]
    return (
        data.position_rate * abs(plan.cell[vessel] - data.preferred[vessel]),
        data.waiting_rate * (start - data.arrival[vessel]),
        data.late_rate * max(0, start + plan.stay[vessel] - data.due[vessel]),
    )


@fast_kernel(inline=True)
def _cost(data: Data, plan: Data, vessel: int) -> float:
    position, waiting, lateness = _costs(data, plan, vessel)
    return position + waiting + lateness


@fast_kernel
def evaluate(data: Data, x: Genotype) -> tuple[float, float, float, float]:
    """Leaves the schedule in `data.trial`."""
    order, cells, stays = x
    position, waiting, lateness = 0.0, 0.0, 0.0
    _keep(data, data.trial, data.trial, order, np.int64(0))
    for k in range(len(order)):
        _place(data, data.trial, order, k, np.int64(cells[order[k]]), np.int64(stays[order[k]]))
        costs = _costs(data, data.trial, order[k])
        position, waiting, lateness = position + costs[0], waiting + costs[1], lateness + costs[2]
    return position, waiting, lateness, 0.0


@fast_kernel
def load(data: Data, x: Genotype) -> None:
    evaluate(data, x)
    _keep(data, data.working, data.trial, x[0], len(x[0]))


@fast_kernel(inline=True)
def _signed(k: int) -> int:
    """1, -1, 2, -2 and so on."""
    return -(k // 2 + 1) if k & 1 else k // 2 + 1


@fast_kernel
def _change(
    data: Data, order: np.ndarray, cells: np.ndarray, stays: np.ndarray, kind: int, vessel: int, j: int
) -> int:
    """Make a move in the genotype. Returns the first turn that it touches, or -1 where it is no move."""
    turn = 0
    while order[turn] != vessel:
        turn += 1
    cell, stay = np.int64(cells[vessel]), np.int64(stays[vessel])
    variant, target = j % 3, turn + _signed(j // 3)
    if kind == _CELL:
        steps = _signed(j)
        target, cell = (
            turn,
            cell + (steps if abs(steps) <= 6 else np.sign(steps) * (abs(steps) - 3) ** 2 // 2),
        )
    elif kind == _STAY_AND_TURN:
        target, stay = turn + (_signed(j // 3 - 1) if j >= 3 else 0), stay + variant - 1
    if not 0 <= target < len(order):
        return -1
    other = order[target]
    theirs, their_stay = np.int64(cells[other]), np.int64(stays[other])
    if kind == _CELL_AND_TURN:
        beside = theirs - data.length[vessel] if variant == 1 else theirs + data.length[other]
        cell = data.preferred[vessel] if variant == 0 else beside
    elif kind == _SWAP and variant > 0:
        # They trade places, each keeping to the other's left end, or the two to their outer ends.
        overhang = (data.length[other] - data.length[vessel]) * (variant - 1)
        cell, theirs = theirs + overhang * (theirs > cell), cell - overhang * (theirs <= cell)
    elif kind == _PAIR and variant == 0:
        stay, their_stay = stay - 1, their_stay + 1
    elif kind == _PAIR:
        cell, theirs = cell + 2 * variant - 3, theirs + 2 * variant - 3
    if not data.shortest[vessel] <= stay <= data.longest[vessel] or their_stay > data.longest[other]:
        return -1
    if kind == _CELL and not 1 <= cell <= data.last_cell[vessel]:
        return -1
    if target == turn and cell == cells[vessel] and stay == stays[vessel]:
        return -1
    cells[other], stays[other] = max(1, min(theirs, data.last_cell[other])), their_stay
    cells[vessel], stays[vessel] = max(1, min(cell, data.last_cell[vessel])), stay
    if kind == _SWAP:
        order[turn], order[target] = other, vessel
    elif kind != _PAIR:
        step = 1 if target > turn else -1
        for k in range(turn, target, step):
            order[k] = order[k + step]
        order[target] = vessel
    return min(turn, target)


@fast_kernel
def delta(data: Data, x: Genotype, kind: int, vessel: int, j: int) -> float:
    """Only the vessels from the first changed turn on are placed again."""
    order, cells, stays = data.order, data.cells, data.stays
    copy_array(order, x[0])
    copy_array(cells, x[1])
    copy_array(stays, x[2])
    first = _change(data, order, cells, stays, kind, vessel, j)
    if first < 0:
        return NO_MOVE
    _keep(data, data.trial, data.working, order, first)
    change = 0.0
    for k in range(first, len(order)):
        _place(data, data.trial, order, k, np.int64(cells[order[k]]), np.int64(stays[order[k]]))
        change += _cost(data, data.trial, order[k]) - _cost(data, data.working, order[k])
    return change


@fast_kernel
def apply(data: Data, x: Genotype, kind: int, vessel: int, j: int) -> None:
    _change(data, x[0], x[1], x[2], kind, vessel, j)
    load(data, x)


@fast_kernel
def construct(data: Data, x: Genotype, run: Data) -> None:
    """In the order of arrival, each vessel takes the cell near its own and the stay that cost it least."""
    order, cells, stays = x
    plan = data.trial
    copy_array(order, data.by_arrival)
    _keep(data, plan, plan, order, np.int64(0))
    for k in range(len(order)):
        vessel, least = order[k], np.inf
        home = min(data.preferred[vessel], data.last_cell[vessel])
        reach = 12 if in_time(run) else 0
        for cell in range(max(1, home - reach), min(home + reach, data.last_cell[vessel]) + 1):
            for stay in range(
                data.shortest[vessel], min(data.shortest[vessel] + 3, data.longest[vessel]) + 1
            ):
                _place(data, plan, order, k, cell, stay)
                # The hour of leaving is priced too, since those behind wait for it.
                cost = _cost(data, plan, vessel) + data.waiting_rate * stay
                if cost < least:
                    least, cells[vessel], stays[vessel] = cost, cell, stay
                for hour in range(stay):
                    plan.used[plan.start[vessel] + hour] -= plan.cranes[vessel, hour]
                    plan.reserved[plan.start[vessel] + hour] -= data.fewest[vessel]
        _place(data, plan, order, k, np.int64(cells[vessel]), np.int64(stays[vessel]))


@fast_kernel
def desirability(data: Data, turn: int, vessel: int) -> float:
    return 1.0 / (1.0 + abs(turn - data.arrival_rank[vessel]))
