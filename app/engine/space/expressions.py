"""Reads a constraint's text into a Condition. Python parses it; only the forms listed here get further."""

from __future__ import annotations

import ast
import functools
import itertools
import re
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from app.engine.common.arrays import Matrix, Vector
from app.engine.common.errors import suggest
from app.engine.common.validation import as_real
from app.engine.space.box import Box
from app.engine.space.conditions import AllOf, AnyOf, Comparison, Condition, Relation, Term
from app.engine.space.parameters import Categorical

DEEPEST = 200
LARGEST_EXPONENT = 100

_TOKEN = re.compile(
    r"""(?P<text>"[^"]*"|'[^']*')
      | `(?P<quoted>[^`]*)`
      | (?P<number>\d[\d_]*\.?\d*(?:[eE][+-]?\d+)?)
      | (?P<word>[^\W\d]\w*)(?P<call>\s*\()?
      | (?P<other>[\#\\])""",
    re.VERBOSE,
)
_WORDS = {"true": "True", "false": "False", "null": "None"}
_WORDS |= {word: word for word in ("and", "or", "not", *_WORDS.values())}
_UNARY: dict[str, Callable[..., Any]] = {"abs": np.abs, "sqrt": np.sqrt, "log": np.log, "exp": np.exp}
_FOLDS: dict[str, Callable[..., Any]] = {"min": np.minimum, "max": np.maximum}
# An operator as (relation, whether its sides swap), and the operator that negates it.
_RELATIONS: dict[type, tuple[Relation, bool, type]] = {
    ast.LtE: ("<=", False, ast.Gt),
    ast.Lt: ("<", False, ast.GtE),
    ast.GtE: ("<=", True, ast.Lt),
    ast.Gt: ("<", True, ast.LtE),
    ast.Eq: ("==", False, ast.NotEq),
    ast.NotEq: ("!=", False, ast.Eq),
}
_ALLOWED = "use + - * / **, abs sqrt log exp min max, comparisons, and, or, not"


def parse(text: str, box: Box) -> Condition:
    """The condition that `text` states, or a ValueError that says what to mend."""
    return _Reader(box).read(text)


class _Reader:
    def __init__(self, box: Box) -> None:
        self.box = box
        self.names: dict[str, str] = {}

    def read(self, text: str) -> Condition:
        source = _TOKEN.sub(self._disguise, text).strip().replace("\n", " ")
        try:
            with warnings.catch_warnings(action="ignore"):
                tree = ast.parse(source, mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            hint = "write == for an equality" if re.search(r"[^<>=!]=[^=]", text) else _ALLOWED
            raise ValueError(f"cannot be read; {hint}, with backticks round an unusual name") from None
        level: list[ast.AST] = [tree]
        for _ in range(DEEPEST):
            level = [child for node in level for child in ast.iter_child_nodes(node)]
        if level:
            raise ValueError(f"is nested over {DEEPEST} deep; simplify it")
        return self._condition(tree, negated=False)

    def _disguise(self, token: re.Match[str]) -> str:
        """Swaps a parameter's name for a plain one, so that `lambda` and `µ` mean what they say."""
        name, call = token["word"] or token["quoted"], token["call"] or ""
        if token["other"]:
            raise ValueError(f"{token['other']} is not allowed; {_ALLOWED}")
        if name is None:
            return token[0]
        if token["word"] in _WORDS:
            return _WORDS[name] + call
        if call:
            if name not in _UNARY | _FOLDS:
                raise ValueError(f"{name!r} is not a function; {suggest(name, _UNARY | _FOLDS)}")
            return token[0]
        if name not in self.box.parameters:
            raise ValueError(f"{name!r} is not a parameter; {suggest(name, self.box.parameters)}")
        self.names[alias := f"p{len(self.names)}"] = name
        return f" {alias} "

    def _condition(self, node: ast.expr, negated: bool) -> Condition:
        match node:
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                return self._condition(operand, not negated)
            case ast.BoolOp(op=op, values=values):
                parts, conjunction = [self._condition(v, negated) for v in values], isinstance(op, ast.And)
            case ast.Compare(left=left, ops=ops, comparators=comparators):
                links = zip(ops, itertools.pairwise([left, *comparators]), strict=True)
                parts, conjunction = [self._comparison(op, *sides, negated) for op, sides in links], True
            case _:
                raise ValueError("must be a comparison, such as 'a + b <= 10'")
        if len(parts) == 1:
            return parts[0]
        return AllOf(parts) if conjunction != negated else AnyOf(parts)

    def _comparison(self, op: ast.cmpop, left: ast.expr, right: ast.expr, negated: bool) -> Condition:
        if type(op) not in _RELATIONS:
            raise ValueError("compare with <=, <, >=, >, == or !=")
        relation, swapped, _ = _RELATIONS[_RELATIONS[type(op)][2] if negated else type(op)]
        if swapped:
            left, right = right, left
        if relation in ("==", "!=") and (match := self._match(left, right) or self._match(right, left)):
            return Comparison(match, relation, smooth=False)
        return Comparison(self._sum(self._term(left), self._term(right), -1), relation)

    def _match(self, name: ast.expr, literal: ast.expr) -> Term | None:
        """For a category and one of its choices, a term that is 0 where that choice is made."""
        if not (isinstance(name, ast.Name) and isinstance(literal, ast.Constant)):
            return None
        parameter = self.box.parameters[self.names[name.id]]
        if not isinstance(parameter, Categorical):
            return None
        try:
            place = parameter.number(parameter.check(literal.value))
        except ValueError as error:
            raise ValueError(f"what {self.names[name.id]!r} is compared with {error}") from None
        return self._lookup(self.names[name.id], np.arange(parameter.levels) - place)

    def _term(self, node: ast.expr) -> Term:
        match node:
            case ast.Constant(value=value):
                try:
                    return self._constant(as_real(value))
                except ValueError as error:
                    raise ValueError(f"a constant in arithmetic {error}") from None
            case ast.Name(id=alias) if alias in self.names:
                return self._parameter(self.names[alias])
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as op, operand=operand):
                return self._sum(
                    self._constant(0), self._term(operand), -1 if isinstance(op, ast.USub) else 1
                )
            case ast.BinOp(left=left, op=ast.Add() | ast.Sub() as op, right=right):
                return self._sum(self._term(left), self._term(right), -1 if isinstance(op, ast.Sub) else 1)
            case ast.BinOp(left=left, op=ast.Mult() | ast.Div() as op, right=right):
                return self._product(self._term(left), self._term(right), isinstance(op, ast.Div))
            case ast.BinOp(left=left, op=ast.Pow(), right=right):
                exponent = self._term(right)
                if abs(exponent.constant or 0) > LARGEST_EXPONENT:
                    raise ValueError(f"an exponent must lie within ±{LARGEST_EXPONENT}")
                return self._apply(np.power, [self._term(left), exponent])
            case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in _UNARY:
                return self._apply(_UNARY[name], [self._term(argument)])
            case ast.Call(func=ast.Name(id=name), args=[_, _, *_] as args, keywords=[]) if name in _FOLDS:
                return self._apply(lambda *xs: functools.reduce(_FOLDS[name], xs), [*map(self._term, args)])
            case ast.Call():
                raise ValueError("abs, sqrt, log and exp take one argument; min and max take two or more")
            case ast.BinOp(op=ast.BitXor()):
                raise ValueError("write ** for a power, not ^")
        raise ValueError(f"holds something other than arithmetic; {_ALLOWED}")

    def _constant(self, value: float) -> Term:
        affine = np.append(np.zeros(self.box.dimension), value)
        return Term(lambda x: (np.full(len(x), float(value)), np.full(len(x), abs(value))), affine)

    def _parameter(self, name: str) -> Term:
        parameter = self.box.parameters[name]
        if isinstance(parameter, Categorical):
            if not all(isinstance(choice, int | float) for choice in parameter.choices):
                raise ValueError(
                    f"{name!r} has choices that are not numbers; compare it with == or != to one"
                )
            return self._lookup(name, np.array(parameter.choices, float))
        if name not in self.box.names:
            return self._constant(parameter.low)
        axis = self.box.names.index(name)
        # A point on a linear continuum is only as exact as a share of the whole range.
        floor = 0 if parameter.log or parameter.step else parameter.high - parameter.low
        unit = np.eye(1, self.box.dimension + 1, axis)[0]
        return Term(lambda x: (x[:, axis], np.maximum(np.abs(x[:, axis]), floor)), unit)

    def _lookup(self, name: str, table: Vector) -> Term:
        """The entry of `table` for a category's choice, interpolated between choices while repairing."""
        if name not in self.box.names:
            return self._constant(table[0])
        axis, places = self.box.names.index(name), np.arange(len(table))
        return Term(lambda x: _with_size(np.interp(x[:, axis], places, table)))

    def _sum(self, left: Term, right: Term, sign: int) -> Term:
        def evaluate(x: Matrix) -> tuple[Vector, Vector]:
            (a, a_size), (b, b_size) = left.evaluate(x), right.evaluate(x)
            return a + sign * b, a_size + b_size

        if left.affine is None or right.affine is None:
            return Term(evaluate)
        with np.errstate(all="ignore"):
            return Term(evaluate, _if_finite(left.affine + sign * right.affine))

    def _product(self, left: Term, right: Term, divide: bool) -> Term:
        operation = np.divide if divide else np.multiply

        def evaluate(x: Matrix) -> tuple[Vector, Vector]:
            (a, a_size), (b, b_size) = left.evaluate(x), right.evaluate(x)
            return operation(a, b), operation(a_size, np.abs(b) if divide else b_size)

        with np.errstate(all="ignore"):
            if left.affine is not None and right.constant is not None:
                return Term(evaluate, _if_finite(operation(left.affine, right.constant)))
            if right.affine is not None and left.constant is not None and not divide:
                return Term(evaluate, _if_finite(right.affine * left.constant))
        return Term(evaluate)

    def _apply(self, function: Callable[..., Any], arguments: list[Term]) -> Term:
        constants = [argument.constant for argument in arguments]
        if None not in constants:
            with np.errstate(all="ignore"):
                if not np.isfinite(value := function(*constants)):
                    raise ValueError("holds a constant that is not a finite number")
            return self._constant(value)
        return Term(lambda x: _with_size(function(*(argument.evaluate(x)[0] for argument in arguments))))


def _with_size(value: Vector) -> tuple[Vector, Vector]:
    return value, np.abs(value)


def _if_finite(affine: Vector) -> Vector | None:
    return affine if np.isfinite(affine).all() else None
