"""Bringing stored runs into line with an experiment, or a release, that has changed since they were made.

A name must mean one thing in a folder, or means over its rows would mix old and new. So a stored run that
the experiment now knows by another name is renamed, and one whose name now means something else is moved
to DIR/superseded. It comes back if the experiment asks for it again. The runs of an earlier revision stand
for as long as their label needs no further run.
"""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..files.digest import to_json
from ..store.parts import list_parts, read_part
from ..store.schema import RUNS, SUPERSEDED
from ..store.writer import Writer
from . import matching
from .matching import Matcher, Revisions, Row, current_revisions, stored_revisions, values
from .plan import Plan
from .runs import Instance, Run

_NAME = ("problem", "instance", "options")
_REFERENCE = ("best_known", "best_known_fleet", "best_known_source")
_COLUMNS = [*matching.COLUMNS, "instance", "options", "objective", "fleet", "feasible", *_REFERENCE]
_KEPT_LABEL = re.compile(r".+@\d+(\.\d+)?")


class Reconciliation:
    """What has to happen to the runs in `folder`. Nothing does until `apply`.

    Attributes
    ----------
    done
        By instance and label, the seeds that need no run.
    unplanned
        How many runs of each status stay in the folder although the plan does not hold them.
    outdated
        How many stored runs of an earlier revision no longer count as done.
    """

    def __init__(self, folder: Path, plan: Plan, keep_outdated: bool = False) -> None:
        self._folder, self._plan, self._keeps = folder, plan, keep_outdated
        self._budgeted = {label: set(each) for label, each in plan.budgeted.items()}
        every = dict.fromkeys(each for instances in plan.budgeted.values() for each in instances)
        self._matcher = Matcher(every, plan.algorithms)
        self._seeds = plan.seeds if isinstance(plan.seeds, range) else set(plan.seeds)
        self._names = {values(each.columns, _NAME) for each in plan.instances}
        self._codes: dict[str, set[str | None]] = defaultdict(set)
        for each in plan.instances:
            code = each.task.code
            self._codes[each.task.problem_name] |= {code.hash, code.source_hash} if code else {None}

        self.done: dict[tuple[Instance, str], set[int]] = defaultdict(set)
        self.unplanned: Counter[str] = Counter()
        self._leaving: list[str] = []
        self._returning: list[str] = []
        self._changes: dict[str, dict[str, Any]] = {}
        self._stale = 0
        self._redone: Counter[tuple[str, str]] = Counter()
        self._standing: Counter[tuple[str, str]] = Counter()

        self._succeeded: dict[tuple[Instance, str, Revisions], set[int]] = defaultdict(set)
        for row, _ in self._rows():
            if row["status"] == "ok" and (cell := self._cell(row)):
                self._succeeded[cell].add(row["seed"])
        self._wanted = self._choose_revisions()
        for row, is_aside in self._rows():
            self._place(row, is_aside)
        self.outdated = self._redone.total()

    def is_done(self, run: Run) -> bool:
        return run.seed in self.done.get((run.instance, run.label), ())

    def apply(self, writer: Writer) -> None:
        aside = Writer(self._folder / SUPERSEDED)
        writer.move(self._leaving, aside)
        aside.move(self._returning, writer)
        writer.update(self._changes)

    def notes(self) -> Iterator[str]:
        aside = self._folder / SUPERSEDED
        if self._stale:
            yield (
                f"{self._stale:,} stored runs were made with another instance, code, budget or parameters than "
                f"their names now stand for; they are moved to {aside}"
            )
        for (label, cause), count in self._redone.items():
            fate = (
                "They are kept under a label with @, and done again."
                if self._keeps
                else f"New runs are wanted, so these are done again, and the old ones are moved to {aside}. "
                "With --keep-outdated both stay, apart."
            )
            yield f"{label}: {count:,} stored runs are outdated: {cause}. {fate}"
        for (label, cause), count in self._standing.items():
            yield f"{label}: {count:,} stored runs stand, as no new one is wanted, although {cause}."

    def _rows(self) -> Iterator[tuple[Row, bool]]:
        for is_aside, folder in enumerate((self._folder, self._folder / SUPERSEDED)):
            for path in list_parts(folder / "runs"):
                for row in read_part(path, RUNS, _COLUMNS).to_pylist():
                    yield row, bool(is_aside)

    def _cell(self, row: Row) -> tuple[Instance, str, Revisions] | None:
        """None unless the plan has the row's instance, budget and algorithm, and the row is not kept apart."""
        instance = self._matcher.instance(row)
        label = next((each for each in self._matcher.labels(row) if instance in self._budgeted[each]), None)
        if not (instance and label):
            return None
        algorithm = self._plan.algorithms[label]
        revisions = stored_revisions(row, instance, algorithm)
        if revisions != current_revisions(instance, algorithm) and self._is_kept(row):
            return None
        return instance, label, revisions

    def _is_kept(self, row: Row) -> bool:
        return row["algorithm"] not in self._plan.algorithms and bool(_KEPT_LABEL.fullmatch(row["algorithm"]))

    def _choose_revisions(self) -> dict[tuple[str, str], Revisions]:
        """By label and problem: the latest stored if the whole label is done in those, and else the current."""
        stored = defaultdict(set)
        for instance, label, revisions in self._succeeded:
            stored[label, instance.task.problem_name].add(revisions)
        wanted: dict[tuple[str, str], Revisions] = {}
        for label, algorithm in self._plan.algorithms.items():
            now = {
                (label, each.task.problem_name): current_revisions(each, algorithm)
                for each in self._plan.instances
            }
            latest = {
                key: each if each in stored[key] else max(stored[key], default=each)
                for key, each in now.items()
            }
            is_finished = (
                latest != now
                and not self._keeps
                and len({each.algorithm for each in latest.values()}) == 1
                and all(
                    self._succeeded.get(
                        (each, label, latest[label, each.task.problem_name]), set()
                    ).issuperset(self._seeds)
                    for each in self._plan.budgeted[label]
                )
            )
            wanted |= latest if is_finished else now
        return wanted

    def _place(self, row: Row, is_aside: bool) -> None:
        cell = self._cell(row)
        if cell is None:
            if not is_aside and self._is_stale(row):
                self._stale += 1
                self._leaving.append(row["run_id"])
            elif not is_aside:
                labels = [] if self._is_kept(row) else self._matcher.labels(row)
                self._stay(row, False, labels[0] if labels else row["algorithm"], is_planned=False)
            return
        instance, label, revisions = cell
        run = Run(instance, self._plan.algorithms[label], row["seed"], label)
        now = current_revisions(instance, run.algorithm)
        if revisions != self._wanted[label, instance.task.problem_name]:
            if not is_aside:
                self._redone[label, _cause(run, revisions, now)] += 1
            if self._keeps:
                self._stay(row, is_aside, _kept_label(label, revisions, now), is_planned=False)
                return
        elif self._stands(row, run, self._succeeded.get(cell, set())):
            if row["status"] == "ok":
                self.done[instance, label].add(run.seed)
            if revisions != now:
                self._standing[label, _cause(run, revisions, now)] += 1
            self._stay(row, is_aside, label, is_planned=run.seed in self._seeds)
            return
        if not is_aside:
            self._leaving.append(row["run_id"])

    def _stands(self, row: Row, run: Run, succeeded: set[int]) -> bool:
        if row["status"] == "ok":
            return not self.is_done(run)
        # A retry replaces the failed row of its own id, and would leave any other beside it.
        return run.seed not in succeeded and (run.seed not in self._seeds or run.id == row["run_id"])

    def _is_stale(self, row: Row) -> bool:
        codes = self._codes.get(row["problem"])
        instance, labels = self._matcher.instance(row), self._matcher.labels(row)
        has_other_budget = (
            instance and labels and not any(instance in self._budgeted[each] for each in labels)
        )
        return (
            bool(has_other_budget)
            or (not instance and values(row, _NAME) in self._names)
            or (not labels and row["algorithm"] in self._plan.algorithms)
            or (codes is not None and row["problem_code"] not in codes)
        )

    def _stay(self, row: Row, is_aside: bool, label: str, is_planned: bool) -> None:
        if is_aside:
            self._returning.append(row["run_id"])
        if not is_planned:
            self.unplanned[row["status"]] += 1
        now: dict[str, Any] = {"algorithm": label}
        instance = self._matcher.instance(row)
        if instance:
            now["instance"] = instance.columns["instance"]
        if instance and row["options"] != instance.columns["options"]:
            options = json.loads(row["options"])  # a file among them may have moved
            now["options"] = to_json(
                {name: instance.task.options.get(name, options[name]) for name in options}
            )
        # Under other defaults the row's problem is another, for which today's best-known value does not hold.
        if (
            instance
            and row["task_hash"] == instance.columns["task_hash"]
            and _has_same_defaults(row, instance)
        ):
            is_new = values(row, _REFERENCE[:2]) != values(instance.columns, _REFERENCE[:2])
            now |= {name: instance.columns[name] for name in _REFERENCE if is_new or row["stream"]}
            if is_new and row["feasible"] and row["objective"] is not None:
                now["gap"] = instance.task.gap(row["objective"], row["fleet"])
        if changes := {name: value for name, value in now.items() if name == "gap" or value != row[name]}:
            self._changes[row["run_id"]] = changes


def _has_same_defaults(row: Row, instance: Instance) -> bool:
    if row["default_options"] == instance.columns["default_options"]:
        return True
    now = instance.task.default_options
    return all(now.get(name, value) == value for name, value in json.loads(row["default_options"]).items())


def _cause(run: Run, then: Revisions, now: Revisions) -> str:
    causes = [
        f"they were made with revision {old} of {name}, which is now at revision {new}"
        for name, old, new in zip((run.algorithm.name, run.instance.task.problem_name), then, now)
        if old != new
    ]
    return ", and ".join(causes) or "their format does not record the constants that your code reads"


def _kept_label(label: str, then: Revisions, now: Revisions) -> str:
    if then.algorithm != now.algorithm:
        return f"{label}@{then.algorithm}"
    return f"{label}@{then.problem}" if now.algorithm == 1 else f"{label}@{then.algorithm}.{then.problem}"
