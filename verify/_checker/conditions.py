"""The conditions under which a checked identity holds, and the test that its sizes can exist at all."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import product

from .normal_form import Size, require, size_of

_MOST_INEQUALITIES = 10_000  # Their number can square with each term that is removed. Real statements have a few.


@dataclass
class Conditions:
    """All that a proof may rely on, besides the shapes of its letters. Each number is the index of a node."""

    equations: list[tuple[int, int]] = field(default_factory=list)  # The two nodes are equal.
    positive: list[int] = field(default_factory=list)  # The node is symmetric and positive definite.
    invertible: list[int] = field(default_factory=list)  # The node has an inverse.
    not_negative: list[int] = field(default_factory=list)  # The node is a scalar that has a real root.
    constant_rank: list[int] = field(default_factory=list)  # The node keeps its rank as a differential changes it.
    sizes: list[Size] = field(default_factory=list)  # The size holds a difference, and is not negative.
    scalars_that_are_sizes: list[int] = field(default_factory=list)  # The letter is a whole number from 0 on.


def _tightened(size: Size) -> Size:
    """A size that is not negative just where this one is not, for whole numbers: 2n − 1 becomes n − 1."""
    divisor = math.gcd(*(count for names, count in size if names)) or 1
    return size_of((names, count // divisor) for names, count in size)


def _without_term(term: tuple[str, ...], inequalities: set[Size]) -> set[Size]:
    """What follows from these sizes not being negative, and does not hold that term (Fourier and Motzkin)."""
    counts = {size: dict(size).get(term, 0) for size in inequalities}
    lower_bounds = [size for size, count in counts.items() if count > 0]
    upper_bounds = [size for size, count in counts.items() if count < 0]
    require(len(lower_bounds) * len(upper_bounds) <= _MOST_INEQUALITIES, "too many sizes that hold differences")
    remaining = {size for size, count in counts.items() if count == 0}
    for lower, upper in product(lower_bounds, upper_bounds):
        of_lower = [(names, count * -counts[upper]) for names, count in lower]
        of_upper = [(names, count * counts[lower]) for names, count in upper]
        remaining.add(_tightened(size_of(of_lower + of_upper)))
    return remaining


def require_possible(sizes: Iterable[Size]) -> None:
    """Refuse sizes of which one is negative whatever their names stand for.

    Each product of names counts as a whole number of its own. So a contradiction that lies in the products, as in
    n − n² − 1, is not found. It then stands among the conditions.
    """
    inequalities = set(map(_tightened, sizes))
    terms = sorted({names for size in inequalities for names, _ in size if names})
    inequalities |= {((term, 1),) for term in terms}
    for term in terms:
        inequalities = _without_term(term, inequalities)
    require(all(count > 0 for size in inequalities for _, count in size), "sizes that can never hold")
