"""Best-known values and bounds: one of each for an instance, and how the runs stand to them."""

import json
from collections.abc import Sequence

import numpy as np
import pandas as pd

from .ranking import noise
from .wording import listed

# As in the COCO benchmarks, this close to an optimum of zero is the optimum.
_ZERO_REACHED = 1e-8
_MOST_ROUNDING = 1e-3


def gaps(value: pd.Series, reference: pd.Series, sign: pd.Series) -> pd.Series:
    """In percent of the reference's magnitude, positive when worse. There is no percentage of a zero."""
    return 100 * sign * (value - reference) / reference.abs().where(reference != 0)


def gaps_to_best_known(runs: pd.DataFrame, sign: pd.Series) -> pd.Series:
    is_comparable = runs["fleet"].isna() | (runs["fleet"] == runs["best_known_fleet"])
    return gaps(runs["objective"], runs["best_known"], sign).where(is_comparable & runs["feasible"])


def share_best_known(runs: pd.DataFrame, key: Sequence[str], warnings: list[str]) -> pd.DataFrame:
    """Gives all runs on an instance one best-known value: a table's before a sweep's, and then the best.

    Adds `to_beat` and `to_beat_fleet`, the best that any source states.
    """
    case = runs.groupby(list(key)).ngroup()
    sign = runs["goals"].map({text: 1 - 2 * json.loads(text)[0][1] for text in runs["goals"].unique()})
    is_swept = runs["run_id"] != ""
    stated = runs[["instance", "best_known"]].assign(
        case=case,
        is_swept=is_swept,
        cost=runs["best_known"] * sign,
        fleet=runs["best_known_fleet"].fillna(runs["best_known_fleet"].groupby(case).transform("min")),
        source=runs["best_known_source"].where(is_swept, runs["source"]),
    )
    stated = stated.dropna(subset="cost").drop_duplicates(["case", "is_swept", "cost", "fleet"])
    stated = stated.sort_values(["fleet", "cost"], kind="stable")
    best, chosen = (
        rows.drop_duplicates("case").set_index("case").reindex(case).set_axis(runs.index)
        for rows in (stated, stated.sort_values("is_swept", kind="stable"))
    )
    if len(torn := stated[stated.groupby("case")["cost"].transform("nunique") > 1]):
        used = chosen.loc[torn.drop_duplicates("case").index]
        warnings.append(
            "The sources give different best-known values. A table's counts before a sweep's, and then the "
            f"best: {listed(f'{row.best_known:.12g} for {row.instance}' for row in used.itertuples())}."
        )
    if (is_lost := chosen["cost"].notna() & chosen["fleet"].isna() & runs["fleet"].notna()).any():
        warnings.append(
            f"Fleet size ranks first on {listed(runs.loc[is_lost, 'instance'].unique())}, so the best-known "
            "value gives no gap; give the table a column best_known_fleet."
        )
    is_kept = is_swept & (chosen["cost"].isna() | (runs["best_known"] == chosen["best_known"]))
    runs = runs.assign(
        best_known=chosen["best_known"],
        best_known_fleet=chosen["fleet"],
        best_known_source=chosen["source"].fillna(""),
        to_beat=best["best_known"],
        to_beat_fleet=best["fleet"],
    )
    return runs.assign(gap=runs["gap"].where(is_kept, gaps_to_best_known(runs, sign)))


def _rounding(values: pd.Series) -> pd.Series:
    """Half a unit of the last digit printed. A stored number has lost its trailing zeros, so two are assumed."""
    halves = {
        value: 0.5 * 10.0 ** -max(len(np.format_float_positional(value).partition(".")[2]), 2)
        for value in values.dropna().unique()
    }
    return np.maximum(values.map(halves).astype(float), noise(values, values % 1 == 0))


def hold_to_references(runs: pd.DataFrame, warnings: list[str]) -> pd.DataFrame:
    """Adds how each run stands to the best-known value, and to the tightest bound.

    `reference` is the best-known value, or else the best that any run found; up to `reach`, a cost equals it.
    """
    sign, fleet = runs["sign"], runs["fleet"].fillna(0)
    is_known = runs["best_known"].notna()
    is_known &= runs["best_known_fleet"].notna() | (
        runs["fleet"].groupby(runs["case"]).transform("count") == 0
    )
    leaders = runs[runs["feasible"]].sort_values("place", kind="stable").drop_duplicates("case")
    found = leaders.set_index("case")[["value", "fleet"]].reindex(runs["case"]).set_axis(runs.index)
    reference = runs["best_known"].where(is_known, found["value"])
    size = runs["best_known_fleet"].where(is_known, found["fleet"]).where(found["fleet"].notna()).fillna(0)
    printed = np.minimum(_rounding(runs["best_known"]), _MOST_ROUNDING * reference.abs())
    slack = printed.where(is_known, noise(reference, reference % 1 == 0)).mask(reference == 0, _ZERO_REACHED)
    reach = reference * sign + slack
    reaches = runs["feasible"] & ((fleet < size) | ((fleet == size) & (runs["cost"] <= reach)))

    smallest = runs["to_beat_fleet"].where(runs["fleet"].notna()).fillna(0)
    is_lower = runs["cost"] < runs["to_beat"] * sign - _rounding(runs["to_beat"])
    beats = is_known & runs["feasible"] & ((fleet < smallest) | ((fleet == smallest) & is_lower))
    runs = runs.assign(
        is_known=is_known,
        reference=reference,
        reference_fleet=size,
        reference_gap=gaps(runs["value"], reference, sign).where(fleet == size),
        reach=reach,
        reaches=reaches,
        # An estimate of a noisy objective beats a value by luck.
        new_record=beats & runs["standard_error"].isna(),
    )
    return _hold_to_bounds(runs, warnings)


def _hold_to_bounds(runs: pd.DataFrame, warnings: list[str]) -> pd.DataFrame:
    fleet = runs["fleet"].fillna(0)
    floor = runs["bound"].where(np.isfinite(runs["bound"])) * runs["sign"]
    best = runs["cost"].groupby([runs["case"], fleet]).transform("min")
    # Exact solvers work to a tolerance of about a millionth.
    if (is_false := floor > best + 1e-6 * best.abs().clip(lower=1)).any():
        warnings.append(
            f"A feasible solution beats the bound of {listed(runs.loc[is_false, 'algorithm'].unique())} on "
            f"{listed(runs.loc[is_false, 'instance'].unique())}, so that bound is wrong and is left out."
        )
    proofs = (
        runs[["case", "algorithm"]].assign(floor=floor.mask(is_false), fleet=fleet).dropna(subset="floor")
    )
    proofs = proofs.sort_values("floor", ascending=False, kind="stable").drop_duplicates("case")
    tightest = proofs.set_index("case").reindex(runs["case"]).set_axis(runs.index)
    bound = tightest["floor"] * runs["sign"]
    gap = gaps(runs["value"], bound, runs["sign"]).where(fleet == tightest["fleet"]).clip(lower=0)
    return runs.assign(bound=bound, bound_by=tightest["algorithm"], bound_gap=gap)
