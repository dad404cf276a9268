"""Errors that each move several data: the structured form of the derivative."""

from eils.formulas import derivative, structured
from verify.language import hstack, identity, kron, matrix, vec, vstack

from .lemmas import infinity_norm
from .notation import FREE, OPS, Equation, Equations, claim, k, m, n, s

# Here m counts the rows of D = [A; B], and s the errors.
G = matrix("G", k, n)
K = matrix("K", k, m)
x = matrix("x", n)
w = matrix("w", m)
TIMES_X = kron(x.T, identity(m))
TIMES_W = kron(identity(n), w.T)


@claim("Library", "two Kronecker products take vec(ΔD) to ΔD x and to ΔDᵀw", FREE)
def structured_sources() -> Equations:
    dD = matrix("ΔD", m, n)
    de = matrix("Δe", m)
    of_one_error = structured.structured_sources(TIMES_X, TIMES_W, vec(dD), de)
    yield from zip(of_one_error, derivative.sources(x, w, dD, de), strict=True)


@claim("Library", "the derivative by tied errors is 𝓜Φ, and needs no 𝓜", FREE, "", infinity_norm)
def structured_derivative() -> Equation:
    Phi_D = matrix("Φ_D", m * n, s)
    Phi_e = matrix("Φ_e", m, s)
    for_K, for_G = structured.structured_sources(TIMES_X, TIMES_W, Phi_D, Phi_e)
    whole_derivative = hstack(derivative.kronecker_blocks(G, K, x, w, OPS), K)
    return structured.structured_derivative(G, K, for_K, for_G), whole_derivative @ vstack(Phi_D, Phi_e)
