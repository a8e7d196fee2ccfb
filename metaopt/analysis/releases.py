"""Runs that several releases made: what is the same among them, and what must stay apart."""

import json

import pandas as pd

from ..model.parameters import NEW_NAMES
from .wording import listed


def in_common_terms(runs: pd.DataFrame) -> pd.DataFrame:
    """Adds `setting`, the parameters that are not at their defaults, and spells out options whose default moved."""
    # Format 1 has no defaults for a user's algorithm. The same code has the same ones in a later format.
    stated = runs["default_params"].where(runs["default_params"] != "")
    borrowed = stated.groupby([runs["algorithm_name"], runs["algorithm_code"]]).transform("first")
    pairs = list(zip(runs["algorithm_name"], runs["params"], stated.fillna(borrowed).fillna("")))
    settings = {pair: _changed(*pair) for pair in set(pairs)}
    runs = runs.assign(setting=[settings[pair] for pair in pairs])

    for problem, texts in runs.groupby("problem")["default_options"].unique().items():
        defaults = {text: json.loads(text or "{}") for text in texts}
        names = {name for each in defaults.values() for name in each}
        moved = [
            name
            for name in names
            if len({repr(each[name]) for each in defaults.values() if name in each}) > 1
        ]
        if moved:
            rows = runs[runs["problem"] == problem]
            runs.loc[rows.index, "options"] = [
                json.dumps(
                    {name: defaults[text][name] for name in moved if name in defaults[text]}
                    | json.loads(given)
                )
                for given, text in zip(rows["options"], rows["default_options"])
            ]
    return runs


def _changed(algorithm: str, params: str, defaults: str) -> str:
    usual, names = json.loads(defaults or "{}").items(), NEW_NAMES.get(algorithm, {})
    given = json.loads(params or "{}").items()
    return json.dumps(
        {names.get(name, name): each for name, each in given if (name, each) not in usual}, sort_keys=True
    )


def separate_revisions(runs: pd.DataFrame, warnings: list[str]) -> pd.DataFrame:
    """Under each label the latest revision keeps the name, and an earlier one gets it with @ and its number."""
    labels = runs["algorithm"]
    for column, key in (("algorithm_revision", "algorithm_name"), ("problem_revision", "problem")):
        is_earlier = runs[column] < runs[column].groupby([labels, runs[key]]).transform("max")
        if not is_earlier.any():
            continue
        number = runs[column].fillna(0).astype(int).astype(str)
        if column == "problem_revision":
            is_plain = (runs["algorithm_revision"] == 1) & (labels == runs["algorithm"])
            number = number.where(
                is_plain, runs["algorithm_revision"].fillna(0).astype(int).astype(str) + "." + number
            )
        labels = labels.where(~is_earlier, runs["algorithm"] + "@" + number)
        warnings.append(
            f"Runs made with an earlier revision of {listed(runs.loc[is_earlier, key].unique())} are kept apart as "
            f"{listed(labels[is_earlier].unique())}."
        )
    return runs.assign(algorithm=labels)
