"""The upper bounds of Remark 3.6 and Theorem 4.6. Every argument holds absolute values."""

from typing import Any


def bound_sources(x: Any, w: Any, D: Any, e: Any) -> tuple[Any, Any]:
    """The vectors that |K| and |G| multiply, for perturbations of at most D and e entry by entry."""
    return e + D @ x, D.T @ w


def row_bounds(G: Any, K: Any, for_K: Any, for_G: Any) -> Any:
    """The paper's 𝓜ᵁᵇᵈ: for each entry of Lᵀx, an upper bound of its first-order change."""
    return K @ for_K + G @ for_G
