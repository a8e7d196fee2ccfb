"""numba's reports on a kernel that does not compile, as one message for its author."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..files.errors import InputError


@contextmanager
def compile_errors(what: str) -> Iterator[None]:
    """Turn numba's report on a kernel that does not compile into one message."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        lines = [line.rstrip() for line in str(error).splitlines() if line.strip()]
        noise = ("Failed in nopython", "During:")
        lines = [line for line in lines if not line.lstrip().startswith(noise)]
        places = [k for k, line in enumerate(lines) if line.startswith('File "')]
        here = str(Path(__file__).parents[1])
        place = next((k for k in places if here not in lines[k]), None)
        cause = lines[: min(4, places[0] if places else 4)]
        specific = [k for k, line in enumerate(lines[:-1]) if line.endswith("specific error:")]
        cause = [lines[specific[-1] + 1].strip()] if specific else cause
        where = [] if place is None else lines[place : place + 5]
        raise InputError("\n".join([f"{what} does not compile:", *cause, *where])) from None
