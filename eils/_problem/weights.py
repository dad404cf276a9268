"""The weights of the paper's Definition 3.1, which say how changes of the data and of Lᵀx are measured.

They have nothing to do with the matrix W of a problem. The parts of the data are A (m×n), b, B (s×n) and d. Lᵀx is
the linear function of the solution x whose condition is studied, and ∘ is the entrywise product.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from .._support.arrays import Array, MatrixLike, dense
from .._support.errors import InputError, ShapeError
from .._support.inputs import position, real_array, vector
from .._support.labels import Labels, check_labels, labels_of, remember_labels
from .problem import Problem, aligned

Weight: TypeAlias = float | Array
"""A checked weight: one positive number for all entries, or a read-only array of nonzero numbers."""


@dataclass(frozen=True, kw_only=True, eq=False, init=False)
class Weights:
    """Measure a perturbation as (Φ∘ΔA, Ψ∘ΔB, β∘Δb, ϑ∘Δd) and its effect as ξ∘LᵀΔx.

    ``A``, ``B``, ``b``, ``d`` and ``x`` are Φ, Ψ, β, ϑ and ξ. Each is a positive scalar (1 by default) or
    an array of nonzero entries in the shape of what it weighs; ``x`` has one entry for each column of L.
    A large data weight means that the entry is known well. ξ multiplies LᵀΔx, and never divides it.

    Raises
    ------
    InputError
        For a zero, non-finite or complex weight, and for a negative scalar.

    Examples
    --------
    >>> Weights(A=100, x=2)
    Weights(A=100.0, B=1.0, b=1.0, d=1.0, x=2.0)
    """

    A: Weight = 1.0
    B: Weight = 1.0
    b: Weight = 1.0
    d: Weight = 1.0
    x: Weight = 1.0

    def __init__(
        self, *, A: MatrixLike = 1.0, B: MatrixLike = 1.0, b: MatrixLike = 1.0, d: MatrixLike = 1.0, x: MatrixLike = 1.0
    ) -> None:
        arguments = {"A": A, "B": B, "b": b, "d": d, "x": x}
        remember_labels(self, arguments)
        for field, value in arguments.items():
            object.__setattr__(self, field, _checked_weight(f"weights.{field}", value))


def _checked_weight(name: str, value: object) -> Weight:
    """What the user passed under that name, as a positive float or a dense array without zeros."""
    array = real_array(name, dense(value))
    if not array.all():
        entry = position(name, np.argwhere(array == 0)[0])
        raise InputError(f"{entry} is zero, which allows any error there. Use a nonzero weight.", argument=name)
    if array.ndim > 0:
        return array
    if array < 0:
        raise InputError(f"{name} is {array}. A scalar weight must be positive.", argument=name)
    return float(array)


def part_slices(m: int, n: int) -> dict[str, tuple[slice, slice | int]]:
    """Where each part of the data lies in the matrix [A, b; B, d], as an index into it."""
    return {"A": np.s_[:m, :n], "B": np.s_[m:, :n], "b": np.s_[:m, n], "d": np.s_[m:, n]}


def fitted_weights(weights: object, problem: Problem, k: int) -> Weights:
    """The weights with each array checked against, and brought to, the shape of what it weighs. Lᵀx has k entries."""
    if not isinstance(weights, Weights):
        raise InputError(
            f"weights is a {type(weights).__name__}. Pass eils.Weights(A=..., b=..., x=...).", argument="weights"
        )
    fitted_weights: dict[str, Weight] = {}
    for field, weight in vars(weights).items():
        if np.ndim(weight) == 0:
            fitted_weights[field] = weight
        elif field == "x":
            # Labels of the weights of x should be the names of its entries. A difference brings a warning.
            check_labels("weights.x", labels_of(weights, "x").rows, "the columns of A", problem.names)
            fitted_weights[field] = vector("weights.x", weight, k, f"Lᵀx has {k}")
        else:
            fitted_weights[field] = _fitted_to_part(field, weight, labels_of(weights, field), problem)
    return Weights(**fitted_weights)


def _fitted_to_part(part: str, weight: Array, labels: Labels, problem: Problem) -> Array:
    """The array of weights for a part of the data, in the shape of that part. It was passed with these labels."""
    name = f"weights.{part}"
    shape = getattr(problem, part).shape
    weight = aligned(name, part, weight, labels, problem)  # It loses the rows that the problem has dropped.
    if part in "bd":
        return vector(name, weight, shape[0], f"{part} has {shape[0]}")
    is_flat_row_or_column = 1 in shape and weight.shape == (max(shape),)
    if weight.shape != shape and not is_flat_row_or_column:
        raise ShapeError(
            f"{name} has shape {weight.shape}. Give a scalar or the shape {shape} of {part}.", argument=name
        )
    return weight.reshape(shape)
