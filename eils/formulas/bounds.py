"""The upper bounds of Remark 3.6 and Theorem 4.6.

They take absolute values term by term in the derivative dx = K (Δe − ΔD x) + G ΔDᵀw, where D = [A; B], e = [b; d] and
w = [Sr; λ]. So every argument holds absolute values: x stands for |x|, K for |LᵀK|, and so on. The outputs are Lᵀx.
"""

from typing import Any


def bound_sources(x: Any, w: Any, D: Any, e: Any) -> tuple[Any, Any]:
    """The vectors that |K| and |G| multiply, where the arguments D and e bound |ΔD| and |Δe| entry by entry."""
    return e + D @ x, D.T @ w


def row_bounds(G: Any, K: Any, for_K: Any, for_G: Any) -> Any:
    """The paper's 𝓜ᵁᵇᵈ: for each entry of Lᵀx, an upper bound of its first-order change.

    ``for_K`` and ``for_G`` are the two vectors of `bound_sources`.
    """
    return K @ for_K + G @ for_G
