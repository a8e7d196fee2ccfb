"""The report of a tuning: the verdicts, and each study's history, parameters and test."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from optuna.trial import TrialState

from ..analysis.columns import Column
from ..analysis.page import Page
from ..analysis.sheets import MISSING, Sheet, filled, measured, numbers, percent, texts, with_interval
from ..analysis.style import COLOURS, GREY, panels, short, styled
from ..analysis.wording import count_of, listed, p_text
from ..model.parameters import show
from .importance import FEWEST_TRIALS, importances
from .racing import Race
from .settings import Settings, Split
from .verdict import SIDES, Verdict

_PALE = "#c3c8d0"


def summarise(races: Sequence[Race], verdicts: Sequence[Verdict]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "algorithm": race.space.label,
            "outcome": verdict.outcome,
            "trials": race.told,
            "pruned": sum(each.state == TrialState.PRUNED for each in race.candidates),
            "training_runs": race.runs,
            "training_gain": race.best.gain - race.candidates[0].gain if race.best else math.nan,
            **dict(zip(("test_gain", "test_gain_low", "test_gain_high"), verdict.gain)),
            **dict(zip(("wins", "ties", "losses"), verdict.tally)),
            "p_value": verdict.p_value,
        }
        for race, verdict in zip(races, verdicts)
    )


def write_report(
    folder: Path,
    settings: Settings,
    split: Split,
    races: Sequence[Race],
    verdicts: Sequence[Verdict],
    warnings: Sequence[str],
) -> Path:
    page = Page(folder, "Tuning of algorithms")
    page.section("Tuned against default")
    page.table("summary", _summary_sheet(summarise(races, verdicts)))
    for method in dict.fromkeys(each.method for each in verdicts if each.method):
        page.text(f"{method} Each algorithm is tested on its own.", "note")
    for race, verdict in zip(races, verdicts):
        if race.best and race.space.dimensions:
            _add_study(page, race, verdict, settings)
    _add_method(page, settings, split)
    subtitle = (
        f"{count_of(len(races), 'algorithm')}, {settings.trials:,} trials each, "
        f"{count_of(len(split.train), 'training instance')} and {count_of(len(split.test), 'test instance')}"
    )
    lines = [each.text for each in verdicts]
    if len(races) > 1:
        helped = sum(each.outcome == "better" for each in verdicts)
        lines.insert(0, f"Tuning is shown to help {helped or 'none'} of {len(races)} algorithms.")
    return page.write(subtitle, lines, warnings)


def _summary_sheet(summary: pd.DataFrame) -> Sheet:
    rows = list(summary.itertuples())
    tallies = [f"{row.wins}/{row.ties}/{row.losses}".replace("0/0/0", MISSING) for row in rows]
    columns = [
        texts("Algorithm", summary["algorithm"]),
        texts("Tuned is", summary["outcome"]),
        Column(
            "Test gain %",
            [with_interval(row.test_gain, row.test_gain_low, row.test_gain_high) for row in rows],
        ),
        Column("Won/tied/lost", tallies),
        Column("p", [MISSING if math.isnan(p) else p_text(p) for p in summary["p_value"]]),
        numbers("Training gain %", summary["training_gain"], 2),
        numbers("Trials", summary["trials"], 0),
        numbers("Pruned", summary["pruned"], 0),
        numbers("Training runs", summary["training_runs"], 0),
    ]
    caption = (
        "The best trial against the defaults. The test gain is the mean over the test instances, with a 95 % "
        "interval; it is left out unless all runs are feasible with one fleet size and no mean is zero. The training "
        "gain flatters, since the best trial was chosen by it."
    )
    return Sheet(caption, summary, filled(columns))


def _add_study(page: Page, race: Race, verdict: Verdict, settings: Settings) -> None:
    label = race.space.label
    page.section(label)
    page.text(verdict.text, "verdict")
    weights = importances(race, settings.batch)
    page.table(f"{label} parameters", _parameter_sheet(race, weights))
    page.figure(
        f"{label} history",
        _history(race),
        f"The trials of {label}: mean gain over the defaults on the training runs. A pruned trial's mean is "
        "over the runs that it had. Triangles lie below the axis.",
    )
    if weights.empty:
        page.text(f"Importance takes at least {FEWEST_TRIALS} trials that differ in their results.", "note")
    else:
        shown = listed(weights.loc[weights["has_effect"], "parameter"], 20)
        page.figure(
            f"{label} importance",
            _importance(weights),
            f"Importance of the parameters of {label}, by PED-ANOVA. "
            + (f"The trials show an effect of {shown}. " if shown else "No effect stands out from chance. ")
            + "A grey bar may be chance, however long it is.",
        )
    if len(verdict.instances):
        page.table(f"{label} test", _test_sheet(label, verdict.instances), "The test instances")


def _parameter_sheet(race: Race, weights: pd.DataFrame) -> Sheet:
    assert race.best
    space, tuned = race.space, race.best.params
    frame = pd.DataFrame(
        {
            "parameter": name,
            "searched": dimension.describe(space.defaults[name]),
            "default": show(space.defaults[name]),
            "tuned": show(tuned[name]) if space.matters(name, tuned) else "not used",
        }
        for name, dimension in space.dimensions.items()
    )
    columns = [texts(name.capitalize(), frame[name]) for name in frame]
    if len(weights):
        frame = frame.merge(weights, on="parameter")
        columns += [
            numbers("Importance", frame["importance"], 2),
            texts("Effect", ["shown" if each else "not shown" for each in frame["has_effect"]]),
        ]
    fixed = listed((f"{name} = {show(space.defaults[name])}" for name in space.entry.params), 20)
    caption = f"The parameters of {space.label} in trial {race.best.trial.number}, the best."
    return Sheet(caption + (f" Fixed: {fixed}." if fixed else ""), frame, columns)


def _test_sheet(label: str, frame: pd.DataFrame) -> Sheet:
    names = [
        name + ("" if options == "{}" else f" {options}")
        for name, options in frame[["instance", "options"]].values
    ]
    columns = [
        texts("Problem", frame["problem"]),
        texts("Instance", names),
        texts("Measure", frame["measure"]),
    ]
    decimals = [1 if size >= 1000 else 4 for size in frame[list(SIDES)].abs().max(axis=1)]
    for side in SIDES:
        columns.append(Column(side.capitalize(), list(map(measured, frame[side], decimals))))
        columns.append(numbers("Fleet", frame[f"{side}_fleet"], 1))
        if (frame[[f"{each}_feasible" for each in SIDES]] < 1).any(axis=None):
            columns.append(Column("Feasible %", list(map(percent, frame[f"{side}_feasible"]))))
    columns += [numbers("Gain %", frame["gain"], 2), numbers("A12", frame["a12"], 2)]
    caption = (
        f"Means of the feasible test runs of {label}. A12 is the chance that a tuned run beats a default one."
    )
    return Sheet(caption, frame, filled(columns))


def _add_method(page: Page, settings: Settings, split: Split) -> None:
    page.section("Method")
    racing = (
        "Trials raced on the same instances and seeds, and one that fell clearly behind was pruned."
        if settings.racing
        else "No trial was pruned."
    )
    page.text(
        f"Each algorithm had {settings.trials:,} trials, proposed by Optuna's TPE in batches of {settings.batch} "
        f"from seed {settings.seed}; the first was the defaults. A full trial is "
        f"{count_of(len(split.train_seeds), 'run')} on each training instance. {racing} The best full trial and "
        f"the defaults then had {count_of(len(split.test_seeds), 'run')} on each test instance, with seeds not "
        "used in training."
    )
    page.text(
        "A training run's gain is its improvement on the mean of the defaults' runs on the same instance, in "
        "percent of their magnitude, and damped so that it stays between -100 and 100. A front is measured by "
        "its hypervolume, against a reference point that the first batch sets for good. Where fleet size comes "
        "first, a vehicle outweighs any distance. An infeasible run scores -1000 to -2000 by its violation, "
        "and a failed run -3000."
    )
    frame = pd.DataFrame(
        {"use": use} | {name: each.columns[name] for name in ("problem", "instance", "options")}
        for use, side in (("training", split.train), ("test", split.test))
        for each in sorted(side, key=lambda each: (each.task.problem_name, each.task.instance_name))
    )
    columns = [texts(name.capitalize(), frame[name]) for name in frame if (frame[name] != "{}").any()]
    page.table(
        "instances", Sheet("The split of the instances.", frame, columns), "Training and test instances"
    )


@styled()
def _history(race: Race) -> Figure:
    figure, (axes,) = panels(1, 1, 2.2)
    gains = np.array([each.gain for each in race.candidates]) - race.candidates[0].gain
    is_full = np.array([each.state == TrialState.COMPLETE for each in race.candidates])
    trials = np.arange(len(gains))
    # A few very bad trials would flatten all the others.
    spread = max(gains[is_full].max(), -np.median(gains)) or -gains.min() or 1.0
    floor = max(gains.min(), -2 * spread)
    axes.axhline(0, color=GREY, linewidth=0.7, linestyle=(0, (4, 2)), label="defaults")
    best = np.maximum.accumulate(np.where(is_full, gains, -np.inf))
    axes.step(trials, best, where="post", color=COLOURS[1], label="best so far")
    for name, chosen, colour, face in (
        ("full", is_full, COLOURS[0], COLOURS[0]),
        ("pruned", ~is_full, GREY, "none"),
    ):
        for marker, shown in (("o", chosen & (gains >= floor)), ("v", chosen & (gains < floor))):
            if shown.any():
                look: dict[str, Any] = {
                    "marker": marker,
                    "edgecolors": colour,
                    "facecolors": face,
                    "linewidths": 0.7,
                }
                label = f"{name} trial" if marker == "o" else None
                axes.scatter(trials[shown], np.fmax(gains[shown], floor), 14, label=label, zorder=3, **look)
    axes.set(xlabel="Trial", ylabel="Gain over the defaults (%)")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside lower center", ncols=4)
    return figure


@styled()
def _importance(weights: pd.DataFrame) -> Figure:
    figure, (axes,) = panels(1, 1, 0.3 + 0.17 * len(weights), 5.0)
    colours = [COLOURS[0] if each else _PALE for each in weights["has_effect"]]
    axes.barh(range(len(weights)), weights["importance"], 0.65, color=colours)
    axes.set_yticks(range(len(weights)), [short(name) for name in weights["parameter"]])
    axes.set(xlabel="Share of importance", ylim=(len(weights) - 0.5, -0.5))
    axes.grid(axis="y", visible=False)
    return figure
