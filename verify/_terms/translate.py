"""From an identity and its assumptions, as terms or sympy expressions, to a `Statement`.

A statement is a list of nodes, which are referred to by their indices. `expressions` makes the nodes of each side. This
module puts them together, and adds what is assumed without being written as an equation: the declared properties of
*letters*, which are the named matrices and scalars, and the inverses that differentials need.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import sympy

from eils._support.errors import InputError, ShapeError

from . import constructs
from .building import StatementBuilder
from .declarations import declared_equations
from .expressions import ExpressionReader
from .statement import Equation
from .term import Operand, Term, as_expression, from_sympy, refuse_inequality
from .text import shape_text

_NEVER_ABBREVIATED = ("symbol", "identity", "zero", "number")


def assumed_equations(assuming: object) -> list[tuple[Operand, Operand]]:
    """The two sides of each equation in the argument ``assuming``, which holds pairs or sympy equations."""
    remedy = "Pass assuming=[(left, right), ...]."
    refuse_inequality(assuming, "assuming")
    # Text, a dict and some of sympy's objects can be iterated, but are not taken for a list of equations.
    if not isinstance(assuming, Iterable) or isinstance(assuming, str | dict | sympy.Basic):
        raise InputError(f"assuming is a {type(assuming).__name__}. {remedy}")
    pairs = []
    for index, equation in enumerate(assuming):
        refuse_inequality(equation, f"assuming[{index}]")
        sides = equation.args if isinstance(equation, sympy.Equality) else equation
        if not isinstance(sides, tuple | list) or len(sides) != 2:
            raise InputError(f"assuming[{index}] is {sides}, not an equation. {remedy}")
        left, right = sides
        pairs.append((left, right))
    return pairs


class _WrittenSide(NamedTuple):
    """One side of an equation, and the words by which an error names it."""

    expr: sympy.Expr
    role: str


def _written_sides(
    lhs: Operand, rhs: Operand, assumed: Sequence[tuple[Operand, Operand]]
) -> list[tuple[_WrittenSide, _WrittenSide]]:
    """The sides of the identity, and then those of each assumption."""

    def side(value: Operand, role: str) -> _WrittenSide:
        return _WrittenSide(as_expression(value, role), role)

    pairs = [(side(lhs, "lhs"), side(rhs, "rhs"))]
    for index, (left, right) in enumerate(assumed):
        name = f"assuming[{index}]"
        pairs.append((side(left, f"the left side of {name}"), side(right, f"the right side of {name}")))
    return pairs


class Translation:
    """The statement lhs = rhs, assuming some equations, and that the ``positive`` terms are positive (definite).

    Raises `Unsupported` for what can be neither proved nor evaluated, and `InputError` or `ShapeError` for bad input.

    Attributes
    ----------
    statement
        The result. Its first assumptions are those that were passed, in their order.
    symbols
        The sympy symbol behind each name in the statement.
    obstacle
        What the prover has no rules for; empty if there is nothing. With an obstacle, a statement can only be refuted.
    from_sympy
        Whether sympy may have simplified any part before it arrived.
    lost_assumption
        Whether an assumption arrived as I = I. That is what sympy makes of one such as A.I * A = I as it is built.
    """

    def __init__(self, lhs: Operand, rhs: Operand, assuming: object = (), positive: Sequence[Operand] = ()) -> None:
        assumed = assumed_equations(assuming)
        written = _written_sides(lhs, rhs, assumed)
        positive_exprs = [Term(value).expr for value in positive]
        inputs = [side.expr for sides in written for side in sides] + positive_exprs
        builder = StatementBuilder()
        self._reader = ExpressionReader(builder, inputs, positive_exprs)
        self.statement = builder.statement
        self.symbols = builder.symbols

        identity, *assumptions = [self._equation(left, right) for left, right in written]
        self.statement.lhs, self.statement.rhs = identity
        self.statement.assumptions = assumptions
        self.lost_assumption = any(
            left == right and self.statement.operation(left) == "identity" for left, right in assumptions
        )
        # A term that is listed twice is assumed once.
        self.statement.positive = list(dict.fromkeys(map(self._reader.node, positive_exprs)))
        for index in self.statement.having("symbol"):  # These nodes are the letters.
            self._assume_as_declared(index)
        self._assume_for_differentials()
        self._add_abbreviations(self._reader.abbreviations)

        self.obstacle = self._obstacle()
        assumed_sides = [side for sides in assumed for side in sides]
        self.from_sympy = any(map(from_sympy, [lhs, rhs, *assumed_sides, *positive]))

    def abbreviate(self, names: Mapping[str, sympy.Expr]) -> None:
        """Print these expressions under their names too, wherever the statement holds them."""
        nodes = self._reader.nodes
        abbreviations = {nodes[expr]: name for name, expr in names.items() if expr in nodes}
        self._add_abbreviations(
            {node: name for node, name in abbreviations.items() if node not in self.statement.names}
        )

    def _equation(self, left: _WrittenSide, right: _WrittenSide) -> Equation:
        """The nodes of the two sides of an equation. A plain 0 takes the shape of the other side."""
        shapes = self.statement.shapes
        left_node = self._reader.node(left.expr)
        right_node = self._reader.node(right.expr)
        if left.expr is sympy.S.Zero:
            left_node = self.statement.add("zero", *shapes[right_node])
        if right.expr is sympy.S.Zero:
            right_node = self.statement.add("zero", *shapes[left_node])
        if shapes[left_node] != shapes[right_node]:
            left_shape = shape_text(shapes[left_node])
            right_shape = shape_text(shapes[right_node])
            raise ShapeError(f"{left.role} is {left_shape} and {right.role} is {right_shape}. Give both one shape.")
        return left_node, right_node

    def _assume_as_declared(self, index: int) -> None:
        """Add to the statement, as assumptions, what the letter at that index was declared to be."""
        statement = self.statement
        symbol = self.symbols[statement.symbol_name(index)]
        declared = constructs.declared_properties(symbol)
        implied_equations = declared_equations(symbol)

        # A matrix is declared in words. A scalar, which alone has ``is_Symbol``, is declared by sympy's assumptions.
        is_declared_positive = "positive definite" in declared or (symbol.is_Symbol and symbol.is_positive)
        if is_declared_positive and index not in statement.positive:
            statement.positive.append(index)
        if index in statement.positive and not statement.is_scalar(index):
            implied_equations.append((Term(symbol).T, symbol))  # A positive definite matrix is symmetric.
        if "invertible" in declared:
            statement.add("inverse", index)  # Each inverse that a statement holds is assumed to exist.
        for left, right in implied_equations:
            equation = (self._reader.node(Term(left).expr), self._reader.node(Term(right).expr))
            if equation not in statement.assumptions:
                statement.assumptions.append(equation)
        if constructs.is_declared_complex(symbol):
            statement.complex.add(index)

    def _assume_for_differentials(self) -> None:
        """Assume that no square root which a differential changes is 0, and refuse a differential by a size.

        The differential of √a is da/(2√a). A statement assumes that each inverse in it exists, so it is enough to add
        the node 1/√a.
        """
        for root in self.statement.differentiated("sqrt"):
            self.statement.add("inverse", root)
        for name in self.statement.size_names:
            if self.symbols[name] in self._reader.changing_letters:
                raise InputError(f"{name} is a size, so nothing can be differentiated by it. Use another letter.")

    def _add_abbreviations(self, abbreviations: Mapping[int, str]) -> None:
        """Have these nodes printed by these names. A name that is already taken gets primes until it is free."""
        names = self.statement.names
        for node, name in abbreviations.items():
            if self.statement.operation(node) in _NEVER_ABBREVIATED:
                continue
            while name in self.symbols or name in names.values():
                name += "′"
            names[node] = name

    def _obstacle(self) -> str:
        """What the prover has no rules for; empty if there is nothing."""
        if self._reader.obstacle:
            return self._reader.obstacle
        # The rules for a pseudoinverse transpose it, where a complex matrix would need the conjugate transpose.
        # ``complex`` has the nodes of the letters that are declared complex.
        within_pseudoinverses = self.statement.below(*self.statement.having("pinv"))
        if within_pseudoinverses & self.statement.complex:
            return "the rules for pinv need a real matrix, but a symbol is declared complex"
        return ""
