"""A progress bar with the time remaining, on standard error where that is a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def share_bar(waiting: str) -> Iterator[Callable[[float, str], None]]:
    """Yields a function that takes the share done and a short text."""
    if not sys.stderr.isatty():
        yield lambda share, text: None
        return
    from rich import progress as rich
    from rich.console import Console

    columns = rich.BarColumn(), rich.TextColumn("{task.description}"), rich.TimeRemainingColumn()
    with rich.Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task(waiting, total=None)
        yield lambda share, text: bar.update(task, description=text, completed=share, total=1.0)
