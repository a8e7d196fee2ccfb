"""The errors that reach a user as one message, without a traceback."""

import warnings
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

_NAMES_SHOWN = 40


class InputError(ValueError):
    """Bad input. The message names the file, line or field, and what is allowed."""


class RunError(RuntimeError):
    """A run raised an error, or its result did not survive the check."""


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the likely one suggested."""
    names = list(known)
    by_lower_case = {each.lower(): each for each in names}
    close = get_close_matches(str(name).lower(), by_lower_case, n=1)
    message = f"unknown {kind} '{name}'"
    message += f"; did you mean '{by_lower_case[close[0]]}'?" if close else "."
    shown = ", ".join(names[:_NAMES_SHOWN]) + (", ..." if len(names) > _NAMES_SHOWN else "")
    return InputError(f"{message} Allowed: {shown or 'none'}")


def warn_unused(source: object, parts: Sequence[str]) -> None:
    """Name the parts of a file that its reader leaves out, such as "the column 'priority'"."""
    if parts:
        shown = ", ".join(parts[:_NAMES_SHOWN]) + (", ..." if len(parts) > _NAMES_SHOWN else "")
        warnings.warn(f"{source}: not used: {shown}", stacklevel=2)
