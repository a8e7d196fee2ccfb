import hashlib
import json

import pyarrow as pa
import pytest

from metaopt.store.parts import write_part
from metaopt.store.schema import FRONTS, RUNS, TRACES


def _row(instance, algorithm, objective, seed, fields):
    row = {
        "problem": "tsp",
        "instance": instance,
        "instance_hash": hashlib.sha256(instance.encode()).hexdigest(),
        "options": "{}",
        "algorithm": algorithm,
        "algorithm_name": algorithm,
        "params": "{}",
        "seed": seed,
        "status": "ok",
        "objective": objective,
        "feasible": True,
        "objective_names": ["length"],
        "maximise": [False],
        "evaluations": 1000,
        "budget_evaluations": 1000,
        "seconds": 1.0,
        "cpu_seconds": 1.0,
        "cpu": "Example CPU",
    }
    if objective == "failed":
        row |= {"status": "failed", "error": "ZeroDivisionError: division by zero"}
        row |= dict.fromkeys(["objective", "feasible", "objective_names", "maximise", "evaluations"])
    elif objective == "infeasible":
        row |= {"objective": 0.0, "feasible": False, "violation": 1.0}
    elif isinstance(objective, list):
        row |= {"objective": None, "front": objective, "feasible": bool(objective)}
        row |= {"objective_names": ["cost", "risk"], "maximise": [False, False]}
    elif isinstance(objective, tuple):
        row["fleet"], row["objective"] = objective
    row |= fields
    content = (
        "problem instance_hash options algorithm_name params seed budget_evaluations budget_seconds code_hash"
    )
    row["run_id"] = hashlib.sha256(
        json.dumps([row.get(key) for key in content.split()]).encode()
    ).hexdigest()[:16]
    return row


@pytest.fixture(scope="session")
def runs():
    """Rows for one algorithm on one instance, a seed for each result.

    A result is an objective, a (fleet, objective) pair, a list of points, "failed" or "infeasible".
    """

    def make(instance, algorithm, results, **fields):
        return [_row(instance, algorithm, result, seed, fields) for seed, result in enumerate(results)]

    return make


@pytest.fixture(scope="session")
def write_sweep():
    """Stores rows as a sweep. A row's `trace` is a list of (evaluations, objective[, fleet])."""

    def write(folder, rows):
        traces = [
            {"run_id": row["run_id"], "seconds": step[0] / 1000, "feasible": True}
            | dict(zip(["evaluations", "objective", "fleet"], step))
            | ({"evaluations": None} if row["evaluations"] is None else {})
            for row in rows
            for step in row.get("trace", [])
        ]
        fronts = [
            {"run_id": row["run_id"], "objectives": point} for row in rows for point in row.get("front", [])
        ]
        for name, table, schema in (
            ("runs", rows, RUNS),
            ("traces", traces, TRACES),
            ("fronts", fronts, FRONTS),
        ):
            if table:
                write_part(folder / name / "0.parquet", pa.Table.from_pylist(table, schema))
        return folder

    return write


@pytest.fixture
def study_of(tmp_path, write_sweep):
    """Analyses sweeps (lists of rows) and CSV texts, without the report."""
    from metaopt.analysis.study import make_study
    from metaopt.analysis.view import View

    def analyse(*sources, **view):
        paths = []
        for source in sources:
            path = tmp_path / f"source{len(list(tmp_path.iterdir()))}"
            if isinstance(source, str):
                (path := path.with_suffix(".csv")).write_text(source, "utf-8")
            else:
                write_sweep(path, source)
            paths.append(path)
        return make_study(paths, View(**view))

    return analyse
