"""The tables that papers print: gaps by instance and by class of instances, and gaps to bounds."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from .columns import Column
from .sheets import MISSING, Sheet, filled, numbers, percent, significant, small, stated, texts


def class_of(name: str) -> str:
    """By the habits of the public sets: c101 is of c1, C1_2_1 of C1_2, X-n101-k25 of X, ta011 of ta011-ta020."""
    name, bracket, options = name.partition(" [")
    if re.search(r"[:,]seed=|-s\d+$", name):
        name = re.sub(r",seed=\d+|seed=\d+,|:seed=\d+$|-s\d+$", "", name)
    elif found := re.fullmatch(r"(ta)(\d{2,3})", name, re.IGNORECASE):
        first, digits = (int(found[2]) - 1) // 10 * 10 + 1, len(found[2])
        name = f"{found[1]}{first:0{digits}}-{found[1]}{first + 9:0{digits}}"
    elif found := re.match(
        r"(l?(?:rc|r|c)[12])\d\d$|(.*\d)[-_]\d+$|([^\W\d_]+(?:-[^\W\d_]{2,})*)", name, re.IGNORECASE
    ):
        name = next(filter(None, found.groups()))
    return name + bracket + options


def describe_reference(runs: pd.DataFrame) -> str:
    return (
        "Best known"
        if runs["is_known"].all()
        else "Best known or found"
        if runs["is_known"].any()
        else "Best found"
    )


def gap_cells(runs: pd.DataFrame) -> pd.DataFrame:
    """A row per instance and algorithm."""
    cells = runs.groupby(["case", "algorithm"])
    frame = cells.agg(
        **{name: (name, "first") for name in ("instance", "reference", "reference_fleet", "is_known")},
        runs=("place", "size"),
        feasible=("feasible", "sum"),
        best_gap=("reference_gap", "min"),
        mean_gap=("reference_gap", "mean"),
        reached=("reaches", "sum"),
        best_seconds=("best_seconds", "mean"),
        new_record=("new_record", "any"),
    )
    # A run with another fleet size has no gap, and the mean of the others would hide it.
    frame["mean_gap"] = frame["mean_gap"].where(cells["reference_gap"].count() == frame["feasible"])
    frame = frame.reset_index()
    given = runs[runs["instance_class"] != ""].groupby("case")["instance_class"].first()
    usual = frame["instance"].map({name: class_of(name) for name in frame["instance"].unique()})
    frame.insert(3, "class", frame["case"].map(given.to_dict()).astype(object).fillna(usual))
    return frame


def _results(frame: pd.DataFrame, key: str, lines: Sequence[object], order: Sequence[str]) -> list[Column]:
    columns = []
    least = (
        frame["mean_gap"].where(frame["feasible"] == frame["runs"]).groupby(frame[key]).min().reindex(lines)
    )
    for name in order:
        rows = frame[frame["algorithm"] == name].set_index(key).reindex(lines)
        shares = rows["feasible"] / rows["runs"]
        best = [
            small(gap, 2) + "*" * is_new for gap, is_new in zip(rows["best_gap"], rows["new_record"].eq(True))
        ]
        means = [
            small(gap, 2) + (f" [{percent(share)} %]" if 0 < share < 1 else "")
            for gap, share in zip(rows["mean_gap"], shares)
        ]
        hits = [
            MISSING if np.isnan(runs) else f"{hit:.0f}/{runs:.0f}"
            for hit, runs in zip(rows["reached"], rows["runs"])
        ]
        columns += [
            Column("Best gap", best, group=name),
            Column("Mean gap", means, bold=list((rows["mean_gap"] == least) & (shares == 1)), group=name),
            Column("Hits", hits, group=name),
            *filled([Column("Time to best", list(map(significant, rows["best_seconds"])), group=name)]),
        ]
    return columns


def _legend(cells: pd.DataFrame) -> str:
    text = "Gaps are in percent of the best-known value"
    if not cells["is_known"].any():
        text = "No best-known value is given, so gaps are in percent of the best that any run found"
    elif not cells["is_known"].all():
        text += " or, where there is none (†), of the best that any run found"
    text += ". Hits counts the runs that reached that value. The least mean gap is bold."
    if cells["best_seconds"].notna().any():
        text += " Time to best is the mean of the seconds after which a run last improved."
    if (cells["feasible"] < cells["runs"]).any():
        text += " In brackets, the share of feasible runs where it is not all; gaps are over those."
    if (cells["reference"] == 0).any():
        text += " A value of zero has no gap."
    if cells["reference_fleet"].any():
        text += " A run with another fleet size has no gap."
    return text + " A star marks a new record." * bool(cells["new_record"].any())


def _public(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.drop(columns="case", errors="ignore").rename(columns={"is_known": "reference_is_best_known"})


def instances_sheet(cells: pd.DataFrame, problem: str, order: Sequence[str]) -> Sheet:
    lines, is_mixed = cells.drop_duplicates("case"), cells["is_known"].nunique() > 1
    values = [
        stated(row.reference)
        + "†" * (is_mixed and not row.is_known)
        + (f" ({row.reference_fleet:.0f})" if row.reference_fleet else "")
        for row in lines.itertuples()
    ]
    columns = [
        texts("Instance", lines["instance"]),
        Column(describe_reference(cells) + " (fleet)" * bool(cells["reference_fleet"].any()), values),
        *_results(cells, "case", lines["case"], order),
    ]
    return Sheet(f"Gaps on {problem} by instance. {_legend(cells)}", _public(cells), columns, keys=2)


def classes_sheet(cells: pd.DataFrame, problem: str, order: Sequence[str]) -> Sheet:
    both = cells if cells["class"].nunique() == 1 else pd.concat([cells, cells.assign(**{"class": "(all)"})])
    both = both.assign(has_gap=both["reference"].fillna(0) != 0)
    lines = (
        both.drop_duplicates(["class", "case"])
        .groupby("class", sort=False)
        .agg(
            instances=("case", "size"),
            with_gaps=("has_gap", "sum"),
            reference=("reference", "mean"),
            is_known=("is_known", "all"),
        )
    )
    groups = both.groupby(["class", "algorithm"], sort=False)
    frame = groups.agg(
        {"runs": "sum", "feasible": "sum", "best_gap": "mean", "mean_gap": "mean"}
        | {"reached": "sum", "best_seconds": "mean", "new_record": "any"}
    ).join(lines)
    # Leaving out the instances on which an algorithm has no gap would flatter it.
    for column in ("best_gap", "mean_gap"):
        frame[column] = frame[column].where(groups[column].count() == frame["with_gaps"])
    frame = frame.drop(columns="with_gaps").reset_index()
    is_mixed = cells["is_known"].nunique() > 1
    values = [
        stated(float(f"{row.reference:.6g}")) + "†" * (is_mixed and not row.is_known)
        for row in lines.itertuples()
    ]
    columns = [
        texts("Class", lines.index),
        numbers("n", lines["instances"], 0),
        Column(describe_reference(cells), values),
        *_results(frame, "class", lines.index, order),
    ]
    caption = (
        f"Gaps on {problem} by class of instances: means over the n instances of a class, given only where the "
        f"algorithm has a gap on each. {_legend(cells)}"
    )
    return Sheet(caption, _public(frame), columns, keys=3)


def bounds_sheet(runs: pd.DataFrame, problem: str, order: Sequence[str]) -> Sheet:
    cells = runs[runs["bound"].notna()].groupby(["case", "algorithm"])
    frame = cells.agg(
        instance=("instance", "first"),
        bound=("bound", "first"),
        proved_by=("bound_by", "first"),
        best_gap=("bound_gap", "min"),
        mean_gap=("bound_gap", "mean"),
    )
    frame["mean_gap"] = frame["mean_gap"].where(cells["bound_gap"].count() == cells.size())
    frame = frame.reset_index()
    lines = frame.drop_duplicates("case")
    columns = [
        texts("Instance", lines["instance"]),
        Column("Bound", list(map(stated, lines["bound"]))),
        texts("Proved by", lines["proved_by"]),
    ]
    for name in order:
        rows = frame[frame["algorithm"] == name].set_index("case").reindex(lines["case"])
        columns += [
            Column(heading, [small(gap, 2) for gap in rows[column]], group=name)
            for heading, column in (("Best gap", "best_gap"), ("Mean gap", "mean_gap"))
        ]
    caption = (
        f"Gaps to the tightest bound that any run proved on {problem}, in percent of the bound. A gap of 0 proves "
        "a solution optimal. The mean is given where every run is feasible; a bound of zero has no gap."
    )
    return Sheet(caption, _public(frame), columns, keys=2)
