"""Checks of the options that say which condition number is meant."""

from math import inf
from typing import Any, NamedTuple

import numpy as np

from .._support.arrays import Array
from .._support.errors import InputError, LimitError, ShapeError
from .._support.inputs import choice, integer, rectangular
from .._support.kinds import DATA_NORMS, KINDS, ZERO_RULES, Kind
from .._support.labels import Labels, check_labels
from .problem import Problem, weight_matrix
from .weights import Weights, fitted


class Options(NamedTuple):
    """Which number is meant, checked."""

    kind: Kind
    norms: tuple[float, float]  # on the data and on Lᵀx
    weights: Weights | None
    zeros: str
    whitened: bool  # whether A and b are measured in the norm of W
    each: bool  # whether each entry of Lᵀx is taken by itself
    amounts: Any = None  # the `ErrorSizes` by which the data may move, in place of their own sizes

    @property
    def relative_to_data(self) -> bool:
        """Whether each datum may move in proportion to itself."""
        return self.kind in KINDS[1:] and self.amounts is None

    @property
    def relative_to_entries(self) -> bool:
        """Whether the change of each entry of Lᵀx is divided by that entry."""
        return self.weights is None and (self.each or self.kind == "componentwise")

    @property
    def compact(self) -> bool:
        """Whether the compact forms of Theorem 3.3 apply."""
        return self.norms == (2, 2) and (self.weights is None or not array_weights(self.weights, "ABbd"))


def column_indices(columns: Any, n: int, names: tuple[str, ...] | None, name: str = "columns") -> Array:
    """Indices from indices, names or a mask."""
    given = rectangular(name, columns, object).reshape(-1)
    if len(given) == n and all(isinstance(entry, bool | np.bool_) for entry in given):
        given = np.flatnonzero(given)
    indices = []
    for entry in given:
        if not isinstance(entry, str):
            indices.append(integer(f"An entry of {name}", entry, -n, n - 1) % n)
        elif (names or ()).count(entry) == 1 and names:
            indices.append(names.index(entry))
        else:
            known = f"The names are {', '.join(map(repr, names))}." if names else "Use indices."
            raise InputError(f"{name} has {entry!r}, which is not the name of exactly one column. {known}")
    if not indices or len(set(indices)) < len(indices):
        raise InputError(f"{name} is empty or repeats an entry, so L is rank-deficient. List each entry once.")
    return np.array(indices)


def shaped_L(L: Array, n: int) -> Array:
    matrix = L.reshape(-1, 1) if L.ndim < 2 else L
    if matrix.ndim != 2 or len(matrix) != n or not matrix.size:
        raise ShapeError(
            f"L has shape {L.shape}, but x has {n} entries. Give a vector of {n} or a matrix with {n} rows."
        )
    return matrix


def check_L(L: Any, columns: Any, names: tuple[str, ...] | None) -> None:
    check_labels("L", Labels.of(L).rows, "the columns of A", names, refuse=True)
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


def _norms(kind: Any, single_row: bool) -> tuple[float, float]:
    if isinstance(kind, str) and kind in KINDS:
        return (2, 2) if kind == "normwise" else (inf, inf)
    if not (isinstance(kind, tuple | list) and len(kind) == 2 and all(np.isin(kind, (1, 2, inf)).flat)):
        raise InputError(
            f"kind is {kind!r}. Choose one of {', '.join(map(repr, KINDS))}, or a pair of norms from 1, 2 and "
            "inf, the first for the data and the second for Lᵀx."
        )
    if single_row:  # All norms of one number agree.
        return (2, 2) if kind[0] == 2 else (kind[0], inf)
    if kind[1] < kind[0]:
        raise LimitError(
            f"kind is {tuple(kind)}, and that induced matrix norm is NP-hard to compute. Choose a norm for "
            "Lᵀx that is no smaller in order than that for the data, or an L with one column."
        )
    return kind[0], kind[1]


def checked_options(
    problem: Problem, k: int, kind: Any, weights: Any, zeros: str, data_norm: str, each: bool
) -> Options:
    norms = _norms(kind, each or k == 1)
    kind = kind if isinstance(kind, str) else (kind[0], kind[1])
    if weights is not None:
        if kind in KINDS[1:]:
            raise InputError(
                f"weights was given, but the {kind} number takes its weights from the data. "
                "For the ∞-norm number with your own weights pass kind=(inf, inf)."
            )
        weights = fitted(weights, problem, k)
    whitened = uses_weighted_norm(kind == "normwise" and weight_matrix(problem) is not None, weights, data_norm)
    return Options(kind, norms, weights, choice("zeros", zeros, ZERO_RULES), whitened, each)
