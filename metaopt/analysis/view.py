"""How the user wants to look at the runs: which algorithms, under which names, and at which budget."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import pandas as pd

from ..files.errors import InputError, unknown_name

Names = str | Iterable[str]
CLOCKS = ("evaluations", "seconds")


@dataclass(frozen=True)
class Cut:
    clock: str
    limit: float

    @classmethod
    def of(cls, given: str | Mapping[str, float]) -> "Cut":
        try:
            ((clock, limit),) = given.items() if isinstance(given, Mapping) else [given.split("=")]
            cut = cls(clock.strip(), math.nan if isinstance(limit, bool) else float(limit))
        except (AttributeError, TypeError, ValueError):
            cut = cls("", math.nan)
        is_countable = cut.clock == "seconds" or (cut.clock == "evaluations" and cut.limit % 1 == 0)
        if not (is_countable and 0 < cut.limit < math.inf):
            raise InputError(
                f"at takes one positive budget, as seconds=1 or evaluations=10000, not {given!r}"
            )
        return cut

    def __str__(self) -> str:
        return f"{self.limit:.10g} s" if self.clock == "seconds" else f"{self.limit:,.0f} evaluations"


@dataclass(frozen=True)
class View:
    only: Names | None = None
    exclude: Names | None = None
    rename: Mapping[str, str] | Names | None = None
    control: str | None = None
    at: Cut | None = None
    tolerance: float | None = None

    def __post_init__(self) -> None:
        given: Any = self.tolerance
        if given is not None and (
            isinstance(given, bool) or not isinstance(given, Real) or not 0 < float(given) < 100
        ):
            raise InputError(f"tolerance is a percentage above 0 and below 100, not {given!r}")
        if not isinstance(self.control, str | None):
            raise InputError(f"control is the name of one algorithm, not {self.control!r}")

    def choose(self, runs: pd.DataFrame) -> tuple[pd.DataFrame, str | None]:
        """The runs that are wanted, renamed; and the control's name among them. Old and new names both serve."""
        stored = sorted(runs["algorithm"].unique())
        shown = dict(zip(stored, stored)) | dict(_renamings(self.rename, stored))
        meanings = {label: set(names) for label, names in runs.groupby("label")["algorithm"].unique().items()}
        meanings |= {old: {old} for old in stored}
        meanings |= {new: {old} for old, new in shown.items() if new not in stored}

        def meant(given: Names | None, what: str) -> set[str]:
            return {
                old
                for text in _texts(given, what)
                for name in _split(text, meanings)
                for old in meanings[name]
            }

        kept = (set(stored) if self.only is None else meant(self.only, "only")) - meant(
            self.exclude, "exclude"
        )
        if not kept:
            raise InputError("only and exclude leave no algorithm to compare")
        names = [shown[old] for old in sorted(kept)]
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(f"two algorithms would be named '{twice[0]}'; their runs are never pooled")
        controls = meant(self.control, "control")
        if controls and len(controls & kept) != 1:
            reason = "stands for several algorithms" if controls & kept else "is left out by only or exclude"
            raise InputError(f"the control '{self.control}' {reason}; choose one of {', '.join(names)}")
        runs = runs[runs["algorithm"].isin(kept)]
        control = shown[(controls & kept).pop()] if controls else None
        return runs.assign(algorithm=runs["algorithm"].map(shown)), control


def _texts(given: Any, what: str) -> list[str]:
    texts = (
        []
        if given is None
        else list(given)
        if isinstance(given, Iterable) and not isinstance(given, str)
        else [given]
    )
    if not all(isinstance(text, str) for text in texts):
        raise InputError(f"{what} takes names of algorithms, not {given!r}")
    return texts


def _split(text: str, names: Collection[str]) -> Iterator[str]:
    """At commas, except those inside a name, as in the labels of a grid."""
    pieces = text.split(",")
    while pieces:
        for count in range(len(pieces), 0, -1):
            if (name := ",".join(pieces[:count]).strip()) in names:
                break
        else:
            raise unknown_name("algorithm", name, sorted(names))
        yield name
        pieces = pieces[count:]


def _renamings(given: Mapping[str, str] | Names | None, stored: list[str]) -> Iterator[tuple[str, str]]:
    if isinstance(given, Mapping):
        pairs = list(zip(_texts(given.keys(), "rename"), _texts(given.values(), "rename")))
    else:
        pairs = []
        for text in _texts(given, "rename"):
            # A label may hold an equals sign of its own.
            starts = [name for name in stored if text.startswith(name + "=")]
            old = max(starts, key=len, default=text.partition("=")[0])
            pairs.append((old, text[len(old) + 1 :]))
    for old, new in pairs:
        if old not in stored:
            raise unknown_name("algorithm", old, stored)
        if not new.strip():
            raise InputError(f"rename gives {old} no new name; write OLD=NEW")
        yield old, " ".join(new.split())
