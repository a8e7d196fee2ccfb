"""The runs as they stood at a smaller budget, from their traces."""

import json
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ..files.errors import InputError
from .references import gaps_to_best_known
from .sources import read_details
from .view import CLOCKS, Cut
from .wording import count_of, listed

# These set a schedule by their budget. Those that never read it are the same at any budget, up to its end.
_SCHEDULED = {"sa", "alns", "hs", "clonal", "chain"}
_OBLIVIOUS = {"random", "ls"}


def cut_runs(runs: pd.DataFrame, cut: Cut, warnings: list[str]) -> pd.DataFrame:
    """Adds `is_cut` for a run that went on beyond the cut, and `is_stale` if it then still improved."""
    steps = [
        (
            rows["run"].unique(),
            rows[rows[cut.clock] <= cut.limit]
            .sort_values(list(CLOCKS), kind="stable")
            .groupby("run")
            .tail(1),
        )
        for _, rows in read_details(runs, "traces", [*CLOCKS, "objective", "fleet", "feasible"])
    ]
    is_traced = pd.Series(runs.index.isin([run for traced, _ in steps for run in traced]), runs.index)
    is_traced &= runs[cut.clock].notna()
    if not is_traced.any():
        raise InputError(
            f"no run can be judged at {cut}: that takes traces with {cut.clock}, and CSV tables and fronts have none"
        )
    # An algorithm stays or goes whole on a problem: without its failed runs it would be flattered.
    entry = [runs["problem"], runs["algorithm"]]
    has_clock = (runs[cut.clock].notna() | runs[f"budget_{cut.clock}"].notna()) & (runs["run_id"] != "")
    is_lost = has_clock.groupby(entry).transform("any") & ~runs["feasible"].groupby(entry).transform("any")
    is_usable = is_traced.groupby(entry).transform("any")
    is_usable |= is_lost & is_traced.groupby(runs["problem"]).transform("any")
    if not is_usable.all():
        warnings.append(
            f"{count_of((~is_usable).sum(), 'run')} of {listed(runs.loc[~is_usable, 'algorithm'].unique())} "
            f"cannot be judged at {cut} and are left out: they have no trace with {cut.clock}."
        )
    runs = runs[is_usable].copy()
    last = pd.concat([rows for _, rows in steps]).set_index("run").reindex(runs.index)
    is_cut = (runs[cut.clock] > cut.limit) & ~runs["failed"]
    is_stale = is_cut & (
        (last["objective"] != runs["objective"]) | (last["fleet"].fillna(0) != runs["fleet"].fillna(0))
    )
    warnings += _cautions(runs, is_cut, cut)

    # A run whose final solution failed the check reached nothing, whatever its trace says.
    runs["feasible"] &= ~is_cut | last["feasible"].eq(True)
    for column, values in (
        ("objective", last["objective"]),
        ("fleet", last["fleet"]),
        ("best_seconds", last["seconds"]),
    ):
        runs[column] = runs[column].mask(is_cut, values.astype(float))
    runs["violation"] = runs["violation"].mask(is_stale)
    runs["bound"] = runs["bound"].mask(is_cut)
    share = (cut.limit / runs[cut.clock]).where(runs[cut.clock] > cut.limit, 1.0)
    runs[[*CLOCKS, "cpu_seconds"]] = runs[[*CLOCKS, "cpu_seconds"]].mul(share, axis=0)
    runs[cut.clock] = runs[cut.clock].mask(share < 1, cut.limit)
    # Runs that had the same budget still have, although some ended before the cut.
    is_bound = is_cut.groupby([runs[each] for each in ("problem", "instance", "algorithm")]).transform("any")
    is_bound |= runs[f"budget_{cut.clock}"] >= cut.limit
    for clock in CLOCKS:
        runs[f"budget_{clock}"] = runs[f"budget_{clock}"].mask(
            is_bound, cut.limit if clock == cut.clock else np.nan
        )
    sign = runs["goals"].map({text: 1 - 2 * json.loads(text)[0][1] for text in runs["goals"].unique()})
    return runs.assign(
        gap=runs["gap"].mask(is_cut, gaps_to_best_known(runs, sign)), is_cut=is_cut, is_stale=is_stale
    )


def planners(runs: pd.DataFrame) -> tuple[Sequence[str], Sequence[str]]:
    """The algorithms that spread their search over the whole budget, and those that may have."""
    name = runs["algorithm_name"].where(runs["algorithm_code"] == "", "")
    is_scheduled = name.isin(_SCHEDULED)
    return (
        sorted(runs.loc[is_scheduled, "algorithm"].unique()),
        sorted(runs.loc[~is_scheduled & ~name.isin(_OBLIVIOUS), "algorithm"].unique()),
    )


def _cautions(runs: pd.DataFrame, is_cut: pd.Series, cut: Cut) -> Iterator[str]:
    sure, unsure = planners(runs[is_cut])
    if sure:
        yield (
            f"{listed(sure, 10)} planned for the whole budget, and would search otherwise if given only {cut}. "
            "Sweep at that budget before you conclude."
        )
    if unsure:
        yield f"{listed(unsure, 10)} may have planned for the whole budget, by automatic parameters or a schedule."
    is_short = ~is_cut & ~runs["failed"] & (runs[cut.clock] < 0.99 * cut.limit)
    if is_short.any():
        yield (
            f"{count_of(is_short.sum(), 'run')} of {listed(runs.loc[is_short, 'algorithm'].unique())} had ended "
            f"before {cut}, and count with their final results."
        )
    if (is_noisy := is_cut & runs["standard_error"].notna()).any():
        yield (
            f"The traces of {listed(runs.loc[is_noisy, 'problem'].unique())} hold noisy values that were chosen "
            f"for being good, so the results at {cut} flatter."
        )
