"""A formula in x and y, as the value of a key. Python parses it, but only the arithmetic listed here is carried out."""

import ast
import warnings
from collections.abc import Callable, Mapping
from functools import lru_cache, reduce
from itertools import pairwise
from typing import Any

import numpy as np

from fsplse.errors import quoted, suggestion
from fsplse.keys.kinds import Kind
from fsplse.keys.spelling import plain
from fsplse.numerics import Array

AXES = "x", "y"
_LONGEST = 400  # characters, which bounds the depth and the work
_UNMATCHED = "its brackets do not match. Within a YAML list or mapping, put it in quotes"
_CONSTANTS = {"pi": np.pi, "π": np.pi, "e": np.e}
_OF_ONE = "sin", "cos", "tan", "arctan", "sinh", "cosh", "tanh", "exp", "log", "sqrt", "abs"
_FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {  # each with the number of its arguments
    **{name: (getattr(np, name), 1) for name in _OF_ONE},
    **{"min": (np.minimum, 2), "max": (np.maximum, 2), "where": (np.where, 3)},
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide, ast.Pow: np.power,
    ast.USub: np.negative, ast.UAdd: np.positive, ast.Not: np.logical_not, ast.And: np.logical_and,
    ast.Or: np.logical_or, ast.Lt: np.less, ast.LtE: np.less_equal, ast.Gt: np.greater, ast.GtE: np.greater_equal,
}  # fmt: skip


def _value(node: ast.AST, names: Mapping[str, Any]) -> Array:
    """Always floats, so that a tower of powers overflows at once. Raises ValueError at anything but arithmetic."""

    def applied(function: Callable[..., Any], *parts: ast.AST) -> Array:
        return np.asarray(function(*(_value(part, names) for part in parts)), dtype=float)

    match node:
        case ast.Constant(value=int() | float() as number):
            return np.array(float(str(+number)))
        case ast.Name(id=name):
            if name not in names:
                raise ValueError(f"{quoted(name)} is not known. {suggestion(name, [*AXES, 'pi', 'e']).rstrip('.?')}")
            return np.asarray(names[name], dtype=float)
        case ast.Call(func=ast.Name(id=name), args=parts, keywords=[]):
            if name not in _FUNCTIONS:
                raise ValueError(f"{quoted(name)} is not one of the functions {', '.join(_FUNCTIONS)}")
            if len(parts) != _FUNCTIONS[name][1]:
                raise ValueError(f"`{name}` is given {len(parts)} arguments, and needs {_FUNCTIONS[name][1]}")
            return applied(_FUNCTIONS[name][0], *parts)
        case ast.UnaryOp(op=op, operand=part) if type(op) in _OPERATORS:
            return applied(_OPERATORS[type(op)], part)
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            return applied(_OPERATORS[type(op)], left, right)
        case ast.BoolOp(op=op, values=parts):
            return applied(lambda *values: reduce(_OPERATORS[type(op)], values), *parts)
        case ast.Compare(left=left, ops=ops, comparators=parts) if all(type(op) in _OPERATORS for op in ops):
            sides = pairwise(_value(part, names) for part in (left, *parts))
            return 1.0 * reduce(np.multiply, (_OPERATORS[type(op)](*own) for op, own in zip(ops, sides, strict=True)))
    raise ValueError(f"{quoted(ast.unparse(node))} is not allowed: use + - * / **, < <= > >=, `and`, `or` and `not`")


@lru_cache(maxsize=64)
def _parsed(formula: str) -> ast.AST:
    with warnings.catch_warnings(action="ignore"):
        return ast.parse(formula, mode="eval").body


def axes_used(formula: str) -> int:
    """How many a point needs."""
    names = {node.id for node in ast.walk(_parsed(formula)) if isinstance(node, ast.Name)}
    return max((place for place, name in enumerate(AXES, 1) if name in names), default=0)


def evaluated(formula: str, points: Array) -> Array:
    """At points shaped (…, axis)."""
    with np.errstate(all="ignore"):
        value = _value(_parsed(formula), _CONSTANTS | dict(zip(AXES, np.moveaxis(points, -1, 0), strict=False)))
    return np.broadcast_to(value, points.shape[:-1])


class Formula(Kind[str]):
    """It has one identity, however it is spaced."""

    takes = "a formula in `x` and `y`, as `1 + 0.5*sin(2*pi*x)` or `where(x < 0.4, 1, 2)`"

    def parse(self, written: Any) -> str:
        if not isinstance(written, str) or len(written) > _LONGEST:
            raise ValueError(f"it is not a text of at most {_LONGEST} characters")
        text = " ".join(plain(written.replace("²", "^2").replace("³", "^3")).lower().replace("^", "**").split())
        try:
            at_a_point = evaluated(text, np.ones(len(AXES)))
            formula = ast.unparse(_parsed(text)) if axes_used(text) else f"{at_a_point:.15g}"
        except (SyntaxError, RecursionError, MemoryError):
            hint = _UNMATCHED if text.count("(") != text.count(")") else "write every product with *, as 2*x"
            raise ValueError(f"{quoted(written)} cannot be read: {hint}" if text else "it has no value") from None
        if not (axes_used(text) or np.isfinite(at_a_point)):
            raise ValueError(f"{quoted(written)} is not a finite number")
        return formula
