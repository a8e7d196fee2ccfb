"""One HTML page that needs no other file, with each of its figures and tables also written beside it."""

import base64
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from ..files.errors import InputError
from .columns import arrange, groups_of, pieces_of
from .sheets import Sheet
from .style import save_figure, styled

_LISTING = ".report-files"
_OWN_FILE = re.compile(r"(figures|tables|records|methods)/[a-z0-9-]+\.(pdf|svg|csv|tex|json|bib)")
_LARGEST_SVG = 150_000
_ROWS_SHOWN = 200
_CELLS_IN_ALL = 60_000
_ROWS_ALWAYS_SHOWN = 20
# In widths of a digit, for the styles in page.css and a wide font.
_ROOM, _PADDING = 122, 2.0


def slug(name: str, length: int = 100) -> str:
    """A file name that is safe on any system."""
    return "-".join(re.findall(r"[a-z0-9]+", name.lower()))[:length]


def write_text(path: Path, text: str) -> Path:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, "utf-8", "replace", newline="\n")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}; choose another folder") from None
    return path


@dataclass
class _Section:
    title: str
    anchor: str
    blocks: list[dict[str, Any]] = field(default_factory=list)


class Page:
    """Start a section, add text, tables and figures to it, and at the end `write` the page."""

    def __init__(self, folder: Path, title: str) -> None:
        self.folder = folder
        self.title = title
        self.tables: dict[str, pd.DataFrame] = {}
        self._sections: list[_Section] = []
        self._files: list[str] = []
        self._figures = self._tables_shown = 0
        self._cells_left = _CELLS_IN_ALL

    def section(self, title: str) -> None:
        self._sections.append(_Section(title, f"section-{len(self._sections) + 1}"))

    def text(self, text: str, kind: str = "text") -> None:
        """`kind` is "text", "note", "verdict" or "heading"."""
        self._add(kind, text=text)

    def links(self, text: str, names: Sequence[str]) -> None:
        self._add("links", text=text, names=names[:_ROWS_SHOWN])

    def file(self, folder: str, name: str, suffix: str, text: str) -> str:
        """Writes a file beside the page, and returns its path from there."""
        path = f"{self._claim(folder, name, [suffix])}.{suffix}"
        self.write_file(path, text)
        return path

    def table(self, name: str, sheet: Sheet, folded_as: str = "", is_shown: bool = True) -> None:
        """Adds a table, and writes tables/NAME.csv and .tex. With `folded_as`, it can be folded away."""
        stem = self._claim("tables", name, ("csv", "tex"))
        key = stem.partition("/")[2]
        self.tables[key] = sheet.frame.reset_index(drop=True)
        self.write_file(f"{stem}.csv", sheet.to_csv())
        self.write_file(f"{stem}.tex", sheet.to_latex(key))
        if not is_shown:
            return
        self._tables_shown += 1
        rows = min(
            max(min(_ROWS_SHOWN, self._cells_left // len(sheet.columns)), _ROWS_ALWAYS_SHOWN), len(sheet)
        )
        self._cells_left -= rows * len(sheet.columns)
        parts = arrange(sheet.columns, sheet.keys, _ROOM, _PADDING, bold_headings=True)
        self._add(
            "table",
            stem=stem,
            sheet=sheet,
            parts=parts,
            rows=rows,
            number=self._tables_shown,
            folded_as=folded_as,
        )

    def figure(self, name: str, figure: Figure, caption: str) -> None:
        """Adds a figure, and writes figures/NAME.svg and .pdf."""
        stem = self._claim("figures", name, ("svg", "pdf"))
        for suffix in ("svg", "pdf"):
            save_figure(figure, self.folder / f"{stem}.{suffix}")
        image, form = (self.folder / f"{stem}.svg").read_bytes(), "svg+xml"
        if len(image) > _LARGEST_SVG:
            with styled():
                figure.savefig(pixels := io.BytesIO(), format="png", dpi=140, metadata={"Software": None})
            image, form = min((image, form), (pixels.getvalue(), "png"), key=lambda each: len(each[0]))
        self._figures += 1
        self._add(
            "figure",
            stem=stem,
            caption=caption,
            number=self._figures,
            inches=figure.get_figwidth(),
            image=f"data:image/{form};base64,{base64.b64encode(image).decode()}",
        )

    def write(self, subtitle: str, verdicts: Sequence[str], warnings: Sequence[str]) -> Path:
        """Writes report.html, and removes the figures and tables that only an earlier report had."""
        templates = jinja2.Environment(
            loader=jinja2.PackageLoader("metaopt.analysis"),
            autoescape=True,
            trim_blocks=True,
            lstrip_blocks=True,
            undefined=jinja2.StrictUndefined,
        )
        templates.globals.update(groups_of=groups_of, pieces_of=pieces_of)
        html = templates.get_template("page.html").render(
            title=self.title, subtitle=subtitle, verdicts=verdicts, warnings=warnings, sections=self._sections
        )
        listing = self.folder / _LISTING
        earlier = listing.read_text("utf-8", "replace").split() if listing.is_file() else []
        path = self.write_file("report.html", html)
        for name in set(earlier) - set(self._files):
            if _OWN_FILE.fullmatch(name):
                (self.folder / name).unlink(missing_ok=True)
        self.write_file(_LISTING, "\n".join(self._files))
        return path

    def write_file(self, name: str, text: str) -> Path:
        return write_text(self.folder / name, text)

    def _add(self, kind: str, **block: Any) -> None:
        self._sections[-1].blocks.append({"kind": kind, **block})

    def _claim(self, folder: str, name: str, suffixes: Iterable[str]) -> str:
        """A file name that is not yet taken."""
        stem, copy = f"{folder}/{slug(name)}", 1
        while any(f"{stem}.{suffix}" in self._files for suffix in suffixes):
            copy += 1
            stem = f"{folder}/{slug(name)}-{copy}"
        self._files += [f"{stem}.{suffix}" for suffix in suffixes]
        return stem
