"""What the tests of a contest found, in plain words."""

import math
from collections.abc import Iterator, Sequence

import pandas as pd

from .pairs import MOST_GROWTH
from .wording import describe_order, listed, rounded


def beats_of(pairs: pd.DataFrame) -> set[tuple[str, str]]:
    """Each (winner, loser)."""
    return {
        (row.winner, _other(row.first, row.second, row.winner)) for row in pairs.itertuples() if row.winner
    }


def _other(first: str, second: str, name: str) -> str:
    return second if name == first else first


def describe_pairs(order: Sequence[str], pairs: pd.DataFrame, control: str | None, margin: str) -> str:
    """`margin` says in what sense two algorithms are equivalent."""
    settled = pairs[pairs["outcome"].isin(["equivalent", "unreliable", "depends"])]
    findings = list(_findings(settled, margin))
    if control is None:
        couples = set(zip(settled["first"], settled["second"]))
        return describe_order(order, beats_of(pairs), couples, findings) + "."
    clauses = []
    if len(beaten := pairs.loc[pairs["winner"] == control, "second"]):
        clauses.append(f"{control} beats {listed(beaten)}")
    if len(better := pairs.loc[pairs["winner"] == pairs["second"], "second"]):
        clauses.append(f"{listed(better)} {'beats' if len(better) == 1 else 'beat'} {control}")
    clauses += findings
    if len(untold := pairs.loc[pairs["outcome"].isin(["undecided", "tie"]), "second"]):
        clauses.append(f"{control} cannot be told apart from {listed(untold)}")
    return "; ".join(clauses) + "."


def _findings(settled: pd.DataFrame, margin: str) -> Iterator[str]:
    for first, rows in settled[settled["outcome"] == "equivalent"].groupby("first", sort=False):
        text = (
            f"{first} and {rows['second'].iloc[0]} are equivalent {margin}"
            if len(rows) == 1
            else f"{first} is equivalent to {listed(rows['second'])} {margin}"
        )
        ahead = [name for name in rows["ahead"].unique() if name]
        yield text + (f" (the lead of {listed(ahead)} is real, but smaller than that)" if ahead else "")
    for ahead, rows in settled[settled["outcome"] == "unreliable"].groupby("ahead", sort=False):
        others = listed(_other(row.first, row.second, row.ahead) for row in rows.itertuples())
        yield (
            f"{ahead} ranks ahead of {others} when it finds a solution, but more often finds none, "
            "so no winner is named"
        )
    for first, rows in settled[settled["outcome"] == "depends"].groupby("first", sort=False):
        yield f"between {first} and {' or '.join(rows['second'])}, the better depends on the instance"


def describe_reversals(pairs: pd.DataFrame) -> Iterator[str]:
    """Where the test of ranks and the mean point opposite ways."""
    lead = pairs["difference"].where(pairs["winner"] == pairs["first"], -pairs["difference"])
    for row in pairs[(pairs["winner"] != "") & (lead < 0)].head(3).itertuples():
        yield (
            f"Yet the mean of {_other(row.first, row.second, row.winner)} is {rounded(abs(row.difference))} % "
            f"better than that of {row.winner}, whose losses are rarer but larger."
        )


def describe_needs(pairs: pd.DataFrame, unit: str, have: float) -> Iterator[str]:
    """How many more instances or seeds would decide the undecided pairs."""
    undecided = pairs[pairs["outcome"] == "undecided"].sort_values("more_needed", kind="stable")
    if undecided.empty:
        return
    nearest, farthest = undecided.iloc[0], undecided["more_needed"].iloc[-1]
    if math.isinf(nearest["more_needed"]):
        count = _about((MOST_GROWTH - 1) * have)
        yield f"Undecided is not equal, but what lead there is would take over {count} more {unit}s to show."
        return
    count = nearest["more_needed"]
    text = (
        f"If the lead seen so far is real, about {_about(count)} more {unit}{'s' * bool(count > 1)} would decide "
        f"{nearest['first']} against {nearest['second']}"
    )
    if len(undecided) > 1:
        most = "far more" if math.isinf(farthest) else f"about {_about(farthest)} more"
        text += f", and {most} every open pair"
    yield text + "."


def _about(count: float) -> str:
    return f"{float(f'{count:.2g}'):,.0f}"
