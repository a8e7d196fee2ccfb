"""`metaopt compare`"""

from pathlib import Path
from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    from ..analysis.comparison import Comparison


def compare(
    sources: list[Path] = typer.Argument(
        metavar="DIR_OR_CSV...",
        help="Sweep folders, and CSV tables with the columns instance, algorithm and objective.",
    ),
    out: Path | None = typer.Option(
        None, "--out", metavar="DIR", help="Where the report goes. Default: report, inside the first sweep."
    ),
    as_json: bool = typer.Option(False, "--json", help="Print one JSON object and nothing else."),
    only: list[str] | None = typer.Option(
        None, "--only", metavar="A,B", help="Compare just these algorithms."
    ),
    exclude: list[str] | None = typer.Option(
        None, "--exclude", metavar="A,B", help="Leave these algorithms out."
    ),
    rename: list[str] | None = typer.Option(
        None, "--rename", metavar="OLD=NEW", help="Show an algorithm under another name. May be repeated."
    ),
    control: str | None = typer.Option(
        None,
        "--control",
        metavar="A",
        help="Test this algorithm against each other one, and mark each instance.",
    ),
    at: str | None = typer.Option(
        None,
        "--at",
        metavar="BUDGET",
        help="Judge from the traces at a smaller budget: seconds=1 or evaluations=10000.",
    ),
    tolerance: float | None = typer.Option(
        None, "--tolerance", metavar="PERCENT", help="Say which pairs are shown to differ by less than this."
    ),
    iohanalyzer: Path | None = typer.Option(
        None, "--iohanalyzer", metavar="DIR", help="Also write the traces there, in IOHanalyzer's format."
    ),
) -> None:
    """Rank and test the algorithms of sweeps and outside tables, and write report.html."""
    from ..analysis import comparison

    found = comparison.compare(
        sources,
        out=out,
        only=only or None,
        exclude=exclude,
        rename=rename,
        control=control,
        at=at,
        tolerance=tolerance,
        iohanalyzer=iohanalyzer,
    )
    if as_json:
        typer.echo(found.to_json())
    else:
        _show(found)


def _show(found: "Comparison") -> None:
    from rich.console import Console
    from rich.table import Table

    from ..analysis.tables import ranking_columns

    # Names are shown as they are, never as markup.
    console = Console(markup=False, emoji=False, highlight=False)
    if len(found.ranking):
        columns = ranking_columns(found.ranking)
        table = Table(box=None, pad_edge=False)
        for column in columns:
            table.add_column(column.heading, justify="left" if column.is_text else "right", overflow="fold")
        for cells in zip(*(column.cells for column in columns)):
            table.add_row(*cells)
        console.print(table)
        typer.echo(f"\n{found.method}\n")
    typer.echo(found.verdict)
    if found.warnings:
        typer.echo("\n" + "\n".join(f"Warning: {warning}" for warning in found.warnings))
    typer.echo(f"\nReport: {found.report}")
