"""How much each single datum matters for an entry of Lᵀx.

For y = Lᵀx, the weighted derivative X here has the *term* (∂yᵢ/∂a)·size(a)/|yᵢ| for entry i and a datum a, where
size(a) says how far a may move. So the absolute terms of row i add up to the relative worst case of yᵢ.

A datum's *share* is its absolute term divided by that sum. Its *factor* is |∂yᵢ/∂a|·|a|/|yᵢ|, which is its absolute
term if size(a) = |a|. The *traced* entries are those entries of y that are looked at, and the argument ``traced`` holds
their indices i. The share of a row or a column of the data is the sum of the shares in it.
"""

from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np

from .._derivative.weighted import WeightedDerivative
from .._problem.problem import origin_of
from .._support.arrays import Array


class LargestShares(NamedTuple):
    """For each row or each column of the data, its largest share in any traced entry, and the index of that entry."""

    shares: Array
    entries: Array


class Shares(NamedTuple):
    """The shares of the columns and of the rows of [A, b; B, d].

    The columns of [A, b] come before those of [B, d]. Last come the *hidden factors*: measured columns from which
    predictors were computed, but which are no predictors themselves.
    """

    columns: LargestShares
    rows: LargestShares


class DatumFactor(NamedTuple):
    """The largest factor of the datum in that row and column of [A, b; B, d], and the entry of Lᵀx that has it."""

    factor: float
    row: int
    column: int
    entry: int


class _EntryShares(NamedTuple):
    """The shares in one entry of Lᵀx."""

    data: Array  # In the shape of [A, b; B, d]. A hidden factor counts for the first column that it moves.
    columns: Array  # In the order of `Shares`.


def _entry_shares(X: WeightedDerivative, traced: Array) -> Iterator[_EntryShares]:
    """The shares in each traced entry in turn."""
    problem = X.request.solution.problem
    hidden_count = sum(factor.column is None for factor in origin_of(problem).factors)
    entries = X.entries(traced)
    for i in range(len(traced)):
        terms = entries.row(i)  # They come times a power of two, which cancels in the shares.
        np.abs(terms, out=terms)
        hidden_sums = np.zeros(hidden_count)
        hidden_terms = []
        for tie in X.request.sizes.ties:  # An error that moves several data counts for those that were measured.
            effects = np.hstack(list(tie.effects(entries.rows.G[:, [i]], entries.rows.K[:, [i]])))[0]
            places = (tie.tie.moves.rows, tie.tie.moves.columns)
            tied_terms = np.abs(effects)[tie.tie.errors] * tie.home_shares
            if tie.tie.hidden_factor is None:
                np.add.at(terms, places, tied_terms)
            else:
                hidden_sums[tie.tie.hidden_factor] += tied_terms.sum()
                hidden_terms.append((places, tied_terms))

        # The first m rows are [A, b]. Their columns count apart from those of the constraints [B, d].
        column_sums = np.concatenate([terms[: problem.m].sum(axis=0), terms[problem.m :].sum(axis=0), hidden_sums])
        for places, tied_terms in hidden_terms:
            np.add.at(terms, places, tied_terms)
        total = column_sums.sum()
        if total:  # An entry that no datum moves keeps shares of zero.
            terms /= total
            column_sums /= total
        yield _EntryShares(terms, column_sums)


def shares(X: WeightedDerivative, traced: Array) -> Shares:
    """The largest share that each column and each row of the data has in any traced entry."""
    column_shares = []
    row_shares = []
    for entry_shares in _entry_shares(X, traced):
        column_shares.append(entry_shares.columns)
        row_shares.append(entry_shares.data.sum(axis=1))

    def largest(by_entry: list[Array]) -> LargestShares:
        return LargestShares(np.max(by_entry, axis=0), traced[np.argmax(by_entry, axis=0)])

    return Shares(largest(column_shares), largest(row_shares))


def share_map(X: WeightedDerivative, traced: Array) -> Array:
    """The largest share that each single datum has in any traced entry, in the shape of [A, b; B, d]."""
    return reduce(np.maximum, (entry_shares.data for entry_shares in _entry_shares(X, traced)))


def largest_factors(X: WeightedDerivative, traced: Array, count: int, is_uncertain: Array) -> list[DatumFactor]:
    """The ``count`` uncertain data with the largest factors, in falling order; fewer if the other factors are zero.

    X has to have size(a) = |a|, and ``is_uncertain`` is a mask in the shape of [A, b; B, d].

    Rows of the data are visited in falling order of a bound of their factors, until no other can make the list.
    """
    entries = X.entries(traced)
    entries = entries._replace(sizes=entries.sizes * is_uncertain)  # Exact data thus get the factor 0.
    row_bounds = entries.data_row_bounds()
    leaders: list[DatumFactor] = []
    for row in np.argsort(-row_bounds, kind="stable").tolist():
        factor_to_beat = leaders[-1].factor if len(leaders) == count else 0
        if row_bounds[row] <= factor_to_beat:
            break
        factors = entries.for_data_row(row)  # factors[j, i] is for the datum in column j and traced entry i.
        largest = factors.max(axis=1)
        for column in np.argsort(-largest, kind="stable")[:count].tolist():
            if largest[column]:
                entry = int(traced[factors[column].argmax()])
                leaders.append(DatumFactor(float(largest[column]), row, column, entry))
        leaders.sort(key=lambda leader: (-leader.factor, leader.row, leader.column))
        del leaders[count:]
    return leaders
