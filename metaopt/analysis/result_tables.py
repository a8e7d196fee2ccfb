"""Tables of results from other solvers and papers: a row for each run, or a column for each algorithm."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from ..files.errors import InputError
from ..files.reading import parse_integer
from ..files.tables import Table
from .wording import listed

_COLUMNS = {
    "instance": ("instance name",),
    "algorithm": ("solver", "method"),
    "objective": ("objective value",),
    "problem": (),
    "seed": (),
    "fleet": (),
    "feasible": ("is feasible",),
    "seconds": ("time (s)",),
    "maximise": ("maximize",),
    "best_known": ("best known", "bks"),
    "best_known_fleet": (),
    "best_seconds": ("time to best",),
    "evaluations": (),
    "bound": (),
    "class": (),
}
_FLAGS = {"true": 1.0, "yes": 1.0, "1": 1.0, "false": 0.0, "no": 0.0, "0": 0.0, "": np.nan}
_LARGEST = 1e100
_MEASURES = r"mean|average|avg|aver|total|totals|median|geomean|overall"
_SUMMARY = re.compile(
    rf"(.* )?({_MEASURES})([.:]? .*|[.:]?(\(.*)?)|(sum|min|max|minimum|maximum|std|sd|std\.? ?dev|wins|all)[.:]?"
    r"|(#|no\.? of|number of) ?(best|bks|opt|wins|solved).*",
    re.IGNORECASE,
)
_INFEASIBLE = re.compile(r"infeas(ible|\.)?|(not|un)[ _-]?feasible|invalid|violated", re.IGNORECASE)
_FAILED = re.compile(r"fail(ed|ure)?|error|crash(ed)?|oom|out of memory|killed|no[ _]solution", re.IGNORECASE)
_FINE = re.compile(r"|ok|feasible|optimal|solved|success|done|finished|time[ _]?(out|limit)", re.IGNORECASE)
_DESCRIBES = re.compile(
    r"\|?[a-eijkmnqv]\|?|#.*|no\.?|id|size|dimension|nodes|cities|customers|jobs|machines|capacity|lb|ub|.*bound"
    r"|cost|value|distance|length|makespan|result|run|best|mean|avg\.?|average"
    r"|.*(%|\((s|sec|ms|min)\)|\b(time|cpu|secs?|seconds|gap|rpd|std|sd|dev|rank|nv|vehicles|iter\w*|evals?)\b).*"
)
"""The heading of a wide table's column that holds no algorithm's objectives."""
_BEST_KNOWN = ("opt", "opt.", "optimum", "optimal", "bk", "bkv", "best known solution", "best known value")
_NO_RESULT = ("-", "--", "\u2013", "\u2014", "n/a", "na", "n.a.")


def read_outside(path: Path, warnings: list[str]) -> pd.DataFrame:
    """A row per run. An empty objective is a run that found no solution."""
    algorithms: list[str] = []
    try:
        table = Table(path, _COLUMNS, required=("instance", "algorithm", "objective"))
    except InputError as error:
        if "found no header row" not in str(error):
            raise
        table, algorithms = _wide_table(path, error)
    labels = zip(*(table.texts(column) for column in ("instance", "seed") if column in table.columns))
    if sums := {k: each for k, cells in enumerate(labels) for each in cells if _SUMMARY.fullmatch(each)}:
        warnings.append(f"Summary rows of {path.name} are left out: {listed(dict.fromkeys(sums.values()))}.")
        table.drop(sums)
    if not len(table):
        raise InputError(f"{path}: has a header and no results")
    if algorithms:
        names = {column: " ".join(table.heading(column).split()) for column in algorithms}
        runs = pd.concat([_runs(table, *each) for each in names.items()], ignore_index=True)
        warnings.append(
            f"In {path.name} each of these columns is taken for an algorithm: {', '.join(names.values())}."
        )
    else:
        runs = _runs(table, "objective")
    if unused := table.unused():
        warnings.append(f"Not used in {path.name}: {', '.join(unused)}.")
    return runs


def _wide_table(path: Path, as_long: InputError) -> tuple[Table, list[str]]:
    """With the columns that hold algorithms' objectives."""
    columns = _COLUMNS | {"best_known": (*_COLUMNS["best_known"], *_BEST_KNOWN)}
    for first in ((), ("name", "inst.", "inst", "dataset", "data set", "function", "file"), ("problem",)):
        try:
            wanted = {name: each for name, each in columns.items() if name not in first}
            table = Table(path, wanted | {"instance": (*columns["instance"], *first)}, ["instance"])
            break
        except InputError as error:
            if "found no header row" not in str(error):
                raise InputError(
                    f"{error}; a wide table needs one row of headings, such as 'GA mean'"
                ) from None
    else:
        raise as_long
    if {"algorithm", "objective"} & set(table.columns):
        raise as_long
    if len(table) and not table.texts("instance")[0]:
        raise InputError(
            f"{path}, line {table.lines[0]}: a wide table needs one row of headings, such as 'GA mean'"
        )
    # Papers mark an optimum with a star, and a missing result with a dash.
    table._rewrite(
        lambda cell: "" if cell.lower() in _NO_RESULT else re.sub(r"^\*|(?<=\d) ?[*\u2020]+$", "", cell)
    )
    algorithms = [
        column
        for column in table.columns
        if column and column not in columns and not _DESCRIBES.fullmatch(column.replace("_", " "))
        if any(
            re.fullmatch(r"[-+\u2212]?[\d.,' ]+(e.*)?", cell, re.IGNORECASE) for cell in table._peek(column)
        )
    ]
    if not algorithms:
        raise InputError(f"{as_long}. Nor is there a column of objectives headed by an algorithm's name")
    return table, algorithms


def _states(table: Table) -> tuple[np.ndarray, np.ndarray]:
    """Which runs are called infeasible, and which failed, under whatever heading."""
    infeasible, failed = np.zeros((2, len(table)), bool)
    for column in set(table.columns) - set(_COLUMNS):
        cells = table._peek(column)
        if column == "infeasible" and all(cell.lower() in _FLAGS for cell in cells):
            infeasible |= [_FLAGS[cell.lower()] == 1 for cell in table.texts(column)]
        words = set(cells)
        bad, broken = ({word for word in words if kind.fullmatch(word)} for kind in (_INFEASIBLE, _FAILED))
        infeasible |= [cell in bad for cell in cells]
        failed |= [cell in broken for cell in cells]
        if all(map(_FINE.fullmatch, words - bad - broken)):
            table.texts(column)
    return infeasible, failed


def _runs(table: Table, objectives: str, algorithm: str = "") -> pd.DataFrame:
    path = table.path
    wheres = [f"{path}, line {line}" for line in table.lines]

    def texts(column: str) -> list[str]:
        words = table.texts(column) if column in table.columns else [""] * len(table)
        return [" ".join(word.split()) for word in words]

    def numbers(column: str, low: float = -_LARGEST) -> np.ndarray:
        if column not in table.columns:
            return np.full(len(table), np.nan)
        return table.numbers(column, low, _LARGEST, blank=np.nan)

    def integers(column: str, low: float) -> list[float]:
        pairs = zip(texts(column), wheres)
        return [parse_integer(word, column, where, low) if word else np.nan for word, where in pairs]

    def flags(column: str) -> np.ndarray:
        for word, where in zip(texts(column), wheres):
            if word.lower() not in _FLAGS:
                raise InputError(f"{where}: {column} must be true, false, yes, no, 1 or 0, not '{word[:40]}'")
        return np.array([_FLAGS[word.lower()] for word in texts(column)])

    runs = pd.DataFrame({column: texts(column) for column in ("problem", "instance", "algorithm")})
    runs = runs.assign(where=wheres, algorithm=algorithm or runs["algorithm"])
    for column in ("instance", "algorithm"):
        refuse(runs[runs[column] == ""], f"the {column} is empty; every row needs its own")
    objective, feasible = numbers(objectives), flags("feasible")
    infeasible, has_failed = _states(table)
    objective, feasible = np.where(has_failed, np.nan, objective), np.where(has_failed, np.nan, feasible)
    feasible = np.where(infeasible, 0.0, feasible)
    refuse(runs[np.isnan(objective) & (feasible == 1)], "a feasible run needs an objective")
    failed = np.isnan(objective) & (feasible != 0)
    return runs.assign(
        source=str(path),
        objective=objective,
        failed=failed,
        error=np.where(failed, f"no objective in {path.name}", ""),
        feasible=~failed & (feasible != 0),
        seed=np.array(integers("seed", -(2**53)), np.float64),
        fleet=np.array(integers("fleet", 0), np.float64),
        seconds=numbers("seconds", 0),
        best_known=numbers("best_known"),
        best_known_fleet=np.array(integers("best_known_fleet", 0), np.float64),
        best_seconds=numbers("best_seconds", 0),
        evaluations=numbers("evaluations", 0),
        bound=numbers("bound"),
        instance_class=texts("class"),
        maximise=flags("maximise"),
    )


def refuse(rows: pd.DataFrame, reason: str) -> None:
    if len(rows):
        raise InputError(f"{rows['where'].iloc[0]}: {reason}")
