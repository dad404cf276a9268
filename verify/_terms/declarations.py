"""The properties that a letter can be declared to have: what each assumes, and values that have it."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy

from eils._support.arrays import Array
from eils._support.errors import InputError, ShapeError

from .candidates import cayley
from .constructs import properties
from .evaluation import eye
from .term import Term

_EQUATIONS: dict[str, Callable[[Term], list[tuple[Any, Any]]]] = {
    "symmetric": lambda X: [(X.T, X)],
    "skew": lambda X: [(X.T, -X)],
    "orthogonal": lambda X: [(X.T @ X, sympy.Identity(X.cols)), (X @ X.T, sympy.Identity(X.rows))],
    "orthonormal columns": lambda X: [(X.T @ X, sympy.Identity(X.cols))],
    "idempotent": lambda X: [(X @ X, X)],
    "invertible": lambda X: [],
    "positive definite": lambda X: [],
}


def check_properties(name: str, rows: Any, columns: Any, given: Sequence[Any]) -> None:
    for one in given:
        if not isinstance(one, str) or one not in _EQUATIONS:
            raise InputError(f"{name} cannot be declared {one!r}. Choose from {', '.join(map(repr, _EQUATIONS))}.")
        if rows != columns and one != "orthonormal columns":
            remedy = 'Declare "orthonormal columns".' if one == "orthogonal" else "Give it one size for both sides."
            raise ShapeError(f"{name} is {rows}×{columns}, and only a square matrix can be {one}. {remedy}")


def declared_equations(symbol: Any) -> list[tuple[Any, Any]]:
    """Being invertible or positive definite is no equation; the translation notes those."""
    return [equation for one in properties(symbol) for equation in _EQUATIONS[one](Term(symbol))]


def declared_value(given: Sequence[str], rows: int, columns: int, draw: Callable[[int, int], Array]) -> Array:
    """A value with these properties, unless they are a rare combination. The caller checks it."""
    if "positive definite" in given:
        triangle = np.triu(draw(rows, rows))
        return triangle @ triangle.T + eye(rows)
    orthogonal = any(one.startswith("ortho") for one in given)
    if orthogonal and "symmetric" not in given:
        return cayley(draw(max(rows, columns), max(rows, columns)))[:rows, :columns]
    if orthogonal or "idempotent" in given:
        basis, half = cayley(draw(rows, rows)), (rows + 1) // 2
        inside, outside = basis[:, :half], basis[:, half:]
        if orthogonal:
            return 2 * inside @ inside.T - eye(rows)
        return inside @ (inside.T if "symmetric" in given else inside.T + draw(half, rows - half) @ outside.T)
    value = draw(rows, columns)
    return value + value.T if "symmetric" in given else value - value.T if "skew" in given else value
