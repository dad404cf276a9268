"""The weights of the paper's Definition 3.1."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from .._support.arrays import dense
from .._support.errors import InputError, ShapeError
from .._support.inputs import position, real_array, vector
from .._support.labels import check_labels, labels_of, remember_labels
from .problem import aligned


@dataclass(frozen=True, kw_only=True, eq=False)
class Weights:
    """Measure a perturbation as (Φ∘ΔA, Ψ∘ΔB, β∘Δb, ϑ∘Δd) and its effect as ξ∘LᵀΔx.

    ``A``, ``B``, ``b``, ``d`` and ``x`` are Φ, Ψ, β, ϑ and ξ. Each is a positive scalar (1 by default) or
    an array of nonzero entries in the shape of what it weighs; ``x`` has one entry for each column of L.
    A large data weight means that the entry is known well. ξ always multiplies.

    Raises
    ------
    InputError
        For a zero, non-finite or complex weight, and for a negative scalar.

    Examples
    --------
    >>> Weights(A=100, x=2)
    Weights(A=100.0, B=1.0, b=1.0, d=1.0, x=2.0)
    """

    A: Any = 1.0
    B: Any = 1.0
    b: Any = 1.0
    d: Any = 1.0
    x: Any = 1.0

    def __post_init__(self) -> None:
        remember_labels(self, vars(self))
        for field in fields(self):
            name = f"weights.{field.name}"
            value = real_array(name, dense(getattr(self, field.name)))
            if not value.all():
                where = position(name, np.argwhere(value == 0)[0])
                raise InputError(f"{where} is zero, which allows any error there. Use a nonzero weight.")
            if value.ndim == 0 and value < 0:
                raise InputError(f"{name} is {value}. A scalar weight must be positive.")
            object.__setattr__(self, field.name, value if value.ndim else float(value))


def places(m: int, n: int) -> dict[str, Any]:
    """Where each part of the data lies in the matrix [A, b; B, d]."""
    return {"A": np.s_[:m, :n], "B": np.s_[m:, :n], "b": np.s_[:m, n], "d": np.s_[m:, n]}


def fitted(weights: Any, problem: Any, k: int) -> Weights:
    """The weights with each array checked against, and brought to, the shape of what it weighs."""
    if not isinstance(weights, Weights):
        raise InputError(f"weights is a {type(weights).__name__}. Pass eils.Weights(A=..., b=..., x=...).")
    parts, m, n, s = vars(weights).copy(), problem.m, problem.n, problem.s
    for name, shape in {"A": (m, n), "B": (s, n), "b": (m,), "d": (s,), "x": (k,)}.items():
        value = parts[name]
        if np.ndim(value) == 0:
            continue
        labels = labels_of(weights, name)
        if name == "x":
            check_labels("weights.x", labels.rows, "the columns of A", problem.names)
        else:
            value = aligned(f"weights.{name}", name, value, labels, problem)
        if len(shape) == 1:
            weighed = "Lᵀx" if name == "x" else name
            parts[name] = vector(f"weights.{name}", value, shape[0], f"{weighed} has {shape[0]}")
        elif value.shape == shape or (1 in shape and value.shape == (max(shape),)):
            parts[name] = value.reshape(shape)
        else:
            raise ShapeError(f"weights.{name} has shape {value.shape}. Give a scalar or the shape {shape} of {name}.")
    return Weights(**parts)
