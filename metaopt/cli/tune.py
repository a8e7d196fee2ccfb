"""The command `tune`."""

import sys
import time
from pathlib import Path

import typer

from .progress import compile_notice, share_bar

_LOG_SECONDS = 30


def tune(
    experiment: Path = typer.Argument(..., metavar="EXPERIMENT.toml", help="The experiment file."),
    out: Path = typer.Option(..., metavar="DIR", help="The folder for results; a tuning in it is resumed."),
    workers: int | None = typer.Option(None, help="Runs at a time; by default one for each CPU."),
    address: str | None = typer.Option(
        None, metavar="RAY_ADDRESS", help="HOST:PORT of a Ray cluster, or auto; by default $RAY_ADDRESS."
    ),
) -> None:
    """Tune each algorithm's parameters, and test them against the defaults on unseen instances."""
    from ..model.parameters import show
    from ..tuning import driver

    log_at = time.monotonic() + _LOG_SECONDS
    try:
        with share_bar("loading and compiling") as update, compile_notice():

            def progress(now: driver.Progress) -> None:
                nonlocal log_at
                text = f"{now.trials:,}/{now.planned:,} trials, {now.runs:,} runs, {now.failed:,} failed"
                text += f", {now.workers} workers"
                update(now.trials / now.planned, text)
                if not sys.stderr.isatty() and time.monotonic() >= log_at:
                    log_at = time.monotonic() + _LOG_SECONDS
                    typer.echo(text, err=True)

            found = driver.tune(experiment, out, workers=workers, address=address, progress=progress)
    except KeyboardInterrupt:
        typer.echo(
            f"Interrupted. Finished runs are saved in {out}; run the same command to resume.", err=True
        )
        raise typer.Exit(130) from None
    for line, params in zip(found.verdict.split("\n"), found.params.values()):
        typer.echo(line)
        if params:
            typer.echo("  " + ", ".join(f"{name}={show(value)}" for name, value in params.items()))
    for warning in found.warnings:
        typer.echo(f"Warning: {warning}", err=True)
    typer.echo(f"Tuned experiment: {found.experiment}\nReport: {found.report}")
    if found.failed:
        typer.echo(f"{found.failed:,} runs failed; `metaopt status {out}` gives their causes.")
        raise typer.Exit(1)
