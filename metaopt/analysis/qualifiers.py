"""What a verdict must not be quoted without: failures, unequal time or work, and hidden local search."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .sheets import percent
from .sources import describe_budgets
from .wording import count_of, listed, rounded

# Shorter times say more about the clock and the caches than about the algorithms.
_LEAST_SECONDS = 0.005
_UNEQUAL_TIME = 1.5
_UNEQUAL_WORK = 2.0
_MOST_NAMED = 5


def qualifiers(runs: pd.DataFrame) -> list[str]:
    return [
        *_shares(runs, runs["failed"], "Failures", "failed in"),
        *_shares(
            runs, ~runs["failed"] & ~runs["feasible"], "Infeasible runs", "found no feasible solution in"
        ),
        *_unequal_effort(runs),
        *_shares(runs, runs["few_iterations"] == 1, "Starved runs", "made fewer than 20 generations in"),
    ]


def _shares(runs: pd.DataFrame, is_hit: pd.Series, title: str, verb: str) -> Iterator[str]:
    if is_hit.any():
        counts = is_hit.groupby(runs["algorithm"]).agg(hit="sum", runs="size", share="mean")
        counts = counts[counts["hit"] > 0].sort_values("share", ascending=False, kind="stable")
        parts = (
            f"{row.Index} {'in' if place else verb} {row.hit:,} of {count_of(row.runs, 'run')} "
            f"({percent(row.share)} %)"
            for place, row in enumerate(counts.itertuples())
        )
        yield f"{title}: {listed(parts, 10)}."


def _unequal_effort(runs: pd.DataFrame) -> Iterator[str]:
    swept = runs.loc[runs["run_id"] != ""]
    budgets = swept[["case", "instance", "algorithm"]].assign(budget=describe_budgets(swept))
    unequal = budgets[budgets.groupby("case")["budget"].transform("nunique") > 1]
    if len(unequal):
        first = unequal[unequal["case"] == unequal["case"].iloc[0]]
        owners = first.groupby("budget", sort=False)["algorithm"].unique()
        given = "; ".join(
            f"{listed(names)} had {budget}" for budget, names in owners.head(_MOST_NAMED).items()
        )
        yield f"Unequal budgets: on {first['instance'].iloc[0]}, {given}."

    done = runs[~runs["failed"]]
    is_counted = done["budget_seconds"].isna().all() and done["cpu_seconds"].notna().all()
    if is_counted and (text := _multiples(done, "cpu_seconds", "used", "the CPU time", _UNEQUAL_WORK)):
        is_level = bool(unequal.empty and done["target"].isna().all() and (done["run_id"] != "").all())
        yield f"Unequal time: {'at equal evaluations ' * is_level}{text}."
    elif not is_counted and (text := _multiples(done, "seconds", "took", "the time", _UNEQUAL_TIME)):
        yield f"Unequal time: {text}."
    if not is_counted and (text := _multiples(done, "evaluations", "made", "the evaluations", _UNEQUAL_WORK)):
        yield f"Unequal work: {text}."


def _multiples(runs: pd.DataFrame, column: str, verb: str, what: str, least: float) -> str:
    """Who spent at least `least` times as much as the thriftiest algorithm, instance by instance."""
    spent = runs.groupby(["case", "algorithm"])[column].mean().dropna().unstack()
    if spent.shape[1] < 2:
        return ""
    logs = np.log(spent.clip(lower=1e-9))
    order = list(logs.sub(logs.mean(axis=1), axis=0).mean().sort_values(kind="stable").index)
    # Nobody measures effort by the floor's, if there is another choice.
    floors = set(runs.loc[runs["algorithm_name"] == "random", "algorithm"].unique())
    is_time, parts = column != "evaluations", list[str]()
    for base in sorted(order, key=floors.__contains__):
        for name in sorted(order, key=lambda name: (name in floors, -order.index(name))):
            both = spent.loc[spent[base].notna() & (spent[name] >= _LEAST_SECONDS)]
            excess = (logs[name] - logs[base])[both.index]
            if both.empty or (excess.mean() < np.log(least) and excess.max() < 2 * np.log(least)):
                continue
            ends = dict.fromkeys(rounded(np.exp(end)) for end in (excess.min(), excess.max()))
            times = f"{' to '.join(ends)} times" if both[base].all() else "many times"
            means = [
                f"{float(f'{mean:.4g}' if mean > 100 else f'{mean:.2g}'):.10g} s"
                if is_time
                else rounded(mean)
                for mean in both[[name, base]].mean()
            ]
            parts.append(
                f"{name} {times}"
                if parts
                else f"{name} {verb} {times} {what} of {base} ({means[0]} a run against {means[1]})"
            )
        if parts:
            break
    return listed(parts, _MOST_NAMED)


def used_params(runs: pd.DataFrame) -> pd.Series:
    """Rows of format 1 know only what was asked for."""
    return runs["resolved_params"].where(runs["resolved_params"] != "", runs["params"])


def local_search_shares(runs: pd.DataFrame) -> pd.Series:
    """For each algorithm that has the choice, the share of its runs with local search, as far as is stored."""
    used = used_params(runs)[~runs["failed"]]
    flags = used.map({text: _descends(json.loads(text or "{}")) for text in used.unique()})
    return flags.astype(float).groupby(runs["algorithm"]).mean().dropna()


def _descends(params: Any) -> float:
    """NaN where nothing says. The stages of a chain have parameters of their own."""
    if isinstance(params, dict) and params.get("local_search", "auto") != "auto":
        return float(bool(params["local_search"]))
    inner = params.values() if isinstance(params, dict) else params if isinstance(params, list) else []
    return float(np.fmax.reduce([_descends(each) for each in inner], initial=np.nan))


def describe_local_search(runs: pd.DataFrame) -> Iterator[str]:
    shares = local_search_shares(runs)
    clauses = [
        f"{listed(names, 10)} ran {'with' if share else 'without'} local search"
        + f" in {percent(share)} % of the runs" * (0 < share < 1)
        for share, names in sorted(shares.groupby(shares).groups.items(), reverse=True)
    ]
    if shares.any():
        yield "; ".join(clauses) + "."
