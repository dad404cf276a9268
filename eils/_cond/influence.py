"""How much each single datum matters: its share in the number of an entry of Lᵀx."""

import numpy as np

from .._derivative.weighted import Entries
from .._derivative.weighting import Weighting
from .._doubts import Doubts
from .._linalg import Array
from .norms import norm


def _entries(asked: Weighting, chosen: Array) -> Entries:
    """The bound is the cheapest number that has the rows refined if they need it. Its doubts are the number's own."""
    return norm(asked, "bound", Doubts()).X.entries(chosen)


def share_map(asked: Weighting, chosen: Array) -> Array:
    """For each entry of [A, b; B, d], its largest share in the number of a chosen entry of Lᵀx."""
    return _entries(asked, chosen).largest()


def largest_shares(asked: Weighting, chosen: Array, count: int) -> list[tuple[float, int, int, int]]:
    """The largest of that map, each with its row, its column and the entry of Lᵀx. Rows that cannot win are skipped."""
    entries, best = _entries(asked, chosen), list[tuple[float, int, int, int]]()
    limits = entries.limits()
    for row in map(int, np.argsort(-limits, kind="stable")):
        if limits[row] <= (best[-1][0] if len(best) == count else 0):
            break
        shares = entries.of(row)
        largest = shares.max(1)
        for column in map(int, np.argsort(-largest, kind="stable")[:count]):
            best.append((float(largest[column]), row, column, int(chosen[shares[column].argmax()])))
        best = sorted((share for share in best if share[0]), key=lambda share: (-share[0], share[1:]))[:count]
    return best
