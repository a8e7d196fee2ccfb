"""The control against each other algorithm, instance by instance: +, = or a minus sign."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from . import statistics
from .columns import Column
from .pairs import fails_more
from .ranking import hold_duels
from .sheets import MISSING, Sheet, texts
from .statistics import LEVEL

MARKS = {1: "+", 0: "=", -1: "\N{MINUS SIGN}"}


def mark_instances(runs: pd.DataFrame, control: str) -> pd.Series:
    """By instance and algorithm; + where the control is the better."""
    algorithms, places, cost = (runs[column].to_numpy() for column in ("algorithm", "place", "cost"))
    fleet, marks = runs["fleet"].fillna(0).to_numpy(), {}
    for case, rows in runs.groupby("case").indices.items():
        number, names = pd.factorize(algorithms[rows])
        if control not in names or len(names) == 1:
            continue
        own, count = list(names).index(control), len(names)
        duels = hold_duels(number, places[rows], cost[rows], fleet[rows], count)
        sizes, unsolved = np.bincount(number), np.bincount(number, np.isnan(cost[rows])).astype(int)
        rivals = [other for other in range(count) if other != own]
        p_values = [
            statistics.mann_whitney(places[rows[number == own]], places[rows[number == other]])
            for other in rivals
        ]
        for other, p_holm in zip(rivals, statistics.holm(p_values)):
            if statistics.seeds_suffice([(sizes[own], sizes[other])], len(rivals)):
                side = int(np.sign(duels.a12[own, other] - 0.5)) * (p_holm < LEVEL)
                order = [own, other][:: side or 1]
                mark = MARKS[0 if fails_more(unsolved[order], sizes[order]) else side]
            else:
                mark = MARKS[int(np.sign(duels.advantage[own, other]))]
                mark = mark if sizes[own] == sizes[other] == 1 else f"({mark})"
            marks[case, names[other]] = mark
    return pd.Series(
        list(marks.values()), pd.MultiIndex.from_tuples(marks, names=["case", "algorithm"]), object
    )


def marks_sheet(summary: pd.DataFrame, control: str, order: Sequence[str]) -> Sheet:
    """`summary` is that of one problem."""
    rows = summary.dropna(subset="versus_control")
    grid = rows.pivot(index="case", columns="algorithm", values="versus_control")
    plus, _, minus = MARKS.values()
    columns = [texts("Instance", [*rows.drop_duplicates("case")["instance"], f"{plus}/=/{minus}"])]
    for name in filter(grid.columns.__contains__, order):
        counts = grid[name].value_counts()
        forms = [
            form for form in ("{}", "({})") if any(form.format(mark) in counts for mark in MARKS.values())
        ]
        tally = (
            form.format("/".join(str(counts.get(form.format(mark), 0)) for mark in MARKS.values()))
            for form in forms
        )
        columns.append(Column(name, [*grid[name].fillna(MISSING), " ".join(tally)]))
    caption = (
        f"{control} against each other algorithm on {summary['problem'].iloc[0]}: {plus} where {control} is "
        f"better, {minus} where it is worse, and = where neither is shown."
    )
    if (summary["runs"] > 1).any():
        caption += (
            f" Mann-Whitney tests at the {100 * LEVEL:g} % level, with Holm's correction within each instance; "
            "among many instances, a few marks are there by chance."
        )
    if (summary["runs"] == 1).any():
        caption += " One run against one is marked by the values alone, with no test."
    if rows["versus_control"].str.startswith("(").any():
        caption += " In parentheses, the runs are too few for a test, and the mark is by the means."
    return Sheet(caption, rows[["instance", "algorithm", "versus_control"]], columns)
