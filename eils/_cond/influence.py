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
from .._support.arrays import Array


class LargestShares(NamedTuple):
    """For each row or each column of the data, its largest share in any traced entry, and the index of that entry."""

    shares: Array
    entries: Array


class Shares(NamedTuple):
    """The shares of the columns and of the rows of [A, b; B, d]. The columns of [A, b] come before those of [B, d]."""

    columns: LargestShares
    rows: LargestShares


class DatumFactor(NamedTuple):
    """The largest factor of the datum in that row and column of [A, b; B, d], and the entry of Lᵀx that has it."""

    factor: float
    row: int
    column: int
    entry: int


def _share_tables(X: WeightedDerivative, traced: Array) -> Iterator[Array]:
    """For each traced entry in turn, the share of every datum, in the shape of [A, b; B, d]."""
    entries = X.entries(traced)
    for i in range(len(traced)):
        terms = entries.row(i)  # They come times a power of two, which cancels in the shares.
        np.abs(terms, out=terms)
        for tie in X.request.sizes.ties:  # An error that moves several data counts for those that were measured.
            effects = np.hstack(list(tie.effects(entries.rows.G[:, [i]], entries.rows.K[:, [i]])))[0]
            rows, columns, _ = tie.tie.moves
            np.add.at(terms, (rows, columns), np.abs(effects)[tie.tie.errors] * tie.home_shares)
        total = terms.sum()
        if total:  # An entry that no datum moves keeps shares of zero.
            terms /= total
        yield terms


def shares(X: WeightedDerivative, traced: Array) -> Shares:
    """The largest share that each column and each row of the data has in any traced entry."""
    m = X.request.solution.problem.m
    column_shares = []
    row_shares = []
    for table in _share_tables(X, traced):
        # The first m rows are [A, b]. Their columns count apart from those of the constraints [B, d].
        column_shares.append(np.append(table[:m].sum(axis=0), table[m:].sum(axis=0)))
        row_shares.append(table.sum(axis=1))

    def largest(by_entry: list[Array]) -> LargestShares:
        return LargestShares(np.max(by_entry, axis=0), traced[np.argmax(by_entry, axis=0)])

    return Shares(largest(column_shares), largest(row_shares))


def share_map(X: WeightedDerivative, traced: Array) -> Array:
    """The largest share that each single datum has in any traced entry, in the shape of [A, b; B, d]."""
    return reduce(np.maximum, _share_tables(X, traced))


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
