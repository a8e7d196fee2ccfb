"""A picture of the best solution on each instance, so that a report needs no problem to draw it."""

import json
import logging
import re
from collections.abc import Iterable
from typing import Any

from ..runs.user_code import describe
from ..store.parts import UNFINISHED, replacing
from ..store.writer import Writer
from .runs import Instance

_COLUMNS = ["run_id", "task_hash", "status", "feasible", "violation", "fleet", "objective", "maximise"]
_RUN_ID = re.compile("[0-9a-f]{20}")

_log = logging.getLogger(__name__)


def draw_best(writer: Writer, instances: Iterable[Instance]) -> None:
    """Of equal runs, the one with the lowest id is drawn. Pictures of runs that are no longer best go."""
    best: dict[str, tuple[Any, ...]] = {}
    for rows in writer.scan(_COLUMNS):
        for row in rows:
            if row["status"] == "ok":
                rank = _rank(row)
                best[row["task_hash"]] = min(best.get(row["task_hash"], rank), rank)

    folder = writer.folder / "pictures"
    kept = {rank[-1] for rank in best.values()}
    for path in folder.glob(UNFINISHED):
        path.unlink()
    for path in folder.glob("*.json"):
        if path.stem not in kept and _RUN_ID.fullmatch(path.stem):
            path.unlink()
    for instance in instances:
        task, winner = instance.task, best.get(instance.columns["task_hash"])
        if winner is None or (path := folder / f"{winner[-1]}.json").exists():
            continue
        solution = json.loads(writer.row(winner[-1])["solution"])
        try:
            picture = task.problem.picture(solution)
            text = picture and picture.to_json()
        except Exception as error:
            _log.warning(f"no picture of {task.instance_name}: {describe(error, [task.code])}")
            continue
        if text:
            with replacing(path) as file:
                file.write(text.encode())


def _rank(row: dict[str, Any]) -> tuple[Any, ...]:
    cost = (row["objective"] or 0.0) * (-1 if row["maximise"][0] else 1)
    return not row["feasible"], row["violation"] or 0.0, row["fleet"] or 0, cost, row["run_id"]
