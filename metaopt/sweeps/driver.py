"""A sweep from start to end."""

import itertools
import logging
import time
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ..model.budget import Budget
from ..runs.notebook import progress_bar
from ..store.reading import read_manifest
from .experiment import read_experiment
from .messages import LARGEST_BATCH
from .pictures import draw_best
from .plan import Plan, compile_all, expected_seconds, make_plan
from .ray_runtime import check_workers
from .reconcile import Reconciliation
from .session import Session, open_session

_log = logging.getLogger(__name__)


class Progress(NamedTuple):
    """`done` includes the runs found in the folder, and the failed ones."""

    done: int
    planned: int
    failed: int
    workers: int
    seconds_left: float | None


class PlanLine(NamedTuple):
    problem: str
    instance: str
    algorithm: str
    budget: str
    runs: int
    done: int


@dataclass(frozen=True)
class Summary:
    """What a sweep did, or what it would do. `load_results(folder)` gives the runs themselves.

    Attributes
    ----------
    planned, already_done
        The experiment's runs, and those of them that the folder held before.
    completed, failed
        The runs done by this call that were stored as ok, and as failed or timeout.
    outdated
        The stored runs of an earlier revision that had to be done again.
    few_iterations
        By algorithm, the runs done by this call that bred too few generations.
    plan, cpu_seconds, untimed
        Of a dry run: a line for each instance and algorithm, the sum of the time budgets of the runs
        to do, and the number of runs to do that have none.
    """

    folder: Path
    planned: int
    already_done: int
    completed: int = 0
    failed: int = 0
    plan: list[PlanLine] = field(default_factory=list, repr=False)
    cpu_seconds: float = field(default=0.0, repr=False)
    untimed: int = field(default=0, repr=False)
    outdated: int = field(default=0, repr=False)
    few_iterations: dict[str, int] = field(default_factory=dict, repr=False)


def sweep(
    experiment: str | Path | Mapping[str, Any],
    out: str | Path,
    *,
    workers: int | None = None,
    address: str | None = None,
    dry_run: bool = False,
    keep_outdated: bool = False,
    progress: Callable[[Progress], None] | None = None,
) -> Summary:
    """Run every algorithm of an experiment on every instance with every seed, on Ray.

    Runs that `out` already holds are not done again, and failed ones are retried. A run that fails is
    stored with its cause and raises nothing: see `Summary.failed`.

    Parameters
    ----------
    experiment
        A TOML file, or a dict of the same shape in which a `name` may also be a class, and `instances` may
        hold instances themselves, in a list or in a dict by name.
    out
        The folder for the results.
    workers
        Runs at a time; by default one for each CPU.
    address
        HOST:PORT of a Ray cluster, or "auto"; by default RAY_ADDRESS, or else a Ray on this machine.
    dry_run
        Only count what there is to do.
    keep_outdated
        Do the runs of an earlier revision again, and keep the old ones under labels such as `ga@1`.
    progress
        Called a few times a second. In a notebook the default is a bar.
    """
    check_workers(workers, address)
    folder = Path(out)
    read_manifest(folder)
    plan = make_plan(read_experiment(experiment))
    if dry_run:
        return _dry_run(plan, folder, _reconciled(folder, plan, keep_outdated))
    compile_all(plan.instances, list(plan.algorithms.values()))
    with (
        open_session(folder, workers=workers, address=address) as session,
        progress_bar(progress, _describe_progress) as progress,
    ):
        stored = _reconciled(folder, plan, keep_outdated)
        stored.apply(session.writer)
        session.manifest |= {"planned": len(plan), "unplanned": stored.unplanned}
        for instance in plan.instances:
            session.inputs.add_instance(instance)
        for algorithm in plan.algorithms.values():
            session.inputs.add_algorithm(algorithm)
        summary = _work(session, plan, stored, progress)
        session.save()
        draw_best(session.writer, plan.instances)
    return summary


def _describe_progress(now: Progress) -> tuple[float, str]:
    return now.done / now.planned, f"{now.done:,} of {now.planned:,} runs, {now.failed:,} failed"


def _reconciled(folder: Path, plan: Plan, keep_outdated: bool) -> Reconciliation:
    stored = Reconciliation(folder, plan, keep_outdated)
    for note in stored.notes():
        _log.warning(note)
    return stored


def _work(
    session: Session, plan: Plan, stored: Reconciliation, progress: Callable[[Progress], None] | None
) -> Summary:
    is_due = bytes(not stored.is_done(run) for run in plan)
    already_done = len(plan) - sum(is_due)
    weight_left = sum(expected_seconds(run.instance) for run in itertools.compress(plan, is_due))
    runs = itertools.compress(plan, is_due)
    weights: dict[str, float] = {}
    statuses: Counter[bool] = Counter()
    few: Counter[str] = Counter()
    weight_done, started = 0.0, None
    while True:
        # Only a window of the plan is ever in memory. It is topped up in steps, between which actors are fed.
        room = (session.workers + 2) * 3 * LARGEST_BATCH - session.outstanding
        for run in itertools.islice(runs, min(max(room, 0), 4 * LARGEST_BATCH)):
            weights[session.submit(run)] = expected_seconds(run.instance)
        if not session.outstanding:
            return Summary(
                session.folder,
                len(plan),
                already_done,
                statuses[True],
                statuses[False],
                outdated=stored.outdated,
                few_iterations=dict(few),
            )
        for row in session.finished():
            statuses[row["status"] == "ok"] += 1
            if row.get("few_iterations"):
                few[row["algorithm"]] += 1
            weight_done += weights.pop(row["run_id"])
        if session.workers and started is None:
            started = time.monotonic()
        if progress:
            left = None
            if started and weight_done:
                left = max(weight_left - weight_done, 0) * (time.monotonic() - started) / weight_done
            progress(
                Progress(already_done + statuses.total(), len(plan), statuses[False], session.workers, left)
            )


def _dry_run(plan: Plan, folder: Path, stored: Reconciliation) -> Summary:
    lines, cpu_seconds, untimed = [], 0.0, 0
    for (instance, label), group in itertools.groupby(plan, lambda run: (run.instance, run.label)):
        done = sum(map(stored.is_done, group))
        task, budget, seeds = instance.task, instance.budget, len(plan.seeds)
        lines.append(PlanLine(task.problem_name, task.instance_name, label, _describe(budget), seeds, done))
        cpu_seconds += (seeds - done) * (budget.seconds or 0)
        untimed += 0 if budget.seconds else seeds - done
    already_done = sum(line.done for line in lines)
    return Summary(
        folder,
        len(plan),
        already_done,
        plan=lines,
        cpu_seconds=cpu_seconds,
        untimed=untimed,
        outdated=stored.outdated,
    )


def _describe(budget: Budget) -> str:
    stops = [
        budget.evaluations and f"{budget.evaluations:,} evaluations",
        budget.seconds and f"{budget.seconds:g} s",
        budget.target is not None and f"target {budget.target:.10g}",
    ]
    return " or ".join(stop for stop in stops if isinstance(stop, str))
