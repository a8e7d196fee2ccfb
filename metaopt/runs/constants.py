"""The constants of a user's code whose values its source does not tell.

A program may change one between two runs. It then belongs to the run's id, and has to travel with the source.
"""

import ast
import base64
import json
import os
from collections import Counter
from typing import Any

import numpy as np


def encode(value: Any) -> str | None:
    """As JSON. None for all but plain data, and for an absolute path, which differs between machines."""
    try:
        return json.dumps(_tagged(value))
    except (TypeError, RecursionError):
        return None


def _tagged(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biuf":
        return {"array": [value.dtype.str, value.shape, base64.b64encode(value.tobytes()).decode()]}
    if (
        value is None
        or type(value) in (bool, int, float)
        or (type(value) is str and not os.path.isabs(value))
    ):
        return value
    if type(value) is list:
        return [_tagged(each) for each in value]
    if isinstance(value, tuple):
        return {"tuple": [_tagged(each) for each in value]}
    if type(value) is dict:
        return {"dict": [[_tagged(key), _tagged(each)] for key, each in value.items()]}
    if type(value) in (set, frozenset):
        return {"set": sorted((_tagged(each) for each in value), key=json.dumps)}
    raise TypeError


def decode(text: str, like: Any) -> Any:
    """`like` is the value to be replaced, which tells the class of a named tuple."""
    value = json.loads(text, object_hook=_untagged)
    return type(like)(*value) if hasattr(like, "_fields") and isinstance(value, tuple) else value


def _untagged(tagged: dict[str, Any]) -> Any:
    ((tag, content),) = tagged.items()
    if tag == "array":
        array = np.frombuffer(base64.b64decode(content[2]), content[0]).reshape(content[1])
        return array.copy() if array.ndim else array[()]
    return {"tuple": tuple, "dict": dict, "set": frozenset}[tag](content)


def literals(source: str) -> dict[str, str | None]:
    """By dotted name, the encoded constants that a module and its classes set once, to a literal."""
    found: dict[str, str | None] = {}
    counts: Counter[str] = Counter()
    scopes: list[tuple[str, Any]] = [("", ast.parse(source))]
    for prefix, scope in scopes:  # grows
        for node in scope.body:
            if isinstance(node, ast.ClassDef):
                scopes.append((f"{prefix}{node.name}.", node))
            elif isinstance(node, ast.Assign | ast.AnnAssign) and node.value:
                for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
                    for name, value in _pairs(target, node.value):
                        counts[prefix + name] += 1
                        found[prefix + name] = _literal(value)
    return {name: text for name, text in found.items() if counts[name] == 1}


def _pairs(target: ast.expr, value: ast.expr) -> list[tuple[str, ast.expr]]:
    if isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple):
        return [pair for each in zip(target.elts, value.elts) for pair in _pairs(*each)]
    return [(target.id, value)] if isinstance(target, ast.Name) else []


def _literal(node: ast.expr) -> str | None:
    try:
        return encode(ast.literal_eval(node))
    except (ValueError, TypeError):
        return None
