"""Sizes of matrices, and the test that several of them can hold together.

A *size* is a polynomial with whole coefficients, whose names each stand for a whole number from 0 on. A *monomial* is a
product of names; the empty one is 1. A size such as n − m *holds* where it is not negative.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import product
from typing import TypeAlias

from .refusal import require

Names: TypeAlias = tuple[str, ...]
"""A monomial, as its names in sorted order."""

Size: TypeAlias = tuple[tuple[Names, int], ...]
"""Monomials in sorted order, each with a coefficient that is not 0. So equal polynomials are equal tuples."""

ONE: Size = (((), 1),)

_MOST_INEQUALITIES = 10_000
"""The most new inequalities that eliminating one monomial may give. Their number can square with each elimination.

The statements that occur in practice have only a few.
"""


def size_of(monomials: Iterable[tuple[Sequence[str], int]]) -> Size:
    """The size that is the sum of these monomials, each of which comes with its coefficient."""
    monomials = list(monomials)
    well_formed = all(type(coefficient) is int and isinstance(names, list | tuple) for names, coefficient in monomials)
    require(well_formed, "a bad size")
    coefficients: dict[Names, int] = {}
    for names, coefficient in monomials:
        monomial = tuple(sorted(names))
        coefficients[monomial] = coefficients.get(monomial, 0) + coefficient
    return tuple(sorted((monomial, coefficient) for monomial, coefficient in coefficients.items() if coefficient))


def size_sum(sizes: Iterable[Size]) -> Size:
    """The sum of the sizes."""
    return size_of(monomial for size in sizes for monomial in size)


def size_product(first: Size, second: Size) -> Size:
    """The product of two sizes."""
    if first == ONE:
        return second
    if second == ONE:
        return first
    return size_of(
        (first_names + second_names, first_coefficient * second_coefficient)
        for (first_names, first_coefficient), (second_names, second_coefficient) in product(first, second)
    )


def names_in(size: Size) -> set[str]:
    """The names that the size depends on."""
    return {name for names, _ in size for name in names}


def has_difference(size: Size) -> bool:
    """Whether the size has a negative coefficient. One that has none holds whatever its names stand for."""
    return any(coefficient < 0 for _, coefficient in size)


def require_possible(sizes: Iterable[Size]) -> None:
    """Refuse sizes of which one is negative whatever their names stand for.

    Each size is an inequality, size ≥ 0. The monomials are eliminated from these one by one, until only numbers remain.
    Each monomial counts as a whole number of its own. So a contradiction that lies in the products, as in n − n² − 1,
    is not found. The proof then has the condition n − n² − 1 ≥ 0, which is stated like any other.
    """
    inequalities = set(map(_tightened, sizes))  # For whole numbers, 2n − 1 ≥ 0 tightens to n − 1 ≥ 0.
    monomials = sorted({names for size in inequalities for names, _ in size if names})
    inequalities |= {((monomial, 1),) for monomial in monomials}  # No monomial is negative.
    for monomial in monomials:
        inequalities = _eliminated(monomial, inequalities)
    # Each inequality is a number by now, so one with a negative coefficient is false.
    require(not any(map(has_difference, inequalities)), "sizes that can never hold")


def _tightened(size: Size) -> Size:
    """A size with smaller coefficients that holds for the same whole numbers: 2n − 1 becomes n − 1."""
    divisor = math.gcd(*(coefficient for names, coefficient in size if names))
    if divisor == 0:  # The size is a number.
        return size
    # Only the constant term is rounded. It is rounded down, since the rest of the quotient is a whole number.
    return size_of((names, coefficient // divisor) for names, coefficient in size)


def _eliminated(monomial: Names, inequalities: set[Size]) -> set[Size]:
    """The inequalities that follow from these and are free of the monomial (Fourier and Motzkin)."""
    coefficients = {size: dict(size).get(monomial, 0) for size in inequalities}
    lower_bounds = [size for size in inequalities if coefficients[size] > 0]
    upper_bounds = [size for size in inequalities if coefficients[size] < 0]
    require(len(lower_bounds) * len(upper_bounds) <= _MOST_INEQUALITIES, "too many sizes that hold differences")
    consequences = {size for size in inequalities if coefficients[size] == 0}
    for lower, upper in product(lower_bounds, upper_bounds):
        # Both multipliers are positive, and the monomial cancels in the sum.
        lower_multiple = [(names, coefficient * -coefficients[upper]) for names, coefficient in lower]
        upper_multiple = [(names, coefficient * coefficients[lower]) for names, coefficient in upper]
        consequences.add(_tightened(size_of(lower_multiple + upper_multiple)))
    return consequences
