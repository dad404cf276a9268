"""The error of computed values against true ones, in exact arithmetic so that nothing overflows."""

import math
from decimal import Context, Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from .problem import fraction

THRESHOLD = 30.0
"""A result passes if its error is at most this many times u·cond."""

_LARGEST_EXPONENT = 200_000  # Results and their radii reach further than data do.
_WIDE = Context(prec=20, Emax=10**9, Emin=-(10**9))


def exact_value(value: Any) -> Fraction:
    """Of a number, a decimal string, or the middle of a ball."""
    if hasattr(value, "mid"):
        mantissa, exponent = value.mid().man_exp()
        return int(mantissa) * Fraction(2) ** int(exponent)
    return fraction(value, _LARGEST_EXPONENT)


def _flat(values: Any) -> list[Fraction]:
    is_vector = isinstance(values, list | tuple | np.ndarray) or hasattr(values, "rows")
    return list(
        map(exact_value, np.ravel(values) if isinstance(values, np.ndarray) else values if is_vector else [values])
    )


def _root(square: Fraction) -> Decimal:
    return _WIDE.sqrt(_WIDE.divide(square.numerator, square.denominator))


def relative_error(computed: Any, true: Any) -> Decimal:
    """In the 2-norm; absolute if the true value is zero, and infinite for NaN or a wrong length."""
    expected = _flat(true)
    try:
        squares = [(found - value) ** 2 for found, value in zip(_flat(computed), expected, strict=True)]
    except (ValueError, ArithmeticError, AttributeError, TypeError):
        return Decimal(math.inf)
    return _root(sum(squares, Fraction(0)) / (sum(value**2 for value in expected) or 1))


def error_ratio(error: Decimal, cond: Any) -> float:
    """error ÷ (u·cond). A cond of zero allows no error."""
    unit = _root((exact_value(cond) / 2**53) ** 2)
    return float(_WIDE.divide(error, unit)) if unit else math.inf if error else 0.0
