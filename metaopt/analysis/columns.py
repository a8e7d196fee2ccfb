"""The columns of a table, and how they share a width. Type never shrinks: cells wrap, and tables split."""

import heapq
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, repeat

# In widths of a digit. They are Computer Modern's, and the page's sans-serif letters are no wider.
_LETTERS = {
    **dict.fromkeys("0123456789/*\N{EN DASH}ago", 1.0),
    **dict.fromkeys("il.,:;!'[]|", 0.57),
    **dict.fromkeys(" -", 0.67),
    **dict.fromkeys("fjrst()I_", 0.79),
    **dict.fromkeys("bcdehknpquvxyz", 1.12),
    **dict.fromkeys("±+=<>\N{MINUS SIGN}", 1.56),
    **dict.fromkeys("MW\N{INFINITY}…", 2.1),
}
_OTHER_LETTER = 1.68
_BOLD = 1.16
_NEGATIVE = re.compile(r"(?<![-e])-(?=\d)")
_LONGEST_WORD = 17.0
_LONG_TEXT = 100.0


@dataclass(frozen=True)
class Column:
    heading: str
    cells: Sequence[str]
    is_text: bool = False
    bold: Sequence[bool] | None = None
    group: str = ""  # a heading shared with its neighbours, which stay together


@dataclass(frozen=True)
class Fitted:
    column: Column
    width: float
    wraps: bool
    heading_width: float


def with_minus(number: str, sign: str) -> str:
    return _NEGATIVE.sub(sign, number) if "-" in number else number


def width_of(text: str, is_bold: bool = False) -> float:
    text = with_minus(text, "\N{MINUS SIGN}")
    return sum(_LETTERS.get(letter, _OTHER_LETTER) for letter in text) * (_BOLD if is_bold else 1)


def pieces_of(number: str) -> list[str]:
    """A number breaks only before a bracket."""
    return re.split(r" (?=[\[(])", number)


def _longest_word(heading: str, is_bold: bool) -> float:
    return min(max(width_of(word, is_bold) for word in heading.split() or [""]), _LONGEST_WORD)


def _needs(column: Column, bold_heading: bool) -> tuple[float, float]:
    """The least width that is readable, and that at which no cell wraps."""
    cells = set(zip(column.cells, repeat(False) if column.bold is None else column.bold))
    longest = heapq.nlargest(50, cells, key=lambda cell: (len(cell[0]) * _BOLD ** bool(cell[1]), cell)) or [
        ("", False)
    ]
    whole = max(width_of(*cell) for cell in longest)
    if column.is_text:
        least = min(whole, _LONGEST_WORD * (2 if whole > _LONG_TEXT else 1))
    else:
        least = max(width_of(piece, is_bold) for text, is_bold in longest for piece in pieces_of(text))
    least = max(least, _longest_word(column.heading, bold_heading))
    return least, max(least, whole)


def arrange(
    columns: Sequence[Column], keys: int, room: float, padding: float, bold_headings: bool = False
) -> list[list[Fitted]]:
    """Parts that each fit `room`, to stand one below the other. Each repeats the first `keys` columns."""
    least, whole = map(list, zip(*(_needs(column, bold_headings) for column in columns)))
    units = [
        list(members)
        for _, members in groupby(range(keys, len(columns)), lambda index: columns[index].group or index)
    ]

    def needed(members: Sequence[int]) -> float:
        return sum(least[index] + padding for index in members)

    for unit in units:
        least[unit[0]] += max(
            _longest_word(columns[unit[0]].group, bold_headings) + padding - needed(unit), 0
        )
        whole[unit[0]] = max(whole[unit[0]], least[unit[0]])

    def pack(limit: float) -> list[list[int]]:
        parts = [list(range(keys))]
        for unit in units:
            if len(parts[-1]) > keys and needed(parts[-1] + unit) > limit:
                parts.append(list(range(keys)))
            parts[-1] += unit
        return parts

    # The narrowest packing with the fewest parts is the most even.
    fitted = []
    for part in min((pack(room * tenths / 10) for tenths in range(5, 11)), key=len):
        spare, widths = max(room - needed(part), 0), {}
        for place, index in enumerate(sorted(part, key=lambda index: whole[index] - least[index])):
            want = whole[index] - least[index]
            given = want if want <= min(spare, _LONGEST_WORD) else min(want, spare / (len(part) - place))
            widths[index], spare = least[index] + given, spare - given
        # What the cells leave goes to the headings.
        wants = {
            index: max(width_of(columns[index].heading, bold_headings) - widths[index], 0) for index in part
        }
        share = min(spare / (sum(wants.values()) or 1), 1.001)
        fitted.append(
            [
                Fitted(
                    columns[index],
                    widths[index],
                    widths[index] < whole[index] - 1e-6,
                    widths[index] + share * wants[index],
                )
                for index in part
            ]
        )
    return fitted


def groups_of(part: Sequence[Fitted]) -> list[tuple[str, list[Fitted]]]:
    """The upper row of headings; empty if there is none."""
    groups = [(name, list(members)) for name, members in groupby(part, lambda each: each.column.group)]
    return groups if any(name for name, _ in groups) else []
