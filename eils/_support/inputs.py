"""Conversion and checks of what users pass as arrays and options."""

import numbers
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from scipy import sparse

from .arrays import Array, dense
from .errors import InputError, ShapeError

DROP_MISSING = ", or pass drop_missing=True"  # a remedy that only `Problem` has


def position(name: str, index: Sequence[int]) -> str:
    return f"{name}[{', '.join(str(int(i)) for i in index)}]" if len(index) else name


def has_mask(value: Any) -> bool:
    """Also in a list of rows or of numbers, whose masks numpy would drop."""
    if isinstance(value, list | tuple):
        nested = (list, tuple, np.ma.MaskedArray)
        return any(issubclass(kind, nested) for kind in set(map(type, value))) and any(map(has_mask, value))
    return isinstance(value, np.ma.MaskedArray) and bool(np.ma.is_masked(value))


def numeric_frame(name: str, value: Any) -> Any:
    """A frame or series of numbers and booleans as doubles, with NaN for what is missing; anything else as it is."""
    if not hasattr(value, "iloc"):
        return value
    kinds, plain = value.dtypes.items() if hasattr(value, "columns") else [(value.name, value.dtype)], True
    for j, (column, kind) in enumerate(kinds):
        if kind.kind == "c":
            return value  # which is refused for that
        if kind.kind not in "biuf":
            entries = value.iloc[:, j] if hasattr(value, "columns") else value
            if (text := next((entry for entry in entries if isinstance(entry, str)), None)) is not None:
                raise InputError(
                    f"{name} holds text in column {column!r}, such as {text[:30]!r}. Convert it to numbers or leave it "
                    "out; categories need an indicator column for each but one, as from pandas.get_dummies."
                )
            if kind.kind != "O":
                raise InputError(f"{name} has column {column!r} of type {kind}. Convert it to real numbers first.")
            plain = False
    return value.to_numpy(float, na_value=np.nan) if plain else value


def rectangular(name: str, value: Any, dtype: Any = None) -> Array:
    """The value as an array, with ragged and masked input refused."""
    if has_mask(value):
        raise InputError(f"{name} has masked entries. Remove those rows or fill them in{_option(name)}.")
    try:
        array = np.asarray(value, dtype=dtype)
        ragged = array.dtype == object and any(np.ndim(entry) for entry in array.flat)
    except ValueError:
        ragged = True
    if ragged:
        raise ShapeError(f"{name} has rows of different lengths. Give every row the same length.")
    return array


def _check_real(name: str, array: Array) -> None:
    if array.dtype.kind == "c":
        raise InputError(f"{name} is complex, and eils handles real data only. Pass real numbers.")
    if array.dtype == object:
        for index, entry in np.ndenumerate(array):
            if not isinstance(entry, numbers.Real | Decimal | np.bool_):
                raise InputError(f"{position(name, index)} is {entry!r}. Pass real numbers only.")
    elif array.dtype.kind not in "biuf":
        raise InputError(f"{name} holds text or dates ({array.dtype}). Convert it to numbers first.")


def real_array(name: str, value: Any) -> Any:
    """A finite float64 copy: read-only if dense, and CSR without stored zeros if sparse."""
    if sparse.issparse(value) and value.ndim == 2:
        _check_real(name, np.empty(0, value.dtype))
        matrix = sparse.csr_array(value, dtype=float, copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        if not np.isfinite(matrix.data).all():
            entries = matrix.tocoo()
            first = int(np.argmin(np.isfinite(entries.data)))
            raise _not_finite(name, (entries.row[first], entries.col[first]), entries.data[first])
        return matrix
    array = rectangular(name, numeric_frame(name, dense(value)))
    _check_real(name, array)
    try:
        with np.errstate(over="ignore"):
            array = np.array(array, dtype=float, order="F")
    except OverflowError:
        raise InputError(f"{name} has an entry beyond the range of doubles. Change its units.") from None
    if not np.isfinite(array).all():
        index = tuple(np.argwhere(~np.isfinite(array))[0])
        raise _not_finite(name, index, array[index])
    array.flags.writeable = False
    return array


def _not_finite(name: str, index: Sequence[int], value: float) -> InputError:
    what = "NaN" if np.isnan(value) else "infinite"
    option = _option(name) if np.isnan(value) else ""
    return InputError(f"{position(name, index)} is {what}. Every entry must be finite: remove or replace it{option}.")


def _option(name: str) -> str:
    return DROP_MISSING * (name in ("A", "b", "W"))


def vector(name: str, array: Any, length: int, reason: str) -> Array:
    """A scalar, row, column or flat array as a flat array of the given length."""
    if sum(size != 1 for size in array.shape) > 1 and 0 not in array.shape:
        several = " For several responses, solve for each column by itself." * (name == "b")
        raise ShapeError(f"{name} has shape {array.shape}, but must be a single row or column.{several}")
    flat = dense(array).reshape(-1)
    if len(flat) != length:
        raise ShapeError(f"{name} has {len(flat)} entries, but {reason}. Give one entry for each.")
    return flat


def integer(name: str, value: Any, low: int, high: int) -> int:
    whole = isinstance(value, numbers.Real) and not isinstance(value, bool) and value % 1 == 0
    if not whole or not low <= value <= high:
        raise InputError(f"{name} is {value!r}, but must be a whole number from {low} to {high}.")
    return int(value)


def number(name: str, value: Any, low: float) -> float:
    if not isinstance(value, numbers.Real) or not low <= float(value) < np.inf:
        raise InputError(f"{name} is {value!r}, but must be a finite number of at least {low:g}.")
    return float(value)


def choice(name: str, value: Any, allowed: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise InputError(f"{name} is {value!r}. Choose one of {', '.join(map(repr, allowed))}.")
    return value


def as_list(name: str, given: Any, example: str) -> list[Any]:
    if not isinstance(given, list | tuple):
        raise InputError(f"{name} is a {type(given).__name__}. Pass a list, as in {name}={example}.")
    return list(given)


def generator(name: str, seed: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"{name} is {seed!r}. Pass a numpy Generator or a whole number from 0.") from None
