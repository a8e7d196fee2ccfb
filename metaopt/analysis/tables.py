"""The tables of a comparison."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..model.parameters import show
from .columns import Column
from .contest import Contest
from .indicators import REFERENCE
from .qualifiers import local_search_shares, used_params
from .sheets import (
    MISSING,
    Sheet,
    filled,
    fixed,
    measured,
    numbers,
    percent,
    significant,
    small,
    spread,
    texts,
    with_interval,
)
from .sources import describe_budgets
from .study import Study
from .wording import count_of, listed, p_text, rounded

_OUTCOMES = {
    "undecided": MISSING,
    "tie": "(tie)",
    "equivalent": "(equivalent)",
    "depends": "(depends)",
    "unreliable": "(failures)",
}


def _gaps(heading: str, values: pd.Series) -> Column:
    return Column(heading, [small(value, 2) for value in values])


def ranking_sheet(contest: Contest, scope: str) -> Sheet:
    table = contest.ranking
    caption = (
        f"Mean ranks on {scope} ({count_of(contest.instances, 'instance')}); 1 is best. "
        "First counts the instances on which an algorithm ranked best, alone or tied."
    )
    if table["mean_gap"].notna().any():
        caption += " The gap is to the best-known value, over the instances on which every run has one."
    return Sheet(caption, table, ranking_columns(table))


def ranking_columns(table: pd.DataFrame) -> list[Column]:
    with_gaps, instances = table["gap_instances"].iloc[0], table["instances"].iloc[0]
    scope = f" on {with_gaps:,} of {instances:,}" if with_gaps < instances else ""
    columns = [
        texts("Algorithm", table["algorithm"]),
        numbers("Mean rank", table["mean_rank"], 2),
        numbers("First", table["first"], 0),
        numbers("Runs", table["runs"], 0),
        Column("Feasible (%)", [percent(share) for share in table["feasible_share"]]),
        _gaps(f"Mean gap (%){scope}", table["mean_gap"]),
    ]
    return filled(columns)


def pairs_sheet(contest: Contest, scope: str) -> Sheet:
    table = contest.pairs
    unit = "instances" if not contest.is_within else "runs"
    caption = (
        f"Pairwise tests on {scope}. {contest.method} A12 is the chance that a run of A beats a run of B on "
        f"the same instance. Brackets hold 95 % intervals over {unit}, wider where the "
        "corrected test shows no difference."
    )
    if table["difference"].notna().any():
        caption += (
            " A's lead is how much better its mean is, in percent of the larger of the two magnitudes; "
            "it is given only where all runs are feasible with one fleet size, and no mean is zero."
        )
    is_shown = list(table["winner"] != "")

    def estimate(heading: str, name: str, nothing: float) -> Column:
        parts = zip(table[name], table[f"{name}_low"], table[f"{name}_high"])
        return Column(heading, [with_interval(*each, nothing=nothing) for each in parts])

    record = [f"{row.wins}/{row.ties}/{row.losses}" for row in table.itertuples()]
    columns = [
        texts("A", table["first"]),
        texts("B", table["second"]),
        *([Column("Won, tied, lost", record)] if contest.instances > 1 else []),
        Column("p", [p_text(value) for value in table["p_value"]]),
        Column("p (Holm)", [p_text(value) for value in table["p_holm"]], bold=is_shown),
        estimate("A12", "a12", 0.5),
        estimate("A's lead (%)", "difference", 0.0),
        texts("Better", [row.winner or _OUTCOMES[row.outcome] for row in table.itertuples()]),
        Column(
            f"More {'seeds' if contest.is_within else 'instances'}", [_about(x) for x in table["more_needed"]]
        ),
    ]
    if table["more_needed"].notna().any():
        caption += " The last column estimates how many more would decide an open pair, if its lead is real."
    return Sheet(caption, table, filled(columns), keys=2)


def _about(count: float) -> str:
    return MISSING if np.isnan(count) else "far more" if np.isinf(count) else f"{float(f'{count:.2g}'):,.0f}"


def problems_sheet(study: Study, order: Sequence[str]) -> Sheet:
    frame = pd.concat(
        [contest.ranking.assign(problem=problem) for problem, contest in study.problems.items()],
        ignore_index=True,
    )[["problem", "instances", "algorithm", "mean_rank"]]
    ranks = frame.pivot(index="problem", columns="algorithm", values="mean_rank").astype(float)
    ranks = ranks.reindex(index=list(study.problems), columns=order)
    best = ranks.min(axis=1)
    columns = [
        texts("Problem", ranks.index),
        numbers("Instances", [contest.instances for contest in study.problems.values()], 0),
        *(Column(name, [fixed(x, 2) for x in ranks[name]], bold=list(ranks[name] == best)) for name in order),
    ]
    return Sheet(
        "Mean rank within each problem, among the algorithms run on it; the best is bold.", frame, columns
    )


def _decimals(study: Study, summary: pd.DataFrame) -> np.ndarray:
    """For each row, by its instance: 0 where all objectives are whole, else about five significant digits."""
    runs = study.runs[study.runs["case"].isin(summary["case"].unique())]
    is_whole = (runs["value"].fillna(0) % 1 == 0).groupby(runs["case"]).all()
    size = runs["value"].abs().groupby(runs["case"]).median().fillna(1).clip(lower=0.1)
    decimals = (4 - np.floor(np.log10(size))).clip(lower=2).where(~is_whole, 0)
    return decimals.reindex(summary["case"]).to_numpy(int)


def _leads(summary: pd.DataFrame) -> pd.Series:
    is_first = summary["rank"] == summary.groupby("case")["rank"].transform("min")
    return is_first & (summary["feasible_share"] > 0)


def _quantity(study: Study, summary: pd.DataFrame) -> str:
    instances = [study.instances[case] for case in summary["case"].unique()]
    return listed(
        dict.fromkeys(
            "hypervolume (larger is better)"
            if each.has_fronts
            else f"{each.objectives[0]} ({'larger' if each.signs[0] < 0 else 'smaller'} is better)"
            for each in instances
        )
    )


def means_sheet(study: Study, problem: str, order: Sequence[str]) -> Sheet:
    """The table that papers print: a row per instance and a column per algorithm."""
    summary = study.summary[study.summary["problem"] == problem]
    decimals = _decimals(study, summary)
    cells = []
    for row, places in zip(summary.itertuples(), np.maximum(decimals, 1)):
        text = measured(row.mean, places)
        text += "" if np.isnan(row.std) else f" ± {spread(row.std, row.mean, places)}"
        text += "" if np.isnan(row.mean_fleet) else f" ({round(row.mean_fleet, 2):g})"
        cells.append(text if row.feasible_share == 1 else f"{text} [{percent(row.feasible_share)} %]")
    grid = summary.assign(cell=cells, leads=_leads(summary)).pivot(index="case", columns="algorithm")
    instances = (
        summary.assign(decimals=decimals).groupby("case")[["instance", "best_known", "decimals"]].first()
    )
    known = [
        measured(row.best_known, row.decimals if row.best_known % 1 == 0 else max(row.decimals, 2))
        for row in instances.itertuples()
    ]
    columns = [
        texts("Instance", instances["instance"]),
        *filled([Column("Best known", known)]),
        *(
            Column(name, list(grid["cell"][name].fillna("not run")), bold=list(grid["leads"][name].eq(True)))
            for name in order
        ),
    ]
    caption = (
        f"Mean and standard deviation of {_quantity(study, summary)} on {problem}, over the feasible runs. "
        "The best-ranked is bold, which is no test of significance."
    )
    if summary["mean_fleet"].notna().any():
        caption += " In parentheses, the mean fleet size, which ranks first."
    if (summary["feasible_share"] < 1).any():
        caption += " In brackets, the share of feasible runs where it is not all."
    frame = grid["mean"][list(order)].set_axis(instances["instance"]).reset_index(allow_duplicates=True)
    return Sheet(caption, frame.rename_axis(columns=None), columns)


def details_sheet(study: Study, problem: str) -> Sheet:
    summary = study.summary[study.summary["problem"] == problem].sort_values(["case", "rank"], kind="stable")
    decimals = _decimals(study, summary)

    def objective(heading: str, name: str, least: int) -> Column:
        return Column(
            heading, [measured(x, max(places, least)) for x, places in zip(summary[name], decimals)]
        )

    columns = [
        texts("Instance", summary["instance"].where(~summary["case"].duplicated(), "")),
        Column("Algorithm", list(summary["algorithm"]), is_text=True, bold=list(_leads(summary))),
        Column("Rank", [f"{rank:g}" for rank in summary["rank"]]),
        numbers("Runs", summary["runs"], 0),
        Column("Feasible (%)", [percent(share) for share in summary["feasible_share"]]),
        numbers("Mean fleet", summary["mean_fleet"], 2),
        objective("Mean", "mean", 1),
        Column("SD", list(map(spread, summary["std"], summary["mean"], np.maximum(decimals, 1)))),
        numbers("Best fleet", summary["best_fleet"], 0),
        objective("Best", "best", 0),
        _gaps("Mean gap (%)", summary["mean_gap"]),
        _gaps("Best gap (%)", summary["best_gap"]),
        Column("IGD+", [measured(value, 5) for value in summary["igd_plus"]]),
        numbers("Points", summary["points"], 1),
        Column("Time (s)", list(map(significant, summary["seconds"]))),
    ]
    caption = (
        f"Results on {problem} by instance and algorithm: {_quantity(study, summary)}. Mean, standard "
        "deviation (SD), best and gaps are over the feasible runs; the rank counts all runs. Time is the "
        "mean per run."
    )
    return Sheet(caption, summary.drop(columns="case"), filled(columns), keys=2)


def scales_sheet(study: Study, problem: str) -> Sheet:
    rows = [
        (instance.name, *values)
        for case, scale in study.fronts.scales.items()
        if (instance := study.instances[case]).problem == problem
        for values in zip(instance.objectives, scale.best, scale.worst, scale.reference_point)
    ]
    frame = pd.DataFrame(rows, columns=["instance", "objective", "best", "worst", "reference"])
    columns = [
        texts("Instance", frame["instance"]),
        texts("Objective", frame["objective"]),
        *(Column(name.capitalize(), [f"{x:.7g}" for x in frame[name]]) for name in frame.columns[2:]),
    ]
    caption = (
        f"Normalisation on {problem}. Over all fronts on an instance, each objective's best "
        f"value maps to 0 and its worst to 1; the hypervolume's reference point is {REFERENCE} in each."
    )
    return Sheet(caption, frame, columns)


def settings_sheet(study: Study, order: Sequence[str]) -> Sheet:
    runs = study.runs.assign(budget=describe_budgets(study.runs))
    used = used_params(runs)
    frame = runs.groupby("algorithm").agg(
        runs=("case", "size"),
        **{
            name: (column, lambda values: listed(filter(None, values.unique()), 2) or MISSING)
            for name, column in (("budget", "budget"), ("source", "source"))
        },
    )
    frame.insert(2, "parameters", used[~runs["failed"]].groupby(runs["algorithm"]).agg(_describe_params))
    frame["parameters"] = frame["parameters"].fillna(MISSING)
    frame["revision"] = runs.groupby("algorithm")["algorithm_revision"].max()
    frame["local_search"] = local_search_shares(runs)
    frame = frame.reindex(order).reset_index()
    descents = [
        MISSING if np.isnan(share) else {0: "no", 1: "yes"}.get(share, f"in {percent(share)} % of runs")
        for share in frame["local_search"]
    ]
    columns = [
        texts("Algorithm", frame["algorithm"]),
        numbers("Revision", frame["revision"], 0),
        numbers("Runs", frame["runs"], 0),
        texts("Budget", frame["budget"]),
        *filled([Column("Local search", descents)]),
        texts("Parameters", frame["parameters"]),
    ]
    return Sheet(
        "What was run. Where an automatic parameter varied between runs, its range is given.", frame, columns
    )


def _describe_params(texts: pd.Series) -> str:
    used: dict[str, dict[str, Any]] = {}
    for text in texts.unique():
        for name, value in json.loads(text or "{}").items():
            used.setdefault(name, {})[f"{value:.6g}" if isinstance(value, float) else show(value)] = value
    return ", ".join(f"{name}: {_describe_values(values)}" for name, values in used.items()) or MISSING


def _describe_values(values: dict[str, Any]) -> str:
    if len(values) > 1 and all(type(each) in (int, float) for each in values.values()):
        return f"{rounded(min(values.values()), 3)} to {rounded(max(values.values()), 3)}"
    return " or ".join(sorted(values)[:3]) + f" or {len(values) - 3:,} more" * (len(values) > 3)
