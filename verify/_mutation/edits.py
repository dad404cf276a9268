"""Mechanical wrong edits of Python expressions."""

import ast
import copy
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

Variants = Callable[[ast.AST], Iterable[tuple[str, ast.AST]]]
"""Gives the kind and the result of each edit of one node."""

_OPPOSITE: dict[type, Any] = {ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.Div, ast.Div: ast.Mult}
_REVERSED: dict[type, Any] = {ast.Lt: ast.GtE, ast.LtE: ast.Gt, ast.Eq: ast.NotEq, ast.Is: ast.IsNot}
_REVERSED |= {second: first for first, second in _REVERSED.items()}
_COUNTERPART = {"min": "max", "any": "all", "minimum": "maximum", "argmin": "argmax"}
_COUNTERPART |= {second: first for first, second in _COUNTERPART.items()}


class Edit(NamedTuple):
    kind: str
    node: Any
    variant: ast.AST

    def __str__(self) -> str:
        return f"{ast.unparse(self.node)} → {ast.unparse(self.variant)}"

    def applied(self, tree: ast.AST) -> str:
        """The source of a tree that holds the node, with the edit."""
        scratch, old, new = copy.deepcopy((tree, self.node, self.variant))
        return ast.unparse(_Replacer(old, new).visit(scratch))


class _Replacer(ast.NodeTransformer):
    def __init__(self, old: ast.AST, new: ast.AST) -> None:
        self._old, self._new = old, new

    def visit(self, node: ast.AST) -> ast.AST:
        return self._new if node is self._old else self.generic_visit(node)


def edited(node: Any, **fields: Any) -> ast.AST:
    return type(node)(**(dict(ast.iter_fields(node)) | fields))


def renamed(node: ast.AST, name: str) -> ast.AST:
    return edited(node, **{"id" if isinstance(node, ast.Name) else "attr": name})


def of_algebra(node: ast.AST) -> Iterator[tuple[str, ast.AST]]:
    match node:
        case ast.BinOp(left, ast.Pow(), ast.Constant(int(power))):
            yield "exponent", left
            yield "exponent", edited(node, right=ast.Constant(power + 1))
        case ast.BinOp(left, op, right):
            is_sum = isinstance(op, ast.Add | ast.Sub)
            if type(op) in _OPPOSITE:
                yield "sign" if is_sum else "exponent", edited(node, op=_OPPOSITE[type(op)]())
            else:
                yield "swapped factors", edited(node, left=right, right=left)
            yield from (("dropped term" if is_sum else "dropped factor", side) for side in (left, right))
        case ast.UnaryOp(ast.USub(), operand):
            yield "sign", operand
        case ast.Attribute(value, "T"):
            yield "dropped transpose", value
        case ast.Call(_, [only]):
            yield "dropped call", only
        case ast.Call(_, args):
            for i in range(len(args) - 1):
                yield (
                    f"swapped arguments {i + 1} and {i + 2}",
                    edited(node, args=[*args[:i], args[i + 1], args[i], *args[i + 2 :]]),
                )


def of_logic(node: ast.AST) -> Iterator[tuple[str, ast.AST]]:
    match node:
        case ast.Compare(_, [op]) if type(op) in _REVERSED:
            yield "condition", edited(node, ops=[_REVERSED[type(op)]()])
        case ast.BoolOp(_, values):
            yield from (("condition", value) for value in values)
        case ast.UnaryOp(ast.Not() | ast.Invert(), operand):
            yield "condition", operand
        case ast.AugAssign(_, op) if type(op) in _OPPOSITE:
            yield "sign", edited(node, op=_OPPOSITE[type(op)]())
        case ast.Constant(value) if type(value) in (int, float):
            yield "constant", ast.Constant(value + 1)  # type: ignore[operator]
        case ast.Attribute(_, name) | ast.Name(name, ast.Load()) if name in _COUNTERPART:
            yield "one for another", renamed(node, _COUNTERPART[name])


def edits(nodes: Iterable[ast.AST], *variants: Variants) -> Iterator[Edit]:
    return (Edit(kind, node, variant) for node in nodes for each in variants for kind, variant in each(node))
