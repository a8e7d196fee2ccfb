"""A table for readers, as HTML cells, CSV and LaTeX. In each, a name stays text."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import pandas as pd

MISSING = "\N{EN DASH}"

_ROWS_ON_A_PAGE = 40
_LATEX = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\`{}",
    # At the start of a row, these would be read as part of the line break before them.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    MISSING: "--",
    "±": r"$\pm$",
    "…": r"\ldots{}",
}


@dataclass(frozen=True)
class Column:
    heading: str
    cells: Sequence[str]
    is_text: bool = False
    bold: Sequence[bool] | None = None


@dataclass(frozen=True)
class Sheet:
    """`columns` are rounded for reading; `frame` has every digit, and goes to CSV."""

    caption: str
    frame: pd.DataFrame
    columns: Sequence[Column]

    def __len__(self) -> int:
        return len(self.columns[0].cells)

    def rows(self, count: int | None = None) -> list[list[tuple[str, bool]]]:
        """The text of each cell, and whether it is bold."""
        return [
            [(each.cells[row], each.bold is not None and bool(each.bold[row])) for each in self.columns]
            for row in range(len(self))[:count]
        ]

    def to_csv(self) -> str:
        safe = self.frame.copy()
        for name in safe.columns:
            if not pd.api.types.is_numeric_dtype(safe[name]):
                safe[name] = safe[name].map(_csv_text)
        return safe.rename(columns=_csv_text).to_csv(index=False, lineterminator="\n")

    def to_latex(self, label: str) -> str:
        layout = "".join("l" if column.is_text else "r" for column in self.columns)
        caption = rf"\caption{{{latex_text(self.caption)}}}\label{{tab:{label}}}"
        headings = " & ".join(latex_text(column.heading) for column in self.columns)
        head = [r"\toprule", headings + r" \\", r"\midrule"]
        body = [
            " & ".join(self._latex_cell(column, *cell) for column, cell in zip(self.columns, row)) + r" \\"
            for row in self.rows()
        ]
        if len(self) > _ROWS_ON_A_PAGE:
            lines = [
                r"% Needs \usepackage{booktabs,longtable}",
                rf"{{\footnotesize\setlength{{\tabcolsep}}{{3pt}}\begin{{longtable}}{{{layout}}}",
                *(caption + r" \\", *head, r"\endfirsthead", *head, r"\endhead", *body),
                *(r"\bottomrule", r"\end{longtable}}"),
            ]
        else:
            lines = [
                r"% Needs \usepackage{adjustbox,booktabs}",
                *(r"\begin{table}", r"\centering\small", caption),
                *(r"\begin{adjustbox}{max width=\linewidth}", rf"\begin{{tabular}}{{{layout}}}"),
                *(*head, *body, r"\bottomrule", r"\end{tabular}", r"\end{adjustbox}", r"\end{table}"),
            ]
        return "\n".join(lines) + "\n"

    @staticmethod
    def _latex_cell(column: Column, text: str, is_bold: bool) -> str:
        text = latex_text(text)
        if not column.is_text:
            text = re.sub(r"(?<![-e])-(?=\d)", "$-$", text)
        return rf"\textbf{{{text}}}" if is_bold else text


def _csv_text(value: object) -> object:
    """An apostrophe keeps a spreadsheet from running a name as a formula."""
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + value
    return value


def latex_text(text: str) -> str:
    letters = unicodedata.normalize("NFC", text).replace("--", "-\0-").replace("--", "-\0-")
    return "".join(
        "{}" if letter == "\0" else _LATEX.get(letter, letter if letter.isprintable() else " ")
        for letter in letters
    )


def fixed(value: float, decimals: int) -> str:
    return MISSING if math.isnan(value) else f"{value:z.{decimals}f}"


def measured(value: float, decimals: int) -> str:
    """Like `fixed`, with an exponent for a value that would otherwise lose its digits or its column."""
    if value and (abs(value) < 10.0 ** (2 - max(decimals, 4)) or abs(value) >= 1e15):
        return f"{value:.2e}" if abs(value) < 1 else f"{value:.6e}"
    return fixed(value, decimals)


def percent(share: float) -> str:
    """Never rounds a share up to 100 or down to 0."""
    return f"{min(max(100 * share, 1), 99):.0f}" if 0 < share < 1 else fixed(100 * share, 0)


def with_interval(value: float, low: float, high: float, decimals: int = 2) -> str:
    interval = "" if math.isnan(low) else f" [{fixed(low, decimals)}, {fixed(high, decimals)}]"
    return fixed(value, decimals) + interval


def numbers(heading: str, values: Iterable[float], decimals: int) -> Column:
    return Column(heading, [fixed(value, decimals) for value in values])


def texts(heading: str, values: Iterable[str]) -> Column:
    return Column(heading, list(values), is_text=True)


def filled(columns: Iterable[Column]) -> list[Column]:
    """Without the columns that hold nothing."""
    return [column for column in columns if column.is_text or any(cell != MISSING for cell in column.cells)]
