"""The induced norms of the weighted derivative X, whose row i is the weighted gradient of entry i of Lᵀx.

The *data order* is that of the vector norm on the data, and the *output order* that of the norm on Lᵀx. Three kinds of
pairs have a closed form:

    output order ∞    the largest norm of a row, in the norm that is dual to the data's
    data order 1      the largest norm of a column, in the output's norm
    both 2            the largest singular value

If each entry of Lᵀx is taken by itself, the result is the dual norm of every row. X is taken as it comes here;
`accuracy.py` sees to it that its rows are accurate enough. Values that belong to rows are *normalized*: a power
of two has been taken out of X. The *method* "kronecker" forms X as one matrix, "bound" takes an upper bound of each
row's 1-norm, and the others never store X. X has a column for each datum of D = [A; B] and e = [b; d].
"""

from collections.abc import Iterable
from math import inf
from typing import NamedTuple

import numpy as np
from scipy import linalg

from .._derivative.weighted import WeightedDerivative
from .._linalg.blas import largest_eigenvalue, leading_eigenvectors
from .._linalg.wide import square_root
from .._support.arrays import Array

_DUAL_ORDER = {1: inf, 2: 2, inf: 1}

# Mostly the best row is among the first two. If it is not, a few large batches cost less than many small ones, since
# each passes over all the data.
_FIRST_BATCH = 2
_BATCH_GROWTH = 8


class InducedNorm(NamedTuple):
    """The norm of X, or that of each row, with what is known of where it is attained."""

    X: WeightedDerivative
    value: Array
    row_norms: Array | None = None  # Normalized. A row that cannot be the largest may have its upper bound instead.
    # The y for which Xᵀy points to the worst change of the data. It is None for the 2-norm, where `worst_direction`
    # finds it when it is needed, and if each row is taken by itself.
    row_combination: Array | None = None
    gram: Array | None = None  # What `upper_gram` returns, if the norm was taken from it.


def induced_norm(X: WeightedDerivative, method: str) -> InducedNorm:
    """The norm of X that its request asks for, by one of the methods of `cond`."""
    options = X.options
    # ``each`` takes each entry of Lᵀx by itself. ``compact`` means 2-norms and scalar weights of the data, for which
    # closed formulas give the norms of the rows.
    if options.each and options.compact and method != "kronecker":
        return InducedNorm(X, X.compact_forms().row_norms(method))
    if options.each or X.request.output_order == inf:
        return _norm_by_rows(X, method)
    if X.request.data_order == 1:
        return _norm_by_columns(X, method)
    return _spectral_norm(X, method)


def upper_gram(norm: InducedNorm) -> Array:
    """The upper triangle of XXᵀ by the default method, divided by a power of two."""
    return norm.X.gram().values if norm.gram is None else norm.gram


def worst_direction(norm: InducedNorm) -> Array:
    """The combination of the rows of X that attains the norm, in the shape of [D, e] and up to a positive factor."""
    row_combination = norm.row_combination
    if row_combination is None:
        row_combination = leading_eigenvectors(upper_gram(norm), least_share=1.0)[:, -1]
    return norm.X.combination(row_combination)


def _blocks(X: WeightedDerivative, method: str) -> Iterable[Array]:
    """The columns of X in blocks. The method "kronecker" has them all in one."""
    return [X.kronecker_form()] if method == "kronecker" else X.column_blocks()


def _norm_by_rows(X: WeightedDerivative, method: str) -> InducedNorm:
    """The dual norm of each row, or the largest of those. The method "bound" takes their upper bounds."""
    dual_order = _DUAL_ORDER[X.request.data_order]
    if method == "bound":
        row_norms = X.bounds
    elif dual_order != 1 or method == "kronecker":
        # The norm of a whole row is the norm of the norms of its pieces in the blocks of columns.
        block_norms = [np.linalg.norm(block, dual_order, axis=1) for block in _blocks(X, method)]
        row_norms = np.linalg.norm(block_norms, dual_order, axis=0)
    elif X.options.each:  # Here and below the rows get 1-norms, which X can sum without forming its columns.
        row_norms = X.row_sums(np.arange(X.k))
    else:
        row_norms = _pruned_row_sums(X)

    if X.options.each:
        return InducedNorm(X, X.denormalized(row_norms), row_norms)
    # The norm is attained by the largest row alone, which this unit vector picks.
    row_combination = np.zeros(X.k)
    row_combination[row_norms.argmax()] = 1
    return InducedNorm(X, X.denormalized(row_norms.max()), row_norms, row_combination)


def _pruned_row_sums(X: WeightedDerivative) -> Array:
    """The 1-norm of each row that could be the largest, and the upper bound of each other row.

    Rows are visited in falling order of their bound, until no bound that is left exceeds the largest norm so far.
    """
    row_norms = X.bounds.copy()  # Each bound is replaced by the exact norm when its row is visited.
    candidates = np.argsort(-row_norms, kind="stable")
    largest = 0.0
    batch_size = _FIRST_BATCH
    while candidates.size:
        batch = candidates[:batch_size]
        row_norms[batch] = X.row_sums(batch)
        largest = max(largest, row_norms[batch].max())
        unvisited = candidates[batch_size:]
        candidates = unvisited[row_norms[unvisited] > largest]
        batch_size *= _BATCH_GROWTH
    return row_norms


def _norm_by_columns(X: WeightedDerivative, method: str) -> InducedNorm:
    """The largest 1-norm or 2-norm of a column: the effect of the one datum that matters most."""
    order = X.request.output_order
    largest = 0.0
    longest_column = np.ones(X.k)  # This stays only if X is zero, and then any vector will do.
    for block in _blocks(X, method):
        column_norms = np.linalg.norm(block, order, axis=0)
        if column_norms.max() > largest:
            largest = column_norms.max()
            longest_column = block[:, column_norms.argmax()]
    # This y is the dual vector of the longest column, up to a positive factor, so Xᵀy is largest at that datum.
    row_combination = np.sign(longest_column) if order == 1 else longest_column
    return InducedNorm(X, X.denormalized(np.array(largest)), row_combination=row_combination)


def _spectral_norm(X: WeightedDerivative, method: str) -> InducedNorm:
    """The largest singular value: from the explicit X for "kronecker", and otherwise from the k×k matrix XXᵀ."""
    if method == "kronecker":
        singular_values = linalg.svdvals(X.kronecker_form().T, overwrite_a=True, check_finite=False)
        return InducedNorm(X, X.denormalized(singular_values[0]))
    gram = X.gram(method)
    value = np.array(square_root(largest_eigenvalue(gram.values), gram.exponent))
    return InducedNorm(X, value, gram=None if method == "gram" else gram.values)
