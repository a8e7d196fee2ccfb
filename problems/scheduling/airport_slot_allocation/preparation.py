"""The kernels' view of an instance."""

import numpy as np

from metaopt import InputError
from metaopt.kernels import Data, Shared

from .instance import PRIORITIES, Instance

MOST_OPTIONS = 20_000_000
_DAYS_IN_WORD = 62
_NEIGHBOURS = 40


def _options(instance: Instance, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The requests' series; all their (slot, slot, cost) rows, cheapest first; and each request's first row."""
    slots, requested = instance.n_slots, [series.requested_slot for series in instance.series]
    requests = [(p.arr, p.dep, p.min_turn_slots, min(p.max_turn_slots, slots - 1)) for p in instance.pairs]
    paired = {series for request in requests for series in request[:2]}
    requests += [(series, -1, 0, 0) for series in range(len(requested)) if series not in paired]
    counts = [(high - low + 1) * (2 * slots - low - high) // 2 for _, _, low, high in requests]
    if sum(counts) > MOST_OPTIONS:
        raise InputError(
            f"the requests can be timed in {sum(counts)} ways, above the limit of {MOST_OPTIONS}; "
            "lower max_turn_slots"
        )
    rows = []
    for first, second, low, high in requests:
        early, turn = np.nonzero(np.add.outer(np.arange(slots), np.arange(low, high + 1)) < slots)
        late = early + low + turn
        cost = weight[first] * abs(early - requested[first])
        cost += (second >= 0) * weight[second] * abs(late - requested[second])
        rows.append(np.column_stack([early, late, cost])[np.argsort(cost, kind="stable")].astype(np.int32))
    return np.array(requests)[:, :2].copy(), np.concatenate(rows), np.cumsum([0, *counts])


def _peak_shares(
    instance: Instance, flies: np.ndarray, kind: np.ndarray, requested: np.ndarray
) -> np.ndarray:
    """Each airline's share of the (series, day) requests that fall into an overloaded window."""
    peak = np.zeros(flies.shape, bool)
    for row in instance.capacity:
        for counted, limit in ((kind == 0, row.arr), (kind == 1, row.dep), (kind >= 0, row.total)):
            for start in range(instance.n_slots - row.window_slots + 1):
                inside = np.flatnonzero(
                    counted & (start <= requested) & (requested < start + row.window_slots)
                )
                peak[inside] |= flies[inside] & (flies[inside].sum(axis=0) > limit)
    counts = np.bincount([each.airline for each in instance.series], peak.sum(axis=1), instance.n_airlines)
    return counts / max(counts.sum(), 1)


def _neighbours(members: np.ndarray, requested: np.ndarray, days: np.ndarray) -> np.ndarray:
    """For each request, the others that share a day with it and ask for the nearest times."""
    series = np.where(members < 0, members[:, :1], members)
    times, flown = requested[series], days[series[:, 0]] | days[series[:, 1]]
    rows = []
    for request in range(len(members)):
        gaps = abs(times[:, :, None] - times[request]).reshape(-1, 4)
        distance = gaps.min(axis=1) + gaps.mean(axis=1) + 10**4 * ~(flown & flown[request]).any(axis=1)
        distance[request] = np.inf
        rows.append(np.argsort(distance, kind="stable")[: min(_NEIGHBOURS, len(members) - 1)].copy())
    return np.array(rows)


def prepare(instance: Instance, per_day: bool) -> Data:
    series, words = instance.series, -(-instance.n_days // _DAYS_IN_WORD)
    flies = np.zeros((len(series), words * _DAYS_IN_WORD), bool)
    for k, each in enumerate(series):
        flies[k, each.days] = True
    days = flies.reshape(len(series), words, -1) @ (1 << np.arange(_DAYS_IN_WORD))
    kind = np.array([each.kind == "dep" for each in series], np.int64)
    requested = np.array([each.requested_slot for each in series])
    weight = flies.sum(axis=1) if per_day else np.ones(len(series), np.int64)
    members, options, first_option = _options(instance, weight)

    limits = np.minimum([n for row in instance.capacity for n in (row.arr, row.dep, row.total)], len(series))
    bits = limits[:, None] >> np.arange(max(1, int(limits.max()).bit_length())) & 1
    shape = len(limits), words, instance.n_slots
    empty = Data(
        room=np.broadcast_to(-bits[:, None, None, :], (*shape, bits.shape[1])).copy(),
        full=np.broadcast_to(-(limits == 0).astype(np.int64)[:, None, None], shape).copy(),
    )

    def new_sheet() -> Data:
        return Data(room=empty.room.copy(), full=empty.full.copy(), choice=np.zeros(len(members), np.int64))

    return Data(
        window=np.array([row.window_slots for row in instance.capacity]),
        days=days,
        kind=kind,
        requested=requested,
        weight=weight,
        airline=np.array([each.airline for each in series]),
        priority=np.array([each.priority for each in series]),
        peak_share=_peak_shares(instance, flies, kind, requested),
        members=members,
        options=Shared(options),
        first_option=first_option,
        neighbours=Shared(_neighbours(members, requested, days)),
        day_count=flies.sum(axis=1)[members[:, 0]],
        empty=empty,
        decoded=new_sheet(),
        sheet=new_sheet(),
        known=np.zeros((2, instance.n_slots), np.int8),
        by_airline=np.zeros(instance.n_airlines),
        by_priority=np.zeros(len(PRIORITIES)),
        removed=np.zeros(len(members), np.int64),
        before=np.zeros(len(members), np.int64),
        committed=np.zeros(len(members), np.int64),
        removed_count=0,
    )
