"""The sympy classes for what the language has and sympy lacks. They only hold their arguments, in sympy's ``args``.

A *letter* is a sympy symbol that stands for a matrix or a scalar. sympy keeps matrices and scalars in separate classes,
so a construct that can be either has two.
"""

from collections.abc import Sequence
from typing import SupportsIndex, TypeAlias

import sympy
from sympy.core.symbol import Str

from eils._support.errors import InputError

SizeLike: TypeAlias = sympy.Expr | SupportsIndex
"""What a caller may pass for a size: a whole number, or a sum or product of symbolic sizes."""

SympyShape: TypeAlias = tuple[sympy.Expr, sympy.Expr]
"""The numbers of rows and of columns, as sympy expressions."""

SympyLetter: TypeAlias = sympy.Symbol | sympy.MatrixSymbol
"""The symbol of a scalar, a size or a matrix."""

LetterChange: TypeAlias = tuple[SympyLetter, sympy.Expr]
"""A letter, and the expression by which a differential changes it."""


def unevaluated(kind: type[sympy.Basic], *args: sympy.Basic) -> sympy.Expr:
    """The expression ``kind(*args)``, built without the constructor of that class, which might simplify it."""
    return sympy.Basic.__new__(kind, *args)


# Letters


class Declared(sympy.MatrixSymbol):
    """A matrix letter with properties, such as "symmetric". Its arguments are name, rows, columns and properties."""

    def __new__(cls, *args: str | sympy.Basic) -> "Declared":
        return unevaluated(cls, *(Str(arg) if isinstance(arg, str) else sympy.sympify(arg) for arg in args))


def declared_properties(symbol: sympy.Expr) -> list[str]:
    """The properties that a matrix letter was declared with. Any other expression has none."""
    if not isinstance(symbol, Declared):
        return []
    _name, _rows, _columns, *declared = symbol.args
    return list(map(str, declared))


def is_declared_complex(symbol: SympyLetter) -> bool:
    """Whether a scalar letter is declared complex or imaginary. One that is declared nothing is taken to be real."""
    if not symbol.is_Symbol:
        return False
    return symbol.is_real is False or bool(symbol.is_complex and not symbol.is_real)


# Operations


class _Scalar(sympy.Expr):
    """A construct that is a scalar."""

    is_commutative = True


class _LikeFirst(sympy.MatrixExpr):
    """A construct that is a matrix with the shape of its first argument."""

    @property
    def shape(self) -> SympyShape:
        """The shape of the first argument."""
        return self.args[0].shape


class Pseudoinverse(sympy.MatrixExpr):
    """The Moore-Penrose pseudoinverse of its argument."""

    @property
    def shape(self) -> SympyShape:
        """The shape of the argument's transpose."""
        rows, columns = self.args[0].shape
        return columns, rows


class Vec(sympy.MatrixExpr):
    """The columns of its argument above each other."""

    @property
    def shape(self) -> SympyShape:
        """The shape of a column with all entries of the argument."""
        rows, columns = self.args[0].shape
        return sympy.Mul(rows, columns), sympy.S.One


class Commutation(sympy.MatrixExpr):
    """The Π with Π vec(X) = vec(Xᵀ). Its arguments are the rows and the columns of X."""

    @property
    def shape(self) -> SympyShape:
        """A square shape, with a row for each entry of X."""
        rows, columns = self.args
        return rows * columns, rows * columns


class Norm(_Scalar):
    """The root of the sum of the squares of its argument's entries."""


class Named(_LikeFirst):
    """A matrix that is printed by an abbreviation. Its arguments are the matrix and the abbreviation."""


class NamedScalar(_Scalar):
    """A scalar that is printed by an abbreviation. Its arguments are the scalar and the abbreviation."""


# Differentials


class MatrixDifferential(_LikeFirst):
    """The differential of a matrix. Its arguments are the matrix, and then letters, each followed by its change.

    sympy's printers go by the name of a class, and would take one called Differential for a form of their own.
    """


class ScalarDifferential(_Scalar):
    """The differential of a scalar, with arguments like those of a `MatrixDifferential`."""


def differential_of(expr: sympy.Expr, changes: Sequence[LetterChange]) -> sympy.Expr:
    """The change of the expression to first order, where each of these letters changes by its expression."""
    _check_changing_letters(expr, [letter for letter, _ in changes])
    kind = MatrixDifferential if expr.is_Matrix else ScalarDifferential
    return unevaluated(kind, expr, *(part for letter_and_change in changes for part in letter_and_change))


def changes_in(differential: MatrixDifferential | ScalarDifferential) -> list[LetterChange]:
    """The letters that a differential changes, each with its change."""
    letters = differential.args[1::2]
    changes = differential.args[2::2]
    return list(zip(letters, changes, strict=True))


def _check_changing_letters(expr: sympy.Expr, letters: Sequence[SympyLetter]) -> None:
    """Refuse a letter that is listed twice, or that only shares its name with one in the expression.

    sympy tells letters of one name apart by their sizes and properties. The differential by such a namesake would
    silently be zero.
    """
    present = expr.atoms(sympy.Symbol, sympy.MatrixSymbol)
    for letter in letters:
        if letters.count(letter) > 1:
            raise InputError(f"{letter.name} is given two changes. Give each letter one.")
        if letter not in present and any(other.name == letter.name for other in present):
            raise InputError(
                f"The {letter.name} that changes is not the {letter.name} of the term: the two differ in their sizes "
                "or properties. Use the letter that the term was built from."
            )


def without_derivative(expr: sympy.Expr) -> sympy.Expr:
    """The expression itself, unless it is a ``sympy.Derivative`` by scalars. That becomes nested differentials.

    A differential knows its shape, which a ``Derivative`` does not.
    """
    if not isinstance(expr, sympy.Derivative):
        return expr
    if not all(symbol.is_Symbol and order.is_Integer for symbol, order in expr.variable_count):
        return expr
    result = without_derivative(expr.expr)
    # A symbol is listed once for each differentiation. The derivative by it is the differential for the change 1.
    for symbol in expr.variables:
        result = differential_of(result, [(symbol, sympy.S.One)])
    return result
