"""Where a problem counts as singular, and the refusals for it."""

import math

import numpy as np

from .._linalg.blas import dot, peak
from .._support.arrays import UNIT_ROUNDOFF, Array
from .._support.errors import DependentConstraintsError, NoUniqueMinimumError

_PROBES = np.random.default_rng(0).standard_normal((2048, 4))
_PROBES.flags.writeable = False


def singular_cond(rows: int) -> float:
    """The condition from which rounding errors alone could have separated dependent vectors.

    Householder QR errs by a few u, and in sums over the rows by about √rows times a fraction of u.
    """
    return 1 / (UNIT_ROUNDOFF * (8 + math.sqrt(rows) / 4))


def probes(rows: int) -> Array:
    """Four fixed normal vectors. The typical length of their images estimates a Frobenius norm.

    It is ten times too small with a probability of 2e-4 at most.
    """
    return _PROBES[:rows] if rows <= len(_PROBES) else np.random.default_rng(0).standard_normal((rows, 4))


def typical_length(images: Array) -> float:
    size = float(peak(images))
    if not 0 < size < math.inf:
        return 0.0 if size == 0 else math.inf
    return size * math.sqrt(dot(scaled := images / size, scaled) / images.shape[1])


def dependent(cause: str = "its rows are linearly dependent to working precision") -> DependentConstraintsError:
    return DependentConstraintsError(f"B has dependent constraints: {cause}. Remove the redundant rows of B and d.")


def rank_deficient(s: int, cause: str = "") -> NoUniqueMinimumError:
    subject = "the columns of [A; B] are" if s else "the columns of A are"
    cause = cause or f"{subject} linearly dependent to working precision"
    return NoUniqueMinimumError(
        f"There is no unique minimum: {cause}. Remove redundant columns, or add rows or constraints."
    )


def indefinite(s: int) -> NoUniqueMinimumError:
    where = " on the null space of B" if s else ""
    return NoUniqueMinimumError(
        f"There is no unique minimum: AᵀJA is not positive definite{where}, to working precision. "
        "Check p or J: the rows of A with a minus sign must weigh less than the others in every direction."
    )
