"""The three origins of the sizes by which the data may move: the data themselves, the weights, and an uncertainty.

The first gives the mixed and componentwise numbers, the second the normwise ones, and the third worst cases and
standard deviations. Each function here brings its sizes to the units of the scaled system.

The data are D = [A; B] and e = [b; d], and the *scaled system* has their rows and columns multiplied by powers of two,
whose *exponents* it keeps.

The size of D[a, j] is |M[a, j]| for a matrix M. Where M[a, j] = 0, or if there is no M, it comes from a *fill* of rank
one, the product of a factor for row a and one for column j. All sizes are stored divided by one power of two, 2^top,
so that none overflows.
The *measured* data are the data themselves, or RA and Rb in the norm of W = RᵀR. The objective is rᵀSr for the residual
r and the metric S. A *wide* scalar has a binary exponent of its own, so that it cannot overflow.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._linalg.chunks import ChunkedMatrix
from .._linalg.estimates import typical_length
from .._linalg.wide import NO_EXPONENT, Wide, shifted
from .._problem.error_sizes import ErrorSizes
from .._problem.stated_sizes import Rule
from .._problem.weights import part_slices
from .._solver.scaled import ScaledSolution
from .._support.arrays import Array, Matrix, dense
from ..formulas import nullspace
from .sizes import Fill, ScaledSizes, check_dense
from .tied import ScaledTie


class DataWeights(NamedTuple):
    """The weights Φ, Ψ, β and ϑ under the names of what they weigh. Each is a wide scalar or an array."""

    A: Wide | Array
    B: Wide | Array
    b: Wide | Array
    d: Wide | Array


def sizes_from_data(solution: ScaledSolution, zeros: str) -> ScaledSizes:
    """The sizes |D| and |e|. Unless ``zeros`` is "keep", a zero gets the size 1 in the units of the problem."""
    problem = solution.problem
    D = solution.system.D
    e_sizes = np.abs(solution.e)
    parts = (problem.A, problem.B, problem.b, problem.d)
    # Nothing is filled in if zeros are kept, or if the data are dense and have none.
    if zeros == "keep" or (not D.is_sparse and all(part.all() for part in parts)):
        return ScaledSizes(matrix=D, fill=None, e=e_sizes, exponent=0, data_are_sparse=D.is_sparse)

    # After scaling, a 1 is 2 to the sum of the exponents of its row and its column. Where there is no zero to fill,
    # the exponent is `NO_EXPONENT`, which gives 0. The column e has the exponent −solution.exponent.
    row_exponents = solution.system.scaling.row_exponents
    column_exponents = solution.system.scaling.column_exponents
    row_has_zero = np.concatenate([_rows_with_zeros(problem.A), _rows_with_zeros(problem.B)])
    e_is_zero = np.concatenate([problem.b, problem.d]) == 0
    D_fill_exponents = np.where(row_has_zero, row_exponents, NO_EXPONENT)
    e_fill_exponents = np.where(e_is_zero, row_exponents - solution.exponent, NO_EXPONENT)

    # Such a 1 can be far larger than all scaled data, so the sizes get a common exponent.
    top = int(max(0, e_fill_exponents.max(), D_fill_exponents.max() + column_exponents.max()))
    e_sizes = shifted(e_sizes, -top) + shifted(1.0, e_fill_exponents - top)[:, None]
    fill = _powers_of_two(D_fill_exponents - top, column_exponents) if row_has_zero.any() else None
    return ScaledSizes(D.with_rows_shifted(-top), fill, e_sizes, top, D.is_sparse)


def _rows_with_zeros(matrix: Matrix) -> Array:
    """Which rows of the matrix have a zero. A sparse matrix of a problem stores none."""
    if isinstance(matrix, np.ndarray):
        return np.logical_not(matrix.all(axis=1))
    return np.diff(matrix.indptr) < matrix.shape[1]


def _powers_of_two(row_exponents: Array, column_exponents: Array) -> Fill:
    """The fill with the entries 2^(row_exponents[a] + column_exponents[j]), with no column factor above 1."""
    top = int(column_exponents.max())
    return Fill(shifted(1.0, row_exponents + top)[:, None], shifted(1.0, column_exponents - top)[:, None])


def sizes_from_weights(solution: ScaledSolution, row_exponents: Array, weights: DataWeights) -> ScaledSizes:
    """The sizes that are the reciprocals of the weights.

    Each of A, B, b and d has a weight, a scalar or an array, by which its change is multiplied entry by entry before
    the norm is taken. These weights have nothing to do with the matrix W, which weighs the residual.

    Row a of the measured data is multiplied by 2^row_exponents[a] in the scaled system. Scalar weights give a fill
    alone, so no array of the size of D is made for them.
    """
    problem = solution.problem
    is_sparse = solution.system.D.is_sparse
    column_exponents = solution.system.scaling.column_exponents

    # The weights are laid out like [D, e]. If all are scalars, one column stands for all those of D.
    are_scalars = all(isinstance(weight, Wide) for weight in weights)
    width = 1 if are_scalars else problem.n
    check_dense(is_sparse, len(row_exponents), width)
    mantissas = np.empty((len(row_exponents), width + 1), order="F")
    weight_exponents = np.empty(mantissas.shape, int, order="F")
    for part, place in part_slices(problem.m, width).items():
        weight = getattr(weights, part)
        if isinstance(weight, Wide):
            mantissas[place] = weight.values
            weight_exponents[place] = weight.exponent
        else:
            mantissas[place], weight_exponents[place] = np.frexp(weight)

    # That one column gets the largest exponent of any column of D, and the fill below scales it down for the others.
    # Besides its rows' exponents, e has been divided by 2^solution.exponent.
    D_exponents = column_exponents.max() if are_scalars else column_exponents
    size_exponents = row_exponents[:, None] + np.append(D_exponents, -solution.exponent) - weight_exponents
    top = int(size_exponents.max())
    sizes = shifted(1 / mantissas, size_exponents - top)
    D_sizes = sizes[:, :width]
    e_sizes = sizes[:, width:]
    if are_scalars:
        column_factors = shifted(1.0, column_exponents - column_exponents.max())[:, None]
        fill = Fill(D_sizes, column_factors)
        return ScaledSizes(matrix=None, fill=fill, e=e_sizes, exponent=top, data_are_sparse=is_sparse)
    matrix = ChunkedMatrix.unscaled(D_sizes)  # The scaling is in these sizes already.
    return ScaledSizes(matrix, fill=None, e=e_sizes, exponent=top, data_are_sparse=is_sparse)


def sizes_from_uncertainty(solution: ScaledSolution, error_sizes: ErrorSizes) -> ScaledSizes:
    """The absolute sizes that a user has stated, scaled like the data that they belong to."""
    problem = solution.problem
    is_sparse = solution.system.D.is_sparse
    row_exponents = solution.system.scaling.row_exponents
    column_exponents = solution.system.scaling.column_exponents

    # Besides the scaling of its rows, e has been divided by 2^solution.exponent.
    e_sizes = shifted(np.concatenate([error_sizes.b, error_sizes.d]), row_exponents - solution.exponent)[:, None]
    # The rules "residual" and "covariance" state no sizes for b. Its errors then have the covariance σ²S⁻¹, and their
    # sizes are the roots of that matrix's diagonal.
    if error_sizes.rule_for_b is not None:
        sigma = common_deviation(solution, error_sizes.rule_for_b)
        e_sizes[: problem.m, 0] = sigma * solution.system.metric.deviations()

    matrix = None
    if error_sizes.A is not None or error_sizes.B is not None:
        parts = [_stored_like(error_sizes.A, problem.A), _stored_like(error_sizes.B, problem.B)]
        matrix = ChunkedMatrix(parts, row_exponents, column_exponents)

    fill = None
    if error_sizes.fill is not None:
        row_factors, column_factors = error_sizes.fill
        row_factors = np.append(row_factors, np.zeros(problem.s))  # The stated fill is for A alone.
        fill = Fill(shifted(row_factors, row_exponents)[:, None], shifted(column_factors, column_exponents)[:, None])
    ties = [ScaledTie(solution, tie) for tie in error_sizes.ties]
    higher_ties = [ScaledTie(solution, tie) for tie in error_sizes.higher_ties]
    return ScaledSizes(matrix, fill, e_sizes, exponent=0, data_are_sparse=is_sparse, ties=ties, higher_ties=higher_ties)


def _stored_like(sizes: Matrix | None, part: Matrix) -> Matrix:
    """The sizes of a part of the data, dense or sparse as that part is. None stands for zeros."""
    if isinstance(part, np.ndarray):
        return np.zeros(part.shape) if sizes is None else dense(sizes)
    stored = sparse.csr_array(part.shape if sizes is None else sizes, copy=True)
    stored.sum_duplicates()
    stored.eliminate_zeros()  # A stored zero would keep the fill out of its place.
    return stored


def common_deviation(solution: ScaledSolution, rule: Rule) -> float:
    """The σ with which the errors of b have the covariance σ²S⁻¹, all in scaled units.

    By the rule "covariance" it is 1 in the units of the problem. By "residual" it is the classical estimate, with
    σ² = rᵀSr / (m − n + s).
    """
    problem = solution.problem
    if rule is Rule.COVARIANCE:
        # The scaling of single rows is part of the scaled S, which leaves the factors that all entries of b share.
        return float(shifted(1.0, solution.system.scaling.common_exponent - solution.exponent))
    # The first m entries of w are Sr. With S = RᵀR, this is Rr, and `typical_length` takes its 2-norm.
    whitened_residual = nullspace.whiten(solution.system.metric.R_inv, solution.w[: problem.m])
    return typical_length(whitened_residual) / math.sqrt(problem.m - problem.n + problem.s)
