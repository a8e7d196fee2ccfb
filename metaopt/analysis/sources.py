"""Gathers sweeps and outside tables into one table of runs, keeping apart what differs."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ..files.errors import InputError
from ..store.reading import load_results, read_manifest
from .outside import match_outside
from .references import share_best_known
from .releases import in_common_terms, separate_revisions
from .result_tables import read_outside
from .wording import count_of, listed

# Traces and fronts are read for about this many runs at a time, to bound memory.
_RUNS_PER_READ = 8000

_TEXTS = [
    *("run_id", "problem", "instance", "instance_hash", "options", "algorithm", "algorithm_name"),
    *("params", "error", "code_hash", "problem_code", "versions", "cpu"),
    *(
        "algorithm_code",
        "stream",
        "default_params",
        "default_options",
        "resolved_params",
        "best_known_source",
    ),
]
_NUMBERS = [
    *("seed", "objective", "fleet", "violation", "best_known", "best_known_fleet", "gap", "evaluations"),
    *("seconds", "cpu_seconds", "budget_evaluations", "budget_seconds", "target", "target_fleet"),
    *("algorithm_revision", "problem_revision", "iterations", "few_iterations", "best_seconds"),
    *("bound", "standard_error"),
]
_IDENTITY = ["problem", "instance_hash", "options"]
_LIMITS = ["budget_evaluations", "budget_seconds", "target", "target_fleet"]
_CONTENT = [
    *(*_IDENTITY, *_LIMITS, "algorithm_name", "setting", "code_hash"),
    *("seed", "stream", "algorithm_revision", "problem_revision"),
]


@dataclass(frozen=True)
class Instance:
    problem: str
    name: str  # unique within the problem
    objectives: tuple[str, ...]
    signs: np.ndarray  # -1 for a maximised objective, else 1

    @property
    def has_fronts(self) -> bool:
        return len(self.objectives) > 1


def gather(sources: Sequence[Path], warnings: list[str]) -> pd.DataFrame:
    """All runs, each once. `label` is what the source calls the algorithm."""
    distinct: dict[Path, Path] = {}
    for source in sources:
        if not source.exists():
            raise InputError(
                f"{source}: there is no such folder or file; give a sweep's folder or a CSV file"
            )
        if source.resolve() in distinct:
            warnings.append(f"{source} was given twice, and counts once.")
        distinct.setdefault(source.resolve(), source)

    sweeps = [_read_sweep(source, warnings) for source in distinct.values() if source.is_dir()]
    tables = [read_outside(source, warnings) for source in distinct.values() if not source.is_dir()]
    runs = _typed(pd.DataFrame())
    if sweeps:
        runs = _fill_identities(in_common_terms(pd.concat(sweeps, ignore_index=True)))
        runs = separate_revisions(_without_repeats(runs, warnings), warnings)
        runs = _separate_variants(runs, warnings)
    if tables:
        outside = _typed(match_outside(pd.concat(tables, ignore_index=True), runs, warnings))
        if (clash := outside["algorithm"].isin(runs["algorithm"].unique())).any():
            warnings.append(
                f"The outside results for {listed(outside.loc[clash, 'algorithm'].unique())} are kept apart "
                "from the sweep's, and marked '(outside)'."
            )
            outside.loc[clash, "algorithm"] += " (outside)"
        runs = pd.concat([runs, outside], ignore_index=True) if sweeps else outside
    return share_best_known(runs.reset_index(drop=True), [*_IDENTITY, "goals"], warnings)


def _typed(runs: pd.DataFrame) -> pd.DataFrame:
    texts = [*_TEXTS, "source", "goals", "label", "instance_class"]
    runs = runs.assign(label=runs.get("algorithm")).reindex(columns=[*texts, *_NUMBERS, "failed", "feasible"])
    for column in texts:
        runs[column] = runs[column].astype("string").fillna("").astype(str)
    return runs.astype({**dict.fromkeys(_NUMBERS, np.float64), "failed": bool, "feasible": bool})


def _read_sweep(folder: Path, warnings: list[str]) -> pd.DataFrame:
    runs = load_results(
        folder, columns=[*_TEXTS, *_NUMBERS, "status", "feasible", "objective_names", "maximise"]
    )
    if runs.empty:
        raise InputError(f"{folder}: the sweep has no finished runs yet")
    warnings += _against_plan(folder, len(runs.drop_duplicates(["run_id", "algorithm"])))
    goals = [
        "" if names is None or flags is None or not len(names) else json.dumps([*zip(names, flags.tolist())])
        for names, flags in zip(runs["objective_names"], runs["maximise"])
    ]
    failed = runs["status"] != "ok"
    return _typed(
        runs.assign(
            source=str(folder),
            goals=goals,
            failed=failed,
            error=runs["error"].where(runs["error"].fillna("") != "", runs["status"]),
            feasible=runs["feasible"].eq(True) & ~failed,
        )
    )


def _against_plan(folder: Path, stored: int) -> Iterator[str]:
    manifest = read_manifest(folder)
    planned, unplanned = manifest.get("planned"), sum(manifest.get("unplanned", {}).values())
    if isinstance(planned, int) and stored - unplanned < planned:
        yield (
            f"Missing runs: {folder} holds {stored - unplanned:,} of the {planned:,} planned. "
            "Run the same sweep again to finish it."
        )
    if unplanned:
        yield f"{folder} holds {count_of(unplanned, 'run')} no longer in its experiment; they count too."


def _fill_identities(runs: pd.DataFrame) -> pd.DataFrame:
    """A run that failed early may lack its instance's hash and goals; its neighbours have them."""
    for column in ("options", "params"):
        runs[column] = runs[column].map({text: _canonical(text) for text in runs[column].unique()})
    for column, key, default in (
        ("instance_hash", ["problem", "instance", "options"], "named " + runs["instance"]),
        ("goals", _IDENTITY, json.dumps([["objective", False]])),
    ):
        stated = runs[column].where(runs[column] != "")
        neighbours = stated.groupby([runs[each] for each in key]).transform("first")
        runs[column] = stated.fillna(neighbours).fillna(default)
    return runs


def _canonical(text: str) -> str:
    return json.dumps(json.loads(text or "{}"), sort_keys=True)


def _without_repeats(runs: pd.DataFrame, warnings: list[str]) -> pd.DataFrame:
    # A run that failed and was later repeated with success counts by its success.
    repeated = runs.sort_values("failed", kind="stable").duplicated([*_CONTENT, "algorithm"]).sort_index()
    if repeated.any():
        warnings.append(f"Runs stored more than once count once: {repeated.sum():,} left out as copies.")
    runs = runs[~repeated]
    if (twins := runs.duplicated(_CONTENT, keep=False)).any():
        warnings.append(
            f"The same runs have several labels: {listed(sorted(runs.loc[twins, 'algorithm'].unique()))}."
        )
    return runs


def _separate_variants(runs: pd.DataFrame, warnings: list[str]) -> pd.DataFrame:
    """Splits each label that stands for different things on one instance."""
    runs = runs.assign(budget=describe_budgets(runs), case=runs.groupby([*_IDENTITY, "goals"]).ngroup())
    for column, what in (
        ("algorithm_name", "algorithms"),
        ("setting", "parameters"),
        ("budget", "budgets"),
        ("code_hash", "code"),
    ):
        variants = runs.groupby(["algorithm", "case"])[column].nunique().groupby("algorithm").max()
        for label, count in variants[variants > 1].items():
            rows = runs[runs["algorithm"] == label]
            names = label + " (" + _variant_names(rows, column, count) + ")"
            runs.loc[rows.index, "algorithm"] = names
            warnings.append(
                f"The label {label} covers different {what}, kept apart as {listed(names.unique())}."
            )
    settings = runs.drop_duplicates(["algorithm", "algorithm_name", "setting"])["algorithm"]
    if len(mixed := settings[settings.duplicated()].unique()):
        warnings.append(f"The algorithm or parameters behind {listed(mixed)} differ between instances.")
    return runs.drop(columns=["budget", "case", "setting"])


def _variant_names(rows: pd.DataFrame, column: str, count: int) -> pd.Series:
    values = rows[column]
    if column == "setting":
        values = rows.groupby("setting")["params"].transform("first")
        params = {text: json.loads(text) for text in values.unique()}
        keys = sorted({key for each in params.values() for key in each})
        keys = [key for key in keys if len({repr(each.get(key)) for each in params.values()}) > 1]
        return values.map(
            {text: ", ".join(f"{key}={each.get(key)}" for key in keys) for text, each in params.items()}
        )
    if column == "algorithm_name":
        return values
    if values.nunique() == count:
        return values if column == "budget" else "code " + values.str[:8].replace("", "built in")
    # The values change from instance to instance, so they cannot name the variants.
    if rows.groupby(["source", "case"])[column].nunique().max() == 1:
        return rows["source"]
    order = rows.sort_values([*_LIMITS, column])
    turn = (~order.duplicated(["case", column])).groupby(order["case"]).cumsum()
    return column.removesuffix("_hash") + " " + turn.astype(str).reindex(rows.index)


def describe_budgets(runs: pd.DataFrame) -> pd.Series:
    """Each run's stopping rule in words; empty for an outside run."""
    limits = runs[_LIMITS]
    forms = ("{:,.0f} evaluations", "{:.10g} s", "target {:.12g}", "target fleet {:.0f}")
    texts = [
        " or ".join(form.format(limit) for form, limit in zip(forms, row) if not np.isnan(limit))
        for row in limits.drop_duplicates().to_numpy()
    ]
    kinds = limits.groupby(list(limits), dropna=False, sort=False).ngroup()
    return kinds.map(dict(zip(kinds.unique(), texts)))


def number_instances(runs: pd.DataFrame, warnings: list[str]) -> tuple[pd.DataFrame, list[Instance]]:
    """The runs in order, and the instances that their new column `case` numbers."""
    key = [*_IDENTITY, "goals"]
    cases = runs.groupby(key, as_index=False)["instance"].min()
    # Digits are padded so that ta2 comes before ta10.
    cases["order"] = [re.sub(r"\d+", lambda digits: digits[0].zfill(12), name) for name in cases["instance"]]
    cases = cases.sort_values(["problem", "order", "options"], kind="stable").reset_index(drop=True)
    goals = [json.loads(text) for text in cases["goals"]]
    names = cases["instance"]
    options = [", ".join(f"{k}={v}" for k, v in json.loads(text).items()) for text in cases["options"]]
    names = names + [f" [{text}]" if text else "" for text in options]
    for column, marks in (
        ("instance_hash", " #" + cases["instance_hash"].str[:8]),
        ("goals", pd.Series([f" ({', '.join(name for name, _ in goal)})" for goal in goals])),
    ):
        clash = cases.groupby([cases["problem"], names])[column].transform("nunique") > 1
        if clash.any():
            warnings.append(
                f"Different instances share a name, and are kept apart: {listed((names + marks)[clash])}."
            )
            names = names.where(~clash, names + marks)
    instances = [
        Instance(problem, name, tuple(each for each, _ in goal), np.array([1 - 2 * flag for _, flag in goal]))
        for problem, name, goal in zip(cases["problem"], names, goals)
    ]
    numbers = cases[key].assign(case=cases.index, instance=names)
    runs = runs.drop(columns="instance").merge(numbers, on=key)
    return runs.sort_values(["case", "algorithm", "seed", "run_id"], ignore_index=True), instances


def read_details(
    runs: pd.DataFrame, table: str, columns: Sequence[str], whole_instances: bool = False
) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    """Yields batches of runs, each with its traces or fronts, where the column `run` is the run's index."""
    turns = pd.Series(np.arange(len(runs)), runs.index)
    if whole_instances:
        turns = turns.groupby(runs["case"]).transform("min")
    for _, batch in runs.groupby(turns // _RUNS_PER_READ):
        pieces = []
        for folder, stored in batch[batch["run_id"] != ""].groupby("source"):
            rows = load_results(folder, table, ["run_id", *columns], stored["run_id"].unique())
            codes, run_ids = pd.factorize(rows.pop("run_id"))
            owners = pd.DataFrame(
                {"code": pd.Index(run_ids).get_indexer(stored["run_id"]), "run": stored.index}
            )
            pieces.append(rows.assign(code=codes).merge(owners, on="code").drop(columns="code"))
        if pieces:
            yield batch, pd.concat(pieces, ignore_index=True)
