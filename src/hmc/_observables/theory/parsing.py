"""A formula over named theories, from text. Nothing is executed."""

from __future__ import annotations

import ast
import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from hmc._errors import UsageError
from hmc._observables.theory.theory import Theory

_OPERATORS: Mapping[type, Callable[..., Any]] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv,
    ast.USub: operator.neg, ast.UAdd: lambda same: same,
}  # fmt: skip


def _whole(node: ast.AST | None) -> int | None:
    match node:
        case None:
            return None
        case ast.Constant(value=int() as number):
            return number
        case ast.UnaryOp(ast.USub(), ast.Constant(value=int() as number)):
            return -number
    raise TypeError


def _bins(node: ast.AST) -> Any:
    match node:
        case ast.Slice(start, stop, step):
            return slice(_whole(start), _whole(stop), _whole(step))
        case ast.Tuple(items) | ast.List(items):
            return list(map(_whole, items))
    return _whole(node)


def parsed(text: str, named: Mapping[str, Theory]) -> Theory:
    """The theory that the text stands for."""

    def of(node: ast.AST) -> Any:
        match node:
            case ast.Constant(value=int() | float() as number):
                return np.float64(number)
            case ast.List(items):
                return np.array([float(of(item)) for item in items])
            case ast.Name(id=name):
                if name not in named:
                    raise UsageError(f"{text!r} names {name}, but --grid NAME=FILE gives only {', '.join(named)}")
                return named[name]
            case ast.UnaryOp(op, operand):
                return _OPERATORS[type(op)](of(operand))
            case ast.BinOp(left, op, right):
                return _OPERATORS[type(op)](of(left), of(right))
            case ast.Subscript(value, bins):
                return of(value)[_bins(bins)]
            case ast.Call(ast.Name(id="sum" | "integral" as name), [argument], []) if isinstance(
                own := of(argument), Theory
            ):
                return own.sum(widths=name == "integral")
            case ast.Call(ast.Name(id="join"), [first, *others], []):
                return of(first).join(*map(of, others))
        raise TypeError

    try:
        with np.errstate(all="ignore"):
            result = of(ast.parse(text.strip().replace("−", "-"), mode="eval").body)
    except UsageError:
        raise
    except (
        SyntaxError,
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        OverflowError,
        RecursionError,
        MemoryError,
    ):
        result = None
    if not isinstance(result, Theory):
        raise UsageError(
            f"{text[:200]!r} is neither a file nor a formula. That has the names of grids, numbers, [1.1, 1.2] for a "
            "factor by bin, + - * /, NAME[2:5], sum(), integral() and join()"
        )
    return result
