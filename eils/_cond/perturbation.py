"""The perturbation that attains a condition number, and first-order error bounds."""

from typing import Any, NamedTuple

import numpy as np

from .._derivative.weighting import Weighting
from .._problem.problem import Problem
from .._problem.weights import Weights, places
from .._solver.solution import Solution
from .._support.arrays import Array, dense
from .._support.doubts import Doubts
from .._support.errors import InputError, ShapeError
from .._support.inputs import number, real_array, vector
from .._support.kinds import Kind
from .norms import norm, worst_direction
from .numbers import evaluate
from .reliability import Reliability, reliability, steepest
from .request import request


class Perturbation(NamedTuple):
    """Changes ΔA, Δb, ΔB and Δd of the data, in the order of `Problem`. None stands for no change."""

    A: Any = None
    b: Any = None
    B: Any = None
    d: Any = None


def worst_perturbation(
    problem_or_solution: Problem | Solution,
    kind: Kind = "normwise",
    *,
    L: Any = None,
    columns: Any = None,
    weights: Weights | None = None,
    zeros: str = "perturb",
    data_norm: str = "weighted",
) -> Perturbation:
    """The dense (ΔA, Δb, ΔB, Δd) of weighted size 1 that attains the condition number.

    Adding ε times it to the data changes Lᵀx, as the number measures it, by ε·`cond` + O(ε²). The arguments
    and refusals are those of `cond`.

    Examples
    --------
    >>> worst = worst_perturbation(Problem([[2.0]], [6.0]), "mixed")
    >>> worst.A, worst.b
    (array([[-2.]]), array([6.]))
    """
    with Doubts() as doubts:
        asked = request(problem_or_solution, kind, L, columns, weights, zeros, data_norm, doubts)
        asked.check_dense()
        change = asked.perturbation(steepest(worst_direction(norm(asked, "auto", doubts)), asked.options.norms[0]))
    m = asked.solution.problem.m
    return Perturbation(change[:m, :-1], change[:m, -1], change[m:, :-1], change[m:, -1])


def _stacked(change: Perturbation, problem: Problem) -> Array:
    m, n, s = problem.m, problem.n, problem.s
    data = np.zeros((m + s, n + 1))
    for name, place in places(m, n).items():
        value = getattr(change, name)
        if value is None:
            continue
        part, shape = dense(real_array(f"data_error.{name}", value)), data[place].shape
        if len(shape) == 1:
            part = vector(f"data_error.{name}", part, shape[0], f"{name} has {shape[0]}")
        elif part.shape != shape:
            raise ShapeError(f"data_error.{name} has shape {part.shape}. Give it the shape {shape} of {name}.")
        data[place] = part
    return data


def _measure(asked: Weighting, change: Perturbation) -> float:
    asked.check_dense()
    multiples = asked.multiples(_stacked(change, asked.solution.problem))
    if not np.isfinite(multiples.values).all():
        raise InputError("data_error changes a zero of the data, which zeros='keep' forbids. Use 'perturb'.")
    return float(multiples.norm(asked.options.norms[0]))


def error_bound(
    problem_or_solution: Problem | Solution,
    data_error: float | Perturbation,
    kind: Kind = "normwise",
    *,
    L: Any = None,
    columns: Any = None,
    weights: Weights | None = None,
    zeros: str = "perturb",
    method: str = "auto",
    data_norm: str = "weighted",
) -> float:
    """The first-order bound `cond` × (size of the data error) on the error of Lᵀx, as in Example 5.1.

    ``data_error`` is that size, which is relative unless ``weights`` is given, or a `Perturbation`, which
    is measured as ``kind`` prescribes. The error of Lᵀx is measured likewise. The bound neglects terms of
    second order. An `AccuracyWarning` says if errors of that size could bring the problem near to losing rank or
    definiteness, or if solving again does not attain an exact bound to 10%. The other arguments are those of `cond`.

    Examples
    --------
    >>> error_bound(Problem([[2.0]], [6.0]), Perturbation(b=[0.006]), "mixed")
    0.002
    """
    with Doubts() as doubts:
        asked = request(problem_or_solution, kind, L, columns, weights, zeros, data_norm, doubts)
        if isinstance(data_error, Perturbation):
            data_error = _measure(asked, data_error)
        size = number("data_error", data_error, 0)
        bound = size * float(evaluate(asked, method, doubts))
        doubts += _first_order(asked, size, bound, method).doubts(asked.solution.problem)
        return bound


def _first_order(asked: Weighting, size: float, bound: float, method: str) -> Reliability:
    if method in ("estimate", "bound"):  # Neither is attained.
        return reliability(asked, size, np.array([bound]), None)
    return reliability(asked, size, np.array([bound]), lambda _: worst_direction(norm(asked, "auto", Doubts())))
