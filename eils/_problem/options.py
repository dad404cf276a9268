"""Checks of the options that say which condition number is meant.

A condition number says how much Lᵀx can change when the data change. The matrix L has n rows and k columns, and may be
given as a list of ``columns`` of the identity instead. The ``kind`` says in which norms the changes are measured.

The *data* are the parts A, b, B and d. The paper's *weights* multiply the changes of the data and of Lᵀx before their
norms are taken. They are not the matrix W of a weighted problem.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from .._support.arrays import Array
from .._support.errors import InputError, LimitError, ShapeError
from .._support.inputs import choice, integer, rectangular
from .._support.kinds import DATA_NORMS, KINDS, ZERO_RULES, Kind
from .._support.labels import Labels, check_labels
from .._support.wording import listed
from .error_sizes import ErrorSizes
from .problem import Problem, weight_matrix
from .weights import Weights, fitted_weights

_KINDS_WEIGHTED_BY_DATA = ("mixed", "componentwise")
"""The kinds in which each datum may move in proportion to itself."""


class Options(NamedTuple):
    """The checked options that say which condition number is meant."""

    kind: Kind
    norms: tuple[float, float]  # The orders of the norms on the data and on Lᵀx.
    weights: Weights | None  # They have been fitted to the problem.
    zeros: str  # Where data move in proportion to themselves, a zero counts as 1 ("perturb") or is exact ("keep").
    whitened: bool  # Whether A and b are measured in the norm of W.
    each: bool  # Whether each entry of Lᵀx is taken by itself.
    error_sizes: ErrorSizes | None = None  # How far the data may move, if that is stated. Otherwise None.

    @property
    def relative_to_data(self) -> bool:
        """Whether each datum may move in proportion to itself."""
        return self.kind in _KINDS_WEIGHTED_BY_DATA and self.error_sizes is None

    @property
    def relative_to_entries(self) -> bool:
        """Whether the change of each entry of Lᵀx is divided by that entry."""
        return self.weights is None and (self.each or self.kind == "componentwise")

    @property
    def compact(self) -> bool:
        """Whether both norms are 2-norms and the data have scalar weights, so that Theorem 3.3 applies.

        Its *compact forms* give the condition number from matrices far smaller than the derivative.
        """
        return self.norms == (2, 2) and not _has_array_weights(self.weights, "ABbd")


def checked_options(
    problem: Problem, k: int, kind: Kind, weights: Weights | None, zeros: str, data_norm: str, each: bool
) -> Options:
    """The options as the user passed them, checked against each other, the problem and the k entries of Lᵀx."""
    norms = _norm_orders(kind, is_single_entry=each or k == 1)
    if not isinstance(kind, str):
        kind = (kind[0], kind[1])  # It may have been passed as a list.
    if weights is not None:
        if kind in _KINDS_WEIGHTED_BY_DATA:
            raise InputError(
                f"weights was given, but the {kind} number takes its weights from the data. "
                "For the ∞-norm number with your own weights pass kind=(inf, inf)."
            )
        weights = fitted_weights(weights, problem, k)

    data_norm = choice("data_norm", data_norm, DATA_NORMS)
    # If the problem has a W or covariance, the normwise number can measure A and b in the norm of W.
    whitened = data_norm == "weighted" and kind == "normwise" and weight_matrix(problem) is not None
    if whitened and _has_array_weights(weights, parts="Ab"):
        raise InputError(
            "weights has arrays for A or b, but the weighted norm of Theorem 4.4 takes scalars only. "
            "Pass data_norm='frobenius' for the entrywise weights of Theorem 4.3."
        )
    return Options(kind, norms, weights, choice("zeros", zeros, ZERO_RULES), whitened, each)


def _has_array_weights(weights: Weights | None, parts: str) -> bool:
    """Whether any of these parts of the data has an array of weights, rather than a scalar or none."""
    return weights is not None and any(np.ndim(getattr(weights, part)) > 0 for part in parts)


def _is_known_order(order: object) -> bool:
    """Whether this is the order of a vector norm that eils can take."""
    return np.ndim(np.array(order, object)) == 0 and order in (1, 2, inf)


def _norm_orders(kind: object, is_single_entry: bool) -> tuple[float, float]:
    """The orders of the norms on the data and on Lᵀx that the kind stands for.

    A pair is refused if the matrix norm that it induces is NP-hard to compute. ``is_single_entry`` says that Lᵀx has
    one entry, or that each is taken by itself. Then no pair is hard.
    """
    if isinstance(kind, str) and kind in KINDS:
        return (2, 2) if kind == "normwise" else (inf, inf)
    if not (isinstance(kind, tuple | list) and len(kind) == 2 and all(map(_is_known_order, kind))):
        named_kinds = listed([repr(name) for name in KINDS])
        raise InputError(
            f"kind is {kind!r}. Choose one of {named_kinds}, or a pair of norms from 1, 2 and "
            "inf, the first for the data and the second for Lᵀx."
        )
    data_order, result_order = kind
    if is_single_entry:  # All norms of one number agree, so we take one that is easy to compute.
        return (2, 2) if data_order == 2 else (data_order, inf)
    if result_order < data_order:
        raise LimitError(
            f"kind is {tuple(kind)}, and that induced matrix norm is NP-hard to compute. Choose a norm for "
            "Lᵀx that is no smaller in order than that for the data, or an L with one column."
        )
    return data_order, result_order


def column_indices(columns: object, n: int, names: tuple[str, ...] | None, argument: str = "columns") -> Array:
    """The distinct indices from 0 to n − 1 that ``columns`` stands for: it holds indices and names, or is a mask.

    ``names`` are those of the n columns of A. A refusal calls the value by the name in ``argument``.
    """
    entries = rectangular(argument, columns, object).reshape(-1)
    is_mask = len(entries) == n and all(isinstance(entry, bool | np.bool_) for entry in entries)
    if is_mask:
        entries = np.flatnonzero(entries)
    entry_name = f"An entry of {argument}"
    indices = []
    for entry in entries:
        if isinstance(entry, str):
            indices.append(_index_of_name(entry, names, argument))
        else:
            index = integer(entry_name, entry, -n, n - 1)
            indices.append(index % n)  # A negative index counts from the end.
    if argument != "columns" and len(set(indices)) < len(indices):
        repeated = next(index for index in indices if indices.count(index) > 1)
        name = names[repeated] if names else repeated
        raise InputError(f"{argument} names the column {name!r} twice. Name each column once.", argument=argument)
    if not indices or len(set(indices)) < len(indices):
        raise InputError(f"{argument} is empty or repeats an entry, so L is rank-deficient. List each entry once.")
    return np.array(indices)


def _index_of_name(name: str, names: tuple[str, ...] | None, argument: str) -> int:
    """The index of the only column with that name. Otherwise the argument that holds the name is refused."""
    if names and names.count(name) == 1:
        return names.index(name)
    remedy = f"The names are {listed([repr(known) for known in names], most=None)}." if names else "Use indices."
    raise InputError(f"{argument} has {name!r}, which is not the name of exactly one column. {remedy}")


def check_L(L: object, columns: object, names: tuple[str, ...] | None) -> None:
    """Check the row labels of L against the ``names`` of the columns of A, and refuse L together with ``columns``."""
    check_labels("L", Labels.of(L).rows, "the columns of A", names, refuse=True)
    if L is not None and columns is not None:
        raise InputError("L and columns were given together. Give one of them.")


def shaped_L(L: Array, n: int) -> Array:
    """L as a matrix with n rows and at least one column. A vector is a single column."""
    matrix = L.reshape(-1, 1) if L.ndim < 2 else L
    if matrix.ndim != 2 or len(matrix) != n or matrix.size == 0:
        raise ShapeError(
            f"L has shape {L.shape}, but x has {n} entries. Give a vector of {n} or a matrix with {n} rows."
        )
    return matrix


def rank_deficient_L() -> InputError:
    """The refusal of an L whose columns are linearly dependent."""
    return InputError("L is rank-deficient: its columns are linearly dependent. Remove the redundant ones.")
