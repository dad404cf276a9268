"""Cases whose arguments come in the many forms that `eils.Problem` accepts, with the plain data that they stand for."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import sparse

from eils import Problem, Weights
from eils._support.arguments import Arguments, Passed
from eils._support.arrays import Array

from .._checking.cases import Case, Scope, data_table
from .._checking.hunting import Choices, Drawn


class Planted(NamedTuple):
    """What the arguments were made to mean. ``metric`` names the one of J, W and covariance that ``S`` holds."""

    A: Array
    b: Array
    B: Array
    d: Array
    metric: str
    S: Array
    names: tuple[str, ...] | None = None
    dropped_rows: tuple[int, ...] = ()
    dropped_constraints: tuple[int, ...] = ()


@dataclass(frozen=True, kw_only=True)
class FormedCase(Case):
    """A case with the arguments that its problem was made from. ``seed`` is for what a property draws besides."""

    arguments: Arguments = field(repr=False)
    planted: Planted = field(repr=False)
    seed: int

    def inputs(self) -> dict[str, object]:
        return super().inputs() | {"problem": self.arguments}


def pick(rng: Generator, *options: Passed) -> Passed:
    return options[rng.integers(len(options))]


def _rounded(column: Array, rng: Generator) -> Array:
    """The column as it might be printed: to a number of digits, or to the same decimal place throughout."""
    digits = rng.integers(2, 7)
    if pick(rng, True, False) or not 1e-3 < np.abs(column).max(initial=0) < 1e3:
        return np.array([float(f"{value:.{digits}g}") for value in column])
    return np.array([float(f"{value:.{digits}f}") for value in column])


def _plain_data(problem: Problem, intercept: bool, float_type: type[np.floating], rng: Generator) -> Planted:
    """The data of the problem, perhaps rounded, and with ones in the first column for an intercept."""
    table = data_table(problem)
    if pick(rng, True, False):
        table = np.column_stack([_rounded(column, rng) for column in table.T])
    table = table.astype(float_type).astype(float)
    if intercept:
        table[: problem.m, 0] = 1
    top, bottom = np.split(table, [problem.m])
    metric = "J" if problem.W is None else pick(rng, "W", "covariance")
    S = problem.J if problem.W is None else problem.W
    return Planted(top[:, :-1], top[:, -1], bottom[:, :-1], bottom[:, -1], metric, S)


def with_rows_at(indices: tuple[int, ...], values: Array, filler: float) -> Array:
    """The values with further rows, which hold the filler and have these indices in the result."""
    result = np.full((len(values) + len(indices), *values.shape[1:]), filler)
    result[np.delete(np.arange(len(result)), indices)] = values
    return result


def _with_rows_to_drop(planted: Planted, intercept: bool, rng: Generator) -> Planted:
    """The data with further rows, each of which has a missing value or a weight of zero."""
    dropped = planted.dropped_rows
    A = with_rows_at(dropped, planted.A, 7.0)
    b = with_rows_at(dropped, planted.b, -9.0)
    if planted.S.ndim == 2:
        ties = 0.0 if planted.metric == "W" else 1e-3  # A covariance may tie a missing value to others.
        S = with_rows_at(dropped, with_rows_at(dropped, planted.S, ties).T, ties)
        S[dropped, dropped] = 1
    else:
        S = with_rows_at(dropped, planted.S, 1.0)
        if planted.metric == "J":  # Each takes the sign of the row above, so that sorted signs stay sorted.
            for row in dropped:
                S[row] = S[row - 1] if row else 1
    for row in dropped:
        cause = pick(rng, "A", "b", "weight zero", "missing weight")
        if cause == "weight zero" and planted.metric == "W":
            S[(row,) * S.ndim] = 0
        elif cause == "missing weight" and planted.metric != "J" and S.ndim == 1:
            S[row] = np.nan
        elif cause == "A" and A.shape[1] > intercept:
            A[row, -1] = np.nan
        else:
            b[row] = np.nan
    return planted._replace(A=A, b=b, S=S)


def _with_redundant_constraints(planted: Planted, rng: Generator) -> Planted:
    """The data with further constraints, each a multiple of an earlier one."""
    table = with_rows_at(planted.dropped_constraints, np.column_stack([planted.B, planted.d]), 0.0)
    for row in planted.dropped_constraints:
        if row:
            table[row] = pick(rng, 2.0, -0.5) * table[rng.integers(row)]
    return planted._replace(B=table[:, :-1], d=table[:, -1])


def _some_indices(kept: int, rng: Generator) -> tuple[int, ...]:
    """Where up to two further rows stand among so many others."""
    count = pick(rng, 0, 1, 2)
    return tuple(sorted(rng.permutation(kept + count)[:count].tolist()))


def _matrix_form(matrix: Array, rng: Generator) -> Passed:
    forms = [matrix, matrix, np.ma.masked_invalid(matrix), list(np.ma.masked_invalid(matrix))]
    if matrix.dtype == float:
        forms += [np.ma.masked_invalid(matrix).tolist(), matrix.astype(object)]  # with None, and with NaN
    if matrix.shape[1] == 1:
        forms.append(matrix[:, 0])
    return pick(rng, *forms)


def _vector_form(vector: Array, rng: Generator) -> Passed:
    of_objects = vector.astype(object) if vector.dtype == float else vector
    return pick(rng, vector, vector[:, None], vector[None], list(vector), of_objects)


def _metric_form(metric: str, S: Array, rng: Generator) -> dict[str, Passed]:
    """The keyword for the metric, if it needs one."""
    if S.ndim == 2:
        return {metric: pick(rng, S, S.tolist(), sparse.csr_array(S))}
    if metric == "J" and (np.diff(S) <= 0).all() and pick(rng, True, True, False):
        p = int((S > 0).sum())
        return {} if p == len(S) and pick(rng, True, False) else {"p": p}
    if np.isnan(S).any():
        return {metric: _vector_form(S, rng)}
    return {metric: pick(rng, _vector_form(S, rng), np.diag(S), sparse.diags_array(S))}


def _arguments(planted: Planted, intercept: bool, float_type: type[np.floating], rng: Generator) -> Arguments:
    padded = _with_redundant_constraints(_with_rows_to_drop(planted, intercept, rng), rng)
    A, b, B, d = (part.astype(float_type) for part in (padded.A, padded.b, padded.B, padded.d))
    if intercept:
        A = A[:, 1:]
    constraints = {}
    if len(d):
        forms = [B, sparse.csr_array(B), B[0] if len(B) == 1 else list(B)]
        constraints = {"B": pick(rng, *forms), "d": _vector_form(d, rng)}
    return Arguments(
        _matrix_form(A, rng),
        _vector_form(b, rng),
        **constraints,
        **_metric_form(padded.metric, padded.S, rng),
        names=pick(rng, None, [f"c{j}" for j in range(A.shape[1])]),
        intercept=intercept,
        drop_missing=any(np.isnan(part).any() for part in (A, b, padded.S)) or pick(rng, True, False),
        drop_redundant=bool(planted.dropped_constraints),
    )


def _names(arguments: Arguments, n: int) -> tuple[str, ...] | None:
    if not arguments.intercept:
        return arguments.names and tuple(arguments.names)  # type: ignore[return-value]
    return "intercept", *(arguments.names or (f"A[:, {j}]" for j in range(n - 1)))


def _weights_for_all_rows(weights: Weights, planted: Planted) -> Weights:
    """The same weights, whose arrays also cover the rows that are dropped."""
    parts = dict(vars(weights))
    for part in "AbBd":
        if np.ndim(parts[part]):
            dropped = planted.dropped_rows if part in "Ab" else planted.dropped_constraints
            parts[part] = with_rows_at(dropped, parts[part], 1000.0)
    return Weights(**parts)


def _in_some_form(case: Case, seed: int) -> FormedCase:
    rng = np.random.default_rng(seed)
    problem = case.problem
    sizes = np.abs(np.concatenate([problem.A.ravel(), problem.b, problem.B.ravel(), problem.d]))
    fits_single = ((sizes == 0) | ((sizes > 1e-30) & (sizes < 1e30))).all()
    float_type = pick(rng, np.float64, np.float64, np.float32 if fits_single else np.float64)
    intercept = pick(rng, False, False, bool(fits_single))  # Beside data of 1e170, a column of ones would fit nothing.

    planted = _plain_data(problem, intercept, float_type, rng)
    if planted.metric == "J" and pick(rng, True, True, False):  # The plus signs come first, as p needs them to.
        order = np.argsort(-planted.S, kind="stable")
        planted = planted._replace(A=planted.A[order], b=planted.b[order], S=planted.S[order])
    # Whether rows are redundant is decided to working precision, so those of B have to be far from that.
    clearly_independent = problem.s > 0 and np.linalg.cond(planted.B) < 1e6
    planted = planted._replace(
        dropped_rows=_some_indices(problem.m, rng),
        dropped_constraints=_some_indices(problem.s, rng) if clearly_independent else (),
    )
    arguments = _arguments(planted, intercept, float_type, rng)
    planted = planted._replace(names=_names(arguments, problem.n))

    weights = case.weights
    if weights is not None and pick(rng, True, False):
        weights = _weights_for_all_rows(weights, planted)
    options = vars(replace(case, problem=Problem(**arguments._asdict()), weights=weights))
    return FormedCase(**options, arguments=arguments, planted=planted, seed=seed)


@dataclass(frozen=True)
class Forms(Scope):
    """The cases of a `Scope`, with their arguments in forms that are drawn too."""

    def __call__(self, choices: Choices) -> Drawn[Case]:
        drawn = super().__call__(choices)
        seed = choices.seed()
        return drawn._replace(build=lambda: _in_some_form(drawn.build(), seed))
