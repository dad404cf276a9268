"""The null-space method. It never inverts AᵀJA, and needs only that the minimum is unique: assumption (1.2).

``t`` holds the `Factors` Bᵀ = YR and AZ = UT, with the signs J, ``core_inv`` = (UᵀJU)⁻¹ and ``coupling`` = YᵀAᵀJU. The
orthonormal columns of Y span the rows of B, and those of Z its null space. So a solution is x = Y·fixed + Z T⁻¹y, where
the constraints alone determine ``fixed``, and y solves a least squares problem with the matrix U.

u is the weighted residual, and λ has the multipliers. For a right side (f, h, g), the solution is x = Cf + Hh − Gg.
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
    """The x, u and λ of `augmented_solve`, but the part of f − AY·fixed in the range of U is split off first.

    In heavily weighted rows u is tiny, and it would otherwise come out as a difference of large numbers.
    """
    fixed = t.R_inv.T @ h
    rest = f - t.AY @ fixed
    outside = t.U_perp @ rest
    y = t.core_inv @ (t.U.T @ (t.J @ outside) - t.T_inv.T @ (t.Z.T @ g))
    u = t.J @ (outside - t.U @ y)
    return t.Y @ fixed + t.Z @ (t.T_inv @ (t.U.T @ rest + y)), u, t.R_inv @ (t.Y.T @ g - t.AY.T @ u)


def derivative_rows(t: Factors, L: Any) -> tuple[Any, Any, Any, Any]:
    """GL, CᵀL and HᵀL, which give the derivative of Lᵀx, and the y with CᵀL = JUy. No array is wider than L.

    JU has orthonormal columns, so y can stand for CᵀL in inner products, and it has only as many rows as U has columns.
    """
    y = t.core_inv @ (t.T_inv.T @ (t.Z.T @ L))
    return t.Z @ (t.T_inv @ y), t.J @ (t.U @ y), t.R_inv @ (t.Y.T @ L - t.coupling @ y), y


def split(t: Factors, u: Any) -> tuple[Any, Any]:
    """The coordinates of u in the orthonormal basis JU, and the part of u that is orthogonal to that basis."""
    inside = t.U.T @ (t.J @ u)
    return inside, u - t.J @ (t.U @ inside)


def whiten(R_inv: Any, u: Any) -> Any:
    """Carry u = Wr, or columns of Cᵀ, over to the unweighted problem (RA, Rb), where W = RᵀR.

    r is the residual b − Ax, so the result for u is Rr. This R is the root of W, and not the triangle of Bᵀ = YR.
    """
    return R_inv.T @ u
