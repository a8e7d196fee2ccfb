"""Draws a solution: routes, a Gantt chart or a quay chart."""

from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure

from ..model.picture import Picture
from .style import COLOURS, GREY, PAGE_WIDTH, panels, save_figure, short, styled

_SERIES = (*COLOURS[:6], *COLOURS[7:], *(to_hex(colormaps["tab20b"](index)) for index in range(2, 20, 2)))
_ROWS_NAMED = 40
_LETTER_INCHES = 0.055


def save_picture(picture: Picture, path: str | Path) -> None:
    """Write the picture as PNG, SVG or PDF, by the suffix of `path`."""
    save_figure(draw_picture(picture), path)


@styled()
def draw_picture(picture: Picture) -> Figure:
    if picture.is_map:
        figure, (axes,) = panels(1, 1, 4.2, 4.8)
        axes.set_aspect("equal", adjustable="datalim")
    else:
        height = min(0.9 + 0.24 * len(picture.rows), 7.0) if picture.rows else 3.4
        figure, (axes,) = panels(1, 1, height, PAGE_WIDTH)
    axes.grid(False)
    _draw_shapes(axes, picture)
    axes.autoscale_view()
    axes.set_xlabel(short(picture.x_label, 80))
    axes.set_ylabel(short(picture.y_label, 60))
    if picture.rows:
        named = range(0, len(picture.rows), -(-len(picture.rows) // _ROWS_NAMED))
        axes.set_yticks([row + 0.5 for row in named], [short(picture.rows[row]) for row in named])
        axes.set_ylim(len(picture.rows), 0)
        axes.tick_params(axis="y", length=0)
    _label_boxes(figure, axes, picture)
    return figure


def _colour(series: int) -> str:
    return GREY if series < 0 else _SERIES[series % len(_SERIES)]


def _draw_shapes(axes: Axes, picture: Picture) -> None:
    if picture.boxes:
        corners = [
            [(b.x, b.y), (b.x + b.width, b.y), (b.x + b.width, b.y + b.height), (b.x, b.y + b.height)]
            for b in picture.boxes
        ]
        colours = [_colour(box.series) for box in picture.boxes]
        edge = 0.5 if len(corners) < 500 else 0.0
        axes.add_collection(PolyCollection(corners, facecolors=colours, edgecolors="white", linewidths=edge))
    if picture.lines:
        axes.add_collection(
            LineCollection(
                [np.column_stack([line.x, line.y]) for line in picture.lines],
                colors=[_colour(line.series) for line in picture.lines],
                linewidths=[line.width for line in picture.lines],
            )
        )
    legend = {}
    for points in picture.points:
        (drawn,) = axes.plot(
            points.x,
            points.y,
            linestyle="",
            marker=points.marker,
            markersize=float(np.clip(24 / np.sqrt(len(points.x) + 1), 1.0, 7.0)),
            markeredgewidth=0.6,
            color=_colour(points.series),
        )
        if points.label:
            legend[short(points.label)] = drawn
    if legend:
        axes.figure.legend(legend.values(), legend, loc="outside lower center", ncols=min(len(legend), 4))


def _label_boxes(figure: Figure, axes: Axes, picture: Picture) -> None:
    """Labels only the boxes that are large enough to hold their text."""
    x_inches = 0.85 * figure.get_figwidth() / abs(np.diff(axes.get_xlim())[0])
    y_inches = 0.8 * figure.get_figheight() / abs(np.diff(axes.get_ylim())[0])
    for box in picture.boxes:
        label = short(box.label)
        if label and box.width * x_inches > _LETTER_INCHES * len(label) and box.height * y_inches > 0.08:
            is_dark = np.dot(to_rgb(_colour(box.series)), (0.3, 0.59, 0.11)) < 0.55
            axes.text(
                box.x + box.width / 2,
                box.y + box.height / 2,
                label,
                ha="center",
                va="center",
                fontsize=6,
                color="white" if is_dark else "black",
                in_layout=False,
            )
