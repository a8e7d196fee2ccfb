"""Reads what a program writes while it runs: JSON, lines of JSON, or the problem's usual format."""

import json
import math
import re
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..files.errors import InputError, RunError
from ..files.reading import read_text
from ..runs.task import Task
from .solver import SolverRun

_NOTES = {"bound", "objective"}
_COST_LINE = re.compile(r"^cost:?[ \t]+(-?\d+(?:\.\d+)?)\s*$", re.IGNORECASE | re.MULTILINE)
_JSON_LINE = re.compile(r"^[\[{].*", re.MULTILINE)  # an indented one is part of a larger value
_NOTE_LINE = re.compile(r'^\{\s*"(bound|objective)"[^\[\n]*\}\s*$', re.MULTILINE)
_SHARE_OF_TIME = 0.02


class Answers:
    def __init__(self, path: Path, task: Task, run: SolverRun, snapshot: Path) -> None:
        self._path, self._task, self._run, self._snapshot = path, task, run, snapshot
        self._stamp: tuple[int, ...] = ()
        self._lines_read = ""
        self._next_look = 0.0

    def glance(self) -> None:
        """The file may be half written, so nothing in it can be an error yet."""
        if time.monotonic() < self._next_look:
            return
        start = time.process_time()
        with suppress(Exception):  # a user's read_solution may raise anything
            status = self._path.stat()
            if (stamp := (status.st_ino, status.st_size, status.st_mtime_ns)) != self._stamp:
                self._stamp = stamp
                self._read(self._run._report_draft)
        self._next_look = time.monotonic() + (time.process_time() - start) / _SHARE_OF_TIME

    def finish(self, is_whole: bool) -> None:
        """`is_whole` if the program has ended in good order."""
        if not is_whole:
            self._next_look, self._stamp = 0.0, ()
            self.glance()
        elif self._path.is_file() and self._path.read_bytes().strip():
            try:
                self._read(self._run.report)
            except InputError as error:
                cause = str(error).replace(str(self._snapshot), "its answer")
                raise RunError(f"{cause}. It wrote {self._path.read_text(errors='replace')[:80]!r}") from None

    def _read(self, report: Callable[[Any], None]) -> None:
        self._snapshot.write_bytes(self._path.read_bytes())
        text = read_text(self._snapshot)
        if not (records := _json(text)) and (records := self._lines(text)):
            report = self._run._report_draft  # a line of a log may look like one
        if not records:
            records = [self._in_usual_format(text)]
        elif all(isinstance(each, dict) and each.keys() <= _NOTES for each in records):
            with suppress(InputError):
                records.append(self._in_usual_format(text))
        for record in records:
            if not (isinstance(record, dict) and ("solution" in record or record.keys() <= _NOTES)):
                record = {"solution": record}
            if record.get("solution") is not None:
                report(record["solution"])
                if _is_number(record.get("objective")):
                    self._run._claim(record["objective"])
            if _is_number(bound := record.get("bound")):
                self._run.report(bound=bound)
            elif bound is not None and not isinstance(bound, float):
                raise InputError(f"the bound must be a number, not {bound!r:.40}")

    def _in_usual_format(self, text: str) -> dict[str, Any]:
        self._snapshot.write_text(_NOTE_LINE.sub("", text), encoding="utf-8")
        cost = _COST_LINE.search(text)
        return {"solution": self._task.read_solution(self._snapshot), "objective": cost and float(cost[1])}

    def _lines(self, text: str) -> list[Any]:
        """Those that are JSON, from the last such line that was seen before."""
        start = len(self._lines_read) if text.startswith(self._lines_read) else 0
        records = []
        for line in _JSON_LINE.finditer(text, start):
            if found := _json(line[0]):
                records += found
                start = line.start()
        self._lines_read = text[:start]
        return records


def _json(text: str) -> list[Any]:
    """The list or object in this text, if it is one."""
    if text.lstrip().startswith(("[", "{")):
        with suppress(ValueError):
            return [json.loads(text)]
    return []


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)
