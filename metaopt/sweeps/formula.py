"""Arithmetic on an instance's dimensions, such as "n * m * 0.015"."""

import ast
import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

from ..files.errors import InputError, unknown_name

_LONGEST = 200
_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "min": min,
    "max": max,
    "sqrt": math.sqrt,
    "log": math.log,
    "log2": math.log2,
    "ceil": math.ceil,
    "floor": math.floor,
}
_ALLOWED = f"allowed are numbers, names, + - * / // **, brackets, and {', '.join(_FUNCTIONS)}"


def evaluate_formula(formula: str, names: Mapping[str, float]) -> float:
    """The formula's value. Nothing in it is executed as Python."""

    def value(node: ast.expr) -> float:
        match node:
            case ast.Constant(int() | float() as number) if not isinstance(number, bool):
                return float(number)
            case ast.Name(name):
                if name not in names:
                    raise unknown_name("dimension", name, names)
                return float(names[name])
            case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
                return _OPERATORS[type(sign)](value(operand))
            case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
                return _OPERATORS[type(sign)](value(left), value(right))
            case ast.Call(ast.Name(name), arguments, []) if name in _FUNCTIONS:
                return float(_FUNCTIONS[name](*map(value, arguments)))
        raise InputError(f"'{formula}' may not hold '{ast.unparse(node)}'; {_ALLOWED}")

    if len(formula) > _LONGEST:
        raise InputError(f"a formula may have at most {_LONGEST} characters")
    try:
        result = value(ast.parse(formula.strip(), mode="eval").body)
    except InputError:
        raise
    except SyntaxError:
        raise InputError(f"'{formula}' is not a formula; {_ALLOWED}") from None
    except (ArithmeticError, TypeError, ValueError) as error:
        raise InputError(f"'{formula}' has no value: {error}") from None
    if not math.isfinite(result):
        raise InputError(f"'{formula}' is not finite")
    return result
