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
_LONGEST = 100_000


def _names_in(tree: ast.AST) -> set[str]:
    return {node.id.lower() for node in ast.walk(tree) if isinstance(node, ast.Name)} - set(_FUNCTIONS)


def _of_kind(kinds: str, *operands: Any) -> list[Any]:
    """The operands, if they are all truth values (b), all numbers (f) or all text (U), as far as `kinds` allows."""
    found = {np.asarray(operand).dtype.kind.replace("i", "f") for operand in operands}
    if len(found) > 1 or not found <= set(kinds):
        raise TypeError
    return list(np.broadcast_arrays(*operands))


class Cut:
    """A condition that the points which are kept fulfil."""

    def __init__(self, text: str) -> None:
        self.text = str(text).strip()
        spelt = unicodedata.normalize("NFKC", self.text).replace("^", "**").replace("≥", ">=").replace("≤", "<=")
        if len(spelt) > _LONGEST:
            raise UsageError(f"a cut of {len(spelt):,} characters is past the limit of {_LONGEST:,}; give it in parts")
        try:
            self._tree = ast.parse(spelt, mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise self._refusal() from None
        self.names = _names_in(self._tree)
        is_conjunction = isinstance(self._tree, ast.BoolOp) and isinstance(self._tree.op, ast.And)
        self.names_by_part = [_names_in(part) for part in ast.iter_child_nodes(self._tree) if is_conjunction]
        """The names in each of the conditions that ``and`` joins."""

    def __str__(self) -> str:
        return self.text if len(self.text) <= 80 else self.text[:76] + " ..."

    def _refusal(self) -> UsageError:
        return UsageError(
            f"a cut compares columns and numbers, as in 'Q2 > 4' or 'Q2*(1-x)/x > 12.5', not {str(self)!r}"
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
                return _OPERATORS[type(op)](*_of_kind("b" if isinstance(op, ast.Not) else "f", of(operand)))
            case ast.BinOp(left, op, right):
                return _OPERATORS[type(op)](np.asarray(of(left)), np.asarray(of(right)))
            case ast.BoolOp(op, values):
                return _OPERATORS[type(op)](_of_kind("b", *map(of, values)))
            case ast.Compare(left, ops, rest):
                sides = _of_kind("bfU", *map(of, (left, *rest)))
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
        except (KeyError, TypeError, ValueError, OverflowError, RecursionError):
            raise self._refusal() from None
        if result.dtype != bool or result.ndim != 1:
            raise self._refusal()
        return result
