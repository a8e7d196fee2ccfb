"""Times as people write them in a sheet: 08:30, 8:30 am, 45, or a number under a heading that has a unit."""

import re
from typing import NamedTuple

import numpy as np

from metaopt import InputError
from metaopt.modelling import Table, parse_number

LATEST = 1e12
_CLOCK = re.compile(r"(\d{1,3})(?:[:h](\d\d)(?::(\d\d))?)? ?(?:([ap])\.?m\.?)?", re.IGNORECASE | re.ASCII)
_MINUTES = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), 1 / 60),
    **dict.fromkeys(("min", "mins", "minutes"), 1.0),
    **dict.fromkeys(("h", "hr", "hrs", "hours"), 60.0),
}
_CLOCK_UNITS = ("hh:mm", "h:mm", "hh:mm:ss", "h:mm:ss")


class Times(NamedTuple):
    values: np.ndarray
    """NaN for a blank cell."""
    in_minutes: bool
    is_clock: bool


def read_times(table: Table, column: str) -> Times:
    unit, cells = table.units.get(column, ""), table.texts(column)
    if unit not in ("", *_MINUTES, *_CLOCK_UNITS):
        raise InputError(f"{table.path}: '{table.heading(column)}' needs the unit s, min, h or hh:mm")
    if any(map(_is_clock, cells)):
        return _parse(table, column, cells)
    if unit in _CLOCK_UNITS and any(cells):
        raise InputError(f"{table.path}: '{table.heading(column)}' must hold times such as 08:30")
    return Times(table.numbers(column, 0, LATEST, blank=np.nan) * _MINUTES.get(unit, 1.0), bool(unit), False)


def read_spans(table: Table, column: str) -> tuple[Times, Times]:
    """The starts and the ends of cells such as 08:30-09:00."""
    halves = [re.split(r" ?(?:[-\u2013\u2014]| to ) ?", cell or "-") for cell in table.texts(column)]
    for line, cell, parts in zip(table.lines, table.texts(column), halves):
        if len(parts) != 2:
            raise InputError(f"{table.path}, line {line}: a window is written 08:30-09:00, not '{cell[:40]}'")
    both = _parse(table, column, [part for parts in halves for part in parts], 2)
    return both._replace(values=both.values[::2]), both._replace(values=both.values[1::2])


def clock_text(minutes: float) -> str:
    whole, seconds = divmod(round(60 * minutes), 60)
    return f"{whole // 60:02}:{whole % 60:02}" + (f":{seconds:02}" if seconds else "")


def _is_clock(cell: str) -> bool:
    return not cell.isdecimal() and bool(_CLOCK.fullmatch(cell))


def _parse(table: Table, column: str, cells: list[str], in_a_row: int = 1) -> Times:
    is_clock, unit, values = any(map(_is_clock, cells)), table.units.get(column, ""), []
    for k, cell in enumerate(cells):
        where, what = f"{table.path}, line {table.lines[k // in_a_row]}", table.heading(column)
        if not cell:
            values.append(np.nan)
        elif is_clock:
            values.append(_minutes(cell, what, where))
        else:
            values.append(parse_number(cell, what, where, 0, LATEST) * _MINUTES.get(unit, 1.0))
    return Times(np.array(values), is_clock or unit in _MINUTES, is_clock)


def _minutes(cell: str, what: str, where: str) -> float:
    if (found := _CLOCK.fullmatch(cell)) and (_is_clock(cell) or cell == "0"):
        hours, minutes, seconds = (int(each or 0) for each in found.groups()[:3])
        if max(minutes, seconds) < 60 and (not found[4] or 1 <= hours <= 12):
            hours = hours % 12 + 12 * (found[4].lower() == "p") if found[4] else hours
            return 60 * hours + minutes + seconds / 60
    raise InputError(f"{where}: {what} must be a time such as 08:30, as in other rows, not '{cell[:40]}'")
