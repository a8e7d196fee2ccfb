"""The best bus schedule for given bell times, as a transportation problem solved by shortest augmenting paths.

Each trip sends its bus to a *column*: a school, which takes as many buses as it has trips, or the last column,
the end of the day, at the price of a bus. Places that no trip fills are `spare`: a fresh bus starts there.
A flow is optimal when every trip is in the column cheapest for it once `price` is added, and spare places are
only in columns of the least price. A change of one bell unseats few trips, so a move is scored by repairing.
"""

import numpy as np

from metaopt.kernels import NO_MOVE, Data, copy_array, fast_kernel

_FAR = 2**60
_NOWHERE = _SPARE = -1


def new_flow(trips: int, columns: int) -> Data:
    by_trip = {name: np.zeros(trips, np.int64) for name in ("ready", "column", "seat")}
    by_column = {name: np.zeros(columns, np.int64) for name in ("bell", "price", "count", "spare")}
    return Data(**by_trip, **by_column, seated=np.zeros(2 * trips, np.int64))


@fast_kernel(inline=True)
def _seat(data: Data, flow: Data, trip: int, column: int) -> None:
    seat = data.first_seat[column] + flow.count[column]
    flow.seated[seat], flow.seat[trip], flow.column[trip] = trip, seat, column
    flow.count[column] += 1


@fast_kernel(inline=True)
def _unseat(data: Data, flow: Data, trip: int) -> None:
    column = flow.column[trip]
    flow.count[column] -= 1
    last = flow.seated[data.first_seat[column] + flow.count[column]]
    flow.seated[flow.seat[trip]], flow.seat[last] = last, flow.seat[trip]
    flow.column[trip] = _NOWHERE


@fast_kernel
def _relax(data: Data, flow: Data, mover: int, base: int) -> None:
    """Offer each column the path on which this trip, or a spare place, moves there."""
    distance, via, price, bell = data.distance, data.via, flow.price, flow.bell
    drive, ready = (
        data.drive[len(flow.ready) if mover < 0 else mover],
        -_FAR if mover < 0 else flow.ready[mover],
    )
    for column in range(len(distance)):
        length = base + drive[column] + price[column]
        shorter = (ready + drive[column] <= bell[column]) & (length < distance[column])
        distance[column] = length if shorter else distance[column]
        via[column] = mover if shorter else via[column]


@fast_kernel
def _augment(data: Data, flow: Data, source: int) -> None:
    """Seat a trip, or a spare place, along a shortest path to a column with room (Dijkstra's algorithm)."""
    distance, settled, end = data.distance, data.settled, len(data.distance) - 1
    for column in range(end + 1):
        distance[column], settled[column] = _FAR, False
    _relax(data, flow, source, 0)
    spare_from = _NOWHERE
    while True:
        nearest, least = 0, 2 * _FAR
        for column in range(end + 1):
            key = 2 * distance[column] + (flow.count[column] + flow.spare[column] == data.capacity[column])
            if key < least and not settled[column]:
                nearest, least = column, key
        if least & 1 == 0:
            break
        settled[nearest], base = True, distance[nearest] - flow.price[nearest]
        if flow.spare[nearest] and spare_from == _NOWHERE and source != _SPARE:
            spare_from = nearest
            _relax(data, flow, _SPARE, base)
        for seat in range(data.first_seat[nearest], data.first_seat[nearest] + flow.count[nearest]):
            trip = flow.seated[seat]
            if flow.ready[trip] <= data.last_bell:
                _relax(data, flow, trip, base - data.drive[trip, nearest])
    for column in range(end + 1):
        flow.price[column] += max(0, distance[nearest] - distance[column])
    while nearest != _NOWHERE:
        mover = data.via[nearest]
        if mover == _SPARE:
            flow.spare[nearest] += 1
            nearest = spare_from
            if nearest != _NOWHERE:
                flow.spare[nearest] -= 1
        else:
            origin = flow.column[mover]
            if origin != _NOWHERE:
                _unseat(data, flow, mover)
            _seat(data, flow, mover, nearest)
            nearest = origin


@fast_kernel
def _cost(data: Data, flow: Data) -> int:
    total = 0
    for trip in range(len(flow.column)):
        total += data.drive[trip, flow.column[trip]]
    return total


@fast_kernel
def _solve(data: Data, flow: Data, x: np.ndarray) -> None:
    for column in range(len(x) + 1):
        flow.bell[column] = data.earliest[column] + data.step * x[column] if column < len(x) else _FAR
        flow.price[column] = flow.count[column] = flow.spare[column] = 0
    for trip in range(len(flow.ready)):
        flow.ready[trip], flow.column[trip] = flow.bell[data.school[trip]] + data.duration[trip], _NOWHERE
    for trip in range(len(flow.ready)):
        _augment(data, flow, trip)
    for column in range(len(x) + 1):  # columns with room have kept the price 0
        flow.spare[column] = data.capacity[column] - flow.count[column]


@fast_kernel
def evaluate(data: Data, x: np.ndarray) -> tuple[float, float, float]:
    data.tried = -1
    _solve(data, data.trial, x)
    cost, buses = _cost(data, data.trial), data.trial.count[len(x)]
    return float(cost), float(buses), float(cost - buses * data.drive[0, len(x)])


@fast_kernel
def load(data: Data, x: np.ndarray) -> None:
    data.tried = -1
    _solve(data, data.flow, x)


@fast_kernel
def _copy_flow(to: Data, flow: Data) -> None:
    copy_array(to.ready, flow.ready)
    copy_array(to.column, flow.column)
    copy_array(to.seat, flow.seat)
    copy_array(to.bell, flow.bell)
    copy_array(to.price, flow.price)
    copy_array(to.count, flow.count)
    copy_array(to.spare, flow.spare)
    copy_array(to.seated, flow.seated)


@fast_kernel
def delta(data: Data, x: np.ndarray, kind: int, school: int, gene: int) -> float:
    """The school takes another bell time. Leaves the new flow in `data.trial`."""
    if gene == x[school] or gene >= data.choices[school]:
        return NO_MOVE
    flow, bell, trips = data.trial, data.earliest[school] + data.step * gene, len(data.school)
    _copy_flow(flow, data.flow)
    flow.bell[school], data.tried = bell, gene * len(x) + school
    price = flow.price[school]
    for trip in range(trips):
        column, reaches = flow.column[trip], flow.ready[trip] + data.drive[trip, school] <= bell
        if data.school[trip] == school:
            flow.ready[trip] = bell + data.duration[trip]
            if gene < x[school] or flow.ready[trip] + data.drive[trip, column] > flow.bell[column]:
                _unseat(data, flow, trip)
        elif column == school and not reaches:
            _unseat(data, flow, trip)
        elif reaches:  # the price rises until no seated trip would rather come here
            price = max(price, data.drive[trip, column] + flow.price[column] - data.drive[trip, school])
    spares = 0
    if price > flow.price[school]:
        flow.price[school], spares = price, flow.spare[school]
        flow.spare[school] = 0
        while flow.count[school]:
            _unseat(data, flow, flow.seated[data.first_seat[school]])
    for trip in range(trips):
        if flow.column[trip] == _NOWHERE:
            _augment(data, flow, trip)
    for _ in range(spares):
        _augment(data, flow, np.int64(_SPARE))
    return float(_cost(data, flow) - _cost(data, data.flow))


@fast_kernel
def apply(data: Data, x: np.ndarray, kind: int, school: int, gene: int) -> None:
    if data.tried != gene * len(x) + school:
        delta(data, x, kind, school, gene)
    _copy_flow(data.flow, data.trial)
    x[school], data.tried = gene, -1
    least = _FAR
    for price in data.flow.price:
        least = min(least, price)
    for column in range(len(x) + 1):
        data.flow.price[column] -= least
