"""Files with a line of numbers for each node, as Solomon's, Cordeau's and Li and Lim's are."""

from pathlib import Path

from metaopt import InputError
from metaopt.modelling import lines_below_title, parse_integer, parse_number

from .depots import LARGEST_AMOUNT
from .places import LARGEST_COORDINATE


class Row:
    """A line's words. Errors name the line."""

    def __init__(self, where: str, words: list[str]) -> None:
        self.where, self.words = where, words

    def expect(self, count: int, what: str) -> None:
        if len(self.words) != count:
            raise InputError(f"{self.where}: expected {count} numbers ({what}), not {len(self.words)}")

    def integer(self, column: int, what: str, low: int, high: int) -> int:
        return parse_integer(self.words[column], what, self.where, low, high)

    def amount(self, column: int, what: str, low: float = 0.0) -> float:
        return parse_number(self.words[column], what, self.where, low, LARGEST_AMOUNT)

    def point(self, node: int) -> list[float]:
        """From a line that starts with the node's number, x and y."""
        if (found := self.integer(0, "the node's number", 0, 10**9)) != node:
            raise InputError(f"{self.where}: expected node {node}, not {found}")
        limits = -LARGEST_COORDINATE, LARGEST_COORDINATE
        return [parse_number(word, "a coordinate", self.where, *limits) for word in self.words[1:3]]

    def window(self, column: int) -> list[float]:
        ready = self.amount(column, "the ready time")
        return [ready, self.amount(column + 1, "the due date", ready)]


def read_rows(path: Path, start: str = r"[+-]?\d") -> list[Row]:
    """The lines that are not blank, below any title; there is at least one."""
    lines = lines_below_title(path, start)
    rows = [Row(f"{path}, line {number}", line.split()) for number, line in lines if line.strip()]
    if not rows:
        raise InputError(f"{path}: the file is empty")
    return rows
