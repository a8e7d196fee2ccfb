"""`compare`: from sweeps and outside tables to a verdict and a report."""

import json
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from ..files.errors import InputError
from ..runs.notebook import table
from .contest import Contest
from .iohanalyzer import check_export_folder, export_traces
from .page import Page
from .report import Report, verdicts_of
from .study import Study, make_study
from .view import Cut, Names, View

Source = str | os.PathLike[str]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` found.

    Attributes
    ----------
    verdict
        In plain words: a line on all instances, then a line on each problem if there are several.
    method
        The tests behind the verdict's first line.
    warnings
        Whatever makes the comparison less fair or less complete.
    ranking
        A row per algorithm, best first, over the instances that every algorithm ran.
    pairs
        A row per pair of algorithms, with p-values, A12 and the `winner`, which is empty unless significant.
        `outcome` is better, equivalent, tie, undecided, depends (on the instance) or unreliable.
    results
        A row per instance and algorithm.
    tables
        Every table of the report, by the name of its file.
    report
        The path of report.html.
    """

    verdict: str
    method: str
    warnings: list[str]
    ranking: pd.DataFrame
    pairs: pd.DataFrame
    results: pd.DataFrame
    tables: dict[str, pd.DataFrame]
    report: Path
    _contests: dict[str, Any] = field(default_factory=dict)

    def to_json(self) -> str:
        """One strict JSON object; a missing number is null."""
        fields = {"verdict": self.verdict, "warnings": self.warnings, "report": str(self.report)}
        return json.dumps({**self._contests, **fields, "results": _records(self.results)}, allow_nan=False)

    def _repr_html_(self) -> str:
        ranks = [(row.algorithm, f"mean rank {row.mean_rank:.2f}") for row in self.ranking.itertuples()]
        verdicts = [("verdict", line) for line in self.verdict.splitlines()]
        warnings = [("warning", each) for each in self.warnings]
        rows = [*verdicts, *ranks, ("method", self.method), *warnings, ("report", self.report)]
        # A verdict that is cut short would lose its qualifiers.
        return table("Comparison of algorithms", rows, longest=10_000)

    def __repr__(self) -> str:
        return f"Comparison({self.verdict!r}, {len(self.warnings)} warnings, report={str(self.report)!r})"


def compare(
    *sources: Source | Iterable[Source],
    out: Source | None = None,
    only: Names | None = None,
    exclude: Names | None = None,
    rename: Mapping[str, str] | Names | None = None,
    control: str | None = None,
    at: Mapping[str, float] | str | None = None,
    tolerance: float | None = None,
    iohanalyzer: Source | None = None,
) -> Comparison:
    """Rank and test the algorithms in sweeps and in CSV tables, and write the report.

    Parameters
    ----------
    sources
        Folders that `sweep` wrote, and CSV files with the columns instance, algorithm and objective;
        one by one or as a list.
    out
        The folder for report.html, figures/ and tables/. By default `report` inside the first sweep's
        folder, or else in the current folder.
    only, exclude
        Algorithms to keep, and to leave out: a list of names, or names with commas between them.
    rename
        New names for algorithms, as `{"old": "new"}` or as `"old=new"`.
    control
        Test this algorithm against each of the others, instead of all pairs, and mark each instance.
    at
        Judge the runs as they stood at a smaller budget: `{"seconds": 1}` or `"evaluations=10000"`.
    tolerance
        A percentage. Pairs whose means are shown to differ by less are called equivalent.
    iohanalyzer
        A folder for the traces in the format of IOHanalyzer.
    """
    view = View(only, exclude, rename, control, None if at is None else Cut.of(at), tolerance)
    paths = _paths(sources)
    folder = Path(out) if out is not None else next(filter(Path.is_dir, paths), Path()) / "report"
    if not (nearest := next(filter(Path.exists, (folder, *folder.absolute().parents)))).is_dir():
        raise InputError(f"{nearest}: is a file, and the report needs a folder")
    for path in paths:
        if any(
            folder.resolve().is_relative_to(path.resolve() / part) for part in ("runs", "traces", "fronts")
        ):
            raise InputError(f"{folder}: lies among the stored results of {path}; choose another folder")

    if iohanalyzer is not None:
        check_export_folder(Path(iohanalyzer))
    study = make_study(paths, view)
    if iohanalyzer is not None:
        export_traces(study, Path(iohanalyzer))
    page = Page(folder, "Comparison of algorithms")
    report = Report(study, page)
    report.fill()
    verdicts = verdicts_of(study)
    return Comparison(
        verdict="\n".join(verdicts),
        method=study.overall.method,
        warnings=study.warnings,
        ranking=study.overall.ranking,
        pairs=study.overall.pairs,
        results=study.summary.drop(columns="case"),
        tables=page.tables,
        report=page.write(report.subtitle(), verdicts, study.warnings),
        _contests=_contests(study),
    )


def _paths(sources: Iterable[Any]) -> list[Path]:
    paths = []
    for source in sources:
        is_several = isinstance(source, Iterable) and not isinstance(source, str | bytes | pd.DataFrame)
        for each in source if is_several else [source]:
            if not isinstance(each, str | os.PathLike) or each == "":
                given = "an empty name" if isinstance(each, str) else type(each).__name__
                raise InputError(f"compare takes the paths of sweep folders and CSV files, not {given}")
            paths.append(Path(each))
    if not paths:
        raise InputError("compare needs at least one sweep folder or CSV file")
    return paths


def _contests(study: Study) -> dict[str, Any]:
    problems = {problem: _contest(contest) for problem, contest in study.problems.items()}
    for problem, contest in study.by_igd.items():
        problems[problem]["by_igd_plus"] = _contest(contest)
    return {**_contest(study.overall), "problems": problems}


def _contest(contest: Contest) -> dict[str, Any]:
    return {
        "verdict": contest.verdict,
        "test": contest.test,
        "method": contest.method,
        "instances": contest.instances,
        "too_few": contest.too_few,
        "control": contest.control,
        "friedman": contest.friedman and dict(zip(("statistic", "p_value"), contest.friedman)),
        "ranking": _records(contest.ranking),
        "pairs": [{**pair, "winner": pair["winner"] or None} for pair in _records(contest.pairs)],
    }


def _records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    return [
        {
            name: None if isinstance(cell, float) and not math.isfinite(cell) else cell
            for name, cell in row.items()
        }
        for row in frame.to_dict("records")
    ]
