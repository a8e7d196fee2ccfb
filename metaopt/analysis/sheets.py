"""A table for readers, as HTML cells, CSV and LaTeX. In each, a name stays text."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import pandas as pd

from .columns import Column
from .latex import latex_table

MISSING = "\N{EN DASH}"


@dataclass(frozen=True)
class Sheet:
    """`columns` are rounded for reading; `frame` has every digit, and goes to CSV."""

    caption: str
    frame: pd.DataFrame
    columns: Sequence[Column]
    keys: int = 1  # the columns that name a row, and are repeated where the table is split

    def __len__(self) -> int:
        return len(self.columns[0].cells)

    def to_csv(self) -> str:
        safe = self.frame.copy()
        for name in safe.columns:
            if not pd.api.types.is_numeric_dtype(safe[name]):
                safe[name] = safe[name].map(_csv_text)
        return safe.rename(columns=_csv_text).to_csv(index=False, lineterminator="\n")

    def to_latex(self, label: str) -> str:
        return latex_table(self.caption, label, self.columns, self.keys)


def _csv_text(value: object) -> object:
    """An apostrophe keeps a spreadsheet from running a name as a formula. A sign alone is none."""
    if isinstance(value, str) and len(value) > 1 and value.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + value
    return value


def fixed(value: float, decimals: int) -> str:
    return MISSING if math.isnan(value) else f"{value:z.{decimals}f}"


def measured(value: float, decimals: int) -> str:
    """Like `fixed`, with an exponent for a value that would otherwise lose its digits or its column."""
    if value == 0:
        return "0"
    if abs(value) < 10.0 ** (2 - max(decimals, 4)) or abs(value) >= 1e15:
        return f"{value:.2e}" if abs(value) < 1 else f"{value:.6e}"
    return fixed(value, decimals)


def small(value: float, decimals: int) -> str:
    """Like `fixed`, but only zero reads as zero. What is left of a sum's rounding is zero."""
    if abs(value) < 1e-7:
        return "0"
    unit = fixed(10.0**-decimals, decimals)
    return (
        (f"<{unit}" if value > 0 else f">-{unit}")
        if abs(value) < 0.5 * 10.0**-decimals
        else fixed(value, decimals)
    )


def spread(deviation: float, mean: float, decimals: int) -> str:
    """A standard deviation in the form of its mean, with no digit that the mean lacks."""
    if deviation <= 1e-9 * abs(mean):
        return "0"
    return (
        measured(deviation, decimals)
        if not mean or "e" in measured(mean, decimals)
        else small(max(deviation, 1e-7), decimals)
    )


def significant(value: float) -> str:
    """Three digits, or two below 1, and no exponent."""
    if not math.isfinite(value):
        return MISSING if math.isnan(value) else "\N{INFINITY}"
    if 0 < value < 1e-4:
        return "<0.0001"
    return (
        f"{float(f'{value:.3g}'):,.{max((1 if value < 1 else 2) - math.floor(math.log10(value)), 0)}f}"
        if value
        else "0"
    )


def stated(value: float) -> str:
    """With the digits that a source would print."""
    return MISSING if math.isnan(value) else f"{value:z.0f}" if 1e7 <= abs(value) < 1e15 else f"{value:z.8g}"


def percent(share: float) -> str:
    """Never rounds a share up to 100 or down to 0."""
    return f"{min(max(100 * share, 1), 99):.0f}" if 0 < share < 1 else fixed(100 * share, 0)


def with_interval(value: float, low: float, high: float, decimals: int = 2, nothing: float = 0.0) -> str:
    """With more decimals where an end would otherwise read as `nothing`, the value of no difference."""
    telling = [each for each in (value, low, high) if abs(each - nothing) > 1e-9]
    while decimals < 7 and any(fixed(each, decimals) == fixed(nothing, decimals) for each in telling[-2:]):
        decimals += 1
    first, *ends = (fixed(each, decimals) if each else "0" for each in (value, low, high))
    return first + ("" if math.isnan(low) else f" [{', '.join(ends)}]")


def numbers(heading: str, values: Iterable[float], decimals: int) -> Column:
    return Column(heading, [fixed(value, decimals) for value in values])


def texts(heading: str, values: Iterable[str]) -> Column:
    return Column(heading, list(values), is_text=True)


def filled(columns: Iterable[Column]) -> list[Column]:
    """Without the columns that hold nothing."""
    return [column for column in columns if column.is_text or any(cell != MISSING for cell in column.cells)]
