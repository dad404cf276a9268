"""Predictors that are computed from the columns of a table: powers such as t^2, and products such as t^2*u.

A *term* is one predictor as the user wrote it, and its *factors* are the columns that it multiplies. A *plain* term is
a single column to the power 1. The *measured* columns are all those that some term uses. A column is known by its
*position* in the table. Exact values are read as decimal text, and multiplied as Fractions.
"""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .._problem.origin import HIGHEST_POWER, Factor
from .._problem.products import RoundedProduct, rounded_product
from .._problem.rounding import Places
from .._support.arrays import Array, dense
from .._support.errors import FileError, InputError
from .variable import Variable

SYNTAX_HINT = "A predictor is a column, or a power or product of columns as in t^2, t*u or t^2*u."

_TIMES = re.compile(r"(?<!\*)\*(?!\*)")  # Two stars make a power.
_POWER = re.compile(r"(?P<base>.+)(?:\^|\*\*)(?P<exponent>[^^*]*)", re.DOTALL)
_SMALL_WHOLE_NUMBER = re.compile(r"[0-9]{1,9}")  # Python refuses to convert thousands of digits.


class Term(NamedTuple):
    """One predictor."""

    name: str
    powers: Mapping[int, int]  # for the position of each factor

    @property
    def is_plain(self) -> bool:
        """Whether the term is a column of the table as it stands."""
        return sum(self.powers.values()) == 1


def powers_by_name(text: str, is_column: Callable[[str], bool]) -> dict[str, int]:
    """The names of the factors in a predictor's text, each with its power. The caller checks that they are columns.

    Whatever is the name of a column is taken as that column, be it the whole text or one factor.
    """
    if is_column(text) or not re.search(r"[*^]", text):
        return {text: 1}
    powers: Counter[str] = Counter()
    for piece in _TIMES.split(text):
        factor = piece.strip()
        power = _POWER.fullmatch(factor)
        if not factor:
            raise InputError(f"The predictor {text!r} lacks a factor beside a *. {SYNTAX_HINT}")
        if power is None or is_column(factor):
            powers[factor] += 1
            continue
        exponent = power["exponent"].strip()
        if not _SMALL_WHOLE_NUMBER.fullmatch(exponent) or int(exponent) == 0:
            raise _wrong_power(text, repr(exponent))
        powers[power["base"].strip()] += int(exponent)
    return powers


def _wrong_power(text: str, power: str) -> InputError:
    """The refusal of a predictor with a power that is not computed."""
    return InputError(
        f"The predictor {text!r} has the power {power}, but a power must be a whole number from 1 to {HIGHEST_POWER}. "
        "For a constant use --intercept; for any other function, add a column to the table."
    )


def check_term(term: Term, earlier_terms: Sequence[Term]) -> None:
    """Refuse a term whose power is too high, or which is an earlier term written in another way or once more."""
    highest_power = max(term.powers.values())
    if highest_power > HIGHEST_POWER:
        raise _wrong_power(term.name, str(highest_power))
    for earlier in earlier_terms:
        # A column that is simply named twice makes a valid problem, whose rank is for the solver to judge.
        is_column_named_twice = term.is_plain and earlier.name == term.name
        if earlier.powers == term.powers and not is_column_named_twice:
            raise InputError(f"The predictors {earlier.name!r} and {term.name!r} are the same. Leave one of them out.")


def measured_positions(terms: Sequence[Term]) -> list[int]:
    """The positions of the columns that the terms use, each once, in the order in which they first appear."""
    return list(dict.fromkeys(position for term in terms for position in term.powers))


class Design:
    """The terms of a regression with the measured columns, from which follow A and its ties to those columns."""

    def __init__(self, terms: Sequence[Term], measured: Variable) -> None:
        """``measured`` has the columns at the `measured_positions` of the terms, with their names and places."""
        assert measured.names is not None and measured.places is not None
        positions = measured_positions(terms)
        self.measured = measured
        self._terms = terms
        self._names = dict(zip(positions, measured.names, strict=True))
        self._places = dict(zip(positions, measured.places, strict=True))
        self._values = dict(zip(positions, dense(measured.values).T, strict=True))
        self._is_exact = measured.values.dtype == object
        self._factor_positions = measured_positions([term for term in terms if not term.is_plain])
        self._products = {term.name: self._product_in_doubles(term) for term in terms if not term.is_plain}

    def matrix(self) -> Variable:
        """A without the intercept. A term is missing where a factor is. How A is printed is told by `places`."""
        values = np.empty((self.measured.values.shape[0], len(self._terms)), self.measured.values.dtype, order="F")
        for column, term in enumerate(self._terms):
            values[:, column] = self._column(term)
        return self.measured._replace(values=values, names=tuple(term.name for term in self._terms), places=None)

    def places(self, has_intercept: bool) -> tuple[Places | None, ...]:
        """How each column of A is printed in the file. The intercept and the computed columns have None."""
        places: list[Places | None] = [None] if has_intercept else []
        for term in self._terms:
            first_position = next(iter(term.powers))
            places.append(self._places[first_position] if term.is_plain else None)
        return tuple(places)

    def factors(self, has_intercept: bool, dropped_rows: Sequence[int]) -> tuple[Factor, ...]:
        """The factors of the computed columns, without the rows that the problem has dropped."""
        factors = []
        for position in self._factor_positions:
            values = np.delete(self._values[position], dropped_rows)
            if self._is_exact:
                values = np.array([_fraction(text) for text in values], object)
            values.flags.writeable = False
            columns = (column for column, term in self._by_column(has_intercept) if term.powers == {position: 1})
            factors.append(Factor(self._names[position], values, self._places[position], next(columns, None)))
        return tuple(factors)

    def products(self, has_intercept: bool) -> dict[int, tuple[int, ...]]:
        """For the index of each computed column of A, the power to which it has each of the `factors`."""
        return {
            column: tuple(term.powers.get(position, 0) for position in self._factor_positions)
            for column, term in self._by_column(has_intercept)
            if not term.is_plain
        }

    def rounded_columns(self, has_intercept: bool, dropped_rows: Sequence[int]) -> tuple[int, ...]:
        """The indices of the computed columns of A that are not exact in every row that the problem has kept."""
        if self._is_exact:
            return ()
        return tuple(
            column
            for column, term in self._by_column(has_intercept)
            if not term.is_plain and np.delete(self._products[term.name].is_rounded, dropped_rows).any()
        )

    def _by_column(self, has_intercept: bool) -> list[tuple[int, Term]]:
        """Each term after the index of its column in A."""
        return list(enumerate(self._terms, 1 if has_intercept else 0))

    def _column(self, term: Term) -> Array:
        """The values of a term. Exact ones are held to the range of doubles too, so that both readers refuse alike."""
        if term.is_plain:
            [position] = term.powers
            return self._values[position]
        doubles = self._products[term.name].values
        if not self._is_exact:
            return doubles

        complete_rows = np.flatnonzero(~np.isnan(doubles))
        fractions = np.full(len(doubles), None, object)
        fractions[complete_rows] = Fraction(1)
        for position, power in term.powers.items():
            for row in complete_rows:
                fractions[row] *= _fraction(self._values[position][row]) ** power
        return fractions

    def _product_in_doubles(self, term: Term) -> RoundedProduct:
        """The values of a computed term as doubles. It is refused if one overflows, or loses digits by underflow."""
        powers = [(self._factor_in_doubles(position), power) for position, power in term.powers.items()]
        product = rounded_product(powers, self.measured.values.shape[0])
        self._refuse_rows_out_of_range(term.name, np.isinf(product.values) | product.has_underflowed)
        return product

    def _factor_in_doubles(self, position: int) -> Array:
        """The values of a factor as doubles, with NaN for a missing one."""
        values = self._values[position]
        doubles = np.asarray(values, float)
        if self._is_exact:  # Otherwise the table has checked the range.
            is_out_of_range = np.isinf(doubles)
            for row in np.flatnonzero(doubles == 0):
                is_out_of_range[row] = not _is_zero(values[row])
            self._refuse_rows_out_of_range(self._names[position], is_out_of_range)
        return doubles

    def _refuse_rows_out_of_range(self, name: str, is_out_of_range: Array) -> None:
        """Refuse the first of these rows of a term or factor, if there is any."""
        if is_out_of_range.any():
            assert self.measured.rows is not None
            row_number = self.measured.rows[int(is_out_of_range.argmax())]
            raise FileError(
                f"{self.measured.source}, row {row_number}: {name} is beyond the range of doubles. "
                "Change the units of the columns that are multiplied."
            )


def _is_zero(text: str) -> bool:
    """Whether a plain decimal text is zero, whatever its exponent."""
    mantissa, _, _ = text.lower().partition("e")
    return not mantissa.strip("+-0.")


def _fraction(text: str) -> Fraction:
    """The value of a plain decimal text in the range of doubles. A zero may have a huge exponent."""
    return Fraction(0) if _is_zero(text) else Fraction(Decimal(text))
