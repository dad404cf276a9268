"""How much each single datum matters: its share in the worst case of an entry of Lᵀx."""

from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np

from .._derivative.weighted import Weighted
from .._support.arrays import Array


class Shares(NamedTuple):
    """The part of an entry's worst case that comes from each column, and from each row, of [A, b; B, d].

    Each is the largest over the traced entries, and comes with that entry. A and B count as separate columns.
    """

    columns: Array
    of_columns: Array
    rows: Array
    of_rows: Array


def _parts(X: Weighted, chosen: Array) -> Iterator[Array]:
    entries = X.entries(chosen)
    for i in range(len(chosen)):
        slopes = entries.row(i)
        np.abs(slopes, out=slopes)
        yield np.divide(slopes, slopes.sum() or 1, out=slopes)


def shares(X: Weighted, chosen: Array, m: int) -> Shares:
    sums = [(np.append(part[:m].sum(0), part[m:].sum(0)), part.sum(1)) for part in _parts(X, chosen)]
    columns, rows = (np.array(group) for group in zip(*sums, strict=True))
    return Shares(columns.max(0), chosen[columns.argmax(0)], rows.max(0), chosen[rows.argmax(0)])


def share_map(X: Weighted, chosen: Array) -> Array:
    """The same for each single datum."""
    return reduce(np.maximum, _parts(X, chosen))


def largest_factors(X: Weighted, chosen: Array, count: int, uncertain: Array) -> list[tuple[float, int, int, int]]:
    """The largest entries of the chosen rows of X among the uncertain data, each with its row, its column and its
    entry of Lᵀx. Rows of the data that cannot win are skipped."""
    entries, best = X.entries(chosen), list[tuple[float, int, int, int]]()
    entries = entries._replace(sizes=entries.sizes * uncertain)
    limits = entries.limits()
    for row in map(int, np.argsort(-limits, kind="stable")):
        if limits[row] <= (best[-1][0] if len(best) == count else 0):
            break
        factors = entries.of(row)
        largest = factors.max(1)
        for column in map(int, np.argsort(-largest, kind="stable")[:count]):
            best.append((float(largest[column]), row, column, int(chosen[factors[column].argmax()])))
        best = sorted((factor for factor in best if factor[0]), key=lambda factor: (-factor[0], factor[1:]))[:count]
    return best
