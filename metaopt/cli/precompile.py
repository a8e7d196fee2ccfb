"""The command `precompile`."""

import typer

from .progress import share_bar


def precompile(
    targets: list[str] = typer.Argument(
        None, metavar="[PROBLEM|EXPERIMENT.toml]...", help="By default every built-in problem."
    ),
    algorithm: list[str] = typer.Option(
        [], metavar="NAME", help="For the problems; by default every built-in one.", show_default=False
    ),
) -> None:
    """Fill the compile cache ahead of time, for an image or a cluster."""
    from ..api import precompiling as api

    with share_bar("compiling") as show:
        folder = api.precompile(
            *targets or (),
            algorithms=[name for each in algorithm for name in each.split(",")],
            progress=lambda done, total: show(done / total, f"compiling {done + 1} of {total}"),
        )
    typer.echo(f"The kernels are in {folder}")
