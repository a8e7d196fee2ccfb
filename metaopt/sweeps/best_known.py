"""Best-known values from a CSV file that an experiment names."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from ..files.errors import InputError
from ..files.tables import Table
from ..model.references import Reference
from ..runs.task import Task

_COLUMNS = {
    "instance": ("name", "instance name"),
    "best_known": ("best known", "best-known", "bks", "best", "optimum", "value"),
    "problem": (),
    "fleet": ("vehicles", "best_known_fleet"),
    "proven": ("optimal", "proven_optimal"),
    "source": ("best_known_source",),
}
_YES, _NO = ("yes", "true", "1", "y"), ("no", "false", "0", "n", "unknown", "")


class BestKnownFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._table = table = Table(path, _COLUMNS, ["instance", "best_known"])
        self._values = table.numbers("best_known", blank=np.nan)
        self._texts = {
            name: table.texts(name) if name in table.columns else [""] * len(table) for name in _COLUMNS
        }
        self._rows: dict[str | tuple[str, str], list[int]] = defaultdict(list)
        for row, name in enumerate(self._texts["instance"]):
            if not np.isnan(self._values[row]):
                self._rows[name].append(row)
                self._rows[name.casefold(), "in any case"].append(row)
        table.end()

    def reference(self, task: Task, source: str) -> Reference | None:
        """For the instance that goes by its name, or by its file's."""
        names = task.instance_name, source, Path(source).name
        keys: list[str | tuple[str, str]] = [*names, *((name.casefold(), "in any case") for name in names)]
        problems = ("", task.problem_name.casefold())
        for key in keys:
            if rows := [
                k for k in self._rows.get(key, ()) if self._texts["problem"][k].casefold() in problems
            ]:
                found = [self._reference(row, task) for row in rows]
                for row, other in zip(rows, found):
                    if (other.value, other.fleet) != (found[0].value, found[0].fleet):
                        raise InputError(
                            f"{self._where(row)}: {task.instance_name} has another value in line "
                            f"{self._table.lines[rows[0]]}; keep one"
                        )
                return found[0]
        return None

    def _reference(self, row: int, task: Task) -> Reference:
        cells = {name: texts[row] for name, texts in self._texts.items()}
        if cells["proven"].lower() not in (*_YES, *_NO):
            raise InputError(f"{self._where(row)}: proven must be yes or no, not '{cells['proven'][:40]}'")
        fleet = None
        if task.problem.fleet_weight:
            if not cells["fleet"].isdecimal():
                raise InputError(
                    f"{self._where(row)}: {task.problem_name} ranks fleet size first, so the value needs a "
                    "whole number in a column 'fleet'"
                )
            fleet = int(cells["fleet"])
        value = float(self._values[row])
        # Printed zeros tell the precision, unless the mark before them is one of thousands.
        digits = re.search(r"[.,](\d+)$", cells["best_known"])
        is_whole = str(abs(int(value))) == re.sub(r"\D", "", cells["best_known"])
        decimals = len(digits[1]) if digits and not is_whole else 0
        proven, source = cells["proven"].lower() in _YES, cells["source"] or self.path.name
        return Reference(value, proven, fleet, decimals, goal=task.goal.key, source=source)

    def _where(self, row: int) -> str:
        return f"{self.path}, line {self._table.lines[row]}"
