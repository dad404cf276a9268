"""The forms in which a user states the size of an error, and their checks.

A size says how far the entries of a column, or of a whole part of the data (A, b, B or d), may be off. It is an
absolute number or an array of such, a share of each entry, or a rule by which eils works it out.
"""

import math
from enum import Enum
from typing import NamedTuple, TypeAlias

import numpy as np

from .._support.arrays import Matrix, MatrixLike, dense
from .._support.errors import InputError
from .._support.inputs import position, real_array


class Relative(NamedTuple):
    """An error of up to this share of each entry, so that zeros are exact."""

    share: float


class Rule(Enum):
    """A way in which the size of an error follows from the problem. Users name the first three by their values."""

    PRINTED = "printed"  # Half a unit in the last printed place.
    RESIDUAL = "residual"  # b has the covariance σ²W⁻¹, for the problem's weights W and a σ² fitted to the residual.
    COVARIANCE = "covariance"  # b has the problem's covariance, or W⁻¹.
    AS_READ = "as read"  # As printed, but no finer than the floating-point type; a column of whole numbers is exact.


SizeLike: TypeAlias = MatrixLike | str | Relative | Rule
"""What may be passed as a size: a number, an array, or text such as "0.1%". The last two types are eils's own."""

StatedSize: TypeAlias = float | Relative | Rule | Matrix
"""A checked size. A float or an array is absolute. The shape of an array is not yet checked against a problem."""


def checked_size(name: str, value: object) -> StatedSize:
    """The size that the user passed under that name, with text interpreted and arrays converted to doubles."""
    if isinstance(value, Relative | Rule):
        return value
    if isinstance(value, str):
        return _size_from_text(name, value)
    sizes = real_array(name, value)
    if sizes.size and sizes.min() < 0:
        entry = position(name, np.argwhere(dense(sizes) < 0)[0])
        raise InputError(f"{entry} is negative. Give the size of the error, and 0 for what is exact.", argument=name)
    return float(sizes) if sizes.ndim == 0 else sizes


def _size_from_text(name: str, text: str) -> Relative | Rule:
    """The rule that the text names, or the share that it gives in percent."""
    if text in ("printed", "residual", "covariance"):
        return Rule(text)
    try:
        percent = float(text.removesuffix("%"))
    except ValueError:
        percent = math.nan
    if not (text.endswith("%") and 0 <= percent < math.inf):
        raise InputError(
            f"{name} is {text!r}. Give a number, a share such as '0.1%', 'printed' or 'residual'.", argument=name
        )
    return Relative(percent / 100)


def follows_from_metric(size: StatedSize) -> bool:
    """Whether the size is one of the two rules that take the errors of b from the problem's W or covariance."""
    return size is Rule.RESIDUAL or size is Rule.COVARIANCE


def refuse_rules_for_b(name: str, size: StatedSize) -> None:
    """Refuse the rules that only b can have. The size was stated under that name for something other than b."""
    if follows_from_metric(size):
        raise InputError(
            f"{name} is 'residual' or 'covariance', but those tell of the errors of b alone.", argument=name
        )
