"""Where the paper is wrong, and two gaps in it.

A wrong formula is a pair of claims: as printed it is refuted, and as corrected it is proved. Condition numbers are
compared for an L with one column, where the matrix is the square of the number itself. At a gap a formula is
undefined, so nothing can be refuted; the claims show how to read it there.
"""

from eils.formulas import normwise
from verify import Term
from verify.language import matrix, norm, zero

from .library import INDEFINITE, C, H, Z
from .notation import FREE, OPS, Equation, claim, gram, m, n, s
from .section1 import EILS, A, B, J, r, x
from .section3 import ANY_POINT, WEIGHTS, M, first_factorization, second_factorization, weighted_kronecker, xi
from .section4 import ELS_SOLVED, K_I, WLS_SOLVED, M_pa_I, M_pa_W, compact_I, compact_W, cross_terms

column = matrix("L", n)


def _squared_number(square: Term, factor: Term = xi**2) -> Term:
    """The square of the condition number from a Gram form, for an L with one column."""
    return factor * (column.T @ square @ column)


@claim("Theorem 4.4", "as printed: ‖x‖/Φ² in the Gram form", WLS_SOLVED, "4.9 4.15", false=True)
def wls_gram_as_printed() -> Equation:
    return _squared_number(gram(M_pa_W)), _squared_number(compact_W(norm(x)))


@claim("Theorem 4.4", "as corrected: ‖x‖²/Φ² in the Gram form", WLS_SOLVED, "4.9 4.15")
def wls_gram_corrected() -> Equation:
    return _squared_number(gram(M_pa_W)), _squared_number(compact_W())


@claim("Theorem 4.4", "as printed: ‖x‖/Φ² in the proof", FREE, false=True)
def wls_proof_as_printed() -> Equation:
    return gram(M_pa_W), compact_W(norm(x)) - cross_terms


@claim("Theorem 4.4", "as corrected: ‖x‖²/Φ² in the proof", FREE)
def wls_proof_corrected() -> Equation:
    return gram(M_pa_W), compact_W() - cross_terms


@claim("Theorem 4.8", "as printed: the Gram form is divided by ξ", ELS_SOLVED, "4.24", false=True)
def els_gram_as_printed() -> Equation:
    return _squared_number(gram(M_pa_I)), _squared_number(compact_I, 1 / xi**2)


@claim("Theorem 4.8", "as corrected: the Gram form is multiplied by ξ", ELS_SOLVED, "4.24")
def els_gram_corrected() -> Equation:
    return _squared_number(gram(M_pa_I)), _squared_number(compact_I)


@claim("Theorem 4.8", "as printed: the factor form is divided by ξ", ELS_SOLVED, "4.25", false=True)
def els_factor_as_printed() -> Equation:
    return _squared_number(gram(M_pa_I)), _squared_number(gram(K_I), 1 / xi**2)


@claim("Theorem 4.8", "as corrected: the factor form is multiplied by ξ", ELS_SOLVED, "4.25")
def els_factor_corrected() -> Equation:
    return _squared_number(gram(M_pa_I)), _squared_number(gram(K_I))


@claim("Theorem 3.3", "as printed: the lower right identity is n×n", EILS, "3.12", false="shapes")
def first_identity_as_printed() -> Equation:
    return first_factorization(n)


@claim("Theorem 3.3", "as corrected: the lower right identity is s×s", EILS, "3.12")
def first_identity_corrected() -> Equation:
    return first_factorization(s)


@claim("Theorem 3.3", "as printed: the upper left identity is n×n", EILS, "3.13", false="shapes")
def second_identity_as_printed() -> Equation:
    return second_factorization(n)


@claim("Theorem 3.3", "as corrected: the upper left identity is m×m", EILS, "3.13")
def second_identity_corrected() -> Equation:
    return second_factorization(m)


PLANTED = INDEFINITE.given([(B @ x, 0)], solve_for=[x])  # The paper draws x from null(B).


def _planted_solution() -> Equation:
    """The planted x is the solution for b = Ax + r and d = Bx."""
    return C @ (A @ x + r) + H @ (B @ x), x


@claim("Section 5", "as described in words: the planted x is the solution for a random r", PLANTED, false=True)
def planted_as_described() -> Equation:
    return _planted_solution()


@claim(
    "Section 5",
    "as corrected: the planted x is the solution if ZᵀAᵀJr = 0",
    INDEFINITE.given([(Z.T @ A.T @ J @ r, 0)], solve_for=[r]),
)
def planted_corrected() -> Equation:
    return _planted_solution()


@claim("Theorem 3.3", "a gap: 𝒫ₓ is undefined at x = 0, where the factor form holds with 𝒫ₓ = I", FREE)
def zero_solution() -> Equation:
    point = ANY_POINT._replace(x=zero(n))
    return gram(normwise.factor_form(point, WEIGHTS, OPS)), gram(weighted_kronecker(point))


@claim("Section 4.1", "a gap: B = 0 gives N = 0, which has no inverse", EILS.given([(B, 0)], solve_for=[B]))
def zero_constraints() -> Equation:
    return B @ M.I @ B.T, 0


@claim("Section 4.1", "a gap: read B = 0 as s = 0, so that Z is square and G = M⁻¹", EILS)
def no_constraints() -> Equation:
    Z = matrix("Z", n, n, "invertible")
    return Z @ (Z.T @ M @ Z).I @ Z.T, M.I
