"""`Term`: an expression in matrices and scalars that stays as it was written.

A term wraps a sympy expression. sympy's own operators and constructors simplify as they build, and so can change what a
statement says. The operators here check the shapes, and then build the expression without those constructors. A term
also remembers whether any part of it *came from sympy*, which may have simplified that part. A report then shows the
statement as it was understood.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import NoReturn, TypeAlias

import sympy
from sympy.core.relational import Relational
from sympy.logic.boolalg import BooleanAtom

from eils._support.errors import InputError, ShapeError

from .constructs import Norm, SympyShape, is_declared_complex, unevaluated, without_derivative


class InequalityError(InputError, TypeError):
    """An inequality stands where an identity has to. It is a TypeError too, as comparing any other objects gives."""

    def __init__(self, cause: str) -> None:
        super().__init__(
            f"{cause}. The prover takes the two sides of an equation, as (left, right). "
            "State p ≥ q as an identity with a square: prove (p - q, norm(v) ** 2) for a v that you name, or assume "
            "(p - q, s ** 2) with a new scalar s. To assume p > 0, use Setting(positive=[p]); for p ≠ 0, (p.I, p.I)."
        )


@lru_cache(maxsize=1024, typed=True)
def _expanded_size(size: sympy.Expr | int) -> sympy.Expr:
    """A size multiplied out, so that equal sizes compare as equal. The same few sizes come up in every term."""
    return sympy.expand(size)


@dataclass(frozen=True, init=False)
class Term:
    """A matrix or a scalar whose ``@``, ``+``, ``-``, ``*``, ``/``, ``**``, ``.T`` and ``.I`` never simplify.

    `verify.language` makes terms, and ``Term(expr)`` makes one of a sympy expression. sympy's own operators
    rewrite as they build, and may drop an inverse that does not exist. ``*`` and ``/`` take scalars, and a 1×1
    matrix counts as one. Shapes that do not fit raise `eils.ShapeError` at once. A plain 0 can be added to any
    term, so ``sum`` works, and ``abs`` takes a scalar. sympy's functions take terms too, and give plain sympy
    expressions.

    Examples
    --------
    >>> A = sympy.MatrixSymbol("A", 3, 2)
    >>> (A * A.T).I * (A * A.T)  # although A Aᵀ is singular
    I
    >>> gram = Term(A) @ Term(A).T
    >>> (gram.I @ gram).expr.has(sympy.Inverse)
    True
    """

    expr: sympy.Expr
    _from_sympy: bool = field(default=True, init=False, compare=False, repr=False)
    _op_priority = 100.0  # sympy leaves an operator to the operand where this is highest.

    def __init__(self, expr: Operand) -> None:
        object.__setattr__(self, "expr", as_expression(expr, "An operand"))
        object.__setattr__(self, "_from_sympy", from_sympy(expr))

    def _sympy_(self) -> sympy.Expr:
        """The expression that sympy takes the term for."""
        return unevaluated(Held, self.expr) if self.is_Matrix else self.expr

    @property
    def is_Matrix(self) -> bool:
        """Whether the term is a matrix, perhaps of size 1×1, and not a scalar."""
        return bool(self.expr.is_Matrix)

    @cached_property
    def shape(self) -> SympyShape:
        """The numbers of rows and of columns. A scalar has one of each."""
        rows, columns = self.expr.shape if self.is_Matrix else (1, 1)
        return _expanded_size(rows), _expanded_size(columns)

    @property
    def rows(self) -> sympy.Expr:
        """The number of rows."""
        return self.shape[0]

    @property
    def cols(self) -> sympy.Expr:
        """The number of columns."""
        return self.shape[1]

    @property
    def T(self) -> Term:
        """The transpose."""
        if not self.is_Matrix:
            return self
        return built_term(unevaluated(sympy.Transpose, self.expr), self)

    @property
    def I(self) -> Term:  # noqa: E743
        """The inverse."""
        return self**-1

    # Sums

    def __add__(self, other: Operand) -> Term:
        if self._absorbs(other):
            return self
        addend = Term(other)
        # Beside a scalar, a 1×1 matrix counts as one. Any other matrix is refused with this message.
        if not (self.is_Matrix and addend.is_Matrix):
            fault = "+ needs a matrix on both sides, or on neither. Multiply the scalar by an identity."
            return built_term(
                sympy.Add(_as_scalar(self, fault), _as_scalar(addend, fault), evaluate=False), self, addend
            )
        if self.shape != addend.shape:
            raise _misfit(self, "added to", addend)
        return built_term(unevaluated(sympy.MatAdd, self.expr, addend.expr), self, addend)

    def __radd__(self, other: Operand) -> Term:
        return self if self._absorbs(other) else Term(other) + self

    def __sub__(self, other: Operand) -> Term:
        return self if self._absorbs(other) else self + -Term(other)

    def __rsub__(self, other: Operand) -> Term:
        return -self if self._absorbs(other) else Term(other) - self

    def __neg__(self) -> Term:
        return -1 * self

    def _absorbs(self, other: object) -> bool:
        """Whether ``other`` is a plain 0 that stands for the zero matrix, so that adding it leaves the term as it is.

        Beside a scalar or a 1×1 matrix, 0 is a number like any other, and stays in the sum.
        """
        is_plain_zero = other is sympy.S.Zero or (type(other) is int and other == 0)
        return is_plain_zero and self.shape != (1, 1)

    # Products

    def __matmul__(self, other: Operand) -> Term:
        factor = Term(other)
        if not (self.is_Matrix and factor.is_Matrix):
            raise TypeError("@ needs a matrix on both sides. Use * for a scalar.")
        if self.cols != factor.rows:
            raise _misfit(self, "multiplied by", factor)
        return built_term(unevaluated(sympy.MatMul, self.expr, factor.expr), self, factor)

    def __rmatmul__(self, other: Operand) -> Term:
        return Term(other) @ self

    def __mul__(self, other: Operand) -> Term:
        factor = Term(other)
        if not (self.is_Matrix or factor.is_Matrix):
            return built_term(sympy.Mul(self.expr, factor.expr, evaluate=False), self, factor)
        # `_multiple` takes the scalar first. It refuses a product in which neither factor is a scalar or 1×1.
        if self.is_Matrix and factor.shape == (1, 1):
            return _multiple(factor, self)
        return _multiple(self, factor)

    def __rmul__(self, other: Operand) -> Term:
        factor = Term(other)
        if factor.is_Matrix and self.is_Matrix:  # sympy passes its own @ on as *.
            return factor @ self
        return factor * self

    def __truediv__(self, other: Operand) -> Term:
        divisor = _as_scalar(Term(other), "/ divides by a scalar. Use .I for the inverse of a matrix.")
        if isinstance(other, Term) or divisor == 0:
            return self * built_term(sympy.Pow(divisor, -1, evaluate=False), other)
        return self * built_term(sympy.S.One / divisor, other)  # Thus X / 2 has the coefficient ½, and no inverse of 2.

    def __rtruediv__(self, other: Operand) -> Term:
        return Term(other) / self

    def __pow__(self, exponent: Operand) -> Term:
        power = _as_scalar(Term(exponent), "An exponent has to be a scalar.")
        if not self.is_Matrix:
            return built_term(sympy.Pow(self.expr, power, evaluate=False), self, exponent)
        require_square(self, "inverse and no powers")
        kind = sympy.Inverse if power == -1 else sympy.MatPow
        return built_term(unevaluated(kind, self.expr, power), self, exponent)

    def __rpow__(self, base: Operand) -> Term:
        return Term(base) ** self

    # Magnitudes

    def __abs__(self) -> Term:
        if self.shape != (1, 1):
            raise TypeError("abs takes a scalar. Use norm for the length of a vector or a matrix.")
        return norm_of(self)

    def __lt__(self, other: object) -> NoReturn:
        raise InequalityError("Terms were compared")

    __le__ = __gt__ = __ge__ = __lt__


Operand: TypeAlias = Term | sympy.Expr | sympy.MatrixBase | int | float | Fraction
"""What may stand for a term: a term, a sympy expression or a number."""


class Held(sympy.MatrixExpr):
    """A matrix term as sympy gets it. sympy does not simplify what is inside.

    In ``expr + term``, sympy converts the term to this class before it decides by ``_op_priority`` whose operator runs.
    So this class has the priority of `Term`, and its reflected operators pass the work on to `Term`.
    """

    _op_priority = Term._op_priority

    @property
    def inner(self) -> sympy.Expr:
        """The expression of the term."""
        return self.args[0]

    @property
    def shape(self) -> SympyShape:
        """The shape of the term."""
        return self.inner.shape

    def doit(self, **_hints: object) -> Held:
        """The same expression: there is nothing for sympy to evaluate."""
        return self

    def _eval_Eq(self, other: sympy.Expr) -> sympy.Equality:
        """What ``sympy.Eq`` returns. Left to itself, it would subtract the sides and fail on the term that it gets."""
        return sympy.Equality(self, other, evaluate=False)

    def __radd__(self, other: Operand) -> Term:
        return Term(other) + self.inner

    def __rsub__(self, other: Operand) -> Term:
        return Term(other) - self.inner

    def __rmul__(self, other: Operand) -> Term:
        return Term(self.inner).__rmul__(other)


def as_expression(value: object, role: str) -> sympy.Expr:
    """The sympy expression of a term, a number or a sympy expression. ``role`` names the value in an error."""
    if isinstance(value, Term):
        return value.expr
    refuse_inequality(value, role)
    try:
        expr = sympy.sympify(value, strict=True)
    except sympy.SympifyError:
        expr = None
    if not isinstance(expr, sympy.Expr):
        raise InputError(f"{role} is a {type(value).__name__}. Pass a term, a sympy expression or a number.")
    return without_derivative(expr)  # A ``sympy.Derivative`` by scalars becomes a differential, which has a shape.


def refuse_inequality(value: object, role: str) -> None:
    """Refuse a sympy inequality, and the truth value that sympy makes of one that it can decide."""
    if isinstance(value, Relational) and not isinstance(value, sympy.Equality):
        raise InequalityError(f"{role} is the inequality {value}")
    if isinstance(value, BooleanAtom):
        raise InequalityError(f"{role} is {value}: sympy has decided an equation or inequality by itself")


def from_sympy(value: object) -> bool:
    """Whether sympy's operators may have simplified the value: it is a sympy object, or a term built from one.

    Even a single sympy symbol counts, since it may be what is left of a product that has cancelled.
    """
    if isinstance(value, Term):
        return value._from_sympy
    return isinstance(value, sympy.Basic | sympy.MatrixBase)


def built_term(expr: sympy.Expr, *operands: Operand) -> Term:
    """The term of an expression that was made from these operands without simplifying.

    It counts as coming from sympy only if one of the operands does.
    """
    term = Term(expr)
    object.__setattr__(term, "_from_sympy", any(map(from_sympy, operands)))
    return term


def norm_of(value: Operand) -> Term:
    """The root of the sum of the squares of the value's entries."""
    expr = Term(value).expr
    if any(map(is_declared_complex, expr.free_symbols)):
        raise InputError("norm is for real values, but a symbol in it is declared complex. Declare it real.")
    return built_term(unevaluated(Norm, expr), value)


def term_shape_text(term: Term) -> str:
    """The shape of a term as text, such as "(m + n)×n"."""
    return "×".join(f"({size})" if size.is_Add else str(size) for size in term.shape)


def require_square(term: Term, lacking: str) -> None:
    """Refuse a term that is not square. ``lacking`` says what it therefore does not have, such as "trace"."""
    if term.rows != term.cols:
        raise ShapeError(
            f"A matrix of shape {term_shape_text(term)} has no {lacking}. Give it one size for both sides."
        )


def _misfit(left: Term, verb: str, right: Term) -> ShapeError:
    """The error for two matrices whose shapes do not fit the operation that the verb names."""
    return ShapeError(
        f"A matrix of shape {term_shape_text(left)} is {verb} one of {term_shape_text(right)}. "
        "Check their sizes and transposes."
    )


def _as_scalar(term: Term, fault: str) -> sympy.Expr:
    """The term as a scalar of sympy's, which for a 1×1 matrix is its trace.

    Any other matrix raises TypeError, with ``fault`` as the message.
    """
    if term.shape != (1, 1):
        raise TypeError(fault)
    return unevaluated(sympy.Trace, term.expr) if term.is_Matrix else term.expr


def _multiple(scalar: Term, matrix: Term) -> Term:
    """The product of a scalar and a matrix."""
    coefficient = _as_scalar(scalar, "* multiplies a Term by a scalar. Use @ between matrices.")
    return built_term(unevaluated(sympy.MatMul, coefficient, matrix.expr), scalar, matrix)
