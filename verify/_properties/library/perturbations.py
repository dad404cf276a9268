"""Perturbations, error bounds and products against the exact derivative.

A *change* of the data is held as one table [ΔA, Δb; ΔB, Δd]. Its *slope* is the derivative of Lᵀx in that direction,
which the reference gives to 22 certain digits. Each kind of condition number has a norm for the change, its *size*, and
a norm for the slope, its *effect*. The number is the largest effect of a change of size 1. Size and effect are worked
out here from their definitions, with none of the library's code. The *weights* of a case multiply the parts of a
change, and ξ among them multiplies the slope.

Each property gets a *judge* with one drawn *case*: a problem, the options of its condition numbers, and the truth about
it. To *hold* something is to hand it to the judge. The property fails if a fact is false, or if a value has a relative
error above 30·u·cond. Here u is the unit roundoff, and cond is by default the condition of the scaled matrices. The
library *rightly doubts* a result if it warns, for a true reason, that the result may be inaccurate.
"""

from contextlib import suppress
from fractions import Fraction
from math import inf
from typing import NamedTuple

import numpy as np
from scipy import linalg

import eils
from eils._support.arrays import Array
from eils._support.kinds import KINDS, Kind

from ..._checking.cases import MODERATE_STYLES, Case, Scope, data_table
from ..._checking.tolerance import relative_error
from ..._reference.entries import exact_array, exact_value
from ..._reference.matrices import as_balls, has_certain_bits, precision, rationals
from ..data_parts import split_table
from ..judging import Judge
from ..registry import prop
from .accuracy import ENTRYWISE_KINDS, NORM_PAIRS

_SLOPE_BITS = 512
"""The working precision of a slope. Normal equations square a condition of 1e12 and units 1e24 apart: 240 bits."""


class _OrdersOfKind(NamedTuple):
    """The orders of the two vector norms of a kind of number, each 1, 2 or ∞."""

    size: float
    effect: float


def _orders_of(kind: Kind) -> _OrdersOfKind:
    """The orders of the norms with which that kind of number measures a change and its slope."""
    if not isinstance(kind, str):
        return _OrdersOfKind(*kind)
    order = 2 if kind == "normwise" else inf
    return _OrdersOfKind(size=order, effect=order)


def random_change(problem: eils.Problem) -> Array:
    """A change of a dense problem that moves each datum by a random share of itself, so that zeros stay."""
    rng = np.random.default_rng(0)
    parts = [part * rng.uniform(-1, 1, part.shape) for part in (problem.A, problem.b, problem.B, problem.d)]
    return data_table(eils.Perturbation(*parts))


def exact_slope_of(case: Case, change: Array) -> Array:
    """The exact derivative of Lᵀx in the direction of the change, as Fractions."""
    exact_change = rationals(change)
    slope = case.exact.directional_derivative(exact_change[:, :-1], exact_change[:, -1:])
    return np.array([exact_value(entry) for entry in slope.flat])


def slope_of(case: Case, change: Array) -> Array:
    """The derivative of Lᵀx in the direction of the change, as Fractions with the 22 certain digits of a case.

    An exact solve costs many times as much as balls do, and is left for slopes with an entry that they cannot settle.
    """
    with precision(_SLOPE_BITS), suppress(ZeroDivisionError):  # Balls that are too wide for a solve raise that.
        balls = case.exact.slope_in_balls(change)
        if all(has_certain_bits(ball, case.question.bits) for ball in balls):
            return np.array([exact_value(ball) for ball in balls])
    return exact_slope_of(case, change)


def _norm_of_fractions(values: Array, order: float) -> Fraction:
    """The norm of a vector of Fractions, which cannot overflow. It is exact, apart from the root of the 2-norm."""
    if order == 1:
        return abs(values).sum()
    if order == inf:
        return abs(values).max()
    return Fraction(relative_error(values, np.zeros_like(values)))  # An error against zero is the 2-norm itself.


def _effect_of(case: Case, kind: Kind, slope: Array) -> Fraction:
    """The norm of the slope of a change, as that kind of number measures it.

    The componentwise number divides each entry of the slope by that of Lᵀx. A number with weights multiplies the slope
    by ξ. Any other divides its norm by that of Lᵀx. A divisor that is zero is replaced by 1.
    """
    order = _orders_of(kind).effect
    with precision(_SLOPE_BITS):  # The exact entries have thousands of digits.
        magnitudes = np.array([abs(exact_value(ball)) for ball in as_balls(case.exact.projected).flat])
    if kind == "componentwise":
        return _norm_of_fractions(slope / np.where(magnitudes == 0, 1, magnitudes), order)
    # The mixed number takes no weights, even if the case has some.
    if kind != "mixed" and case.weights is not None:
        return _norm_of_fractions(slope * exact_array("ξ", case.weights.x), order)
    if not magnitudes.any():
        return _norm_of_fractions(slope, order)
    return _norm_of_fractions(slope, order) / _norm_of_fractions(magnitudes, order)


def _size_of(case: Case, kind: Kind, change: Array) -> float:
    """The norm of a change that keeps the zeros of the data, as that kind of number measures it."""
    problem = case.problem
    data = data_table(problem)
    if kind in ENTRYWISE_KINDS:  # The mixed and the componentwise number take the largest relative change of a datum.
        return np.abs(change / np.where(data == 0, 1, data)).max()

    if kind == "normwise" and case.data_norm == "weighted" and problem.W is not None:
        # With W = RᵀR, the weighted norm of [A, b] is the Frobenius norm of R[A, b].
        whitening = linalg.block_diag(linalg.cholesky(case.matrix_W), np.eye(problem.s))
        data = whitening @ data
        change = whitening @ change

    order = _orders_of(kind).size
    if case.weights is None:
        return linalg.norm(change.ravel(), order) / linalg.norm(data.ravel(), order)
    weighted_change = change.copy()
    for name, part in split_table(weighted_change, problem.m)._asdict().items():
        part *= getattr(case.weights, name)  # Each part is a view into the table, which so gets weighted in place.
    return linalg.norm(weighted_change.ravel(), order)


def _error_bound(judge: Judge, kind: Kind, data_error: float | eils.Perturbation) -> float | None:
    """The library's error bound with the options of the case, or None if the library rightly doubts it."""
    return judge.trusted(eils.error_bound, judge.solution, data_error, kind, **judge.case.options(kind))


def _kinds_to_try(case: Case) -> list[Kind]:
    """The three named kinds, and a third of the pairs of norms. The cases take turns at those."""
    first_pair = (case.problem.m + case.problem.n) % 3
    return [*KINDS, *NORM_PAIRS[first_pair::3]]


@prop("the worst perturbation has size 1 and attains the number", share=0.6)
def worst_perturbations(judge: Judge) -> None:
    """The exact effect of the worst perturbation is the condition number.

    The error bound for that perturbation is the number too. As a bound is the number times the size, this shows that
    the perturbation has size 1.
    """
    for kind in _kinds_to_try(judge.case):
        number = judge.number(kind)
        worst = judge.number(kind, function=eils.worst_perturbation)
        if number is None or worst is None:
            continue
        slope = slope_of(judge.case, data_table(worst))
        judge.equal(f"{kind}", number, _effect_of(judge.case, kind, slope))
        judge.equal(f"{kind}, its size", _error_bound(judge, kind, worst), number)


@prop("the error bound is the number times the size of the perturbation, and holds", share=0.6)
def random_perturbations(judge: Judge) -> None:
    """The error bound for a perturbation is the condition number times its size, and is at least its exact effect.

    One perturbation changes all data. Another changes b alone and leaves the other parts None. `eils.error_bound` takes
    a perturbation or just a size, and has to give the same bound for both.
    """
    case = judge.case
    m = case.problem.m
    change = random_change(case.problem)
    parts = split_table(change, m)
    change_of_b = np.zeros_like(change)
    change_of_b[:m, -1] = parts.b
    slope = slope_of(case, change)
    slope_for_b = slope_of(case, change_of_b)

    for kind in _kinds_to_try(case):
        bound = _error_bound(judge, kind, eils.Perturbation(*parts))
        judge.equal(f"{kind}", bound, _error_bound(judge, kind, _size_of(case, kind, change)))
        judge.at_most(f"{kind} holds", _effect_of(case, kind, slope), bound)

        bound_for_b = _error_bound(judge, kind, eils.Perturbation(b=parts.b))
        judge.equal(f"{kind}", bound_for_b, _error_bound(judge, kind, _size_of(case, kind, change_of_b)))
        judge.at_most(f"{kind} holds", _effect_of(case, kind, slope_for_b), bound_for_b)

        number = judge.number(kind)
        if number is not None:
            # A change of size ¼ has a quarter of the number as its bound.
            judge.equal(f"{kind} for a size", _error_bound(judge, kind, data_error=0.25), number / 4)


def _jacobian_by_adjoint(judge: Judge) -> Array:
    """The matrix of the library's derivative of Lᵀx, with each row from a product with the adjoint."""
    operator = eils.derivative(judge.solution, L=judge.case.L)
    return operator.rmatmat(np.eye(operator.shape[0])).T


def _as_vector(change: Array, m: int) -> Array:
    """The change as the vector [vec ΔA; vec ΔB; Δb; Δd] on which the derivative acts, where ΔA has m rows."""
    parts = split_table(change, m)
    return np.concatenate([parts.A.ravel("F"), parts.B.ravel("F"), parts.b, parts.d])


@prop("the derivative and its adjoint match", Scope(styles=(*MODERATE_STYLES, "ill_conditioned")))
def derivative(judge: Judge) -> None:
    """The derivative times a random change is the exact slope, whether it is applied or built from its adjoint.

    The terms of the product may cancel, so its error is relative to the norms of its two factors. The problems are
    not badly scaled, so that the entries of the derivative are doubles.
    """
    case = judge.case
    change = random_change(case.problem)
    vector = _as_vector(change, case.problem.m)
    slope = slope_of(case, change)
    jacobian = _jacobian_by_adjoint(judge)
    scale = Fraction(linalg.norm(jacobian) * linalg.norm(vector))

    products = {
        "derivative": eils.derivative(judge.solution, L=case.L) @ vector,
        "adjoint": jacobian @ vector,
    }
    for name, product in products.items():
        error = exact_array(name, product) - slope
        if scale:
            error = error / scale
        judge.equal(name, error, np.zeros_like(slope))  # Against zero, the judge takes the norm of the error as it is.
