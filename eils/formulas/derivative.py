"""The Fréchet derivative dx = K (Δe − ΔD x) + G ΔDᵀw, its adjoint, and its matrix.

The data are D = [A; B], with m + s rows and n columns, and e = [b; d]. w = [u; λ] stacks the weighted residual u = Sr
and the multipliers. K = [C, H] maps e to x, and G = Z (ZᵀAᵀSAZ)⁻¹ Zᵀ for a basis Z of null(B). The outputs are the k
entries of Lᵀx.
"""

from typing import Any

from . import BlockOps, Point


def sources(x: Any, w: Any, dD: Any, de: Any) -> tuple[Any, Any]:
    """The two vectors that K and G multiply in the derivative."""
    return de - dD @ x, dD.T @ w


def gradient(g: Any, k: Any, x: Any, w: Any, ops: BlockOps) -> Any:
    """The gradient w gᵀ − k xᵀ of yᵀx with respect to D, for a fixed vector y with g = Gy and k = Kᵀy.

    The gradient with respect to e is k itself.
    """
    return ops.hstack(w, -k) @ ops.hstack(g, x).T


def kronecker_blocks(G: Any, K: Any, x: Any, w: Any, ops: BlockOps) -> Any:
    """The matrix G ⊗ wᵀ − xᵀ ⊗ K of the derivative with respect to one matrix of the data.

    Given C and u as K and w, it is the paper's Γ, which acts on vec(ΔA). Given H and λ, it is −Ω, for vec(ΔB).
    """
    return ops.kron(G, w.T) - ops.kron(x.T, K)


def kronecker_form(t: Point, ops: BlockOps) -> Any:
    """The k×(m+s)(n+1) matrix Lᵀ𝓜 of Theorem 3.2, which acts on vec(ΔA, ΔB, Δb, Δd)."""
    blocks_for_A = kronecker_blocks(t.G, t.C, t.x, t.u, ops)
    blocks_for_B = kronecker_blocks(t.G, t.H, t.x, t.lam, ops)
    return ops.hstack(blocks_for_A, blocks_for_B, t.C, t.H)
