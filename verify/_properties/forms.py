"""Cases whose arguments come in the many forms that `eils.Problem` accepts, with the plain data that they stand for.

The work goes backwards. From a drawn problem come the *intended data*: the plain arrays that a reader should end up
with. They are then disguised as arguments. Rows that have to be dropped and redundant constraints are put in, the
column of ones of an intercept is taken out, and each array gets one of its *forms*: lists, masks, sparse matrices,
single precision. The *metric* is the matrix S of the objective, and is passed as p, J, W, a covariance or sigma.

All choices come from one seeded generator, so the order of the draws is part of what a seed means.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.random import Generator
from scipy import sparse

from eils import Problem, Weights
from eils._support.arguments import Arguments, Passed
from eils._support.arrays import Array

from .._checking.cases import Case, Scope, data_table
from .._checking.hunting import Choices, Drawn
from .data_parts import split_table

Option = TypeVar("Option")

DROPPED_ROW_FILLER = 1000.0
"""The weight or uncertainty of a row that is dropped. It is large, so that it shows if it reaches another row."""

_SMALLEST_SINGLE = 1e-30
_LARGEST_SINGLE = 1e30
"""Data between these magnitudes are safely within the range of single precision."""

_CLEARLY_INDEPENDENT_COND = 1e6
"""Redundant constraints are added only to a B of lower condition, since redundancy is decided to working precision."""


class IntendedData(NamedTuple):
    """What the arguments of a problem were made to mean."""

    A: Array
    b: Array
    B: Array
    d: Array
    metric: str  # "J", "W" or "covariance": the attribute of the problem that S is.
    S: Array  # The diagonal, or the full matrix.
    names: tuple[str, ...] | None = None
    dropped_rows: tuple[int, ...] = ()  # These and the next are indices into the arguments.
    dropped_constraints: tuple[int, ...] = ()
    has_sigma: bool = False  # Whether S is a diagonal covariance that is passed by its roots.


@dataclass(frozen=True, kw_only=True)
class FormedCase(Case):
    """A case with the arguments that its problem was made from, and the data that those are meant to give."""

    arguments: Arguments = field(repr=False)
    intended: IntendedData = field(repr=False)
    seed: int  # For what a property draws besides.

    def inputs(self) -> dict[str, object]:
        """The values that repeat a failure. The problem is given by its arguments, since their form may be at fault."""
        return super().inputs() | {"problem": self.arguments}


def pick(rng: Generator, *options: Option) -> Option:
    """One of the options at random. An option that is repeated is that much more likely."""
    return options[rng.integers(len(options))]


def with_rows_at(indices: tuple[int, ...], values: Array, filler: float) -> Array:
    """The values with further rows, which hold the filler and have these indices in the result."""
    row_count = len(values) + len(indices)
    result = np.full((row_count, *values.shape[1:]), filler)
    original_rows = np.delete(np.arange(row_count), indices)
    result[original_rows] = values
    return result


# The intended data


def _fits_single_precision(problem: Problem) -> bool:
    """Whether the data of the problem are safely within the range of single precision."""
    magnitudes = np.abs(data_table(problem))
    nonzero = magnitudes[magnitudes != 0]
    return bool(((nonzero > _SMALLEST_SINGLE) & (nonzero < _LARGEST_SINGLE)).all())


def _as_printed(column: Array, rng: Generator) -> Array:
    """The column as it might be printed: to a number of digits, or to the same decimal place throughout."""
    digits = rng.integers(2, 7)
    prefers_digits = pick(rng, True, False)
    suits_decimal_places = 1e-3 < np.abs(column).max(initial=0) < 1e3
    notation = "f" if suits_decimal_places and not prefers_digits else "g"
    return np.array([float(f"{value:.{digits}{notation}}") for value in column])


def _plain_data(problem: Problem, intercept: bool, float_type: type[np.floating], rng: Generator) -> IntendedData:
    """The data of the problem as that type holds them, perhaps rounded as if they were printed.

    With an intercept, the first column of A becomes ones. A W may become a covariance, and a diagonal one sigma.
    """
    table = data_table(problem)
    if pick(rng, True, False):
        table = np.column_stack([_as_printed(column, rng) for column in table.T])
    table = table.astype(float_type).astype(float)
    if intercept:
        table[: problem.m, 0] = 1

    parts = split_table(table, problem.m)
    if problem.W is None:
        return IntendedData(*parts, metric="J", S=problem.J)
    metric = pick(rng, "W", "covariance")
    if metric == "covariance" and problem.W.ndim == 1 and pick(rng, True, False):
        return IntendedData(*parts, metric=metric, S=_exact_squares_near(problem.W, rng), has_sigma=True)
    return IntendedData(*parts, metric=metric, S=problem.W)


def _exact_squares_near(variances: Array, rng: Generator) -> Array:
    """Variances like these, whose roots are so short that squaring them rounds nothing. At times all are the same."""
    mantissas, exponents = np.frexp(np.sqrt(variances))
    deviations = np.ldexp(mantissas.astype(np.float32).astype(float), exponents)
    if pick(rng, True, False, False):
        deviations[:] = deviations[0]
    return deviations**2


def _with_plus_signs_first(data: IntendedData) -> IntendedData:
    """The data with the rows sorted by their signs in J, so that p can stand for J."""
    order = np.argsort(-data.S, kind="stable")
    return data._replace(A=data.A[order], b=data.b[order], S=data.S[order])


def _places_of_further_rows(kept_count: int, rng: Generator) -> tuple[int, ...]:
    """The indices at which up to two further rows stand among so many others."""
    further_count = pick(rng, 0, 1, 2)
    indices = rng.permutation(kept_count + further_count)[:further_count]
    return tuple(sorted(indices.tolist()))


def _intended_data(problem: Problem, intercept: bool, float_type: type[np.floating], rng: Generator) -> IntendedData:
    """The data that the arguments are to mean, with the places of the rows to drop.

    The field ``names`` stays None. The caller fills it in, once the names of the columns have been drawn.
    """
    data = _plain_data(problem, intercept, float_type, rng)
    # Signs J can be passed as p, their number of plus signs, only if those come first. Two cases in three allow that.
    if data.metric == "J" and pick(rng, True, True, False):
        data = _with_plus_signs_first(data)
    data = data._replace(dropped_rows=_places_of_further_rows(problem.m, rng))
    if problem.s > 0 and np.linalg.cond(data.B) < _CLEARLY_INDEPENDENT_COND:
        data = data._replace(dropped_constraints=_places_of_further_rows(problem.s, rng))
    return data


# Rows that have to be dropped


def _padded_metric(data: IntendedData) -> Array:
    """S with a harmless entry, or a row and a column, for each row that is to be dropped."""
    dropped = data.dropped_rows
    if data.S.ndim == 2:
        # A dropped row may have entries off the diagonal of a covariance. The library refuses them in a W.
        tie = 0.0 if data.metric == "W" else 1e-3
        with_rows = with_rows_at(dropped, data.S, tie)
        S = with_rows_at(dropped, with_rows.T, tie)
        S[dropped, dropped] = 1  # These are the diagonal entries of the dropped rows.
        return S

    S = with_rows_at(dropped, data.S, 1.0)
    if data.metric == "J":
        for row in dropped:
            if row > 0:
                S[row] = S[row - 1]  # With the sign of the row above, sorted signs stay sorted.
    return S


def _with_rows_to_drop(data: IntendedData, intercept: bool, rng: Generator) -> IntendedData:
    """The data with a row at each of its ``dropped_rows``, which has a missing value or a weight of zero."""
    # The fillers are arbitrary, since these rows must not reach the problem.
    A = with_rows_at(data.dropped_rows, data.A, 7.0)
    b = with_rows_at(data.dropped_rows, data.b, -9.0)
    S = _padded_metric(data)
    # An intercept is column 0 of A, and is not passed. A missing value goes into the last column, which is passed
    # whenever any column is.
    passed_columns = A.shape[1] - 1 if intercept else A.shape[1]
    for row in data.dropped_rows:
        defect = pick(rng, "missing in A", "missing in b", "weight zero", "missing weight")
        if defect == "weight zero" and data.metric == "W":
            diagonal_entry = (row, row) if S.ndim == 2 else row
            S[diagonal_entry] = 0
        elif defect == "missing weight" and data.metric != "J" and S.ndim == 1:
            S[row] = np.nan
        elif defect == "missing in A" and passed_columns > 0:
            A[row, -1] = np.nan
        else:  # This also stands in for a defect that the problem cannot have.
            b[row] = np.nan
    return data._replace(A=A, b=b, S=S)


def _with_redundant_constraints(data: IntendedData, rng: Generator) -> IntendedData:
    """The data with a constraint at each of its ``dropped_constraints``, which is a multiple of an earlier one.

    A constraint in row 0 has no earlier one, and is 0·x = 0.
    """
    constraints = with_rows_at(data.dropped_constraints, np.column_stack([data.B, data.d]), 0.0)
    for row in data.dropped_constraints:
        if row > 0:
            factor = pick(rng, 2.0, -0.5)
            earlier_row = rng.integers(row)
            constraints[row] = factor * constraints[earlier_row]
    return data._replace(B=constraints[:, :-1], d=constraints[:, -1])


def _weights_for_all_rows(weights: Weights, data: IntendedData) -> Weights:
    """The same weights, with arrays that also cover the rows and constraints that are dropped."""
    padded = {}
    for part in ("A", "b", "B", "d"):
        weight = getattr(weights, part)
        if np.ndim(weight) > 0:
            dropped = data.dropped_rows if part in ("A", "b") else data.dropped_constraints
            padded[part] = with_rows_at(dropped, weight, DROPPED_ROW_FILLER)
    return replace(weights, **padded)


# The forms of the arguments


def _form_of_A(A: Array, rng: Generator) -> Passed:
    """A in one of its dense forms. A missing value is NaN, masked or None."""
    masked = np.ma.masked_invalid(A)
    forms: list[Passed] = [A, A, masked, list(masked)]
    if A.dtype == float:  # Python's numbers would not say that they are of single precision.
        forms += [masked.tolist(), A.astype(object)]
    if A.shape[1] == 1:
        forms.append(A[:, 0])
    return pick(rng, *forms)


def _form_of_B(B: Array, rng: Generator) -> Passed:
    """B as an array, as a sparse matrix or by its rows. A single row is passed as a vector."""
    by_rows = B[0] if len(B) == 1 else list(B)
    return pick(rng, B, sparse.csr_array(B), by_rows)


def _form_of_vector(vector: Array, rng: Generator) -> Passed:
    """The vector as it is, as a column, as a row, as a list, or as an array of Python's numbers."""
    as_objects = vector.astype(object) if vector.dtype == float else vector
    return pick(rng, vector, vector[:, None], vector[None], list(vector), as_objects)


def _metric_keyword(metric: str, S: Array, rng: Generator) -> dict[str, Passed]:
    """The keyword argument of `Problem` that passes S in one of its forms. ``metric`` is its usual name.

    Signs that have every plus before every minus may be passed as p. If all are plus, the result may be empty.
    """
    if S.ndim == 2:
        return {metric: pick(rng, S, S.tolist(), sparse.csr_array(S))}

    has_plus_signs_first = metric == "J" and bool((np.diff(S) <= 0).all())
    if has_plus_signs_first and pick(rng, True, True, False):  # One time in three, such signs are still passed as J.
        p = int((S > 0).sum())
        if p == len(S) and pick(rng, True, False):
            return {}
        return {"p": p}

    as_vector = _form_of_vector(S, rng)
    if np.isnan(S).any():
        return {metric: as_vector}
    return {metric: pick(rng, as_vector, np.diag(S), sparse.diags_array(S))}


def _form_of_sigma(variances: Array, rng: Generator) -> Passed:
    """The roots of the variances in one of the forms of a vector, or as a single number if all are the same."""
    deviations = np.sqrt(variances)
    if (deviations == deviations[0]).all():
        return pick(rng, float(deviations[0]), deviations)
    return _form_of_vector(deviations, rng)


def _arguments_for(data: IntendedData, intercept: bool, float_type: type[np.floating], rng: Generator) -> Arguments:
    """Arguments of `Problem` that mean the data, each in a form that is drawn."""
    padded = _with_rows_to_drop(data, intercept, rng)
    padded = _with_redundant_constraints(padded, rng)
    A = padded.A.astype(float_type)
    b = padded.b.astype(float_type)
    if intercept:
        A = A[:, 1:]  # `Problem` puts the column of ones back.

    forms: dict[str, Passed] = {}
    if len(padded.d):
        forms["B"] = _form_of_B(padded.B.astype(float_type), rng)
        forms["d"] = _form_of_vector(padded.d.astype(float_type), rng)
    forms["A"] = _form_of_A(A, rng)
    forms["b"] = _form_of_vector(b, rng)
    if padded.has_sigma:
        forms["sigma"] = _form_of_sigma(padded.S, rng)
    else:
        forms |= _metric_keyword(padded.metric, padded.S, rng)

    names = pick(rng, None, [f"c{j}" for j in range(A.shape[1])])
    has_missing_values = any(np.isnan(part).any() for part in (A, b, padded.S))
    return Arguments(
        **forms,
        names=names,
        intercept=intercept,
        drop_missing=True if has_missing_values else pick(rng, True, False),
        drop_redundant=bool(data.dropped_constraints),
    )


def _intended_names(arguments: Arguments, n: int) -> tuple[str, ...] | None:
    """The names that the n unknowns should get. Beside an intercept, those without a name get one from their index."""
    if not arguments.intercept:
        return None if arguments.names is None else tuple(arguments.names)
    if arguments.names is None:
        return ("intercept", *(f"A[:, {j}]" for j in range(n - 1)))
    return ("intercept", *arguments.names)


def _in_some_form(case: Case, seed: int) -> FormedCase:
    """A case with the options of the given one, whose problem is made from disguised arguments."""
    rng = np.random.default_rng(seed)
    # One case in three gets single precision, and one in three an intercept, if its magnitudes are moderate.
    is_moderate = _fits_single_precision(case.problem)
    float_type = pick(rng, np.float64, np.float64, np.float32 if is_moderate else np.float64)
    intercept = pick(rng, False, False, is_moderate)  # Beside data of 1e170, a column of ones would fit nothing.

    intended = _intended_data(case.problem, intercept, float_type, rng)
    arguments = _arguments_for(intended, intercept, float_type, rng)
    intended = intended._replace(names=_intended_names(arguments, case.problem.n))

    weights = case.weights
    # Arrays of weights may cover just the rows that are kept, or all that are passed. Both forms are tried.
    if weights is not None and pick(rng, True, False):
        weights = _weights_for_all_rows(weights, intended)
    plain_case = replace(case, problem=Problem(**arguments._asdict()), weights=weights)
    return FormedCase(**vars(plain_case), arguments=arguments, intended=intended, seed=seed)


@dataclass(frozen=True)
class FormedScope(Scope):
    """The cases of a `Scope`, with their arguments in forms that are drawn too. Each is a `FormedCase`."""

    def __call__(self, choices: Choices) -> Drawn[Case]:
        """The case that the choices select, with one more seed for its forms."""
        drawn = super().__call__(choices)
        seed = choices.seed()
        return drawn._replace(build=lambda: _in_some_form(drawn.build(), seed))
