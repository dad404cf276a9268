"""The reference's form of errors that each move several data, and the errors of predictors that were computed.

The data are the entries of [A, b; B, d]. A *move* is the change of one datum when an error has its full size. A
*factor* is a measured column, and a computed predictor is a product of powers of factors.
"""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .matrices import Array

PRODUCT_ROUNDOFF = Fraction(1, 2**53) + Fraction(1, 2**83)
"""The share of its value by which a predictor may be off if eils has computed it in doubles."""

_CANCELLED = Fraction(1, 10**12)
"""A sum below this share of its terms counts as zero, since the slopes of a source are rounded."""


class Move(NamedTuple):
    """The change of the datum in that row and column of [A, b; B, d]."""

    row: int
    column: int
    amount: Fraction


class TiedError(NamedTuple):
    """One error with its moves. Its variance is ``variance_share`` times the square of its full size."""

    moves: list[Move]
    variance_share: Fraction = Fraction(1)


class MeasuredFactor(NamedTuple):
    """The exact values of a factor, with a bound for the error of each. The variance is that share of its square."""

    values: Array
    bounds: Array
    variance_share: Fraction


def moves_in(table: Array, row: int | None = None) -> list[Move]:
    """The moves by the nonzero entries of a table in the shape of the data, or of one of its rows."""
    if row is None:
        return [move for index in range(len(table)) for move in moves_in(table, index)]
    return [Move(row, column, table[row, column]) for column in np.flatnonzero(table[row] != 0).tolist()]


def exact_products(factors: Sequence[MeasuredFactor], powers: Sequence[int]) -> Array:
    """The product of these powers of the factors, in each row."""
    return np.prod([factor.values**power for factor, power in zip(factors, powers, strict=True)], axis=0)


def changes_product(factor_values: Sequence[Fraction], factor_moves: Sequence[Fraction], powers: Sequence[int]) -> bool:
    """Whether a product of powers changes to first order if its factors, which have these values, move so far."""
    terms: list[Fraction] = []
    for place, power in enumerate(powers):
        if power:
            others = [value ** powers[other] for other, value in enumerate(factor_values) if other != place]
            terms.append(power * factor_values[place] ** (power - 1) * math.prod(others) * factor_moves[place])
    return abs(sum(terms, Fraction(0))) > _CANCELLED * sum(abs(term) for term in terms)


def _multiplied_out(
    factors: Sequence[MeasuredFactor], powers: Sequence[int], row: int
) -> dict[tuple[int, ...], Fraction]:
    """The product of (value + bound·θ)^power over the factors, as a polynomial in their θ, for one row.

    A key has the power of each θ, and its value is the coefficient.
    """
    polynomial = {(0,) * len(factors): Fraction(1)}
    for place, (factor, power) in enumerate(zip(factors, powers, strict=True)):
        for _ in range(power):
            product: dict[tuple[int, ...], Fraction] = {}
            for key, coefficient in polynomial.items():
                raised_key = (*key[:place], key[place] + 1, *key[place + 1 :])
                product[key] = product.get(key, Fraction(0)) + coefficient * factor.values[row]
                product[raised_key] = product.get(raised_key, Fraction(0)) + coefficient * factor.bounds[row]
            polynomial = product
    return polynomial


def errors_of_products(
    factors: Sequence[MeasuredFactor], powers_by_column: Mapping[int, Sequence[int]]
) -> tuple[list[TiedError], list[TiedError]]:
    """The errors of columns that are products of factors: those of first order, and the products of such errors."""
    linear = []
    higher = []
    for row in range(len(factors[0].values)):
        moves_by_key: dict[tuple[int, ...], list[Move]] = {}
        for column, powers in powers_by_column.items():
            for key, coefficient in _multiplied_out(factors, powers, row).items():
                if any(key) and coefficient != 0:
                    moves_by_key.setdefault(key, []).append(Move(row, column, coefficient))
        for key, moves in moves_by_key.items():
            if sum(key) == 1:
                linear.append(TiedError(moves, factors[key.index(1)].variance_share))
            else:
                higher.append(TiedError(moves))
    return linear, higher
