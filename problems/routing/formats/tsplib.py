"""Files of keywords and sections: TSPLIB's (Reinelt, 1991) and VRPLIB's."""

import math
import re
import warnings
from collections.abc import Collection
from pathlib import Path

import numpy as np

from metaopt import InputError
from metaopt.modelling import Words, parse_integer, parse_number, read_text, unknown_name

from .places import LARGEST_COORDINATE, LARGEST_DISTANCE, MOST_IN_MATRIX, MOST_PLACES, TSPLIB_AXES, Places

_SECTION = re.compile(r"([A-Z_]+_SECTION)\b\s*:?(.*)", re.IGNORECASE)
_KEYWORD = re.compile(r"([A-Z][A-Z_0-9]*)\s*:(.*)", re.IGNORECASE)
_KEYWORD_WITHOUT_COLON = re.compile(r"([A-Z][A-Z_]{3,})\s+(.*)")
_DIMENSION = re.compile(r"^\s*(DIMENSION\b|[A-Z_]+_SECTION\b)", re.IGNORECASE | re.MULTILINE)

# Whether the numbers fill the upper triangle row by row (or, the same, the lower by columns), and skip the diagonal.
_TRIANGLES = {
    "UPPER_ROW": (True, 1),
    "LOWER_COL": (True, 1),
    "UPPER_DIAG_ROW": (True, 0),
    "LOWER_DIAG_COL": (True, 0),
    "LOWER_ROW": (False, 1),
    "UPPER_COL": (False, 1),
    "LOWER_DIAG_ROW": (False, 0),
    "UPPER_DIAG_COL": (False, 0),
}


PLACE_NAMES = {
    *("NAME", "COMMENT", "TYPE", "DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "NODE_COORD_TYPE"),
    *("DISPLAY_DATA_TYPE", "NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION", "DISPLAY_DATA_SECTION"),
}
"""What every problem reads."""
_NOTES = re.compile(r"AUTHOR|DATE|SOURCE|REFERENCE|DESCRIPTION|NOTE|TITLE|BEST|OPTIM|BKS|COMMENT")
_PROBLEMS = {
    **dict.fromkeys(("TSP", "ATSP"), "tsp"),
    **dict.fromkeys(("CVRP", "ACVRP", "DCVRP", "VRP"), "cvrp"),
    **dict.fromkeys(("VRPTW", "CVRPTW"), "vrptw"),
    **dict.fromkeys(("MDVRP", "MDCVRP", "MDVRPTW"), "mdvrp"),
}
_EXACT = {"EXACT_2D": 2, "EXACT_3D": 3}
_OWN_MODEL = "write it as a metaopt.ListProblem (docs/own-problem.md)"


def is_tsplib(path: Path) -> bool:
    """Whether a file is of this kind, rather than a CSV or one of Solomon's."""
    return any(
        not re.search(r"[,;]", line) and _DIMENSION.match(line)
        for line in read_text(path).split("\n", 100)[:100]
    )


class TsplibFile:
    """`"CAPACITY" in file` tells whether a keyword or a section is there. Names are in upper case."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._keywords: dict[str, tuple[int, str]] = {}
        self._sections: dict[str, list[tuple[int, str]]] = {}
        section: list[tuple[int, str]] | None = None
        for number, raw in enumerate(read_text(path).split("\n"), 1):
            line = raw.strip()
            if line.upper() == "EOF":
                break
            if not line or line.startswith("#"):
                continue
            if found := _SECTION.fullmatch(line):
                section = self._sections[self._new_name(found[1], number)] = [(number, found[2])]
            elif found := _KEYWORD.fullmatch(line) or _KEYWORD_WITHOUT_COLON.fullmatch(line):
                self._keywords[self._new_name(found[1], number)], section = (number, found[2].strip()), None
            elif section is not None:
                section.append((number, line))
            elif self._keywords:  # before the first keyword it is a title
                raise InputError(
                    f"{path}, line {number}: expected 'KEYWORD : value' or a section, not '{line[:40]}'"
                )

    def _new_name(self, name: str, number: int) -> str:
        name = name.upper()
        if name in self and name != "COMMENT":
            raise InputError(f"{self.path}, line {number}: {name} is given twice")
        return name

    def __contains__(self, name: str) -> bool:
        return name in self._keywords or name in self._sections

    @property
    def names(self) -> list[str]:
        return [*self._keywords, *self._sections]

    def kind(self, default: str) -> str:
        """The built-in problem that TYPE stands for."""
        word = "".join(self.text("TYPE").upper().split()[:1]) if "TYPE" in self else ""
        if word and word not in _PROBLEMS:
            raise InputError(
                f"{self.where('TYPE')}: TYPE {word[:40]} is not built in; {_OWN_MODEL}. "
                f"The types read are {', '.join(_PROBLEMS)}"
            )
        return _PROBLEMS.get(word, default)

    def require_kind(self, problem: str, also: Collection[str] = ()) -> None:
        if (kind := self.kind(problem)) not in (problem, *also):
            raise InputError(
                f"{self.where('TYPE')}: with TYPE {self.text('TYPE')[:40]} the problem is {kind}"
            )

    def refuse_all_but(self, known: Collection[str], among: str = "") -> None:
        """So that no rule is ignored. A note gets a warning, as does any name without the pattern `among`."""
        for name in self.names:
            if name in known:
                continue
            if name.endswith("_SECTION") or (re.search(among, name) and not _NOTES.match(name)):
                raise InputError(
                    f"{self.where(name)}: {name} is not part of this problem; remove it to go without, "
                    f"or {_OWN_MODEL}"
                )
            self.warn(name, f"{name} is not used")

    def warn(self, name: str, message: str) -> None:
        warnings.warn(f"{self.where(name)}: {message}", stacklevel=2)

    def where(self, name: str) -> str:
        """The file and the line of a keyword or a section."""
        if name not in self:
            raise InputError(f"{self.path}: {name} is missing; is the file cut off?")
        line, _ = self._keywords.get(name) or self._sections[name][0]
        return f"{self.path}, line {line}"

    def text(self, keyword: str) -> str:
        self.where(keyword)
        return self._keywords[keyword][1]

    def choice(self, keyword: str, allowed: Collection[str], default: str | None = None) -> str:
        """The first word of a keyword's value, in upper case."""
        if keyword not in self and default is not None:
            return default
        word = "".join(self.text(keyword).upper().split()[:1])
        if word not in allowed:
            raise InputError(f"{self.where(keyword)}: {unknown_name(keyword, word[:40], allowed)}")
        return word

    def number(self, keyword: str, low: float = -math.inf, high: float = math.inf) -> float:
        return parse_number(self.text(keyword), keyword, self.where(keyword), low, high)

    def integer(self, keyword: str, low: int, high: int) -> int:
        return parse_integer(self.text(keyword), keyword, self.where(keyword), low, high)

    def words(self, section: str) -> Words:
        self.where(section)
        return Words(self.path, self._sections[section])

    def rows(
        self,
        section: str,
        width: int,
        low: float = -math.inf,
        high: float = math.inf,
        size: str = "DIMENSION",
    ) -> np.ndarray:
        """A section with a line for each node: its number from 1, then `width` values. In the nodes' order."""
        count, where = self.integer(size, 1, MOST_PLACES), self.where(section)
        lines = [(number, line.split()) for number, line in self._sections[section] if line.strip()]
        if len(lines) != count:
            hint = "; is the file cut off?" if len(lines) < count else ""
            raise InputError(f"{where}: {section} has {len(lines)} lines, but {size} is {count}{hint}")
        values = np.full((count, width), np.nan)
        for number, words in lines:
            where = f"{self.path}, line {number}"
            if len(words) != width + 1:
                raise InputError(f"{where}: a line of {section} has {width + 1} numbers, not {len(words)}")
            node = parse_integer(words[0], "a node's number", where, 1, count)
            if not np.isnan(values[node - 1, 0]):
                raise InputError(f"{where}: node {node} occurs twice in {section}")
            values[node - 1] = [
                parse_number(word, f"a value of {section}", where, low, high) for word in words[1:]
            ]
        return values

    def nodes(self, section: str, count: int) -> list[int]:
        """A list such as DEPOT_SECTION, of numbers from 1 to `count` as written. The closing -1 is optional."""
        words, nodes = self.words(section), []
        while words.remaining and words.peek() != "-1":
            nodes.append(words.integer(f"a node of {section}", 1, count))
        while words.peek() == "-1":
            words.word("-1")
        words.end()
        return nodes

    def places(self) -> Places:
        """The nodes with their distances."""
        axes, metric = TSPLIB_AXES | _EXACT, "".join(self.text("EDGE_WEIGHT_TYPE").upper().split()[:1])
        if metric.replace("-", "").replace("_", "") in {name.replace("_", "") for name in axes}:
            self.choice("EDGE_WEIGHT_TYPE", axes)  # a slip of the pen
        elif metric != "EXPLICIT":
            raise InputError(
                f"{self.where('EDGE_WEIGHT_TYPE')}: EDGE_WEIGHT_TYPE {metric[:40]} is not built in; give the "
                f"distances as EXPLICIT, or {_OWN_MODEL}. Built in: {', '.join(axes)}"
            )
        count = self.integer("DIMENSION", 1, MOST_IN_MATRIX if metric == "EXPLICIT" else MOST_PLACES)
        limits = -LARGEST_COORDINATE, LARGEST_COORDINATE
        if metric != "EXPLICIT":
            if "EDGE_WEIGHT_SECTION" in self:
                self.warn(
                    "EDGE_WEIGHT_SECTION", "EDGE_WEIGHT_SECTION is not used, since the type is not EXPLICIT"
                )
            points = self.rows("NODE_COORD_SECTION", axes[metric], *limits)
            return Places("PLANE" if metric in _EXACT else metric, points)
        matrix, drawn = self._matrix(count), None
        if "DISPLAY_DATA_SECTION" in self:
            drawn = self.rows("DISPLAY_DATA_SECTION", 2, *limits)
        elif "NODE_COORD_SECTION" in self:
            kind = self.choice(
                "NODE_COORD_TYPE", ("TWOD_COORDS", "THREED_COORDS", "NO_COORDS"), "TWOD_COORDS"
            )
            drawn = self.rows("NODE_COORD_SECTION", 3 if kind == "THREED_COORDS" else 2, *limits)
        return Places(metric, drawn, matrix)

    def _matrix(self, count: int) -> np.ndarray:
        layout = self.choice("EDGE_WEIGHT_FORMAT", ["FULL_MATRIX", *_TRIANGLES])
        words = self.words("EDGE_WEIGHT_SECTION")
        if layout == "FULL_MATRIX":
            matrix = words.numbers(count * count, "EDGE_WEIGHT_SECTION").reshape(count, count)
        else:
            is_upper, skipped = _TRIANGLES[layout]
            values = words.numbers(count * (count + 1) // 2 - skipped * count, "EDGE_WEIGHT_SECTION")
            rows, columns = np.triu_indices(count, skipped) if is_upper else np.tril_indices(count, -skipped)
            matrix = np.zeros((count, count))
            matrix[rows, columns] = matrix[columns, rows] = values
        words.end()
        np.fill_diagonal(matrix, 0.0)  # asymmetric files hold any filler there
        for row, column in np.argwhere((matrix < 0) | (matrix > LARGEST_DISTANCE))[:1]:
            raise InputError(
                f"{self.where('EDGE_WEIGHT_SECTION')}: the distance from node {row + 1} to {column + 1} "
                f"must be from 0 to {LARGEST_DISTANCE:.0e}, not {matrix[row, column]:.15g}"
            )
        return matrix
