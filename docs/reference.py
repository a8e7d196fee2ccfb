"""Writes algorithms.md, problems.md and api.md from what the code declares: python docs/reference.py"""

import inspect
import re
import textwrap
from pathlib import Path
from typing import Any

import metaopt
from metaopt import kernels, modelling
from metaopt.algorithms.registry import find_algorithm
from metaopt.analysis.comparison import Comparison
from metaopt.model.parameters import show
from metaopt.runs.task import CheckResult
from metaopt.runs.trace import Trace
from metaopt.store.status import Status
from metaopt.sweeps.driver import Summary
from metaopt.sweeps.replay import Replay
from metaopt.tuning.driver import Tuning

FOLDER = Path(__file__).parent
NOTICE = "<!-- Written by docs/reference.py; edit the code instead. -->"
RETURNED = (CheckResult, Comparison, Replay, Status, Summary, Trace, Tuning)
NOT_MADE_BY_USERS = (Exception, list, metaopt.Result, metaopt.Run, *RETURNED)
CONSTANTS = {
    "NO_MOVE": "What `delta` returns, and `scan` writes, where there is no such move. It is not counted."
}


BUDGETS = """\
A population method measures one descent, and the problem's crossover, at the start of a run and at its expense.
From that follow `local_search`, `depth` and the number of members, so that 10,000 evaluations or more always
cover 20 generations, or 20 times the memory. Under an evaluation budget the clock has no part in this. A run that
makes fewer has `few_iterations`, and `solve`, `sweep` and `compare` warn of it. `resolved_params` holds what each
`auto` came to.

`textbook = true` changes only what is `auto`, so one departure can be put back by setting its parameter. Each
algorithm is also a class that takes [your own operators](own-algorithm.md)."""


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
    lines += ["", BUDGETS]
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


def api() -> str:
    lines = [
        NOTICE,
        "# Python reference",
        "",
        "What stands here keeps working in every release. All else is private.",
    ]
    shown: set[int] = set()
    for module in (metaopt, kernels, modelling):
        lines += ["", f"## {module.__name__}"]
        for name in sorted(module.__all__, key=lambda name: (not name[0].islower(), name)):
            value = getattr(module, name)
            if id(value) in shown:
                lines += ["", f"### {name}", "", f"The same as `metaopt.{name}`."]
            else:
                lines += _entry(name, value)
            shown.add(id(value))
    lines += ["", "## What the functions return"]
    for kind in RETURNED:
        lines += _entry(kind.__name__, kind)
    return "\n".join(lines) + "\n"


def _entry(name: str, value: Any) -> list[str]:
    if not callable(value):
        return ["", f"### {name}", "", CONSTANTS[name]]
    lines = ["", f"### {name}"]
    is_class = inspect.isclass(value)
    if not (is_class and issubclass(value, NOT_MADE_BY_USERS)):
        lines += ["", "```python", _signature(name, value), "```"]
    if is_class and issubclass(value, metaopt.Algorithm) and value.name:
        return [
            *lines[:2],
            "",
            f"The algorithm [`{value.name}`](algorithms.md#{value.name}), as a class to build on.",
        ]
    lines += _markdown(value.__doc__)
    members = []
    for key, member in vars(value).items() if is_class else ():
        function = (
            getattr(member, "fget", None)
            or getattr(member, "func", None)
            or getattr(member, "__func__", member)
        )
        if key[0] != "_" and inspect.isfunction(function) and function.__doc__:
            is_call = function is member or hasattr(member, "__func__")
            text = " ".join(inspect.cleandoc(function.__doc__).split()).replace("|", "\\|")
            members.append(f"| `{_signature(key, function, types=False) if is_call else key}` | {text} |")
    return lines + (["", "| Member | Meaning |", "|---|---|", *members] if members else [])


def _signature(name: str, value: Any, types: bool = True) -> str:
    signature = inspect.signature(getattr(value, "function", value))
    arguments = [each for each in signature.parameters.values() if each.name not in ("self", "cls")]
    if not types:
        return name + str(inspect.Signature([each.replace(annotation=each.empty) for each in arguments]))
    # Without the types of arguments, whose spelling varies with the versions of Python and numpy.
    text = _signature(name, value, types=False)
    returned = signature.return_annotation
    if inspect.isclass(returned) and returned is not signature.empty and returned is not Any:
        text += f" -> {returned.__name__}"
    return "\n".join(textwrap.wrap(text, 110, subsequent_indent="    "))


def _markdown(docstring: str | None) -> list[str]:
    """From NumPy's style: each section becomes a list of its names."""
    head, *sections = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(docstring or ""), flags=re.MULTILINE)
    lines = ["", head.strip()]
    for title, body in zip(sections[::2], sections[1::2]):
        lines += ["", f"{title}:", ""]
        for block in body.strip().split("\n\n"):
            if "\n    " not in block:
                lines += [*([""] if lines[-1] else []), block, ""]
                continue
            for entry in re.split(r"\n(?=\S)", block):
                names, _, meaning = entry.partition("\n")
                lines.append(f"- `{names}`" + (f": {' '.join(meaning.split())}" if meaning else ""))
    return lines


if __name__ == "__main__":
    for page in (algorithms, problems, api):
        (FOLDER / f"{page.__name__}.md").write_text(page(), encoding="utf-8")
