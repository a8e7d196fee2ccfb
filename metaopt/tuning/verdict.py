"""Tuned against default on the test instances, and what may be said of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..analysis import statistics
from ..analysis.contest import hold_contest
from ..analysis.ranking import hold_duels, run_places
from ..analysis.wording import count_of, p_text
from ..sweeps.runs import Instance
from .scoring import Found, scale_of, signs_of

SIDES = ("default", "tuned")


@dataclass(frozen=True)
class Verdict:
    """`outcome` is better, worse, undecided, unchanged or failed. `gain` is in percent, with its interval."""

    outcome: str
    text: str
    method: str = ""
    p_value: float = math.nan
    gain: tuple[float, float, float] = (math.nan, math.nan, math.nan)
    tally: tuple[int, int, int] = (0, 0, 0)
    instances: pd.DataFrame = field(default_factory=pd.DataFrame)


def judge(
    label: str, instances: Sequence[Instance], runs: Sequence[Sequence[Sequence[Found]]], is_unseen: bool
) -> Verdict:
    """`runs[instance]` holds the defaults' runs and the tuned ones."""
    frame = pd.concat(
        [_placed(case, *each) for case, each in enumerate(zip(instances, runs))], ignore_index=True
    )
    contest = hold_contest(frame)
    pair = contest.pairs.iloc[0]
    table = _by_instance(frame, instances)
    wins, ties, losses = (int((np.sign(table["lead"]) == sign).sum()) for sign in (1, 0, -1))
    gain = pair["difference"], pair["difference_low"], pair["difference_high"]
    if pair["first"] != "tuned":
        gain = 0.0 - gain[0], 0.0 - gain[2], 0.0 - gain[1]

    count = len(instances)
    where = count_of(count, "unseen instance") if is_unseen else "the training instance, with fresh seeds"
    p_value, winner, method = pair["p_value"], pair["winner"], contest.method
    is_narrow = contest.is_within

    facts = [] if math.isnan(gain[0]) else [f"mean gain {gain[0]:+z.3g} %"]
    facts += [f"better on {wins}, worse on {losses}"] * (count > 1)
    shown = p_text(p_value)
    facts += [f"p {shown}" if shown[0] == "<" else f"p = {shown}"]
    outcome, claim = {
        "tuned": ("better", "tuning helped"),
        "default": ("worse", "tuning did harm"),
        "": ("undecided", "tuned and default cannot be told apart"),
    }[winner]
    if pair["outcome"] == "depends":
        claim = "tuning helped on some instances and did harm on others,"
    elif pair["outcome"] == "unreliable":
        claim = f"{pair['ahead']} ranks ahead but more often finds no solution"
    text = f"{label}: {claim} on {where} ({'; '.join(facts)})."
    if not frame["feasible"].any():
        text += " No run found a feasible solution."
    if is_narrow and winner:
        differing = " on which they differ" * (count >= statistics.instances_needed())
        text += f" To speak for other instances it takes at least {statistics.instances_needed()}{differing}."
    elif contest.too_few:
        text += " There are too few test runs for any difference to show."
    return Verdict(outcome, text, method, p_value, gain, (wins, ties, losses), table.drop(columns="lead"))


def _placed(case: int, instance: Instance, sides: Sequence[Sequence[Found]]) -> pd.DataFrame:
    runs = [run for side in sides for run in side]
    is_front = instance.task.goal.is_front
    scale = scale_of(instance, runs)
    values = [
        math.nan
        if not run.feasible
        else scale.hypervolume(run.front)
        if scale and run.front is not None
        else run.objective
        for run in runs
    ]
    frame = pd.DataFrame(
        {
            "case": case,
            "algorithm": np.repeat(SIDES, list(map(len, sides))),
            "value": np.array(values, float),
            "fleet": np.array([run.fleet if run.feasible and not is_front else None for run in runs], float),
            "feasible": [run.feasible for run in runs],
            "gap": math.nan,
        }
    )
    frame["cost"] = frame["value"] * (-1 if is_front else signs_of(instance)[0])
    failed, violations = [bool(run.error) for run in runs], [run.violation for run in runs]
    return frame.assign(
        place=run_places(frame["cost"], frame["feasible"], failed, frame["fleet"], violations)
    )


def _by_instance(frame: pd.DataFrame, instances: Sequence[Instance]) -> pd.DataFrame:
    lines = []
    for instance, (_, rows) in zip(instances, frame.groupby("case")):
        side = (rows["algorithm"] == "tuned").to_numpy(int)
        places, costs = rows["place"].to_numpy(), rows["cost"].to_numpy()
        duels = hold_duels(side, places, costs, rows["fleet"].fillna(0).to_numpy(), 2)
        line = {name: instance.columns[name] for name in ("problem", "instance", "options")}
        line["measure"] = (
            "hypervolume" if instance.task.goal.is_front else instance.columns["objective_names"][0]
        )
        for name, own in rows.groupby("algorithm"):
            line |= {name: own["value"].mean(), f"{name}_fleet": own["fleet"].mean()}
            line[f"{name}_feasible"] = own["feasible"].mean()
        lines.append(
            line | {"gain": 100 * duels.relative[1, 0], "a12": duels.a12[1, 0], "lead": duels.advantage[1, 0]}
        )
    return pd.DataFrame(lines)
