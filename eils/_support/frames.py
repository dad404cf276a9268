"""Recognizing data frames and series, and taking their numbers.

eils depends on no library of frames. It knows the objects of pandas by their attributes. Those of polars and Arrow are
*columnar*: they have no labels for their rows, and narwhals turns them into a `PlainFrame`.
"""

import sys
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, TypeAlias, TypeGuard

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .errors import InputError

if TYPE_CHECKING:
    import narwhals
    from pandas import DataFrame, Series  # type: ignore[import-untyped]

FrameOrSeries: TypeAlias = "DataFrame | Series"

REAL_KINDS = "biuf"
"""The values of ``dtype.kind`` for real numbers: booleans, signed and unsigned integers, and floats."""

_MOST_QUOTED = 30
"""So many characters of a text are enough to recognize it in a message."""

_COLUMNAR_METHODS = ("__arrow_c_stream__", "__arrow_c_array__", "collect_schema")
"""A columnar object has one of these. The test spares all other arguments the import of narwhals."""


@dataclass(frozen=True)
class _Column:
    """One column of a columnar frame."""

    name: str
    entries: NDArray  # Where numpy has no type for them, they are objects, with None for a null.
    type_name: str
    is_numeric: bool


@dataclass(frozen=True)
class PlainFrame:
    """A columnar frame or series in numpy's arrays, with the attributes by which those of pandas are read."""

    content: tuple[_Column, ...]
    row_count: int
    is_series: bool

    @property
    def columns(self) -> tuple[str, ...] | None:
        """The names of the columns of a frame, and None for a series."""
        return None if self.is_series else tuple(column.name for column in self.content)

    @property
    def dtypes(self) -> list[np.dtype]:
        """The type of each column."""
        return [column.entries.dtype for column in self.content]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray:
        """A new array of the entries. By default they are objects, so that long integers keep their digits."""
        matrix = np.empty((self.row_count, len(self.content)), object if dtype is None else dtype, order="F")
        for j, column in enumerate(self.content):
            matrix[:, j] = column.entries
        return matrix[:, 0] if self.is_series else matrix


def is_pandas(value: object) -> TypeGuard[FrameOrSeries]:
    """Whether the value is a data frame or a series."""
    return hasattr(value, "iloc")


@lru_cache
def _has_columnar_method(value_type: type) -> bool:
    """Whether the type has a method that marks columnar objects. Every argument is asked this several times."""
    return any(hasattr(value_type, method) for method in _COLUMNAR_METHODS)


def is_columnar(value: object) -> bool:
    """Whether the value is a frame or series of polars, Arrow or the like. It may be lazy."""
    value_type: type = type(value)
    return _has_columnar_method(value_type) and not is_pandas(value)


def _wrapped(value: object) -> object:
    """A columnar value as an object of narwhals, or as it is if narwhals does not know it."""
    import narwhals

    arrow = sys.modules.get("pyarrow")
    if arrow is not None and isinstance(value, arrow.RecordBatch):
        value = arrow.Table.from_batches([value])
    elif arrow is not None and isinstance(value, arrow.Array):
        value = arrow.chunked_array([value])
    return narwhals.from_native(value, pass_through=True, allow_series=True)


def column_names(value: object) -> tuple[str, ...] | None:
    """The names of the columns of a columnar frame. A series has none, and a lazy frame is not asked."""
    import narwhals

    if hasattr(value, "column_names"):  # Arrow allows a name twice, which `plain_frame` refuses by the argument's name.
        return tuple(value.column_names)
    frame = _wrapped(value)
    return tuple(frame.columns) if isinstance(frame, narwhals.DataFrame) else None


def plain_frame(name: str, value: object) -> object:
    """A columnar frame or series as a `PlainFrame`, and anything else as it is. A lazy frame is refused."""
    if not is_columnar(value):
        return value
    import narwhals

    try:
        frame = _wrapped(value)
    except narwhals.exceptions.DuplicateError:
        raise InputError(f"{name} has two columns of one name. Rename one.", argument=name) from None
    if isinstance(frame, narwhals.Series):
        return PlainFrame((_plain_column(frame),), len(frame), is_series=True)
    if isinstance(frame, narwhals.DataFrame):
        return PlainFrame(tuple(map(_plain_column, frame.iter_columns())), len(frame), is_series=False)
    if isinstance(frame, narwhals.LazyFrame):
        # Two queries need not give their rows in the same order, so A and b could not be paired.
        raise InputError(
            f"{name} is a lazy frame. Collect it once, as by .collect(), and pass columns of the result.", argument=name
        )
    return value


def _plain_column(series: "narwhals.Series") -> _Column:
    """The column with the entries of this series."""
    import narwhals

    null_count = series.null_count()
    is_whole = series.dtype.is_integer() or series.dtype == narwhals.Boolean
    if series.dtype.is_float() or (is_whole and null_count == 0):
        entries = series.to_numpy()  # A null among floats becomes NaN.
    else:
        entries = np.fromiter(series.to_list(), object, len(series))
    is_numeric = is_whole or series.dtype.is_numeric() or null_count == len(series)
    return _Column(series.name, entries, str(series.dtype), is_numeric)


def numeric_frame(name: str, value: object) -> object:
    """A frame or series of numbers and booleans as an array of doubles, with NaN for what is missing.

    Columns of text, dates and the like are refused. Anything else is returned as it is, for the checks of arrays to
    judge: that includes a frame with complex numbers, or with Python objects such as fractions.
    """
    value = plain_frame(name, value)
    if isinstance(value, PlainFrame):
        return _doubles(name, value)
    if not is_pandas(value):
        return value
    is_frame = hasattr(value, "columns")
    column_types = value.dtypes.items() if is_frame else [(value.name, value.dtype)]
    has_objects = False
    for j, (label, dtype) in enumerate(column_types):
        if dtype.kind == "c":  # complex
            return value
        if dtype.kind in REAL_KINDS:
            continue
        _refuse_text(name, label, value.iloc[:, j] if is_frame else value)
        if dtype.kind != "O":  # It holds neither numbers nor Python objects, but dates or the like.
            raise _wrong_type(name, label, dtype)
        has_objects = True
    return value if has_objects else value.to_numpy(float, na_value=np.nan)


def _doubles(name: str, frame: PlainFrame) -> NDArray:
    """The entries as doubles, with NaN for a null. A column of anything but numbers is refused."""
    for column in frame.content:
        if not column.is_numeric:
            _refuse_text(name, column.name, column.entries)
            raise _wrong_type(name, column.name, column.type_name)
    return np.asarray(frame, float)


def _wrong_type(name: str, label: object, column_type: object) -> InputError:
    """The refusal of the argument ``name`` for a column of dates or the like."""
    return InputError(
        f"{name} has column {label!r} of type {column_type}. Convert it to real numbers first.", argument=name
    )


def _refuse_text(name: str, label: object, column: Iterable[object]) -> None:
    """Refuse the argument ``name`` if its column with this label holds any text."""
    for entry in column:
        if isinstance(entry, str):
            raise InputError(
                f"{name} holds text in column {label!r}, such as {entry[:_MOST_QUOTED]!r}. Convert it to numbers or "
                "leave it out; categories need an indicator column for each but one, as from pandas.get_dummies.",
                argument=name,
            )
