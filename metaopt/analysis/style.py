"""The look of every figure: sized for a journal's page, and legible in grey and to the colour-blind."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullLocator

from ..files.errors import InputError

PAGE_WIDTH = 7.0
GREY = "#6b7280"
# Okabe and Ito's palette without its yellow, then three of Paul Tol's colours.
COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00"),
    *("#56b4e9", "#222222", "#882255", "#999933", "#332288"),
)
_DASHES = ("-", (0, (5, 1.5)), (0, (4, 1.2, 1, 1.2)), (0, (1.2, 1.2)))
_MARKERS = "os^Dv<>PX"
# Without dates, the same results give the same bytes.
_METADATA: dict[str, dict[str, None]] = {".png": {}, ".svg": {"Date": None}, ".pdf": {"CreationDate": None}}
_SETTINGS = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 9),
    "grid.color": "#e5e7eb",
    "grid.linewidth": 0.5,
    "xtick.labelsize": 7.5,
    "ytick.labelsize": 7.5,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "lines.linewidth": 1.3,
    "legend.frameon": False,
    "savefig.dpi": 200,
    "text.parse_math": False,  # a name with dollar signs stays text
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "svg.fonttype": "none",
    "svg.hashsalt": "metaopt",
}

Looks = Mapping[str, Mapping[str, Any]]


@contextmanager
def styled() -> Iterator[None]:
    """Draw inside this, or decorate with it. The user's own matplotlib settings are left as they were."""
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def panels(count: int, columns: int, height: float, width: float = PAGE_WIDTH) -> tuple[Figure, list[Axes]]:
    """A figure of `count` panels, filled row by row, each `height` inches high."""
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = Figure(figsize=(width, rows * height + 0.3), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def looks_of(names: Sequence[str]) -> Looks:
    """A colour, dash pattern and marker for each name, to be kept through all figures."""
    return {
        name: {
            "color": COLOURS[index % len(COLOURS)],
            "linestyle": _DASHES[index % len(_DASHES)],
            "marker": _MARKERS[index % len(_MARKERS)],
        }
        for index, name in enumerate(names)
    }


def line_look(looks: Looks, name: str) -> dict[str, Any]:
    return {**looks[name], "marker": ""}


def add_legend(figure: Figure, looks: Looks, names: Sequence[str], markers: bool = False) -> None:
    handles = [
        Line2D(
            [],
            [],
            **({**looks[name], "linestyle": "", "fillstyle": "none"} if markers else line_look(looks, name)),
        )
        for name in names
    ]
    labels = [short(name) for name in names]
    fitting = int(figure.get_figwidth() / (0.65 + 0.07 * max(map(len, labels))))
    figure.legend(handles, labels, loc="outside lower center", ncols=max(fitting, 1), handlelength=2.8)


def short(name: str, length: int = 36) -> str:
    """A name as it fits into a figure. Its end is kept, since grid labels differ there."""
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    return name if len(name) <= length else f"{name[: length // 3]}…{name[-(2 * length // 3 - 1) :]}"


def set_log_scale(axes: Axes, which: str = "x") -> None:
    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_major_formatter(FuncFormatter(plain_tick))
    axis.set_minor_locator(NullLocator())


def spans_decades(values: np.ndarray) -> bool:
    """Whether positive values lie so far apart that a linear axis would hide the small ones."""
    return bool(len(values) and 0 < 1000 * values.min() < values.max())


def plain_tick(value: float, _position: int | None = None) -> str:
    for size, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if size <= value < 1e12:
            return f"{value / size:g}{suffix}"
    return f"{value:g}"


def check_figure_path(path: Path) -> None:
    if path.suffix.lower() not in _METADATA:
        raise InputError(f"{path}: a figure's file name must end in .png, .svg or .pdf")


@styled()
def save_figure(figure: Figure, path: str | Path) -> None:
    """Write PNG, SVG or PDF, by the suffix."""
    path = Path(path)
    check_figure_path(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, metadata=_METADATA[path.suffix.lower()])
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    # Laying out is half the cost of saving, and the next format can reuse it.
    figure.set_layout_engine(None)
