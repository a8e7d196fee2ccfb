"""Exact all-terminal reliability in time linear in the train's length, and the search on it.

A genotype has a gene for each link within the span and then one for each node. Gene g with value v has
`price[g, v]` and works with `chance[g, v]`. Values rise with price; a link's 0 is no link.
A *state* tells which of the last `span` nodes the working links so far connect.
"""

from functools import cache

import numpy as np

from metaopt.kernels import NO_MOVE, Data, copy_array, fast_kernel, in_time

_BATCH = 62


@cache
def transitions(span: int) -> np.ndarray:
    """`[state, pattern]` is the state after a node whose link d + 1 back works where bit d is set.

    State 0 has all in one group, and also starts the train. One past the last state is a node cut off.
    """
    states, rows = {(0,) * span: 0}, []
    queue = list(states)
    for state in queue:
        row = []
        for pattern in range(2**span):
            joined = {state[d] for d in range(span) if pattern >> d & 1}
            *window, oldest = [-1, *(-1 if group in joined else group for group in state)]
            names = list(dict.fromkeys(window))
            following = tuple(names.index(group) for group in window)
            if oldest in window and following not in states:
                states[following] = len(states)
                queue.append(following)
            row.append(states[following] if oldest in window else -1)
        rows.append(row)
    return np.array(rows, np.int32) % np.int32(len(rows) + 1)


@fast_kernel(inline=True)
def _weigh_patterns(data: Data, x: np.ndarray, node: int) -> int:
    weights, count = data.weights, 1
    weights[0] = 1.0
    for gene in range(data.first_link[node], data.first_link[node + 1]):
        up = data.chance[gene, x[gene]]
        for pattern in range(count):
            weights[count + pattern] = weights[pattern] * up
            weights[pattern] *= 1.0 - up
        count *= 2
    return count


@fast_kernel
def _sweep(data: Data, x: np.ndarray, chances: np.ndarray, first: int, last: int) -> None:
    """Row v of `chances` gets each state's chance after node v, for v from `first` to `last`."""
    for node in range(first, last + 1):
        patterns, after = _weigh_patterns(data, x, node), chances[node]
        for state in range(len(after)):
            after[state] = 0.0
        for pattern in range(patterns):
            weight = data.weights[pattern]
            if weight > 0.0:
                for state in range(len(data.following)):
                    after[data.following[state, pattern]] += weight * chances[node - 1, state]


@fast_kernel(inline=True)
def _root(groups: np.ndarray, node: int) -> int:
    while groups[node] != node:
        groups[node] = groups[groups[node]]
        node = groups[node]
    return node


@fast_kernel
def _count_groups(data: Data, x: np.ndarray) -> int:
    groups, count = data.groups, data.nodes
    for node in range(count):
        groups[node] = node
    for link in range(data.links):
        if x[link] > 0:
            low, high = _root(groups, data.low[link]), _root(groups, data.high[link])
            count -= low != high
            groups[high] = low
    return count


@fast_kernel
def repair(data: Data, x: np.ndarray) -> float:
    """Connect the design, then take the largest saving until it is within the budget. Returns its cost."""
    if _count_groups(data, x) > 1:
        for node in range(1, data.nodes):
            low, high = _root(data.groups, node - 1), _root(data.groups, node)
            if low != high:
                data.groups[high], x[data.first_link[node]] = low, 1
    cost, savings = 0.0, data.savings
    for gene in range(len(x)):
        cost += data.price[gene, x[gene]]
        savings[gene] = data.step[gene, x[gene]]
    while cost > data.budget:
        best, most = 0, -1.0
        for gene in range(len(x)):
            if savings[gene] > most:
                best, most = gene, savings[gene]
        if most < 0.0:
            copy_array(x, data.cheapest)
            return data.least_cost
        x[best] -= 1
        if best < data.links and x[best] == 0 and _count_groups(data, x) > 1:
            x[best], savings[best] = 1, -1.0
        else:
            cost -= most
            savings[best] = data.step[best, x[best]]
    return cost


@fast_kernel(inline=True)
def _hops(data: Data, x: np.ndarray) -> int:
    """Breadth-first search from many nodes at once, one bit for each."""
    near, nearer, total = data.near, data.nearer, 0
    for first in range(0, data.nodes, _BATCH):
        sources = min(_BATCH, data.nodes - first)
        for node in range(data.nodes):
            near[node] = 1 << (node - first) if first <= node < first + sources else 0
        while True:
            unreached = sources * data.nodes
            for node in range(data.nodes):
                bits = nearer[node] = near[node]
                bits -= (bits >> 1) & 0x5555555555555555
                bits = (bits & 0x3333333333333333) + ((bits >> 2) & 0x3333333333333333)
                unreached -= (((bits + (bits >> 4)) & 0x0F0F0F0F0F0F0F0F) * 0x0101010101010101) >> 56
            if unreached == 0:
                break
            total += unreached
            for link in range(data.links):
                if x[link] > 0:
                    near[data.low[link]] |= nearer[data.high[link]]
                    near[data.high[link]] |= nearer[data.low[link]]
    return total // 2


@fast_kernel
def evaluate(data: Data, x: np.ndarray) -> tuple[float, float, float, float]:
    design = data.design
    copy_array(design, x)
    cost = repair(data, design)
    data.trial[0, 0] = 1.0
    _sweep(data, design, data.trial, 1, data.nodes - 1)
    reliability = data.trial[data.nodes - 1, 0]
    for gene in range(data.links, len(x)):
        reliability *= data.chance[gene, design[gene]]
    return reliability, cost, float(_hops(data, design)), 0.0


@fast_kernel
def load(data: Data, x: np.ndarray) -> None:
    """`backward[v, state]` is the chance that the nodes after v complete the network from that state."""
    data.cost = repair(data, x)
    copy_array(data.loaded, x)
    _sweep(data, x, data.forward, 1, data.nodes - 1)
    for node in range(data.nodes - 1, 0, -1):
        patterns = _weigh_patterns(data, x, node)
        for before in range(len(data.following)):
            total = 0.0
            for pattern in range(patterns):
                total += data.weights[pattern] * data.backward[node, data.following[before, pattern]]
            data.backward[node - 1, before] = total
    data.nodes_work = 1.0
    for gene in range(data.links, len(x)):
        data.nodes_work *= data.chance[gene, x[gene]]


@fast_kernel
def delta(data: Data, x: np.ndarray, value: int, gene: int, j: int) -> float:
    """Give a gene a value. With it, gene `j // values` takes a lower one, unless that is the gene itself."""
    values = data.price.shape[1]
    partner, theirs = j // values, j % values
    old, their_old = x[gene], x[partner]
    if (
        value == old
        or value > data.top[gene]
        or (theirs != value if partner == gene else theirs >= their_old)
    ):
        return NO_MOVE
    cost = data.cost + data.price[gene, value] - data.price[gene, old]
    if partner != gene:
        cost += data.price[partner, theirs] - data.price[partner, their_old]
    if cost > data.budget:
        return NO_MOVE
    nodes_work, first, last = data.nodes_work, data.nodes, 0
    for changed in (gene, partner):
        new = value if changed == gene else theirs
        if changed < data.links:
            first, last = min(first, data.high[changed]), max(last, data.high[changed])
        else:
            nodes_work *= data.chance[changed, new] / data.chance[changed, x[changed]]
        x[changed] = new
    connected = before = data.forward[data.nodes - 1, 0]
    if last > 0:
        copy_array(data.trial[first - 1], data.forward[first - 1])
        _sweep(data, x, data.trial, first, last)
        connected = 0.0
        for k in range(len(data.following)):
            connected += data.trial[last, k] * data.backward[last, k]
    x[gene], x[partner] = old, their_old
    return connected * nodes_work - before * data.nodes_work if connected > 0.0 else NO_MOVE


@fast_kernel
def apply(data: Data, x: np.ndarray, value: int, gene: int, j: int) -> None:
    values = data.price.shape[1]
    x[gene], x[j // values] = value, j % values
    load(data, x)


@fast_kernel
def construct(data: Data, x: np.ndarray, run: Data) -> None:
    """From the cheapest design, buy whatever adds the most reliability for its price."""
    values = data.price.shape[1]
    copy_array(data.interrupted, data.loaded)
    copy_array(x, data.cheapest)
    while in_time(run):
        load(data, x)
        best, best_value, most = -1, 0, 0.0
        for gene in range(len(x)):
            for value in range(x[gene] + 1, data.top[gene] + 1):
                gain = delta(data, x, value, gene, gene * values + value)
                worth = gain / max(data.price[gene, value] - data.price[gene, x[gene]], 1e-12)
                if gain != NO_MOVE and worth > most:
                    best, best_value, most = gene, value, worth
        if best < 0:
            break
        x[best] = best_value
    load(data, data.interrupted)
