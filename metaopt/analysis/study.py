"""Everything that a comparison finds, before it is drawn or written."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from .contest import Contest, hold_contest, shared_runs
from .cutting import cut_runs, planners
from .fairness import objections
from .indicators import FrontScores, score_fronts
from .marks import mark_instances
from .progress import Progress, read_progress
from .qualifiers import describe_local_search, local_search_shares, qualifiers
from .ranking import hold_duels, ranks_from, run_places, snap_to_zero
from .references import hold_to_references
from .sources import Instance, gather, number_instances
from .view import View
from .wording import count_of, listed

# Figures of single instances are shared out among the problems, so that the report stays small.
_INSTANCES_DRAWN = 36
_DRAWN_PER_PROBLEM = 12


@dataclass(frozen=True)
class Study:
    sources: Sequence[Path]
    runs: pd.DataFrame
    instances: list[Instance]
    overall: Contest
    problems: dict[str, Contest]
    by_igd: dict[str, Contest]  # the problems with fronts, ranked again by IGD+
    summary: pd.DataFrame  # a row per instance and algorithm
    fronts: FrontScores
    progress: Progress
    drawn: dict[str, list[int]]  # by problem, the instances that get figures of their own
    warnings: list[str]
    view: View  # with the control under its new name


def make_study(sources: Sequence[Path], view: View | None = None) -> Study:
    view, warnings = view or View(), list[str]()
    runs, control = view.choose(gather(sources, warnings))
    view = replace(view, control=control)
    runs = cut_runs(runs, view.at, warnings) if view.at else runs.assign(is_cut=False, is_stale=False)
    runs, instances = number_instances(runs, warnings)
    drawn = choose_instances(runs, _INSTANCES_DRAWN, _DRAWN_PER_PROBLEM)
    has_front = np.array([instance.has_fronts for instance in instances])[runs["case"]]
    shown = {case for cases in drawn.values() for case in cases}
    fronts = score_fronts(runs[has_front], instances, shown)
    runs = runs.join(fronts.scores)

    value = runs["objective"].where(~has_front, runs["hypervolume"])
    if (empty := runs["feasible"] & ~np.isfinite(value)).any():
        warnings.append(f"No objective or front is stored for {count_of(empty.sum(), 'feasible run')}.")
    runs["feasible"] &= np.isfinite(value)
    runs["value"] = snap_to_zero(value.where(runs["feasible"]), runs["case"], runs["best_known"])
    runs["sign"] = np.where(
        has_front, -1, np.array([instance.signs[0] for instance in instances])[runs["case"]]
    )
    runs["fleet"] = runs["fleet"].where(runs["feasible"] & ~has_front)
    runs["gap"] = runs["gap"].where(runs["feasible"])
    runs["best_known"] = runs["best_known"].mask(has_front)
    runs = hold_to_references(_placed(runs, runs["value"] * runs["sign"]), warnings)
    warnings += objections(runs)
    progress = read_progress(runs, has_front, shown, view.at)
    runs["best_seconds"] = (
        runs["best_seconds"].fillna(pd.Series(progress.last_seconds)).where(runs["feasible"])
    )

    problems = {problem: _qualified(rows, view) for problem, rows in runs.groupby("problem")}
    overall = _qualified(runs, view) if len(problems) > 1 else next(iter(problems.values()))
    if len(problems) > 1 and (local_search_shares(runs) % 1).any():
        for problem, rows in runs.groupby("problem"):
            problems[problem] = _with(problems[problem], describe_local_search(rows))
    overall = _with(overall, _remarks(runs, view))
    if len(problems) == 1:
        problems = dict.fromkeys(problems, overall)
    by_igd = {
        problem: _qualified(_placed(rows, rows["igd_plus"]), view)
        for problem, rows in runs[has_front].groupby("problem")
    }
    summary = _summarise(runs)
    if control is not None:
        summary = summary.join(
            mark_instances(runs, control).rename("versus_control"), on=["case", "algorithm"]
        )
    return Study(
        sources, runs, instances, overall, problems, by_igd, summary, fronts, progress, drawn, warnings, view
    )


def _qualified(runs: pd.DataFrame, view: View) -> Contest:
    contest = hold_contest(runs, view.control, view.tolerance)
    return _with(contest, qualifiers(shared_runs(runs) if contest.instances else runs))


def _with(contest: Contest, sentences: Iterable[str]) -> Contest:
    return replace(contest, verdict=" ".join([contest.verdict, *sentences]))


def _remarks(runs: pd.DataFrame, view: View) -> Iterator[str]:
    """What is said once, on the first line."""
    yield from describe_local_search(runs)
    if view.at:
        sure, _ = planners(runs[runs["is_cut"]])
        planned = f", although {listed(sure)} planned for the whole budget" if sure else ""
        yield f"All this is judged at {view.at}, from the traces{planned}."
    if len(names := runs.loc[runs["new_record"]].drop_duplicates("case")["instance"]):
        yield f"New {'records' if len(names) > 1 else 'record'}: the best-known value was beaten on {listed(names)}."


def choose_instances(runs: pd.DataFrame, total: int, most: int) -> dict[str, list[int]]:
    """Instances evenly spaced in name order, whatever their results: about `total`, at least 2 a problem."""
    by_problem = runs.groupby("problem")["case"].unique()
    share = 2
    while share < most and sum(min(len(cases), share + 1) for cases in by_problem) <= total:
        share += 1
    return {
        problem: cases[np.linspace(0, len(cases) - 1, min(share, len(cases))).round().astype(int)].tolist()
        for problem, cases in by_problem.items()
    }


def _placed(runs: pd.DataFrame, cost: pd.Series) -> pd.DataFrame:
    places = run_places(
        cost, runs["feasible"], runs["failed"], runs["fleet"], runs["violation"], runs["case"]
    )
    return runs.assign(cost=cost, place=places)


def _summarise(runs: pd.DataFrame) -> pd.DataFrame:
    cells = runs.sort_values("place", kind="stable").groupby(["case", "algorithm"])
    summary = cells.agg(
        problem=("problem", "first"),
        instance=("instance", "first"),
        runs=("place", "size"),
        failed=("failed", "sum"),
        feasible_share=("feasible", "mean"),
        mean=("value", "mean"),
        std=("value", "std"),
        median=("value", "median"),
        best=("value", "first"),
        mean_fleet=("fleet", "mean"),
        best_fleet=("fleet", "first"),
        best_known=("best_known", "first"),
        mean_gap=("gap", "mean"),
        best_gap=("gap", "min"),
        igd_plus=("igd_plus", "mean"),
        points=("points", "mean"),
        evaluations=("evaluations", "mean"),
        seconds=("seconds", "mean"),
        best_seconds=("best_seconds", "mean"),
        reached=("reaches", "sum"),
        new_record=("new_record", "any"),
        bound=("bound", "first"),
        bound_gap=("bound_gap", "mean"),
    )
    # A run with another fleet size has no gap, and the mean of the others would hide it.
    for mean, column in (("mean_gap", "gap"), ("bound_gap", "bound_gap")):
        summary[mean] = summary[mean].where(cells[column].count() == cells["value"].count())
    summary["reached"] = summary["reached"].where(cells["is_known"].first())
    summary["rank"] = _instance_ranks(runs)
    summary = summary.reset_index()
    return summary[["case", "problem", "instance", "algorithm", "rank", *summary.columns[4:-1]]]


def _instance_ranks(runs: pd.DataFrame) -> np.ndarray:
    """In the order of instance and algorithm, among the algorithms that ran each instance."""
    cell = runs.groupby(["case", "algorithm"]).ngroup().to_numpy()
    places, cost, fleet = (
        runs["place"].to_numpy(),
        runs["cost"].to_numpy(),
        runs["fleet"].fillna(0).to_numpy(),
    )
    ranks = np.empty(cell.max() + 1)
    for rows in runs.groupby("case").indices.values():
        first, count = cell[rows].min(), np.ptp(cell[rows]) + 1
        duels = hold_duels(cell[rows] - first, places[rows], cost[rows], fleet[rows], count)
        ranks[first : first + count] = ranks_from(duels.advantage)
    return ranks
