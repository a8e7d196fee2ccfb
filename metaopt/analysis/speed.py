"""How soon the algorithms get there: success and expected time, the primal integral, and ranks by budget."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .columns import Column
from .contest import rank_runs
from .gaps import describe_reference
from .progress import GAPS, SHARES, Progress
from .ranking import run_places
from .sheets import Sheet, filled, numbers, percent, significant, texts
from .view import CLOCKS

_EXPECTED = (
    "The expected time (ERT) is all that the runs spent until they reached the target or ended, divided by the "
    "number that reached it: what restarting until success would take. Failed runs count."
)


def _attempts(runs: pd.DataFrame, progress: Progress) -> pd.DataFrame:
    """A row per target, instance and algorithm, with the sums over its runs."""
    names = [f"within {gap} %" if gap else describe_reference(runs).lower() for gap in GAPS]
    cells = [runs[each] for each in ("case", "instance", "algorithm")]
    ended = {
        "seconds": runs["seconds"].fillna(pd.Series(progress.horizon[runs.index], runs.index)),
        "evaluations": runs["evaluations"].fillna(runs["budget_evaluations"]),
    }
    frames = []
    for column, name in enumerate([*names, "own target"]):
        first = {clock: progress.arrivals[clock][runs.index, column] for clock in CLOCKS}
        is_reached = np.isfinite(first["seconds"])
        spent = pd.DataFrame({clock: ended[clock].mask(is_reached, first[clock]) for clock in CLOCKS})
        spent = spent.assign(runs=1, successes=is_reached)
        if column == len(names):
            spent = spent[runs.groupby("case")["target"].transform("count") > 0]
        frames.append(spent.groupby(cells).sum(min_count=1).reset_index().assign(target=name))
    return pd.concat([frame for frame in frames if len(frame)], ignore_index=True)


def _expected(sums: pd.DataFrame) -> pd.DataFrame:
    times = {f"expected_{clock}": sums[clock] / sums["successes"] for clock in CLOCKS}
    return sums.assign(success_rate=sums["successes"] / sums["runs"], **times).drop(columns=list(CLOCKS))


def _success_columns(rows: pd.DataFrame, group: str) -> list[Column]:
    return [
        Column("Success (%)", [percent(share) for share in rows["success_rate"]], group=group),
        Column("ERT (s)", [significant(x) for x in rows["expected_seconds"]], group=group),
        Column("ERT (evals)", [significant(x) for x in rows["expected_evaluations"]], group=group),
    ]


def target_sheets(runs: pd.DataFrame, progress: Progress, order: Sequence[str]) -> tuple[Sheet, Sheet]:
    """Over all instances, and by instance."""
    attempts, problem = _attempts(runs, progress), runs["problem"].iloc[0]
    summed = attempts.groupby(["target", "algorithm"], sort=False)[["runs", "successes", *CLOCKS]]
    pooled = _expected(summed.sum(min_count=1).reset_index())
    columns = [texts("Algorithm", order)]
    for target, rows in pooled.groupby("target", sort=False):
        columns += _success_columns(rows.set_index("algorithm").reindex(order), target.capitalize())
    base = (
        "the best-known value" if runs["is_known"].all() else "the best-known value, or else the best run's"
    )
    caption = f"Success rate and expected time to a target on {problem}, measured from {base}"
    overall = Sheet(f"{caption}, over all instances. {_EXPECTED}", pooled, filled(columns))

    frame = _expected(attempts.sort_values("case", kind="stable"))
    lines = frame.drop_duplicates(["case", "target"])
    columns = [texts("Instance", lines["instance"]), texts("Target", lines["target"])]
    for name in order:
        columns += _success_columns(frame[frame["algorithm"] == name], name)[:2]
    return overall, Sheet(f"{caption}, by instance. {_EXPECTED}", frame.drop(columns="case"), columns, keys=2)


def integral_sheet(runs: pd.DataFrame, progress: Progress, order: Sequence[str]) -> Sheet:
    runs = runs.assign(primal_integral=progress.integral[runs.index], horizon=progress.horizon[runs.index])
    frame = (
        runs.groupby(["case", "instance", "algorithm"])[["horizon", "primal_integral"]].mean().reset_index()
    )
    frame["mean_primal_gap"] = 100 * frame["primal_integral"] / frame["horizon"]
    lines, grid = (
        frame.drop_duplicates("case"),
        frame.pivot(index="case", columns="algorithm", values="mean_primal_gap"),
    )
    grid.loc[-1] = grid.mean()
    least = grid.min(axis=1)
    columns = [
        texts("Instance", [*lines["instance"], "Mean"]),
        Column("Horizon (s)", [*map(significant, lines["horizon"]), ""]),
        *(Column(name, list(map(significant, grid[name])), bold=list(grid[name] == least)) for name in order),
    ]
    caption = (
        f"The primal integral (Berthold 2013) on {runs['problem'].iloc[0]}, in percent of its horizon, the longest "
        "time on the instance: the gap to the best solution known or found, averaged over time and runs. The gap "
        "is a share of the larger magnitude, and 100 % without a feasible solution of the smallest fleet. "
        "The least is bold."
    )
    return Sheet(caption, frame.drop(columns="case"), columns)


def ranks_by_budget(runs: pd.DataFrame, progress: Progress) -> pd.DataFrame:
    """Mean ranks: a row for each share of the budget at which some run has a solution, a column per algorithm."""
    runs, ranks = runs[["case", "algorithm", "failed", "place", "cost", "fleet"]], {}
    for column, share in enumerate(SHARES):
        cost, fleet = progress.costs[runs.index, column], progress.fleets[runs.index, column]
        if not np.isnan(cost).all():
            places = run_places(cost, ~np.isnan(cost), runs["failed"], fleet, instance=runs["case"])
            ranks[share] = rank_runs(runs.assign(cost=cost, fleet=fleet, place=places))
    return pd.DataFrame({**ranks, 1.0: rank_runs(runs)}).T


def ranks_sheet(ranks: pd.DataFrame, order: Sequence[str], caption: str) -> Sheet:
    columns = [texts("Algorithm", order)]
    for share, row in ranks[list(order)].iterrows():
        cells = numbers("", row, 2).cells
        columns.append(
            Column(f"{100 * share:g} %", cells, bold=list(row == row.min()), group="Share of the budget")
        )
    frame = ranks.rename_axis(index="share", columns="algorithm").stack().rename("mean_rank").reset_index()
    return Sheet(caption, frame, columns)
