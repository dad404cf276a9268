"""The covariance 𝓜 diag(variances) 𝓜ᵀ of Lᵀx under independent errors of the data, without the matrix 𝓜.

The worst case under bounded errors needs no formula of its own: it is the row sum of the mixed number.
"""

from typing import Any


def covariance(G: Any, K: Any, for_K: Any, for_G: Any, coupling: Any) -> Any:
    """With the variances V of D and v of e, and squares taken entry by entry, the arguments are

    for_K = diag(v + Vx²),   for_G = diag(Vᵀw²),   coupling = diag(w) V diag(x).
    """
    cross = G @ (coupling.T @ K.T)
    return K @ (for_K @ K.T) + G @ (for_G @ G.T) - cross - cross.T


def classical_covariance(C: Any) -> Any:
    """The share of b if its covariance is σ²W⁻¹, for σ times the whitened C. It equals σ²LᵀGL."""
    return C @ C.T
