"""The covariance of Lᵀx, for the sizes of a weighted derivative as standard deviations."""

from functools import reduce

import numpy as np

from .._linalg.blas import Operator, diagonal, gram, through_scipy
from .._linalg.wide import shifted
from .._support.arrays import Array
from ..formulas import nullspace, uncertainty
from .sizes import Sizes, common_deviation
from .weighted import Weighted

_CANCELLATION = 4  # times cond: what the expanded form may lose and still keep the promise


def _expanded(X: Weighted, sizes: Sizes) -> tuple[Array, Array]:
    """By matrix products; and for each variance, the sum of its positive terms."""
    (G, K, x, w), variances = X.scaled_rows(), sizes._replace(power=2)
    for_K, for_G = variances.sources(x**2, w**2, sizes.e**2)

    def coupled(block: Array) -> Array:
        return x * variances.sources(np.zeros((len(x), block.shape[1])), w * block, np.zeros(block.shape))[1]

    operands = through_scipy(G.T), through_scipy(K.T), diagonal(for_K[:, 0]), diagonal(for_G[:, 0])
    positive = np.einsum("ai,ai,a->i", K, K, for_K[:, 0]) + np.einsum("ji,ji,j->i", G, G, for_G[:, 0])
    return np.asarray(uncertainty.covariance(*operands, Operator(coupled))), positive


def covariance(X: Weighted) -> tuple[Array, Array]:
    """The standard deviations and the covariance of Lᵀx, in the units of the problem. X takes each entry by itself."""
    weighting, solution, amounts = X.weighting, X.weighting.solution, X.options.amounts
    m, sizes, classical = solution.problem.m, weighting.sizes, np.zeros((X.k, X.k))
    if amounts is not None and amounts.of_b:  # With a full W these errors are correlated.
        C = nullspace.whiten(solution.system.metric.R_inv, X.scaled_rows()[1][:m])
        classical = uncertainty.classical_covariance(through_scipy(C.T * common_deviation(solution, amounts.of_b)))
        sizes = sizes._replace(e=np.where(np.arange(len(sizes.e))[:, None] < m, 0.0, sizes.e))
    matrix, positive = _expanded(X, sizes)
    variances = (matrix + classical).diagonal()
    # A 1-norm is at most √count times the 2-norm. Where that fails, squares have left the range of doubles.
    in_range = (positive + variances) * 4 * len(sizes.e) * (solution.problem.n + 1) >= X.bounds**2
    if not (in_range & (positive <= _CANCELLATION * max(solution.system.cond, 1) * variances)).all():
        upper = reduce(np.add, map(gram, X.blocks(of_sizes=sizes)))
        matrix = upper + np.triu(upper, 1).T
    matrix = (matrix + matrix.T) / 2 + classical
    gain, units = weighting.gain, weighting.derivative.projection.exponents
    exponents, matrix = X.exponents() - gain.exponents + units, matrix / np.outer(gain.mantissas, gain.mantissas)
    return shifted(np.sqrt(matrix.diagonal()), exponents), shifted(matrix, exponents[:, None] + exponents)
