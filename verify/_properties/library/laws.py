"""Laws of the theory.

These properties compare the library with itself. The theory orders some condition numbers, and says that certain
changes of a problem leave a number as it is: embedding it in a more general one, rotating it, or changing its units.
Both sides are promised to u·cond, for the unit roundoff u and the condition of the scaled matrices. So that is the
tolerance, unless the change itself rounds the data.

Each property gets a *judge* with one drawn *case*: a problem, the options of its condition numbers, and the truth about
it. To *hold* something is to hand it to the judge. The property fails if a fact is false, or if a value has a relative
error above 30·u·cond. A *number* is a condition number. To *keep* zeros is to let no datum that is zero move.
``judge.number`` is the library's number, of the case's solution unless another is passed. It is None if the library
rightly warns of it, and the judge compares nothing with None.
``judge.stored`` makes the A of a problem sparse when the property runs on sparse data.
"""

from collections.abc import Sequence
from math import inf

import numpy as np
from scipy import linalg

import eils
from eils._support.arrays import Array
from eils._support.kinds import KINDS, Kind

from ..._checking.cases import MODERATE_STYLES, Scope
from ..._checking.recipes import metric_of
from ..judging import Judge
from ..registry import prop
from .accuracy import ENTRYWISE_KINDS


@prop("a bound is at least its number, and the componentwise number at least the mixed")
def bounds(judge: Judge) -> None:
    """Each ∞-norm number is at most its upper bound, and the mixed number at most the componentwise one.

    The second law needs an Lᵀx without zeros, since the componentwise number measures a zero absolutely.
    """
    kinds: list[Kind] = [*ENTRYWISE_KINDS, (inf, inf)]
    for kind in kinds:
        judge.at_most(f"{kind}", judge.number(kind), judge.number(kind, method="bound"))
    if (judge.case.exact.projected != 0).all():
        judge.at_most("mixed against componentwise", judge.number("mixed"), judge.number("componentwise"))


def _hold_same_numbers(
    judge: Judge,
    what: str,
    other: eils.Problem,
    other_L: Array | None,
    kinds: Sequence[Kind],
    *,
    normwise_weights: eils.Weights | None = None,
    cond: float | None = None,
) -> None:
    """Require that another problem, with its own L, has the same numbers of these kinds as the judge's case.

    ``what`` says how it was made. Zeros are kept on both sides, so that those of a padding cannot move. The normwise
    number has the weights of the case, unless others are given.
    """
    other_solution = eils.solve(judge.stored(other))
    for kind in kinds:
        weights = judge.case.options(kind)["weights"]
        if kind == "normwise" and normwise_weights is not None:
            weights = normwise_weights
        other_number = judge.number(kind, other_solution, L=other_L, zeros="keep", weights=weights)
        own_number = judge.number(kind, zeros="keep", weights=weights)
        judge.equal(f"{kind}, {what}", other_number, own_number, cond)


def _as_eils(problem: eils.Problem) -> eils.Problem:
    """The problem with a further row of zeros that has a minus sign, and a further unknown that is held at zero.

    It is then an equality constrained indefinite problem (EILS), whose solution is [x; 0].
    """
    A = np.pad(problem.A, ((0, 1), (0, 1)))
    b = np.append(problem.b, 0)
    B = linalg.block_diag(problem.B, 1.0)
    d = np.append(problem.d, 0)
    return eils.Problem(A, b, B, d, J=np.append(problem.J, -1))


def _with_full_W(problem: eils.Problem, W: Array) -> eils.Problem:
    """The problem with two further rows of zeros, which leave x as it is but make W non-diagonal.

    ``W`` is the problem's own as a square matrix. It gets the further diagonal block [2, 1; 1, 2].
    """
    A = np.pad(problem.A, ((0, 2), (0, 0)))
    b = np.pad(problem.b, (0, 2))
    return eils.Problem(A, b, problem.B, problem.d, W=linalg.block_diag(W, [[2, 1], [1, 2]]))


@prop(
    "each special case equals the general problem that contains it",
    Scope(styles=(*MODERATE_STYLES, "ill_conditioned"), max_log_cond=8, array_weights=False),
)
def special_cases(judge: Judge) -> None:
    """A problem keeps all three numbers when it is written so that it takes the library's more general route."""
    case = judge.case
    problem = case.problem
    # Without weights the normwise number is relative to the norm of the data, which a further constraint changes.
    weights = eils.Weights(A=2, B=3, b=5, d=7) if case.weights is None else case.weights

    if problem.W is not None:
        with_full_W = _with_full_W(problem, case.matrix_W)
        _hold_same_numbers(judge, "with a full W", with_full_W, case.L, KINDS, normwise_weights=weights)
        return

    padded_L = np.pad(case.matrix_L, ((0, 1), (0, 0)))  # A row of zeros for the unknown that `_as_eils` adds.
    _hold_same_numbers(judge, "as EILS", _as_eils(problem), padded_L, KINDS, normwise_weights=weights)
    if not problem.q:  # Without minus signs, J = I can be passed as a W too.
        with_identity = eils.Problem(problem.A, problem.b, problem.B, problem.d, W=np.eye(problem.m))
        _hold_same_numbers(judge, "with W = I", with_identity, case.L, KINDS, normwise_weights=weights)


def _random_orthogonal(size: int, rng: np.random.Generator) -> Array:
    """A uniformly distributed orthogonal matrix: the Q of a normal matrix, with R's diagonal made positive."""
    Q, R = np.linalg.qr(rng.standard_normal((size, size)))
    return Q * np.sign(R.diagonal())


@prop(
    "orthogonal changes of rows, constraints and unknowns keep the normwise number",
    Scope(styles=("dense",), array_weights=False),
)
def rotations(judge: Judge) -> None:
    """With orthogonal Q, U and V, the data QAV, Qb, UBV and Ud have the solution Vᵀx and the same normwise number.

    Q mixes only rows of the same sign, so that it keeps J. A W becomes QWQᵀ. Rotating rounds the data, which moves
    Lᵀx by u times its own condition number, so that is added to the tolerance.
    """
    case = judge.case
    problem = case.problem
    rng = np.random.default_rng(0)
    U = _random_orthogonal(problem.s, rng)
    V = _random_orthogonal(problem.n, rng)
    Q = np.eye(problem.m)
    for sign in (1, -1):
        rows = np.flatnonzero(sign == problem.J)
        Q[np.ix_(rows, rows)] = _random_orthogonal(len(rows), rng)

    metric = metric_of(problem)  # The keyword that passes J or W on to a new problem.
    if problem.W is not None:
        metric = {"W": Q @ case.matrix_W @ Q.T}
    rotated = eils.Problem(Q @ problem.A @ V, Q @ problem.b, U @ problem.B @ V, U @ problem.d, **metric)

    cond_of_result = eils.cond(judge.solution, L=case.L)
    _hold_same_numbers(judge, "rotated", rotated, V.T @ case.matrix_L, ["normwise"], cond=judge.cond + cond_of_result)


def _random_units(count: int, largest_exponent: int, rng: np.random.Generator) -> Array:
    """So many powers of two, with exponents of either sign up to the largest. Multiplying by them rounds nothing."""
    return 2.0 ** rng.integers(-largest_exponent, largest_exponent + 1, count)


@prop(
    "units of unknowns and constraints keep the mixed and componentwise numbers",
    Scope(styles=(*MODERATE_STYLES, "ill_conditioned"), max_log_cond=10),
)
def scalings(judge: Judge) -> None:
    """Other units for the columns and the constraints change no relative error of a datum, and so neither number.

    Multiplying a column divides its entry of x. The rows of L are multiplied likewise, so that Lᵀx stays the same.
    """
    problem = judge.case.problem
    rng = np.random.default_rng(0)
    column_units = _random_units(problem.n, largest_exponent=40, rng=rng)
    constraint_units = _random_units(problem.s, largest_exponent=40, rng=rng)

    A = problem.A * column_units
    B = constraint_units[:, None] * problem.B * column_units
    d = constraint_units * problem.d
    rescaled = eils.Problem(A, problem.b, B, d, **metric_of(problem))
    rescaled_L = column_units[:, None] * judge.case.matrix_L
    _hold_same_numbers(judge, "in other units", rescaled, rescaled_L, ENTRYWISE_KINDS)


@prop(
    "units of rows that their weights undo keep x, its scaled condition and the componentwise number",
    Scope(families=("WLS", "EWLS"), styles=("dense",), max_size=10),
    share=0.5,
)
def row_units(judge: Judge) -> None:
    """Multiplying rows of A and b, and dividing W by the same factors on both sides, leaves the objective as it is.

    So the exact x is the same, and the two computed ones agree to a few u whatever the condition.
    """
    case = judge.case
    problem = case.problem
    units = _random_units(problem.m, largest_exponent=200, rng=np.random.default_rng(0))
    W = case.matrix_W / units / units[:, None]
    rescaled = eils.Problem(units[:, None] * problem.A, units * problem.b, problem.B, problem.d, W=W)

    rescaled_solution = eils.solve(judge.stored(rescaled))
    judge.equal("x", rescaled_solution.x, judge.solution.x, cond=1)
    judge.equal("the scaled condition", rescaled_solution.scaled_cond, judge.solution.scaled_cond)
    _hold_same_numbers(judge, "in other units of the rows", rescaled, case.L, ["componentwise"])
