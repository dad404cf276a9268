"""`Term`: expressions that stay as they were written."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NoReturn

import sympy
from sympy.core.relational import Relational
from sympy.logic.boolalg import BooleanAtom

from eils._support.errors import InputError, ShapeError

from .constructs import Norm, is_declared_complex, unevaluated, without_derivative

Operand = Any
"""A term, a sympy expression or a number. sympy has no types to say that with."""


class InequalityError(InputError, TypeError):
    """An inequality stands where an identity has to. It is a TypeError too, as comparing any other objects gives."""

    def __init__(self, cause: str) -> None:
        super().__init__(
            f"{cause}. The prover takes the two sides of an equation, as (left, right). "
            "State p ≥ q as an identity with a square: prove (p - q, norm(v) ** 2) for a v that you name, or assume "
            "(p - q, s ** 2) with a new scalar s. To assume p > 0, use Setting(positive=[p]); for p ≠ 0, (p.I, p.I)."
        )


@dataclass(frozen=True)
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

    expr: Any
    _from_sympy: bool = field(default=True, init=False, compare=False, repr=False)
    _op_priority = 100.0  # sympy leaves an operator to the operand where this is highest.

    def __post_init__(self) -> None:
        object.__setattr__(self, "_from_sympy", from_sympy(self.expr))
        object.__setattr__(self, "expr", expression(self.expr, "An operand"))

    def _sympy_(self) -> Any:
        return unevaluated(Held, self.expr) if self.is_Matrix else self.expr

    @property
    def is_Matrix(self) -> bool:
        """False for a scalar."""
        return bool(self.expr.is_Matrix)

    @cached_property
    def shape(self) -> tuple[Any, Any]:
        """Rows and columns. A scalar has one of each."""
        rows, columns = self.expr.shape if self.is_Matrix else (1, 1)
        return sympy.expand(rows), sympy.expand(columns)

    rows = property(lambda self: self.shape[0])
    cols = property(lambda self: self.shape[1])

    @property
    def T(self) -> "Term":
        """The transpose."""
        return built(unevaluated(sympy.Transpose, self.expr), self) if self.is_Matrix else self

    @property
    def I(self) -> "Term":  # noqa: E743
        """The inverse."""
        return self**-1

    def __pow__(self, exponent: Any) -> "Term":
        power = _scalar(Term(exponent), "An exponent has to be a scalar.")
        if not self.is_Matrix:
            return built(sympy.Pow(self.expr, power, evaluate=False), self, exponent)
        require_square(self, "inverse and no powers")
        return built(unevaluated(sympy.Inverse if power == -1 else sympy.MatPow, self.expr, power), self, exponent)

    def __rpow__(self, base: Any) -> "Term":
        return Term(base) ** self

    def __matmul__(self, other: Any) -> "Term":
        other = Term(other)
        if not (self.is_Matrix and other.is_Matrix):
            raise TypeError("@ needs a matrix on both sides. Use * for a scalar.")
        if self.cols != other.rows:
            raise ShapeError(_misfit(self, "multiplied by", other))
        return built(unevaluated(sympy.MatMul, self.expr, other.expr), self, other)

    def __rmatmul__(self, other: Any) -> "Term":
        return Term(other) @ self

    def _absorbs(self, other: object) -> bool:
        """Whether the other is a plain 0 that stands for the zero matrix. Beside a scalar, it is a number like any."""
        return (type(other) is int or other is sympy.S.Zero) and other == 0 and self.shape != (1, 1)

    def __add__(self, other: Any) -> "Term":
        if self._absorbs(other):
            return self
        other = Term(other)
        if not (self.is_Matrix and other.is_Matrix):
            fault = "+ needs a matrix on both sides, or on neither. Multiply the scalar by an identity."
            return built(sympy.Add(_scalar(self, fault), _scalar(other, fault), evaluate=False), self, other)
        if self.shape != other.shape:
            raise ShapeError(_misfit(self, "added to", other))
        return built(unevaluated(sympy.MatAdd, self.expr, other.expr), self, other)

    def __radd__(self, other: Any) -> "Term":
        return self if self._absorbs(other) else Term(other) + self

    def __sub__(self, other: Any) -> "Term":
        return self + (other if self._absorbs(other) else -Term(other))

    def __rsub__(self, other: Any) -> "Term":
        return -self if self._absorbs(other) else Term(other) - self

    def __abs__(self) -> "Term":
        if self.shape != (1, 1):
            raise TypeError("abs takes a scalar. Use norm for the length of a vector or a matrix.")
        return norm_of(self)

    def __lt__(self, other: Any) -> NoReturn:
        raise InequalityError("Terms were compared")

    __le__ = __gt__ = __ge__ = __lt__

    def __neg__(self) -> "Term":
        return -1 * self

    def __mul__(self, other: Any) -> "Term":
        other = Term(other)
        if not (self.is_Matrix or other.is_Matrix):
            return built(sympy.Mul(self.expr, other.expr, evaluate=False), self, other)
        scalar, matrix = (other, self) if self.is_Matrix and other.shape == (1, 1) else (self, other)
        factor = _scalar(scalar, "* multiplies a Term by a scalar. Use @ between matrices.")
        return built(unevaluated(sympy.MatMul, factor, matrix.expr), self, other)

    def __rmul__(self, other: Any) -> "Term":
        other = Term(other)
        if other.is_Matrix and self.is_Matrix:  # sympy passes its own @ on as *.
            return other @ self
        return other * self

    def __truediv__(self, other: Any) -> "Term":
        divisor = _scalar(Term(other), "/ divides by a scalar. Use .I for the inverse of a matrix.")
        if isinstance(other, Term) or divisor == 0:
            return self * built(sympy.Pow(divisor, -1, evaluate=False), other)
        return self * built(sympy.S.One / divisor, other)

    def __rtruediv__(self, other: Any) -> "Term":
        return Term(other) / self


class Held(sympy.MatrixExpr):
    """A matrix term as sympy gets it. sympy's operators convert their right operand before they ask whose turn it
    is, so this hands them back to `Term`. sympy does not simplify what is inside."""

    _op_priority = Term._op_priority

    @property
    def shape(self) -> tuple[Any, Any]:
        return self.args[0].shape

    def doit(self, **_: Any) -> "Held":
        return self

    def _eval_Eq(self, other: Any) -> Any:
        """``sympy.Eq`` returns this. Left to itself, it would subtract the sides and fail on the term that it gets."""
        return sympy.Equality(self, other, evaluate=False)

    def __radd__(self, other: Any) -> Term:
        return Term(other) + self.args[0]

    def __rsub__(self, other: Any) -> Term:
        return Term(other) - self.args[0]

    def __rmul__(self, other: Any) -> Term:
        return Term(self.args[0]).__rmul__(other)


def refuse_inequality(value: object, role: str) -> None:
    """Refuse a sympy inequality, and the truth value that sympy makes of one that it can decide."""
    if isinstance(value, Relational) and not isinstance(value, sympy.Equality):
        raise InequalityError(f"{role} is the inequality {value}")
    if isinstance(value, BooleanAtom):
        raise InequalityError(f"{role} is {value}: sympy has decided an equation or inequality by itself")


def norm_of(value: Operand) -> Term:
    """The root of the sum of the squares of the entries."""
    expr = Term(value).expr
    if any(map(is_declared_complex, expr.free_symbols)):
        raise InputError("norm is for real values, but a symbol in it is declared complex. Declare it real.")
    return built(unevaluated(Norm, expr), value)


def expression(value: Any, role: str) -> Any:
    """The sympy expression of a term, a number or a sympy expression."""
    if isinstance(value, Term):
        return value.expr
    refuse_inequality(value, role)
    try:
        found = sympy.sympify(value, strict=True)
    except sympy.SympifyError:
        found = None
    if not isinstance(found, sympy.Expr):
        raise InputError(f"{role} is a {type(value).__name__}. Pass a term, a sympy expression or a number.")
    return without_derivative(found)


def from_sympy(value: Any) -> bool:
    """Whether sympy's operators may have had a hand in it. They can cancel a product down to one letter."""
    return value._from_sympy if isinstance(value, Term) else isinstance(value, sympy.Basic | sympy.MatrixBase)


def built(expr: Any, *operands: Any) -> Term:
    """The term of an expression that was made from these operands without simplifying."""
    term = Term(expr)
    object.__setattr__(term, "_from_sympy", any(map(from_sympy, operands)))
    return term


def shape_of(term: Term) -> str:
    return "×".join(f"({size})" if size.is_Add else str(size) for size in term.shape)


def require_square(term: Term, lacking: str) -> None:
    if term.rows != term.cols:
        raise ShapeError(f"A matrix of shape {shape_of(term)} has no {lacking}. Give it one size for both sides.")


def _misfit(left: Term, verb: str, right: Term) -> str:
    return f"A matrix of shape {shape_of(left)} is {verb} one of {shape_of(right)}. Check their sizes and transposes."


def _scalar(term: Term, fault: str) -> Any:
    if term.shape != (1, 1):
        raise TypeError(fault)
    return unevaluated(sympy.Trace, term.expr) if term.is_Matrix else term.expr
