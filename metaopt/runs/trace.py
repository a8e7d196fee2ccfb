"""The course of a run."""

from typing import TYPE_CHECKING, Literal

import numpy as np

from ..files.errors import InputError, unknown_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Trace(dict[str, np.ndarray]):
    """The improvements of a run's best solution: a dict of equally long arrays, which `pandas.DataFrame` takes.

    The keys are `evaluations`, `seconds`, `objective`, `fleet` and `feasible`. Of the improvements within 7 % more
    evaluations only the last is kept, and the last of all is the result. A search for a front has none.
    """

    def plot(
        self,
        x: Literal["evaluations", "seconds"] = "evaluations",
        axes: "Axes | None" = None,
        label: str = "",
    ) -> "Axes":
        """Draw the best feasible objective over `x` with matplotlib, on new axes or on those of another trace."""
        if x not in ("evaluations", "seconds"):
            raise unknown_name("axis of a trace", x, ("evaluations", "seconds"))
        if not (feasible := self["feasible"]).any():
            raise InputError("the trace holds no feasible solution; a search for a front has no trace")
        if self[x].dtype == object:
            x = "seconds"  # an outside solver counts no evaluations
        if axes is None:
            from matplotlib import pyplot

            axes = pyplot.subplots(figsize=(6, 3.5), layout="constrained")[1]
        axes.step(self[x][feasible], self["objective"][feasible], ".-", where="post", label=label)
        axes.set(xlabel=x, ylabel="best objective", xscale="log")
        if label:
            axes.legend()
        return axes
