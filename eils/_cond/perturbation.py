"""The perturbation that attains a condition number, and first-order error bounds."""

from math import inf
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError, ShapeError
from .._inputs import dense, number, real_array, vector
from .._linalg import Array
from .._linalg.blas import matmul, peak
from .._linalg.wide import Wide, scaled
from .._problem import Problem
from .._solver.solution import Solution
from .._weights import Weights, places
from . import compact
from .entrywise import Entrywise
from .numbers import evaluate
from .products import gradient
from .request import Kind, Request, request
from .sizes import check_dense, sizes_of


class Perturbation(NamedTuple):
    """Changes ΔA, Δb, ΔB and Δd of the data, in the order of `Problem`. None stands for no change."""

    A: Any = None
    b: Any = None
    B: Any = None
    d: Any = None


def _sizes(asked: Request) -> tuple[Array, int, Array]:
    """The sizes of [D, e], their exponent, and the exponents that scale the columns of [D, e]."""
    sizes, solution = sizes_of(asked), asked.scaled
    units = np.append(solution.system.scaling.columns, -solution.exponent)
    return np.hstack([sizes.dense(), sizes.e]), sizes.exponent, units


def _steepest(slopes: Array, order: float) -> Array:
    """The vector of norm 1 that has the largest inner product with the slopes."""
    if order == inf:
        return np.where(slopes < 0, -1.0, 1.0)
    if order == 2 and slopes.any():
        slopes = slopes / peak(slopes)
        return slopes / np.sqrt(np.square(slopes).sum())
    unit, largest = np.zeros_like(slopes), np.abs(slopes).argmax()
    unit.flat[largest] = -1 if slopes.flat[largest] < 0 else 1
    return unit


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
    asked = request(problem_or_solution, kind, L, columns, weights, zeros, data_norm)
    system, m = asked.scaled.system, asked.solution.problem.m
    check_dense(system.D)
    rows, mix = compact.worst_mix(asked) if asked.compact else Entrywise(asked, "auto").worst_mix()
    single = rows._replace(G=matmul(rows.G, mix[:, None]), K=matmul(rows.K, mix[:, None]))
    sizes, exponent, units = _sizes(asked)
    change = _steepest(gradient(single) * sizes, asked.norms[0]) * sizes
    if asked.whitened:
        change[:m] = system.metric.R_inv @ change[:m]
    change = scaled(change, exponent - system.scaling.rows, -units)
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


def _measure(asked: Request, change: Perturbation) -> float:
    system = asked.scaled.system
    sizes, exponent, units = _sizes(asked)
    data = Wide.of(_stacked(change, asked.solution.problem), system.scaling.rows, units)
    values = system.metric.whitened(data.values) if asked.whitened else data.values
    if values[sizes == 0].any():
        raise InputError("data_error changes a zero of the data, which zeros='keep' forbids. Use 'perturb'.")
    ratios = np.divide(values, sizes, out=np.zeros_like(values), where=sizes != 0)
    return float(Wide.of(ratios, data.exponent - exponent).norm(asked.norms[0]))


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
    second order, so trust it only if it is well below 1. The other arguments are those of `cond`.

    Examples
    --------
    >>> error_bound(Problem([[2.0]], [6.0]), Perturbation(b=[0.006]), "mixed")
    0.002
    """
    asked = request(problem_or_solution, kind, L, columns, weights, zeros, data_norm)
    if isinstance(data_error, Perturbation):
        data_error = _measure(asked, data_error)
    return number("data_error", data_error, 0) * float(evaluate(asked, method))
