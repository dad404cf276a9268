"""The covariance 𝓜 diag(variances) 𝓜ᵀ of Lᵀx under independent errors of the data, without the matrix 𝓜.

𝓜 is the matrix of the derivative dx = K (Δe − ΔD x) + G ΔDᵀw, where D = [A; B], e = [b; d] and w = [Sr; λ]. The first
block of K = [C, H] belongs to b. The arguments G, K and C have Lᵀ applied.

The worst case under bounded errors needs no formula of its own: it is the row sum of the mixed number.
"""

from typing import Any


def covariance(G: Any, K: Any, for_K: Any, for_G: Any, coupling: Any) -> Any:
    """The covariance matrix of Lᵀx, to first order.

    Let V and v hold the variances of the entries of D and e. With squares taken entry by entry, the arguments are

    for_K = diag(v + Vx²),   for_G = diag(Vᵀw²),   coupling = diag(w) V diag(x).
    """
    cross = G @ (coupling.T @ K.T)
    return K @ (for_K @ K.T) + G @ (for_G @ G.T) - cross - cross.T


def classical_covariance(C: Any) -> Any:
    """The covariance σ²LᵀGL of Lᵀx that errors of b cause, if their covariance is σ²W⁻¹.

    The argument is σLᵀCR⁻¹, where W = RᵀR.
    """
    return C @ C.T
