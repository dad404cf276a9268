"""Numbers as the texts that a suite stores, and back.

A suite holds every real number as a string, and a vector or matrix as nested lists of those. An input is stored so
that it comes back exactly: a double by the shortest decimal that rounds to it, and any other fraction by a decimal or
a quotient "p/q" that has just its value.
"""

from collections.abc import Callable
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal
from fractions import Fraction

import numpy as np

from eils._support.arrays import Array

from ..._reference.entries import exact_value
from .schema import NumberTexts

_OVERFLOW = 2**1024 - 2**970  # From here on, half a unit past the largest double, a number rounds to ∞.


def is_double(value: Fraction) -> bool:
    """Whether the fraction is exactly a double."""
    return abs(value) < _OVERFLOW and Fraction(float(value)) == value


def rounded(value: Fraction, digits: int) -> Decimal:
    """The fraction rounded to so many significant digits, without trailing zeros."""
    context = Context(prec=digits, Emax=MAX_EMAX, Emin=MIN_EMIN)
    return context.normalize(context.divide(value.numerator, value.denominator))


def decimal_text(value: Decimal) -> str:
    """The decimal in scientific notation, such as "1.25e-3". An exponent of zero is left out."""
    if value == 0:
        return "0"
    return f"{value:e}".removesuffix("e+0")


def double_texts(values: Array | float) -> NumberTexts:
    """A double or an array of them as it is stored: each entry by the shortest text that gives it back."""
    return _nested_texts(values, lambda entry: repr(float(entry)))


def exact_texts(values: Array) -> NumberTexts:
    """An array of fractions as it is stored: each entry by a text that has exactly its value."""
    return _nested_texts(values, _exact_text)


def _nested_texts(values: Array | float, text_of: Callable[[Fraction], str]) -> NumberTexts:
    """The text of each entry, in nested lists of the shape of the values."""
    return np.asarray(np.frompyfunc(text_of, 1, 1)(values), object).tolist()


def _exact_text(value: Fraction) -> str:
    """The fraction as a decimal if it has a finite one, and otherwise as "p/q"."""
    enough_digits = value.numerator.bit_length() + value.denominator.bit_length() + 1  # For any finite decimal.
    decimal = rounded(value, enough_digits)
    if decimal == value:
        return decimal_text(decimal)
    return f"{Decimal(value.numerator)}/{Decimal(value.denominator)}"  # Python refuses to print a very long int.


def doubles_of(texts: NumberTexts) -> Array:
    """The array of doubles that `double_texts` has stored as these texts."""
    return np.array(texts, object).astype(float)


def nearest_doubles(texts: NumberTexts | list[str] | None) -> Array:
    """The array of the doubles nearest to any stored texts, quotients included. None gives an empty array."""
    entries = np.array([] if texts is None else texts, object)
    return np.asarray(np.frompyfunc(_nearest_double, 1, 1)(entries), float)


def _nearest_double(text: str) -> float:
    """The double nearest to a decimal or a quotient. It is infinite for a number beyond the range of doubles."""
    value = exact_value(text)
    if abs(value) < _OVERFLOW:
        return float(value)
    return np.inf if value > 0 else -np.inf
