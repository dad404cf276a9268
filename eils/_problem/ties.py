"""Ties: errors that each move several data, fitted to a problem.

A tie lists its *moves*. A move says that one of the errors, at its full size, changes one datum of [A, b; B, d] by an
amount. The errors of a tie are independent of each other. Ties come from a user's `Source`, and from predictors that
were computed as products of measured *factors*.
"""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._support.arrays import DENSE_LIMIT, Array
from .._support.errors import LimitError, ShapeError
from .._support.inputs import vector
from .._support.labels import Labels
from .error_sizes import Moves, Tie
from .options import column_indices
from .origin import Factor
from .problem import Problem, aligned, origin_of
from .source import Slope, Source
from .stated_sizes import Relative

_MOST_MOVES = DENSE_LIMIT // 8  # A move takes four numbers, and is copied once when it is scaled.


def _joined(pieces: Sequence[Moves]) -> Moves:
    """All moves of the pieces, without those by zero."""
    no_moves = Moves(np.zeros(0, int), np.zeros(0, int), np.zeros(0))
    rows, columns, amounts = map(np.concatenate, zip(no_moves, *pieces, strict=True))
    is_move = amounts != 0
    return Moves(rows[is_move], columns[is_move], amounts[is_move])


def _column_moves(name: str, part: str, j: int, slope: Slope, passed: object, problem: Problem) -> Moves:
    """The moves of column j of a part, for an error of 1 in every row. ``passed`` is the slope with its labels."""
    values = getattr(problem, part)
    row_count = values.shape[0]
    if isinstance(slope, Relative):
        column = values if values.ndim == 1 else sparse.csc_array(values[:, [j]]).toarray()[:, 0]
        amounts = slope.share * column
    elif isinstance(slope, float) or slope.shape == (1,):
        amounts = np.full(row_count, slope)
    else:
        # `aligned` removes the rows that the problem has dropped. A column has to lose the same as b or d does.
        slope = aligned(name, "b" if part in "Ab" else "d", slope, Labels.of(passed), problem)
        amounts = vector(name, slope, row_count, f"{part} has {row_count} rows")
    rows = np.flatnonzero(amounts)
    first_row = 0 if part in "Ab" else problem.m
    return Moves(rows + first_row, np.full(len(rows), j if part in "AB" else problem.n), amounts[rows])


def _matrix_moves(part: str, slope: Slope, passed: object, problem: Problem) -> Moves:
    """The moves of A or B for slopes that are stated for the part as a whole."""
    name = f"source.{part}"
    shape = getattr(problem, part).shape
    if isinstance(slope, Relative):
        slopes = slope.share * getattr(problem, part)
    else:
        slopes = np.atleast_1d(slope) if isinstance(slope, float) else slope
        # A flat array runs over the columns, so its labels must not be compared with those of the rows.
        slopes = aligned(name, part, slopes, Labels.of(passed) if slopes.ndim == 2 else Labels(), problem)
    if slopes.shape != shape:
        if slopes.shape not in ((shape[1],), (1, shape[1]), (1,), (1, 1), (shape[0], 1)):
            raise ShapeError(
                f"{name} has shape {slopes.shape}. Give it the shape {shape} of {part}, or a single row or column.",
                argument=name,
            )
        # The product with ones repeats the row or the column, and keeps its zeros out of memory.
        slopes = sparse.csr_array(slopes.reshape(1, -1) if slopes.ndim == 1 else slopes)
        repeats = (shape[0] // max(slopes.shape[0], 1), shape[1] // slopes.shape[1])
        _check_move_count(slopes.nnz * math.prod(repeats))
        slopes = sparse.kron(slopes, np.ones(repeats), format="coo") if slopes.nnz else sparse.coo_array(shape)

    stored = sparse.coo_array(slopes)
    is_kept = np.ones(stored.nnz, bool)
    if part == "A" and origin_of(problem).intercept and isinstance(slope, float | Relative):
        is_kept = stored.col > 0  # The column of ones that eils added is exact.
    first_row = 0 if part == "A" else problem.m
    return Moves(stored.row[is_kept] + first_row, stored.col[is_kept], stored.data[is_kept])


def _check_move_count(count: int) -> None:
    """Refuse a source that moves too many data."""
    if count > _MOST_MOVES:
        raise LimitError(f"A source would move {count:,} data, past the limit of {_MOST_MOVES:,}. Name its columns.")


def _unit_moves(source: Source, problem: Problem) -> Moves:
    """The moves of all parts for an error of 1 in every row."""
    pieces = []
    for part, slopes in source._slopes.items():
        name = f"source.{part}"
        passed = source._arguments[part]
        if isinstance(slopes, dict):
            if not slopes:  # `column_indices` would refuse an empty list.
                continue
            indices = column_indices(list(slopes), problem.n, problem.names, argument=name)
            for j, key in zip(indices, slopes, strict=True):
                pieces.append(_column_moves(f"{name}[{key!r}]", part, j, slopes[key], passed[key], problem))
        elif part in "bd":
            pieces.append(_column_moves(name, part, 0, slopes, passed, problem))
        else:
            pieces.append(_matrix_moves(part, slopes, passed, problem))
    return _joined(pieces)


def _row_sizes(source: Source, problem: Problem) -> Array:
    """The size of the source's error in each row of [A; B]."""
    sizes = source._sizes
    if len(sizes) == 1:
        return np.full(problem.m + problem.s, sizes[0])

    def is_stated(part: str) -> bool:
        slopes = source._slopes[part]
        return not (isinstance(slopes, float) and slopes == 0)

    labels = Labels.of(source._arguments["size"])
    if not (is_stated("B") or is_stated("d")):
        sizes = vector("size", aligned("size", "b", sizes, labels, problem), problem.m, f"A has {problem.m} rows")
        return np.append(sizes, np.zeros(problem.s))
    if not (is_stated("A") or is_stated("b")):
        sizes = vector("size", aligned("size", "d", sizes, labels, problem), problem.s, f"B has {problem.s} rows")
        return np.append(np.zeros(problem.m), sizes)
    row_count = problem.m + problem.s
    return vector("size", sizes, row_count, f"A and B have {row_count} rows")


def _matrix_tie(source: Source, slopes: sparse.csc_array, problem: Problem) -> Tie:
    """The tie of a source with a matrix of slopes, whose rows run through vec(A), vec(B), b and d."""
    m = problem.m
    n = problem.n
    s = problem.s
    if slopes.shape[0] != (m + s) * (n + 1):
        raise ShapeError(
            f"slopes has {slopes.shape[0]} rows, but the problem has {(m + s) * (n + 1)} data. Give a row for each "
            "entry of vec(A), vec(B), b and d, without the rows that were dropped.",
            argument="slopes",
        )
    stored = slopes.tocoo()
    places = stored.row.astype(int)
    in_A = places < m * n
    in_e = places >= (m + s) * n
    places_in_B = places - m * n
    rows = np.select([in_A, in_e], [places % m, places - (m + s) * n], m + places_in_B % max(s, 1))
    columns = np.select([in_A, in_e], [places // m, n], places_in_B // max(s, 1))
    amounts = stored.data * np.broadcast_to(source._sizes, slopes.shape[1])[stored.col]
    is_move = amounts != 0
    return Tie(Moves(rows[is_move], columns[is_move], amounts[is_move]), stored.col[is_move], slopes.shape[1])


def tie_of(source: Source, problem: Problem) -> Tie:
    """The errors that a user's source states for this problem."""
    if source._matrix is not None:
        return _matrix_tie(source, source._matrix, problem)
    moves = _unit_moves(source, problem)
    moves = _joined([moves._replace(amounts=moves.amounts * _row_sizes(source, problem)[moves.rows])])
    if source._is_shared:
        return Tie(moves, errors=np.zeros(len(moves.rows), int), error_count=1)
    return Tie(moves, errors=moves.rows, error_count=problem.m + problem.s)


class ProductTies(NamedTuple):
    """What the errors of measured factors do to the columns that were computed from them."""

    linear: list[Tie]  # One for each uncertain factor.
    higher: list[Tie]  # One for each product of two or more of those errors.


def _error_powers(products: Sequence[tuple[int, ...]], is_uncertain: Sequence[bool]) -> Iterator[tuple[int, ...]]:
    """The powers of the factors' errors in each term that arises when the products are multiplied out, once each."""
    seen = {(0,) * len(is_uncertain)}
    for powers in products:
        ranges = [range(power + 1 if uncertain else 1) for power, uncertain in zip(powers, is_uncertain, strict=True)]
        for error_powers in itertools.product(*ranges):
            if error_powers not in seen:
                seen.add(error_powers)
                yield error_powers


def product_ties(
    factors: Sequence[Factor], products: Mapping[int, tuple[int, ...]], factor_sizes: Sequence[Array]
) -> ProductTies:
    """The ties for factors whose values may be off by these sizes, and columns of A that are products of them.

    By the binomial theorem, (t + δ)ᵖ is a sum of terms with δᵏ. Each such term of a product is one tie, with an error
    for each row. Those with one δ are the derivative, and the others make the change exact.
    """
    powers_by_column = dict(products)
    for place, factor in enumerate(factors):
        if factor.column is not None:
            powers_by_column[factor.column] = tuple(int(other == place) for other in range(len(factors)))

    ties = ProductTies(linear=[], higher=[])
    for error_powers in _error_powers(list(powers_by_column.values()), [bool(sizes.any()) for sizes in factor_sizes]):
        pieces = []
        for column, powers in powers_by_column.items():
            if any(k > p for k, p in zip(error_powers, powers, strict=True)):
                continue
            amounts = np.ones(len(factors[0].values))
            for factor, sizes, p, k in zip(factors, factor_sizes, powers, error_powers, strict=True):
                amounts = amounts * math.comb(p, k) * factor.values ** (p - k) * sizes**k
            pieces.append(Moves(np.arange(len(amounts)), np.full(len(amounts), column), amounts))

        moves = _joined(pieces)
        row_count = len(factors[0].values)
        if sum(error_powers) == 1:
            ties.linear.append(Tie(moves, moves.rows, row_count, home=factors[error_powers.index(1)].column))
        else:
            is_square = sum(error_powers) == 2 and 2 in error_powers
            ties.higher.append(Tie(moves, moves.rows, row_count, is_square=is_square))
    return ties
