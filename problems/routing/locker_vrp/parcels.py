"""Which parcel goes to which locker: a largest matching of the customers on no route to the lockers on one.

The network's first nodes are the customers, and the lockers follow. Here lockers count from 0.
"""

import numpy as np

from metaopt.kernels import Data, Shared, fast_kernel

from ..engine.network import Rules


def rule_data(accepted: list[list[int]], capacity: list[int], compensation: float) -> Data:
    choices = np.full((len(accepted), 1 + max(map(len, accepted))), -1, np.int32)  # each row ends in -1
    for customer, lockers in enumerate(accepted):
        choices[customer, : len(lockers)] = lockers
    return Data(
        choices=Shared(choices),
        capacity=np.array(capacity, np.int64),
        compensation=float(compensation),
        locker_of=np.zeros(len(accepted), np.int32),
        absent=np.zeros(len(accepted), np.int32),
        **{name: np.zeros(len(capacity), np.int64) for name in ("room", "reached_by", "queue")},
    )


@fast_kernel
def _place(rules: Data, parcel: int, absent: np.ndarray) -> bool:
    """Find a box, passing other parcels on along an augmenting path. No locker ends with fewer than it had."""
    reached_by, queue, locker_of, size, turn = rules.reached_by, rules.queue, rules.locker_of, 0, -1
    while turn < size:
        for k in range(1 if turn < 0 else len(absent)):
            mover = parcel if turn < 0 else absent[k]
            if turn >= 0 and locker_of[mover] != queue[turn]:
                continue
            for locker in rules.choices[mover]:
                if locker < 0:
                    break
                if reached_by[locker] == -1:
                    reached_by[locker], queue[size], size = mover, locker, size + 1
                    if rules.room[locker] > 0:
                        rules.room[locker] -= 1
                        while locker >= 0:
                            mover = reached_by[locker]
                            locker_of[mover], locker = locker, locker_of[mover]
                        for each in queue[:size]:
                            reached_by[each] = -1
                        return True
        turn += 1
    return False  # the lockers reached stay marked: no later parcel can get through them either


@fast_kernel
def match(rules: Data, route_of: np.ndarray) -> tuple[float, float]:
    """The compensation; and the parcels with no box plus the lockers visited for no parcel."""
    customers, count, placed, unused = len(rules.locker_of), 0, 0, 0
    for customer in range(customers):
        rules.absent[count], rules.locker_of[customer] = customer, -1
        count += route_of[customer] < 0
    absent = rules.absent[:count]
    for is_first_box in (
        True,
        False,
    ):  # one parcel for each locker first, so that none is left empty needlessly
        for locker in range(len(rules.capacity)):
            is_visited, capacity = route_of[customers + locker] >= 0, rules.capacity[locker]
            rules.reached_by[locker] = -1 if is_visited else -2
            rules.room[locker] = (
                min(capacity, 1) if is_first_box else rules.room[locker] + max(capacity - 1, 0)
            )
            unused += is_visited and is_first_box
        for parcel in absent:
            if (
                rules.locker_of[parcel] < 0
                and (unused > 0 or not is_first_box)
                and _place(rules, parcel, absent)
            ):
                placed += 1
                unused -= is_first_box
    return rules.compensation * placed, float(count - placed + unused)


RULES = Rules(absence=match)
