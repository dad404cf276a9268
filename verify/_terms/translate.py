"""From sympy expressions to a `Statement`, node for node. None of sympy's matrix rules is called."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import chain, pairwise
from typing import Any

import sympy
from sympy.matrices.expressions.matexpr import MatrixElement

from eils._support.errors import InputError, ShapeError

from . import constructs
from .declarations import declared_equations
from .printing import shape_text
from .statement import ONE, Size, Statement, size_sum
from .sums import NoProduct, as_products
from .term import Held, Term, expression, from_sympy, refuse_inequality
from .unruled import evaluator

MOST_POWER = 1000


class Unsupported(Exception):
    """The statement uses something that the prover has no rules for."""


class _NoRules(Unsupported):
    """The same, for a construct that may still be evaluated."""


def equations(assuming: Any) -> list[tuple[Any, Any]]:
    remedy = "Pass assuming=[(left, right), ...]."
    refuse_inequality(assuming, "assuming")
    if not isinstance(assuming, Iterable) or isinstance(assuming, str | dict | sympy.Basic):
        raise InputError(f"assuming is a {type(assuming).__name__}. {remedy}")
    pairs = []
    for index, given in enumerate(assuming):
        refuse_inequality(given, f"assuming[{index}]")
        if isinstance(given, sympy.Equality):
            given = given.args
        if not isinstance(given, tuple | list) or len(given) != 2:
            raise InputError(f"assuming[{index}] is {given}, not an equation. {remedy}")
        pairs.append((given[0], given[1]))
    return pairs


class Translation:
    """``statement`` is the result, and ``symbols`` holds the sympy symbol behind each name in it.

    ``obstacle`` names a construct without rules, if there is one: such a statement can only be refuted.
    ``from_sympy`` says whether sympy may have simplified any part before it arrived.
    """

    def __init__(self, lhs: Any, rhs: Any, assuming: Any = (), positive: Sequence[Any] = ()) -> None:
        self.statement = statement = Statement()
        self.symbols: dict[str, Any] = {}
        self.obstacle = ""
        self._nodes: dict[Any, int] = {}
        self._abbreviations: dict[int, str] = {}
        self._varied: set[Any] = set()  # the letters that differentials change
        pairs = [(lhs, rhs), *equations(assuming)]
        roles = [("lhs", "rhs")]
        roles += [
            (f"the left side of assuming[{i}]", f"the right side of assuming[{i}]") for i in range(len(pairs) - 1)
        ]
        sides = [list(map(expression, pair, role)) for pair, role in zip(pairs, roles, strict=True)]
        self.from_sympy = any(map(from_sympy, chain(*pairs, positive)))
        self._positive = [Term(one).expr for one in positive]
        self._given = [side for pair in sides for side in pair] + self._positive
        (statement.lhs, statement.rhs), *statement.assumptions = map(self._equation, sides, roles)
        # What is left of an assumption such as A.I * A = I, which sympy simplifies as it is built.
        self.lost_assumption = any(a == b and statement.nodes[a][0] == "identity" for a, b in statement.assumptions)
        statement.positive = list(dict.fromkeys(map(self._node, self._positive)))
        self._add_declarations()
        self._note_complex_pseudoinverse()
        self._add_conditions_of_differentials()
        self._add_abbreviations()

    def _add_declarations(self) -> None:
        statement = self.statement
        for index in statement.having("symbol"):
            symbol = self.symbols[statement.nodes[index][1]]
            pairs, given = declared_equations(symbol), constructs.properties(symbol)
            if (
                "positive definite" in given or (symbol.is_Symbol and symbol.is_positive)
            ) and index not in statement.positive:
                statement.positive.append(index)
            if index in statement.positive and not statement.is_scalar(index):
                pairs.append((Term(symbol).T, symbol))
            if "invertible" in given:
                statement.add("inverse", index)
            for left, right in pairs:
                if (pair := (self._node(Term(left).expr), self._node(Term(right).expr))) not in statement.assumptions:
                    statement.assumptions.append(pair)
            if constructs.is_declared_complex(symbol):
                statement.complex.add(index)

    def _note_complex_pseudoinverse(self) -> None:
        """The rules for a pseudoinverse transpose it, where a complex matrix would need the conjugate transpose."""
        statement = self.statement
        if statement.below(*statement.having("pinv")) & statement.complex:
            self.obstacle = self.obstacle or "the rules for pinv need a real matrix, but a symbol is declared complex"

    def _add_conditions_of_differentials(self) -> None:
        statement = self.statement
        for index in statement.differentiated("sqrt"):
            statement.add("inverse", index)
        if sizes := [name for name in statement.size_names if self.symbols[name] in self._varied]:
            raise InputError(f"{sizes[0]} is a size, so nothing can be differentiated by it. Use another letter.")

    def abbreviate(self, names: dict[str, Any]) -> None:
        """Print these expressions under their names too, wherever the statement holds them."""
        known = {self._nodes[expr]: name for name, expr in names.items() if expr in self._nodes}
        self._abbreviations = {node: name for node, name in known.items() if node not in self.statement.names}
        self._add_abbreviations()

    def _add_abbreviations(self) -> None:
        names = self.statement.names
        for node, name in self._abbreviations.items():
            if self.statement.nodes[node][0] not in ("symbol", "identity", "zero", "number"):
                while name in self.symbols or name in names.values():
                    name += "′"
                names[node] = name

    def _equation(self, sides: list[Any], roles: tuple[str, str]) -> tuple[int, int]:
        shapes = self.statement.shapes
        nodes = [self._node(side) for side in sides]
        for side in (0, 1):
            if sides[side] is sympy.S.Zero:  # A plain 0 takes the shape of the other side.
                nodes[side] = self.statement.add("zero", *shapes[nodes[1 - side]])
        if shapes[nodes[0]] != shapes[nodes[1]]:
            first, second = (shape_text(shapes[node]) for node in nodes)
            raise ShapeError(f"{roles[0]} is {first} and {roles[1]} is {second}. Give both one shape.")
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
            try:
                self._nodes[expr] = self._translated(expr)
            except (_NoRules, NoProduct) as reason:
                self._nodes[expr] = self._without_rules(expr, str(reason))
        return self._nodes[expr]

    def _translated(self, expr: Any) -> int:
        match expr:
            case Held():
                return self._node(expr.args[0])
            case constructs.Named() | constructs.NamedScalar():
                self._abbreviations.setdefault(node := self._node(expr.args[0]), str(expr.args[1]))
                return node
            case constructs.MatrixDifferential() | constructs.ScalarDifferential():
                return self._differential(*expr.args)
        return self._matrix(expr) if expr.is_Matrix else self._scalar(expr)

    def _joined(self, op: str, nodes: list[int]) -> int:
        shapes = [self.statement.shapes[node] for node in nodes]
        for first, second in pairwise(shapes):
            if (op == "mul" and first[1] != second[0]) or (op == "add" and first != second):
                what = "multiplied by" if op == "mul" else "added to"
                raise ShapeError(f"A matrix of shape {shape_text(first)} is {what} one of {shape_text(second)}.")
        return nodes[0] if len(nodes) == 1 else self.statement.add(op, *nodes)

    def _product(self, factors: Iterable[Any]) -> int:
        # A Derivative of a matrix does not call itself a matrix, but does not commute.
        scalars, matrices = list[Any](), list[Any]()
        for factor in factors:
            (scalars if factor.is_commutative and not factor.is_Matrix else matrices).append(factor)
        nodes = list(map(self._node, scalars))
        if not all(map(self.statement.is_scalar, nodes)):
            raise Unsupported("sympy takes a matrix for a scalar here; wrap each Derivative in verify.Term")
        if not matrices:
            return self._joined("mul", nodes)
        matrix = self._joined("mul", list(map(self._node, matrices)))
        return self.statement.add("scale", self._joined("mul", nodes), matrix) if nodes else matrix

    def _power(self, base: int, exponent: Any) -> int:
        add, (rows, columns) = self.statement.add, self.statement.shapes[base]
        if rows != columns:
            raise ShapeError(f"A matrix of shape {shape_text((rows, columns))} has no inverse and no powers.")
        if exponent.is_Float or (exponent.is_Rational and abs(exponent.p) > MOST_POWER):
            raise Unsupported(f"the exponent {exponent} is not a whole or half number up to {MOST_POWER}")
        if not exponent.is_Rational or exponent.q > 2:
            raise _NoRules(f"the exponent {exponent} is not a whole or half number")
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
            case sympy.MatPow() if expr.shape == (1, 1) and not expr.exp.is_number:
                return self._power_of_size(expr.base, expr.exp)
            case sympy.MatPow():  # also Inverse
                return self._power(self._node(expr.base), expr.exp)
            case sympy.MatAdd() | sympy.KroneckerProduct():
                return self._joined("add" if expr.is_MatAdd else "kron", list(map(self._node, expr.args)))
            case sympy.MatMul():
                return self._product(expr.args)
            case sympy.BlockDiagMatrix() if expr.args:
                nodes = list(enumerate(map(self._node, expr.args)))
                return self._block(
                    [[a if i == j else add("zero", shapes[a][0], shapes[b][1]) for j, b in nodes] for i, a in nodes]
                )
            case sympy.BlockMatrix() | sympy.MatrixBase() if expr.args and 0 not in expr.shape:
                grid = expr if isinstance(expr, sympy.MatrixBase) else expr.blocks
                return self._block([list(map(self._node, row)) for row in grid.tolist()])
            case constructs.Pseudoinverse() | constructs.Vec():
                return add("vec" if isinstance(expr, constructs.Vec) else "pinv", self._node(expr.args[0]))
            case constructs.Commutation():
                return add("commutation", *map(self._size, expr.args))
        raise _NoRules(f"there are no rules for {type(expr).__name__}")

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
            case sympy.Add():
                return self._joined("add", list(map(self._node, expr.args)))
            case sympy.Mul():
                return self._product(expr.args)
            case sympy.Pow():
                return self._scalar_power(expr.base, expr.exp)
            case sympy.Abs() if expr.args[0].is_real:
                return add("sqrt", self._power(self._node(expr.args[0]), sympy.Integer(2)))
            case constructs.Norm():
                return add("sqrt", self._squared_norm(expr.args[0]))
            case sympy.Trace() | sympy.Determinant():
                return self._of_square("trace" if isinstance(expr, sympy.Trace) else "det", expr.args[0])
            case MatrixElement() if expr.args[1:] == (0, 0) and expr.args[0].shape == (1, 1):
                return self._node(expr.args[0])
            case sympy.Sum():
                return self._joined("add", [self._joined("mul", [*map(self._node, one)]) for one in as_products(expr)])
            case sympy.Derivative() if (rewritten := constructs.without_derivative(expr)) is not expr:
                return self._node(rewritten)
            case sympy.Derivative():
                raise Unsupported("a Derivative has rules only by scalars; use verify.language.differential")
        raise _NoRules(f"there are no rules for the scalar {expr}")

    def _of_square(self, op: str, expr: Any) -> int:
        """A trace or a determinant. That of a 1×1 matrix is its entry."""
        node = self._node(expr)
        rows, columns = self.statement.shapes[node]
        if rows != columns:
            name = "trace" if op == "trace" else "determinant"
            raise ShapeError(f"A matrix of shape {shape_text((rows, columns))} has no {name}.")
        return node if rows == ONE else self.statement.add(op, node)

    def _squared_norm(self, expr: Any) -> int:
        add, node = self.statement.add, self._node(expr)
        gram = add("mul", add("transpose", node), node)
        return gram if self.statement.is_scalar(gram) else add("trace", gram)

    def _scalar_power(self, base: Any, exponent: Any) -> int:
        """Each case keeps both the value and where it exists, and spares the search an inverse or a root."""
        if base.is_Integer and 1 < base < 2**32 and not exponent.is_Integer:  # so that √6 is √2·√3
            primes = sympy.factorint(base, multiple=True)
            if len(primes) > 1:
                return self._joined("mul", [self._scalar_power(sympy.Integer(prime), exponent) for prime in primes])
        if not exponent.is_number:
            return self._power_of_size(base, exponent)
        if exponent.is_Integer and 0 < abs(exponent) <= MOST_POWER:
            if base.is_Rational and base != 0:
                return self._node(base**exponent)
            if base.is_Pow and base.exp.is_Integer and base.exp > 0:
                return self._scalar_power(base.base, base.exp * exponent)
            if base.is_Mul and base.is_commutative and exponent < 0:
                return self._joined("mul", [self._scalar_power(factor, exponent) for factor in base.args])
            if isinstance(base, constructs.Norm) and exponent.is_even:
                return self._power(self._squared_norm(base.args[0]), exponent / 2)
        return self._power(self._node(base), exponent)

    def _is_known_regular(self, expr: Any) -> bool:
        """Whether the input itself gives a scalar or a matrix an inverse: by what it is, or by inverting it."""
        # sympy takes whatever does not commute to be nonzero, a matrix too.
        if (expr.is_commutative and expr.is_zero is False) or expr in self._positive:
            return True
        if {"invertible", "orthogonal", "positive definite"}.intersection(constructs.properties(expr)):
            return True
        if isinstance(expr, sympy.Determinant) and self._is_known_regular(expr.args[0]):
            return True
        if isinstance(expr, sympy.Mul) and not expr.is_Matrix and all(map(self._is_known_regular, expr.args)):
            return True
        powers = {power for given in self._given for power in given.atoms(sympy.Pow, sympy.MatPow)}
        return any(expr in (power, power.base) and power.exp.is_number and power.exp.is_negative for power in powers)

    def _dimensions(self) -> set[Any]:
        """The numbers of rows and of columns of the letters, identities and zeros in the input."""
        shaped = (sympy.MatrixSymbol, sympy.Identity, sympy.ZeroMatrix)
        matrices = [matrix for given in self._given for matrix in given.atoms(*shaped) if matrix.args]
        return {size for matrix in matrices for size in matrix.shape}

    def _power_of_size(self, base: Any, exponent: Any) -> int:
        """aⁿ is det(a Iₙ). That is right only if n is a whole number, so only for the size of some matrix.

        An exponent such as n − 1 is split into its terms only if a ≠ 0 is known, since that brings in 1/a.
        """
        written = self._dimensions()
        dimensions = set(map(sympy.expand, written))
        if not (exponent.free_symbols <= sympy.Tuple(*written).free_symbols and exponent.is_polynomial()):
            raise _NoRules(f"the exponent {exponent} is neither a number nor made of sizes")
        if not all(count.is_Integer for count in sympy.Poly(exponent, *exponent.free_symbols).coeffs()):
            raise _NoRules(f"the exponent {exponent} may not be a whole number")
        add = self.statement.add
        node = self._node(base)
        terms = self._size(exponent)

        def power(size: Size) -> int:
            return add("det", add("scale", node, add("identity", size)))

        undeclared = {name for name in exponent.free_symbols if not (name.is_integer and name.is_nonnegative)}
        is_whole = undeclared <= dimensions
        has_both_signs = len({count > 0 for _, count in terms}) > 1
        if not is_whole or (has_both_signs and not self._is_known_regular(base)):
            if sympy.expand(exponent) in dimensions:
                return power(terms)
            if not is_whole:
                raise _NoRules(f"the exponent {exponent} may not be a whole number")
            raise _NoRules(
                f"the exponent {exponent} can have either sign, so it has rules only if its base is not 0; "
                "assume (a.I, a.I) for that base a"
            )
        factors = []
        for names, count in terms:
            term_size = ((names, 1),)
            base_of_term = power(term_size) if names else node
            factors.append(self._power(base_of_term, sympy.Integer(count)))
        return self._joined("mul", factors) if factors else add("number", "1", "1")

    def _differential(self, of: Any, *changes: Any) -> int:
        node = self._node(of)
        inside = self.statement.below(node)
        self._varied.update(changes[::2])
        given = zip(changes[::2], changes[1::2], strict=True)
        pairs = [(self._nodes[letter], self._node(by)) for letter, by in given if self._nodes.get(letter) in inside]
        return self.statement.add("differential", node, tuple(pairs))

    def _without_rules(self, expr: Any, reason: str) -> int:
        if (found := evaluator(expr)) is None:
            raise Unsupported(reason)
        shape = map(self._size, expr.shape) if expr.is_Matrix else (ONE, ONE)
        node = self.statement.add("other", str(expr), *shape, *map(self._node, found[0]))
        self.statement.functions[node], self.obstacle = found[1], self.obstacle or reason
        return node
