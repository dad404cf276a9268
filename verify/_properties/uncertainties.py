"""Uncertainties in every form that `eils.Uncertainty` accepts, in sizes that follow those of the data.

An *uncertainty* states a *size* for each datum: how far it may be off. It can do so by a number, a percentage, an
array, the word "printed", or for a matrix by a mapping with one of those for each column. The sizes that are drawn here
are small beside their data. Rows that a problem has *dropped* may have sizes too, which have to be ignored.

A *source* is one quantity whose error moves several data, each by its *slope*. The slopes are about as large as the
data.
"""

import zlib

import numpy as np
from numpy.random import Generator
from scipy import sparse

from eils import Problem, Source, Uncertainty
from eils._support.arguments import Passed
from eils._support.arrays import Array

from .forms import DROPPED_ROW_FILLER, pick, with_rows_at


def generator_for(problem: Problem) -> Generator:
    """A generator whose random numbers depend on the dense problem alone, so that a failing case repeats."""
    return np.random.default_rng(zlib.crc32(problem.b.tobytes() + problem.A.tobytes()))


def _for_kept_or_all_rows(sizes: Array, dropped: tuple[int, ...], rng: Generator) -> Array:
    """The sizes of the rows that are kept, at random either as they are or with sizes for the dropped rows put in."""
    return pick(rng, sizes, with_rows_at(dropped, sizes, DROPPED_ROW_FILLER))


def _column_uncertainty(column: Array, dropped: tuple[int, ...], rng: Generator) -> Passed:
    """An uncertainty for b, d or one column of a matrix: none, a percentage, "printed", one size, or one for each."""
    magnitudes = np.abs(column)
    common_size = 1e-5 * float(magnitudes.max(initial=0))
    entry_sizes = _for_kept_or_all_rows(1e-4 * magnitudes * rng.random(len(column)), dropped, rng)
    return pick(rng, 0, "0.01%", "printed", "printed", common_size, entry_sizes, entry_sizes)


def _uncertainty_by_column(
    matrix: Array, dropped: tuple[int, ...], names: tuple[str, ...] | None, rng: Generator
) -> dict[int | str, Passed]:
    """A mapping with an uncertainty for about half of the columns or more, in random order.

    A key is the index of its column, counted from either end, or its name.
    """
    n = matrix.shape[1]
    shuffled_columns = rng.permutation(n).tolist()
    count = rng.integers(n // 2, n + 1)
    by_column = {}
    for j in shuffled_columns[:count]:
        key = pick(rng, j, j - n, names[j] if names else j)
        by_column[key] = _column_uncertainty(matrix[:, j], dropped, rng)
    return by_column


def _matrix_uncertainty(
    matrix: Array, dropped: tuple[int, ...], names: tuple[str, ...] | None, rng: Generator
) -> Passed:
    """An uncertainty for A or B: one statement for all of it, an array that broadcasts to it, or a mapping.

    ``dropped`` has the indices of the rows that were dropped from the matrix, and ``names`` the names of its columns.
    """
    by_column = _uncertainty_by_column(matrix, dropped, names, rng)

    sizes = 1e-5 * np.abs(matrix)
    column_sizes = sizes.max(axis=0, initial=0)
    common_size = float(column_sizes.min())  # It is small beside every column.
    for_whole = pick(rng, 0, "0.001%", "printed", common_size)

    row_sizes = sizes.max(axis=1)[:, None]
    half_of_the_entries = sizes * (rng.random(matrix.shape) < 0.5)
    by_row = _for_kept_or_all_rows(pick(rng, row_sizes, half_of_the_entries), dropped, rng)
    same_in_each_row = pick(rng, column_sizes, column_sizes[None], [common_size])

    sparse_by_row = sparse.csr_array(by_row)
    # A form that is repeated is that much more likely.
    forms = [for_whole, for_whole, by_row, by_row, sparse_by_row, same_in_each_row, by_column, by_column, by_column]
    return pick(rng, *forms)


def some_uncertainty(problem: Problem) -> Uncertainty:
    """An uncertainty for a dense problem, with each part in a random form. The same problem gets the same one."""
    rng = generator_for(problem)
    dropped_rows = problem.dropped_rows
    dropped_constraints = problem.dropped_constraints

    # Two ordinary forms are drawn, so that they are together twice as likely as each of the words below.
    forms_for_b = [_column_uncertainty(problem.b, dropped_rows, rng) for _ in range(2)]
    has_spare_rows = problem.m + problem.s > problem.n
    # The residual gives the variance of b only if there are spare rows, and no minus signs (q = 0).
    if has_spare_rows and not problem.q:
        forms_for_b.append("residual")
    if problem.family.endswith("WLS"):  # b can have the problem's covariance, or W⁻¹, only if it has one.
        forms_for_b.append("covariance")

    return Uncertainty(
        A=_matrix_uncertainty(problem.A, dropped_rows, problem.names, rng),
        b=pick(rng, *forms_for_b),
        B=_matrix_uncertainty(problem.B, dropped_constraints, problem.names, rng),
        d=_column_uncertainty(problem.d, dropped_constraints, rng),
    )


def _column_slopes(column: Array, dropped: tuple[int, ...], rng: Generator) -> Passed:
    """The slopes of a source for b, d or one column of a matrix: a share, one number, or one for each row."""
    common_slope = float(np.abs(column).max(initial=0) * rng.uniform(-1, 1))
    entry_slopes = _for_kept_or_all_rows(column * rng.uniform(-1, 1, len(column)), dropped, rng)
    return pick(rng, "100%", "-25%", common_slope, entry_slopes, entry_slopes)


def _matrix_slopes(matrix: Array, dropped: tuple[int, ...], names: tuple[str, ...] | None, rng: Generator) -> Passed:
    """The slopes of a source for A or B: one statement for all of it, an array that broadcasts to it, or a mapping."""
    n = matrix.shape[1]
    columns = rng.permutation(n)[: rng.integers(min(2, n), n + 1)].tolist()
    by_column = {pick(rng, j, names[j] if names else j): _column_slopes(matrix[:, j], dropped, rng) for j in columns}

    column_slopes = np.abs(matrix).max(axis=0, initial=0) * rng.uniform(-1, 1, n)
    common_slope = float(np.abs(column_slopes).min())  # It is no larger than any column.
    row_slopes = common_slope * rng.uniform(-1, 1, (len(matrix), 1))
    entry_slopes = matrix * rng.uniform(-1, 1, matrix.shape) * (rng.random(matrix.shape) < 0.7)
    by_row = _for_kept_or_all_rows(pick(rng, row_slopes, entry_slopes, entry_slopes), dropped, rng)
    same_in_each_row = pick(rng, column_slopes, column_slopes[None], [common_slope], -common_slope)
    return pick(rng, "50%", same_in_each_row, by_row, sparse.csr_array(by_row), by_column, by_column)


def _source_by_parts(problem: Problem, size: float, rng: Generator) -> Source:
    """A source that moves the objective, the constraints or both. It has an error for each row, or one for all."""
    slopes = {
        "A": _matrix_slopes(problem.A, problem.dropped_rows, problem.names, rng),
        "b": _column_slopes(problem.b, problem.dropped_rows, rng),
        "B": _matrix_slopes(problem.B, problem.dropped_constraints, problem.names, rng),
        "d": _column_slopes(problem.d, problem.dropped_constraints, rng),
    }
    row_counts = {"A": problem.m, "Ab": problem.m}
    if problem.s:
        row_counts |= {"Bd": problem.s, "AbBd": problem.m + problem.s, "Ad": problem.m + problem.s}
    parts = pick(rng, *row_counts)
    stated = {part: slopes[part] for part in parts}
    if pick(rng, True, False, False):
        return Source(size, shared=True, **stated)
    sizes: Passed = pick(rng, size, size * rng.random(row_counts[parts]))
    # A slope of 0 states nothing, and so changes the number of rows that need a size.
    if any(isinstance(slope, float) and slope == 0 for slope in stated.values()):
        sizes = size
    return Source(sizes, **stated)


def _source_by_matrix(problem: Problem, size: float, rng: Generator) -> Source:
    """A source of a few errors, each of which moves some data in any rows and columns."""
    data = np.concatenate([problem.A.ravel("F"), problem.B.ravel("F"), problem.b, problem.d])
    shape = (len(data), int(rng.integers(1, 5)))
    slopes = data[:, None] * rng.uniform(-1, 1, shape) * (rng.random(shape) < pick(rng, 0.2, 0.6))
    sizes: Passed = pick(rng, size, size * rng.random(shape[1]))
    return Source.from_matrix(sizes, pick(rng, slopes, sparse.csr_array(slopes)))


def some_sources(problem: Problem, multiple: float = 1.0) -> list[Source]:
    """One or two sources for a dense problem, in random forms. The multiple scales their sizes, and nothing else."""
    rng = generator_for(problem)
    makers = [pick(rng, _source_by_parts, _source_by_parts, _source_by_matrix) for _ in range(pick(rng, 1, 1, 2))]
    return [make(problem, 1e-5 * multiple, rng) for make in makers]
