"""`worst_perturbation` and `error_bound`: the change of the data that attains a condition number, and what any can do.

A change is measured as the condition number prescribes: it is divided by the sizes, entry by entry, and the norm of
those *multiples* is the *size of the change*, a single number.

The *sizes* say how far each datum may move. A *request* holds the derivative of Lᵀx and says how changes are measured.
"""

from math import inf
from typing import Any, NamedTuple

import numpy as np

from .._derivative.request import Request
from .._guarantee.ball import remainder_in_ball
from .._guarantee.box import remainder_in_box
from .._guarantee.verdict import Guarantee
from .._linalg.blas import peak
from .._linalg.wide import Wide
from .._problem.problem import Problem
from .._problem.weights import Weights, part_slices
from .._solver.solution import Solution
from .._support.arrays import Array, MatrixLike, dense
from .._support.doubts import Doubts
from .._support.errors import InputError, ShapeError
from .._support.inputs import number, real_array, vector
from .._support.kinds import Kind
from .accuracy import accurate_norm
from .arguments import checked_request
from .norms import worst_direction
from .numbers import condition_number


class Perturbation(NamedTuple):
    """Changes ΔA, Δb, ΔB and Δd of the data, in the order of `Problem`. None stands for no change."""

    # A caller may pass anything like an array, or None. What `worst_perturbation` returns has arrays in all four.
    A: Any = None
    b: Any = None
    B: Any = None
    d: Any = None


def steepest(slopes: Array, order: float) -> Array:
    """The array of norm 1 that has the largest inner product with the slopes. The norm has that order."""
    if order == inf:
        return np.where(slopes < 0, -1.0, 1.0)
    if order == 2 and slopes.any():
        slopes = slopes / peak(slopes)  # No square can overflow now.
        return slopes / np.sqrt(np.square(slopes).sum())

    largest = np.unravel_index(np.abs(slopes).argmax(), slopes.shape)
    unit = np.zeros_like(slopes)
    unit[largest] = -1 if slopes[largest] < 0 else 1
    return unit


def worst_perturbation(
    problem_or_solution: Problem | Solution,
    kind: Kind = "normwise",
    *,
    L: MatrixLike | None = None,
    columns: MatrixLike | None = None,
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
        request = checked_request(problem_or_solution, kind, L, columns, weights, zeros, data_norm, doubts)
        request.check_dense()  # The result is dense, so sparse data that are too large are refused.
        slopes = worst_direction(accurate_norm(request, method="auto", doubts=doubts))
        # Of all multiples of norm 1, these have the largest inner product with the slopes, and so the largest effect.
        multiples = steepest(slopes, request.data_order)
        change = request.perturbation(multiples)
    part_places = part_slices(request.solution.problem.m, request.solution.problem.n)
    return Perturbation(**{part: change[place] for part, place in part_places.items()})


def _as_table(perturbation: Perturbation, problem: Problem) -> Array:
    """A user's perturbation, checked and laid out as [ΔA, Δb; ΔB, Δd]."""
    table = np.zeros((problem.m + problem.s, problem.n + 1))
    for part, place in part_slices(problem.m, problem.n).items():
        argument = getattr(perturbation, part)
        if argument is None:
            continue
        name = f"data_error.{part}"
        change = dense(real_array(name, argument))
        shape = table[place].shape
        if len(shape) == 1:  # Δb and Δd may come as a row, a column or a flat array.
            change = vector(name, change, length=shape[0], reason=f"{part} has {shape[0]}")
        elif change.shape != shape:
            raise ShapeError(f"{name} has shape {change.shape}. Give it the shape {shape} of {part}.")
        table[place] = change
    return table


def _size_of(perturbation: Perturbation, request: Request) -> float:
    """The size of a user's perturbation, as the request measures it."""
    request.check_dense()
    multiples = request.multiples(_as_table(perturbation, request.solution.problem))
    if not np.isfinite(multiples.values).all():
        raise InputError("data_error changes a zero of the data, which zeros='keep' forbids. Use 'perturb'.")
    return float(multiples.norm(request.data_order))


def error_bound(
    problem_or_solution: Problem | Solution,
    data_error: float | Perturbation,
    kind: Kind = "normwise",
    *,
    L: MatrixLike | None = None,
    columns: MatrixLike | None = None,
    weights: Weights | None = None,
    zeros: str = "perturb",
    method: str = "auto",
    data_norm: str = "weighted",
) -> float:
    """The first-order bound `cond` × (size of the data error) on the error of Lᵀx.

    ``data_error`` is that size, which is relative unless ``weights`` is given, or a `Perturbation`, which
    is measured as ``kind`` prescribes. The error of Lᵀx is measured likewise. The bound neglects terms of
    second order. Unless an `AccuracyWarning` says otherwise, those are guaranteed to add at most half of it, for all
    changes of that size. With ``method="estimate"`` the first order itself is only estimated. The other arguments are
    those of `cond`. The bound is that of Example 5.1 of Wang, Li and Yang (arXiv:1611.05949).

    Examples
    --------
    >>> error_bound(Problem([[2.0]], [6.0]), Perturbation(b=[0.006]), "mixed")
    0.002
    """
    with Doubts() as doubts:
        request = checked_request(problem_or_solution, kind, L, columns, weights, zeros, data_norm, doubts)
        if isinstance(data_error, Perturbation):
            data_error = _size_of(data_error, request)
        size = number("data_error", data_error, low=0)
        bound = size * float(condition_number(request, method, doubts))
        doubts += overall_guarantee(request, size, bound).doubts()
        return bound


def overall_guarantee(request: Request, size: float, first_order: float) -> Guarantee:
    """The guarantee for one first-order bound of all of Lᵀx, which is measured as the request prescribes."""
    if request.data_order <= 2:  # A ball in the 1-norm lies within that in the 2-norm, and any ball within the box.
        return Guarantee(request.solution, np.array([first_order]), remainder_in_ball(request, size))

    remainder = remainder_in_box(request, size)
    weighted = Wide.of((remainder.bound * request.xi.mantissas)[:, None], request.xi.exponents)
    norm = float(weighted.norm(request.output_order))
    return Guarantee(request.solution, np.array([first_order]), remainder._replace(bound=norm))
