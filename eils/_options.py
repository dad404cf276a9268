"""Checks of the options that say which condition number is meant."""

from typing import Any

import numpy as np

from ._errors import InputError, ShapeError
from ._inputs import check_order, choice, integer, labels, rectangular
from ._linalg import Array
from ._weights import Weights

KINDS = ("normwise", "mixed", "componentwise")
ZERO_RULES = ("perturb", "keep")
DATA_NORMS = ("weighted", "frobenius")


def column_indices(columns: Any, n: int, names: tuple[str, ...] | None) -> Array:
    """Indices from indices, names or a mask."""
    given = rectangular("columns", columns, object).reshape(-1)
    if len(given) == n and all(isinstance(entry, bool | np.bool_) for entry in given):
        given = np.flatnonzero(given)
    indices = []
    for entry in given:
        if not isinstance(entry, str):
            indices.append(integer("An entry of columns", entry, -n, n - 1) % n)
        elif (names or ()).count(entry) == 1 and names:
            indices.append(names.index(entry))
        else:
            known = f"The names are {', '.join(map(repr, names))}." if names else "Use indices."
            raise InputError(f"columns has {entry!r}, which is not the name of exactly one column. {known}")
    if not indices or len(set(indices)) < len(indices):
        raise InputError("columns is empty or repeats an entry, so L is rank-deficient. List each entry once.")
    return np.array(indices)


def shaped_L(L: Array, n: int) -> Array:
    matrix = L.reshape(-1, 1) if L.ndim < 2 else L
    if matrix.ndim != 2 or len(matrix) != n or not matrix.size:
        raise ShapeError(
            f"L has shape {L.shape}, but x has {n} entries. Give a vector of {n} or a matrix with {n} rows."
        )
    return matrix


def check_L(L: Any, columns: Any, names: tuple[str, ...] | None) -> None:
    check_order("L", labels(L), "the columns of A", names)
    if L is not None and columns is not None:
        raise InputError("L and columns were given together. Give one of them.")


def rank_deficient_L() -> InputError:
    return InputError("L is rank-deficient: its columns are linearly dependent. Remove the redundant ones.")


def array_weights(weights: Weights, names: str) -> bool:
    return any(np.ndim(getattr(weights, name)) for name in names)


def uses_weighted_norm(has_W: bool, weights: Weights | None, data_norm: str) -> bool:
    weighted = choice("data_norm", data_norm, DATA_NORMS) == "weighted" and has_W
    if weighted and weights is not None and array_weights(weights, "Ab"):
        raise InputError(
            "weights has arrays for A or b, but the weighted norm of Theorem 4.4 takes scalars only. "
            "Pass data_norm='frobenius' for the entrywise weights of Theorem 4.3."
        )
    return weighted
