"""`estimate`: a condition number from a few products with the weighted derivative X and its adjoint.

X has a row for each of the k entries of Lᵀx. No row is formed, so the cost is that of some dozens of solves.

The norm of X is the condition number. The *upper bound* of ‖X‖∞ is that of Remark 3.6: the largest absolute row sum of
a matrix whose products are as cheap as those of X.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from .._derivative.products import WeightedProducts
from .._derivative.request import Request
from .._linalg.estimates import largest_row_sum, ritz_values
from .._linalg.wide import shifted, square_root
from .._problem.problem import Problem
from .._problem.weights import Weights
from .._solver.solution import Solution
from .._support.arrays import Array, MatrixLike
from .._support.doubts import Doubts
from .._support.errors import InputError
from .._support.inputs import choice, generator
from .._support.kinds import Kind
from .arguments import checked_request, zero_entry_doubts

_PRODUCT_BITS = 24  # Each product is that accurate, which is far more than any estimate is worth.
_LANCZOS_STEPS = 20  # With these, the upper bound lies within 20% for k up to a million.
_FAILURE_PROBABILITY = 1e-6
_NORMAL_SAMPLES = 3  # An estimate from so many misses by a factor 10 once in 1,000 times.
_CAUCHY_SAMPLES = 32  # Their median deviates by 30%.


@dataclass(frozen=True)
class Estimate:
    """What `estimate` returns.

    Attributes
    ----------
    value : float
    estimator : "lanczos", "hager" or "sample"
    errs : "low" or "either"
        On which side of its target the value can lie, rounding aside. The target is the 2-norm number, or
        the upper bound (Remark 3.6) of an ∞-norm number.
    upper : float or None
        For "lanczos", an upper bound of the number that fails with probability at most 1e-6.
    """

    value: float
    estimator: str
    errs: str
    upper: float | None = None


class _GramMatrix:
    """XXᵀ, divided by a fixed power of two, as a function on vectors of doubles.

    Each product comes with a binary exponent, as it may lie outside the range of doubles. All products are divided by 2
    to the exponent of the first, and `root` undoes that.
    """

    def __init__(self, products: WeightedProducts) -> None:
        self._products = products
        self._exponent: int | None = None

    def __call__(self, vector: Array) -> Array:
        image = self._products.gram_times(vector)
        if self._exponent is None:
            self._exponent = image.exponent
        return image.at(self._exponent)

    def root(self, square: float) -> float:
        """The norm of X that belongs to a squared norm which was found from these products."""
        assert self._exponent is not None
        return square_root(square, self._exponent)


def _lanczos_estimate(products: WeightedProducts, k: int, rng: np.random.Generator) -> Estimate:
    """‖X‖₂ from below, by Lanczos steps on XXᵀ, with an upper bound that holds with high probability."""
    gram = _GramMatrix(products)
    value = gram.root(ritz_values(gram, rng.standard_normal(k), _LANCZOS_STEPS)[-1])
    # Kuczyński and Woźniakowski (1992): θ < (1 − ε)λ has probability at most 1.648 √k exp(−√ε (2·steps − 1)), for the
    # largest Ritz value θ and eigenvalue λ. The shortfall is the ε at which that is the failure probability.
    shortfall = (math.log(1.648 * math.sqrt(k) / _FAILURE_PROBABILITY) / (2 * _LANCZOS_STEPS - 1)) ** 2
    return Estimate(value, "lanczos", "low", upper=value / math.sqrt(1 - shortfall))


def _normal_sample_estimate(products: WeightedProducts, k: int, rng: np.random.Generator) -> Estimate:
    """The Frobenius norm of X from a few random orthonormal directions (Gudmundsson, Kenney and Laub, 1995)."""
    # gram(v) is XXᵀv, scaled to stay in range. `gram.root` takes the square root of a number, and undoes that scale.
    gram = _GramMatrix(products)
    count = min(_NORMAL_SAMPLES, k)
    directions, _ = linalg.qr(rng.standard_normal((k, count)), mode="economic")
    # This is the sum of ‖Xᵀv‖² over the directions v.
    squared_norm = sum(float((direction * gram(direction)).sum()) for direction in np.hsplit(directions, count))
    # This ratio of Wallis factors is by how much projecting on so few directions shortens a vector on average.
    shortening = special.poch(k / 2, 0.5) / special.poch(count / 2, 0.5)
    return Estimate(gram.root(squared_norm * shortening**2), estimator="sample", errs="either")


def _hager_estimate(products: WeightedProducts, k: int, rng: np.random.Generator) -> Estimate:
    """An estimate of the upper bound of ‖X‖∞ that cannot exceed that bound, by a search for the largest row sum."""
    bound = products.bound_matrix()
    row_sum = largest_row_sum(bound.matrix, k, rng)
    return Estimate(float(shifted(row_sum, bound.exponent)), estimator="hager", errs="low")


def _cauchy_sample_estimate(products: WeightedProducts, k: int, rng: np.random.Generator) -> Estimate:
    """An estimate of the upper bound of ‖X‖∞, from products with random vectors. It can err on either side.

    A row times Cauchy noise is its 1-norm times Cauchy noise, whose absolute value has the median 1.
    """
    bound = products.bound_matrix()
    samples = bound.matrix @ rng.standard_cauchy((bound.column_count, _CAUCHY_SAMPLES))
    row_sums = np.median(np.abs(samples), axis=1)
    return Estimate(float(shifted(row_sums.max(), bound.exponent)), "sample", "either")


# For each pair of norms, its estimators by name. The first is the default.
_ESTIMATORS = {
    (2, 2): {"lanczos": _lanczos_estimate, "sample": _normal_sample_estimate},
    (math.inf, math.inf): {"hager": _hager_estimate, "sample": _cauchy_sample_estimate},
}


def estimate_of(request: Request, estimator: str, seed: int | np.random.Generator | None, doubts: Doubts) -> Estimate:
    """The estimate of the number that the request means, by the estimator of that name."""
    estimators = _ESTIMATORS.get(request.options.norms)
    if estimators is None:
        raise InputError(f"There is no estimator for kind={request.options.kind}. Use the exact value, method='auto'.")
    if choice("estimator", estimator, ("auto", *estimators)) == "auto":
        estimator = next(iter(estimators))
    products = WeightedProducts(request, _PRODUCT_BITS, doubts)
    return estimators[estimator](products, request.derivative.projection.k, generator("seed", seed))


def estimate(
    problem_or_solution: Problem | Solution,
    kind: Kind = "normwise",
    *,
    L: MatrixLike | None = None,
    columns: MatrixLike | None = None,
    weights: Weights | None = None,
    zeros: str = "perturb",
    data_norm: str = "weighted",
    estimator: str = "auto",
    seed: int | np.random.Generator | None = 0,
) -> Estimate:
    """Estimate a condition number from at most about 50 solves with the factorization. Sparse data stays sparse.

    Parameters
    ----------
    estimator : str
        "lanczos", the default for "normwise", errs low and comes with a probabilistic upper bound.
        "hager", the default for "mixed" and "componentwise", estimates their upper bound from below, so it
        can lie on either side of the exact number. "sample" is a statistical estimate that errs on either
        side. For "normwise" it aims at the Frobenius norm of the derivative, up to √k times the number.
    seed : int or numpy Generator
        The same seed gives the same estimate.

    The other arguments and the refusals are those of `cond`.

    Examples
    --------
    >>> result = estimate(Problem([[1, 1], [1, 2], [1, 3]], [1, 2, 4]))
    >>> round(result.value, 4), result.errs, round(result.upper, 1)
    (12.7504, 'low', 13.8)
    """
    with Doubts() as doubts:
        request = checked_request(problem_or_solution, kind, L, columns, weights, zeros, data_norm, doubts)
        doubts += zero_entry_doubts(request)
        return estimate_of(request, estimator, seed, doubts)
