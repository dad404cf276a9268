"""Ties: errors that each move several data, fitted to a problem.

A tie lists its *moves*. A move says that one of the errors, at its full size, changes one datum of [A, b; B, d] by an
amount. The errors of a tie are independent of each other. Ties come from a user's `Source`, and from predictors that
were computed as products of measured *factors*.
"""

import itertools
import math
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._support.arrays import DENSE_LIMIT, Array
from .._support.errors import InputError, LimitError, ShapeError
from .._support.inputs import vector
from .._support.labels import Labels
from .error_sizes import Moves, Tie
from .options import column_indices
from .origin import Factor
from .problem import Problem, aligned, entry_names, origin_of
from .products import rounded_product
from .source import Slope, Source
from .stated_sizes import Relative

_MOST_MOVES = DENSE_LIMIT // 8  # A move takes four numbers, and is copied once when it is scaled.
_CANCELLED = 1e-12  # A sum below this share of its terms is zero but for rounding.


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


def _states_moves(slopes: Slope | dict[Hashable, Slope]) -> bool:
    """Whether the slopes of a part are anything but 0, an empty mapping or an empty array."""
    if isinstance(slopes, float | dict):
        return bool(slopes)
    return isinstance(slopes, Relative) or 0 not in slopes.shape


def _slope_in_words(factors: Sequence[Factor], powers: Sequence[int], place: int) -> str:
    """The derivative of a product by the factor at that place, as Python writes it: 2*t*u for t^2*u and t."""
    pieces = [str(powers[place])] if powers[place] > 1 else []
    for factor, power in zip(factors, _lowered(powers, place), strict=True):
        if power:
            pieces.append(factor.name if power == 1 else f"{factor.name}**{power}")
    return "*".join(pieces)


def _lowered(powers: Sequence[int], place: int) -> list[int]:
    """The powers of the factors in the derivative of a product by the factor at that place."""
    return [power - 1 if other == place else power for other, power in enumerate(powers)]


def _advice_on_slopes(problem: Problem, place: int) -> str:
    """The sentences that say how to state an error of the factor at that place."""
    origin = origin_of(problem)
    factor = origin.factors[place]
    names = entry_names(problem)
    slopes = [] if factor.column is None else [f"{names[factor.column]!r}: 1"]
    for j, powers in origin.products.items():
        if powers[place]:
            slopes.append(f"{names[j]!r}: {_slope_in_words(origin.factors, powers, place)}")
    key = factor.name if factor.column is None else names[factor.column]
    return (
        f"Give each predictor that is computed from {factor.name} its derivative times the slope of {factor.name}, as "
        f"in A={{{', '.join(slopes)}}} for the slope 1. An error of {factor.name} alone, in each row by itself, needs "
        f"no source: write Uncertainty(A={{{key!r}: size}})."
    )


def _refuse_hidden_factors(keys: Collection[Hashable], problem: Problem) -> None:
    """Refuse a mapping of slopes for A that names a factor which is no predictor."""
    for place, factor in enumerate(origin_of(problem).factors):
        if factor.column is None and factor.name in keys:
            raise InputError(
                f"source.A has {factor.name!r}, which is no predictor. {_advice_on_slopes(problem, place)}",
                argument="source.A",
            )


def _refuse_unmoved_products(tie: Tie, problem: Problem) -> None:
    """Refuse an error that moves a factor in some row, but not a product that this changes to first order."""
    origin = origin_of(problem)
    is_in_A = tie.moves.rows < problem.m
    rows, columns, amounts = (array[is_in_A] for array in tie.moves)
    # Each pair of an error and a row that it moves is checked by itself.
    pairs, pair_indices = np.unique(tie.errors[is_in_A].astype(int) * problem.m + rows, return_inverse=True)

    def moves_of(column: int | None) -> Array:
        return np.bincount(pair_indices, amounts * (columns == column), len(pairs))

    for j, powers in origin.products.items():
        terms = np.zeros((len(powers), len(pairs)))  # What the move of each factor does to the product.
        for place in np.flatnonzero(powers).tolist():
            values = [factor.values for factor in origin.factors]
            derivative = rounded_product(zip(values, _lowered(powers, place), strict=True), problem.m).values
            terms[place] = powers[place] * derivative[pairs % problem.m] * moves_of(origin.factors[place].column)
        has_to_move = np.abs(terms.sum(axis=0)) > _CANCELLED * np.abs(terms).sum(axis=0)
        is_left_behind = has_to_move & (moves_of(j) == 0)
        if is_left_behind.any():
            pair = is_left_behind.argmax()
            place = int(np.abs(terms[:, pair]).argmax())
            raise InputError(
                f"A source moves {origin.factors[place].name} in row {pairs[pair] % problem.m} of A, but not "
                f"{entry_names(problem)[j]}. {_advice_on_slopes(problem, place)}",
                argument="sources",
            )


def _unit_moves(source: Source, problem: Problem) -> Moves:
    """The moves of all parts for an error of 1 in every row."""
    pieces = []
    for part, slopes in source._slopes.items():
        name = f"source.{part}"
        passed = source._arguments[part]
        if part in "Bd" and problem.s == 0 and _states_moves(slopes):
            raise InputError(f"{name} is given, but the problem has no constraints. Leave it out.", argument=name)
        if isinstance(slopes, dict):
            if part == "A":
                _refuse_hidden_factors(slopes, problem)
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
    """The errors that a user's source states for this problem. Their home is the first factor that they move."""
    tie = _stated_tie(source, problem)
    factors = origin_of(problem).factors
    if not factors:
        return tie
    _refuse_unmoved_products(tie, problem)
    moved_columns = np.unique(tie.moves.columns).tolist()
    homes = (factor.column for factor in factors if factor.column in moved_columns)
    return tie._replace(home=next(homes, None))


def _stated_tie(source: Source, problem: Problem) -> Tie:
    """The moves of a user's source, each with its error."""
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
            place = error_powers.index(1)
            home = factors[place].column
            hidden_place = sum(factor.column is None for factor in factors[:place]) if home is None else None
            ties.linear.append(Tie(moves, moves.rows, row_count, home, hidden_place))
        else:
            is_square = sum(error_powers) == 2 and 2 in error_powers
            ties.higher.append(Tie(moves, moves.rows, row_count, is_square=is_square))
    return ties
