"""Exact rational numbers from what a caller passes as numbers, text and arrays."""

import numbers
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq
from scipy import sparse

from eils._support.arguments import MOST_REFERENCE_ENTRIES, Passed
from eils._support.errors import InputError, LimitError, ShapeError

from .matrices import Array

_LARGEST_EXPONENT = 5000
_PROBLEM_ARGUMENTS = ("A", "b", "B", "d", "p", "J", "W", "covariance")


def problem_argument(name: str) -> str | None:
    """The name if it is that of an argument of a problem, and else None. It is the ``argument`` of a refusal."""
    return name if name in _PROBLEM_ARGUMENTS else None


def fraction(entry: Any, largest_exponent: int = _LARGEST_EXPONENT) -> Fraction:
    if isinstance(entry, str):
        text = entry.strip()
        if "/" in text:
            numerator, denominator = text.split("/")
            if numerator.removeprefix("-").isdecimal() and denominator.isdecimal():  # of any length
                return Fraction(int(Decimal(numerator)), int(Decimal(denominator)))
            return fraction(numerator) / fraction(denominator)
        entry = Decimal(text)
    if isinstance(entry, Decimal) and entry.is_finite() and abs(entry.adjusted()) > largest_exponent:
        raise LimitError
    if hasattr(entry, "_mpf_"):
        sign, mantissa, exponent, bits = entry._mpf_
        if bits < 0:
            raise ValueError
        if abs(exponent + bits) > largest_exponent * 10 // 3:
            raise LimitError
        return (-1) ** sign * int(mantissa) * Fraction(2) ** int(exponent)
    if isinstance(entry, np.bool_):
        entry = int(entry)
    if isinstance(entry, numbers.Rational | fmpq):
        return Fraction(int(entry.numerator), int(entry.denominator))
    return Fraction(*entry.as_integer_ratio())


def check_entries(name: str, count: int) -> None:
    if count > MOST_REFERENCE_ENTRIES:
        raise LimitError(
            f"{name} has {count:,} entries, and exact arithmetic is limited to {MOST_REFERENCE_ENTRIES:,}. "
            "Use a smaller problem, or eils.cond for double precision.",
            argument=problem_argument(name),
        )


def whole_number(name: str, value: object, low: int, high: int) -> int:
    """The value as an int. It is refused unless it is a whole number within these limits."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and value % 1 == 0:
        whole = int(fraction(value))
        if low <= whole <= high:
            return whole
    raise InputError(
        f"{name} is {value!r}, but must be a whole number from {low} to {high}.", argument=problem_argument(name)
    )


def is_missing(entry: object) -> bool:
    """Whether an entry is None, NaN, masked, or the missing value of pandas."""
    return entry is None or entry is np.ma.masked or type(entry).__name__ == "NAType" or bool(entry != entry)


def _without_masks(value: Passed) -> Passed:
    """The value with None for each masked entry, also within lists, where numpy would drop the masks."""
    if isinstance(value, list | tuple):
        return [_without_masks(entry) for entry in value]
    return value.tolist() if isinstance(value, np.ma.MaskedArray) else value


def plain_array(name: str, value: Passed) -> Array:
    """The entries as they were passed, in a dense array. A masked entry becomes None."""
    if sparse.issparse(value):
        check_entries(name, int(np.prod(value.shape)))
        return value.toarray()
    if hasattr(value, "rows") and callable(getattr(value, "tolist", None)):  # a matrix of mpmath or sympy
        value = value.tolist()
    value = _without_masks(value)
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        return np.asarray(value)
    ragged = ShapeError(
        f"{name} has rows of different lengths. Give every row the same length.", argument=problem_argument(name)
    )
    try:
        array = np.asarray(value, object)
    except ValueError:
        raise ragged from None
    if any(np.ndim(entry) for entry in array.flat):
        raise ragged
    return array


def exact_array(name: str, value: Passed, rows: Array | None = None) -> Array:
    """A read-only array of Fractions that never passed through a double.

    If the value is a selection of rows, ``rows`` has their indices in the whole, for a message to name.
    """
    entries = plain_array(name, value)
    check_entries(name, entries.size)
    if entries.dtype == float and np.isfinite(entries).all():
        result = np.asarray(np.frompyfunc(Fraction, 1, 1)(entries), object)
    else:
        result = np.empty(entries.shape, object)
        for index, entry in np.ndenumerate(entries):
            place = index if rows is None else (int(rows[index[0]]), *index[1:])
            result[index] = _exact_entry(name, place, entry)
    result.flags.writeable = False
    return result


def _exact_entry(name: str, index: tuple[int, ...], entry: object) -> Fraction:
    where = f"{name}[{', '.join(map(str, index))}]" if index else name
    try:
        return fraction(entry)
    except LimitError:
        raise LimitError(
            f"{where} is beyond 1e±{_LARGEST_EXPONENT}. Change its units.", argument=problem_argument(name)
        ) from None
    except (ValueError, InvalidOperation, OverflowError, ZeroDivisionError, AttributeError):
        raise InputError(
            f"{where} is {str(entry)[:40]!r}, which is not a finite real number. "
            "Give numbers, or text such as '0.1', '-2.5e-3' or '1/3'.",
            argument=problem_argument(name),
        ) from None


def as_vector(name: str, array: Array, length: int, reason: str) -> Array:
    """A number, a row or a column as a flat array. ``reason`` says why it has to have this length."""
    if sum(size != 1 for size in array.shape) > 1 and 0 not in array.shape:
        raise ShapeError(
            f"{name} has shape {array.shape}, but must be a single row or column.", argument=problem_argument(name)
        )
    flat = (array.toarray() if sparse.issparse(array) else array).reshape(-1)  # type: ignore[attr-defined]
    if len(flat) != length:
        raise ShapeError(
            f"{name} has {len(flat)} entries, but {reason}. Give one entry for each.", argument=problem_argument(name)
        )
    return flat


_LARGEST_RESULT_EXPONENT = 200_000  # Results and their radii reach further than data do.


def exact_value(value: Any) -> Fraction:
    """Of a number, a decimal string, or the middle of a ball."""
    if hasattr(value, "mid"):
        mantissa, exponent = value.mid().man_exp()
        return int(mantissa) * Fraction(2) ** int(exponent)
    return fraction(value, _LARGEST_RESULT_EXPONENT)
