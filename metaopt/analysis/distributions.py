"""Figures of the runs' final results: box plots and performance profiles."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator

from .ranking import noise
from .sources import Instance
from .style import (
    GREY,
    Looks,
    add_legend,
    line_look,
    panels,
    plain_tick,
    set_log_scale,
    short,
    spans_decades,
    styled,
)
from .wording import rounded

_OUTLIERS_DRAWN = 30
_FAR = 3


def contenders(runs: pd.DataFrame) -> pd.Series:
    """Whether each run is feasible with the smallest fleet found on its instance; only these compare."""
    fleet = runs["fleet"]
    return runs["feasible"] & (fleet.isna() | (fleet == fleet.groupby(runs["case"]).transform("min")))


def far_behind(runs: pd.DataFrame) -> list[str]:
    """The algorithms on one instance that would squeeze the better half or more into a corner of an axis."""
    costs = runs["cost"].where(contenders(runs)).groupby(runs["algorithm"])
    ends = (
        pd.DataFrame({"low": costs.quantile(0.25), "high": costs.quantile(0.75)}).dropna().sort_values("high")
    )
    best = costs.min().min()
    for kept in range(max(2, (len(ends) + 1) // 2), len(ends)):
        spread = ends["high"].iloc[kept - 1] - best
        if spread > noise(best, False) and ends["low"].iloc[kept:].min() - best > _FAR * spread:
            return list(ends.index[kept:])
    return []


def _leave_out(
    axes: Axes, runs: pd.DataFrame, names: Sequence[str], looks: Looks, known: Sequence[float]
) -> None:
    """Fits the axis to the others, and gives the median of an algorithm that is far behind in figures."""
    if not (behind := far_behind(runs)):
        return
    runs, is_larger_worse = runs[contenders(runs)], runs["sign"].iloc[0] > 0
    values = [*runs.loc[~runs["algorithm"].isin(behind), "value"], *known]
    margin = 0.05 * np.ptp(values)
    axes.set_xlim(min(values) - margin, max(values) + margin)
    for name in behind:
        if (
            not min(values)
            <= (median := runs.loc[runs["algorithm"] == name, "value"].median())
            <= max(values)
        ):
            text = rounded(median, 4).replace(",", "")
            axes.text(
                float(is_larger_worse),
                names.index(name),
                f"{text} →" if is_larger_worse else f"← {text}",
                transform=axes.get_yaxis_transform(),
                ha="right" if is_larger_worse else "left",
                va="center",
                color=looks[name]["color"],
                fontsize=7.5,
            )


@styled()
def draw_boxes(
    runs: pd.DataFrame, instances: Mapping[int, Instance], names: Sequence[str], looks: Looks
) -> Figure:
    columns = 3 if len(instances) not in (2, 4) and max(map(len, names)) < 14 else 2
    figure, grid = panels(
        len(instances), columns, 0.75 + 0.2 * len(names), 7.0 if len(instances) > 1 else 4.8
    )
    for axes, (case, instance) in zip(grid, instances.items()):
        rows = runs[runs["case"] == case]
        is_drawn, labels = contenders(rows), []
        for position, name in enumerate(names):
            own = rows["algorithm"] == name
            values, colour = rows.loc[own & is_drawn, "value"].to_numpy(), looks[name]["color"]
            labels.append(
                short(name, 24) + (f" ({len(values)}/{own.sum()})" if len(values) < own.sum() else "")
            )
            if not len(values):
                continue
            drawn = axes.boxplot(
                values,
                positions=[position],
                orientation="horizontal",
                widths=0.62,
                patch_artist=True,
                manage_ticks=False,
                boxprops={"facecolor": (colour, 0.25), "edgecolor": colour, "linewidth": 0.8},
                medianprops={"color": colour, "linewidth": 1.6},
                whiskerprops={"color": colour, "linewidth": 0.8},
                showcaps=False,
                flierprops={"markeredgecolor": colour, "markersize": 2.5, "markeredgewidth": 0.6},
            )
            outliers = np.unique(drawn["fliers"][0].get_xdata())
            if len(outliers) > _OUTLIERS_DRAWN:
                outliers = np.quantile(outliers, np.linspace(0, 1, _OUTLIERS_DRAWN), method="nearest")
            drawn["fliers"][0].set_data(outliers, np.full(len(outliers), position))
        if len(known := rows.loc[is_drawn & rows["gap"].notna(), "best_known"].dropna()):
            axes.axvline(known.iloc[0], color=GREY, linestyle=":", linewidth=0.9)
        fleet = rows["fleet"].min()
        axes.set_title(short(instance.name) + ("" if np.isnan(fleet) else f", fleet {fleet:.0f}"))
        axes.set_xlabel("hypervolume" if instance.has_fronts else short(instance.objectives[0]))
        axes.set_yticks(range(len(names)), labels)
        axes.set_ylim(len(names) - 0.4, -0.6)
        if spans_decades(rows.loc[is_drawn, "value"].to_numpy()):
            set_log_scale(axes)
            axes.xaxis.set_major_locator(LogLocator(numticks=4))
        else:
            _leave_out(axes, rows[rows["algorithm"].isin(names)], names, looks, list(known[:1]))
            is_long = rows["value"].abs().max() >= 1e5
            axes.xaxis.set_major_locator(MaxNLocator(2 if is_long else 4, steps=[1, 2, 5, 10]))
        axes.tick_params(axis="y", length=0)
        axes.grid(False, axis="y")
    return figure


def shortfalls(runs: pd.DataFrame) -> pd.Series:
    """How far each run is behind the best on its instance, in percent of that; infinite if incomparable."""
    cost = runs["cost"].where(contenders(runs))
    best = cost.groupby(runs["case"]).transform("min")
    behind = cost - best
    return (
        (100 * behind / best.abs())
        .mask(behind <= noise(best, (best % 1 == 0) & (cost % 1 == 0)), 0.0)
        .fillna(np.inf)
    )


def profiles(runs: pd.DataFrame, limits: np.ndarray) -> dict[str, np.ndarray]:
    """Each algorithm's share of runs within each limit of the best, every instance weighing the same."""
    runs = runs.assign(shortfall=shortfalls(runs), weight=run_weights(runs))
    return {
        name: share_within(rows["shortfall"].to_numpy(), rows["weight"].to_numpy(), limits)
        for name, rows in runs.groupby("algorithm")
    }


def run_weights(runs: pd.DataFrame) -> pd.Series:
    return 1 / runs.groupby(["case", "algorithm"])["case"].transform("size")


def share_within(values: np.ndarray, weights: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """The weighted share of `values` at or below each of the ascending `limits`."""
    return (
        np.cumsum(np.bincount(np.searchsorted(limits, values), weights, len(limits) + 1))[:-1] / weights.sum()
    )


@styled()
def draw_profiles(runs: pd.DataFrame, names: Sequence[str], looks: Looks) -> Figure:
    finite = np.unique(shortfalls(runs))
    finite = finite[np.isfinite(finite) & (finite > 0)]
    end = 1.3 * finite[-1] if len(finite) else 1.0
    linear = 10.0 ** np.floor(np.log10(max(finite[0] if len(finite) else 1.0, min(end / 100, 0.1))))
    if len(finite) > 300:
        finite = np.union1d(np.linspace(0, linear, 30), np.geomspace(linear, end, 270))
    limits = np.union1d(finite, [0.0, end])
    shares = profiles(runs, limits)
    figure, (axes,) = panels(1, 1, 2.5, 5.2)
    for name in names:
        axes.plot(limits, shares[name], drawstyle="steps-post", **line_look(looks, name))
    axes.set_xscale("symlog", linthresh=linear, linscale=0.5)
    decades = np.arange(round(np.log10(linear)), np.floor(np.log10(end)) + 1)
    axes.set_xticks([0, *10.0 ** (decades if len(decades) <= 8 else decades[2 :: len(decades) // 6 + 1])])
    axes.xaxis.set_major_formatter(FuncFormatter(plain_tick))
    axes.minorticks_off()
    axes.set(xlim=(0, end), ylim=(-0.02, 1.02))
    axes.set(xlabel="Distance from the best run on the instance (%)", ylabel="Share of runs")
    add_legend(figure, looks, names)
    return figure
