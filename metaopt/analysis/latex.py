"""Text and tables for LaTeX. A table fits the standard article's line, in type of 8 or 9 points."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence

from .columns import Column, Fitted, arrange, groups_of, pieces_of, width_of, with_minus

_LINE_POINTS = 342  # of 345, since widths are estimates
_PADDING_POINTS = 6
_DIGIT_POINTS = {9: 4.63, 8: 4.26}
_LINES_ON_A_PAGE = 40
_SIGNS = {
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
    "\N{EN DASH}": "--",
    "\N{MINUS SIGN}": "$-$",
    "\N{INFINITY}": r"$\infty$",
    "†": r"$\dagger$",
    "±": r"$\pm$",
    "…": r"\ldots{}",
    "\0": "{}",
}
_GREEK = "alpha beta gamma delta epsilon theta lambda mu rho sigma tau phi omega"
_SIGNS |= {
    unicodedata.lookup(f"GREEK SMALL LETTER {name.replace('lambda', 'lamda')}"): f"$\\{name}$"
    for name in _GREEK.split()
}
_PLAIN = re.compile(r"[A-Za-z0-9 .,/()]*")


def latex_text(text: str) -> str:
    if _PLAIN.fullmatch(text):
        return text
    letters = unicodedata.normalize("NFC", text).replace("--", "-\0-").replace("--", "-\0-")
    return "".join(_SIGNS.get(letter, letter if letter.isprintable() else " ") for letter in letters)


def breakable(text: str, width: float = 30, is_bold: bool = False) -> str:
    """Words wider than `width` digits may break after punctuation, or else anywhere."""

    def split(word: str, pattern: str) -> list[str]:
        return re.findall(pattern, word, re.DOTALL) if width_of(word, is_bold) > width else [word]

    return " ".join(
        r"\allowbreak{}".join(
            latex_text(bit) for piece in split(word, r".+?(?:[-_,=:/]|\Z)") for bit in split(piece, ".{1,4}")
        )
        for word in unicodedata.normalize("NFC", text).split(" ")
    )


def latex_table(caption: str, label: str, columns: Sequence[Column], keys: int) -> str:
    for size, digit in _DIGIT_POINTS.items():
        parts = arrange(columns, keys, (_LINE_POINTS + _PADDING_POINTS) / digit, _PADDING_POINTS / digit)
        if len(parts) == 1 and not any(each.wraps for each in parts[0]):
            break
    setting = rf"\fontsize{{{size}}}{{{size + 1.5}}}\selectfont\setlength{{\tabcolsep}}{{3pt}}"
    captions = [rf"\caption{{{breakable(caption)}}}\label{{tab:{label}}}", r"\caption[]{Continued.}"]
    tabulars = [_Tabular(part, digit) for part in parts]
    if len(columns[0].cells) > _LINES_ON_A_PAGE:
        lines = [r"% Needs \usepackage{booktabs,longtable}"]
        for place, each in enumerate(tabulars):
            lines += [r"\addtocounter{table}{-1}"] * bool(place)
            lines += [rf"{{{setting}\begin{{longtable}}{{{each.layout}}}", captions[bool(place)] + r" \\"]
            lines += [*each.head, r"\endfirsthead", *each.head, r"\endhead", *(row for row, _ in each.rows())]
            lines += [r"\bottomrule", r"\end{longtable}}"]
    else:
        lines = [r"% Needs \usepackage{booktabs}"]
        for place, body in enumerate(_floats(tabulars)):
            lines += [
                r"\begin{table}[htbp]",
                r"\centering\small",
                *[r"\addtocounter{table}{-1}"] * bool(place),
            ]
            lines += [captions[bool(place)], r"\smallskip" + setting, *body, r"\end{table}"]
    return "\n".join(lines) + "\n"


class _Tabular:
    def __init__(self, part: Sequence[Fitted], digit: float) -> None:
        self.part, self.digit = part, digit
        self.layout = "@{}" + "".join("l" if each.column.is_text else "r" for each in part) + "@{}"
        self.head, start, spans, rules = [r"\toprule"], 1, [], ""
        for name, members in groups_of(part):
            width = sum(each.heading_width for each in members) + (len(members) - 1) * _PADDING_POINTS / digit
            end = start + len(members) - 1
            layout = "@{}" * (start == 1) + "c" + "@{}" * (end == len(part))
            spans.append(
                rf"\multicolumn{{{len(members)}}}{{{layout}}}{{{self._heading(name, width, 'centering')}}}"
            )
            rules += rf"\cmidrule(l){{{start}-{end}}}" * bool(name)
            start = end + 1
        self.head += [" & ".join(spans) + r" \\", rules] if spans else []
        headings = (
            self._heading(
                each.column.heading,
                each.heading_width,
                "raggedright" if each.column.is_text else "raggedleft",
            )
            for each in part
        )
        self.head += [" & ".join(headings) + r" \\", r"\midrule"]

    def _heading(self, text: str, width: float, alignment: str) -> str:
        if width_of(text) <= width:
            return latex_text(text)
        return rf"\parbox[b]{{{width * self.digit:.1f}pt}}{{\{alignment} {breakable(text, width + 0.01)}}}"

    def rows(self) -> Iterator[tuple[str, int]]:
        """Each with about how many lines it takes."""
        for row in range(len(self.part[0].column.cells)):
            cells, heights = zip(*(self._cell(each, row) for each in self.part))
            yield " & ".join(cells) + r" \\", max(heights)

    def _cell(self, fitted: Fitted, row: int) -> tuple[str, int]:
        column, text = fitted.column, fitted.column.cells[row]
        is_bold = column.bold is not None and bool(column.bold[row])
        share = width_of(text, is_bold) / fitted.width if fitted.wraps else 0
        if share > 1 and column.is_text:
            text = breakable(text, fitted.width, is_bold)
        elif share > 1:
            text = " ".join(latex_text(piece).replace(" ", "~") for piece in pieces_of(text))
        else:
            text = latex_text(text)
        text = text if column.is_text else with_minus(text, "$-$")
        text = rf"\textbf{{{text}}}" if is_bold else text
        if share <= 1:
            return text, 1
        alignment = "raggedright" if column.is_text else "raggedleft"
        return rf"\parbox[t]{{{fitted.width * self.digit:.1f}pt}}{{\{alignment} {text}\strut}}", math.ceil(
            1.2 * share
        )


def _floats(tabulars: Sequence[_Tabular]) -> list[list[str]]:
    """The bodies of as many floats as it takes, none taller than a page."""
    heading_lines = 5
    floats: list[list[str]] = [[]]
    used = 0
    for each in tabulars:
        rows = list(each.rows())
        while rows:
            if (
                used
                and used + heading_lines + sum(height for _, height in rows)
                > _LINES_ON_A_PAGE + heading_lines
            ):
                floats.append([])
                used = 0
            floats[-1] += [r"\par\medskip"] * bool(used) + [
                rf"\begin{{tabular}}{{{each.layout}}}",
                *each.head,
            ]
            used += heading_lines
            while True:
                row, height = rows.pop(0)
                floats[-1].append(row)
                used += height
                if not rows or used + rows[0][1] > _LINES_ON_A_PAGE + heading_lines:
                    break
            floats[-1] += [r"\bottomrule", r"\end{tabular}"]
    return floats
