"""Counts, lists and verdicts in plain words."""

import math
from collections.abc import Iterable, Sequence, Set


def count_of(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(names: Iterable[object], most: int = 6) -> str:
    """'a, b and c', cut short after `most` names."""
    words = [str(name) for name in names]
    if len(words) > most + 1:
        words = [*words[:most], f"{len(words) - most:,} others"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def describe_order(
    names: Sequence[str],
    beats: Set[tuple[str, str]],
    settled: Set[tuple[str, str]] = frozenset(),
    findings: Sequence[str] = (),
) -> str:
    """The verdict on `names`, best first, given every (winner, loser) pair. It claims no other pair.

    `findings` are clauses on the `settled` pairs, which have no winner and yet are not undecided.
    """
    cuts = [
        cut
        for cut in range(1, len(names))
        if all((winner, loser) in beats for winner in names[:cut] for loser in names[cut:])
    ]
    clauses, is_partial = [], False
    for start, end in zip([0, *cuts], [*cuts, len(names)]):
        tier, rest = names[start:end], names[end:]
        within = _wins_within(tier, beats)
        if within or any(first in tier and second in tier for first, second in settled):
            clauses += within
            is_partial = True
            if rest:
                clauses.append(f"{listed(tier)} {'both' if len(tier) == 2 else 'all'} beat {listed(rest)}")
        elif len(tier) > 1:
            clauses.append(f"{listed(tier)} cannot be told apart")
            if rest:
                clauses.append(f"{'both' if len(tier) == 2 else 'all of them'} beat {listed(rest)}")
        elif rest:
            clauses.append(f"{tier[0]} beats {listed(rest)}")
    if len(clauses) > 8 or len(findings) > 6:
        return "; ".join([*clauses[:7], *findings[:5], "the report lists the other pairs"])
    is_untold = is_partial and len(beats) + len(settled) < len(names) * (len(names) - 1) // 2
    return "; ".join([*clauses, *findings, *["no other pair can be told apart"] * is_untold])


def _wins_within(tier: Sequence[str], beats: Set[tuple[str, str]]) -> list[str]:
    winners: dict[tuple[str, ...], list[str]] = {}
    for name in tier:
        if losers := tuple(other for other in tier if (name, other) in beats):
            winners.setdefault(losers, []).append(name)
    return [
        f"{listed(names)} {'beats' if len(names) == 1 else 'beat'} {listed(losers)}"
        for losers, names in winners.items()
    ]


def p_text(p_value: float) -> str:
    """A p-value with enough digits to show on which side of 0.05 it lies."""
    if p_value < 0.0001:
        return "< 0.0001"
    return f"{p_value:.4f}" if p_value < 0.01 or 0.0495 <= p_value < 0.0505 else f"{p_value:.3f}"


def rounded(value: float, digits: int = 2) -> str:
    """To `digits` significant digits, or whole if it has more, and never with an exponent."""
    decimals = digits - 1 - math.floor(math.log10(abs(value))) if value else 0
    text = f"{value:z,.{max(decimals, 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text
