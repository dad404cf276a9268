"""Mechanical wrong edits of Python expressions, such as a changed sign or a dropped factor.

An *edit* replaces one node of a syntax tree. A *rule* is a function that gives all edits of one node. No rule changes
the tree itself: an edit is only applied to a copy.
"""

import ast
import copy
from collections.abc import Callable, Iterable, Iterator
from enum import StrEnum
from typing import NamedTuple, TypeAlias, TypeVar

_AnyNode = TypeVar("_AnyNode", bound=ast.AST)
_Partner = TypeVar("_Partner")


def _both_ways(*pairs: tuple[_Partner, _Partner]) -> dict[_Partner, _Partner]:
    """A mapping from each member of a pair to the other."""
    return dict(pairs) | {second: first for first, second in pairs}


_INVERSE_OPERATOR: dict[type[ast.operator], type[ast.operator]] = _both_ways((ast.Add, ast.Sub), (ast.Mult, ast.Div))
_NEGATED_COMPARISON: dict[type[ast.cmpop], type[ast.cmpop]] = _both_ways(
    (ast.Lt, ast.GtE), (ast.LtE, ast.Gt), (ast.Eq, ast.NotEq), (ast.Is, ast.IsNot)
)
_OPPOSITE_NAME = _both_ways(("min", "max"), ("any", "all"), ("minimum", "maximum"), ("argmin", "argmax"))


class EditKind(StrEnum):
    """The sort of mistake that an edit imitates. The values label the rows of the table of mutants."""

    SIGN = "sign"
    EXPONENT = "exponent"  # Also * for /, which changes the exponent of a factor from -1 to 1.
    SWAPPED_FACTORS = "swapped factors"  # Also swapped arguments of a call.
    DROPPED_TERM = "dropped term"
    DROPPED_FACTOR = "dropped factor"
    DROPPED_TRANSPOSE = "dropped transpose"
    DROPPED_CALL = "dropped call"
    CONDITION = "condition"
    CONSTANT = "constant"
    MIX_UP = "one for another"


class Edit(NamedTuple):
    """The replacement of one node of a syntax tree by another."""

    kind: EditKind
    node: ast.expr | ast.stmt
    replacement: ast.AST
    in_words: str = ""  # A description, for an edit that is hard to spot in the code before and after it.

    def __str__(self) -> str:
        return f"{ast.unparse(self.node)} → {ast.unparse(self.replacement)}"

    def applied(self, tree: ast.AST) -> str:
        """The source code of a tree that holds the node, with the edit made."""
        # They are copied together, so that the copy of the node is the very one in the copy of the tree.
        tree_copy, node, replacement = copy.deepcopy((tree, self.node, self.replacement))
        return ast.unparse(_Replacer(node, replacement).visit(tree_copy))


EditRule: TypeAlias = Callable[[ast.AST], Iterable[Edit]]
"""A function that gives the edits of one node."""


class _Replacer(ast.NodeTransformer):
    """A walk over a tree that puts a replacement in the place of one node."""

    def __init__(self, node: ast.AST, replacement: ast.AST) -> None:
        self._node = node
        self._replacement = replacement

    def visit(self, node: ast.AST) -> ast.AST:
        """The replacement if this is the node sought, and otherwise the node with its children visited."""
        return self._replacement if node is self._node else self.generic_visit(node)


def _with_fields(node: _AnyNode, **fields: object) -> _AnyNode:
    """A copy of the node with other values in some fields. It shares its other children with the node."""
    changed = copy.copy(node)
    vars(changed).update(fields)
    return changed


def mix_up(node: ast.Name | ast.Attribute, name: str) -> Edit:
    """The edit that gives a variable or an attribute another name."""
    if isinstance(node, ast.Name):
        return Edit(EditKind.MIX_UP, node, _with_fields(node, id=name))
    return Edit(EditKind.MIX_UP, node, _with_fields(node, attr=name))


def _operator_edits(node: ast.BinOp) -> Iterator[Edit]:
    """The edits of a binary operation: one of the operator, and one that drops each operand.

    An operator that has no inverse, such as ``@``, gets its operands swapped instead.
    """
    is_sum = isinstance(node.op, ast.Add | ast.Sub)
    if type(node.op) in _INVERSE_OPERATOR:
        inverse = _INVERSE_OPERATOR[type(node.op)]()
        yield Edit(EditKind.SIGN if is_sum else EditKind.EXPONENT, node, _with_fields(node, op=inverse))
    else:
        yield Edit(EditKind.SWAPPED_FACTORS, node, _with_fields(node, left=node.right, right=node.left))
    for kept_operand in (node.left, node.right):
        yield Edit(EditKind.DROPPED_TERM if is_sum else EditKind.DROPPED_FACTOR, node, kept_operand)


def _argument_swaps(call: ast.Call) -> Iterator[Edit]:
    """The edits that swap two neighbouring positional arguments of a call."""
    for i in range(len(call.args) - 1):
        arguments = list(call.args)
        arguments[i], arguments[i + 1] = arguments[i + 1], arguments[i]
        in_words = f"swapped arguments {i + 1} and {i + 2} of {ast.unparse(call.func)}"
        yield Edit(EditKind.SWAPPED_FACTORS, call, _with_fields(call, args=arguments), in_words)


def algebra_edits(node: ast.AST) -> Iterator[Edit]:
    """The edits of a node that imitate slips in algebra: in powers, sums, products, signs, transposes and calls."""
    match node:
        case ast.BinOp(left=base, op=ast.Pow(), right=ast.Constant(int(power))):
            yield Edit(EditKind.EXPONENT, node, base)
            yield Edit(EditKind.EXPONENT, node, _with_fields(node, right=ast.Constant(power + 1)))
        case ast.BinOp():
            yield from _operator_edits(node)
        case ast.UnaryOp(op=ast.USub()):
            yield Edit(EditKind.SIGN, node, node.operand)
        case ast.Attribute(attr="T"):
            yield Edit(EditKind.DROPPED_TRANSPOSE, node, node.value)
        case ast.Call(args=[only_argument]):
            yield Edit(EditKind.DROPPED_CALL, node, only_argument)
        case ast.Call():
            yield from _argument_swaps(node)


def logic_edits(node: ast.AST) -> Iterator[Edit]:
    """The edits of a node that imitate slips in a program: in conditions, updates and constants, or min for max."""
    match node:
        case ast.Compare(ops=[comparison]) if type(comparison) in _NEGATED_COMPARISON:
            negation = _NEGATED_COMPARISON[type(comparison)]()
            yield Edit(EditKind.CONDITION, node, _with_fields(node, ops=[negation]))
        case ast.BoolOp():
            for kept_operand in node.values:
                yield Edit(EditKind.CONDITION, node, kept_operand)
        case ast.UnaryOp(op=ast.Not() | ast.Invert()):
            yield Edit(EditKind.CONDITION, node, node.operand)
        case ast.AugAssign(op=operator) if type(operator) in _INVERSE_OPERATOR:
            inverse = _INVERSE_OPERATOR[type(operator)]()
            yield Edit(EditKind.SIGN, node, _with_fields(node, op=inverse))
        case ast.Constant(int(number) | float(number)) if not isinstance(number, bool):
            yield Edit(EditKind.CONSTANT, node, ast.Constant(number + 1))
        case ast.Attribute(attr=name) | ast.Name(id=name, ctx=ast.Load()) if name in _OPPOSITE_NAME:
            yield mix_up(node, _OPPOSITE_NAME[name])


def edits_of(nodes: Iterable[ast.AST], *rules: EditRule) -> Iterator[Edit]:
    """All edits that the rules give, node by node."""
    for node in nodes:
        for rule in rules:
            yield from rule(node)
