"""Choice data: from JSON, from a long-format CSV file, or simulated."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import BaseModel, Field, model_validator

from metaopt import InputError
from metaopt.modelling import Table, holds_json, read_model

from ...common.records import LARGEST, Number, require_length

LAWS = ("out", "fixed", "normal", "uniform", "triangular")
UNIT_SPREADS = (0.0, 0.0, 1.0, 3**0.5, 6**0.5)
"""The spread that gives each law a standard deviation of 1."""
MOST_VARIABLES, MOST_DRAWS, MOST_CELLS = 200, 10_000, 50_000_000

_COLUMNS = {
    "choice": ("chosen",),
    "person": ("id", "person_id", "individual", "respondent", "panel"),
    "situation": ("chid", "situation_id", "choice_id", "obs", "obs_id", "observation", "case", "task"),
    "alternative": ("alt", "alt_id"),
    "available": ("avail", "availability"),
}
_TRUTHS = {
    "1": True,
    "1.0": True,
    "true": True,
    "yes": True,
    "0": False,
    "0.0": False,
    "false": False,
    "no": False,
}


@dataclass
class Choices:
    """A row of `attributes` for each alternative. The starts also hold the end of the last."""

    variables: list[str]
    attributes: np.ndarray
    situation_start: np.ndarray  # rows
    chosen: np.ndarray  # the row of each situation
    person_start: np.ndarray  # situations
    draws: int = 100
    prime_rule: str = "by_variable"
    standardise: bool = True  # whether a fit works in units of each variable's variation
    __always_hashed__ = ("draws", "prime_rule", "standardise")


class _File(BaseModel):
    x: list[list[list[Number]]] = Field(min_length=1)
    choice: list[int]
    person_start: list[int] = Field(min_length=2)
    draws: int = Field(ge=1, le=MOST_DRAWS)
    prime_rule: Literal["by_variable", "by_rank"] = "by_variable"
    variables: list[str] | None = None
    standardise: bool = False

    @model_validator(mode="after")
    def _fits(self) -> Self:
        require_length(self.choice, len(self.x), "choice", "situation of x")
        for situation, (rows, choice) in enumerate(zip(self.x, self.choice)):
            if len(rows) < 2 or not 0 <= choice < len(rows):
                raise ValueError(
                    f"x[{situation}] needs two alternatives or more, and choice one of them, from 0"
                )
            if any(len(row) != len(self.x[0][0]) for row in rows):
                raise ValueError(f"each alternative of x[{situation}] needs {len(self.x[0][0])} values")
        starts, names = self.person_start, self.variables
        if starts[0] != 0 or starts[-1] != len(self.x) or any(a >= b for a, b in pairwise(starts)):
            raise ValueError(f"person_start must rise from 0 to the number of situations, {len(self.x)}")
        if names is not None and not len(names) == len(set(names)) == len(self.x[0][0]):
            raise ValueError(f"variables needs {len(self.x[0][0])} different names")
        return self


def _numbered(count: int) -> list[str]:
    return [f"x{k + 1}" for k in range(count)]


def read_choices(path: Path) -> Choices:
    if not holds_json(path):
        return _read_long_format(path)
    file = read_model(path, _File)
    starts = np.cumsum([0, *map(len, file.x)])
    return Choices(
        file.variables or _numbered(len(file.x[0][0])),
        np.array([row for rows in file.x for row in rows], float),
        starts,
        starts[:-1] + file.choice,
        np.array(file.person_start),
        file.draws,
        file.prime_rule,
        file.standardise,
    )


def _truths(table: Table, column: str) -> list[bool]:
    for line, word in zip(table.lines, table.texts(column)):
        if word.lower() not in _TRUTHS:
            raise InputError(
                f"{table.path}, line {line}: {column} must be 1 or 0 (or yes or no), not '{word[:40]}'"
            )
    return [_TRUTHS[word.lower()] for word in table.texts(column)]


def _situations(table: Table) -> list[list[list[int]]]:
    """The rows of each situation of each person, in order of appearance."""
    keys = [name for name in ("person", "situation") if name in table.columns]
    if not keys:
        raise InputError(f"{table.path}: needs a column 'situation', or 'person' if each person chooses once")
    people: dict[str, dict[str, list[int]]] = {}
    for row, (person, situation) in enumerate(zip(table.texts(keys[0]), table.texts(keys[-1]))):
        if not person or not situation:
            raise InputError(
                f"{table.path}, line {table.lines[row]}: {keys[-1] if person else keys[0]} is empty"
            )
        people.setdefault(person, {}).setdefault(situation, []).append(row)
    return [list(situations.values()) for situations in people.values()]


def _read_long_format(path: Path) -> Choices:
    table = Table(path, _COLUMNS, required=["choice"])
    variables = [name for name in table.columns if name and name not in _COLUMNS]
    if not variables or not len(table):
        raise InputError(f"{path}: needs a row for each alternative, and a column for each variable")
    people, is_chosen = _situations(table), _truths(table, "choice")
    is_available = _truths(table, "available") if "available" in table.columns else [True] * len(table)
    labels = table.texts("alternative") if "alternative" in table.columns else range(len(table))
    kept: list[int] = []
    starts, chosen = [0], []
    for rows in (rows for situations in people for rows in situations):
        where = f"{path}, line {table.lines[rows[0]]}: the situation that starts here"
        picked, offered = [row for row in rows if is_chosen[row]], [row for row in rows if is_available[row]]
        if len(picked) != 1:
            raise InputError(
                f"{where} has {len(picked)} chosen rows, not 1; 'situation' tells situations apart"
            )
        if len({labels[row] for row in rows}) < len(rows):
            raise InputError(f"{where} lists an alternative twice")
        if len(offered) < 2 or picked[0] not in offered:
            raise InputError(f"{where} needs the chosen alternative and another to be available")
        chosen.append(len(kept) + offered.index(picked[0]))
        kept += offered
        starts.append(len(kept))
    attributes = np.stack(
        [table.numbers(name, -LARGEST, LARGEST, blank=np.nan)[kept] for name in variables], axis=1
    )
    for row, column in np.argwhere(np.isnan(attributes)):
        raise InputError(f"{path}, line {table.lines[kept[row]]}: {variables[column]} is empty")
    return Choices(
        variables, attributes, np.array(starts), np.array(chosen), np.cumsum([0, *map(len, people)])
    )


def generate(n: int, people: int, situations: int, draws: int, seed: int) -> Choices:
    """Half of the variables matter, and a third of those vary. Neighbouring variables are correlated."""
    count, alternatives = people * situations, 3
    if count * alternatives * n > MOST_CELLS:
        raise InputError(f"people * situations * 3 * n must be at most {MOST_CELLS}")
    random = np.random.default_rng(seed)
    x = random.standard_normal((people, situations, alternatives, n))
    for k in range(1, n):
        x[..., k] = 0.6 * x[..., k - 1] + 0.8 * x[..., k]
    x, tastes = x.round(3), np.zeros((people, n))
    for rank, k in enumerate(random.permutation(n)[: (n + 1) // 2]):
        tastes[:, k] = random.uniform(0.5, 1.2) * random.choice([-1, 1])
        if rank % 3 == 0:
            laws = (
                random.standard_normal(people),
                random.uniform(-1, 1, people),
                random.triangular(-1, 0, 1, people),
            )
            law = random.integers(3)
            tastes[:, k] += random.uniform(0.8, 1.3) * UNIT_SPREADS[2 + law] * laws[law]
    utility = np.einsum("psak,pk->psa", x, tastes) + random.gumbel(size=x.shape[:3])
    starts = alternatives * np.arange(count + 1)
    chosen, person_start = starts[:-1] + utility.argmax(axis=2).ravel(), situations * np.arange(people + 1)
    return Choices(_numbered(n), x.reshape(-1, n), starts, chosen, person_start, draws, standardise=False)
