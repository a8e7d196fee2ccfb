"""A *request* is a pair of series, or a series in no pair. A *sheet* holds each request's option, or UNPLACED.

Days are the bits of a word. `room[limit, word, start]` holds, digit by binary digit, how many more movements
the window takes on each day, so one pass books 62 days at once. `full` has the days on which that is none.
"""

import numpy as np

from metaopt.kernels import (
    NO_MOVE,
    Data,
    copy_array,
    fast_kernel,
    random_integer,
    random_uniform,
    shuffle,
    spend,
)

Genotype = tuple[np.ndarray, np.ndarray]
UNPLACED = -1
TAKE, GIVE_BACK = -1, 0
_UNKNOWN, _OPEN, _SHUT = range(3)


@fast_kernel
def _book(data: Data, sheet: Data, series: int, slot: int, sign: int) -> None:
    _, words, slots, digits = sheet.room.shape
    for k in range(2 * len(data.window)):
        limit, width = 3 * (k >> 1) + (2 if k & 1 else data.kind[series]), data.window[k >> 1]
        for word in range(words):
            for start in range(max(0, slot - width + 1), min(slot, slots - width) + 1):
                carry, left = data.days[series, word], 0
                for digit in range(digits):
                    old = sheet.room[limit, word, start, digit]
                    sheet.room[limit, word, start, digit] = old ^ carry
                    left |= old ^ carry
                    carry &= old ^ sign
                sheet.full[limit, word, start] = ~left


@fast_kernel
def _fits(data: Data, sheet: Data, series: int, slot: int) -> bool:
    _, words, slots = sheet.full.shape
    for row in range(len(data.window)):
        width, own = data.window[row], 3 * row + data.kind[series]
        for word in range(words):
            for start in range(max(0, slot - width + 1), min(slot, slots - width) + 1):
                if (sheet.full[own, word, start] | sheet.full[3 * row + 2, word, start]) & data.days[
                    series, word
                ]:
                    return False
    return True


@fast_kernel
def _set(data: Data, sheet: Data, request: int, option: int) -> None:
    """Give back what the request holds, and book an option that is known to fit."""
    for choice, sign in ((sheet.choice[request], GIVE_BACK), (option, TAKE)):
        for half in range(2):
            if choice != UNPLACED and data.members[request, half] >= 0:
                slot = data.options[data.first_option[request] + choice, half]
                _book(data, sheet, data.members[request, half], slot, sign)
    sheet.choice[request] = option


@fast_kernel
def _place(data: Data, sheet: Data, request: int, wanted: int) -> None:
    """Book the wanted option if it fits, else the cheapest that does, else none."""
    first, second, known = data.members[request, 0], data.members[request, 1], data.known
    for slot in range(known.shape[1]):
        known[0, slot] = known[1, slot] = _UNKNOWN
    base = data.first_option[request]
    count = data.first_option[request + 1] - base
    for step in range(-1 if 0 < wanted < count else 0, count):
        option = wanted if step < 0 else step
        early, late = data.options[base + option, 0], data.options[base + option, 1]
        if known[0, early] == _UNKNOWN:
            known[0, early] = _OPEN if _fits(data, sheet, first, early) else _SHUT
        if known[0, early] == _SHUT:
            continue
        if known[1, late] == _UNKNOWN:
            known[1, late] = _OPEN if second < 0 or _fits(data, sheet, second, late) else _SHUT
        if known[1, late] == _SHUT:
            continue
        _book(data, sheet, first, early, TAKE)
        if second >= 0:
            if not _fits(data, sheet, second, late):  # the two may share a window
                _book(data, sheet, first, early, GIVE_BACK)
                continue
            _book(data, sheet, second, late, TAKE)
        sheet.choice[request] = option
        return
    sheet.choice[request] = UNPLACED


@fast_kernel(inline=True)
def _cost(data: Data, request: int, option: int) -> int:
    """An unplaced request costs as much as its dearest option, so that dropping it is never a gain."""
    return data.options[data.first_option[request + (option == UNPLACED)] + option, 2]


@fast_kernel
def _allocate(data: Data, sheet: Data, x: Genotype) -> None:
    copy_array(sheet.room, data.empty.room)
    copy_array(sheet.full, data.empty.full)
    for request in x[0]:
        _place(data, sheet, request + 0, x[1][request] + 0)


@fast_kernel
def evaluate(data: Data, x: Genotype) -> tuple[float, ...]:
    _allocate(data, data.decoded, x)
    by_airline, by_priority = data.by_airline, data.by_priority
    by_priority[0] = by_priority[1] = by_priority[2] = by_priority[3] = 0.0
    total = largest = unfairness = unplaced = 0.0
    for request in range(len(x[0])):
        option = data.decoded.choice[request]
        total += _cost(data, request, option)
        unplaced += option == UNPLACED
        for half in range(2):
            series = data.members[request, half]
            if option != UNPLACED and series >= 0:
                shift = abs(data.options[data.first_option[request] + option, half] - data.requested[series])
                largest = max(largest, float(shift))
                by_airline[data.airline[series]] += data.weight[series] * shift
                by_priority[data.priority[series]] += data.weight[series] * shift
    for airline in range(len(by_airline)):
        if total > 0.0 and data.peak_share[airline] > 0.0:
            unfairness = max(unfairness, abs(by_airline[airline] / total / data.peak_share[airline] - 1.0))
        by_airline[airline] = 0.0
    return (
        total,
        largest,
        unfairness,
        by_priority[0],
        by_priority[1],
        by_priority[2],
        by_priority[3],
        unplaced,
    )


@fast_kernel
def _most_days_first(data: Data, requests: np.ndarray) -> None:
    for k in range(1, len(requests)):
        request, place = requests[k], k
        while place and data.day_count[requests[place - 1]] < data.day_count[request]:
            requests[place] = requests[place - 1]
            place -= 1
        requests[place] = request


@fast_kernel
def construct(data: Data, x: Genotype, run: Data) -> None:
    """The requests with the most days first, each at its cheapest option."""
    for request in range(len(x[0])):
        data.removed[request] = request
    shuffle(run, data.removed)
    _most_days_first(data, data.removed)
    for k in range(len(x[0])):
        x[0][k], x[1][k] = data.removed[k], 0


@fast_kernel
def load(data: Data, x: Genotype) -> None:
    _allocate(data, data.sheet, x)


@fast_kernel
def store(data: Data, x: Genotype) -> None:
    """The unplaced requests go last, so that all others get their options again."""
    order, kept = x[0], 0
    for k in range(len(order)):
        x[1][k] = max(0, data.sheet.choice[k])
        if data.sheet.choice[order[k]] != UNPLACED:
            order[kept], order[k] = order[k], order[kept]
            kept += 1


@fast_kernel
def _remove(data: Data, request: int) -> None:
    data.removed[data.removed_count], data.before[request] = request, data.sheet.choice[request]
    data.removed_count += 1
    _set(data, data.sheet, request, UNPLACED)


@fast_kernel
def _change(data: Data) -> tuple[float, float]:
    cost = unplaced = 0
    for request in data.removed[: data.removed_count]:
        old, new = data.before[request], data.sheet.choice[request]
        cost += _cost(data, request, new) - _cost(data, request, old)
        unplaced += int(new == UNPLACED) - int(old == UNPLACED)
    return float(cost), float(unplaced)


@fast_kernel
def _restore(data: Data, choices: np.ndarray) -> None:
    """Give the removed requests these options; all give theirs back before any books."""
    for booking in range(2):
        for request in data.removed[: data.removed_count]:
            if data.sheet.choice[request] != choices[request]:
                _set(data, data.sheet, request, choices[request] if booking else UNPLACED)


@fast_kernel
def apply(data: Data, x: Genotype, kind: int, request: int, j: int) -> None:
    """The request and its j-th neighbour are placed again, the request first and with option `kind` in mind."""
    data.removed_count = 0
    _remove(data, request)
    if j < data.neighbours.shape[1]:
        _remove(data, data.neighbours[request, j])
    for k in range(data.removed_count):
        _place(data, data.sheet, data.removed[k], 0 if k else kind)


@fast_kernel
def delta(data: Data, x: Genotype, kind: int, request: int, j: int) -> tuple[float, float]:
    if j > data.neighbours.shape[1]:
        return NO_MOVE, 0.0
    apply(data, x, kind, request, j)
    change = _change(data)
    _restore(data, data.before)
    return change


@fast_kernel
def ruin(data: Data, x: Genotype, run: Data, operator: int, size: int) -> None:
    """A request, more likely a displaced one, and some of those that ask for nearby times."""
    centre = 0
    for _ in range(3):
        centre = random_integer(run, len(x[0]))
        if data.sheet.choice[centre] != 0:
            break
    data.removed_count = 0
    _remove(data, centre)
    wanted, chance = 2 + random_integer(run, max(1, 2 * size - 3)), 0.4 if operator else 0.85
    for neighbour in data.neighbours[centre]:
        if data.removed_count < wanted and random_uniform(run) < chance:
            _remove(data, neighbour)


@fast_kernel
def recreate(data: Data, x: Genotype, run: Data, operator: int) -> tuple[float, float]:
    """Now and then a request tries a slightly dearer option first: no order of greedy steps may be best."""
    requests = data.removed[: data.removed_count]
    shuffle(run, requests)
    if operator:
        _most_days_first(data, requests)
    spend(run, len(requests))
    for request in requests:
        wanted = 1 + random_integer(run, 12) if random_integer(run, 2 * len(requests)) == 0 else 0
        _place(data, data.sheet, request, wanted)
    return _change(data)


@fast_kernel
def commit(data: Data, x: Genotype) -> None:
    copy_array(data.committed, data.sheet.choice)


@fast_kernel
def revert(data: Data, x: Genotype) -> None:
    for request in range(len(data.removed)):
        data.removed[request] = request
    data.removed_count = len(data.removed)
    _restore(data, data.committed)
