"""Estimates that use only products with the derivative and its adjoint."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, special

from .._derivative.products import Products
from .._derivative.weighting import Weighting
from .._linalg.estimates import largest_row_sum, ritz_values
from .._linalg.wide import WIDE, Wide, shifted
from .._problem.problem import Problem
from .._problem.weights import Weights
from .._solver.solution import Solution
from .._support.arrays import Array
from .._support.doubts import Doubts
from .._support.errors import InputError
from .._support.inputs import choice, generator
from .._support.kinds import Kind
from .request import doubt_zeros, request

_BITS = 24  # of each product: far more than any estimate is worth
_LANCZOS_STEPS = 20  # With these, the upper bound lies within 20% for k up to a million.
_FAILURE_PROBABILITY = 1e-6
_NORMAL_SAMPLES = 3  # They miss by a factor 10 once in 1,000 times.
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


def _two_norm(products: Products, k: int, estimator: str, rng: np.random.Generator) -> Estimate:
    unit = None

    def apply(vector: Array) -> Array:
        """The Gram matrix times the vector, in the unit of the first such product."""
        nonlocal unit
        image = products.gram_times(vector)
        unit = image.exponent if unit is None else unit
        return image.at(unit)

    def root(square: float) -> float:
        return float(WIDE.sqrt(Wide(square, unit or 0)))

    if estimator == "sample":
        # Gudmundsson, Kenney and Laub (1995): a few orthonormal directions, scaled by Wallis factors.
        count = min(_NORMAL_SAMPLES, k)
        directions = linalg.qr(rng.standard_normal((k, count)), mode="economic")[0]
        squares = sum(float((column * apply(column)).sum()) for column in np.hsplit(directions, count))
        return Estimate(
            root(squares * (special.poch(k / 2, 0.5) / special.poch(count / 2, 0.5)) ** 2), estimator, "either"
        )
    value = root(ritz_values(apply, rng.standard_normal(k), _LANCZOS_STEPS)[-1])
    # Kuczyński and Woźniakowski (1992): θ < (1 − ε)λ has probability at most 1.648 √k exp(−√ε (2·steps − 1)).
    shortfall = (math.log(1.648 * math.sqrt(k) / _FAILURE_PROBABILITY) / (2 * _LANCZOS_STEPS - 1)) ** 2
    return Estimate(value, estimator, "low", value / math.sqrt(1 - shortfall))


def _infinity_norm(products: Products, k: int, estimator: str, rng: np.random.Generator) -> Estimate:
    matrix, width, exponent = products.bound_matrix()
    if estimator == "hager":
        value, errs = largest_row_sum(matrix, k, rng), "low"
    else:
        # A row times Cauchy noise is its 1-norm times Cauchy noise, whose absolute value has median 1.
        value, errs = np.median(np.abs(matrix @ rng.standard_cauchy((width, _CAUCHY_SAMPLES))), axis=1).max(), "either"
    return Estimate(float(shifted(value, exponent)), estimator, errs)


def estimate_of(asked: Weighting, estimator: str, seed: Any, doubts: Doubts) -> Estimate:
    if asked.options.norms not in ((2, 2), (math.inf, math.inf)):
        raise InputError(f"There is no estimator for kind={asked.options.kind}. Use the exact value, method='auto'.")
    usual, run = ("lanczos", _two_norm) if asked.options.norms == (2, 2) else ("hager", _infinity_norm)
    estimator = usual if choice("estimator", estimator, ("auto", usual, "sample")) == "auto" else estimator
    return run(Products(asked, _BITS, doubts), asked.derivative.projection.k, estimator, generator("seed", seed))


def estimate(
    problem_or_solution: Problem | Solution,
    kind: Kind = "normwise",
    *,
    L: Any = None,
    columns: Any = None,
    weights: Weights | None = None,
    zeros: str = "perturb",
    data_norm: str = "weighted",
    estimator: str = "auto",
    seed: Any = 0,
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
        asked = request(problem_or_solution, kind, L, columns, weights, zeros, data_norm, doubts)
        doubt_zeros(asked, doubts)
        return estimate_of(asked, estimator, seed, doubts)
