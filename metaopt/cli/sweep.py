"""The commands `sweep`, `status` and `replay`."""

import contextlib
import dataclasses
import json
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from .progress import compile_notice
from .second_compiler import second_compiler

if TYPE_CHECKING:
    from ..sweeps.driver import Progress, Summary

_LINES_SHOWN = 200
_CAUSES_SHOWN = 10
_LOG_SECONDS = 30


def sweep(
    experiment: Path = typer.Argument(..., metavar="EXPERIMENT.toml", help="The experiment file."),
    out: Path = typer.Option(..., metavar="DIR", help="The folder for results; a sweep in it is resumed."),
    workers: int | None = typer.Option(None, help="Runs at a time; by default one for each CPU."),
    address: str | None = typer.Option(
        None, metavar="RAY_ADDRESS", help="HOST:PORT of a Ray cluster, or auto; by default $RAY_ADDRESS."
    ),
    dry_run: bool = typer.Option(False, "--dry-run", help="Show what would be run, and change nothing."),
    keep_outdated: bool = typer.Option(
        False,
        "--keep-outdated",
        help="Redo runs of an earlier revision, and keep the old ones as LABEL@REVISION.",
    ),
) -> None:
    """Run every algorithm on every instance with every seed, and store the results as Parquet."""
    from ..sweeps import driver

    try:
        with _progress_bar() as show, second_compiler(str(experiment)) as start, compile_notice(start):
            summary = driver.sweep(
                experiment,
                out,
                workers=workers,
                address=address,
                dry_run=dry_run,
                keep_outdated=keep_outdated,
                progress=show,
            )
    except KeyboardInterrupt:
        typer.echo(
            f"Interrupted. Finished runs are saved in {out}; run the same command to resume.", err=True
        )
        raise typer.Exit(130) from None
    if dry_run:
        _print_plan(summary)
        return
    typer.echo(
        f"{summary.planned:,} runs in {out}: {summary.already_done:,} already done, "
        f"{summary.completed:,} run now, {summary.failed:,} failed."
    )
    for label, count in summary.few_iterations.items():
        from ..model.budget import FEW_ITERATIONS

        typer.echo(f"Warning: {count:,} of the runs of {label} made {FEW_ITERATIONS}.")
    if summary.failed:
        from ..store.status import status as read_status

        _print_failures(read_status(out).failures)
        typer.echo("Run the same command to try the failed runs again.")
        raise typer.Exit(1)


def status(
    folder: Path = typer.Argument(..., metavar="DIR", help="The folder of a sweep."),
    as_json: bool = typer.Option(False, "--json", help="Print one JSON object."),
) -> None:
    """Show the progress and the failures of a sweep, running or not."""
    from ..store.status import status as read_status

    found = read_status(folder)
    if as_json:
        typer.echo(json.dumps(dataclasses.asdict(found) | {"remaining": found.remaining}))
        return
    typer.echo(
        f"{folder}: {found.state}" + (f" on {found.workers} workers" if found.state == "running" else "")
    )
    total = "" if found.planned is None else f" of {found.planned:,}"
    left = "" if found.remaining is None else f", {found.remaining:,} to go"
    typer.echo(f"{found.ok:,}{total} runs ok, {found.failed:,} failed, {found.timeout:,} timed out{left}")
    if found.unplanned:
        typer.echo(f"{found.unplanned:,} more runs are stored that the experiment no longer asks for.")
    _print_failures(found.failures)
    if found.state == "stopped":
        typer.echo("Run the same command as before to resume.")


def replay(
    folder: Path = typer.Argument(..., metavar="DIR", help="The folder of a sweep."),
    run_id: str = typer.Argument(..., help="A run's id, or enough of its start to tell it apart."),
    as_json: bool = typer.Option(False, "--json", help="Print one JSON object."),
) -> None:
    """Do a stored run again, from the folder's own copies of its instance and code."""
    from ..sweeps.replay import replay as run_again

    found = run_again(folder, run_id)
    stored, result = found.stored, found.result
    if as_json:
        names = ("objective", "feasible", "evaluations", "seconds", "solution")
        shown = {name: getattr(result, name) for name in names} if result else {}
        verdict = {
            name: getattr(found, name) for name in ("reproduced", "outdated", "differences", "notes", "error")
        }
        typer.echo(json.dumps({"run_id": stored["run_id"], **shown, **verdict}))
    else:
        typer.echo(f"{stored['run_id']}: {_name(stored)}")
        typer.echo(f"stored:   {stored['error'] or _score(stored.get)}")
        if not found.outdated:
            typer.echo(f"replayed: {found.error or _score(lambda name: getattr(result, name))}")
        if found.differences:
            typer.echo(f"Differs in {', '.join(found.differences)}.")
        elif not found.outdated:
            typer.echo("Reproduced the stored result.")
        elif not found.error:
            typer.echo("Not run again. The stored solution was checked again, and holds.")
        for note in found.notes:
            typer.echo(note)
    if found.error or (found.differences and (found.is_repeatable or found.outdated)):
        raise typer.Exit(1)


def _name(row: dict[str, Any]) -> str:
    return f"{row['algorithm']} on {row['problem']} {row['instance']}, seed {row['seed']}"


def _score(column: Callable[[str], Any]) -> str:
    objective = "a front" if column("objective") is None else f"objective {column('objective'):.15g}"
    mark = "" if column("feasible") else " (infeasible)"
    count = column("evaluations")
    spent = f"{column('seconds'):.3g} s" if count is None else f"{count:,} evaluations"
    return f"{objective}{mark} after {spent}"


def _print_failures(failures: list[dict[str, Any]]) -> None:
    def cause(row: dict[str, Any]) -> str:
        return f"{row['status']}: {row['error']}"

    counts = Counter(map(cause, failures))
    examples = {cause(row): row for row in reversed(failures)}
    for text, count in counts.most_common(_CAUSES_SHOWN):
        more = f", and {count - 1:,} more" if count > 1 else ""
        typer.echo(f"  {examples[text]['run_id']} ({_name(examples[text])}){more}")
        typer.echo("    " + text.replace("\n", "\n    "))
    if len(counts) > _CAUSES_SHOWN:
        typer.echo(f"  and {len(counts) - _CAUSES_SHOWN:,} other causes; `metaopt status --json` lists all")


def _print_plan(summary: "Summary") -> None:
    rows = [("problem", "instance", "algorithm", "budget", "runs", "done")]
    rows += [tuple(map(str, line)) for line in summary.plan[:_LINES_SHOWN]]  # type: ignore[misc]
    widths = [max(map(len, column)) for column in zip(*rows)]
    for row in rows:
        typer.echo("  ".join(cell.ljust(width) for cell, width in zip(row, widths)).rstrip())
    if len(summary.plan) > _LINES_SHOWN:
        typer.echo(f"and {len(summary.plan) - _LINES_SHOWN:,} more pairs of instance and algorithm")
    to_do = summary.planned - summary.already_done
    typer.echo(f"{summary.planned:,} runs: {summary.already_done:,} already done, {to_do:,} to do.")
    if timed := to_do - summary.untimed:
        typer.echo(
            f"Expected CPU time: {_duration(summary.cpu_seconds)} for the {timed:,} with a time budget."
        )
    if summary.untimed:
        typer.echo(
            f"The budget does not tell the CPU time of {summary.untimed:,} runs: it counts evaluations."
        )


def _duration(seconds: float) -> str:
    return f"{seconds:.4g} s" if seconds < 600 else f"{seconds:,.0f} s ({seconds / 3600:,.1f} hours)"


@contextlib.contextmanager
def _progress_bar() -> Iterator[Callable[["Progress"], None]]:
    """A bar on a terminal; in a log, a line now and then."""
    import time
    from datetime import timedelta

    from rich import progress as rich
    from rich.console import Console

    console = Console(stderr=True)
    columns = rich.BarColumn(), rich.TextColumn("{task.description}"), rich.TimeElapsedColumn()
    with rich.Progress(
        *columns, console=console, transient=True, refresh_per_second=2, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task("loading and compiling", total=None)
        log_at = time.monotonic() + _LOG_SECONDS

        def show(now: "Progress") -> None:
            nonlocal log_at
            text = f"{now.done:,}/{now.planned:,} runs, {now.failed:,} failed, {now.workers} workers"
            if now.seconds_left is not None:
                text += f", {timedelta(seconds=round(now.seconds_left))} remaining"
            bar.update(task, description=text, completed=now.done, total=now.planned)
            if not console.is_terminal and time.monotonic() >= log_at:
                log_at = time.monotonic() + _LOG_SECONDS
                typer.echo(text, err=True)

        yield show
