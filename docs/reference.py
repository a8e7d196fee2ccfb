"""Writes algorithms.md and problems.md from what the code declares: python docs/reference.py"""

import inspect
from pathlib import Path
from typing import Any

import metaopt
from metaopt.algorithms.registry import find_algorithm
from metaopt.model.parameters import show

FOLDER = Path(__file__).parent
NOTICE = "<!-- Written by docs/reference.py; edit the code instead. -->"


def _row(parameter: dict[str, Any]) -> str:
    conditions = [
        f"; with {key} = {' or '.join(map(show, values))}" for key, values in parameter["when"].items()
    ]
    scale = ", log scale" if parameter["scale"] == "log" else ""
    cells = (
        f"`{parameter['name']}`",
        show(parameter["default"]),
        parameter["allowed"] + scale,
        parameter["meaning"],
    )
    return f"| {' | '.join(cells)}{''.join(conditions)} |"


def algorithms() -> str:
    lines = [NOTICE, "# Algorithms", ""]
    lines += [
        "Set a parameter with `--param KEY=VALUE`, or with `params` in an experiment. `auto` adapts to the problem"
    ]
    lines += [
        "and the budget. Every algorithm also has `black_box`: true turns off the problem's optional kernels."
    ]
    for entry in metaopt.list_algorithms():
        lines += [
            "",
            f"## {entry['name']}",
            "",
            inspect.cleandoc(find_algorithm(entry["name"])[0].__doc__ or ""),
        ]
        if rows := [_row(each) for each in entry["parameters"] if each["name"] != "black_box"]:
            lines += ["", "| Parameter | Default | Allowed | Meaning |", "|---|---|---|---|", *rows]
    return "\n".join(lines) + "\n"


def problems() -> str:
    lines = [NOTICE, "# Problems", ""]
    lines += [
        "Each page gives the model, the file formats, the options and the source. The routing problems share"
    ]
    lines += [
        "[one core](routing.md), and [the papers' results](papers.md) stand beside ours on one page.",
        "",
    ]
    lines += ["| Problem | Summary | Objectives |", "|---|---|---|"]
    for entry in metaopt.list_problems():
        name = entry["name"]
        lines.append(
            f"| [`{name}`](problems/{name}.md) | {entry['summary']} | {', '.join(entry['objectives'])} |"
        )
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    for page in (algorithms, problems):
        (FOLDER / f"{page.__name__}.md").write_text(page(), encoding="utf-8")
