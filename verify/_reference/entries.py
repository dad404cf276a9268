"""Exact rational numbers from what a caller passes as numbers, text and arrays.

An *entry* is a single number in any of the forms of `ExactEntry`. It becomes a Fraction without passing through a
double. A *refusal* is an error that is raised on purpose for bad input. Where a function takes a ``name``, that is what
its refusals call the value.
"""

import numbers
from collections.abc import Sequence
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from typing import TypeAlias

import mpmath
import numpy as np
from flint import arb, fmpq
from scipy import sparse

from eils._support.arguments import MOST_REFERENCE_ENTRIES, Passed
from eils._support.arrays import Matrix, MatrixLike
from eils._support.errors import InputError, LimitError, ShapeError
from eils._support.frames import plain_frame

from .matrices import Array

ExactEntry: TypeAlias = int | float | str | Fraction | Decimal | fmpq | mpmath.mpf
"""A number, or text such as "0.1" or "1/3". A float counts as the exact number that it is."""

ExactMatrixLike: TypeAlias = MatrixLike | ExactEntry | Sequence[ExactEntry] | Sequence[Sequence[ExactEntry]]
"""What a caller may pass for an array of exact entries."""

_LARGEST_DATA_EXPONENT = 5000
"""The largest decimal exponent of a datum. As a Fraction, a short text such as "1e999999999" would fill the memory."""

_LARGEST_RESULT_EXPONENT = 200_000
"""The same limit for results and their radii, which reach further than data do."""

_MOST_QUOTED = 40
"""A refusal shows so many characters of an entry."""

_PROBLEM_ARGUMENTS = ("A", "b", "B", "d", "p", "J", "W", "covariance", "sigma")
"""The names that a refusal may carry as its ``argument``, by which a command finds the file that is at fault."""


def problem_argument(name: str) -> str | None:
    """What a refusal gives as the ``argument`` at fault: the name if it is in `_PROBLEM_ARGUMENTS`, else None."""
    return name if name in _PROBLEM_ARGUMENTS else None


def bits_for(digits: int) -> int:
    """About as many bits as hold so many decimal digits. The factor 10/3 is a little more than log₂ 10."""
    return digits * 10 // 3


def _fraction_of_quotient(text: str) -> Fraction:
    """The value of a text such as "1/3" or "0.1/3"."""
    numerator, denominator = text.split("/")
    if numerator.removeprefix("-").isdecimal() and denominator.isdecimal():
        # Whole numbers may have any length. Python's `int` refuses a long text, but not a long Decimal.
        return Fraction(int(Decimal(numerator)), int(Decimal(denominator)))
    return fraction(numerator) / fraction(denominator)


def _fraction_of_mpf(number: mpmath.mpf, largest_exponent: int) -> Fraction:
    """The value of an mpmath number, which is ±mantissa·2^exponent. It is refused as in `fraction`."""
    sign, mantissa, exponent, mantissa_bits = number._mpf_
    if mantissa_bits < 0:  # That is how mpmath marks NaN and the infinities.
        raise ValueError
    # The sum is the binary exponent of the whole number, while the limit is a decimal exponent.
    if abs(exponent + mantissa_bits) > bits_for(largest_exponent):
        raise LimitError
    return (-1) ** sign * int(mantissa) * Fraction(2) ** int(exponent)


def fraction(entry: ExactEntry, largest_exponent: int = _LARGEST_DATA_EXPONENT) -> Fraction:
    """The exact value of an entry.

    A text, Decimal or mpmath number beyond 10^±largest_exponent raises a bare LimitError. An entry that is not a finite
    real number raises the error of its failed conversion. The caller knows where the entry stands, and words the
    refusal.
    """
    if type(entry) is Fraction:
        return entry
    if isinstance(entry, str):
        text = entry.strip()
        if "/" in text:
            return _fraction_of_quotient(text)
        entry = Decimal(text)
    if isinstance(entry, Decimal) and entry.is_finite() and abs(entry.adjusted()) > largest_exponent:
        raise LimitError
    if hasattr(entry, "_mpf_"):  # Each context of mpmath has a class of numbers of its own.
        return _fraction_of_mpf(entry, largest_exponent)
    if isinstance(entry, np.bool_):  # Unlike Python's bool, it does not count as a rational number.
        entry = int(entry)
    if isinstance(entry, numbers.Rational | fmpq):
        return Fraction(int(entry.numerator), int(entry.denominator))
    return Fraction(*entry.as_integer_ratio())


def exact_value(value: ExactEntry | arb) -> Fraction:
    """The exact value of a computed number or decimal string, or of the middle of a ball (a ``flint.arb``)."""
    if hasattr(value, "mid"):
        mantissa, exponent = map(int, value.mid().man_exp())
        return Fraction(mantissa << exponent) if exponent >= 0 else Fraction(mantissa, 1 << -exponent)
    return fraction(value, _LARGEST_RESULT_EXPONENT)


def exact_rational(value: ExactEntry | arb) -> fmpq:
    """The `exact_value` as a rational number of python-flint, whose arithmetic is many times as fast."""
    if isinstance(value, fmpq):
        return value
    if isinstance(value, float):
        return fmpq(*value.as_integer_ratio())
    return fmpq(*exact_value(value).as_integer_ratio())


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
    if entry is None or entry is np.ma.masked or type(entry).__name__ == "NAType":
        return True
    return bool(entry != entry)  # Only a NaN differs from itself.


def check_entry_count(name: str, count: int) -> None:
    """Refuse an array with more entries than exact arithmetic is meant for."""
    if count > MOST_REFERENCE_ENTRIES:
        raise LimitError(
            f"{name} has {count:,} entries, and exact arithmetic is limited to {MOST_REFERENCE_ENTRIES:,}. "
            "Use a smaller problem, or eils.cond for double precision.",
            argument=problem_argument(name),
        )


def _without_masks(value: object) -> object:
    """The value with None for each masked entry, also within lists, where numpy would drop the masks."""
    if isinstance(value, list | tuple):
        return [_without_masks(entry) for entry in value]
    if isinstance(value, np.ma.MaskedArray):
        return value.tolist()
    return value


def _ragged_refusal(name: str) -> ShapeError:
    """The refusal of nested lists that do not form an array."""
    return ShapeError(
        f"{name} has rows of different lengths. Give every row the same length.", argument=problem_argument(name)
    )


def plain_array(name: str, value: Passed) -> Array:
    """The entries as they were passed, in a dense array. A masked entry becomes None."""
    if sparse.issparse(value):
        check_entry_count(name, int(np.prod(value.shape)))
        return value.toarray()

    value = plain_frame(name, value)
    is_mpmath_or_sympy_matrix = hasattr(value, "rows") and callable(getattr(value, "tolist", None))
    if is_mpmath_or_sympy_matrix:
        value = value.tolist()
    unmasked = _without_masks(value)
    if isinstance(unmasked, np.ndarray) and unmasked.dtype.kind in "biuf":  # Booleans, integers or floats.
        return np.asarray(unmasked)

    try:
        entries = np.asarray(unmasked, object)
    except ValueError:
        raise _ragged_refusal(name) from None
    if any(np.ndim(entry) > 0 for entry in entries.flat):  # numpy keeps rows of different lengths as single entries.
        raise _ragged_refusal(name)
    return entries


def _exact_entry(name: str, index: tuple[int, ...], entry: ExactEntry) -> Fraction:
    """The exact value of the entry at this index of an array, or a refusal that names its place."""

    def place() -> str:
        return f"{name}[{', '.join(map(str, index))}]" if index else name

    try:
        return fraction(entry)
    except LimitError:
        raise LimitError(
            f"{place()} is beyond 1e±{_LARGEST_DATA_EXPONENT}. Change its units.", argument=problem_argument(name)
        ) from None
    except (ValueError, InvalidOperation, OverflowError, ZeroDivisionError, AttributeError):
        raise InputError(
            f"{place()} is {str(entry)[:_MOST_QUOTED]!r}, which is not a finite real number. "
            "Give numbers, or text such as '0.1', '-2.5e-3' or '1/3'.",
            argument=problem_argument(name),
        ) from None


def exact_array(name: str, value: ExactMatrixLike, rows: Array | None = None) -> Array:
    """A read-only array of Fractions with the exact values of the entries.

    If the value is a selection of the rows that the user passed, ``rows`` has their original indices. A refusal then
    names an entry by its original row.
    """
    entries = plain_array(name, value)
    check_entry_count(name, entries.size)
    if entries.dtype == float and np.isfinite(entries).all():  # Nothing can be refused, so all go in one call.
        fractions = np.full(entries.shape, Fraction(0))
        is_nonzero = entries != 0
        fractions[is_nonzero] = np.frompyfunc(Fraction, 1, 1)(entries[is_nonzero])
    else:
        fractions = np.empty(entries.shape, object)
        for index, entry in np.ndenumerate(entries):
            index_in_whole = index if rows is None else (int(rows[index[0]]), *index[1:])
            fractions[index] = _exact_entry(name, index_in_whole, entry)
    fractions.flags.writeable = False
    return fractions


def as_vector(name: str, entries: Matrix, length: int, reason: str) -> Array:
    """A number, a row or a column as a flat array. A wrong length is refused with ``reason``: "A has 5 rows"."""
    long_axes = sum(size != 1 for size in entries.shape)
    # An array without entries counts as an empty vector, whatever its shape.
    if long_axes > 1 and 0 not in entries.shape:
        raise ShapeError(
            f"{name} has shape {entries.shape}, but must be a single row or column.", argument=problem_argument(name)
        )
    dense_entries = entries if isinstance(entries, np.ndarray) else entries.toarray()
    vector = dense_entries.reshape(-1)
    if len(vector) != length:
        raise ShapeError(
            f"{name} has {len(vector)} entries, but {reason}. Give one entry for each.", argument=problem_argument(name)
        )
    return vector
