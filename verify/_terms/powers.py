"""Powers as nodes of a statement, which has no operation for them.

A *node* is one matrix of a statement, and is referred to by its index. A *size* is a number of rows or columns, as a
polynomial in names such as m and n.

A whole power becomes a product, a negative one a product of inverses, and half a power a product of square roots. A
scalar a to the power of a size n becomes det(a Iₙ). Each translation has the value of the power, and exists exactly
where the power does. A method that builds a power returns the index of its node. It raises `NoRules` for a power that
can be evaluated, but about which nothing can be proved.
"""

from collections.abc import Callable, Sequence

import sympy

from . import constructs
from .building import NoRules, StatementBuilder, Unsupported
from .statement import Size

MOST_POWER = 1000
"""The largest exponent, since a power is written out as a product with that many factors."""

_FACTORED_BELOW = 2**32
"""Whole numbers below this one are split into primes, which is quick for them."""

_REGULAR_PROPERTIES = {"invertible", "orthogonal", "positive definite"}


class Powers:
    """The translation of the powers in one statement.

    ``node_of`` translates any other expression. ``inputs`` holds all expressions of the statement, and ``positive``
    those of them that are assumed to be positive. They show what is a size, and what is not 0.
    """

    def __init__(
        self,
        builder: StatementBuilder,
        node_of: Callable[[sympy.Expr], int],
        inputs: Sequence[sympy.Expr],
        positive: Sequence[sympy.Expr],
    ) -> None:
        self._builder = builder
        self._statement = builder.statement
        self._node_of = node_of
        self._inputs = inputs
        self._positive = positive

    def of_node(self, base: int, exponent: sympy.Expr) -> int:
        """A square node to a whole power, or a scalar one to half of a whole power."""
        self._builder.require_square(base, lacking="inverse and no powers")
        # `Unsupported` gives the statement up, while after `NoRules` it can still be evaluated and refuted.
        if exponent.is_Float or (exponent.is_Rational and abs(exponent.numerator) > MOST_POWER):
            raise Unsupported(f"the exponent {exponent} is not a whole or half number up to {MOST_POWER}")
        if not exponent.is_Rational or exponent.denominator > 2:
            raise NoRules(f"the exponent {exponent} is not a whole or half number")
        if exponent == 0:
            return self._statement.add("identity", self._statement.shapes[base].rows)
        factor = base
        if exponent.denominator == 2:
            if not self._statement.is_scalar(base):
                raise Unsupported("a matrix has many square roots; use a symbol R and assume (R * R, W)")
            factor = self._statement.add("sqrt", factor)
        if exponent < 0:
            factor = self._statement.add("inverse", factor)
        return self._builder.product([factor] * abs(exponent.numerator))

    def of_scalar(self, base: sympy.Expr, exponent: sympy.Expr) -> int:
        """A scalar expression to any power. The special cases spare the proof search an inverse or a root."""
        if base.is_Integer and 1 < base < _FACTORED_BELOW and not exponent.is_Integer:
            primes = sympy.factorint(base, multiple=True)
            if len(primes) > 1:  # √6 = √2 √3
                return self._builder.product([self.of_scalar(sympy.Integer(prime), exponent) for prime in primes])
        if not exponent.is_number:
            return self.with_size_as_exponent(base, exponent)
        if exponent.is_Integer and 0 < abs(exponent) <= MOST_POWER:
            if base.is_Rational and base != 0:  # 2⁻¹ is the number ½.
                return self._node_of(base**exponent)
            if base.is_Pow and base.exp.is_Integer and base.exp > 0:  # (a²)⁻¹ = a⁻²
                return self.of_scalar(base.base, base.exp * exponent)
            if base.is_Mul and base.is_commutative and exponent < 0:  # (ab)⁻¹ = a⁻¹ b⁻¹
                return self._builder.product([self.of_scalar(factor, exponent) for factor in base.args])
            if isinstance(base, constructs.Norm) and exponent.is_even:  # ‖x‖² = xᵀx
                squared_norm = self._builder.squared_norm(self._node_of(base.args[0]))
                return self.of_node(squared_norm, exponent / 2)
        return self.of_node(self._node_of(base), exponent)

    def with_size_as_exponent(self, base: sympy.Expr, exponent: sympy.Expr) -> int:
        """A 1×1 expression a to a power that is a polynomial in sizes.

        aⁿ is det(a Iₙ) only if n is a whole number from 0 on: a symbol that is declared so, or a *dimension*, which is
        the number of rows or columns of some matrix. An exponent such as 2n − 1 is split into (aⁿ)² a⁻¹.

        If the exponent has both signs, as n − m has, the power may exist at a = 0 while the split form does not. Then
        it is split only if a ≠ 0 is known. Otherwise n − m has to be a dimension itself, and gives one determinant.
        """
        written_dimensions = self._dimensions()
        _require_polynomial_in_sizes(exponent, written_dimensions)
        dimensions = set(map(sympy.expand, written_dimensions))
        base_node = self._node_of(base)
        # The exponent as a size, which has a pair of names and a coefficient for each monomial.
        size = self._builder.size(exponent)

        symbols_are_whole = all(
            (symbol.is_integer and symbol.is_nonnegative) or symbol in dimensions for symbol in exponent.free_symbols
        )
        coefficients = [coefficient for _, coefficient in size]
        has_both_signs = min(coefficients, default=0) < 0 < max(coefficients, default=0)
        if symbols_are_whole and (not has_both_signs or self._is_known_regular(base)):
            return self._split_power(base_node, size)
        if sympy.expand(exponent) in dimensions:
            return self._determinant_of_multiple(base_node, size)
        if not symbols_are_whole:
            raise NoRules(f"the exponent {exponent} may not be a whole number")
        raise NoRules(
            f"the exponent {exponent} can have either sign, so it has rules only if its base is not 0; "
            "assume (a.I, a.I) for that base a"
        )

    def _split_power(self, base: int, exponent: Size) -> int:
        """The power of a scalar node as a product, with a factor for each monomial of the exponent."""
        factors = []
        for names, coefficient in exponent:
            monomial: Size = ((names, 1),)
            # The base to the power of the monomial, such as aᵐⁿ. A monomial without names is 1.
            to_monomial = self._determinant_of_multiple(base, monomial) if names else base
            factors.append(self.of_node(to_monomial, sympy.Integer(coefficient)))
        if not factors:  # The exponent is 0, so the power is the fraction 1/1.
            return self._statement.add("number", "1", "1")
        return self._builder.product(factors)

    def _determinant_of_multiple(self, a: int, n: Size) -> int:
        """det(a Iₙ), which is aⁿ."""
        add = self._statement.add
        return add("det", add("scale", a, add("identity", n)))

    def _dimensions(self) -> set[sympy.Expr]:
        """The numbers of rows and of columns of the letters, identities and zeros in the inputs."""
        dimensions = set()
        for expr in self._inputs:
            for matrix in expr.atoms(sympy.MatrixSymbol, sympy.Identity, sympy.ZeroMatrix):
                if matrix.args:  # sympy also has an identity and a zero without any size.
                    dimensions.update(matrix.shape)
        return dimensions

    def _is_known_regular(self, expr: sympy.Expr) -> bool:
        """Whether the statement already assumes that a scalar or a matrix has an inverse.

        It does if the expression is known to be nonzero, positive or invertible, if it is the determinant of such a
        matrix or a product of such scalars, or if it is a negative power in the inputs or the base of one.
        """
        # sympy takes whatever does not commute to be nonzero, a matrix too.
        if expr.is_commutative and expr.is_zero is False:
            return True
        if expr in self._positive or _REGULAR_PROPERTIES.intersection(constructs.declared_properties(expr)):
            return True
        if isinstance(expr, sympy.Determinant) and self._is_known_regular(expr.args[0]):
            return True
        if isinstance(expr, sympy.Mul) and not expr.is_Matrix and all(map(self._is_known_regular, expr.args)):
            return True
        powers = {power for whole in self._inputs for power in whole.atoms(sympy.Pow, sympy.MatPow)}
        negative_powers = [power for power in powers if power.exp.is_number and power.exp.is_negative]
        return any(expr in (power, power.base) for power in negative_powers)


def _require_polynomial_in_sizes(exponent: sympy.Expr, dimensions: set[sympy.Expr]) -> None:
    """Raise `NoRules` unless the exponent is a polynomial with whole coefficients in the symbols of the dimensions."""
    size_symbols = sympy.Tuple(*dimensions).free_symbols
    if not (exponent.free_symbols <= size_symbols and exponent.is_polynomial()):
        raise NoRules(f"the exponent {exponent} is neither a number nor made of sizes")
    coefficients = sympy.Poly(exponent, *exponent.free_symbols).coeffs()
    if not all(coefficient.is_Integer for coefficient in coefficients):
        raise NoRules(f"the exponent {exponent} may not be a whole number")
