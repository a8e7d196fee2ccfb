"""Draws fronts and attainment surfaces."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from pathlib import Path

import moocore
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ..files.errors import InputError
from .style import PAGE_WIDTH, Looks, add_legend, line_look, looks_of, panels, save_figure, short, styled

OBJECTIVES_DRAWN = 5
_POINTS_DRAWN = 400


def save_front(points: ArrayLike, names: Sequence[str], path: str | Path) -> None:
    """Write a front, a row per point and a column per name, as PNG, SVG or PDF by the suffix of `path`."""
    front = np.asarray(points, np.float64)
    if len(names) < 2 or (front.size and front.shape[1:] != (len(names),)):
        raise InputError(
            f"a front needs two or more objectives and a column for each, not shape {front.shape} "
            f"for the names {', '.join(names)}"
        )
    save_figure(draw_fronts({"": front.reshape(-1, len(names))}, names, looks_of([""])), path)


@styled()
def draw_fronts(fronts: Mapping[str, np.ndarray], names: Sequence[str], looks: Looks) -> Figure:
    """A front for each algorithm, with a panel for each pair of objectives."""
    pairs = list(combinations(range(min(len(names), OBJECTIVES_DRAWN)), 2))
    figure, grid = panels(1, 1, 3.2, 4.8) if len(pairs) == 1 else panels(len(pairs), 3, 2.2, PAGE_WIDTH)
    for axes, (x, y) in zip(grid, pairs):
        for algorithm, front in fronts.items():
            shown = _thin(front) if len(fronts) > 1 else front
            look = {**looks[algorithm], "linestyle": ""}
            axes.plot(shown[:, x], shown[:, y], markersize=3.5, fillstyle="none", markeredgewidth=0.7, **look)
        axes.set(xlabel=short(names[x]), ylabel=short(names[y]))
    if any(fronts):
        add_legend(figure, looks, list(fronts), markers=True)
    return figure


def attainment_surface(fronts: Sequence[np.ndarray], share: float) -> np.ndarray:
    """The corners of the region that at least `share` of the runs dominate, in two minimised objectives.

    A run without a front attains nothing, and still counts.
    """
    needed = max(int(np.ceil(share * len(fronts) - 1e-9)), 1)
    found = [front for front in fronts if len(front)]
    if len(found) < needed:
        return np.empty((0, 2))
    runs = np.repeat(np.arange(len(found)) + 1, [len(front) for front in found])
    # Half a run below the level, so that rounding the percentile up cannot reach the next one.
    corners = moocore.eaf(np.vstack(found), runs, percentiles=[100 * (needed - 0.5) / len(found)])[:, :2]
    return corners[np.argsort(corners[:, 0])]


@styled()
def draw_attainment(
    fronts: Mapping[str, Sequence[np.ndarray]], names: Sequence[str], signs: np.ndarray, looks: Looks
) -> Figure:
    """The median surface of each algorithm, in a band from 25 % to 75 %. `signs` is -1 where maximised."""
    figure, (axes,) = panels(1, 1, 3.2, 4.8)
    everything = np.vstack([front for runs in fronts.values() for front in runs]) * signs
    edge = everything.max(axis=0) + 0.05 * np.where(np.ptp(everything, axis=0), np.ptp(everything, axis=0), 1)
    for algorithm, runs in fronts.items():
        minimised = [front * signs for front in runs]
        low, median, high = (
            _staircase(_thin(attainment_surface(minimised, share)), edge) * signs
            for share in (0.25, 0.5, 0.75)
        )
        if len(low):
            band = np.vstack([low, high[::-1] if len(high) else edge * signs])
            axes.fill(*band.T, color=looks[algorithm]["color"], alpha=0.15, linewidth=0)
        axes.plot(*median.T, **line_look(looks, algorithm))
    axes.set(xlabel=short(names[0]), ylabel=short(names[1]))
    add_legend(figure, looks, list(fronts))
    return figure


def _staircase(corners: np.ndarray, edge: np.ndarray) -> np.ndarray:
    if not len(corners):
        return corners
    x = np.append(np.repeat(corners[:, 0], 2), edge[0])
    y = np.append(edge[1], np.repeat(corners[:, 1], 2))
    return np.column_stack([x, y])


def _thin(points: np.ndarray) -> np.ndarray:
    kept = np.linspace(0, len(points) - 1, min(len(points), _POINTS_DRAWN)).round().astype(int)
    return points[np.argsort(points[:, 0])][kept]
