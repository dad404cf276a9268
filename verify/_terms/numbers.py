"""Exact numbers besides the rational ones: those with square roots, and rational functions of symbols.

A *surd* is a + b·√s. Each root has a *rank*, and a, b and s hold only roots of lower rank. So a number with several
roots is a surd in the highest of them, whose a and b are surds again.

A differential is evaluated with a root ε of zero: as ε² = 0, f(X + εE) is f(X) plus ε times the differential. Each
*depth* of nested differentials has an ε of its own, and those rank above all true roots. A number is *at rest* where
every ε is set to 0.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple, TypeAlias, TypeGuard

import numpy as np
import sympy
from flint import arb, fmpq, fmpq_mpoly

from .._reference.matrices import precision

_BITS = 512
"""The precision of the balls that tell the sign of a surd. One that they cannot tell from 0 has no certain sign."""

_FIRST_EPSILON = 10**9
"""The rank of the ε of an outermost differential, which is above that of every true root."""


class Undefined(Exception):
    """A value does not exist on this instance, as the inverse of a singular matrix or the root of −1 does not."""


class _Field(ABC):
    """A kind of number whose other operators follow from its sums, products and reciprocals."""

    @abstractmethod
    def __add__(self, other: ExactNumber) -> ExactNumber: ...

    @abstractmethod
    def __mul__(self, other: ExactNumber) -> ExactNumber: ...

    @abstractmethod
    def __rtruediv__(self, other: ExactNumber) -> ExactNumber: ...

    def __radd__(self, other: ExactNumber) -> ExactNumber:
        return self + other

    def __rmul__(self, other: ExactNumber) -> ExactNumber:
        return self * other

    def __neg__(self) -> ExactNumber:
        return self * -1

    def __sub__(self, other: ExactNumber) -> ExactNumber:
        return self + -other

    def __rsub__(self, other: ExactNumber) -> ExactNumber:
        return -self + other


class RationalFunction(_Field):
    """A quotient of two polynomials, in lowest terms.

    Its sum or product with a surd or an array is left to that other operand, by returning NotImplemented.
    """

    def __init__(self, numerator: fmpq_mpoly, denominator: fmpq_mpoly) -> None:
        common = numerator.gcd(denominator) * denominator.leading_coefficient()
        self.numerator = numerator / common
        self.denominator = denominator / common

    def __bool__(self) -> bool:
        return not self.numerator.is_zero()

    def __add__(self, other: ExactNumber) -> ExactNumber:
        if isinstance(other, Surd | np.ndarray):
            return NotImplemented
        if not isinstance(other, RationalFunction):
            return RationalFunction(self.numerator + other * self.denominator, self.denominator)
        # The sum is formed over the least common multiple of the denominators.
        common = self.denominator.gcd(other.denominator)
        own_cofactor = self.denominator / common
        other_cofactor = other.denominator / common
        numerator = self.numerator * other_cofactor + other.numerator * own_cofactor
        return RationalFunction(numerator, self.denominator * other_cofactor)

    def __mul__(self, other: ExactNumber) -> ExactNumber:
        if isinstance(other, Surd | np.ndarray):
            return NotImplemented
        if not isinstance(other, RationalFunction):
            return RationalFunction(self.numerator * other, self.denominator)
        return RationalFunction(self.numerator * other.numerator, self.denominator * other.denominator)

    def __rtruediv__(self, other: ExactNumber) -> ExactNumber:
        return RationalFunction(self.denominator * other, self.numerator)


class Root(NamedTuple):
    """The positive root of a number that holds only roots of lower rank, or an ε."""

    rank: int
    square: ExactNumber


class Surd(_Field):
    """a + b·root, with b ≠ 0.

    Relations between different roots are not used. So a surd such as √2·√3 − √6 is zero without looking so, and `sign`
    returns None for it.
    """

    def __init__(self, root: Root, a: ExactNumber, b: ExactNumber) -> None:
        self.root = root
        self.a = a
        self.b = b

    def __add__(self, other: ExactNumber) -> ExactNumber:
        if not isinstance(other, Surd) or other.root.rank < self.root.rank:
            return Surd(self.root, self.a + other, self.b)
        if other.root.rank > self.root.rank:
            return other + self
        return _surd(self.root, self.a + other.a, self.b + other.b)

    def __mul__(self, other: ExactNumber) -> ExactNumber:
        if not isinstance(other, Surd) or other.root.rank < self.root.rank:
            return _surd(self.root, self.a * other, self.b * other)
        if other.root.rank > self.root.rank:
            return other * self
        a = self.a * other.a + self.b * other.b * self.root.square
        b = self.a * other.b + self.b * other.a
        return _surd(self.root, a, b)

    def __rtruediv__(self, other: ExactNumber) -> ExactNumber:
        # 1/(a + b√s) = (a − b√s)/(a² − b²s)
        denominator = self.a * self.a - self.b * self.b * self.root.square
        if not denominator:
            raise Undefined
        return Surd(self.root, self.a, -self.b) * (other * reciprocal(denominator))


ExactNumber: TypeAlias = fmpq | int | Surd | RationalFunction
"""An entry of an exact matrix. As a truth value it is false if it is zero, except that a surd is always true."""


def _surd(root: Root, a: ExactNumber, b: ExactNumber) -> ExactNumber:
    """a + b·root, which is just a if b is zero."""
    return Surd(root, a, b) if b else a


def reciprocal(value: ExactNumber) -> ExactNumber:
    """1/value, which is exact for a plain int too."""
    return fmpq(1) / value


def is_rational(value: object) -> bool:
    """Whether the value is a rational number."""
    return isinstance(value, fmpq | int)


def as_sympy_number(value: ExactNumber) -> sympy.Expr:
    """A number without symbols as sympy's. It may hold square roots."""
    if isinstance(value, Surd):
        return as_sympy_number(value.a) + as_sympy_number(value.b) * sympy.sqrt(as_sympy_number(value.root.square))
    return sympy.Rational(int(value.numerator), int(value.denominator))


# Differentials


def displaced(value: ExactNumber, change: ExactNumber, depth: int) -> ExactNumber:
    """value + ε·change, with the ε of that depth."""
    epsilon = Root(_FIRST_EPSILON + depth, fmpq(0))
    return _surd(epsilon, value, change)


def slope(value: ExactNumber, depth: int) -> ExactNumber:
    """The b of value = a + b·ε, for the ε of that depth. It is 0 if the value does not hold that ε.

    The value must hold no ε of a greater depth.
    """
    if isinstance(value, Surd) and value.root.rank == _FIRST_EPSILON + depth:
        return value.b
    return fmpq(0)


def _holds_epsilon(value: ExactNumber) -> TypeGuard[Surd]:
    """Whether the value is a + b·ε."""
    return isinstance(value, Surd) and value.root.rank >= _FIRST_EPSILON


def at_rest(value: ExactNumber) -> ExactNumber:
    """The value where every ε is zero."""
    return at_rest(value.a) if _holds_epsilon(value) else value


# Signs


def ball(value: ExactNumber) -> arb:
    """A ball that holds the value, which has to be free of symbols."""
    with precision(_BITS):
        if isinstance(value, Surd):
            return ball(value.a) + ball(value.b) * ball(value.root.square).sqrt()
        return arb(value)


def _holds_symbols(value: ExactNumber) -> bool:
    """Whether the value holds a rational function anywhere."""
    if isinstance(value, Surd):
        return any(map(_holds_symbols, (value.a, value.b, value.root.square)))
    return isinstance(value, RationalFunction)


def sign(value: ExactNumber) -> int | None:
    """The sign of the value as −1, 0 or 1 where that is certain, and otherwise None."""
    if not value:
        return 0
    if _holds_symbols(value):
        return None
    # A surd is enclosed in a ball, for which a comparison is true only if it holds for every point.
    comparable: arb | fmpq = ball(value) if isinstance(value, Surd) else value
    if comparable > 0:
        return 1
    if comparable < 0:
        return -1
    return None  # The ball holds 0.


# Square roots


class Roots:
    """The square roots that one evaluation has met. Their order gives their ranks."""

    def __init__(self) -> None:
        self._known: list[Root] = []

    def of(self, square: ExactNumber) -> ExactNumber:
        """The root of a number. It is `Undefined` unless the number is 0, is certainly positive, or holds symbols.

        A root that is rational, or a rational multiple of a known one, is written as that, so that it can cancel.
        Any other root becomes a known one.
        """
        if _holds_epsilon(square):
            return self._of_displaced(square)
        if not square:
            return square
        if not _holds_symbols(square) and sign(square) != 1:
            raise Undefined
        rational_root = _rational_root(square)
        if rational_root is not None:
            return rational_root
        for root in self._known:
            # The ratio of equal squares is set to 1, since dividing rational functions never gives a plain fraction.
            ratio = square * reciprocal(root.square) if square - root.square else fmpq(1)
            multiplier = _rational_root(ratio)
            if multiplier is not None:
                return Surd(root, a=fmpq(0), b=multiplier)
        new_root = Root(rank=len(self._known), square=square)
        self._known.append(new_root)
        return Surd(new_root, a=fmpq(0), b=fmpq(1))

    def _of_displaced(self, square: Surd) -> ExactNumber:
        """√(a + bε) = √a + ε b/(2√a), which is `Undefined` at a = 0."""
        if not at_rest(square):
            raise Undefined
        root_of_a = self.of(square.a)
        return _surd(square.root, root_of_a, square.b * (fmpq(1, 2) / root_of_a))


def _rational_root(value: ExactNumber) -> fmpq | None:
    """The root of the value, if that is the square of a fraction; otherwise None."""
    if isinstance(value, fmpq) and value.p.is_square() and value.q.is_square():
        return fmpq(value.p.isqrt(), value.q.isqrt())
    return None
