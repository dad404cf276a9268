"""The reference's reading of an `eils.Uncertainty`: an exact bound and an exact variance for each datum.

An uncertainty says how far each *part* of the data (A, b, B and d) may be off. It is read a column at a time, and b and
d count as one column each. Its *specification* for a column is one of these:

- absolute *sizes*, as one number or as one for each row;
- a percentage of each value, such as "0.1%";
- "printed", which is half a unit in the last place that the column is printed to;
- for b alone, a *rule* by which its errors have the covariance σ²W⁻¹. The rule "covariance" takes σ = 1, and
  "residual" estimates σ from the residual.

Where a function takes a ``name``, that is what its error messages call the value, such as "uncertainty.A".
"""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import sparse

from eils import Source, Uncertainty
from eils._support.arguments import Passed
from eils._support.errors import InputError, LimitError, ShapeError
from eils._support.labels import Labels, check_labels

from .entries import as_vector, exact_array, plain_array
from .matrices import Array
from .problem import ExactProblem
from .question import column_indices, in_kept_rows
from .ties import (
    PRODUCT_ROUNDOFF,
    MeasuredFactor,
    Move,
    TiedError,
    changes_product,
    errors_of_products,
    exact_products,
    moves_in,
)

_RULES_OF_B = ("residual", "covariance")


class DataErrors(NamedTuple):
    """How far each datum may be off, and the variance of its error, as Fractions in the shape of [A, b; B, d].

    ``rule_for_b`` is "residual" or "covariance" if the errors of b follow from W. The arrays then have zeros for b.
    While an uncertainty is being read, this also holds the errors of a single column.
    """

    bounds: Array
    variances: Array
    rule_for_b: str | None = None
    ties: Sequence[TiedError] = ()  # The errors that each move several data.
    higher_ties: Sequence[TiedError] = ()  # The products of those by which computed columns move beyond first order.

    def equals(self, other: "DataErrors") -> bool:
        """Whether the other errors are exactly these."""
        return (
            self.rule_for_b == other.rule_for_b
            and np.array_equal(self.bounds, other.bounds)
            and np.array_equal(self.variances, other.variances)
            and list(self.ties) == list(other.ties)
            and list(self.higher_ties) == list(other.higher_ties)
        )


class _PrintFormat(NamedTuple):
    """How a column is printed: the most decimals, and the most significant digits, that any of its numbers has."""

    decimals: int
    digits: int

    def last_place(self, number: Decimal) -> int:
        """The exponent of ten of the last printed digit of a number in the column.

        A column may be printed to fixed decimals or to fixed significant digits, so the coarser place is taken. With 3
        decimals and 4 digits, 0.25 ends at 10⁻³ and 123.4 at 10⁻¹.
        """
        place_by_decimals = -self.decimals
        if number == 0:
            return place_by_decimals
        place_by_digits = number.adjusted() + 1 - self.digits
        return max(place_by_digits, place_by_decimals)


def _column_values(problem: ExactProblem, part: str, column: int) -> Array:
    """The values in one column of a part."""
    entries = getattr(problem, part)
    return entries[:, column] if part in ("A", "B") else entries


def _format_in_file(problem: ExactProblem, part: str, column: int) -> _PrintFormat | None:
    """How a column was printed in its file, as the file readers noted it. None if it was not read from text."""
    origin = vars(problem).get("_origin")  # What the file readers noted, if the problem was loaded.
    if origin is None:
        return None
    places_by_column = origin.places.get(part)
    if not places_by_column or places_by_column[column] is None:
        return None
    places = places_by_column[column]
    return _PrintFormat(places.decimals, places.digits)


def _format_of_numbers(numbers: list[Decimal]) -> _PrintFormat:
    """The format of a column in which these numbers stand as they are written."""
    decimals = max((-int(number.as_tuple().exponent) for number in numbers), default=0)
    digits = max((len(number.as_tuple().digits) for number in numbers), default=1)
    return _PrintFormat(decimals, digits)


def _without_strays(numbers: list[Decimal]) -> list[Decimal]:
    """The shortest texts of a column of doubles, with 0.3 in the place of a stray such as 0.30000000000000004.

    A stray has more than the 15 digits that a double keeps. There are strays only if the tenth digit of the largest
    number is a decimal, and every number lies within 10⁻⁴ units of a whole number of units in that place.
    """
    largest = max(map(abs, numbers), default=Decimal(0))
    unit = Fraction(10) ** (largest.adjusted() - 9)
    nearest = [round(Fraction(number) / unit) * unit for number in numbers]
    distances = [abs(Fraction(number) - multiple) for number, multiple in zip(numbers, nearest, strict=True)]
    if unit >= 1 or max(distances, default=0) > unit / 10_000:
        return numbers
    return [
        Decimal(str(float(multiple)).removesuffix(".0")) if len(number.as_tuple().digits) > 15 else number
        for number, multiple in zip(numbers, nearest, strict=True)
    ]


def half_units(problem: ExactProblem, part: str, column: int) -> Array:
    """For each value in a column of a part, half a unit in the last place that the column is printed to.

    The format is that of the column's file. Without one, each value is printed as the shortest text that gives it back
    in its floating-point type. The zeros of a sparse matrix are not stored, so they are exact and get 0.
    """
    values = _column_values(problem, part, column)
    if np.abs(values).max(initial=0) > Fraction(np.finfo(float).max):
        raise LimitError(f"{part} has an entry beyond the range of doubles, which is never printed. Give its size.")
    is_sparse = problem._form.sparse and part in ("A", "B")
    is_stored = values != 0 if is_sparse else np.full(len(values), True)

    float_type = problem._form.float_types[part][column]
    # The ".0" that Python prints after a whole number is no decimal of the data.
    shortest_texts = [str(float_type(value)).removesuffix(".0") for value in values[is_stored]]
    numbers = [Decimal(text) for text in shortest_texts]
    if float_type is np.float64:
        numbers = _without_strays(numbers)
    print_format = _format_in_file(problem, part, column)
    if print_format is None:
        print_format = _format_of_numbers(numbers)

    halves = np.full(len(values), Fraction(0))
    halves[is_stored] = [Fraction(10) ** print_format.last_place(number) / 2 for number in numbers]
    return halves


def _exact_sizes(name: str, sizes: Passed) -> Array:
    """Absolute sizes as Fractions. They count as the doubles that they round to."""
    return exact_array(name, plain_array(name, sizes).astype(float))


def _sizes_by_columns(
    name: str, specification: Passed, labels: Labels, part: str, problem: ExactProblem
) -> list[Array]:
    """A vector of sizes for each column of A or B, from an array in its shape, or a row or column that is repeated."""
    rows, n = getattr(problem, part).shape
    sizes = _exact_sizes(name, specification)
    if sizes.ndim == 2:
        # Labels that are not the problem's get a warning. Rows that the problem has dropped are removed.
        check_labels(name, labels.columns, "the columns of A", problem._form.labels[part].columns)
        sizes = in_kept_rows(name, sizes, labels, part, problem)
    # The sizes may be one for each column, one for all, one for each entry, or one for each row.
    if sizes.shape not in ((n,), (1, n), (1,), (1, 1), (rows, n), (rows, 1)):
        raise ShapeError(f"{name} has shape {sizes.shape}. Give it the shape {rows, n} of {part}, {1, n} or {rows, 1}.")
    return list(np.broadcast_to(sizes, (rows, n)).T)


def _names_columns(specification: Passed) -> bool:
    """Whether the specification is a mapping, or a series that is labelled with text."""
    labels = Labels.of(specification)
    if labels.rows is not None and labels.columns is None:
        return all(isinstance(label, str) for label in labels.rows)
    return isinstance(specification, Mapping)


def _split_into_columns(specification: Passed, part: str, problem: ExactProblem) -> list[Passed]:
    """The specification for each column of A or B, from that for the part as a whole.

    A mapping, or a series that is labelled with text, names some columns and leaves the others exact. A single number
    or word holds for all columns but an intercept.
    """
    name = f"uncertainty.{part}"
    labels = Labels.of(specification)
    if _names_columns(specification):
        by_key = dict(specification.items())
        indices = column_indices(name, list(by_key), problem) if by_key else []
        by_index = dict(zip(indices, by_key.values(), strict=True))
        return [by_index.get(column, 0) for column in range(problem.n)]

    if isinstance(specification, str) or np.ndim(specification) == 0:
        by_column = [specification] * problem.n
        if part == "A" and problem._form.intercept:
            by_column[0] = 0  # The column of ones is exact.
        return by_column

    return _sizes_by_columns(name, specification, labels, part, problem)


def _sizes_by_rows(specification: Passed, part: str, problem: ExactProblem) -> Array:
    """A size for each row of a part, from one number or from a vector."""
    name = f"uncertainty.{part}"
    row_count = len(getattr(problem, part))
    sizes = _exact_sizes(name, specification)
    if sizes.shape in ((), (1,)):
        sizes = np.full(row_count, sizes.item())
    # The vector may also cover rows that the problem has dropped, such as those with missing values.
    sizes = in_kept_rows(name, sizes, Labels.of(specification), part, problem)
    return as_vector(name, sizes, row_count, reason=f"{part} has {row_count} rows")


def _column_errors(specification: Passed, part: str, column: int, problem: ExactProblem) -> DataErrors:
    """The errors of one column of a part, from the specification for that column.

    A size or a percentage is both a bound and a standard deviation. The error of a printed value is uniform within
    ±bound, so its variance is bound²/3.
    """
    if not isinstance(specification, str):
        bounds = _sizes_by_rows(specification, part, problem)
        return DataErrors(bounds, bounds**2)
    if specification == "printed":
        bounds = half_units(problem, part, column)
        return DataErrors(bounds, bounds**2 / 3)

    values = _column_values(problem, part, column)
    if specification in _RULES_OF_B:
        # These errors follow from W and perhaps the residual, so only the rule is noted here.
        zeros = np.full(len(values), Fraction(0))
        return DataErrors(zeros, zeros, rule_for_b=specification)
    percentage = Fraction(Decimal(specification.removesuffix("%")))
    bounds = np.abs(values) * percentage / 100
    return DataErrors(bounds, bounds**2)


def _block_errors(arguments: Mapping[str, Passed], matrix: str, vector: str, problem: ExactProblem) -> DataErrors:
    """The errors of [A, b] or of [B, d], whose names are ``matrix`` and ``vector``.

    ``arguments`` has the specification of each part as a whole, by its name.
    """
    specifications = _split_into_columns(arguments[matrix], matrix, problem)
    matrix_errors = [
        _column_errors(specification, matrix, column, problem) for column, specification in enumerate(specifications)
    ]
    vector_errors = _column_errors(arguments[vector], vector, column=0, problem=problem)
    columns = [*matrix_errors, vector_errors]
    return DataErrors(
        bounds=np.column_stack([errors.bounds for errors in columns]),
        variances=np.column_stack([errors.variances for errors in columns]),
        rule_for_b=vector_errors.rule_for_b,
    )


def _check_rule_for_b(rule: str | None, problem: ExactProblem) -> None:
    """Refuse a rule for the errors of b that has no meaning for this problem."""
    if rule == "covariance" and problem.W is None:
        raise InputError("b='covariance' needs a problem with a covariance or W. Give it one, or use 'residual'.")
    if rule == "residual" and (problem.J < 0).any():
        raise InputError(
            "b='residual' needs a sum of squares, but rows with a minus sign make rᵀJr no estimate of a "
            "variance. Give the size of the errors of b as a number."
        )
    if rule == "residual" and problem.m + problem.s == problem.n:
        raise InputError("b='residual' needs more rows than free unknowns. Give the size of the errors of b.")


def _slopes_of_column(specification: Passed, part: str, column: int, problem: ExactProblem) -> Array:
    """How far each datum in one column of a part moves for a unit of a source. A percentage keeps the datum's sign."""
    if isinstance(specification, str):
        return _column_values(problem, part, column) * Fraction(Decimal(specification.removesuffix("%"))) / 100
    return _sizes_by_rows(specification, part, problem)


def _errors_by_matrix(arguments: Mapping[str, Passed], problem: ExactProblem) -> list[TiedError]:
    """The errors of a source that was made from a matrix of slopes, with a row for each datum."""
    m = problem.m
    n = problem.n
    s = problem.s
    places: list[tuple[int, int]] = [(i, j) for j in range(n) for i in range(m)]
    places += [(m + i, j) for j in range(n) for i in range(s)]
    places += [(i, n) for i in range(m + s)]
    passed = arguments["slopes"]
    slopes = sparse.csc_array(passed if sparse.issparse(passed) else np.asarray(passed, float).reshape(len(passed), -1))
    if slopes.shape[0] != len(places):
        raise ShapeError(
            f"slopes has {slopes.shape[0]} rows, but the problem has {len(places)} data. Give one for each."
        )

    errors = []
    sizes = np.broadcast_to(_exact_sizes("sizes", arguments["sizes"]).ravel(), slopes.shape[1])
    for index, size in enumerate(sizes):
        column = slopes[:, [index]].tocoo()
        moves = []
        for place, slope in zip(column.row.tolist(), column.data.tolist(), strict=True):
            row, data_column = places[place]
            moves.append(Move(row, data_column, size * Fraction(slope)))
        errors.append(TiedError(moves))
    return errors


def _errors_of_source(source: Source, problem: ExactProblem) -> list[TiedError]:
    """The errors that the arguments of a source state: one for each row, one for all, or those of a matrix."""
    arguments = vars(source)["_arguments"]
    if "slopes" in arguments:
        return _errors_by_matrix(arguments, problem)

    for part in "Bd":
        slopes = arguments[part]
        is_empty = len(slopes) == 0 if isinstance(slopes, Mapping) else 0 in np.shape(slopes)
        is_zero = not isinstance(slopes, str) and np.ndim(slopes) == 0 and slopes == 0
        if problem.s == 0 and not (is_empty or is_zero):
            raise InputError(f"source.{part} is given, but the problem has no constraints. Leave it out.")

    blocks = []
    for matrix, vector in ("Ab", "Bd"):
        specifications = _split_into_columns(arguments[matrix], matrix, problem)
        columns = [_slopes_of_column(entry, matrix, column, problem) for column, entry in enumerate(specifications)]
        blocks.append(np.column_stack([*columns, _slopes_of_column(arguments[vector], vector, 0, problem)]))

    # The sizes are one number, or run over the rows of those parts that the source mentions.
    is_mentioned = {part: not (np.isscalar(arguments[part]) and arguments[part] == 0) for part in "AbBd"}
    sizes = _exact_sizes("size", arguments["size"]).ravel()
    if len(sizes) > 1 and not (is_mentioned["B"] or is_mentioned["d"]):
        sizes = np.append(_sizes_by_rows(arguments["size"], "b", problem), np.zeros(problem.s, int))
    elif len(sizes) > 1 and not (is_mentioned["A"] or is_mentioned["b"]):
        sizes = np.append(np.zeros(problem.m, int), _sizes_by_rows(arguments["size"], "d", problem))
    elif len(sizes) > 1:
        sizes = as_vector("size", sizes, problem.m + problem.s, reason=f"A and B have {problem.m + problem.s} rows")

    table = np.vstack(blocks) * sizes[:, None]
    if arguments["shared"]:
        return [TiedError(moves_in(table))]
    return [TiedError(moves_in(table, row)) for row in range(len(table))]


def _hidden_factor(factor: Passed, specification: Passed, problem: ExactProblem) -> MeasuredFactor:
    """A factor that is no column of A, as the file readers noted it, with the errors that are specified for it."""
    values = exact_array("factor", factor.values)
    if not isinstance(specification, str):
        return MeasuredFactor(values, _sizes_by_rows(specification, "A", problem), Fraction(1))
    if specification != "printed":
        percentage = Fraction(Decimal(specification.removesuffix("%")))
        return MeasuredFactor(values, np.abs(values) * percentage / 100, Fraction(1))
    numbers = _without_strays([Decimal(repr(float(value)).removesuffix(".0")) for value in values])
    places = factor.places
    print_format = _format_of_numbers(numbers) if places is None else _PrintFormat(places.decimals, places.digits)
    halves = np.array([Fraction(10) ** print_format.last_place(number) / 2 for number in numbers])
    return MeasuredFactor(values, halves, Fraction(1, 3))


def _refuse_unmoved_products(error: TiedError, factors: Sequence[MeasuredFactor], problem: ExactProblem) -> None:
    """Refuse the error of a source if it changes a product through the factors, but does not move its column."""
    origin = vars(problem)["_origin"]
    amounts = {(row, column): amount for row, column, amount in error.moves if row < problem.m}
    for row in {row for row, _ in amounts}:
        values = [factor.values[row] for factor in factors]
        moves = [amounts.get((row, factor.column), Fraction(0)) for factor in origin.factors]
        for column, powers in origin.products.items():
            if changes_product(values, moves, powers) and not amounts.get((row, column)):
                raise InputError(
                    f"A source moves a factor of the computed column {column} in row {row} of A, but not that column. "
                    "Give it its derivative times the slope of the factor."
                )


def _with_products_tied(errors: DataErrors, stated_for_A: Passed, problem: ExactProblem) -> DataErrors:
    """The errors once those of each factor move the columns that were computed from it. The tables are changed."""
    origin = vars(problem)["_origin"]
    m = problem.m
    is_for_all = not isinstance(stated_for_A, Mapping)
    factors = []
    powers_by_column = dict(origin.products)
    for place, factor in enumerate(origin.factors):
        if factor.column is None:
            by_name = stated_for_A.get(factor.name, 0) if isinstance(stated_for_A, Mapping) else 0
            factors.append(_hidden_factor(factor, stated_for_A if is_for_all else by_name, problem))
            continue
        bounds = errors.bounds[:m, factor.column].copy()
        is_rounding = (errors.variances[:m, factor.column] != bounds**2).any()
        factors.append(MeasuredFactor(problem.A[:, factor.column], bounds, Fraction(1, 3 if is_rounding else 1)))
        powers_by_column[factor.column] = [int(other == place) for other in range(len(origin.factors))]

    # A size for all of A does not apply to the computed columns, and that of a factor is now a tie.
    for column in powers_by_column:
        if is_for_all or column not in origin.products:
            errors.bounds[:m, column] = Fraction(0)
            errors.variances[:m, column] = Fraction(0)
    for column, powers in origin.products.items():
        values = problem.A[:, column]
        if (values != exact_products(factors, powers)).any():  # Computing the column has rounded it.
            rounding = np.abs(values) * PRODUCT_ROUNDOFF
            errors.bounds[:m, column] += rounding
            errors.variances[:m, column] += rounding**2 / 3
    for error in errors.ties:
        _refuse_unmoved_products(error, factors, problem)
    linear, higher = errors_of_products(factors, powers_by_column)
    return errors._replace(ties=[*errors.ties, *linear], higher_ties=higher)


def read_uncertainty(uncertainty: Uncertainty, problem: ExactProblem) -> DataErrors:
    """The errors that the arguments of the uncertainty state for the data of this problem."""
    if not isinstance(uncertainty, Uncertainty):
        raise InputError(f"uncertainty is a {type(uncertainty).__name__}. Pass eils.Uncertainty(A=..., b=...).")
    arguments = dict(vars(uncertainty)["_arguments"])  # As they were passed, before the library read them.
    origin = vars(problem).get("_origin")  # What the file readers noted, if the problem was loaded.
    if problem._form.has_sigma and not vars(uncertainty)["_states_b"]:
        arguments["b"] = "covariance"
    stated_for_A = arguments["A"]
    factors = origin.factors if origin else ()
    if _names_columns(stated_for_A):  # It may name factors that are no columns of A.
        stated_for_A = dict(stated_for_A.items())
        hidden_names = [factor.name for factor in factors if factor.column is None]
        arguments["A"] = {key: size for key, size in stated_for_A.items() if key not in hidden_names}
    elif factors and np.ndim(stated_for_A) > 0:
        raise InputError("uncertainty.A is an array, but some predictors are computed. Name the columns in a mapping.")

    objective_errors = _block_errors(arguments, "A", "b", problem)
    constraint_errors = _block_errors(arguments, "B", "d", problem)
    _check_rule_for_b(objective_errors.rule_for_b, problem)
    errors = DataErrors(
        bounds=np.vstack([objective_errors.bounds, constraint_errors.bounds]),
        variances=np.vstack([objective_errors.variances, constraint_errors.variances]),
        rule_for_b=objective_errors.rule_for_b,
        ties=[error for source in uncertainty.sources for error in _errors_of_source(source, problem)],
    )
    return _with_products_tied(errors, stated_for_A, problem) if factors else errors
