"""The properties that a matrix letter can be declared to have: what each assumes, and values that have it.

A *letter* is a named matrix or scalar, as a sympy symbol.
"""

from collections.abc import Callable, Sequence
from typing import Literal, TypeAlias

import numpy as np
import sympy

from eils._support.arrays import Array
from eils._support.errors import InputError, ShapeError
from eils._support.wording import listed

from .candidates import cayley
from .constructs import SympyLetter, declared_properties
from .exact_algebra import eye
from .term import Operand, Term

MatrixProperty: TypeAlias = Literal[
    "symmetric", "skew", "orthogonal", "orthonormal columns", "idempotent", "invertible", "positive definite"
]
"""What a matrix letter can be declared to be."""

_EQUATIONS: dict[str, Callable[[Term], list[tuple[Operand, Operand]]]] = {
    "symmetric": lambda X: [(X.T, X)],
    "skew": lambda X: [(X.T, -X)],
    "orthogonal": lambda X: [(X.T @ X, sympy.Identity(X.cols)), (X @ X.T, sympy.Identity(X.rows))],
    "orthonormal columns": lambda X: [(X.T @ X, sympy.Identity(X.cols))],
    "idempotent": lambda X: [(X @ X, X)],
    "invertible": lambda X: [],
    "positive definite": lambda X: [],
}
"""For each property, the equations that it assumes of a letter X, as pairs of sides.

The last two are no equations, and `translate` adds them to a statement in other ways.
"""


def check_properties(name: str, rows: sympy.Expr, columns: sympy.Expr, declared: Sequence[object]) -> None:
    """Refuse a property that does not exist, or that the letter of this name and shape cannot have."""
    for word in declared:
        if not isinstance(word, str) or word not in _EQUATIONS:
            choices = listed([repr(known) for known in _EQUATIONS])
            raise InputError(f"{name} cannot be declared {word!r}. Choose from {choices}.")
        if rows != columns and word != "orthonormal columns":
            remedy = 'Declare "orthonormal columns".' if word == "orthogonal" else "Give it one size for both sides."
            raise ShapeError(f"{name} is {rows}×{columns}, and only a square matrix can be {word}. {remedy}")


def declared_equations(symbol: SympyLetter) -> list[tuple[Operand, Operand]]:
    """The equations that the properties of a letter assume."""
    return [equation for word in declared_properties(symbol) for equation in _EQUATIONS[word](Term(symbol))]


def declared_value(declared: Sequence[str], rows: int, columns: int, draw: Callable[[int, int], Array]) -> Array:
    """An exact matrix with the declared properties, made from the random ones that ``draw`` gives for a shape.

    For a rare combination of properties the matrix has only some of them, and one that is declared invertible may be
    singular. So the caller has to check the matrix.
    """
    is_symmetric = "symmetric" in declared
    is_orthogonal = "orthogonal" in declared or "orthonormal columns" in declared
    if "positive definite" in declared:
        triangle = np.triu(draw(rows, rows))
        return triangle @ triangle.T + eye(rows)
    # `cayley` turns any square matrix into an orthogonal one with rational entries.
    if is_orthogonal and not is_symmetric:
        side = max(rows, columns)
        return cayley(draw(side, side))[:rows, :columns]
    if is_orthogonal:  # An orthogonal matrix that is symmetric too is a reflection.
        U, _ = _orthogonal_halves(rows, draw)
        return 2 * U @ U.T - eye(rows)
    if "idempotent" in declared:  # A projector onto the range of U, which is oblique unless it has to be symmetric.
        # [U, V] is orthogonal, so UᵀU = I and VᵀU = 0.
        U, V = _orthogonal_halves(rows, draw)
        if is_symmetric:
            return U @ U.T
        return U @ (U.T + draw(U.shape[1], V.shape[1]) @ V.T)
    value = draw(rows, columns)
    if is_symmetric:
        return value + value.T
    if "skew" in declared:
        return value - value.T
    return value


def _orthogonal_halves(size: int, draw: Callable[[int, int], Array]) -> tuple[Array, Array]:
    """The first half of the columns of a random orthogonal matrix, rounded up, and the other columns."""
    basis = cayley(draw(size, size))
    half = (size + 1) // 2
    return basis[:, :half], basis[:, half:]
