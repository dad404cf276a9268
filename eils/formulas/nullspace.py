"""The null-space method. It never forms M⁻¹ and needs only assumption (1.2).

The factors are those of `Factors`: the columns of Y span the rows of B, and those of Z its null space. So a solution
is x = Y·fixed + Z T⁻¹y, where the constraints alone determine ``fixed``, and y solves a least squares problem in U.
"""

from typing import Any

from . import Factors


def augmented_solve(t: Factors, f: Any, h: Any, g: Any) -> tuple[Any, Any, Any]:
    """The x, u and λ with Ju + Ax = f, Bx = h and Aᵀu + Bᵀλ = g: system (1.3) for any right side."""
    fixed = t.R_inv.T @ h
    rest = f - t.AY @ fixed
    y = t.core_inv @ (t.U.T @ (t.J @ rest) - t.T_inv.T @ (t.Z.T @ g))
    u = t.J @ (rest - t.U @ y)
    return t.Y @ fixed + t.Z @ (t.T_inv @ y), u, t.R_inv @ (t.Y.T @ g - t.AY.T @ u)


def solve_with_heavy_rows(t: Factors, f: Any, h: Any, g: Any) -> tuple[Any, Any, Any]:
    """The same, but the part of f in the range of U is split off first.

    In heavily weighted rows u is tiny, and it would otherwise come out as a difference of large numbers.
    """
    fixed = t.R_inv.T @ h
    rest = f - t.AY @ fixed
    outside = t.U_perp @ rest
    y = t.core_inv @ (t.U.T @ (t.J @ outside) - t.T_inv.T @ (t.Z.T @ g))
    u = t.J @ (outside - t.U @ y)
    return t.Y @ fixed + t.Z @ (t.T_inv @ (t.U.T @ rest + y)), u, t.R_inv @ (t.Y.T @ g - t.AY.T @ u)


def derivative_rows(t: Factors, L: Any) -> tuple[Any, Any, Any, Any]:
    """GL, CᵀL and HᵀL, with no array wider than L; and the coordinates y of CᵀL in the basis JU."""
    y = t.core_inv @ (t.T_inv.T @ (t.Z.T @ L))
    return t.Z @ (t.T_inv @ y), t.J @ (t.U @ y), t.R_inv @ (t.Y.T @ L - t.coupling @ y), y


def split(t: Factors, u: Any) -> tuple[Any, Any]:
    """The coordinates of u in the orthonormal basis JU, and the part of u outside its range."""
    inside = t.U.T @ (t.J @ u)
    return inside, u - t.J @ (t.U @ inside)


def whiten(R_inv: Any, u: Any) -> Any:
    """Carry u = Wr, or columns of Cᵀ, over to the plain problem (RA, Rb), where W = RᵀR."""
    return R_inv.T @ u
