"""What the dense and the sparse factorization both offer.

Each solves the augmented system of a scaled problem whose W has been whitened away, so that only signs J are left:

    Ju + Ax = f,    Bx = h,    Aᵀu + Bᵀλ = g.

The solution is x = Cf + Hh − Gg, for the matrices C, H and G of `eils.formulas`.
"""

from typing import NamedTuple, Protocol

from .._linalg.blas import UnitColumns
from .._support.arrays import Array


class WhitenedRows(NamedTuple):
    """GL, CᵀL and HᵀL of the whitened problem, with a column for each column of L."""

    G: Array
    C: Array
    H: Array
    C_coordinates: Array | None  # For dense data, CᵀL in an orthonormal basis of its range, which has n − s vectors.


class Factorization(Protocol):
    """A factored augmented system."""

    cond: float
    """An estimate of how near AᵀJA is to losing definiteness, which solves may not show; 1 without minus signs."""

    row_errors: Array
    """For each row of [A; B], the size of its backward error in units of u."""

    definiteness_checked: bool
    """Whether definiteness was checked in full, and not only sampled."""

    def solve(self, f: Array, h: Array, g: Array) -> tuple[Array, Array, Array]:
        """x, u and λ for each column of the right side."""

    def rows(self, L: Array | UnitColumns) -> WhitenedRows:
        """The rows of the derivative of Lᵀx, unrefined."""
