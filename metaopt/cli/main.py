"""The `metaopt` command. Its modules import nothing heavy until a command runs, so that `--help` is quick."""

import sys
import warnings

import typer

from .. import __version__
from ..files.errors import InputError, RunError
from .compare import compare
from .listing import fetch, list_names
from .precompile import precompile
from .solve import check, solve
from .sweep import replay, status, sweep
from .tune import tune

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"metaopt {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", callback=_print_version, is_eager=True),
) -> None:
    """Benchmark metaheuristics. Exit status: 0 done, 1 a run failed or a solution is infeasible, 2 bad input."""


app.command("list")(list_names)
for command in (solve, check, sweep, tune, compare, status, replay, fetch, precompile):
    app.command()(command)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def main() -> None:
    warnings.showwarning = _show_warning
    try:
        app(prog_name="metaopt")
    except (InputError, RunError) as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(2 if isinstance(error, InputError) else 1)
