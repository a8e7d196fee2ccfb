"""A progress bar with the time remaining, on standard error where that is a terminal."""

import gc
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


@contextmanager
def compile_notice(also: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Says once that kernels are being compiled, if any is not in the cache, and then calls `also`."""
    from numba.core import event

    class Notice(event.Listener):
        is_said = False

        def on_start(self, _: object) -> None:
            if not self.is_said:
                self.is_said = True
                gc.set_threshold(100_000)  # numba makes millions of objects that live on
                also()
                print(
                    "Compiling kernels, outside the budget. Later runs find them in the cache.",
                    file=sys.stderr,
                )

        def on_end(self, _: object) -> None:
            """Nothing to add."""

    with event.install_listener("numba:compile", Notice()):
        yield
