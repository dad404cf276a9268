"""The Fréchet derivative dx = K (Δe − ΔD x) + G ΔDᵀw, its adjoint, and its matrix."""

from typing import Any

from . import BlockOps, Point


def sources(x: Any, w: Any, dD: Any, de: Any) -> tuple[Any, Any]:
    """The two vectors that K and G multiply in the derivative."""
    return de - dD @ x, dD.T @ w


def gradient(g: Any, k: Any, x: Any, w: Any, ops: BlockOps) -> Any:
    """The gradient w gᵀ − k xᵀ of yᵀx with respect to D, where g = Gy and k = Kᵀy is that for e."""
    return ops.hstack(w, -k) @ ops.hstack(g, x).T


def kronecker_blocks(G: Any, K: Any, x: Any, w: Any, ops: BlockOps) -> Any:
    """The derivative with respect to vec(A) for (K, w) = (C, u), and to vec(B) for (H, λ): Γ and −Ω."""
    return ops.kron(G, w.T) - ops.kron(x.T, K)


def kronecker_form(t: Point, ops: BlockOps) -> Any:
    """The k×(m+s)(n+1) matrix Lᵀ𝓜 of Theorem 3.2, which acts on vec(ΔA, ΔB, Δb, Δd)."""
    blocks_for_A = kronecker_blocks(t.G, t.C, t.x, t.u, ops)
    blocks_for_B = kronecker_blocks(t.G, t.H, t.x, t.lam, ops)
    return ops.hstack(blocks_for_A, blocks_for_B, t.C, t.H)
