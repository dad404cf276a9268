"""The covariance of Lᵀx to first order, when the data have independent errors with the sizes as standard deviations.

It is XXᵀ for the weighted derivative X, with the weights ξ taken out again. The *expanded form* of
`eils.formulas.uncertainty` gets it from a few matrix products, but subtracts terms that can cancel. Where they do, the
squares of all entries of X are summed instead, which costs n times as much.

X = diag(ξ) Lᵀ𝓜 diag(sizes), where ξ weighs the entries of Lᵀx. The derivative 𝓜 is dx = K(Δe − ΔD x) + G ΔDᵀw, with
D = [A; B] and e = [b; d]. The first m columns of K are called C, and S is the metric of the objective rᵀSr.
*Normalized* values have had a power of two taken out of each row of X. The condition of the scaled matrices is cond.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from .._linalg.blas import gram, through_scipy
from .._linalg.operators import Operator, diagonal
from .._linalg.wide import shifted
from .._support.arrays import Array
from ..formulas import nullspace, uncertainty
from .sizes import ScaledSizes
from .sizing import common_deviation
from .weighted import WeightedDerivative

_ALLOWED_CANCELLATION = 4  # The expanded form may lose this many times cond, and still keep the promised accuracy.
_RANGE_MARGIN = 4  # The bound of a row takes two terms for each datum, so its square can be four times too large.
# Terms above this have lost nothing to underflow: one lost at 2^−1022 would have to be magnified by 2^600, which is the
# square of the largest entry that K can have.
_LEAST_TERMS = 2.0**-360


class Spread(NamedTuple):
    """The standard deviation of each entry of Lᵀx, and their covariance matrix, in the units of the problem."""

    std: Array
    covariance: Array


def spread(X: WeightedDerivative) -> Spread:
    """The standard deviations and the covariance of Lᵀx.

    X has to be requested with ``each=True``, one condition number for each entry, so that each of its rows has a power
    of two of its own. The covariance is that of the independent errors. A *rule* such as b="residual" gives b the
    covariance σ²S⁻¹ in place of stated sizes, and adds the classical σ²LᵀCS⁻¹CᵀL.
    """
    request = X.request
    problem = request.solution.problem
    sizes = request.sizes
    error_sizes = X.options.error_sizes

    classical = np.zeros((X.k, X.k))
    if error_sizes is not None and error_sizes.rule_for_b is not None:
        # The errors of b have the covariance σ²S⁻¹. With a full W they are correlated, so they get a term of their own.
        # The short form holds KᵀL, so its first m rows are CᵀL. With W = RᵀR, whitening gives R⁻ᵀCᵀL.
        whitened_CtL = nullspace.whiten(request.solution.system.metric.R_inv, X.short_form().K[: problem.m])
        sigma = common_deviation(request.solution, error_sizes.rule_for_b)
        classical = uncertainty.classical_covariance(through_scipy(whitened_CtL.T * sigma))
        # The errors of b must not count again among the independent ones.
        e_sizes = sizes.e.copy()
        e_sizes[: problem.m] = 0
        sizes = sizes._replace(e=e_sizes)

    independent, positive_terms = _expanded_form(X, sizes)
    if not _is_accurate(X, (independent + classical).diagonal(), positive_terms):
        # XXᵀ is summed over blocks of the columns of X. `gram` gives only the upper triangle.
        upper = reduce(np.add, map(gram, X.column_blocks(sizes)))
        independent = upper + np.triu(upper, 1).T
    normalized = (independent + independent.T) / 2 + classical
    for tie in sizes.ties:
        G, K, _, _ = X.short_form()
        for effects in tie.effects(G, K):
            upper = gram(effects)
            normalized += upper + np.triu(upper, 1).T

    xi = request.xi
    covariance = normalized / np.outer(xi.mantissas, xi.mantissas)
    # These undo the normalization of X, the weights ξ, and the scaling of each entry of Lᵀx.
    exponents = X.exponents - xi.exponents + request.derivative.projection.exponents
    std = shifted(np.sqrt(covariance.diagonal()), exponents)
    return Spread(std, shifted(covariance, exponents[:, None] + exponents))


def _expanded_form(X: WeightedDerivative, sizes: ScaledSizes) -> tuple[Array, Array]:
    """The normalized XXᵀ by the expanded form, and for each entry of its diagonal the sum of the positive terms.

    Entry i of the diagonal is the sum of the squares of sizes∘[wgᵀ − kxᵀ, k], for the columns g and k of GL and KᵀL.
    Multiplied out, that has positive terms, the squares, and cross terms. The second result shows how much cancels.
    """
    G, K, x, w = X.unweighted  # The results get the factors of the rows, which saves a copy of K.
    # For the variances V of D and v of e, this gives for_K = v + Vx² and for_G = Vᵀw², squared entry by entry.
    variances = sizes._replace(power=2)
    for_K, for_G = variances.sources(x**2, w**2, sizes.e**2)

    def transposed_coupling(block: Array) -> Array:
        """diag(x) Vᵀ diag(w)·block, from which the formula makes the cross terms."""
        return x * variances.transposed_product(w * block, len(x))

    # `through_scipy` changes no values; it has products with the array computed by scipy's BLAS.
    matrix = uncertainty.covariance(
        through_scipy(G.T),
        through_scipy(K.T),
        diagonal(for_K[:, 0]),
        diagonal(for_G[:, 0]),
        Operator(transposed_coupling),
    )
    positive_terms = np.einsum("ai,ai,a->i", K, K, for_K[:, 0]) + np.einsum("ji,ji,j->i", G, G, for_G[:, 0])
    positive_terms[(positive_terms > 0) & (positive_terms < _LEAST_TERMS)] = np.nan  # No NaN passes as accurate.
    factors = X.row_factors
    return np.asarray(matrix) * factors[:, None] * factors, positive_terms * factors * factors


def _is_accurate(X: WeightedDerivative, variances: Array, positive_terms: Array) -> bool:
    """Whether the variances from the expanded form have lost nothing that matters to underflow or to cancellation.

    ``positive_terms`` has the part of each variance before the cross terms are taken off. It leaves out errors of b
    that follow from the residual or the covariance, which only ``variances`` includes.
    """
    solution = X.request.solution
    # These bound the 1-norm of each row from above, by adding the terms with K and with G in absolute value. A
    # 1-norm is at most √data_count times the 2-norm, so computed squares that are too small for this have underflowed.
    data_count = len(solution.e) * (solution.problem.n + 1)
    is_in_range = (positive_terms + variances) * _RANGE_MARGIN * data_count >= X.untied_bounds**2
    cancels_little = positive_terms <= _ALLOWED_CANCELLATION * max(solution.system.cond, 1) * variances
    return bool((is_in_range & cancels_little).all())
