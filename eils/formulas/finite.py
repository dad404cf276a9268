"""The exact equations for a finite change of the data, and the solution of the inequality that follows from them.

The data are D = [A; B] and e = [b; d], and w = [Sr; λ]. The augmented system for a right side (e, g) has the solution
x = Ke − Gg and w = Qe + Kᵀg, which defines Q. When the data change by ΔD and Δe, x and w change by δx and δw.

The first three functions state the equations. The others belong to the guaranteed bound, which docs/guarantee.md
derives from them. There, E bounds |ΔD|, and the unknowns are a ≥ |δx| and t ≥ |ΔDᵀδw|. The inequality is

    a = first_order + P a + G t        t = ℓ·(misfit_length + ℓᵀa) + Pᵀ(for_G + t).

In it G stands for |G|, P is |K|E, and for_G is Eᵀ|w|. The *length* ℓ(v) of a vector of sizes is such that
|uᵀQu'| ≤ ℓ(v)ℓ(v') whenever |u| ≤ v and |u'| ≤ v'. The column ℓ has the lengths of the columns of E, and
``misfit_length`` that of the bound of Δe − ΔD x.
"""

from typing import Any, NamedTuple

from .derivative import sources


def finite_sources(x: Any, w: Any, dx: Any, dw: Any, dD: Any, de: Any) -> tuple[Any, Any]:
    """The vectors f and g that drive a finite change. They are those of the derivative, at the changed x and w."""
    return sources(x + dx, w + dw, dD, de)


def finite_change(G: Any, K: Any, Q: Any, f: Any, g: Any) -> tuple[Any, Any]:
    """The exact δx and δw, from the vectors of `finite_sources`."""
    return K @ f + G @ g, Q @ f - K.T @ g


def residual_map(S: Any, A: Any, K: Any, rows_of_A: Any) -> Any:
    """Q, as a product with S in the middle. ``rows_of_A`` is [I, 0], and so the outer factor maps e to the residual."""
    to_residual = rows_of_A - A @ K
    return to_residual.T @ S @ to_residual


class Inequality(NamedTuple):
    """The coefficients of the inequality for a and t. All are nonnegative, and ``misfit_length`` is a 1×1 matrix."""

    P: Any
    G: Any
    lengths: Any
    first_order: Any
    for_G: Any
    misfit_length: Any


def loop_gain(inequality: Inequality, P_series: Any) -> Any:
    """The 1×1 matrix by which ℓᵀa feeds back on itself through t. ``P_series`` is (I − P)⁻¹."""
    spread_lengths = P_series.T @ inequality.lengths
    return spread_lengths.T @ (inequality.G @ spread_lengths)


def fixed_point(inequality: Inequality, P_series: Any, gain_series: Any) -> tuple[Any, Any]:
    """The a and t that meet the inequality with equality. ``gain_series`` is the inverse of 1 − `loop_gain`."""
    P, G, lengths, first_order, for_G, misfit_length = inequality
    # These two leave out the term ℓℓᵀa, which has rank one and is then added.
    open_t = P_series.T @ (lengths @ misfit_length + P.T @ for_G)
    open_a = P_series @ (first_order + G @ open_t)
    t = open_t + P_series.T @ (lengths @ gain_series @ (lengths.T @ open_a))
    return P_series @ (first_order + G @ t), t
