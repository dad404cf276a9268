"""`Uncertainty`: how far each datum may be off, as the user states it and as arrays."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from enum import Enum
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._support.arguments import MOST_REFERENCE_ENTRIES, copy_of
from .._support.arrays import DENSE_LIMIT, Array, dense
from .._support.errors import InputError, LimitError, ShapeError
from .._support.inputs import position, real_array, vector
from .._support.labels import Labels
from .options import column_indices
from .problem import aligned, origin_of, roundoff_in, weight_matrix
from .rounding import Places

PARTS = ("A", "b", "B", "d")
TYPES = {2.0**-53: "double", 2.0**-24: "single", 2.0**-11: "half"}  # by their unit roundoff


class Relative(NamedTuple):
    share: float


class Rule(Enum):
    PRINTED = "printed"
    RESIDUAL = "residual"
    COVARIANCE = "covariance"
    AS_READ = "as read"  # printed, but whole numbers are exact; and no finer than the floating-point type


def _by_metric(size: Any) -> bool:
    return size is Rule.RESIDUAL or size is Rule.COVARIANCE


def _size(name: str, given: Any) -> Any:
    """A float, `Relative`, a `Rule`, or an array of absolute sizes."""
    if isinstance(given, Relative | Rule):
        return given
    if isinstance(given, str):
        if given in ("printed", "residual", "covariance"):
            return Rule(given)
        try:
            number = float(given.removesuffix("%"))
        except ValueError:
            number = math.nan
        if not (given.endswith("%") and 0 <= number < math.inf):
            raise InputError(f"{name} is {given!r}. Give a number, a share such as '0.1%', 'printed' or 'residual'.")
        return Relative(number / 100)
    sizes = real_array(name, given)
    if sizes.size and sizes.min() < 0:
        where = position(name, np.argwhere(dense(sizes) < 0)[0])
        raise InputError(f"{where} is negative. Give the size of the error, and 0 for what is exact.")
    return sizes if sizes.ndim else float(sizes)


def _as_passed(sizes: Any) -> Any:
    """A copy for `verify` to read, unless the sizes belong to a problem that is too large for it."""
    return copy_of(sizes) if getattr(sizes, "size", 0) <= MOST_REFERENCE_ENTRIES else sizes


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """How far the entries of A, b, B and d may be off. What is not mentioned is exact, and so is W.

    Each part takes one of these. For A and B, a mapping from column names or indices takes one for each column.

    - A number: an absolute size. 0 is exact.
    - An array of such that broadcasts to the part, so 1×n has one size for each column. It may be sparse.
    - A share such as ``"0.1%"``: relative to each entry, so zeros are exact.
    - ``"printed"``: half a unit in the last place that the column is printed to, in its file or by Python.
    - For b alone, ``"residual"``: the classical estimate σ² = rᵀWr / (m − n + s), with the covariance σ²W⁻¹.
    - For b alone, ``"covariance"``: the errors have the problem's covariance, or W⁻¹, as it is.

    A column of ones that eils added as the intercept is exact, unless a mapping or an array gives it a size.

    Raises
    ------
    InputError
        For a negative size, or text that is none of these.

    Examples
    --------
    >>> Uncertainty(A={"price": "0.1%", "area": 0.5}, b="printed")
    Uncertainty(A={'price': '0.1%', 'area': 0.5}, b='printed', B=0, d=0)
    """

    A: Any = 0
    b: Any = 0
    B: Any = 0
    d: Any = 0

    def __post_init__(self) -> None:
        checked = {}
        for part in (field.name for field in fields(self)):
            given, name = getattr(self, part), f"uncertainty.{part}"
            rows, columns = Labels.of(given)
            named = rows is not None and columns is None and all(isinstance(label, str) for label in rows)
            if part in "AB" and (isinstance(given, Mapping) or named):
                checked[part] = {key: _size(f"{name}[{key!r}]", value) for key, value in given.items()}
            elif isinstance(given, Mapping):
                raise InputError(f"{name} is a mapping, but {part} is a single column. Give its size directly.")
            else:
                checked[part] = _size(name, given)
            sizes = checked[part].values() if isinstance(checked[part], dict) else [checked[part]]
            if part != "b" and any(map(_by_metric, sizes)):
                raise InputError(f"{name} is 'residual' or 'covariance', but those tell of the errors of b alone.")
        object.__setattr__(self, "_checked", checked)
        object.__setattr__(self, "_arguments", {part: _as_passed(getattr(self, part)) for part in PARTS})


class ErrorSizes(NamedTuple):
    """Absolute sizes. Entry (a, j) of A has the size A[a, j] + fill[0][a]·fill[1][j]; at most one term is not zero."""

    A: Any
    fill: tuple[Array, Array] | None
    B: Any
    b: Array
    d: Array
    of_b: Rule | None  # RESIDUAL or COVARIANCE, if the errors of b follow from W and are not in ``b``


class FittedUncertainty:
    """An uncertainty fitted to a problem. For each part, ``sizes`` has a size for each column, or an array."""

    def __init__(self, uncertainty: Any, problem: Any) -> None:
        if not isinstance(uncertainty, Uncertainty):
            raise InputError(f"uncertainty is a {type(uncertainty).__name__}. Pass eils.Uncertainty(A=..., b=...).")
        self._problem, self._origin = problem, origin_of(problem)
        checked = vars(uncertainty)["_checked"]
        self.sizes = {part: self._fitted(part, checked[part], getattr(uncertainty, part)) for part in PARTS}
        self.of_b = self.sizes["b"][0] if _by_metric(self.sizes["b"][0]) else None
        self.from_residual = self.of_b is Rule.RESIDUAL
        if self.of_b is Rule.COVARIANCE and weight_matrix(problem) is None:
            raise InputError("b='covariance' needs a problem with a covariance or W. Give it one, or use 'residual'.")
        if self.from_residual and (problem.J < 0).any():
            raise InputError(
                "b='residual' needs a sum of squares, but rows with a minus sign make rᵀJr no estimate of a "
                "variance. Give the size of the errors of b as a number."
            )
        if self.from_residual and problem.m + problem.s == problem.n:
            raise InputError("b='residual' needs more rows than free unknowns. Give the size of the errors of b.")

    def _values(self, part: str) -> Any:
        """As a matrix of doubles."""
        values = getattr(self._problem, part)
        return (
            values
            if sparse.issparse(values)
            else np.asarray(values, float).reshape(len(values), -1 if len(values) else self._width(part))
        )

    def column(self, part: str, j: int) -> Array:
        """The values in a column that can have been rounded: of a sparse matrix, those that it stores."""
        column = self._values(part)[:, [j]]
        return column.data if sparse.issparse(column) else column[:, 0]

    def _width(self, part: str) -> int:
        return self._problem.n if part in "AB" else 1

    def _fitted(self, part: str, size: Any, given: Any) -> Any:
        name, rows, n = f"uncertainty.{part}", getattr(self._problem, part).shape[0], self._width(part)

        def column(name: str, size: Any, given: Any) -> Any:
            if not hasattr(size, "shape"):
                return size
            size = aligned(name, "b" if part in "Ab" else "d", size, Labels.of(given), self._problem)
            return vector(name, size, rows, f"{part} has {rows} rows")

        if part in "bd":
            return [float(size.item()) if getattr(size, "shape", None) == (1,) else column(name, size, given)]
        if isinstance(size, dict):
            sizes: list[Any] = [0.0] * n
            indices: Any = column_indices(list(size), n, self._problem.names, name) if size else []
            for j, (key, each) in zip(indices, size.items(), strict=True):
                sizes[j] = column(f"{name}[{key!r}]", each, given[key])
            return sizes
        if not hasattr(size, "shape"):
            return [0.0 if part == "A" and j == 0 and self._origin.intercept else size for j in range(n)]
        size = aligned(name, part, size, Labels.of(given) if size.ndim == 2 else Labels(), self._problem)
        if size.shape in ((n,), (1, n), (1,), (1, 1)):
            return np.broadcast_to(dense(size).ravel(), n).tolist()
        if size.shape not in ((rows, n), (rows, 1)):
            raise ShapeError(
                f"{name} has shape {size.shape}. Give it the shape {rows, n} of {part}, {1, n} or {rows, 1}."
            )
        return size

    def places(self, part: str, j: int, values: Array) -> Places:
        """As in its file, or else as in the shortest texts that give the values back in their type."""
        in_file = (self._origin.places.get(part) or [None] * (j + 1))[j]
        return in_file or Places.of_values(values, TYPES[roundoff_in(self._problem, part, j)])

    def rounding(self, part: str, j: int, rule: Rule, values: Array) -> Array:
        """The sizes that the rule gives these values of a column."""
        roundoff = roundoff_in(self._problem, part, j)
        if rule is Rule.AS_READ and (values == np.rint(values)).all() and np.abs(values).max(initial=0) < 1 / roundoff:
            return np.zeros(len(values))
        printed = self.places(part, j, values).half_units(values, TYPES[roundoff])
        return printed if rule is Rule.PRINTED else np.maximum(printed, roundoff * np.abs(values))

    def _of_part(self, part: str, of_rounding: float) -> tuple[Any, tuple[Array, Array] | None]:
        """Sizes that differ from entry to entry, if any; and those that are a product of a column and a row."""
        sizes, values = self.sizes[part], self._values(part)
        rows, n = values.shape
        if not isinstance(sizes, list):
            return (sizes, None) if sizes.shape == (rows, n) else (None, (dense(sizes)[:, 0], np.ones(n)))
        constant = np.array([size if isinstance(size, float) else 0.0 for size in sizes])
        fill = (np.ones(rows), constant) if constant.any() else None
        if all(isinstance(size, float) or _by_metric(size) for size in sizes):
            return None, fill
        shares = np.array([size.share if isinstance(size, Relative) else 0.0 for size in sizes])
        is_sparse = sparse.issparse(values)
        matrix = sparse.csc_array(abs(values) * shares) if is_sparse else np.asfortranarray(np.abs(values) * shares)
        stored, given = sparse.csc_array(values) if is_sparse else None, []
        for j, size in enumerate(sizes):
            if isinstance(size, Rule | np.ndarray):
                at: Array = np.arange(rows)
                column: Any = values[:, j] if stored is None else size
                if stored is not None and isinstance(size, Rule):  # What a sparse matrix does not store is not rounded.
                    at, column = (
                        array[stored.indptr[j] : stored.indptr[j + 1]] for array in (stored.indices, stored.data)
                    )
                found = of_rounding * self.rounding(part, j, size, column) if isinstance(size, Rule) else size
                if is_sparse:
                    given.append((found, at, np.full(len(at), j)))
                else:
                    matrix[:, j] = found
        if given:
            found, at, columns = map(np.concatenate, zip(*given, strict=True))
            matrix = matrix + sparse.csc_array((found, (at, columns)), (rows, n))
        return matrix, fill

    def amounts(self, deviations: bool = False) -> ErrorSizes:
        """Bounds or standard deviations. They differ for rounding: within ±h, it has the deviation h/√3."""
        found = {part: self._of_part(part, 1 / math.sqrt(3) if deviations else 1.0) for part in PARTS}

        def whole(part: str) -> Any:
            (matrix, fill), shape = found[part], (getattr(self._problem, part).shape[0], self._width(part))
            if fill is not None and math.prod(shape) > DENSE_LIMIT:
                raise LimitError(f"uncertainty.{part} would fill more than {DENSE_LIMIT:,} entries. Make it sparse.")
            return matrix if fill is None else np.outer(*fill) + (0 if matrix is None else dense(matrix))

        b, d = (
            np.zeros(len(getattr(self._problem, part))) if (sizes := whole(part)) is None else sizes[:, 0]
            for part in "bd"
        )
        return ErrorSizes(*found["A"], whole("B"), b, d, self.of_b)
