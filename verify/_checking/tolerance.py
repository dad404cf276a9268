"""The error of computed values against true ones, in exact arithmetic so that nothing overflows."""

import math
from decimal import Context, Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from eils._support.errors import InputError
from eils._support.inputs import choice, number

from .._reference.entries import exact_value

THRESHOLD = 30.0
"""A result passes if its error is at most this many times u·cond."""

ROUNDOFFS = {"double": 2.0**-53, "single": 2.0**-24}

_WIDE = Context(prec=20, Emax=10**9, Emin=-(10**9))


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


def error_ratio(error: Decimal, cond: Any, roundoff: float = ROUNDOFFS["double"]) -> float:
    """error ÷ (u·cond). A cond of zero allows no error."""
    unit = _root((exact_value(cond) * Fraction(roundoff)) ** 2)
    return float(_WIDE.divide(error, unit)) if unit else math.inf if error else 0.0


class Tolerance(NamedTuple):
    """A result passes if its relative error is at most threshold·u·cond, where u is the ``roundoff``."""

    threshold: float = THRESHOLD
    roundoff: float = ROUNDOFFS["double"]

    @staticmethod
    def of(threshold: Any, precision: Any) -> "Tolerance":
        roundoff = ROUNDOFFS[choice("precision", precision, list(ROUNDOFFS))]
        if not 0 < number("threshold", threshold, 0) < 1 / roundoff:
            raise InputError(f"threshold is {threshold!r}, but must lie between 0 and 1/u = {1 / roundoff:.2g}.")
        return Tolerance(float(threshold), roundoff)

    @property
    def single(self) -> bool:
        return self.roundoff == ROUNDOFFS["single"]

    def can_judge(self, cond: Any) -> bool:
        """Whether any result could fail. Once a relative error of 1 is allowed, even zero passes."""
        return exact_value(cond) * Fraction(self.threshold * self.roundoff) < 1
