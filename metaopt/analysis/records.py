"""Solutions that beat the best-known value, and their files."""

import json
import math
from collections.abc import Iterator

import pandas as pd

from ..store.reading import load_results
from .columns import Column
from .page import Page
from .sheets import MISSING, Sheet, filled, numbers, stated, texts


def add_records(page: Page, runs: pd.DataFrame) -> None:
    """A table of the best run on each instance with a new record, and its solution in records/."""
    best = runs[runs["new_record"]].assign(is_outside=lambda rows: rows["run_id"] == "")
    best = best.sort_values(["case", "place", "is_outside", "is_stale"], kind="stable").drop_duplicates(
        "case"
    )
    if best.empty:
        return
    solutions = dict(_solutions(best[~best["is_outside"] & ~best["is_stale"]]))
    frame = best[["problem", "instance", "algorithm", "seed", "run_id", "objective", "fleet"]].assign(
        best_known=best["to_beat"],
        best_known_fleet=best["to_beat_fleet"],
        best_known_source=best["best_known_source"],
    )
    files = []
    for row, options in zip(frame.to_dict("records"), best["options"]):
        if (solution := solutions.get(row["run_id"])) is None:
            files.append("")
            continue
        content = {
            name: cell for name, cell in row.items() if not (isinstance(cell, float) and math.isnan(cell))
        }
        content |= {
            name: int(content[name]) for name in ("seed", "fleet", "best_known_fleet") if name in content
        }
        content |= {"options": json.loads(options), "solution": json.loads(solution)}
        files.append(
            page.file("records", f"{row['problem']}-{row['instance']}", "json", json.dumps(content) + "\n")
        )
    frame["file"] = files
    columns = [
        texts("Instance", frame["instance"]),
        Column("Best known", list(map(stated, frame["best_known"]))),
        numbers("Its fleet", frame["best_known_fleet"], 0),
        Column("New record", list(map(stated, frame["objective"]))),
        numbers("Fleet", frame["fleet"], 0),
        texts("Found by", frame["algorithm"]),
        texts("Solution", [name or MISSING for name in files]),
    ]
    caption = (
        "New records: runs that beat the best-known value by more than its rounding. Before you claim one, make "
        "sure that the value is current and is for the same variant of the problem. metaopt check reads the files."
    )
    if not all(files):
        caption += " Where there is no file, no solution is stored and the record cannot be checked."
    page.section("New records")
    page.table("records", Sheet(caption, frame, filled(columns)))
    page.links("Solutions:", list(filter(None, files)))


def _solutions(runs: pd.DataFrame) -> Iterator[tuple[str, str]]:
    for folder, rows in runs.groupby("source"):
        stored = load_results(folder, columns=["run_id", "solution"], run_ids=rows["run_id"]).dropna()
        yield from zip(stored["run_id"], stored["solution"])
