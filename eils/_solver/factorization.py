"""What the dense and the sparse factorization both offer.

Each solves the augmented system of a scaled problem whose W has been whitened away, so that only signs J are left:

    Ju + Ax = f,    Bx = h,    Aᵀu + Bᵀλ = g.

A is m×n and B is s×n. u is the weighted residual, and λ has the multipliers. The solution is x = Cf + Hh − Gg, which
defines the matrices C, H and G of `eils.formulas`. The derivative of the outputs Lᵀx is built from GL, CᵀL and HᵀL,
which are called its *rows*.
"""

from typing import NamedTuple, Protocol

from .._linalg.blas import UnitColumns
from .._support.arrays import Array


class WhitenedRows(NamedTuple):
    """GL, CᵀL and HᵀL of the whitened problem, with a column for each column of L."""

    G: Array
    C: Array
    H: Array
    C_coordinates: Array | None  # CᵀL in an orthonormal basis of n − s vectors; None for sparse data.


class Factorization(Protocol):
    """A factored augmented system."""

    cond: float
    """An estimated condition that grows as AᵀJA comes near to losing definiteness on null(B); 1 without minus signs."""

    row_errors: Array
    """For each row of [A; B], the size of its backward error divided by the unit roundoff."""

    definiteness_checked: bool
    """Whether definiteness was checked in full, and not only sampled."""

    def solve(self, f: Array, h: Array, g: Array) -> tuple[Array, Array, Array]:
        """x, u and λ for each column of the right side."""

    def projector_norm(self) -> float | None:
        """The 2-norm of the projector AC, or 1 if that is zero. It is None if definiteness was only sampled.

        Without minus signs the projector is orthogonal, and its norm is 1.
        """

    def rows(self, L: Array | UnitColumns) -> WhitenedRows:
        """The rows of the derivative of Lᵀx, unrefined."""
