"""Writes traces in the format that IOHanalyzer and iohinspector read (Wang et al. 2022)."""

import json
import math
import shutil
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..files.errors import InputError
from .page import slug, write_text
from .sources import read_details
from .study import Study
from .wording import count_of, listed

_MARKER = ".metaopt-export"
_ATTRIBUTES = ["evaluations", "raw_y"]


def check_export_folder(folder: Path) -> None:
    if folder.exists() and not (folder / _MARKER).exists() and (folder.is_file() or any(folder.iterdir())):
        raise InputError(f"{folder}: holds other files than an earlier export; choose a new or empty folder")


def export_traces(study: Study, folder: Path) -> None:
    """A folder per algorithm, and in it a function per instance. An earlier export is replaced."""
    runs = study.runs
    runs = runs[study.progress.traced & (runs["evaluations"].notna() | runs["budget_evaluations"].notna())]
    if runs.empty:
        raise InputError("no run has a trace with evaluations, so there is nothing to export to IOHanalyzer")
    if len(runs) < len(study.runs):
        others = study.runs.drop(runs.index)
        study.warnings.append(
            f"The export to IOHanalyzer leaves out {count_of(len(others), 'run')} of "
            f"{listed(others['algorithm'].unique())}: they have no trace with evaluations."
        )
    homes = {
        name: f"algorithm-{number}-{slug(name)}"
        for number, name in enumerate(sorted(runs["algorithm"].unique()), 1)
    }
    for earlier in (folder / _MARKER).read_text("utf-8").split() if (folder / _MARKER).exists() else ():
        if earlier == slug(earlier, 200) and (folder / earlier).is_dir():
            shutil.rmtree(folder / earlier)
    write_text(folder / _MARKER, "\n".join(homes.values()))

    # Only values with the instance's smallest fleet can stand on one axis.
    smallest, cut = runs.groupby("case")["fleet"].transform("min").fillna(0), study.view.at
    columns = ["evaluations", "seconds", "objective", "fleet", "feasible"]
    for batch, steps in read_details(runs, "traces", columns, whole_instances=True):
        is_valid = steps["feasible"].eq(True) & runs["feasible"].reindex(steps["run"]).to_numpy()
        is_valid &= steps["fleet"].fillna(0) == smallest.reindex(steps["run"]).to_numpy()
        steps = steps[
            is_valid & steps["objective"].notna() & (steps[cut.clock] <= cut.limit if cut else True)
        ]
        points, positions = steps[["evaluations", "objective"]].to_numpy(float), steps.groupby("run").indices
        for (case, name), cell in batch.groupby(["case", "algorithm"]):
            traces = [points[positions.get(run, [])] for run in cell.index]
            _write_function(folder / homes[name], case + 1, cell, traces)


def _write_function(home: Path, number: int, cell: pd.DataFrame, traces: list[np.ndarray]) -> None:
    first = cell.iloc[0]
    stem = f"f{number}_{slug(first['instance'])}"
    path = f"data_{stem}/IOHprofiler_f{number}_DIM1.dat"
    lines, described = [], list[dict[str, Any]]()
    for trace, spent in zip(traces, cell["evaluations"].fillna(cell["budget_evaluations"])):
        # Readers know a new run by its evaluation 1, so it is always there, if only with no solution.
        steps = {1: float(first["sign"]) * math.inf} | {
            max(int(count), 1): value for count, value in trace.tolist()
        }
        last, end = max(steps), max(*steps, int(spent))
        lines += [
            " ".join(_ATTRIBUTES),
            *(f"{count} {value!r}" for count, value in (steps | {end: steps[last]}).items()),
        ]
        # JSON has no infinity.
        best = {"evals": last, "y": float(np.nan_to_num(steps[last])), "x": []}
        described.append({"instance": 1, "evals": end, "best": best})
    write_text(home / path, "\n".join(lines) + "\n")
    description = {
        "version": "0.3.22",
        "suite": first["problem"],
        "function_id": int(number),
        "function_name": first["instance"],
        "maximization": bool(first["sign"] < 0),
        "algorithm": {"name": first["algorithm"], "info": first["algorithm_name"]},
        "attributes": _ATTRIBUTES,
        "scenarios": [{"dimension": 1, "path": path, "runs": described}],
    }
    write_text(home / f"IOHprofiler_{stem}.json", json.dumps(description, indent=1) + "\n")
