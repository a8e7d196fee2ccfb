"""Figures from the traces: convergence, and the distribution of run times over targets, and ranks by budget."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .distributions import far_behind, run_weights, share_within
from .progress import TARGETS, Progress
from .sources import Instance
from .style import GREY, Looks, add_legend, line_look, panels, set_log_scale, short, spans_decades, styled
from .wording import listed

CLOCKS = {"evaluations": "Evaluations", "seconds": "Time (s)"}

_STEPS = 100


def _clocks(runs: pd.DataFrame) -> dict[str, str]:
    """Outside solvers count no evaluations."""
    return {
        clock: label for clock, label in CLOCKS.items() if clock == "seconds" or runs[clock].notna().any()
    }


@styled()
def draw_ranks(ranks: pd.DataFrame, names: Sequence[str], looks: Looks, clock: str) -> Figure:
    figure, (axes,) = panels(1, 1, 2.5, 5.2)
    for name in names:
        axes.plot(100 * ranks.index, ranks[name], markersize=3.5, **looks[name])
    set_log_scale(axes)
    axes.set_xticks(100 * ranks.index)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(
        xlabel=f"Share of the budget in {clock} (%)",
        ylabel="Mean rank (1 is best)",
        ylim=(ranks.shape[1] + 0.2, 0.8),
    )
    add_legend(figure, looks, names)
    return figure


def _moments(times: np.ndarray, end: float, steps: int) -> np.ndarray:
    """Moments evenly spaced on a log scale, from the first of `times` to the last or to `end`."""
    times = times[np.isfinite(times) & (times > 0)]
    end = float(np.nanmax([end, times.max(initial=0), 1e-6]))
    return np.geomspace(np.clip(times.min(initial=end), end / 1e7, end / 10), end, steps)


@styled()
def draw_run_times(runs: pd.DataFrame, progress: Progress, names: Sequence[str], looks: Looks) -> Figure:
    clocks = _clocks(runs)
    figure, grid = panels(len(clocks), 2, 2.3)
    weights = run_weights(runs)
    for axes, (clock, label) in zip(grid, clocks.items()):
        moments = _moments(progress.hits[clock][runs.index].ravel(), runs[clock].max(), 200)
        for name in names:
            own = runs.index[runs["algorithm"] == name]
            if runs.loc[own, clock].isna().all():
                continue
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
    clocks = list(_clocks(runs))
    figure, grid = panels(len(clocks) * len(rows), 2, 2.2 if len(rows) == 1 else 1.85)
    for index, (case, column) in enumerate(rows):
        instance, own = instances[case], runs[(runs["case"] == case) & runs["algorithm"].isin(names)]
        sign = instance.signs[0] if column == "objective" else 1
        steps = progress.traces[progress.traces["run"].isin(own.index)]
        steps = steps.assign(level=steps[column] * sign)
        left, *others = row = grid[len(clocks) * index :][: len(clocks)]
        for axes in others:
            axes.sharey(left)
        curves: dict[str, np.ndarray] = {}
        for axes, clock in zip(row, clocks):
            curves = _draw_curves(axes, own, steps, clock, sign, looks) | curves
        left.set_title(short(instance.name))
        left.set_ylabel(short(instance.objectives[0], 28) if column == "objective" else "fleet size")
        left.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=column == "fleet"))
        if column == "objective" and spans_decades(own["value"].dropna().to_numpy()):
            set_log_scale(left, "y")
        elif column == "objective":
            behind = far_behind(own)
            _zoom(left, [curve for name, curve in curves.items() if name not in behind], sign)
            lost = [
                name
                for name in behind
                if name in curves and curves[name][1, -1] > max(sign * np.array(left.get_ylim()))
            ]
            if lost:
                row[-1].set_title(
                    f"off the scale: {short(listed(lost), 44)}",
                    loc="right",
                    fontweight="normal",
                    color=GREY,
                    fontsize=7.5,
                )
    add_legend(figure, looks, names)
    return figure


def _draw_curves(
    axes: Axes, runs: pd.DataFrame, steps: pd.DataFrame, clock: str, sign: int, looks: Looks
) -> dict[str, np.ndarray]:
    curves = {}
    for name, own in runs.groupby("algorithm"):
        if (trace := steps[steps["run"].isin(own.index) & steps[clock].notna()]).empty:
            continue
        moments = _moments(trace[clock].to_numpy(float), own[clock].max(), _STEPS)
        curve = curves[name] = quartiles(trace, len(own), clock, "level", moments)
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
    worst = min(levels.max(), ends.min() + 3 * np.ptp(ends))
    margin = 0.04 * (worst - best)
    axes.set_ylim(*sorted([(best - margin) * sign, (worst + margin) * sign]))
