"""Matches results from other solvers and papers to the instances of sweeps."""

import json
from typing import Any

import pandas as pd

from ..files.errors import InputError
from .result_tables import refuse
from .wording import count_of, listed

UNNAMED_PROBLEM = "results"

_FROM_SWEEP = ["problem", "instance", "instance_hash", "options", "goals"]


def match_outside(runs: pd.DataFrame, swept: pd.DataFrame, warnings: list[str]) -> pd.DataFrame:
    """Give each outside run the identity and direction of the swept instance so named."""
    known = swept.assign(fleet_first=swept["fleet"].notna())
    known = known.groupby(_FROM_SWEEP, as_index=False).agg({"fleet_first": "any"})
    by_name: dict[str, list[dict[str, Any]]] = {}
    for instance in known.to_dict("records"):
        by_name.setdefault(instance["instance"].lower(), []).append(instance)

    runs = _name_problems(runs, known, by_name)
    senses = _senses(runs, known, warnings)
    identities, strangers = [], []
    named = runs.groupby(["problem", "instance"], as_index=False, sort=False)
    for row in named.agg({"where": "first", "fleet": "count"}).itertuples():
        if (identity := _find(by_name, row.problem, row.instance, row.where)) is None:
            strangers.append(row.instance)
            identity = {
                "problem": row.problem,
                "instance": row.instance,
                "instance_hash": f"named {row.instance}",
                "options": "{}",
                "goals": senses[row.problem],
                "fleet_first": row.fleet > 0,
            }
        identities.append(identity)
    if strangers and len(known):
        warnings.append(f"No sweep has these instances of the outside results: {listed(strangers)}.")

    matched = pd.DataFrame(identities).iloc[named.ngroup()].set_index(runs.index)
    runs = runs.assign(**{column: matched[column] for column in _FROM_SWEEP})
    is_maximised = runs["goals"].map({goals: json.loads(goals)[0][1] for goals in runs["goals"].unique()})
    refuse(
        runs[runs["maximise"].notna() & ((runs["maximise"] == 1) != is_maximised)],
        "the column maximise contradicts the sweep, or another row of this problem",
    )
    refuse(
        runs[matched["fleet_first"] & runs["feasible"] & runs["fleet"].isna()],
        "fleet size ranks first on this instance, so the row needs a number in the column fleet",
    )
    for column in ("fleet", "best_known_fleet"):
        runs[column] = runs[column].where(matched["fleet_first"])
    return _without_repeats(runs, warnings).drop(columns="maximise")


def _name_problems(
    runs: pd.DataFrame, known: pd.DataFrame, by_name: dict[str, list[dict[str, Any]]]
) -> pd.DataFrame:
    """Fills in each empty problem: that of the instance so named, else the only one that there is."""
    spellings = {problem.lower(): problem for problem in known["problem"]}
    given = runs["problem"].map(lambda problem: spellings.get(problem.lower(), problem))
    problems = set(known["problem"]) or set(given) - {""}
    fallback = problems.pop() if len(problems) == 1 else UNNAMED_PROBLEM
    unnamed = runs[given == ""].drop_duplicates("instance")
    found = {
        name: (_find(by_name, "", name, where) or {"problem": fallback})["problem"]
        for name, where in zip(unnamed["instance"], unnamed["where"])
    }
    return runs.assign(problem=[problem or found[name] for problem, name in zip(given, runs["instance"])])


def _find(
    by_name: dict[str, list[dict[str, Any]]], problem: str, name: str, where: str
) -> dict[str, Any] | None:
    found = [each for each in by_name.get(name.lower(), []) if problem in ("", each["problem"])]
    found = [each for each in found if each["instance"] == name] or found
    single = [each for each in found if len(json.loads(each["goals"])) == 1]
    if found and not single:
        raise InputError(f"{where}: the sweep has fronts for '{name}', and one objective cannot meet a front")
    if len(single) > 1:
        variants = (f"{each['problem']} {each['instance_hash'][:8]} {each['options']}" for each in single)
        cure = (
            "add a column problem"
            if len({each["problem"] for each in single}) > 1
            else "compare the table with a sweep of one of them"
        )
        raise InputError(f"{where}: the instance '{name}' is ambiguous among {listed(variants)}; {cure}")
    return single[0] if single else None


def _senses(runs: pd.DataFrame, known: pd.DataFrame, warnings: list[str]) -> dict[str, str]:
    """The goal of each problem, for its instances that no sweep has."""
    senses, assumed = {}, []
    for problem, stated in runs.groupby("problem")["maximise"].first().items():
        swept = set(known.loc[known["problem"] == problem, "goals"])
        if len(swept) == 1 and len(json.loads(only := swept.pop())) == 1:
            senses[problem] = only
            continue
        senses[problem] = json.dumps([["objective", bool(stated == 1)]])
        names = set(runs.loc[runs["problem"] == problem, "instance"].str.lower())
        if pd.isna(stated) and names - set(known.loc[known["problem"] == problem, "instance"].str.lower()):
            assumed.append(problem)
    if assumed:
        warnings.append(
            f"Smaller objectives are taken to be better in {listed(repr(name) for name in assumed)}; "
            "if larger ones are, give the table a column maximise that holds true."
        )
    return senses


def _without_repeats(runs: pd.DataFrame, warnings: list[str]) -> pd.DataFrame:
    key = ["problem", "instance_hash", "options", "algorithm", "seed"]
    seeded = runs["seed"].notna()
    result = runs[[*key, "objective", "fleet", "feasible"]]
    # Rows without seeds are separate runs, unless a table repeats all that another says of an algorithm.
    digests = pd.util.hash_pandas_object(result.assign(seconds=runs["seconds"]), index=False)
    digests = digests.groupby([runs["source"], runs["algorithm"]]).transform("sum")
    is_copy = runs["source"] != runs["source"].groupby(digests).transform("first")
    if (repeated := is_copy | (seeded & result.duplicated())).any():
        warnings.append(
            f"{count_of(repeated.sum(), 'row')} of the outside results repeated an earlier run, and "
            f"counted once (first at {runs.loc[repeated, 'where'].iloc[0]})."
        )
        runs, seeded = runs[~repeated], seeded[~repeated]
    refuse(
        runs[seeded & runs.duplicated(key)],
        "an earlier row has the same instance, algorithm and seed and another result; "
        "give different algorithms different names",
    )
    spread = runs.groupby(key[:4])["source"].transform("nunique") > 1
    if spread.any():
        warnings.append(
            f"Runs of {listed(runs.loc[spread, 'algorithm'].unique())} on the same instance come from "
            "several tables, and are pooled; rename them if their settings differ."
        )
    return runs
