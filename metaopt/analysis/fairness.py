"""What a referee would object to in a set of runs."""

import json
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..model.budget import FEW_ITERATIONS, overshoots
from ..model.references import OWN_HEURISTIC
from .ranking import TOLERANCE
from .sources import describe_budgets
from .wording import count_of, listed

_LEAST_CPU_SHARE = 0.75
# Shorter runs are within the resolution of the CPU clock.
_LEAST_SECONDS = 0.1


def objections(runs: pd.DataFrame) -> list[str]:
    swept = runs[runs["run_id"] != ""]
    return [
        *_unsolved(runs),
        *_missing(runs, swept),
        *_budgets(swept),
        *_overshoots(swept),
        *_few_iterations(swept),
        *_revisions(swept),
        *_own_references(swept),
        *_machines(swept),
        *_outside(runs[runs["run_id"] == ""], swept),
    ]


def _by_algorithm(runs: pd.DataFrame) -> str:
    return listed(f"{count:,} of {name}" for name, count in runs["algorithm"].value_counts().items())


def _unsolved(runs: pd.DataFrame) -> Iterator[str]:
    if len(failed := runs[runs["failed"]]):
        reason = (failed["error"].iloc[0].strip().splitlines() or ["unknown"])[-1][:200].rstrip(".")
        yield (
            f"{count_of(len(failed), 'run')} failed or timed out ({_by_algorithm(failed)}). Such runs stay "
            f"in and rank last. The first error: {reason}."
        )
    if len(infeasible := runs[~runs["failed"] & ~runs["feasible"]]):
        yield (
            f"{count_of(len(infeasible), 'run')} found no feasible solution ({_by_algorithm(infeasible)}). "
            "Such runs stay in and rank behind all feasible ones."
        )


def _missing(runs: pd.DataFrame, swept: pd.DataFrame) -> Iterator[str]:
    cells = runs.drop_duplicates(["case", "algorithm"])
    present = cells.groupby("case")["algorithm"].transform("size")
    if len(partial := cells[present < cells["algorithm"].nunique()]):
        lacking = cells["case"].nunique() - cells["algorithm"].value_counts()
        absent = listed(f"{name} lacks {count:,}" for name, count in lacking[lacking > 0].items())
        yield (
            f"Missing runs: {partial['case'].nunique():,} of {count_of(cells['case'].nunique(), 'instance')} "
            f"were not run by every algorithm ({absent}). Ranks and tests leave out an instance unless all "
            f"the algorithms compared ran it: {listed(partial['instance'].unique(), 4)}."
        )
    counts = swept.groupby(["case", "instance", "algorithm"]).size()
    most = counts.groupby("case").transform("max")
    if len(short := counts[counts < most]):
        (_, instance, algorithm), count = next(iter(short.items()))
        yield (
            f"Missing runs: on {count_of(len(short.index.unique('case')), 'instance')} the algorithms have "
            f"unequal numbers of runs; {algorithm} has {count} on {instance}, where another has "
            f"{most[short.index[0]]}."
        )


def _budgets(swept: pd.DataFrame) -> Iterator[str]:
    if swept.empty:
        return
    swept = swept.assign(budget=describe_budgets(swept))
    if len(unequal := swept[swept.groupby("case")["budget"].transform("nunique") > 1]):
        example = unequal[unequal["case"] == unequal["case"].iloc[0]].drop_duplicates("budget")
        given = listed(f"{row.algorithm} had {row.budget}" for row in example.itertuples())
        yield (
            f"Unequal budgets on {count_of(unequal['case'].nunique(), 'instance')}: on "
            f"{example['instance'].iloc[0]}, {given}."
        )
    if len(targeted := swept[swept["target"].notna()]):
        yield (
            f"{count_of(len(targeted), 'run')} had a target to stop at. Among runs that reached it, the "
            "final objective says little; compare their evaluations and times."
        )


def _overshoots(swept: pd.DataFrame) -> Iterator[str]:
    timed = swept[swept["seconds"] > swept["budget_seconds"]]
    if len(late := timed.loc[list(map(overshoots, timed["seconds"], timed["budget_seconds"]))]):
        worst = late.loc[(late["seconds"] / late["budget_seconds"]).idxmax()]
        yield (
            f"{count_of(len(late), 'run')} overshot the time budget by more than 10 % and 0.1 s "
            f"({_by_algorithm(late)}; the worst took {worst['seconds']:.3g} s of {worst['budget_seconds']:g} s). "
            "Such runs are ranked with what they found in that longer time."
        )


def _few_iterations(swept: pd.DataFrame) -> Iterator[str]:
    if len(few := swept[swept["few_iterations"] == 1]):
        yield f"{count_of(len(few), 'run')} ({_by_algorithm(few)}) made {FEW_ITERATIONS}."


def _revisions(swept: pd.DataFrame) -> Iterator[str]:
    for problem, rows in swept.groupby("problem"):
        if rows["problem_revision"].nunique() > 1:
            sides = rows.groupby("problem_revision")["algorithm"].unique()
            used = "; ".join(
                f"revision {revision:.0f}: {listed(labels)}" for revision, labels in sides.items()
            )
            yield f"Different revisions of {problem} were used ({used}), so a difference may be the problem's."


def _own_references(swept: pd.DataFrame) -> Iterator[str]:
    if len(own := swept[swept["best_known_source"].fillna("").str.startswith(OWN_HEURISTIC)]):
        yield (
            f"The best-known value of {listed(own['instance'].unique())} is only the best that {OWN_HEURISTIC} "
            "has found: it is neither published nor proven."
        )


def _machines(swept: pd.DataFrame) -> Iterator[str]:
    done = swept[~swept["failed"]]
    timed = done[done["budget_seconds"].notna()]
    if len(cpus := sorted(set(timed["cpu"].unique()) - {""})) > 1:
        yield f"Mixed CPUs under a time budget: {listed(cpus)}. A run on a faster one searched more."
    is_starved = (done["seconds"] >= _LEAST_SECONDS) & (
        done["cpu_seconds"] < _LEAST_CPU_SHARE * done["seconds"]
    )
    if len(starved := done[is_starved]):
        least = (starved["cpu_seconds"] / starved["seconds"]).min()
        harm = (
            "Under a time budget they searched less than they should have."
            if starved["budget_seconds"].notna().any()
            else "Their times are too long; their objectives are unaffected."
        )
        yield (
            f"{count_of(len(starved), 'run')} got much less CPU time than wall time, as on a busy machine "
            f"({_by_algorithm(starved)}; as little as {least:.0%}). {harm}"
        )
    if len(edited := swept[swept.groupby("case")["problem_code"].transform("nunique") > 1]):
        yield f"The code of {listed(edited['problem'].unique())} differs between runs on the same instance."
    if any(len(numbers) > 1 for numbers in software_of(done).values()):
        yield "The runs were made with different software versions; see the column versions of the results."


def software_of(runs: pd.DataFrame) -> dict[str, list[str]]:
    """The versions of each package. Only an outside solver's own runs name its package."""
    found: dict[str, set[str]] = {}
    for text in runs["versions"].unique():
        for name, number in json.loads(text or "{}").items():
            found.setdefault(name, set()).add(str(number))
    return {name: sorted(numbers) for name, numbers in found.items()}


def _outside(outside: pd.DataFrame, swept: pd.DataFrame) -> Iterator[str]:
    if outside.empty or swept.empty:
        return
    yield (
        f"The results of {listed(outside['algorithm'].unique())} come from outside: their budgets, machines "
        "and solutions could not be checked, and their instances are matched by name alone."
    )
    theirs, ours = (
        runs.loc[runs["feasible"], ["case", "objective"]].drop_duplicates() for runs in (outside, swept)
    )
    own = {case: values.to_numpy() for case, values in ours.groupby("case")["objective"]}
    rounded = {
        case for case, value in zip(theirs["case"], theirs["objective"]) if _is_rounding(value, own.get(case))
    }
    if rounded:
        names = outside.loc[outside["case"].isin(rounded), "instance"].unique()
        yield (
            f"On {listed(names)}, an outside objective differs from a sweep's only as if by rounding. "
            "The ranks take the difference as real."
        )


def _is_rounding(value: float, others: np.ndarray | None) -> bool:
    if others is None:
        return False
    decimals = len(np.format_float_positional(value).partition(".")[2])
    distance = np.abs(others - value)
    return bool(((distance <= 0.5 * 10.0**-decimals) & (distance > TOLERANCE * abs(value))).any())
