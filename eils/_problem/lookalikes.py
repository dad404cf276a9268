"""Predictors that seem to have been computed from others, so that their errors are not independent.

A *lookalike* is a column of A that equals, to within the rounding of all columns involved, a *monomial* in others or a
linear function of one other. A monomial is a power or a product, and its columns are its *factors*. The lookalike is
the *target* of the comparison. Each value stands for the *interval* of the numbers that round to it.

A relation is looked for in a *sample* of the rows. It counts if the intervals meet in every row, and if they are too
narrow to have met by chance. Only then are all rows read.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from .._support.arrays import Array, dense
from .origin import HIGHEST_POWER
from .problem import Problem, origin_of, roundoff_in
from .rounding import FLOAT_TYPE_NAMES, Places

MOST_COLUMNS = 64
"""A wider A is not searched, since the work grows with the cube of the number of columns."""

_HIGHEST_DEGREE_OF_PAIRS = 4
"""The highest degree of a product of two columns that is tried. Response surfaces seldom go further."""

_MOST_COLUMNS_FOR_TRIPLES = 32
"""Products of three columns are tried among so many at most. Among more, they would be most of the work."""

_SAMPLE_ROWS = 64
"""So many rows are sampled. They rule out chance amply, and all pairs of them are still quick to compare."""

_SAMPLE_ROWS_OF_SPARSE_COLUMN = 12
"""So many stored rows of each column of a sparse A join the sample, which might otherwise hold only its zeros."""

_SCREENED_ROWS = 12
"""So many rows screen the monomials. After them, too few are left to be worth another."""

_FEWEST_ROWS = 5
"""The fewest distinct rows that show a relation. In fewer, round numbers fit one by accident too often."""

_MOST_CHANCE_OF_A_ROW = 0.25
"""If unrelated rows meet more often than this, the intervals are so wide that a mere correlation passes."""

_SCATTER_OF_CORRELATED_COLUMNS = 1 / 8
"""The share of its range by which a column scatters about a line in another, at a correlation of 0.99.

Ordinary data are correlated so closely, and a linear relation has to be unlikely even for them.
"""

_MOST_CHANCE = 1e-4
"""The accepted chance that unrelated columns show a relation somewhere in a table."""

_ARITHMETIC_ROUNDOFFS = 8
"""Each interval is widened by so many unit roundoffs, for the arithmetic that made the column and that checks it."""

_ANGLE_ROUNDING = 1e-6
"""An angle near zero that comes from its cosine is good to about √u. This leaves room for the rounding of the sum."""

_MOST_SLOPES = 60
"""The search for a slope is Newton's method on a polygon, and ends in a few steps. This is a safeguard."""

Monomial: TypeAlias = tuple[tuple[int, int], ...]
"""The index of each factor, with its power."""


class Lookalikes(NamedTuple):
    """The predictors that seem to have been computed from others, by their indices in the problem's A."""

    monomials: dict[int, Monomial]
    partners: dict[int, int]  # For a column that is a linear function of another, that other one.

    @property
    def others(self) -> dict[int, tuple[int, ...]]:
        """For each lookalike in ascending order, the columns that it seems to come from."""
        others = {j: tuple(factor for factor, _ in monomial) for j, monomial in self.monomials.items()}
        others |= {j: (partner,) for j, partner in self.partners.items()}
        return dict(sorted(others.items()))


class _Intervals(NamedTuple):
    """The ends of an interval for each row."""

    low: Array
    high: Array

    def meet(self, other: "_Intervals") -> Array:
        """For each row, whether the two intervals have a number in common."""
        return (self.low <= other.high) & (other.low <= self.high)


class _Column(NamedTuple):
    """Some rows of a column of A."""

    values: Array
    radii: Array  # How far each value may be from the number that was rounded to it.

    @property
    def intervals(self) -> _Intervals:
        """The interval of each value."""
        return _Intervals(self.values - self.radii, self.values + self.radii)


def lookalikes(problem: Problem) -> Lookalikes:
    """The predictors that equal a power or product of others, or a linear function of one other, within their rounding.

    Columns are rounded as printed in their file, or else as in the shortest texts of their values, and whole numbers
    to ±0.5. The powers go up to 20, and the products of two columns up to degree 4. Among at most 32 columns, products
    of three are tried too. The intercept, the predictors that eils has computed, and columns with fewer than three
    distinct values take no part. A problem with more than `MOST_COLUMNS` other columns is not searched.

    A relation that is reported holds in every row. One that few or coarse values could show by chance is not reported.

    Examples
    --------
    >>> t = np.array([0.11, 0.19, 0.28, 0.38, 0.51, 0.62])
    >>> lookalikes(Problem(np.column_stack([t, t**2]), t)).others
    {1: (0,)}
    """
    origin = origin_of(problem)
    first_column = 1 if origin.intercept else 0
    if problem.n - first_column - len(origin.products) > MOST_COLUMNS:
        return Lookalikes({}, {})
    columns = [j for j in range(first_column, problem.n) if j not in origin.products]
    if len(columns) < 2 or problem.m < _FEWEST_ROWS:
        return Lookalikes({}, {})

    # A power that overflows meets no value, and the NaN of 0·∞ fails every comparison.
    with np.errstate(all="ignore"):
        predictors = _Predictors(problem, columns)
        if len(predictors.sample) < 2:
            return Lookalikes({}, {})
        monomials = _monomial_relations(predictors)
        partners = _linear_relations(predictors, monomials)
    return Lookalikes(monomials, partners)


class _Predictors:
    """The columns that take part in the search: a sample of their rows, and all rows on demand."""

    def __init__(self, problem: Problem, columns: Sequence[int]) -> None:
        self._problem = problem
        self._is_sparse = sparse.issparse(problem.A)
        self._matrix = sparse.csc_array(problem.A) if self._is_sparse else problem.A
        self._places: dict[int, Places] = {}  # Those of whole columns, as far as they have been worked out.

        sampled_rows = dense(problem.A[self._sample_rows(columns)])
        self.sample: dict[int, _Column] = {}
        for j in columns:
            values = sampled_rows[:, j]
            if len(np.unique(values)) > 2:  # Constants and indicators are functions of too much.
                self.sample[j] = self._rounded(j, values, self._places_of(j, values))

    def whole(self, j: int) -> _Column:
        """All rows of column j."""
        values = dense(self._matrix[:, [j]]).ravel()
        if j not in self._places:
            self._places[j] = self._places_of(j, values)
        return self._rounded(j, values, self._places[j])

    def without_rounding(self, j: int, values: Array) -> _Column:
        """These values of column j, as known to the precision of their type."""
        roundoff = roundoff_in(self._problem, "A", j)
        return _Column(values, _ARITHMETIC_ROUNDOFFS * roundoff * np.abs(values))

    def _sample_rows(self, columns: Sequence[int]) -> Array:
        """The indices of the sample. They are drawn, since a stride may match the period of a design."""
        m = self._problem.m
        rng = np.random.default_rng(0)
        rows = rng.choice(m, min(m, _SAMPLE_ROWS), replace=False)
        if isinstance(self._matrix, sparse.csc_array):
            for j in columns:
                stored_rows = self._matrix.indices[self._matrix.indptr[j] : self._matrix.indptr[j + 1]]
                count = min(len(stored_rows), _SAMPLE_ROWS_OF_SPARSE_COLUMN)
                rows = np.union1d(rows, rng.choice(stored_rows, count, replace=False))
        return rows

    def _float_type(self, j: int) -> str:
        """The floating-point type in which column j was passed."""
        return FLOAT_TYPE_NAMES[roundoff_in(self._problem, "A", j)]

    def _places_of(self, j: int, values: Array) -> Places:
        """How column j is printed: as in its file, or else as these values are. A sample can only look coarser."""
        places_of_A = origin_of(self._problem).places.get("A")
        places_in_file = places_of_A[j] if places_of_A else None
        if places_in_file is not None:
            return places_in_file
        return Places.of_values(values[values != 0], self._float_type(j))

    def _rounded(self, j: int, values: Array, places: Places) -> _Column:
        """These values of column j, as rounded to the places. The zeros of a sparse matrix are exact."""
        half_units = places.half_units(values, self._float_type(j))
        if self._is_sparse:
            half_units[values == 0] = 0
        return _Column(values, half_units + self.without_rounding(j, values).radii)


def _is_beyond_chance(
    target: _Intervals, prediction: _Intervals, values: Sequence[Array], column_count: int, is_line: bool
) -> bool:
    """Whether intervals that meet in every row of the sample are too narrow to have done so by chance.

    ``values`` are those of all columns involved; rows that repeat them are no further evidence. ``column_count``
    columns were searched. ``is_line`` says that the prediction is a line that was fitted to make the intervals meet.
    """
    _, rows = np.unique(np.column_stack(values), axis=0, return_index=True)
    rows = np.sort(rows)[:_SAMPLE_ROWS]
    count = len(rows)
    if count < _FEWEST_ROWS:
        return False
    target = _Intervals(target.low[rows], target.high[rows])
    prediction = _Intervals(prediction.low[rows], prediction.high[rows])

    # The chance of one row is how often a target meets the prediction of another row. Few rows may never do so, and
    # then the share of the range that the intervals cover is the better estimate.
    meetings = _Intervals(target.low[:, None], target.high[:, None]).meet(prediction)
    share_of_pairs = (meetings.sum() - count) / (count * (count - 1))
    widths = (target.high - target.low) + (prediction.high - prediction.low)
    share_of_range = np.median(widths) / (target.high.max() - target.low.min())
    chance_of_a_row = np.maximum(share_of_pairs, share_of_range)
    if chance_of_a_row > _MOST_CHANCE_OF_A_ROW:
        return False
    if is_line:
        chance_of_a_row = np.maximum(chance_of_a_row, share_of_range / _SCATTER_OF_CORRELATED_COLUMNS)
        count -= 2  # Any two rows lie on a line.
    return bool(column_count**2 * chance_of_a_row**count <= _MOST_CHANCE)


# Powers and products


class _Match(NamedTuple):
    """A monomial that a column equals in the sample."""

    target: int
    monomial: Monomial
    misfit: float  # The sum of the distances between their values.


def _monomial_relations(predictors: _Predictors) -> dict[int, Monomial]:
    """For each column that equals a monomial in others, the simplest one. No factor is such a column itself."""
    matches = list(_matches_in_sample(predictors))
    targets = {match.target for match in matches}

    def complexity(match: _Match) -> tuple[bool, int, float]:
        has_computed_factor = any(j in targets for j, _ in match.monomial)  # So t^4 comes before t2^2.
        return has_computed_factor, len(match.monomial), match.misfit

    relations: dict[int, Monomial] = {}
    factors_in_use: set[int] = set()
    for target, monomial, _ in sorted(matches, key=complexity):
        factors = {j for j, _ in monomial}
        if target in relations or target in factors_in_use or not factors.isdisjoint(relations):
            continue
        prediction = _monomial_intervals(monomial, {j: predictors.whole(j) for j in factors})
        if predictors.whole(target).intervals.meet(prediction).all():
            relations[target] = monomial
            factors_in_use |= factors
    return relations


def _matches_in_sample(predictors: _Predictors) -> Iterator[_Match]:
    """Each monomial that a column equals in the sample, beyond chance."""
    sample = predictors.sample
    screen = _Screen(sample)
    for target, column in sample.items():
        for monomial in screen.candidates_for(target):
            prediction = _monomial_intervals(monomial, sample)
            if not column.intervals.meet(prediction).all():
                continue
            values = [column.values, *(sample[j].values for j, _ in monomial)]
            if _is_beyond_chance(column.intervals, prediction, values, len(sample), is_line=False):
                product = np.prod([sample[j].values ** power for j, power in monomial], axis=0)
                yield _Match(target, monomial, float(np.abs(column.values - product).sum()))


class _Screen:
    """All monomials that are tried, held in arrays so that a few rows can rule out most of them at once.

    Each has three factors here, of which the last may have the power 0. A column is known by its *place* in the sample.
    """

    def __init__(self, sample: Mapping[int, _Column]) -> None:
        self._columns = list(sample)
        magnitudes = np.abs(np.column_stack([column.values for column in sample.values()]))
        radii = np.column_stack([column.radii for column in sample.values()])
        self._bounds = _Intervals(np.maximum(magnitudes - radii, 0), magnitudes + radii)

        places = range(len(sample))
        singles = np.array([(i, i, i) for i in places])
        pairs = np.array([(i, k, k) for i, k in itertools.combinations(places, 2)])
        families = [(singles, (power, 0, 0)) for power in range(2, HIGHEST_POWER + 1)]
        for degree in range(2, _HIGHEST_DEGREE_OF_PAIRS + 1):
            families += [(pairs, (power, degree - power, 0)) for power in range(1, degree)]
        if 3 < len(sample) <= _MOST_COLUMNS_FOR_TRIPLES:
            families.append((np.array(list(itertools.combinations(places, 3))), (1, 1, 1)))
        # These have a row for each of the three factors, and a column for each monomial.
        self._places = np.hstack([factors.T for factors, _ in families])
        self._powers = np.hstack([np.tile(powers, (len(factors), 1)).T for factors, powers in families])
        self._indices_in_table = self._places * (HIGHEST_POWER + 1) + self._powers  # That of `_products`.

    def candidates_for(self, target: int) -> Iterator[Monomial]:
        """The monomials in other columns whose magnitude fits that of the target in a few rows."""
        place = self._columns.index(target)
        candidates = np.flatnonzero((self._places != place).all(axis=0))
        for row in self._telling_rows(place):
            if candidates.size == 0:
                return
            bounds = _Intervals(self._bounds.low[row, place], self._bounds.high[row, place])
            low = self._products(self._bounds.low[row], candidates)
            high = self._products(self._bounds.high[row], candidates)
            candidates = candidates[bounds.meet(_Intervals(low, high))]
        for candidate in candidates:
            factors = zip(self._places[:, candidate], self._powers[:, candidate], strict=True)
            yield tuple((self._columns[factor], int(power)) for factor, power in factors if power > 0)

    def _telling_rows(self, place: int) -> Array:
        """The rows in which a column is largest and smallest, in turn. Those rule out the most."""
        ascending = np.argsort(self._bounds.high[:, place])
        return np.column_stack([ascending[::-1], ascending]).ravel()[:_SCREENED_ROWS]

    def _products(self, numbers: Array, candidates: Array) -> Array:
        """The values of these monomials, for one number in the place of each column."""
        table_of_powers = numbers[:, None] ** np.arange(HIGHEST_POWER + 1)
        return table_of_powers.take(self._indices_in_table.take(candidates, axis=1)).prod(axis=0)


def _monomial_intervals(monomial: Monomial, columns: Mapping[int, _Column]) -> _Intervals:
    """The range of a monomial in each row, as its factors run through their intervals."""
    product = _Intervals(np.ones(1), np.ones(1))
    for j, power in monomial:
        low, high = columns[j].intervals
        if power % 2 == 0:
            magnitudes = np.abs(columns[j].values)
            low = np.maximum(magnitudes - columns[j].radii, 0)
            high = magnitudes + columns[j].radii
        ends = (low**power, high**power)
        corners = [end * product_end for end in ends for product_end in product]
        product = _Intervals(np.min(corners, axis=0), np.max(corners, axis=0))
    return product


# Linear functions


def _linear_relations(predictors: _Predictors, monomials: Mapping[int, Monomial]) -> dict[int, int]:
    """For each column that is a linear function of another, that other one. The known ``monomials`` take no part."""
    factors = {j for monomial in monomials.values() for j, _ in monomial}
    # Of two columns the later is the lookalike, so the factors, which have to stay, come first.
    columns = sorted(predictors.sample.keys() - monomials.keys(), key=lambda j: (j not in factors, j))
    sample = [predictors.sample[j] for j in columns]
    signs = _signs_of_possible_slopes(sample)

    partners: dict[int, int] = {}
    for earlier, later in np.argwhere(np.triu(signs, 1)):
        partner = columns[earlier]
        target = columns[later]
        if partner in partners or target in partners:
            continue
        if _is_linear(predictors, target, partner, signs[earlier, later]):
            partners[target] = partner
    return partners


def _signs_of_possible_slopes(sample: Sequence[_Column]) -> Array:
    """For each pair of columns, the sign of their correlation, or 0 if rounding cannot explain the angle between them.

    Columns that are linear functions of each other are parallel once they are centred.
    """
    values = np.column_stack([column.values for column in sample])
    scales = np.abs(values).max(axis=0)
    radii = np.column_stack([column.radii for column in sample]) / scales
    scaled = values / scales
    centred = scaled - scaled.mean(axis=0)
    lengths = np.linalg.norm(centred, axis=0)
    correlations = (centred / lengths).T @ (centred / lengths)
    angles = np.arccos(np.minimum(np.abs(correlations), 1))
    turns = np.arcsin(np.minimum(np.linalg.norm(radii, axis=0) / lengths, 1))  # How far rounding can turn each column.
    return np.where(angles <= turns[:, None] + turns + _ANGLE_ROUNDING, np.sign(correlations), 0)


def _is_linear(predictors: _Predictors, target: int, partner: int, sign: float) -> bool:
    """Whether the target is a linear function of the partner with a slope of this sign, beyond chance."""
    x = predictors.sample[partner]
    y = predictors.sample[target]
    line = _line_through(x, y, sign)
    if line is None:
        return False
    values = [x.values, y.values]
    if not _is_beyond_chance(y.intervals, line, values, len(predictors.sample), is_line=True):
        return False

    whole_columns = []
    for j in (partner, target):
        column = predictors.whole(j)
        # Many a smooth series is linear in its years to within half a year, but the years were not rounded.
        is_exact = _is_counter(column.values)
        whole_columns.append(predictors.without_rounding(j, column.values) if is_exact else column)
    return _line_through(whole_columns[0], whole_columns[1], sign) is not None


def _is_counter(values: Array) -> bool:
    """Whether the values are consecutive whole numbers that occur equally often, as years do."""
    if (values != np.rint(values)).any():
        return False
    levels, counts = np.unique(values, return_counts=True)
    return bool((np.diff(levels) == 1).all() and (counts == counts[0]).all())


def _line_through(x: _Column, y: _Column, sign: float) -> _Intervals | None:
    """The intervals of x under a linear function that makes each meet that of y; None if there is no such function.

    Its slope has the given sign. For a slope, each row allows a range of offsets. If two ranges lie apart, their rows
    either ask for a steeper slope, which is tried next, or show that no steeper one can serve.
    """
    x_scale = np.abs(x.values).max()
    y_scale = np.abs(y.values).max()
    x_low, x_high = _Column(sign * x.values / x_scale, x.radii / x_scale).intervals
    y_low, y_high = _Column(y.values / y_scale, y.radii / y_scale).intervals
    slope = 0.0
    for _ in range(_MOST_SLOPES):
        least_offsets = y_low - slope * x_high
        greatest_offsets = y_high - slope * x_low
        top = least_offsets.argmax()
        bottom = greatest_offsets.argmin()
        rise = y_low[top] - y_high[bottom]
        run = x_high[top] - x_low[bottom]
        # At the slope that two rows have asked for, their ranges only touch, and rounding may still part them.
        is_steep_enough = run > 0 and rise / run <= slope
        if is_steep_enough or least_offsets[top] <= greatest_offsets[bottom]:
            offset = (least_offsets[top] + greatest_offsets[bottom]) / 2
            return _Intervals(y_scale * (offset + slope * x_low), y_scale * (offset + slope * x_high))
        if run <= 0:
            return None
        slope = rise / run
    return None
