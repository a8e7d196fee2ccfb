#!/usr/bin/env python3
"""A program that knows nothing of metaopt: randomised savings (Clarke and Wright, 1964) for a CVRPLIB file.

    ./savings.py INSTANCE SECONDS SEED OUTPUT [NOISE]

It rewrites OUTPUT whenever it has found better routes. side_by_side.toml runs it.
"""

import math
import random
import sys
import time
from pathlib import Path


def read(path):
    """The capacity, points and demands of an EUC_2D file whose first node is the depot."""
    words = Path(path).read_text().replace(":", " ").split()
    size, capacity = int(words[words.index("DIMENSION") + 1]), float(words[words.index("CAPACITY") + 1])

    def section(name, width):
        start = words.index(name) + 1
        return [[float(word) for word in words[start + width * k :][1:width]] for k in range(size)]

    return capacity, section("NODE_COORD_SECTION", 3), [row[0] for row in section("DEMAND_SECTION", 2)]


def merged(pairs, demands, capacity):
    """Start with a route for each customer, and join routes at each of these pairs where that is possible."""
    routes = {customer: [customer] for customer in range(1, len(demands))}
    for a, b in pairs:
        first, second = routes[a], routes[b]
        if first is second or a not in (first[0], first[-1]) or b not in (second[0], second[-1]):
            continue
        joined = first[:: 1 if first[-1] == a else -1] + second[:: 1 if second[0] == b else -1]
        if sum(demands[customer] for customer in joined) <= capacity:
            routes.update(dict.fromkeys(joined, joined))
    return [route for customer, route in routes.items() if route[0] == customer]


def main(instance, seconds, seed, output, noise="0.1"):
    end, draws = time.monotonic() + float(seconds), random.Random(int(seed))
    capacity, points, demands = read(instance)
    distance = [[int(math.dist(a, b) + 0.5) for b in points] for a in points]
    savings = {
        (a, b): distance[0][a] + distance[0][b] - distance[a][b]
        for a in range(1, len(points))
        for b in range(1, a)
    }
    best = math.inf
    while best == math.inf or time.monotonic() < end:
        pairs = sorted(savings, key=lambda pair: -savings[pair] * (1 + float(noise) * draws.random()))
        routes = merged(pairs, demands, capacity)
        cost = sum(distance[a][b] for route in routes for a, b in zip([0, *route], [*route, 0]))
        if cost < best:
            best = cost
            lines = [f"Route #{k}: {' '.join(map(str, route))}\n" for k, route in enumerate(routes, 1)]
            Path(output).write_text("".join(lines) + f"Cost {cost}\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
