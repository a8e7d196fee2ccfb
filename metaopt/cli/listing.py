"""The commands `list` and `fetch`."""

import json
import textwrap
from itertools import groupby
from typing import Any

import typer

from ..files.errors import unknown_name
from ..model.parameters import show
from .progress import share_bar
from .solve import JSON

_KINDS = ("problems", "algorithms", "instances")


def list_names(
    kind: str | None = typer.Argument(None, metavar="[problems|algorithms|instances]"),
    name: str | None = typer.Argument(None, help="Only this problem or algorithm."),
    as_json: bool = JSON,
) -> None:
    """List problems with their options, algorithms with their parameters, or instances."""
    from ..api import listing

    if kind is not None and kind not in _KINDS:
        raise unknown_name("list", kind, _KINDS)
    if kind == "instances":
        entries = listing.list_instances(name)
        typer.echo(json.dumps(entries) if as_json else _instances(entries))
        return
    makers = {"problems": listing.list_problems, "algorithms": listing.list_algorithms}
    lists = {each: make() for each, make in makers.items() if kind in (None, each)}
    if kind and name:
        known = {entry["name"]: entry for entry in lists[kind]}
        if name not in known:
            raise unknown_name(kind.removesuffix("s"), name, known)
        lists[kind] = [known[name]]
    if as_json:
        typer.echo(json.dumps(lists[kind] if kind else lists))
        return
    for heading, entries in lists.items():
        lines = [
            _entry(entry) if kind else _wrap(f"  {entry['name']:30}{entry['summary']}", 32)
            for entry in entries
        ]
        typer.echo("\n\n".join(lines) if kind else "\n".join([heading.capitalize(), *lines, ""]))


def _wrap(text: str, indent: int) -> str:
    return textwrap.fill(text, 110, subsequent_indent=" " * indent, break_on_hyphens=False)


def _entry(entry: dict[str, Any]) -> str:
    lines = [_wrap(f"{entry['name']}: {entry['summary']}", 4)]
    if len(entry.get("objectives", ())) > 1:
        lines.append(f"  objectives: {', '.join(entry['objectives'])}")
    for field, prefix in (("parameters", "--param "), ("options", "--option "), ("generator", "random:")):
        for each in entry.get(field, ()):
            setting = f"{prefix}{each['name']}={'...' if each['default'] is None else show(each['default'])}"
            lines.append(
                _wrap(f"  {setting:40} {each['meaning']} ({each['allowed']})".replace("  (", " ("), 43)
            )
    return "\n".join(lines)


def _instances(entries: list[dict[str, Any]]) -> str:
    lines = []
    for (problem, available), group in groupby(
        sorted(entries, key=lambda entry: (entry["problem"], not entry["available"])),
        key=lambda entry: (entry["problem"], entry["available"]),
    ):
        heading = problem if available else f"{problem}, after `metaopt fetch`"
        lines.append(_wrap(f"{heading}: {' '.join(entry['name'] for entry in group)}", 4))
    return "\n".join(lines)


def fetch(
    sets: list[str] = typer.Argument(
        metavar="SET...", help="A family (cvrp), a set (X), an instance or a pattern."
    ),
) -> None:
    """Download public instances, so that their names work in `solve` and in experiments."""
    from ..api import fetching

    with share_bar("downloading") as show_share:
        paths = fetching.fetch(
            *sets, progress=lambda done, total: show_share(done / total, f"{done}/{total} files")
        )
    typer.echo(f"{len(paths)} instances are in {', '.join(sorted({str(path.parent) for path in paths}))}")
