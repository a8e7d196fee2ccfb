"""All that the report takes from the traces, in one pass over them."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .ranking import noise
from .sources import read_details
from .view import CLOCKS, Cut

TARGETS = 11
GAPS = (0, 1, 5)
SHARES = (0.001, 0.01, 0.03, 0.1, 0.3)

_TRACES_KEPT = 15_000
# A trace holds the kernel's sum, and the run's row the checker's.
_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Progress:
    """Each array has a row per run."""

    # By clock, with a column per target: when it was first reached, or infinity.
    hits: dict[str, np.ndarray]  # the targets are final results, from best to worst
    arrivals: dict[
        str, np.ndarray
    ]  # the targets are each of GAPS from the reference, then the experiment's own
    integral: np.ndarray  # of the primal gap, over the seconds up to `horizon`
    horizon: np.ndarray
    is_counted: np.ndarray  # whether the budget is in evaluations
    costs: np.ndarray  # at each of SHARES of the budget; NaN before the first feasible solution
    fleets: np.ndarray
    last_seconds: np.ndarray
    traces: pd.DataFrame  # the feasible steps of the kept runs; `run` is the run's index
    is_kept: pd.Series  # whether convergence is drawn from the run
    traced: pd.Series  # whether its algorithm left traces on its problem


def read_progress(
    runs: pd.DataFrame, has_fronts: np.ndarray, drawn: Collection[int], cut: Cut | None = None
) -> Progress:
    """`runs` is indexed from 0."""
    count, signs = len(runs), runs["sign"].to_numpy()
    target_fleet, target_cost = (np.hstack(both) for both in zip(_deciles(runs), _references(runs)))
    hits = {clock: np.full(target_cost.shape, np.inf) for clock in CLOCKS}
    horizon, is_counted, budget = _horizons(runs)
    best_fleet, best_cost = _best(runs)
    integral, last_seconds, has_trace = horizon.copy(), np.full(count, np.nan), np.zeros(count, bool)
    costs, fleets = np.full((2, count, len(SHARES)), np.nan)
    is_kept = runs["case"].isin(drawn)
    cells = runs.groupby(["case", "algorithm"])
    is_kept &= cells.cumcount() < max(_TRACES_KEPT // cells.ngroup()[is_kept].nunique(), 30)
    columns = [*CLOCKS, "objective", "fleet", "feasible"]
    kept = [pd.DataFrame(columns=["run", *columns[:-1]], dtype=float)]
    for _, steps in read_details(runs[~has_fronts], "traces", columns):
        has_trace[steps["run"]] = True
        # A run whose final solution failed the check reached nothing, whatever its trace says.
        is_valid = steps.pop("feasible").eq(True) & runs["feasible"].to_numpy()[steps["run"]]
        is_valid &= steps["objective"].notna() & (steps[cut.clock] <= cut.limit if cut else True)
        # A run's steps are stored in their order.
        if (steps := steps[is_valid].sort_values("run", kind="stable")).empty:
            continue
        run, fleet = steps["run"].to_numpy(), steps["fleet"].fillna(0).to_numpy(float)
        cost, times = (
            steps["objective"].to_numpy() * signs[run],
            {each: steps[each].to_numpy(float) for each in CLOCKS},
        )
        starts = np.flatnonzero(np.diff(run, prepend=-1))
        owners, lengths = run[starts], np.diff(starts, append=len(run))
        for target in range(target_cost.shape[1]):
            size, level = (np.repeat(each[owners, target], lengths) for each in (target_fleet, target_cost))
            reached = (fleet < size) | ((fleet == size) & (cost <= level))
            first = np.minimum.reduceat(np.where(reached, np.arange(len(run)), len(run)), starts)
            for clock, moments in times.items():
                hits[clock][owners[first < len(run)], target] = moments[first[first < len(run)]]

        gap = np.where(fleet == best_fleet[run], primal_gap(cost, best_cost[run]), 1.0)
        before = np.roll(gap, 1)
        before[starts] = 1.0
        integral[owners] -= np.add.reduceat(
            (before - gap) * np.fmax(horizon[run] - times["seconds"], 0), starts
        )
        spent = np.where(is_counted[run], times["evaluations"], times["seconds"]) / budget[run]
        for column, share in enumerate(SHARES):
            made = np.add.reduceat(spent <= share * (1 + 1e-12), starts, dtype=int)
            latest, begun = (starts + made - 1)[made > 0], owners[made > 0]
            costs[begun, column], fleets[begun, column] = cost[latest], fleet[latest]
        last_seconds[owners] = times["seconds"][starts + lengths - 1]
        kept.append(steps[is_kept.to_numpy()[run]])

    traced = pd.Series(has_trace).groupby([runs["problem"], runs["algorithm"]]).transform("any")
    return Progress(
        {clock: first[:, :TARGETS] for clock, first in hits.items()},
        {clock: first[:, TARGETS:] for clock, first in hits.items()},
        np.maximum(integral, 0),
        horizon,
        is_counted,
        costs,
        fleets,
        last_seconds,
        pd.concat(kept).astype({"run": int}),
        is_kept,
        traced & ~has_fronts,
    )


def primal_gap(cost: np.ndarray, best: np.ndarray) -> np.ndarray:
    """Berthold's (2013): the difference as a share of the larger magnitude, and at most 1."""
    larger = np.maximum(np.abs(cost), np.abs(best))
    return np.clip((cost - best) / np.where(larger > 0, larger, 1), 0, 1)


def _deciles(runs: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The fleet and cost of the feasible final results on the run's instance, at each tenth from best to worst."""
    solved = runs[runs["feasible"]].sort_values(["case", "place"])
    counts = np.bincount(solved["case"], minlength=runs["case"].max() + 1)
    picks = (np.cumsum(counts) - counts)[:, None] + np.rint(np.outer(counts - 1, np.linspace(0, 1, TARGETS)))
    picks = np.where(counts[:, None] > 0, picks, -1).astype(int)[runs["case"]]
    fleet, cost = (np.append(solved[column].fillna(0), np.nan)[picks] for column in ("fleet", "cost"))
    return fleet, cost + _TOLERANCE * np.abs(cost)


def _references(runs: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    reference, size = runs["reference"], runs["reference_fleet"]
    own = runs.groupby("case")[["target", "target_fleet"]].transform("first")
    level = own["target"] * runs["sign"] + noise(own["target"], own["target"] % 1 == 0)
    levels = [np.fmax(runs["reach"], reference * runs["sign"] + gap / 100 * reference.abs()) for gap in GAPS]
    cost = np.column_stack([*levels, level.mask(own["target"] == reference, runs["reach"])])
    fleet = np.column_stack([*[size] * len(GAPS), own["target_fleet"].fillna(size)])
    return fleet, cost + 1e-12 * np.abs(cost)


def _best(runs: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The fleet and cost of the reference, or of a run that beats it."""
    both = pd.concat(
        [
            runs.loc[runs["feasible"], ["case", "fleet", "cost"]].fillna({"fleet": 0}),
            runs[["case"]].assign(fleet=runs["reference_fleet"], cost=runs["reference"] * runs["sign"]),
        ]
    )
    best = both.sort_values(["fleet", "cost"]).drop_duplicates("case").set_index("case").reindex(runs["case"])
    return best["fleet"].to_numpy(), best["cost"].to_numpy()


def _horizons(runs: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The longest time on the run's instance, whether its problem's budget counts evaluations, and the largest."""
    is_swept = runs["run_id"] != ""
    allowed = runs["budget_seconds"].where(runs["budget_evaluations"].isna()).fillna(runs["seconds"])
    horizon = allowed.where(is_swept).groupby(runs["case"]).transform("max")
    is_counted = (runs["budget_evaluations"].notna() | ~is_swept).groupby(runs["problem"]).transform("all")
    budget = runs.groupby("case")["budget_evaluations"].transform("max").where(is_counted, horizon)
    return horizon.to_numpy(), is_counted.to_numpy(), budget.clip(lower=1e-12).to_numpy()
