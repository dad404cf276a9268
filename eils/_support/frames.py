"""Recognizing the data frames and series of pandas, and taking their numbers.

eils does not depend on pandas, so it knows these objects by their attributes.
"""

from typing import TYPE_CHECKING, TypeAlias, TypeGuard

import numpy as np

from .errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame, Series  # type: ignore[import-untyped]

FrameOrSeries: TypeAlias = "DataFrame | Series"

REAL_KINDS = "biuf"
"""The values of ``dtype.kind`` for real numbers: booleans, signed and unsigned integers, and floats."""

_MOST_QUOTED = 30
"""So many characters of a text are enough to recognize it in a message."""


def is_pandas(value: object) -> TypeGuard[FrameOrSeries]:
    """Whether the value is a data frame or a series."""
    return hasattr(value, "iloc")


def numeric_frame(name: str, value: object) -> object:
    """A frame or series of numbers and booleans as an array of doubles, with NaN for what is missing.

    Columns of text, dates and the like are refused. Anything else is returned as it is, for the checks of arrays to
    judge: that includes a frame with complex numbers, or with Python objects such as fractions.
    """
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
            raise InputError(
                f"{name} has column {label!r} of type {dtype}. Convert it to real numbers first.", argument=name
            )
        has_objects = True
    return value if has_objects else value.to_numpy(float, na_value=np.nan)


def _refuse_text(name: str, label: object, column: "Series") -> None:
    """Refuse the argument ``name`` if its column with this label holds any text."""
    for entry in column:
        if isinstance(entry, str):
            raise InputError(
                f"{name} holds text in column {label!r}, such as {entry[:_MOST_QUOTED]!r}. Convert it to numbers or "
                "leave it out; categories need an indicator column for each but one, as from pandas.get_dummies.",
                argument=name,
            )
