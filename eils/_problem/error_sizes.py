"""The absolute size of the error of every datum, worked out from the sizes that were stated for its column or part.

The parts of the data are A, b, B and d; here b and d count as matrices with one column. Sizes that are constant along
each column, or along each row, are kept as an outer product of two vectors, called the *fill*. So they take no dense
array, even where they cover the zeros of a large sparse matrix.

The size of a column is stated as a number, an array, a `Relative` share of each entry, or a `Rule`. A *rule of
rounding* takes it from the printed digits. A rule that *follows from the metric* takes the errors of b from the
problem's W or covariance, and gives no sizes here.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from .._support.arrays import DENSE_LIMIT, Array, Matrix, dense
from .._support.errors import LimitError
from .stated_sizes import Relative, Rule, follows_from_metric

FittedColumnSize: TypeAlias = float | Relative | Rule | Array
"""The size of the errors of one column. An array is flat, and has an absolute size for each row."""

PartSizes: TypeAlias = list[FittedColumnSize] | Matrix
"""The sizes of a part: one for each column, or absolute sizes in the shape of the part or of one of its columns."""

RoundingSizes: TypeAlias = Callable[[int, Rule, Array], Array]
"""A function of a column's index, its rule of rounding and its values, which returns the size for each value."""


_MOST_STORED_COLUMNS = 16  # So many full columns take about as much memory as the factors of a sparse problem do.


class OuterProduct(NamedTuple):
    """The matrix whose entry (i, j) is row_factors[i]·column_factors[j]."""

    row_factors: Array
    column_factors: Array


class PartErrors(NamedTuple):
    """The absolute sizes of one part, as the sum of a matrix and a fill. None stands for zeros."""

    matrix: Matrix | None
    fill: OuterProduct | None


class Moves(NamedTuple):
    """Flat arrays with an entry for each move. The row and the column are those of the datum in [A, b; B, d]."""

    rows: Array
    columns: Array
    amounts: Array


class Tie(NamedTuple):
    """Independent errors that each move several data. A *move* is the change of one datum by one error at its size."""

    moves: Moves
    errors: Array  # For each move, the index of its error.
    error_count: int
    home: int | None = None  # The column of A that was measured, if the errors are those of one.
    hidden_factor: int | None = None  # The place of the measured column among those that are no columns of A.
    is_square: bool = False  # Whether each error is the square of another, so that its mean is its size.


class ErrorSizes(NamedTuple):
    """The absolute sizes of the errors of all data. None stands for zeros.

    The sizes of A are the sum of ``A`` and ``fill``. In each entry at most one of the two is not zero.
    """

    A: Matrix | None
    fill: OuterProduct | None
    B: Matrix | None
    b: Array
    d: Array
    rule_for_b: Rule | None  # RESIDUAL or COVARIANCE, if the errors of b follow from W and are not in ``b``.
    ties: Sequence[Tie] = ()  # The errors that each move several data. They come on top of all above.
    higher_ties: Sequence[Tie] = ()  # The products of errors by which computed columns move beyond first order.


def errors_of_part(sizes: PartSizes, values: Matrix, rounding: RoundingSizes) -> PartErrors:
    """The absolute sizes for a part with these values. A rule that follows from the metric contributes nothing."""
    row_count, column_count = values.shape
    if not isinstance(sizes, list):
        if sizes.shape == values.shape:
            return PartErrors(matrix=sizes, fill=None)
        # The sizes are a single column, which holds for every column of the part.
        return PartErrors(matrix=None, fill=OuterProduct(dense(sizes)[:, 0], np.ones(column_count)))

    constants = np.array([size if isinstance(size, float) else 0.0 for size in sizes])
    if sparse.issparse(values) and 0 < np.count_nonzero(constants) <= _MOST_STORED_COLUMNS < column_count:
        # Sums over a fill visit every entry of the matrix, so a few full columns cost less as arrays.
        sizes = [
            np.full(row_count, size) if constant else size for size, constant in zip(sizes, constants, strict=True)
        ]
        constants = np.zeros(column_count)
    fill = OuterProduct(np.ones(row_count), constants) if constants.any() else None
    if all(isinstance(size, float) or follows_from_metric(size) for size in sizes):
        return PartErrors(matrix=None, fill=fill)
    if sparse.issparse(values):
        return PartErrors(_varying_sparse_sizes(sizes, values, rounding), fill)
    return PartErrors(_varying_dense_sizes(sizes, values, rounding), fill)


def _shares(sizes: list[FittedColumnSize]) -> Array:
    """The relative error of each column, and zero for a column whose size has another form."""
    return np.array([size.share if isinstance(size, Relative) else 0.0 for size in sizes])


def _varying_dense_sizes(sizes: list[FittedColumnSize], values: Array, rounding: RoundingSizes) -> Array:
    """The size of each entry of a dense part, with zeros in the columns of constant size, which the fill covers."""
    matrix = np.abs(values, order="F")
    matrix *= _shares(sizes)
    for j, size in enumerate(sizes):
        if isinstance(size, Rule):
            matrix[:, j] = rounding(j, size, values[:, j])
        elif isinstance(size, np.ndarray):
            matrix[:, j] = size
    return matrix


def _varying_sparse_sizes(
    sizes: list[FittedColumnSize], values: sparse.csr_array, rounding: RoundingSizes
) -> sparse.csc_array:
    """The size of each entry of a sparse part, with zeros in the columns of constant size, which the fill covers.

    What the matrix does not store has not been rounded, but an array of sizes holds for every row.
    """
    relative_sizes = sparse.csc_array(abs(values) * _shares(sizes))

    # The columns with a rule of rounding or an array of sizes are collected entry by entry, and added to those.
    by_columns = sparse.csc_array(values)
    entries = []
    row_indices = []
    column_indices = []
    for j, size in enumerate(sizes):
        if isinstance(size, Rule):
            stored = slice(by_columns.indptr[j], by_columns.indptr[j + 1])
            rows = by_columns.indices[stored]
            entries.append(rounding(j, size, by_columns.data[stored]))
        elif isinstance(size, np.ndarray):
            rows = np.arange(len(size))
            entries.append(size)
        else:
            continue
        row_indices.append(rows)
        column_indices.append(np.full(len(rows), j))
    if not entries:
        return relative_sizes
    positions = (np.concatenate(row_indices), np.concatenate(column_indices))
    return relative_sizes + sparse.csc_array((np.concatenate(entries), positions), values.shape)


def errors_as_matrix(part: str, errors: PartErrors) -> Matrix | None:
    """The sizes of the part as a single matrix, which is dense if there is a fill. None stands for zeros."""
    if errors.fill is None:
        return errors.matrix
    row_factors, column_factors = errors.fill
    if len(row_factors) * len(column_factors) > DENSE_LIMIT:
        raise LimitError(f"uncertainty.{part} would fill more than {DENSE_LIMIT:,} entries. Make it sparse.")
    filled = np.outer(row_factors, column_factors)
    return filled if errors.matrix is None else filled + dense(errors.matrix)


def errors_as_vector(part: str, errors: PartErrors, length: int) -> Array:
    """The sizes of b or d as a flat array of that length."""
    matrix = errors_as_matrix(part, errors)
    return np.zeros(length) if matrix is None else matrix[:, 0]
