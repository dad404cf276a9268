"""The derivative by errors that each move several data: the structured form of the paper's numbers.

The errors θ change the data by vec(ΔD) = Φ_D θ and Δe = Φ_e θ, for D = [A; B] and e = [b; d]. The derivative of Lᵀx by
θ is then Lᵀ𝓜Φ, and is found here without 𝓜. The arguments G and K have Lᵀ applied.
"""

from typing import Any


def structured_sources(times_x: Any, times_w: Any, Phi_D: Any, Phi_e: Any) -> tuple[Any, Any]:
    """Δe − ΔD x and ΔDᵀw, with a column for each error. The first two arguments map vec(ΔD) to ΔD x and to ΔDᵀw."""
    return Phi_e - times_x @ Phi_D, times_w @ Phi_D


def structured_derivative(G: Any, K: Any, for_K: Any, for_G: Any) -> Any:
    """The derivative of Lᵀx by each error, from the matrices of `structured_sources`."""
    return K @ for_K + G @ for_G
