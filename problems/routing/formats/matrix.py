"""A person's own matrix of distances or times, joined to the stops by its headings."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from metaopt import InputError
from metaopt.modelling import parse_number, read_sheets, split_csv, with_decimal_points

from .places import LARGEST_DISTANCE, MOST_IN_MATRIX

Rows = list[tuple[int, list[str]]]
_SHEET_NAMES = {"distance": ("dist", "km", "mile"), "time": ("time", "duration", "minute")}


def read_matrix(path: Path, count: int, labels: Iterable[list[str]], what: str = "distance") -> np.ndarray:
    """`labels` are the columns by which the stops are known. Headings may list any of them, in any order."""
    if count > MOST_IN_MATRIX:
        raise InputError(f"{path}: a matrix of {what}s may have {MOST_IN_MATRIX} stops at most, not {count}")
    separator, rows = _matrix_rows(_sheet(path, what), path, count)
    header = rows.pop(0) if len(rows) == count + 1 else None
    width = max((len(cells) for _, cells in rows), default=0)
    if len(rows) != count or width not in (count, count + 1):
        raise InputError(
            f"{path}: {count} stops need {count} rows of {count} {what}s, with or without headings"
        )
    origins = destinations = list(range(count))
    keys = [[_key(cell) for cell in column] for column in labels]
    if header:
        destinations = _order(header[1][-count:], count, keys, f"{path}, line {header[0]}: the columns'")
    if width > count:
        origins = _order([cells[0] for _, cells in rows], count, keys, f"{path}: the rows'")
    if header is None or width == count:  # headings on one side give the order of both
        origins = destinations = destinations if header else origins
    cells = (
        (line, cell if destination != origin else "0")  # the diagonal holds any filler
        for origin, (line, row) in zip(origins, rows)
        for destination, cell in zip(destinations, (row + [""] * width)[width - count : width])
    )
    words = with_decimal_points(path, f"the {what}", cells, separator)
    matrix = np.zeros((count, count))
    for k, (origin, (line, _)) in enumerate(zip(origins, rows)):
        where = f"{path}, line {line}"
        matrix[origin, destinations] = [
            parse_number(word, f"a {what}", where, 0, LARGEST_DISTANCE)
            for word in words[k * count : (k + 1) * count]
        ]
    return matrix


def is_matrix_sheet(name: str) -> bool:
    return any(word in name.lower() for words in _SHEET_NAMES.values() for word in words)


def _sheet(path: Path, what: str) -> str:
    sheets = read_sheets(path)
    named = [name for name in sheets if any(word in name.lower() for word in _SHEET_NAMES[what])]
    if len(sheets) > 1 and len(named) != 1:
        raise InputError(f"{path}: of the sheets {', '.join(sheets)}, one must be named {what}s")
    return sheets[named[0]] if named else "".join(sheets.values())


def _matrix_rows(text: str, path: Path, count: int) -> tuple[str, Rows]:
    last = text.rstrip().rpartition("\n")[2]
    separator = next((each for each in "\t;|," if last.count(each) >= max(count - 1, 1)), None)
    separator = separator or max(",;\t| ", key=last.count)
    rows: Rows = []
    for line, cells in split_csv(path, text.rstrip(), separator):
        is_short = (count > 2 and not any(cells[1:])) or len(cells) < min(count - 1, 4)
        if rows or not is_short:  # short lines at the top are a title
            while len(cells) > count and not cells[-1]:
                cells.pop()
            rows.append((line, cells))
    return separator, rows


def _key(label: str) -> str:
    """A spreadsheet turns the id 007 into 7."""
    return str(int(label)) if label.isdecimal() and len(label) < 30 else " ".join(label.casefold().split())


def _order(headings: list[str], count: int, keys: list[list[str]], whose: str) -> list[int]:
    """The stop that each heading stands for."""
    given, as_listed = [_key(each) for each in headings], tuple(range(count))
    orders = {as_listed for column in keys if column == given}
    for column in keys:
        index = {key: stop for stop, key in enumerate(column)}
        if len(index) == count and sorted(given) == sorted(column):
            orders.add(tuple(index[heading] for heading in given))
    if len(orders) > 1:
        raise InputError(f"{whose} headings fit two columns of the stops, which are in different orders")
    # Counting is the stops' own numbering only if no column of theirs numbers them otherwise.
    numbers = [[int(key) for key in column] for column in keys if all(map(str.isdecimal, column))]
    are_counted = any(given == [str(first + stop) for stop in as_listed] for first in (0, 1))
    if orders or (are_counted and all(each == sorted(each) for each in numbers if len(set(each)) == count)):
        return list(orders.pop() if orders else as_listed)
    nearest = max(map(set, keys), key=lambda column: len(column & set(given)), default=set())
    odd = next((each for each in headings if _key(each) not in nearest), None)
    raise InputError(
        f"{whose} headings must be the names or ids of the {count} stops, each once"
        + (f"; '{odd[:40]}' is in no column of the stops" if odd is not None else "")
    )
