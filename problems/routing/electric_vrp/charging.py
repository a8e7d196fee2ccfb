"""Where a route charges: the shortest detours through stations, by labelling.

Between two stops a vehicle drives straight on, or to a first station, along the shortest chain of stations to a
last one, and on. Charge is counted as the distance that it lasts. A label holds the detours so far, the earliest
time, the charge at that time, and the most that longer charging upstream could give.
"""

import math

import numpy as np

from metaopt.kernels import Data, Shared, fast_kernel

from ..engine.memory import UNKNOWN, new_memory, note, recall
from ..engine.network import Rules, allow
from .instance import Instance

NEAREST_STATIONS = 24
DIRECT = -1
_MOST_LABELS = 128  # at one stop
_DETOUR, _TIME, _CHARGE, _REACH = range(4)
PARENT, LAST_STATION, REACHABLE = range(3)


def station_chains(instance: Instance, distance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The length of the shortest chain between any two stations, and its second station (Floyd and Warshall)."""
    direct = distance[instance.customers + 1 :, instance.customers + 1 :]
    length = np.where(direct <= driving_range(instance, distance), direct, np.inf)
    onward = np.tile(np.arange(len(length)), (len(length), 1))
    for k in range(len(length)):
        through = length[:, k, None] + length[k]
        onward = np.where(through < length - 1e-12, onward[:, k, None], onward)
        length = np.where(through < length - 1e-12, through, length)
    return length, onward


def driving_range(instance: Instance, distance: np.ndarray) -> float:
    """With room for rounding; no more than any route could use."""
    enough = 2.0 * float(distance.max()) * (instance.customers + 1) + 1.0
    return allow(instance.battery) / instance.consumption if instance.consumption else enough


def rule_data(instance: Instance, distance: np.ndarray, chains: np.ndarray, is_partial: bool) -> Data:
    stops = instance.customers + 1
    to_stations = distance[:stops, stops:]
    nearest = np.argsort(to_stations, axis=1, kind="stable")[:, :NEAREST_STATIONS]
    apart = np.take_along_axis(to_stations, nearest, axis=1)
    pool = 32 * stops + 16 * _MOST_LABELS
    return Data(
        distance=Shared(distance),
        nearest=Shared(nearest),
        apart=Shared(apart),
        # [stop, k, station]: the way there, for a vehicle that can reach the k + 1 nearest stations
        approach=Shared(np.minimum.accumulate(apart[:, :, None] + chains[nearest], axis=1)),
        ready=instance.windows[:stops, 0].copy(),
        due=allow(instance.windows[:stops, 1]),
        service=np.append(instance.service[: stops - 1], 0.0),
        is_partial=is_partial,
        full=driving_range(instance, distance),
        pace=1.0 / instance.speed,
        charging=float(instance.charging_time * instance.consumption),
        remaining=np.zeros(stops + 1),
        latest=np.zeros(stops + 1),
        labels=np.zeros((pool, 4)),
        origins=np.zeros((pool, 3), np.int32),
        first=0,
        end=0,
        bound=0.0,
        was_bounded=False,
        winner=0,
        winner_stop=0,
        memory=new_memory(instance.customers),
    )


@fast_kernel(inline=True)
def _dominates(rules: Data, a: tuple[float, ...], b: tuple[float, ...]) -> bool:
    return (
        a[_DETOUR] <= b[_DETOUR]
        and a[_TIME] <= b[_TIME]
        and a[_REACH] >= b[_REACH]
        and a[_TIME] - rules.charging * a[_CHARGE] <= b[_TIME] - rules.charging * b[_CHARGE]
    )


@fast_kernel
def _arrive(rules: Data, node: int, p: int, arrival: tuple[float, ...], origin: tuple[int, int, int]) -> None:
    """Serve stop p, and keep the label unless another is as good."""
    detour, time, charge, reach = arrival
    if time > rules.latest[p]:
        return
    if detour >= rules.bound:
        rules.was_bounded = True
        return
    wait = max(0.0, rules.ready[node] - time)
    time += wait
    if rules.is_partial:  # waiting is turned into earlier charging
        charge = min(reach, charge + wait / rules.charging) if rules.charging > 0.0 else reach
        reach = (
            min(reach, charge + max(0.0, rules.latest[p] - time) / rules.charging)
            if rules.charging > 0.0
            else reach
        )
    label, labels, k = (detour, time + rules.service[node], charge, reach), rules.labels, rules.first
    while k < rules.end:
        other = labels[k, 0], labels[k, 1], labels[k, 2], labels[k, 3]
        if _dominates(rules, other, label):
            return
        if _dominates(rules, label, other) and k != rules.winner:
            rules.end -= 1
            for column in range(4):
                labels[k, column] = labels[rules.end, column]
            for column in range(3):
                rules.origins[k, column] = rules.origins[rules.end, column]
            rules.winner = k if rules.winner == rules.end else rules.winner
        else:
            k += 1
    if k - rules.first < _MOST_LABELS and k < len(labels):
        labels[k, 0], labels[k, 1], labels[k, 2], labels[k, 3] = label
        rules.origins[k, 0], rules.origins[k, 1], rules.origins[k, 2] = origin
        rules.end += 1
        if charge >= rules.remaining[p]:  # it gets home with no further charging, and in time
            rules.bound, rules.winner, rules.winner_stop = detour, k, p


@fast_kernel
def _extend(rules: Data, parent: int, here: int, there: int, p: int) -> None:
    labels, direct, pace, charging = rules.labels, rules.distance[here, there], rules.pace, rules.charging
    detour, time, charge, reach = labels[parent, 0], labels[parent, 1], labels[parent, 2], labels[parent, 3]
    if reach >= direct:
        lacking = max(0.0, direct - charge)
        arrival = detour, time + pace * direct + charging * lacking, charge + lacking - direct, reach - direct
        _arrive(rules, there, p, arrival, (parent, DIRECT, 0))
    reachable = 0
    while reachable < rules.apart.shape[1] and rules.apart[here, reachable] <= reach:
        reachable += 1
    shortest = math.inf
    for k in range(rules.apart.shape[1] if reachable else 0):
        station, last = rules.nearest[there, k], rules.apart[there, k]
        if last > rules.full:
            break
        # A last station farther from the stop is of use only if it is nearer to here.
        way = rules.approach[here, reachable - 1, station]
        if way < shortest:
            shortest, length, left = way, way + last, rules.full - last
            taken = max(0.0, length - charge) if rules.is_partial else rules.full - charge + way
            held = min(left, max(0.0, charge - length)) if rules.is_partial else left
            arrival = detour + max(0.0, length - direct), time + pace * length + charging * taken, held, left
            _arrive(rules, there, p, arrival, (parent, station, reachable))


@fast_kernel
def shortest_detours(rules: Data, nodes: np.ndarray, count: int, most: float) -> float:
    """Leaves the best label in `rules.winner`. It belongs to stop `winner_stop`; after that nothing is charged."""
    remaining, latest = rules.remaining, rules.latest
    remaining[count + 1], latest[count + 1] = 0.0, rules.due[nodes[count + 1]]
    for p in range(count, -1, -1):
        node, leg = nodes[p], rules.distance[nodes[p], nodes[p + 1]]
        remaining[p] = remaining[p + 1] + leg
        latest[p] = min(rules.due[node], latest[p + 1] - rules.pace * leg - rules.service[node])
        if latest[p] < rules.ready[node] - 1e-10:
            return math.inf
    # Most detours are short, and a low bound leaves few labels. Neither bounds nor result depend on `most`.
    for share in (0.04, 0.16, 0.64, math.inf):
        rules.bound, rules.was_bounded, rules.winner = share * (rules.full + 1e-6), False, -1
        rules.first = rules.end = 0
        _arrive(rules, nodes[0], 0, (0.0, rules.ready[nodes[0]], rules.full, rules.full), (-1, DIRECT, 0))
        for p in range(1, count + 2):
            parents, rules.first = range(rules.first, rules.end), rules.end
            for parent in parents:
                if rules.labels[parent, _DETOUR] < rules.bound:
                    _extend(rules, parent, nodes[p - 1], nodes[p], p)
        if rules.winner >= 0:
            return rules.bound
        if not rules.was_bounded or rules.bound >= most:
            break
    return math.inf


@fast_kernel
def detours(rules: Data, vehicle: int, nodes: np.ndarray, count: int, most: float) -> float:
    known = recall(rules.memory, nodes, count, most)
    return (
        note(rules.memory, shortest_detours(rules, nodes, count, most), most) if known == UNKNOWN else known
    )


RULES = Rules(surcharge=detours, surcharge_grows=True)
