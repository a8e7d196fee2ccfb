"""How results and progress look in a notebook."""

import html
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

_LONGEST_CELL = 400
_REFRESH_SECONDS = 0.2


def table(caption: str, rows: Iterable[tuple[str, object]], longest: int = _LONGEST_CELL) -> str:
    """Rows without a value are left out."""
    cells = "".join(
        f'<tr><th style="text-align:left">{_text(name)}</th>'
        f'<td style="text-align:left">{_text(value, longest)}</td></tr>'
        for name, value in rows
        if value is not None
    )
    # The classes keep MathJax from reading dollar signs in names.
    return f'<table class="tex2jax_ignore mathjax_ignore"><caption>{_text(caption)}</caption>{cells}</table>'


def _text(value: object, longest: int = _LONGEST_CELL) -> str:
    text = f"{value:.10g}" if isinstance(value, float) else str(value)
    return html.escape(text if len(text) <= longest else text[:longest] + "…")


def _is_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


@contextmanager
def progress_bar(
    given: Callable[..., Any] | None, describe: Callable[..., tuple[float, str]]
) -> Iterator[Callable[..., Any] | None]:
    """The user's own callback; or in a notebook one that draws a bar, with the share and text of `describe`."""
    if given is not None or not _is_notebook():
        yield given
        return
    from IPython.display import HTML, display

    handle, drawn_at = None, time.monotonic()

    def draw(*state: object) -> None:
        nonlocal handle, drawn_at
        if time.monotonic() >= drawn_at + _REFRESH_SECONDS:
            share, text = describe(*state)
            bar = HTML(f'<progress value="{share:.3f}"></progress> {_text(text)}')
            if handle:
                handle.update(bar)
            else:
                handle = display(bar, display_id=True)
            drawn_at = time.monotonic()

    try:
        yield draw
    finally:
        if handle:
            handle.update(HTML(""))
