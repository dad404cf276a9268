"""Products of powers of measured columns, rounded once, and the bound on that rounding.

A *factor* is a measured column. The running product is held as the sum of two doubles, its *words*.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .._linalg.words import two_product, two_sum
from .._support.arrays import UNIT_ROUNDOFF, Array

PRODUCT_ROUNDOFF = UNIT_ROUNDOFF * (1 + 2.0**-30)
"""An upper bound of the error of a `rounded_product` in the range of normal doubles, as a share of its value.

The last rounding costs u. Each multiplication costs less than 4u², so the excess covers two million of them.
"""


class RoundedProduct(NamedTuple):
    """A product in each row. A missing factor gives NaN, and an overflow gives inf."""

    values: Array
    is_rounded: Array  # Whether the value differs from the exact product of the doubles.
    has_underflowed: Array


def rounded_product(powers: Iterable[tuple[Array, int]], row_count: int) -> RoundedProduct:
    """The product of the factors, each of which comes with its power."""
    # Mantissas and exponents are kept apart, so that only the result has to be in range.
    high = np.ones(row_count)
    low = np.zeros(row_count)
    exponents = np.zeros(row_count, np.int32)
    is_rounded = np.zeros(row_count, bool)
    for factor, power in powers:
        mantissas, factor_exponents = np.frexp(factor)
        for _ in range(power):
            product, error = two_product(high, mantissas)
            high, low = two_sum(product, error + low * mantissas)
            is_rounded |= low != 0  # A product that needs more than 53 bits never needs fewer again, unless it is 0.
        high, carries = np.frexp(high)
        low = np.ldexp(low, -carries)
        exponents += power * factor_exponents + carries

    with np.errstate(over="ignore", under="ignore"):
        values = np.ldexp(high, exponents)
    is_nonzero = high != 0
    return RoundedProduct(values, is_rounded & is_nonzero, is_nonzero & (np.abs(values) < np.finfo(float).tiny))
