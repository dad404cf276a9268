"""The error of computed values against true ones, and the error that is allowed.

An error is relative, and measured in the 2-norm. It is judged against a *yardstick* cond, the condition of the
quantity. Its *unit* is u·cond, where u is the unit roundoff, and its *ratio* is error ÷ (u·cond). A result passes if
the ratio is at most a threshold. Differences and sums are taken in exact arithmetic, so nothing overflows.

A number may be of any type that `exact_value` takes: a float, a fraction, an mpmath value, a decimal string or a ball.
"""

import math
from collections.abc import Iterable
from decimal import Context, Decimal
from fractions import Fraction
from typing import NamedTuple, cast

import numpy as np
from flint import fmpq

from eils._support.errors import InputError
from eils._support.inputs import choice, number

from .._reference.entries import exact_rational, exact_value

THRESHOLD = 30.0
"""A result passes if its error is at most this many times u·cond."""

ROUNDOFFS = {"double": 2.0**-53, "single": 2.0**-24}
"""The unit roundoff u of each precision."""

_WIDE_DECIMALS = Context(prec=20, Emax=10**9, Emin=-(10**9))
"""Decimal arithmetic with more digits than a double has, and with exponents that no error can exceed."""


def _flat_entries(values: object) -> Iterable[object]:
    """The entries of a number, a list, an array or an mpmath matrix, one after the other."""
    if isinstance(values, np.ndarray):
        return np.ravel(values)
    is_mpmath_matrix = hasattr(values, "rows")
    if is_mpmath_matrix or isinstance(values, list | tuple):
        return cast(Iterable[object], values)
    return [values]


def exact_entries(values: object) -> list[Fraction]:
    """The entries of a number, a list, an array or an mpmath matrix, as a flat list of exact fractions."""
    return [exact_value(entry) for entry in _flat_entries(values)]


def _square_root(square: fmpq) -> Decimal:
    """The square root of a fraction, to 20 digits. It is a Decimal, since it may lie beyond the range of doubles."""
    return _WIDE_DECIMALS.sqrt(_WIDE_DECIMALS.divide(int(square.p), int(square.q)))


def relative_error(computed: object, true: object) -> Decimal:
    """‖computed − true‖ ÷ ‖true‖ in the 2-norm, for two numbers or two vectors.

    The error is absolute if the true value is zero. It is infinite if ``computed`` has the wrong length, or holds
    anything but finite real numbers.
    """
    true_entries = [exact_rational(entry) for entry in _flat_entries(true)]
    try:
        pairs = zip(map(exact_rational, _flat_entries(computed)), true_entries, strict=True)
        differences = [entry - true_entry for entry, true_entry in pairs]
    except (ValueError, ArithmeticError, AttributeError, TypeError):  # A wrong length, or an unusable entry.
        return Decimal(math.inf)
    squared_error = sum((difference**2 for difference in differences), fmpq(0))
    squared_size = sum(entry**2 for entry in true_entries)
    if squared_size == 0:
        return _square_root(squared_error)
    return _square_root(squared_error / squared_size)


def error_ratio(error: Decimal, cond: object, roundoff: float = ROUNDOFFS["double"]) -> float:
    """The ratio error ÷ (u·cond), where u is the ``roundoff``. A cond of zero allows no error."""
    exact_unit = exact_rational(cond) * exact_rational(roundoff)
    unit = _square_root(exact_unit**2)  # Its magnitude, as a decimal.
    if unit == 0:
        return math.inf if error else 0.0
    return float(_WIDE_DECIMALS.divide(error, unit))


class Tolerance(NamedTuple):
    """The error that is allowed: a result passes within threshold·u·cond, where u is the ``roundoff``."""

    threshold: float = THRESHOLD
    roundoff: float = ROUNDOFFS["double"]

    @staticmethod
    def of(threshold: float, precision: str) -> "Tolerance":
        """The tolerance for a user's threshold and precision, "double" or "single". Both are checked."""
        roundoff = ROUNDOFFS[choice("precision", precision, list(ROUNDOFFS))]
        if not 0 < number("threshold", threshold, low=0) < 1 / roundoff:
            raise InputError(f"threshold is {threshold!r}, but must lie between 0 and 1/u = {1 / roundoff:.2g}.")
        return Tolerance(float(threshold), roundoff)

    @property
    def single(self) -> bool:
        """Whether the tolerance is for results in single precision."""
        return self.roundoff == ROUNDOFFS["single"]

    def can_judge(self, cond: object) -> bool:
        """Whether any result could fail at this cond. Once a relative error of 1 is allowed, even zero passes."""
        return bool(exact_rational(cond) * exact_rational(self.threshold * self.roundoff) < 1)
