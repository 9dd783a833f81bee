"""Cuts such as ``Q2 > 4``: comparisons of arithmetic on a measurement's columns. Nothing is executed."""

from __future__ import annotations

import ast
import operator
import unicodedata
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from hmc._errors import UsageError
from hmc._kernels.arrays import Mask

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv,
    ast.Pow: operator.pow, ast.USub: operator.neg, ast.UAdd: operator.pos, ast.Not: np.logical_not,
    ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge,
    ast.Eq: operator.eq, ast.NotEq: operator.ne, ast.And: np.logical_and.reduce, ast.Or: np.logical_or.reduce,
}  # fmt: skip
_FUNCTIONS: dict[str, Callable[..., Any]] = {"abs": np.abs, "sqrt": np.sqrt}
Variables = Mapping[str, Callable[[], Any]]


class Cut:
    """A condition that the points which are kept fulfil."""

    def __init__(self, text: str) -> None:
        self.text = str(text).strip()
        spelt = unicodedata.normalize("NFKC", self.text).replace("^", "**").replace("≥", ">=").replace("≤", "<=")
        try:
            self._tree = ast.parse(spelt[:1000], mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise self._refusal() from None
        self.names = {node.id.lower() for node in ast.walk(self._tree) if isinstance(node, ast.Name)} - set(_FUNCTIONS)

    def _refusal(self) -> UsageError:
        return UsageError(
            f"a cut compares columns and numbers, as in 'Q2 > 4' or 'Q2*(1-x)/x > 12.5', not {self.text!r}"
        )

    def _value(self, node: ast.AST, variables: Variables) -> Any:
        def of(part: ast.AST) -> Any:
            return self._value(part, variables)

        match node:
            case ast.Constant(value=int() | float() as number):
                return np.float64(number)
            case ast.Constant(value=str() as text):
                return text
            case ast.Name(id=name):
                return variables[name.lower()]()
            case ast.UnaryOp(op, operand):
                return _OPERATORS[type(op)](of(operand))
            case ast.BinOp(left, op, right):
                return _OPERATORS[type(op)](np.asarray(of(left)), np.asarray(of(right)))
            case ast.BoolOp(op, values):
                return _OPERATORS[type(op)](np.broadcast_arrays(*map(of, values)))
            case ast.Compare(left, ops, rest):
                sides = [of(side) for side in (left, *rest)]
                steps = [_OPERATORS[type(op)](a, b) for op, a, b in zip(ops, sides, sides[1:], strict=False)]
                return np.logical_and.reduce(np.broadcast_arrays(*steps))
            case ast.Call(ast.Name(id=name), [argument], []):
                return _FUNCTIONS[name](of(argument))
        raise self._refusal()

    def kept(self, variables: Variables) -> Mask:
        """The rows that pass, given functions that fetch the columns by their names in lower case."""
        try:
            with np.errstate(all="ignore"):
                result = np.asarray(self._value(self._tree, variables))
        except (KeyError, TypeError, OverflowError, RecursionError):
            raise self._refusal() from None
        if result.dtype != bool or result.ndim != 1:
            raise self._refusal()
        return result
