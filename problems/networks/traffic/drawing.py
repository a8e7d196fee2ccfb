"""Draws a road network whose links have gained or lost capacity."""

import numpy as np
from numpy.typing import ArrayLike

from metaopt.modelling import Line, Picture, Points

from .network import Network

_MOST_PLACED = 1000


def draw_links(network: Network, capacity: ArrayLike, marked: dict[str, list[int]]) -> Picture | None:
    """Each link is as wide as its new capacity, on the right of its road; `marked` names kinds of nodes."""
    if network.coordinates is None and network.nodes > _MOST_PLACED:
        return None
    places = _layout(network) if network.coordinates is None else np.array(network.coordinates)
    starts, ends, new = places[network.tail], places[network.head], np.asarray(capacity, float)
    lengths = np.linalg.norm(ends - starts, axis=1, keepdims=True)
    aside = (ends - starts)[:, ::-1] * [1, -1] / np.maximum(lengths, 1e-12) * 0.04 * np.median(lengths)
    lines = []
    for link in np.flatnonzero(new):
        x, y = (np.array([starts[link], ends[link]]) + aside[link]).T.tolist()
        growth = new[link] - network.capacity[link]
        series = -1 if abs(growth) <= 1e-3 * new[link] else int(growth < 0)
        lines.append(Line(x, y, series, max(0.3, 4 * float(new[link] / new.max()))))
    points = [
        Points(places[nodes, 0].tolist(), places[nodes, 1].tolist(), marker=marker, label=label)
        for marker, (label, nodes) in zip("os", marked.items())
    ]
    return Picture(lines, points, is_map=True)


def _layout(network: Network) -> np.ndarray:
    """Places whose distances resemble the numbers of links between the nodes, by classical scaling."""
    from scipy.sparse.csgraph import shortest_path

    joined = np.zeros((network.nodes, network.nodes))
    joined[network.tail, network.head] = 1
    steps = shortest_path(joined, directed=False)
    squares = np.minimum(steps, steps[np.isfinite(steps)].max() + 1) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    values, vectors = np.linalg.eigh(-centred / 2)
    return vectors[:, [-1, -2]] * np.sqrt(np.maximum(values[[-1, -2]], 0))
