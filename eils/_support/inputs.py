"""Conversion and checks of what users pass as arrays and options.

Each function takes first the ``name`` by which the user knows the value, such as "A" or "weights.b". It returns the
value in the form that the library works with, or raises a refusal that begins with that name.
"""

import numbers
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from .arrays import Array, Matrix, dense, is_sparse
from .errors import InputError, ShapeError
from .frames import REAL_KINDS, numeric_frame
from .wording import listed

Seed: TypeAlias = int | Sequence[int] | np.random.SeedSequence | np.random.Generator | None
"""A source of random numbers, or a seed for one. With None the seed comes from the operating system."""

_BAND_ROWS = 512  # One cache line of each of so many rows fits into the first-level cache.

_WITH_DROPPABLE_ROWS = ("A", "b", "W")
"""The arguments for which the refusal of a missing value suggests drop_missing, an option of `Problem`."""


def position(name: str, index: Sequence[int] | Array) -> str:
    """The name of an entry of an array, as in "A[2, 0]". A scalar has an empty index, and keeps its name."""
    if len(index) == 0:
        return name
    subscripts = ", ".join(str(int(i)) for i in index)
    return f"{name}[{subscripts}]"


def has_mask(value: object) -> bool:
    """Whether any entry is masked. That includes lists of masked rows or numbers, whose masks numpy would drop."""
    if isinstance(value, list | tuple):
        entry_types = set(map(type, value))  # A long list of plain numbers needs no call for each.
        may_hold_masks = any(issubclass(entry_type, (list, tuple, np.ma.MaskedArray)) for entry_type in entry_types)
        return may_hold_masks and any(map(has_mask, value))
    return isinstance(value, np.ma.MaskedArray) and bool(np.ma.is_masked(value))


def _has_axes(entry: Any) -> bool:
    """Whether the entry is an array or like one. Plain numbers and text are spared the conversion that would tell."""
    return type(entry) not in (int, float, str) and np.ndim(entry) > 0


def rectangular(name: str, value: object, dtype: DTypeLike | None = None, *, suggest_dropping: bool = True) -> Array:
    """The value as an array, with ragged and masked input refused.

    A caller that has no option drop_missing passes ``suggest_dropping=False``, so that no refusal mentions it.
    """
    if has_mask(value):
        other_remedy = _dropping_remedy(name, suggest_dropping)
        raise InputError(f"{name} has masked entries. Remove those rows or fill them in{other_remedy}.", argument=name)
    try:
        array = np.asarray(value, dtype=dtype)
        is_ragged = array.dtype == object and any(map(_has_axes, array.flat))
    except ValueError:  # numpy refuses ragged lists, unless it may make an array of objects of them.
        is_ragged = True
    if is_ragged:
        raise ShapeError(f"{name} has rows of different lengths. Give every row the same length.", argument=name)
    return array


def real_array(name: str, value: object, *, suggest_dropping: bool = True) -> Matrix:
    """A copy of the value in finite doubles: read-only if dense, and CSR without stored zeros if a sparse matrix.

    ``suggest_dropping`` is as in `rectangular`.
    """
    if is_sparse(value) and value.ndim == 2:
        return _real_sparse_matrix(name, value, suggest_dropping)
    array = rectangular(name, numeric_frame(name, dense(value)), suggest_dropping=suggest_dropping)
    _check_real(name, array)
    try:
        with np.errstate(over="ignore"):  # A long double that overflows becomes infinite, and is refused below.
            array = _fortran_copy(array)
    except OverflowError:  # Python's integers and fractions raise it.
        raise InputError(f"{name} has an entry beyond the range of doubles. Change its units.", argument=name) from None
    if not np.isfinite(array).all():
        index = tuple(np.argwhere(~np.isfinite(array))[0])
        raise _not_finite(name, index, array[index], suggest_dropping)
    array.flags.writeable = False
    return array


def _fortran_copy(array: Array) -> Array:
    """A copy in doubles and in Fortran order. A long matrix goes in bands of rows, which fit into the cache."""
    if array.ndim != 2 or array.flags.f_contiguous or len(array) <= _BAND_ROWS:
        return np.array(array, dtype=float, order="F")
    copy = np.empty(array.shape, order="F")
    for start in range(0, len(array), _BAND_ROWS):
        copy[start : start + _BAND_ROWS] = array[start : start + _BAND_ROWS]
    return copy


def _real_sparse_matrix(name: str, value: sparse.sparray, suggest_dropping: bool) -> sparse.csr_array:
    """A CSR copy of a sparse matrix in finite doubles, which stores each nonzero entry once and no zeros."""
    _check_real(name, np.empty(0, value.dtype))  # Only the type has to be checked, and an empty array carries it.
    matrix = sparse.csr_array(value, dtype=float, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if not np.isfinite(matrix.data).all():
        entries = matrix.tocoo()
        first = np.flatnonzero(~np.isfinite(entries.data))[0]
        raise _not_finite(name, (entries.row[first], entries.col[first]), entries.data[first], suggest_dropping)
    return matrix


def _check_real(name: str, array: Array) -> None:
    """Refuse an array that holds anything but real numbers."""
    if array.dtype.kind == "c":
        raise InputError(f"{name} is complex, and eils handles real data only. Pass real numbers.", argument=name)
    if array.dtype == object:
        for index, entry in np.ndenumerate(array):
            if not isinstance(entry, numbers.Real | Decimal | np.bool_):
                raise InputError(f"{position(name, index)} is {entry!r}. Pass real numbers only.", argument=name)
    elif array.dtype.kind not in REAL_KINDS:
        raise InputError(f"{name} holds text or dates ({array.dtype}). Convert it to numbers first.", argument=name)


def _not_finite(name: str, index: Sequence[int], entry: float, suggest_dropping: bool) -> InputError:
    """The refusal of an entry that is NaN or infinite. Only NaN counts as missing, and can be dropped."""
    is_missing = np.isnan(entry)
    fault = "NaN" if is_missing else "infinite"
    other_remedy = _dropping_remedy(name, suggest_dropping) if is_missing else ""
    return InputError(
        f"{position(name, index)} is {fault}. Every entry must be finite: remove or replace it{other_remedy}.",
        argument=name,
    )


def _dropping_remedy(name: str, suggest_dropping: bool) -> str:
    """The end of a sentence that suggests drop_missing, or nothing where that option is no remedy."""
    if suggest_dropping and name in _WITH_DROPPABLE_ROWS:
        return ", or pass drop_missing=True (--drop-missing)"
    return ""


def vector(name: str, array: Matrix, length: int, reason: str) -> Array:
    """A scalar, row, column or flat array as a flat array of the given length.

    ``reason`` tells the user why that length is needed, as in "A has 5 rows".
    """
    long_axes = [size for size in array.shape if size != 1]
    if len(long_axes) > 1 and 0 not in array.shape:  # An empty array of any shape is a vector without entries.
        hint = " For several responses, solve for each column by itself." if name == "b" else ""
        raise ShapeError(f"{name} has shape {array.shape}, but must be a single row or column.{hint}", argument=name)
    flat = dense(array).reshape(-1)
    if len(flat) != length:
        raise ShapeError(f"{name} has {len(flat)} entries, but {reason}. Give one entry for each.", argument=name)
    return flat


def integer(name: str, value: Any, low: int, high: int) -> int:
    """The value as an int from ``low`` to ``high`` inclusive. A float such as 3.0 passes, but a bool does not."""
    is_number = type(value) is int or (isinstance(value, numbers.Real) and not isinstance(value, bool))
    is_whole = is_number and value % 1 == 0
    if not is_whole or not low <= value <= high:
        raise InputError(f"{name} is {value!r}, but must be a whole number from {low} to {high}.", argument=name)
    return int(value)


def number(name: str, value: object, low: float) -> float:
    """The value as a finite float of at least ``low``."""
    if not isinstance(value, numbers.Real) or not low <= float(value) < np.inf:
        raise InputError(f"{name} is {value!r}, but must be a finite number of at least {low:g}.", argument=name)
    return float(value)


def choice(name: str, value: object, allowed: Sequence[str]) -> str:
    """The value, which has to be one of the allowed words."""
    if not isinstance(value, str) or value not in allowed:
        words = listed([repr(word) for word in allowed], most=None)
        raise InputError(f"{name} is {value!r}. Choose one of {words}.", argument=name)
    return value


def as_list(name: str, value: object, example: str) -> list[Any]:
    """A list or tuple as a new list, whose entries are still unchecked. The refusal shows the example."""
    if not isinstance(value, list | tuple):
        raise InputError(f"{name} is a {type(value).__name__}. Pass a list, as in {name}={example}.", argument=name)
    return list(value)


def generator(name: str, seed: Seed) -> np.random.Generator:
    """A numpy Generator as it is, or a new one from a seed."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} is {seed!r}. Pass a numpy Generator or a whole number from 0.", argument=name
        ) from None
