"""Customers whom no route can serve."""

from collections.abc import Callable
from typing import Any

import numpy as np

from metaopt import InputError

from ..engine.network import allow
from .instance import Instance
from .places import MOST_IN_MATRIX

Travel = Callable[[Any, Any], np.ndarray]


def refuse_the_unservable(instance: Instance, travel: Travel, explain: Callable[[list[int]], str]) -> None:
    """A detour may be quicker than the direct trip, so a refusal rests on shortest paths.

    `explain` tells what is wrong with a route of these customers alone.
    """
    size, nodes = instance.customers, len(instance.places)
    requests = np.arange(size)[:, None] if instance.pairs is None else instance.pairs

    def quickest(origin: int, backwards: bool = False) -> np.ndarray:
        return _quickest(instance, (lambda a, b: travel(b, a)) if backwards else travel, origin)

    for depot in range(size, nodes):
        out, back = travel(depot, requests[:, 0]), travel(requests[:, -1], depot)
        requests = requests[~_fit(instance, depot, requests, out, travel(*requests.T[[0, -1]]), back)]
    for request in requests:
        first, last, fits = request[0], request[-1], False
        for depot in range(size, nodes if nodes <= MOST_IN_MATRIX else size):
            times = quickest(depot)[first], quickest(first)[last], quickest(depot, backwards=True)[last]
            fits = fits or _fit(instance, depot, request[None], *times)[0]
        if not fits:
            raise InputError(explain(request.tolist()))


def _fit(instance: Instance, depot: int, requests: np.ndarray, out: Any, ride: Any, back: Any) -> np.ndarray:
    """Whether each request can be served from this node, given the times to it, within it and back."""
    rules, first, last = instance.depots[depot - instance.customers], requests[:, 0], requests[:, -1]
    service = np.zeros(len(instance.places)) if instance.service is None else instance.service
    ride, back = ride + service[first] * (first != last), back + service[last]
    fits = (instance.demand[first] <= allow(rules.capacity)) & (
        out + ride + back <= allow(rules.duration or np.inf)
    )
    if instance.windows is not None:
        ready, due = instance.windows.T
        time = ready[depot]
        for step, node in ((out, first), (ride, last), (back, depot)):
            time = np.maximum(time + step, ready[node])
            fits &= time <= allow(due[node])
    return fits


def _quickest(instance: Instance, travel: Travel, origin: int) -> np.ndarray:
    """By Dijkstra's method, through customers, with their service and without waiting."""
    everyone = np.arange(len(instance.places))
    times, is_open = travel(origin, everyone).astype(float), everyone < instance.customers
    is_open[origin] = False
    while is_open.any():
        node = int(np.argmin(np.where(is_open, times, np.inf)))
        is_open[node] = False
        stay = 0.0 if instance.service is None else instance.service[node]
        times = np.minimum(times, times[node] + stay + travel(node, everyone))
    return times
