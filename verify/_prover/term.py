"""`Term`: sympy matrix expressions that stay as they were written."""

from dataclasses import dataclass
from typing import Any

import sympy


@dataclass(frozen=True)
class Term:
    """A sympy matrix expression whose ``@``, ``+``, ``-``, scalar ``*``, ``.T`` and ``.I`` never simplify.

    sympy's own operators rewrite as they build, and may drop an inverse that does not exist. `prove` takes
    terms and plain sympy expressions alike.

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

    def __post_init__(self) -> None:
        object.__setattr__(self, "expr", plain(self.expr))

    @property
    def T(self) -> "Term":
        """The transpose."""
        return Term(sympy.Transpose(self.expr))

    @property
    def I(self) -> "Term":  # noqa: E743
        """The inverse."""
        return Term(sympy.Inverse(self.expr))

    def __matmul__(self, other: Any) -> "Term":
        return Term(sympy.MatMul(self.expr, _matrix(other, "@")))

    def __rmatmul__(self, other: Any) -> "Term":
        return Term(other) @ self

    def __add__(self, other: Any) -> "Term":
        return Term(sympy.MatAdd(self.expr, _matrix(other, "+")))

    def __radd__(self, other: Any) -> "Term":
        return Term(other) + self

    def __sub__(self, other: Any) -> "Term":
        return self + -Term(other)

    def __rsub__(self, other: Any) -> "Term":
        return Term(other) - self

    def __neg__(self) -> "Term":
        return -1 * self

    def __mul__(self, scalar: Any) -> "Term":
        if getattr(plain(scalar), "is_Matrix", False):
            raise TypeError("* multiplies a Term by a scalar. Use @ between matrices.")
        return Term(sympy.MatMul(sympy.sympify(scalar, strict=True), self.expr))

    __rmul__ = __mul__

    def __truediv__(self, scalar: Any) -> "Term":
        return self * (sympy.S.One / scalar)


def plain(value: Any) -> Any:
    return value.expr if isinstance(value, Term) else value


def _matrix(value: Any, operator: str) -> Any:
    if not getattr(plain(value), "is_Matrix", False):
        raise TypeError(f"{operator} needs a matrix on both sides, not {value!r}. Use * for a scalar.")
    return plain(value)
