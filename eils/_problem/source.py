"""`Source`: one measured quantity whose error moves several data at once, as the user states it.

The parts of the data are A, b, B and d. A *slope* is how far a datum moves for one unit of the quantity, and the *size*
is how far the quantity may be off. A source knows no problem; `ties.py` fits it to one.
"""

import math
from collections.abc import Hashable, Mapping
from typing import TypeAlias

import numpy as np
from scipy import sparse

from .._support.arguments import Passed, copy_of
from .._support.arrays import Array, Matrix, MatrixLike, dense
from .._support.errors import InputError, ShapeError
from .._support.inputs import real_array
from .._support.labels import Labels
from .stated_sizes import Relative, checked_size

SlopeLike: TypeAlias = MatrixLike | str
"""What may be passed as the slopes of a column or a part: a number, an array, or a share such as "1%"."""

SlopesByColumn: TypeAlias = Mapping[str, SlopeLike] | Mapping[int, SlopeLike] | Mapping[str | int, SlopeLike]
"""What may be passed for A or B to give columns slopes of their own, by their names or indices."""

Slope: TypeAlias = float | Relative | Matrix
"""Checked slopes. They may be negative, and a `Relative` one is that share of the datum, with its sign."""


class Source:
    """One measured quantity whose error moves several data at once, as t moves the columns t and t².

    Parameters
    ----------
    size : a number, or one for each row
        How far the quantity may be off: a bound for worst cases, and a standard deviation for ``std``. The rows are
        those of A if only A and b move, those of B if only B and d do, and otherwise both, with A first.
    A, b, B, d
        How far each datum moves for one unit of the quantity, with its sign: a number, an array that broadcasts to the
        part, or a share of each datum such as "100%". For A and B, a mapping takes one of these for each column. A
        column of ones that eils added as the intercept moves only if a mapping or an array says so.
    shared : bool
        By default each row has an error of its own. With ``shared``, one error moves all rows, like an offset.

    Raises
    ------
    InputError, ShapeError
        For a negative size, NaN, or text that is no share. When the source meets a problem, the shapes are checked.
        It is then refused if it moves a column but not the predictors that `load` has computed from it, or if it has B
        or d while there are no constraints.

    Examples
    --------
    >>> t = np.array([1.0, 2.0, 3.0])
    >>> Source(0.005, A={"t": 1, "t2": 2 * t})
    <source with an error for each row, in A>
    """

    def __init__(
        self,
        size: MatrixLike,
        *,
        A: SlopeLike | SlopesByColumn = 0,
        b: SlopeLike = 0,
        B: SlopeLike | SlopesByColumn = 0,
        d: SlopeLike = 0,
        shared: bool = False,
    ) -> None:
        if not isinstance(shared, bool | np.bool_):
            raise InputError(f"shared is {shared!r}. Pass True or False.", argument="shared")
        passed: dict[str, Passed] = {"A": A, "b": b, "B": B, "d": d}
        self._sizes = _checked_sizes("size", size)
        if shared and self._sizes.size != 1:
            raise ShapeError("size has several entries, but a shared source is one error. Vary the slopes instead.")
        self._is_shared = bool(shared)
        self._slopes = {part: _checked_part(part, value) for part, value in passed.items()}
        self._matrix: sparse.csc_array | None = None
        # The arguments as they were passed keep their labels, and `verify` reads them by itself.
        self._arguments = copy_of({"size": size, "shared": self._is_shared, **passed})

    @staticmethod
    def from_matrix(sizes: MatrixLike, slopes: MatrixLike) -> "Source":
        """Independent errors of these sizes, each of which moves the data in proportion to its column of the slopes.

        ``slopes`` has a row for each column of `derivative`, so for each entry of [vec(A); vec(B); b; d], and may be
        sparse. That states any linear structure, such as a symmetric or a Toeplitz A.

        Examples
        --------
        >>> Source.from_matrix(0.1, [[1], [1], [0], [0]])  # Both entries of a 2×1 matrix A err alike.
        <source of 1 error, by a matrix of slopes>
        """
        source = Source(0)
        source._sizes = _checked_sizes("sizes", sizes)
        matrix = real_array("slopes", slopes)
        if matrix.ndim not in (1, 2):
            raise ShapeError(f"slopes has shape {matrix.shape}. Give a matrix with a column for each error.")
        source._matrix = sparse.csc_array(matrix.reshape(-1, 1) if matrix.ndim == 1 else matrix)
        error_count = source._matrix.shape[1]
        if source._sizes.size not in (1, error_count):
            raise ShapeError(
                f"sizes has {source._sizes.size} entries, but slopes has {error_count} columns. Give one for each."
            )
        source._arguments = copy_of({"sizes": sizes, "slopes": slopes})
        return source

    def __repr__(self) -> str:
        if self._matrix is not None:
            count = self._matrix.shape[1]
            return f"<source of {count} error{'' if count == 1 else 's'}, by a matrix of slopes>"
        parts = [part for part, slopes in self._slopes.items() if not (isinstance(slopes, float) and slopes == 0)]
        errors = "one shared error" if self._is_shared else "an error for each row"
        return f"<source with {errors}, in {', '.join(parts) or 'nothing'}>"


def _checked_sizes(name: str, value: object) -> Array:
    """The sizes of a source as a flat array of numbers that are not negative."""
    sizes = None if isinstance(value, str) else checked_size(name, value)
    if sizes is None or isinstance(sizes, Relative) or not isinstance(sizes, float | np.ndarray | sparse.sparray):
        raise InputError(
            f"{name} is {value!r}. Give a number or an array; a share belongs in the slopes.", argument=name
        )
    array = np.asarray(dense(sizes))
    if sum(length != 1 for length in array.shape) > 1:
        raise ShapeError(f"{name} has shape {array.shape}, but must be a single row or column.", argument=name)
    return array.ravel()


def _checked_slope(name: str, value: object) -> Slope:
    """The slopes that were passed under that name, with a share interpreted and arrays converted to doubles."""
    if not isinstance(value, str):
        slopes = real_array(name, value, suggest_dropping=False)
        return float(slopes) if slopes.ndim == 0 else slopes
    try:
        percent = float(value.removesuffix("%"))
    except ValueError:
        percent = math.nan
    if not (value.endswith("%") and math.isfinite(percent)):
        raise InputError(f"{name} is {value!r}. Give a number, an array, or a share such as '100%'.", argument=name)
    return Relative(percent / 100)


def _checked_part(part: str, value: Passed) -> Slope | dict[Hashable, Slope]:
    """The slopes of a part. For A and B, a series whose labels are strings counts as a mapping."""
    name = f"source.{part}"
    if part in "AB" and is_by_column(value):
        return {key: _checked_slope(f"{name}[{key!r}]", entry) for key, entry in value.items()}
    if isinstance(value, Mapping):
        raise InputError(
            f"{name} is a mapping, but {part} is a single column. Give its slopes directly.", argument=name
        )
    return _checked_slope(name, value)


def is_by_column(value: object) -> bool:
    """Whether the value names columns: it is a mapping, or a series whose labels are strings."""
    labels = Labels.of(value)
    if labels.rows is not None and labels.columns is None:
        return all(isinstance(label, str) for label in labels.rows)
    return isinstance(value, Mapping)
