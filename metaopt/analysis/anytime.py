"""Figures from the traces: convergence, and the distribution of run times over targets."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .distributions import run_weights, share_within
from .sources import Instance, read_details
from .style import Looks, add_legend, line_look, panels, set_log_scale, short, spans_decades, styled

TARGETS = 11
CLOCKS = {"evaluations": "Evaluations", "seconds": "Time (s)"}

_STEPS = 100
_TRACES_KEPT = 15_000
# A trace holds the kernel's sum, and the run's row the checker's.
_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Progress:
    # By clock, a row per run and a column per target: when it was first reached, or infinity.
    hits: dict[str, np.ndarray]
    traces: pd.DataFrame  # the feasible steps of the kept runs; `run` is the run's index
    is_kept: pd.Series  # for each run, whether convergence is drawn from it
    traced: pd.Series  # for each run, whether its algorithm left traces on its problem


def read_progress(runs: pd.DataFrame, has_fronts: np.ndarray, drawn: Collection[int]) -> Progress:
    """`runs` is indexed from 0."""
    hits = {clock: np.full((len(runs), TARGETS), np.inf) for clock in CLOCKS}
    has_trace = np.zeros(len(runs), bool)
    cases, signs = runs["case"].to_numpy(), runs["sign"].to_numpy()
    target_fleet, target_cost = _targets(runs)
    is_kept = runs["case"].isin(drawn)
    cells = runs.groupby(["case", "algorithm"])
    is_kept &= cells.cumcount() < max(_TRACES_KEPT // cells.ngroup()[is_kept].nunique(), 30)
    columns = [*CLOCKS, "objective", "fleet", "feasible"]
    kept = [pd.DataFrame(columns=["run", *columns[:-1]], dtype=float)]
    for _, steps in read_details(runs[~has_fronts], "traces", columns):
        has_trace[steps["run"]] = True
        # A run whose final solution failed the check reached nothing, whatever its trace says.
        is_valid = steps.pop("feasible").eq(True) & runs["feasible"].to_numpy()[steps["run"]]
        steps = steps[is_valid & steps["objective"].notna()]
        run = steps["run"].to_numpy()
        case, cost = cases[run], steps["objective"].to_numpy() * signs[run]
        fleet = steps["fleet"].fillna(0).to_numpy()
        for target in range(TARGETS):
            size = target_fleet[case, target]
            reached = (fleet < size) | ((fleet == size) & (cost <= target_cost[case, target]))
            for clock, first in hits.items():
                np.fmin.at(first[:, target], run[reached], steps[clock].to_numpy(float)[reached])
        kept.append(steps[is_kept.to_numpy()[run]])
    traced = pd.Series(has_trace).groupby([runs["problem"], runs["algorithm"]]).transform("any")
    return Progress(hits, pd.concat(kept).astype({"run": int}), is_kept, traced & ~has_fronts)


def _targets(runs: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Per instance, the fleet and cost of the feasible final results at each tenth from best to worst."""
    solved = runs[runs["feasible"]].sort_values(["case", "place"])
    counts = np.bincount(solved["case"], minlength=runs["case"].max() + 1)
    picks = (np.cumsum(counts) - counts)[:, None] + np.rint(np.outer(counts - 1, np.linspace(0, 1, TARGETS)))
    picks = np.where(counts[:, None] > 0, picks, -1).astype(int)
    fleet, cost = (np.append(solved[column].fillna(0), np.nan)[picks] for column in ("fleet", "cost"))
    return fleet, cost + _TOLERANCE * np.abs(cost)


def _moments(times: np.ndarray, end: float, steps: int) -> np.ndarray:
    """Moments evenly spaced on a log scale, from the first of `times` to the last or to `end`."""
    times = times[np.isfinite(times) & (times > 0)]
    end = float(np.nanmax([end, times.max(initial=0), 1e-6]))
    return np.geomspace(np.clip(times.min(initial=end), end / 1e7, end / 10), end, steps)


@styled()
def draw_run_times(runs: pd.DataFrame, progress: Progress, names: Sequence[str], looks: Looks) -> Figure:
    figure, grid = panels(2, 2, 2.3)
    weights = run_weights(runs)
    for axes, (clock, label) in zip(grid, CLOCKS.items()):
        moments = _moments(progress.hits[clock][runs.index].ravel(), runs[clock].max(), 200)
        for name in names:
            own = runs.index[runs["algorithm"] == name]
            shares = share_within(
                progress.hits[clock][own].ravel(), np.repeat(weights[own].to_numpy(), TARGETS), moments
            )
            axes.plot(moments, shares, drawstyle="steps-post", **line_look(looks, name))
        set_log_scale(axes)
        axes.set(xlabel=label, ylabel="Share of targets reached", ylim=(-0.02, 1.02))
    add_legend(figure, looks, names)
    return figure


def quartiles(steps: pd.DataFrame, count: int, clock: str, column: str, moments: np.ndarray) -> np.ndarray:
    """The quartiles of `column` over `count` runs at each moment; a run with no step yet is infinite."""
    values = np.full((count, len(moments)), np.inf)
    steps = steps.sort_values([clock, "evaluations"], kind="stable")
    times, levels = steps[clock].to_numpy(float), steps[column].to_numpy(float)
    for row, positions in enumerate(steps.groupby("run").indices.values()):
        values[row] = np.append(np.inf, levels[positions])[
            np.searchsorted(times[positions], moments, "right")
        ]
    values.sort(axis=0)
    # Halfway between the two nearest runs: numpy's interpolation turns infinities into NaN.
    places = np.array([0.25, 0.5, 0.75]) * (count - 1)
    return (values[np.floor(places).astype(int)] + values[np.ceil(places).astype(int)]) / 2


@styled()
def draw_convergence(
    runs: pd.DataFrame,
    progress: Progress,
    instances: Mapping[int, Instance],
    names: Sequence[str],
    looks: Looks,
) -> Figure:
    """For each instance a row, and another above it where fleet size ranks first."""
    runs = runs[progress.is_kept[runs.index]]
    rows = [
        (case, column)
        for case in instances
        for column in ("fleet", "objective")
        if column == "objective" or runs.loc[runs["case"] == case, "fleet"].notna().any()
    ]
    figure, grid = panels(2 * len(rows), 2, 2.2 if len(rows) == 1 else 1.85)
    for index, (case, column) in enumerate(rows):
        instance, own = instances[case], runs[(runs["case"] == case) & runs["algorithm"].isin(names)]
        sign = instance.signs[0] if column == "objective" else 1
        steps = progress.traces[progress.traces["run"].isin(own.index)]
        steps = steps.assign(level=steps[column] * sign)
        left, right = grid[2 * index : 2 * index + 2]
        right.sharey(left)
        curves = [
            _draw_curves(axes, own, steps, clock, sign, looks) for axes, clock in zip((left, right), CLOCKS)
        ]
        left.set_title(short(instance.name))
        left.set_ylabel(short(instance.objectives[0], 28) if column == "objective" else "fleet size")
        left.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=column == "fleet"))
        if column == "objective" and spans_decades(own["value"].dropna().to_numpy()):
            set_log_scale(left, "y")
        elif column == "objective":
            _zoom(left, curves[0], sign)
    add_legend(figure, looks, names)
    return figure


def _draw_curves(
    axes: Axes, runs: pd.DataFrame, steps: pd.DataFrame, clock: str, sign: int, looks: Looks
) -> list[np.ndarray]:
    curves = []
    for name, own in runs.groupby("algorithm"):
        if (trace := steps[steps["run"].isin(own.index)]).empty:
            continue
        moments = _moments(trace[clock].to_numpy(float), own[clock].max(), _STEPS)
        curve = quartiles(trace, len(own), clock, "level", moments)
        curves.append(curve)
        low, median, high = np.where(np.isfinite(curve), curve * sign, np.nan)
        axes.fill_between(
            moments, low, high, step="post", color=looks[name]["color"], alpha=0.16, linewidth=0
        )
        axes.plot(moments, median, drawstyle="steps-post", **line_look(looks, name))
    set_log_scale(axes)
    axes.set_xlabel(CLOCKS[clock])
    return curves


def _zoom(axes: Axes, curves: list[np.ndarray], sign: int) -> None:
    """Cuts off poor starting values, which would flatten the differences at the end."""
    ends = np.array([curve[:, -1] for curve in curves]).ravel()
    if not len(ends := ends[np.isfinite(ends)]) or not np.ptp(ends):
        return
    levels = np.concatenate([curve.ravel() for curve in curves])
    levels = levels[np.isfinite(levels)]
    best = max(levels.min(), ends.min() - 5 * np.ptp(ends))
    worst = min(levels.max(), ends.min() + 6 * np.ptp(ends))
    margin = 0.04 * (worst - best)
    axes.set_ylim(*sorted([(best - margin) * sign, (worst + margin) * sign]))
