"""Perturbations, error bounds and products against the exact derivative."""

from fractions import Fraction
from functools import partial
from math import inf
from typing import Any

import numpy as np
from scipy import linalg

import eils
from eils._problem.weights import places
from eils._support.arrays import Array
from eils._support.kinds import KINDS

from ..._checking.cases import MODERATE, Case, Scope, data_table
from ..._checking.tolerance import relative_error
from ..._reference.entries import exact_array, exact_value
from ..._reference.matrices import rationals
from ..judging import Judge
from ..registry import prop
from .accuracy import PAIRS

_NORMS = {"normwise": (2, 2), "mixed": (inf, inf), "componentwise": (inf, inf)}
_WITHIN_RANGE = Scope(styles=(*MODERATE, "ill_conditioned"))  # The derivative's entries are doubles there.


def slope_of(case: Case, change: eils.Perturbation) -> Array:
    """The exact derivative of Lᵀx in that direction, as Fractions."""
    data = rationals(data_table(change))
    return np.array(list(map(exact_value, case.exact.slope(data[:, :-1], data[:, -1:]).flat)))


def _norm(values: Array, order: float) -> Fraction:
    if order == 2:
        return Fraction(relative_error(values, 0 * values))
    return abs(values).sum() if order == 1 else abs(values).max()


def _effect(case: Case, kind: Any, change: eils.Perturbation) -> Fraction:
    """The first-order change of Lᵀx, as that kind of number measures it."""
    slope, order = slope_of(case, change), _NORMS.get(kind, kind)[1]
    sizes = np.array([abs(exact_value(entry)) for entry in case.exact.projected.flat])
    if kind == "componentwise":
        return _norm(slope / np.where(sizes == 0, 1, sizes), order)
    if kind != "mixed" and case.weights is not None:
        return _norm(slope * exact_array("ξ", case.weights.x), order)
    return _norm(slope, order) / (_norm(sizes, order) or 1)


def _size(case: Case, kind: Any, change: eils.Perturbation) -> float:
    """The size of the change, as that kind of number measures it."""
    problem, order, weights = case.problem, _NORMS.get(kind, kind)[0], case.options(kind)["weights"]
    data, changes = data_table(problem), data_table(change)
    if kind in KINDS[1:]:
        return np.abs(changes / np.where(data == 0, 1, data)).max()
    if kind == "normwise" and case.data_norm == "weighted" and problem.W is not None:
        whitening = linalg.block_diag(linalg.cholesky(case.matrix_W), np.eye(problem.s))
        data, changes = whitening @ data, whitening @ changes
    if weights is None:
        return linalg.norm(changes.ravel(), order) / linalg.norm(data.ravel(), order)
    for name, place in places(problem.m, problem.n).items():
        changes[place] *= getattr(weights, name)
    return linalg.norm(changes.ravel(), order)


def random_change(problem: eils.Problem) -> eils.Perturbation:
    rng = np.random.default_rng(0)
    return eils.Perturbation(
        *(part * rng.uniform(-1, 1, part.shape) for part in (problem.A, problem.b, problem.B, problem.d))
    )


def _bound(data_error: Any, of: Any, kind: Any, **options: Any) -> float:
    return eils.error_bound(of, data_error, kind, **options)


def _some_kinds(case: Case) -> list[Any]:
    """Each slope costs an exact solve, so a case gets two of the pairs of norms."""
    return [*KINDS, *PAIRS[(case.problem.m + case.problem.n) % 3 :: 3]]


@prop("the worst perturbation has size 1 and attains the number", share=0.6)
def worst_perturbations(judge: Judge) -> None:
    for kind in _some_kinds(judge.case):
        number, worst = judge.number(kind), judge.number(kind, function=eils.worst_perturbation)
        if number is not None and worst is not None:
            judge.equal(f"{kind}", number, _effect(judge.case, kind, worst))
            judge.equal(f"{kind}, its size", judge.number(kind, function=partial(_bound, worst)), number)


@prop("the error bound is the number times the size of the perturbation, and holds", share=0.6)
def random_perturbations(judge: Judge) -> None:
    change = random_change(judge.case.problem)
    for kind in _some_kinds(judge.case):
        for each in (change, eils.Perturbation(b=change.b)):
            bound = judge.number(kind, function=partial(_bound, each))
            whole = eils.Perturbation(
                *(0 * part if mine is None else mine for part, mine in zip(change, each, strict=True))
            )
            judge.equal(f"{kind}", bound, judge.number(kind, function=partial(_bound, _size(judge.case, kind, whole))))
        if kind in KINDS:
            judge.at_most(f"{kind} holds", _effect(judge.case, kind, whole), bound)
        if (number := judge.number(kind)) is not None:
            judge.equal(f"{kind} for a size", judge.number(kind, function=partial(_bound, 0.25)), number / 4)


def _jacobian(judge: Judge) -> Array:
    operator = eils.derivative(judge.solution, L=judge.case.L)
    return operator.rmatmat(np.eye(operator.shape[0])).T


def _vec(parts: Any) -> Array:
    return np.concatenate([part.ravel("F") for part in (parts.A, parts.B, parts.b, parts.d)])


@prop("the derivative and its adjoint match", _WITHIN_RANGE)
def derivative(judge: Judge) -> None:
    change, matrix = random_change(judge.case.problem), _jacobian(judge)
    slope, vector = slope_of(judge.case, change), _vec(change)
    size = Fraction(linalg.norm(matrix) * linalg.norm(vector))
    products = {"derivative": eils.derivative(judge.solution, L=judge.case.L) @ vector, "adjoint": matrix @ vector}
    for name, product in products.items():
        judge.equal(name, (exact_array(name, product) - slope) / (size or 1), 0 * slope)
