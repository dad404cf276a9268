"""From sympy expressions to a `Statement`, node for node. None of sympy's matrix rules is called."""

from collections.abc import Iterable
from fractions import Fraction
from itertools import pairwise
from typing import Any

import sympy
from sympy.matrices.expressions.matexpr import MatrixElement

from eils._errors import InputError, ShapeError

from .printing import shape_text
from .statement import ONE, Size, Statement, size_sum
from .term import plain

MOST_POWER = 1000


class Unsupported(Exception):
    """The statement uses something that the prover has no rules for."""


def _expression(value: Any, role: str) -> Any:
    try:
        expression = sympy.sympify(plain(value), strict=True)
    except sympy.SympifyError:
        expression = None
    if not isinstance(expression, sympy.Expr | sympy.MatrixBase):
        raise InputError(f"{role} is a {type(value).__name__}. Pass a sympy matrix expression or a scalar.")
    return expression


def _equations(assuming: Any) -> list[tuple[Any, Any]]:
    remedy = "Pass assuming=[(left, right), ...]."
    if not isinstance(assuming, Iterable) or isinstance(assuming, str | dict | sympy.Basic):
        raise InputError(f"assuming is a {type(assuming).__name__}. {remedy}")
    pairs = []
    for index, given in enumerate(assuming):
        if isinstance(given, sympy.Equality):
            given = given.args
        if not isinstance(given, tuple | list) or len(given) != 2:
            raise InputError(f"assuming[{index}] is {given}, not an equation. {remedy}")
        pairs.append((given[0], given[1]))
    return pairs


class Translation:
    """``statement`` is the result, and ``symbols`` holds the sympy symbol behind each name in it."""

    def __init__(self, lhs: Any, rhs: Any, assuming: Any = (), names: dict[str, Any] | None = None) -> None:
        self.statement = statement = Statement()
        self.symbols: dict[str, Any] = {}
        self._nodes: dict[Any, int] = {}
        equations = _equations(assuming)
        statement.lhs, statement.rhs = self._equation(lhs, rhs, "lhs", "rhs")
        for index, pair in enumerate(equations):
            roles = (f"the {side} side of assuming[{index}]" for side in ("left", "right"))
            statement.assumptions.append(self._equation(*pair, *roles))
        # What is left of an assumption such as A.I * A = I, which sympy simplifies as it is built.
        self.lost_assumption = any(a == b and statement.nodes[a][0] == "identity" for a, b in statement.assumptions)
        for name, value in (names or {}).items():
            node = self._nodes.get(plain(value))
            if node is not None and statement.nodes[node][0] not in ("symbol", "identity", "zero", "number"):
                statement.names.setdefault(node, name)

    def _equation(self, left: Any, right: Any, left_role: str, right_role: str) -> tuple[int, int]:
        sides, shapes = [_expression(left, left_role), _expression(right, right_role)], self.statement.shapes
        nodes = [self._node(side) for side in sides]
        for side in (0, 1):
            if sides[side] is sympy.S.Zero:  # A plain 0 takes the shape of the other side.
                nodes[side] = self.statement.add("zero", *shapes[nodes[1 - side]])
        if shapes[nodes[0]] != shapes[nodes[1]]:
            first, second = (shape_text(shapes[node]) for node in nodes)
            raise ShapeError(f"{left_role} is {first} and {right_role} is {second}. Give both one shape.")
        return nodes[0], nodes[1]

    def _name(self, symbol: Any) -> str:
        """Different symbols can share a name in sympy, but must not here."""
        name = str(symbol.name)
        while self.symbols.setdefault(name, symbol) != symbol:
            name += "′"
        return name

    def _size(self, size: Any) -> Size:
        terms = []
        for term in sympy.Add.make_args(sympy.expand(size)):
            count, rest = term.as_coeff_Mul()
            powers = {} if rest == 1 else rest.as_powers_dict()
            if not (count.is_Integer and all(s.is_Symbol and p in range(1, 9) for s, p in powers.items())):
                raise Unsupported(f"the size {size} is not a polynomial in symbols; give it a symbol of its own")
            names = sorted(self._name(symbol) for symbol, power in powers.items() for _ in range(power))
            terms.append(((tuple(names), int(count)),))
        return size_sum(terms)

    def _node(self, expr: Any) -> int:
        if expr not in self._nodes:
            self._nodes[expr] = self._matrix(expr) if expr.is_Matrix else self._scalar(expr)
        return self._nodes[expr]

    def _joined(self, op: str, nodes: list[int]) -> int:
        shapes = [self.statement.shapes[node] for node in nodes]
        for first, second in pairwise(shapes):
            if (op == "mul" and first[1] != second[0]) or (op == "add" and first != second):
                what = "multiplied by" if op == "mul" else "added to"
                raise ShapeError(f"A matrix of shape {shape_text(first)} is {what} one of {shape_text(second)}.")
        return nodes[0] if len(nodes) == 1 else self.statement.add(op, *nodes)

    def _power(self, base: int, exponent: Any) -> int:
        add, (rows, columns) = self.statement.add, self.statement.shapes[base]
        if rows != columns:
            raise ShapeError(f"A matrix of shape {shape_text((rows, columns))} has no inverse and no powers.")
        if not exponent.is_Rational or exponent.q not in (1, 2) or abs(exponent.p) > MOST_POWER:
            raise Unsupported(f"the exponent {exponent} is not a whole or half number up to {MOST_POWER}")
        if exponent.q == 2:
            if rows != ONE:
                raise Unsupported("a matrix has many square roots; use a symbol R and assume (R * R, W)")
            base = add("sqrt", base)
        if exponent < 0:
            base = add("inverse", base)
        return self._joined("mul", [base] * abs(exponent.p)) if exponent else add("identity", rows)

    def _block(self, grid: list[list[int]]) -> int:
        shapes = self.statement.shapes
        for row in grid:
            if any(shapes[node] != (shapes[row[0]][0], shapes[top][1]) for node, top in zip(row, grid[0], strict=True)):
                raise ShapeError("The blocks of a block matrix do not line up. Check their shapes.")
        return self.statement.add("block", *map(tuple, grid))

    def _matrix(self, expr: Any) -> int:
        add, shapes = self.statement.add, self.statement.shapes
        match expr:
            case sympy.MatrixSymbol():
                return add("symbol", self._name(expr), *map(self._size, expr.shape))
            case sympy.Identity() if expr.args:
                return add("identity", self._size(expr.rows))
            case sympy.ZeroMatrix() if expr.args:
                return add("zero", *map(self._size, expr.shape))
            case sympy.Transpose():
                return add("transpose", self._node(expr.args[0]))
            case sympy.MatPow():  # also Inverse
                return self._power(self._node(expr.base), expr.exp)
            case sympy.MatAdd() | sympy.KroneckerProduct():
                return self._joined("add" if expr.is_MatAdd else "kron", list(map(self._node, expr.args)))
            case sympy.MatMul():
                scalars = [self._node(factor) for factor in expr.args if not factor.is_Matrix]
                matrix = self._joined("mul", [self._node(factor) for factor in expr.args if factor.is_Matrix])
                return add("scale", self._joined("mul", scalars), matrix) if scalars else matrix
            case sympy.BlockDiagMatrix() if expr.args:
                nodes = list(enumerate(map(self._node, expr.args)))
                return self._block(
                    [[a if i == j else add("zero", shapes[a][0], shapes[b][1]) for j, b in nodes] for i, a in nodes]
                )
            case sympy.BlockMatrix() | sympy.MatrixBase() if expr.args and 0 not in expr.shape:
                grid = expr if isinstance(expr, sympy.MatrixBase) else expr.blocks
                return self._block([list(map(self._node, row)) for row in grid.tolist()])
        raise Unsupported(f"there are no rules for {type(expr).__name__}")

    def _scalar(self, expr: Any) -> int:
        add = self.statement.add
        match expr:
            case sympy.Rational():
                if max(abs(expr.p), expr.q) > 10**1000:
                    raise Unsupported("a coefficient has more than 1,000 digits")
                return add("number", str(expr.p), str(expr.q))
            case sympy.Float():
                exact = sympy.Rational(expr)
                if Fraction(exact.p, exact.q) != Fraction(str(expr)):
                    raise Unsupported(f"the float {expr} is rounded; use sympy.Rational")
                return self._node(exact)
            case sympy.Symbol() if expr.is_commutative:
                return add("symbol", self._name(expr), ONE, ONE)
            case sympy.Add() | sympy.Mul():
                return self._joined("add" if expr.is_Add else "mul", list(map(self._only_entry, expr.args)))
            case sympy.Pow() if expr.base.is_Integer and 1 < expr.base < 2**32:  # so that √6 is √2·√3
                primes = sympy.factorint(expr.base, multiple=True)
                return self._joined("mul", [self._power(add("number", str(p), "1"), expr.exp) for p in primes])
            case sympy.Pow():
                return self._power(self._only_entry(expr.base), expr.exp)
            case sympy.Abs() if expr.args[0].is_real:
                return add("sqrt", self._power(self._only_entry(expr.args[0]), sympy.Integer(2)))
            case sympy.Trace() | sympy.Determinant():
                return self._only_entry(expr.args[0])
            case MatrixElement() if expr.args[1:] == (0, 0):
                return self._only_entry(expr.args[0])
            case sympy.Sum():
                return self._joined("add", [self._contraction(*term) for term in _summands(expr, {})])
        raise Unsupported(f"there are no rules for the scalar {expr}")

    def _only_entry(self, expr: Any) -> int:
        node = self._node(expr)
        if not self.statement.is_scalar(node):
            raise Unsupported(f"traces, determinants and entries have rules for 1×1 matrices only, not for {expr}")
        return node

    def _contraction(self, factors: list[Any], ranges: dict[Any, Any]) -> int:
        """sympy writes (xᵀAy)[0, 0] as a sum over entries. This reads such a sum as the product again."""
        nodes = [self._only_entry(factor) for factor in factors if not factor.has(*ranges)]
        links = []
        for factor in factors:
            if factor.has(*ranges):
                if not isinstance(factor, MatrixElement) or factor.args[0].has(*ranges):
                    raise Unsupported("a sum is not a product of matrices; write 1×1 products as Trace(x.T * y)")
                links.append((self._node(factor.args[0]), *factor.args[1:]))
        unused, chain, end = dict(ranges), [], sympy.S.Zero
        while links:
            link = next((link for link in links if end in link[1:]), None)
            if link is not None:
                links.remove(link)
                node, other = link[0], link[2] if link[1] == end else link[1]
                chain.append(node if link[1] == end else self.statement.add("transpose", node))
            if link is None or (other != 0 and other not in unused):
                raise Unsupported("a sum is not a product of vectors and matrices")
            rows, columns = self.statement.shapes[chain[-1]]
            if (end == 0 and rows != ONE) or columns != (ONE if other == 0 else self._size(unused.pop(other))):
                raise Unsupported("a sum does not run over whole vectors")
            end = other
        if unused or end != 0:
            raise Unsupported("a sum has an index that joins no two matrices")
        return self._joined("mul", nodes + chain)


def _summands(expr: Any, ranges: dict[Any, Any]) -> list[tuple[list[Any], dict[Any, Any]]]:
    """The expression as a sum of products, each with the lengths of the indices that it is summed over."""
    if isinstance(expr, sympy.Sum):
        if any(low != 0 for _, low, _ in expr.limits) or len(set(expr.variables)) < len(expr.limits):
            raise Unsupported("a sum does not run over whole vectors")
        fresh = {index: sympy.Dummy(integer=True) for index in expr.variables}
        lengths = {fresh[index]: high + 1 for index, _, high in expr.limits}
        if any(length.has(*fresh, *ranges) for length in lengths.values()):
            raise Unsupported("the range of a sum depends on another index")
        inner = _summands(expr.function.xreplace(fresh), ranges | lengths)
        return [(factors, lengths | more) for factors, more in inner]
    if not expr.has(*ranges):
        return [([expr], {})]
    if expr.is_Add:
        return [summand for term in expr.args for summand in _summands(term, ranges)]
    if expr.is_Mul or (expr.is_Pow and expr.exp == 2):
        products: list[tuple[list[Any], dict[Any, Any]]] = [([], {})]
        for factor in expr.args if expr.is_Mul else [expr.base] * 2:
            choices = _summands(factor, ranges)
            products = [(first + second, a | b) for first, a in products for second, b in choices]
        return products
    return [([expr], {})]
