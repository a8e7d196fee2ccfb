"""The one place where a user's text files are opened."""

import codecs
import json
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from .errors import InputError
from .workbooks import is_workbook, sheet_texts

LARGEST_FILE = 2**30

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


def read_text(path: Path) -> str:
    """The file's text with Unix line ends, from UTF-8, UTF-16, UTF-32 or Windows-1252. A workbook gives CSV."""
    return "\n".join(read_sheets(path).values())


def read_sheets(path: Path) -> dict[str, str]:
    """The CSV text of each sheet of a workbook, by name. Any other file is one sheet, named ""."""
    try:
        if path.stat().st_size > LARGEST_FILE:
            raise InputError(f"{path}: the file is larger than the limit of 1 GiB")
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    return sheet_texts(path, raw) if is_workbook(raw) else {"": _decoded(path, raw)}


def _decoded(path: Path, raw: bytes) -> str:
    try:
        text = raw.decode(_encoding(raw))
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not text in a known encoding; save it as UTF-8") from None
    if "\0" in text:
        raise InputError(f"{path}: not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    start = raw[:400]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > len(start) / 4:
            return encoding
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError:
        # Western text has accents here and there. Other code pages have runs of high bytes, and
        # damaged UTF-8 has valid sequences; read as Windows-1252, their names would be garbled.
        return "utf-8" if re.search(rb"[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]", raw) else "cp1252"
    return "utf-8"


def holds_json(path: Path) -> bool:
    """For a reader of several formats."""
    return path.suffix.lower() == ".json" or read_text(path).lstrip().startswith(("{", "["))


def read_json(path: Path) -> Any:
    """The file's JSON value. NaN, infinities and a field given twice are refused."""

    def finite(word: str) -> float:
        if not math.isfinite(value := float(word)):
            raise InputError(f"{path}: holds {word}; every number must be finite")
        return value

    def fields(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(value := dict(pairs)) < len(pairs):
            name = Counter(name for name, _ in pairs).most_common(1)[0][0]
            raise InputError(f"{path}: the field '{name[:40]}' is given twice in one object")
        return value

    text = read_text(path)
    try:
        return json.loads(text, parse_constant=finite, parse_float=finite, object_pairs_hook=fields)
    except json.JSONDecodeError as error:
        before, after = text[: error.pos].rstrip(), text[error.pos :].lstrip()
        hint = typing_hint(after[:1])
        if after.startswith(("//", "/*", "#")):
            hint = "; JSON allows no comments"
        elif re.match(r",\s*[]}]", before[-1:] + after) or re.match(r",\s*[]}]", after):
            hint = "; JSON allows no comma after the last entry"
        raise InputError(
            f"{path}, line {error.lineno}: not valid JSON, or cut off: {error.msg}{hint}"
        ) from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{path}: holds a number with too many digits") from None
    except RecursionError:
        raise InputError(f"{path}: the JSON is nested too deeply") from None


def typing_hint(text: str) -> str:
    """Ends a syntax error where the text holds what a word processor puts in unseen."""
    if found := re.search(r"[\u00a0\u200b\u2018\u2019\u201c\u201d\u202f\ufeff]", text):
        return f"; it holds a {unicodedata.name(found[0]).lower()}, so retype it with plain spaces and quotes"
    return ""


def parse_number(word: str, what: str, where: str, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number in `low..high`. `where` is the file and line for the error."""
    word = word.replace("\u2212", "-")  # the minus sign of typeset tables
    if not _NUMBER.fullmatch(word) or not math.isfinite(value := float(word)):
        hint = " (write a decimal point, not a comma)" if re.fullmatch(r"[+-]?\d+,\d+", word) else ""
        raise InputError(f"{where}: {what} must be a finite number, not '{word[:40]}'{hint}")
    if value < low:
        raise InputError(f"{where}: {what} must be at least {low:.15g}, not {word}")
    if value > high:
        raise InputError(f"{where}: {what} must be at most {high:.15g}, not {word}")
    return value


def parse_integer(word: str, what: str, where: str, low: float = -(2**53), high: float = 2**53) -> int:
    """Like `parse_number`, for a whole number."""
    value = parse_number(word, what, where, low, high)
    if not value.is_integer():
        raise InputError(f"{where}: {what} must be a whole number, not {word}")
    return int(value)


def lines_below_title(path: Path, start: str = r"[+-]?\d") -> list[tuple[int, str]]:
    """(line number, text) pairs from the first line that begins with the pattern `start`, in any case.

    Only prose counts as a title, so a damaged line of numbers is kept, for its reader to refuse.
    """
    lines = list(enumerate(read_text(path).split("\n"), 1))
    for index, (_, text) in enumerate(lines[:50]):
        if re.match(start, text.lstrip(), re.IGNORECASE):
            return lines[index:]
        words = text.split()
        if words and 2 * sum(bool(_NUMBER.fullmatch(word)) for word in words) > len(words):
            break
    return lines


class Words:
    """A file as a stream of words, whose errors name the line.

    `lines` are (line number, text) pairs, for a reader that handles a part of the file itself.
    """

    def __init__(self, path: Path, lines: Iterable[tuple[int, str]] | None = None) -> None:
        self.path = path
        self._words: list[str] = []
        self._lines: list[int] = []
        self._next = 0
        for number, text in enumerate(read_text(path).split("\n"), 1) if lines is None else lines:
            words = text.split()
            self._words += words
            self._lines += [number] * len(words)

    @property
    def remaining(self) -> int:
        """How many words are unread."""
        return len(self._words) - self._next

    @property
    def where(self) -> str:
        """The file and the line of the word last read."""
        return f"{self.path}, line {self._lines[max(self._next - 1, 0)] if self._lines else 1}"

    def peek(self) -> str:
        """The next word, left unread; empty at the end."""
        return self._words[self._next] if self.remaining else ""

    def word(self, what: str) -> str:
        """The next word. Here and below, `what` names it in an error."""
        if not self.remaining:
            raise InputError(f"{self.where}: the file ends before {what}; is it cut off?")
        self._next += 1
        return self._words[self._next - 1]

    def rest_of_line(self) -> list[str]:
        """The unread words on the line of the word last read."""
        start = self._next
        while self.remaining and start and self._lines[self._next] == self._lines[start - 1]:
            self._next += 1
        return self._words[start : self._next]

    def number(self, what: str, low: float = -math.inf, high: float = math.inf) -> float:
        """The next word as a finite number in `low..high`."""
        return parse_number(self.word(what), what, self.where, low, high)

    def integer(self, what: str, low: float = -(2**53), high: float = 2**53) -> int:
        """The next word as a whole number in `low..high`."""
        return parse_integer(self.word(what), what, self.where, low, high)

    def numbers(self, count: int, what: str, low: float = -math.inf, high: float = math.inf) -> np.ndarray:
        """The next `count` numbers, as an array."""
        self._expect(count, what)
        return np.array([self.number(what, low, high) for _ in range(count)], np.float64)

    def integers(self, count: int, what: str, low: float = -(2**53), high: float = 2**53) -> np.ndarray:
        """The next `count` whole numbers, as an array."""
        self._expect(count, what)
        return np.array([self.integer(what, low, high) for _ in range(count)], np.int64)

    def end(self) -> None:
        """Refuse a file in which words are left."""
        if self.remaining:
            word = self.word("its end")
            raise InputError(f"{self.where}: '{word[:40]}' follows the end of the data; is the size right?")

    def _expect(self, count: int, what: str) -> None:
        if count > self.remaining:
            raise InputError(
                f"{self.path}, line {self._lines[-1] if self._lines else 1}: {what} needs {count} numbers "
                f"and only {self.remaining} are left; is the file cut off?"
            )
