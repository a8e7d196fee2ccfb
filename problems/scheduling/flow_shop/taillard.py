"""The 120 instances of Taillard (1993), from his seeds, and the files that hold flow shops."""

import csv
import re
from collections.abc import Iterator
from functools import cache
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from metaopt import InputError
from metaopt.modelling import Reference, Words, parse_integer, read_text

from ...common.bundled import bundled

MOST_JOBS, MOST_MACHINES = 5000, 200
LONGEST_MAKESPAN = 4_000_000_000

_MODULUS = 2**31 - 1
_SOURCE = "github.com/TimefoldAI/timefold-solver-benchmarks@2199c4e6f8"


class Seeded(NamedTuple):
    jobs: int
    machines: int
    seed: int
    best_known: int

    def draws(self) -> Iterator[int]:
        state = self.seed
        while True:
            state = 16807 * state % _MODULUS
            yield 1 + 99 * state // _MODULUS

    def times(self) -> np.ndarray:
        """A row for each machine."""
        count = self.jobs * self.machines
        return np.fromiter(self.draws(), np.int64, count).reshape(self.machines, self.jobs)


@cache
def seeded() -> dict[str, Seeded]:
    with bundled("flow-shop", "_taillard.csv").open(encoding="utf-8", newline="") as file:
        return {
            row["instance"]: Seeded(*(int(row[key]) for key in Seeded._fields))
            for row in csv.DictReader(file)
        }


def best_known(times: np.ndarray) -> Reference | None:
    """The value of Taillard's instance with exactly these times, wherever they came from."""
    for each in seeded().values():
        is_alike = (each.machines, each.jobs) == times.shape and list(islice(each.draws(), 4)) == list(
            times[0, :4]
        )
        if is_alike and np.array_equal(each.times(), times):
            return Reference(float(each.best_known), source=_SOURCE)
    return None


def read_times(path: Path) -> list[np.ndarray]:
    """Each instance of a file: a line that starts with the numbers of jobs and machines, then the times.

    Lines of prose are captions. So is all before the first rule of plus signs, in OR-Library's layout.
    """
    lines = [(number, line.strip()) for number, line in enumerate(read_text(path).split("\n"), 1)]
    rule = next((k for k, (_, line) in enumerate(lines) if line.startswith("++")), 0)
    if not any(re.fullmatch(r"\d+(\s+\d+)+", line) for _, line in lines[:rule]):
        lines = [each for each in lines[rule:] if each[1]]
        # There a description, which may start with a digit, follows each rule.
        follows_rule = [False, *(line.startswith("++") for _, line in lines)]
        lines = [
            each
            for each, follows in zip(lines, follows_rule)
            if not (follows and re.search("[a-zA-Z]", each[1]))
        ]
    words = Words(path, [(number, line) for number, line in lines if line and not _is_caption(line)])
    found = [_read_one(words)]
    while words.remaining:
        found.append(_read_one(words))
    return found


def _is_caption(line: str) -> bool:
    """A row of times with one damaged number is none."""
    words = line.split()
    is_prose = 2 * sum(bool(re.search(r"[^\W\d_]{2}", word)) for word in words) > len(words)
    return is_prose or line[0].isalpha() or line.startswith(("#", "++"))


def _read_one(words: Words) -> np.ndarray:
    jobs = words.integer("the number of jobs", 1, MOST_JOBS)
    header = [str(jobs), *words.rest_of_line()]
    if len(header) not in (2, 5):
        raise InputError(
            f"{words.where}: expected the numbers of jobs and machines, optionally with Taillard's seed and "
            f"two bounds, not {len(header)} numbers; is the size above right?"
        )
    machines = parse_integer(header[1], "the number of machines", words.where, 1, MOST_MACHINES)
    first = _read_row(words)
    # A row for each job, of pairs of machine and time, as in OR-Library and in Vallada, Ruiz and Framinan (2015).
    in_pairs = len(header) == 2 and len(first) == 2 * machines and first[::2] == list(range(machines))
    by_job = in_pairs or (len(header) == 2 and len(first) == machines != jobs)
    count, width = (jobs, len(first)) if by_job else (machines, jobs)
    rows = []
    for row in chain([first], (_read_row(words) for _ in range(count - 1))):
        if len(row) != width:
            raise InputError(f"{words.where}: this row of times needs {width} numbers, not {len(row)}")
        if in_pairs and row[::2] != first[::2]:
            raise InputError(
                f"{words.where}: in a flow shop each job visits machines 0 to {machines - 1} in order"
            )
        rows.append(row[1::2] if in_pairs else row)
    return np.ascontiguousarray(np.transpose(rows) if by_job else rows, np.int64)


def _read_row(words: Words) -> list[int]:
    row = [words.word("the next row of times"), *words.rest_of_line()]
    where = words.where
    return [parse_integer(word, "a processing time", where, 0, LONGEST_MAKESPAN) for word in row]
