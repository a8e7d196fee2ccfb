"""Which parameters mattered in a study."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import optuna
import pandas as pd
from scipy import stats

from ..analysis.statistics import LEVEL
from .racing import Race
from .space import KEEP, Dimension

FEWEST_TRIALS = 20
_TOP_SHARE = 0.2


def importances(race: Race, batch: int) -> pd.DataFrame:
    """A row per parameter, the weightiest first; none after too few trials, or where all gained the same.

    `importance` is PED-ANOVA's share, which noise alone hands to some parameter. `has_effect` says that the
    parameter also explains the trials' gains better than chance does.
    """
    names, gains = list(race.space.dimensions), [each.gain for each in race.candidates]
    if len(gains) < FEWEST_TRIALS or min(gains) == max(gains):
        return pd.DataFrame(columns=["parameter", "importance", "has_effect"])
    # The evaluator skips pruned trials, and those are the ones that show what is bad.
    study = optuna.create_study(direction="maximize")
    for trial, gain in zip(race.study.get_trials(deepcopy=False), gains):
        study.add_trial(
            optuna.trial.create_trial(params=trial.params, distributions=trial.distributions, value=gain)
        )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        evaluator = optuna.importance.PedAnovaImportanceEvaluator(target_quantile=_TOP_SHARE)
        found = optuna.importance.get_param_importances(study, evaluator=evaluator, normalize=False)
    shares = np.array([found.get(name, 0.0) + found.get(KEEP.format(name), 0.0) for name in names])

    columns = {}
    for name, dimension in race.space.dimensions.items():
        matters = [race.space.matters(name, each.params) for each in race.candidates]
        values = [each.params[name] if keep else None for each, keep in zip(race.candidates, matters)]
        columns[name] = _columns(dimension, values, matters)
    shown = effects(stats.rankdata(gains), columns, np.arange(len(gains)) // max(batch, 10))
    table = pd.DataFrame({"parameter": names, "importance": shares / (shares.sum() or 1)})
    table["has_effect"] = table["parameter"].isin(shown)
    return table.sort_values("importance", ascending=False, kind="stable", ignore_index=True)


def effects(scores: np.ndarray, columns: dict[str, np.ndarray], periods: np.ndarray) -> list[str]:
    """The parameters that a forward regression takes in, by F-tests with Bonferroni's correction.

    As a study settles, its scores rise and even idle parameters gather round the values of good trials.
    So each is tested on what the `periods` and the stronger parameters leave unexplained.
    """
    model = np.equal.outer(periods, np.unique(periods)).astype(float)
    chosen: list[str] = []
    while len(chosen) < len(columns):
        error, rank = _fit(model, scores)
        p_values = {}
        for name in [name for name in columns if name not in chosen]:
            left, wider = _fit(np.hstack([model, columns[name]]), scores)
            added, free = wider - rank, len(scores) - wider
            is_testable = added and free and error > 1e-9
            ratio = (error - left) / added / max(left / free, 1e-12) if is_testable else math.nan
            p_values[name] = float(stats.f.sf(ratio, added, free)) if is_testable else 1.0
        name = min(p_values, key=p_values.__getitem__)
        if p_values[name] * len(columns) >= LEVEL:
            break
        chosen.append(name)
        model = np.hstack([model, columns[name]])
    return chosen


def _fit(model: np.ndarray, scores: np.ndarray) -> tuple[float, int]:
    weights, _, rank, _ = np.linalg.lstsq(model, scores, rcond=1e-9)
    return float(((scores - model @ weights) ** 2).sum()), int(rank)


def _columns(dimension: Dimension, values: Sequence[Any], matters: Sequence[bool]) -> np.ndarray:
    """Centred over the trials in which the parameter mattered, and 0 in the others: those are its parent's."""
    if dimension.choices:
        columns = np.array([[value == choice for choice in dimension.choices] for value in values], float)
    else:
        is_number = np.array([isinstance(value, int | float) for value in values])
        position = np.zeros(len(values))
        numbers = [value for value, keep in zip(values, is_number) if keep]
        position[is_number] = stats.rankdata(numbers) / (len(numbers) + 1) - 0.5
        columns = np.column_stack([position, position**2, is_number])
    active = np.array(matters)
    if not active.any():
        return np.zeros((len(values), 1))
    return np.where(active[:, None], columns - columns[active].mean(axis=0), 0.0)
