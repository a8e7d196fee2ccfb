"""Tables as people save them, in CSV files and workbooks."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from .errors import InputError, warn_unused
from .reading import parse_number, read_sheets

_HEAD = 2**16  # characters in which a header is looked for
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,]\d{3})+")
_SUMMARY = re.compile(r"(grand |overall )?(totals?|sum|mean|average|avg\.?):?", re.IGNORECASE)
_WITH_UNIT = re.compile(r"(.+?) ?[(\[](?:in )?([^()\[\]]+)[)\]]")
_UNIT_WORDS = (
    "s|sec|secs|seconds|min|mins|minutes|h|hr|hrs|hours|m|km|mi|miles|kg|t|tonnes|l|litres|m3|pallets|deg"
)
_ENDING_IN_UNIT = re.compile(rf"(.+?)(?: in| ?/)? ({_UNIT_WORDS})")
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ \u00a0\u202f'](?=\d{3}(?!\d))")


def split_csv(path: Path, text: str, separator: str) -> list[tuple[int, list[str]]]:
    """The line number and the trimmed cells of each row that is not blank."""
    text = unicodedata.normalize("NFC", text)  # an accent has two spellings, and names must match
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: not valid CSV: {error}") from None
    return [(line, cells) for line, cells in rows if any(cells)]


def with_decimal_points(
    path: Path, what: str, cells: Iterable[tuple[int, str]], separator: str, others: Iterable[str] = ()
) -> list[str]:
    """(line number, cell) pairs as `parse_number` reads them, with no thousands marks.

    Where 1,234 or 1.234 could be decimals or thousands, the file's other cells or its separator have to tell.
    """
    words = [(line, _SPACED_THOUSANDS.sub("", cell)) for line, cell in cells]
    marked = [(line, word) for line, word in words if re.search(r"\d[.,]|[.,]\d", word)]
    marks = {mark for _, word in marked for mark in ".," if mark in word}
    if len(marks) == 2:
        for group, decimal in ((",", "."), (".", ",")):
            form = re.compile(rf"[+-]?([1-9]\d{{0,2}}([{group}]\d{{3}})+|\d+)([{decimal}]\d+)?")
            has_both = any(group in word and decimal in word for _, word in marked)
            if has_both and all(form.fullmatch(word) for _, word in marked):
                return [word.replace(group, "").replace(decimal, ".") for _, word in words]
    elif (
        not all(_GROUPED.fullmatch(word) for _, word in marked)
        or not marks
        or marks == _usual_marks(others, separator)
    ):
        return [word.replace(",", ".") if marks == {","} else word for _, word in words]
    line, word = next((each for each in marked if "," in each[1]), marked[0])
    raise InputError(
        f"{path}, line {line}: in {what} '{word[:40]}' the mark may stand for decimals or for thousands; "
        "write numbers with no thousands mark, and decimals with a point in a comma-separated file"
    )


def _usual_marks(cells: Iterable[str], separator: str) -> set[str]:
    clear = (cell for cell in cells if not _GROUPED.fullmatch(cell))
    told = {found[1] for cell in clear if (found := re.fullmatch(r"[+-]?\d*([.,])\d+", cell))}
    return told or {"," if separator == ";" else "."}


class Table:
    """A CSV file or a workbook as people save it: any common separator, title lines, blank rows, decimal commas.

    `columns` maps each wanted column to the other headings that it may have. Case, and the choice of spaces,
    hyphens or underscores, do not matter. The header is the first row, on any sheet, that holds all of
    `required`, or any of `columns` if none is required.

    Attributes
    ----------
    columns
        The wanted name of each column, or else its own heading in lower case.
    units
        By wanted name, what a heading such as `demand (kg)` or `service_minutes` adds, in lower case.
    lines
        Each row's line in the file.
    """

    def __init__(
        self, path: Path, columns: Mapping[str, Sequence[str]], required: Sequence[str] = ()
    ) -> None:
        self.path, self._used = path, set[str]()
        names = {_plain(alias): name for name, aliases in columns.items() for alias in (name, *aliases)}
        sheets, missing = read_sheets(path), list(required or columns)
        for sheet, text in sheets.items():
            self._other_sheets = [name for name in sheets if name != sheet]
            for self._separator in "," if sheet else ",;\t|":
                head = split_csv(path, text[:_HEAD], self._separator)[:50]
                for index, (line, self._headings) in enumerate(head):
                    self._name_columns(names)
                    if set(required) <= set(self.columns) and set(columns) & set(self.columns):
                        (_, self._headings), *rows = split_csv(path, text, self._separator)[index:]
                        self._name_columns(names)
                        self._keep(line, rows)
                        return
                    lacked = [name for name in required if name not in self.columns]
                    missing = min(missing, lacked or missing, key=len)
        wanted = (
            f"the columns {', '.join(required)}" if required else f"any of the columns {', '.join(columns)}"
        )
        lacking = f"; the nearest lacks {', '.join(missing)}" if len(missing) < len(required) else ""
        raise InputError(f"{path}: found no header row with {wanted}{lacking}")

    def _name_columns(self, names: Mapping[str, str]) -> None:
        exact = [names.get(_plain(heading)) for heading in self._headings]
        self.columns: list[str] = []
        self.units: dict[str, str] = {}
        for heading, name in zip(self._headings, exact):
            found = _WITH_UNIT.fullmatch(_plain(heading)) or _ENDING_IN_UNIT.fullmatch(_plain(heading))
            if name is None and found and found[1] in names and names[found[1]] not in exact:
                name = names[found[1]]
                self.units[name] = found[2].strip()
            self.columns.append(name or " ".join(heading.lower().split()))

    def _keep(self, header_line: int, rows: list[tuple[int, list[str]]]) -> None:
        for name in filter(None, self.columns):
            if len(alike := [each for each, own in zip(self._headings, self.columns) if own == name]) > 1:
                raise InputError(
                    f"{self.path}, line {header_line}: two columns mean '{name}', "
                    f"'{alike[0][:40]}' and '{alike[1][:40]}'; rename or remove one"
                )
        width = len(self.columns)
        for line, cells in rows:
            if any(cells[width:]):
                raise InputError(f"{self.path}, line {line}: {len(cells)} cells under {width} headings")
        self.lines = [line for line, _ in rows]
        self._rows = [cells + [""] * (width - len(cells)) for _, cells in rows]

    def __len__(self) -> int:
        return len(self._rows)

    def heading(self, column: str) -> str:
        """As the file spells it."""
        return self._headings[self.columns.index(column)]

    def texts(self, column: str) -> list[str]:
        """A column's cells, trimmed."""
        self._used.add(column)
        return self._peek(column)

    def _peek(self, column: str) -> list[str]:
        index = self.columns.index(column)
        return [cells[index] for cells in self._rows]

    def _rewrite(self, change: Callable[[str], str]) -> None:
        self._rows = [[change(cell) for cell in cells] for cells in self._rows]

    def numbers(
        self, column: str, low: float = -math.inf, high: float = math.inf, blank: float | None = None
    ) -> np.ndarray:
        """A column of numbers. An empty cell is refused unless `blank` gives its value.

        So is a last row that is named as a total or a mean of the others, and is one.
        """
        others = (cell for row in self._rows for cell in row)
        words = with_decimal_points(
            self.path, column, zip(self.lines, self.texts(column)), self._separator, others
        )
        values = np.array(
            [
                parse_number(word, column, f"{self.path}, line {line}", low, high)
                if word or blank is None
                else blank
                for line, word in zip(self.lines, words)
            ],
            np.float64,
        )
        if len(values) > 2 and values[-1] and any(map(_SUMMARY.fullmatch, self._rows[-1])):
            total, rounding = np.nansum(values[:-1]), 0.51 * 10.0 ** -len(words[-1].partition(".")[2])
            where = f"{self.path}, line {self.lines[-1]}"
            if math.isclose(values[-1], total, rel_tol=1e-4):
                raise InputError(f"{where}: this row sums the others; remove it")
            is_named_mean = re.search(r"(^|\n)\w* ?(mean|av)", "\n".join(self._rows[-1]), re.IGNORECASE)
            counts = len(values) - 1, int(np.count_nonzero(np.nan_to_num(values[:-1]))) or 1
            if is_named_mean and any(abs(values[-1] - total / count) <= rounding for count in counts):
                raise InputError(f"{where}: this row is the mean of the others; remove it")
        return values

    def drop(self, rows: Iterable[int]) -> None:
        """Leave out the rows at these places."""
        dropped = set(rows)
        self.lines = [line for k, line in enumerate(self.lines) if k not in dropped]
        self._rows = [cells for k, cells in enumerate(self._rows) if k not in dropped]

    def unused(self) -> list[str]:
        """The columns that hold something and have not been read, and the other sheets, as a message names them."""
        columns = [
            f"the column '{heading[:40]}'" if heading else f"column {k + 1}, which has no heading"
            for k, (name, heading) in enumerate(zip(self.columns, self._headings))
            if name not in self._used and any(cells[k] for cells in self._rows)
        ]
        return [*columns, *(f"the sheet '{name}'" for name in self._other_sheets)]

    def end(self) -> None:
        """Warn of whatever is `unused`."""
        warn_unused(self.path, self.unused())


def _plain(heading: str) -> str:
    return " ".join(re.sub(r"[_-]", " ", heading.lower()).split())
