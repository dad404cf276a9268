"""Exact entries besides rational numbers: those with square roots, and rational functions of symbols.

A differential is evaluated with a root ε of zero: f(X + εE) is f(X) plus ε times the differential.
"""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
from flint import arb, fmpq

from .._reference.matrices import precision

_BITS = 512
_FIRST_EPSILON = 10**9  # a rank above that of every other root


class Undefined(Exception):
    """An inverse or a real square root does not exist on this instance."""


class _Field(ABC):
    """The operators that follow from sums, products and reciprocals."""

    @abstractmethod
    def __add__(self, other: Any) -> Any: ...

    @abstractmethod
    def __mul__(self, other: Any) -> Any: ...

    @abstractmethod
    def __rtruediv__(self, other: Any) -> Any: ...

    def __radd__(self, other: Any) -> Any:
        return self + other

    def __rmul__(self, other: Any) -> Any:
        return self * other

    def __neg__(self) -> Any:
        return self * -1

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other


class RationalFunction(_Field):
    """A quotient of two ``fmpq_mpoly``, in lowest terms."""

    def __init__(self, numerator: Any, denominator: Any) -> None:
        common = numerator.gcd(denominator) * denominator.leading_coefficient()
        self.numerator, self.denominator = numerator / common, denominator / common

    def __bool__(self) -> bool:
        return not self.numerator.is_zero()

    def __add__(self, other: Any) -> Any:
        if isinstance(other, Surd | np.ndarray):
            return NotImplemented
        if not isinstance(other, RationalFunction):
            return RationalFunction(self.numerator + other * self.denominator, self.denominator)
        common = self.denominator.gcd(other.denominator)
        mine, theirs = self.denominator / common, other.denominator / common
        return RationalFunction(self.numerator * theirs + other.numerator * mine, self.denominator * theirs)

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, Surd | np.ndarray):
            return NotImplemented
        if not isinstance(other, RationalFunction):
            return RationalFunction(self.numerator * other, self.denominator)
        return RationalFunction(self.numerator * other.numerator, self.denominator * other.denominator)

    def __rtruediv__(self, other: Any) -> Any:
        return RationalFunction(self.denominator * other, self.numerator)


class Root(NamedTuple):
    """The positive root of a number that holds only roots of lower rank."""

    rank: int
    square: Any


def _rank(value: Any) -> int:
    return value.root.rank if isinstance(value, Surd) else -1


def _surd(root: Root, a: Any, b: Any) -> Any:
    return Surd(root, a, b) if b else a


class Surd(_Field):
    """a + b·root. Roots are treated as independent, so a surd can be zero without looking so; see `sign`."""

    def __init__(self, root: Root, a: Any, b: Any) -> None:
        self.root, self.a, self.b = root, a, b

    def __add__(self, other: Any) -> Any:
        if _rank(other) > self.root.rank:
            return other + self
        if _rank(other) < self.root.rank:
            return Surd(self.root, self.a + other, self.b)
        return _surd(self.root, self.a + other.a, self.b + other.b)

    def __mul__(self, other: Any) -> Any:
        if _rank(other) > self.root.rank:
            return other * self
        if _rank(other) < self.root.rank:
            return _surd(self.root, self.a * other, self.b * other)
        a, b = self.a * other.a + self.b * other.b * self.root.square, self.a * other.b + self.b * other.a
        return _surd(self.root, a, b)

    def __rtruediv__(self, other: Any) -> Any:
        norm = self.a * self.a - self.b * self.b * self.root.square
        if not norm:
            raise Undefined
        return Surd(self.root, self.a, -self.b) * (other * (fmpq(1) / norm))


def displaced(value: Any, change: Any, depth: int) -> Any:
    """value + ε·change. Each depth of nested differentials has an ε of its own."""
    return _surd(Root(_FIRST_EPSILON + depth, fmpq(0)), value, change)


def slope(value: Any, depth: int) -> Any:
    """The coefficient of the innermost ε."""
    return value.b if _rank(value) == _FIRST_EPSILON + depth else fmpq(0)


def at_rest(value: Any) -> Any:
    """The value where every ε is zero."""
    return at_rest(value.a) if _rank(value) >= _FIRST_EPSILON else value


def ball(value: Any) -> Any:
    with precision(_BITS):
        if isinstance(value, Surd):
            return ball(value.a) + ball(value.b) * ball(value.root.square).sqrt()
        return arb(value)


def _symbolic(value: Any) -> bool:
    if isinstance(value, Surd):
        return any(map(_symbolic, (value.a, value.b, value.root.square)))
    return isinstance(value, RationalFunction)


def sign(value: Any) -> int | None:
    """−1, 0 or 1 where that is certain, and otherwise None."""
    if not value:
        return 0
    if _symbolic(value):
        return None
    number = ball(value) if isinstance(value, Surd) else value
    return 1 if number > 0 else -1 if number < 0 else None


class Roots:
    """The square roots that one evaluation has met."""

    def __init__(self) -> None:
        self._known: list[Root] = []

    def of(self, square: Any) -> Any:
        if _rank(square) >= _FIRST_EPSILON:
            if not at_rest(square):
                raise Undefined
            root = self.of(square.a)
            return _surd(square.root, root, square.b * (fmpq(1, 2) / root))
        if not square:
            return square
        if not _symbolic(square) and sign(square) != 1:
            raise Undefined
        if (rational := _rational_root(square)) is not None:
            return rational
        for root in self._known:
            ratio = square * (fmpq(1) / root.square) if square - root.square else fmpq(1)
            if (rational := _rational_root(ratio)) is not None:
                return Surd(root, fmpq(0), rational)
        self._known.append(Root(len(self._known), square))
        return Surd(self._known[-1], fmpq(0), fmpq(1))


def _rational_root(value: Any) -> Any:
    if isinstance(value, fmpq) and value.p.is_square() and value.q.is_square():
        return fmpq(value.p.isqrt(), value.q.isqrt())
    return None
