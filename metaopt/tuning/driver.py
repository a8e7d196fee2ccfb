"""A tuning from start to end."""

import contextlib
import json
import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import optuna
import pandas as pd

from ..analysis.fairness import objections
from ..analysis.wording import count_of
from ..runs.notebook import progress_bar, table
from ..store.reading import load_results, read_manifest
from ..store.schema import SUPERSEDED
from ..store.writer import Writer
from ..sweeps.experiment import read_experiment
from ..sweeps.matching import current_revisions
from ..sweeps.plan import compile_all, load_instances
from ..sweeps.ray_runtime import check_workers
from ..sweeps.runs import Instance, Run
from ..sweeps.session import Session, open_session
from .ledger import Ledger, StoredRuns, Unfinished
from .racing import Race, run_label
from .report import summarise, write_report
from .settings import Settings, Split, read_settings, split_instances
from .space import SearchSpace, load_spaces
from .storage import (
    StoredStudy,
    check_record,
    claim_folder,
    make_record,
    open_database,
    origins_of,
    read_record,
    set_study_aside,
    storage_url,
)
from .tuned_file import TunedFile
from .verdict import Verdict, judge

_log = logging.getLogger(__name__)


class Progress(NamedTuple):
    trials: int
    planned: int
    runs: int
    failed: int
    workers: int


@dataclass(frozen=True, eq=False, repr=False)
class Tuning:
    """What `tune` found. `load_results(out)` gives the runs themselves.

    Attributes
    ----------
    verdict
        In plain words, a line for each algorithm.
    params
        By label, the values in which the best trial differs from the defaults.
    results
        A row per algorithm. `outcome` is better, worse, undecided, unchanged or failed.
    warnings
        Whatever makes the result less sure.
    failed
        The runs that failed or timed out.
    experiment, report
        The paths of tuned.toml and report.html.
    storage
        For `optuna.load_study`, with an algorithm's label as the study's name.
    """

    verdict: str
    params: dict[str, dict[str, Any]]
    results: pd.DataFrame
    warnings: list[str]
    failed: int
    experiment: Path
    report: Path
    storage: str

    def _repr_html_(self) -> str:
        verdicts = [("verdict", line) for line in self.verdict.split("\n")]
        warnings = [("warning", each) for each in self.warnings]
        return table("Tuning", [*verdicts, *self.params.items(), *warnings, ("report", self.report)])

    def __repr__(self) -> str:
        return f"Tuning({self.verdict!r}, {len(self.warnings)} warnings, report={str(self.report)!r})"


def tune(
    experiment: str | Path | Mapping[str, Any],
    out: str | Path,
    *,
    workers: int | None = None,
    address: str | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Tuning:
    """Tune each algorithm on the training instances, and try it against its defaults on the test instances.

    A tuning in `out` is resumed; one of another experiment is refused.

    Parameters
    ----------
    experiment
        A TOML file, or a dict of the same shape in which a `name` may also be a class.
    out
        The folder for the runs, the Optuna studies, tuned.toml and the report.
    workers
        Runs at a time; by default one for each CPU.
    address
        HOST:PORT of a Ray cluster, or "auto"; by default RAY_ADDRESS, or else a Ray on this machine.
    progress
        Called a few times a second. In a notebook the default is a bar.
    """
    check_workers(workers, address)
    folder = Path(out)
    read_manifest(folder)
    plan = read_experiment(experiment)
    settings = read_settings(plan)
    instances = load_instances(plan, len(plan.algorithms))
    spaces = load_spaces(plan, instances, origins_of(read_record(folder)))
    split = split_instances(plan, settings, instances)
    check_record(folder, settings, split, spaces)
    tuned_file = TunedFile(plan, split, folder)
    compile_all(instances, [space.default for space in spaces])

    with (
        _quiet_optuna(),
        open_session(folder, workers=workers, address=address) as session,
        progress_bar(progress, _describe_progress) as progress,
    ):
        check_record(folder, settings, split, spaces)
        stored = {space.label: StoredRuns(session.writer, space, instances) for space in spaces}
        if unfinished := _set_aside_unfinished(session, settings, split, spaces, stored):
            origins = {space.label: space.origin for space in spaces if space.label not in unfinished}
            spaces = load_spaces(plan, instances, origins)
            stored = {space.label: StoredRuns(session.writer, space, instances) for space in spaces}
        claim_folder(folder, make_record(settings, split, spaces))
        ledger = Ledger(session, stored)
        with open_database(folder) as database:
            races = [
                Race(space, settings, split, ledger, StoredStudy(database, space.label, session.save))
                for space in spaces
            ]
            tests = _work(races, split, ledger, progress)
        session.save()
        _label_tests(races, tests, ledger)
        verdicts = [_verdict(race, split, tests[race], ledger) for race in races]
        tuned = [(race.space, race.best.params if race.best else race.space.defaults) for race in races]
        tuned_file.write(tuned, [each.text for each in verdicts])
        outdated = [
            f"{space.label} was tuned with {_revisions(space, instances)}; a sweep of tuned.toml runs the new one."
            for space in spaces
            if stored[space.label].is_outdated
        ]
        warnings = list(
            dict.fromkeys([*outdated, *_warnings(races, split, tests, ledger), *tuned_file.notes])
        )
        report = write_report(folder, settings, split, races, verdicts, warnings)
    return Tuning(
        verdict="\n".join(each.text for each in verdicts),
        params={space.label: space.changes(params) for space, params in tuned},
        results=summarise(races, verdicts),
        warnings=warnings,
        failed=ledger.failed,
        experiment=tuned_file.path,
        report=report,
        storage=storage_url(folder),
    )


# The ids of an algorithm's test runs, by instance, side and seed.
Tests = list[list[list[str]]]


def _describe_progress(now: Progress) -> tuple[float, str]:
    return now.trials / now.planned, f"{now.trials:,} of {now.planned:,} trials, {now.runs:,} runs"


def _set_aside_unfinished(
    session: Session,
    settings: Settings,
    split: Split,
    spaces: Sequence[SearchSpace],
    stored: Mapping[str, StoredRuns],
) -> list[str]:
    """The labels of the studies that have to start again, since they need runs of an earlier revision."""
    unfinished: list[SearchSpace] = []
    needed: set[str] = set()
    for space in spaces:
        if stored[space.label].is_outdated:
            rehearsal = Ledger(session, stored)
            try:
                _work([Race(space, settings, split, rehearsal, None)], split, rehearsal, None)
                needed |= rehearsal.found.keys()
            except Unfinished:
                session.finished()
                unfinished.append(space)
    for space in unfinished:
        runs, name = set(stored[space.label].labelled) - needed, f"{space.label}@{space.origin.revision}"
        _log.warning(
            f"The study of {space.label} is not finished, and was begun with "
            f"{_revisions(space, [*split.train, *split.test])}. It starts again, with today's ranges and defaults. "
            f"Its {len(runs):,} runs are moved to {session.folder / SUPERSEDED}, and its trials to the study {name}."
        )
        session.writer.move(runs, Writer(session.folder / SUPERSEDED))
        with open_database(session.folder) as database:
            set_study_aside(database, space.label, name)
    return [space.label for space in unfinished]


def _revisions(space: SearchSpace, instances: Sequence[Instance]) -> str:
    changes = {
        f"revision {old} of {name}, which is now at revision {new}": None
        for each in instances
        for name, old, new in zip(
            (space.default.name, each.task.problem_name),
            space.origin.revisions(each, space.default),
            current_revisions(each, space.default),
        )
        if old != new
    }
    return ", and ".join(changes) or "a format that does not record the constants that your code reads"


def _work(
    races: Sequence[Race], split: Split, ledger: Ledger, progress: Callable[[Progress], None] | None
) -> dict[Race, Tests]:
    tests: dict[Race, Tests] = {}
    while True:
        for race in races:
            race.advance()
            if race.is_over and race not in tests:
                tests[race] = _start_tests(race, split, ledger)
        if progress:
            told, planned = sum(race.told for race in races), sum(race.trials for race in races)
            progress(Progress(told, planned, len(ledger.found), ledger.failed, ledger.session.workers))
        if not ledger.session.outstanding:
            return tests
        ledger.collect()


def _start_tests(race: Race, split: Split, ledger: Ledger) -> Tests:
    if not race.best or not race.best.algorithm:
        return []
    label = race.space.label
    sides = [(race.space.default, race.space.defaults, f"{label}-default")]
    if race.space.changes(race.best.params):
        sides.append((race.best.algorithm, race.best.params, f"{label}-tuned"))
    return [
        [
            [ledger.submit(label, Run(instance, algorithm, seed, name), params) for seed in split.test_seeds]
            for algorithm, params, name in sides
        ]
        for instance in split.test
    ]


def _label_tests(races: Sequence[Race], tests: Mapping[Race, Tests], ledger: Ledger) -> None:
    """After more trials, LABEL-tuned passes from the former winner's test runs to the new one's."""
    labels = {f"{race.space.label}-tuned": race.space for race in races}
    wanted = {
        run_id: f"{race.space.label}-tuned"
        for race in races
        for sides in tests[race]
        for side in sides[1:]
        for run_id in side
    }
    writer = ledger.session.writer
    for rows in writer.scan(["run_id", "algorithm", "params"]):
        changes = {}
        for row in rows:
            label = row["algorithm"]
            if label in labels:
                label = run_label(labels[label].label, labels[label].in_own_names(json.loads(row["params"])))
            if (label := wanted.get(row["run_id"], label)) != row["algorithm"]:
                changes[row["run_id"]] = {"algorithm": label}
        writer.update(changes)


def _verdict(race: Race, split: Split, tests: Tests, ledger: Ledger) -> Verdict:
    label = race.space.label
    if not race.best:
        cause = race.error.strip().splitlines()[-1]
        return Verdict("failed", f"{label}: could not be tuned, as all its first runs failed: {cause}")
    if not race.space.dimensions:
        return Verdict("unchanged", f"{label}: has no parameter to tune.")
    if not race.space.changes(race.best.params):
        return Verdict("unchanged", f"{label}: tuning did not help; no trial beat the defaults in training.")
    runs = [[[ledger.found[run_id] for run_id in side] for side in sides] for sides in tests]
    return judge(label, split.test, runs, split.is_unseen)


def _warnings(
    races: Sequence[Race], split: Split, tests: Mapping[Race, Tests], ledger: Ledger
) -> Iterator[str]:
    if not split.is_unseen:
        yield "There is one instance, so it serves for both training and test. Only the test's seeds are fresh."
    else:
        trained, tested = ({each.task.problem_name for each in side} for side in (split.train, split.test))
        for problem in sorted(trained ^ tested):
            yield f"{problem} has no {'test' if problem in trained else 'training'} instance."
    for race in races:
        yield from race.space.notes
        label = race.space.label
        if refusals := [each.refusal for each in race.candidates if each.refusal]:
            yield f"{label} refused the parameters of {count_of(len(refusals), 'trial')}; first: {refusals[0]}"
        run_ids = dict.fromkeys(run_id for each in race.candidates for run_id in each.run_ids)
        if race.best and (errors := [error for each in run_ids if (error := ledger.found[each].error)]):
            yield (
                f"{count_of(len(errors), 'training run')} of {label} failed or timed out, and scored the "
                f"worst. The first error: {errors[0].strip().splitlines()[-1][:200]}"
            )
    if run_ids := {each: None for race in races for sides in tests[race] for side in sides for each in side}:
        runs = load_results(ledger.session.folder, run_ids=run_ids).sort_values("run_id")
        runs = runs.assign(
            case=runs["task_hash"], failed=runs["status"] != "ok", feasible=runs["feasible"].eq(True)
        )
        # A busy machine changes nothing under an evaluation budget, and no times are reported.
        runs["cpu_seconds"] = runs["cpu_seconds"].where(runs["budget_seconds"].notna())
        runs = runs.fillna(dict.fromkeys(("error", "cpu", "versions", "problem_code"), ""))
        yield from (f"In the test: {text[0].lower()}{text[1:]}" for text in objections(runs))


@contextlib.contextmanager
def _quiet_optuna() -> Iterator[None]:
    before = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(before)
