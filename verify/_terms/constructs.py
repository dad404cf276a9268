"""The sympy classes for what the language has and sympy lacks. They only hold their arguments."""

from collections.abc import Sequence
from typing import Any

import sympy
from sympy.core.symbol import Str

from eils._support.errors import InputError


def unevaluated(kind: Any, *args: Any) -> Any:
    """An expression of that class, past any constructor that would simplify it."""
    return sympy.Basic.__new__(kind, *args)


class Declared(sympy.MatrixSymbol):
    """A letter with properties, such as "symmetric". They follow the name and the shape."""

    def __new__(cls, *args: Any) -> Any:
        return unevaluated(cls, *(Str(arg) if isinstance(arg, str) else sympy.sympify(arg) for arg in args))


def properties(symbol: Any) -> list[str]:
    return [str(name) for name in symbol.args[3:]] if isinstance(symbol, Declared) else []


def is_declared_complex(symbol: Any) -> bool:
    """A plain sympy symbol is taken to be real, but not one that is declared complex or imaginary."""
    return bool(symbol.is_Symbol and (symbol.is_real is False or (symbol.is_complex and not symbol.is_real)))


class Pseudoinverse(sympy.MatrixExpr):
    @property
    def shape(self) -> tuple[Any, Any]:
        return self.args[0].shape[::-1]


class Vec(sympy.MatrixExpr):
    @property
    def shape(self) -> tuple[Any, Any]:
        return sympy.Mul(*self.args[0].shape), sympy.S.One


class Commutation(sympy.MatrixExpr):
    """The arguments are the shape of the matrices that it transposes."""

    @property
    def shape(self) -> tuple[Any, Any]:
        return sympy.Mul(*self.args), sympy.Mul(*self.args)


class _Scalar(sympy.Expr):
    is_commutative = True


class _LikeFirst(sympy.MatrixExpr):
    @property
    def shape(self) -> tuple[Any, Any]:
        return self.args[0].shape


class Norm(_Scalar):
    """The root of the sum of the squares of the entries."""


class Named(_LikeFirst):
    """An expression and its abbreviation."""


class NamedScalar(_Scalar):
    """The same for a scalar."""


class MatrixDifferential(_LikeFirst):
    """An expression, and then symbols, each followed by its change.

    sympy's printers go by the name of a class, and would take one called Differential for a form of their own.
    """


class ScalarDifferential(_Scalar):
    """The same for a scalar."""


def _check_letters(expr: Any, letters: Sequence[Any]) -> None:
    """Refuse a letter that changes twice, or that only shares its name with one in the expression."""
    present = expr.atoms(sympy.Symbol, sympy.MatrixSymbol)
    for letter in letters:
        if letters.count(letter) > 1:
            raise InputError(f"{letter.name} is given two changes. Give each letter one.")
        if letter not in present and any(other.name == letter.name for other in present):
            raise InputError(
                f"The {letter.name} that changes is not the {letter.name} of the term: the two differ in their sizes "
                "or properties. Use the letter that the term was built from."
            )


def differential_of(expr: Any, *changes: Any) -> Any:
    """``changes`` holds letters, each followed by its change."""
    _check_letters(expr, changes[::2])
    return unevaluated(MatrixDifferential if expr.is_Matrix else ScalarDifferential, expr, *changes)


def without_derivative(expr: Any) -> Any:
    """sympy's ``Derivative`` by scalars as differentials, which know their shape. Anything else as it is."""
    if not isinstance(expr, sympy.Derivative):
        return expr
    if not all(symbol.is_Symbol and count.is_Integer for symbol, count in expr.variable_count):
        return expr
    result = without_derivative(expr.expr)
    for symbol in expr.variables:
        result = differential_of(result, symbol, sympy.S.One)
    return result
