"""Where the paper is wrong, and two gaps in it.

A wrong formula is a pair of claims: as printed it is refuted, and as corrected it is proved. Condition numbers are
compared for an L with one column, where the matrix is the square of the number itself. At a gap a formula is
undefined, so nothing can be refuted; the claims show how to read it there.
"""

from typing import Any

from eils.formulas import normwise
from verify._prover.term import Term

from .library import NullSpace
from .notation import OPS, claim, eye, gram, letter, m, n, norm, s, xi, zero
from .section3 import first_factorization, second_factorization, weighted_kronecker
from .section4 import ELS_SOLVED, WLS_SOLVED, whitened_blocks, wls_compact, wls_cross_terms
from .settings import EILS, ILS, OPERANDS, WEIGHTS, WLS, Objective, Operands, Paper

column = letter("L", n)


def _squared_number(square: Term, factor: Any = xi**2) -> Term:
    return factor * (column.T @ square @ column)


@claim("Theorem 4.4", "as printed: ‖x‖/Φ² in the Gram form", WLS_SOLVED, "4.9 4.15", false=True)
def wls_gram_as_printed(t: Paper) -> Any:
    return _squared_number(gram(whitened_blocks(t))), _squared_number(wls_compact(t, norm(t.x)))


@claim("Theorem 4.4", "as corrected: ‖x‖²/Φ² in the Gram form", WLS_SOLVED, "4.9 4.15")
def wls_gram_corrected(t: Paper) -> Any:
    return _squared_number(gram(whitened_blocks(t))), _squared_number(wls_compact(t, t.xx))


@claim("Theorem 4.4", "as printed: ‖x‖/Φ² in the proof", WLS, false=True)
def wls_proof_as_printed(t: Paper) -> Any:
    return gram(whitened_blocks(t)), wls_compact(t, norm(t.x)) - wls_cross_terms(t)


@claim("Theorem 4.4", "as corrected: ‖x‖²/Φ² in the proof", WLS)
def wls_proof_corrected(t: Paper) -> Any:
    return gram(whitened_blocks(t)), wls_compact(t, t.xx) - wls_cross_terms(t)


@claim("Theorem 4.8", "as printed: the Gram form is divided by ξ", ELS_SOLVED, "4.24", false=True)
def els_gram_as_printed(t: Paper) -> Any:
    return _squared_number(gram(t.M_pa)), _squared_number(t.compact, 1 / xi**2)


@claim("Theorem 4.8", "as corrected: the Gram form is multiplied by ξ", ELS_SOLVED, "4.24")
def els_gram_corrected(t: Paper) -> Any:
    return _squared_number(gram(t.M_pa)), _squared_number(t.compact)


@claim("Theorem 4.8", "as printed: the factor form is divided by ξ", ELS_SOLVED, "4.25", false=True)
def els_factor_as_printed(t: Paper) -> Any:
    return _squared_number(gram(t.M_pa)), _squared_number(gram(t.K), 1 / xi**2)


@claim("Theorem 4.8", "as corrected: the factor form is multiplied by ξ", ELS_SOLVED, "4.25")
def els_factor_corrected(t: Paper) -> Any:
    return _squared_number(gram(t.M_pa)), _squared_number(gram(t.K))


@claim("Theorem 3.3", "as printed: the lower right identity is n×n", EILS, "3.12", false=True, misshapen=True)
def first_identity_as_printed(t: Paper) -> Any:
    return first_factorization(t, n)


@claim("Theorem 3.3", "as corrected: the lower right identity is s×s", EILS, "3.12")
def first_identity_corrected(t: Paper) -> Any:
    return first_factorization(t, s)


@claim("Theorem 3.3", "as printed: the upper left identity is n×n", EILS, "3.13", false=True, misshapen=True)
def second_identity_as_printed(t: Paper) -> Any:
    return second_factorization(t, n)


@claim("Theorem 3.3", "as corrected: the upper left identity is m×m", EILS, "3.13")
def second_identity_corrected(t: Paper) -> Any:
    return second_factorization(t, m)


PLANTED = NullSpace("J").given(lambda t: [(t.B @ t.x, 0)], "x")  # The paper draws x from null(B).


def _planted_solution(t: NullSpace) -> Any:
    return t.C @ (t.A @ t.x + t.r) + t.H @ (t.B @ t.x), t.x


@claim("Section 5", "as described in words: the planted x is the solution for a random r", PLANTED, false=True)
def planted_as_described(t: NullSpace) -> Any:
    return _planted_solution(t)


@claim(
    "Section 5",
    "as corrected: the planted x is the solution if ZᵀAᵀJr = 0",
    NullSpace("J").given(lambda t: [(t.Z.T @ t.AtS @ t.r, 0)], "r"),
)
def planted_corrected(t: NullSpace) -> Any:
    return _planted_solution(t)


@claim("Theorem 3.3", "a gap: 𝒫ₓ is undefined at x = 0, where the factor form holds with 𝒫ₓ = I", OPERANDS)
def zero_solution(t: Operands) -> Any:
    point = t.point._replace(x=zero(n))
    return gram(normwise.factor_form(point, WEIGHTS, OPS)), gram(weighted_kronecker(point))


@claim("Section 4.1", "a gap: B = 0 gives N = 0, which has no inverse", Objective("J").given(lambda t: [(t.B, 0)], "B"))
def zero_constraints(t: Objective) -> Any:
    return t.B @ t.M.I @ t.B.T, 0


square = letter("Z", n, n)


@claim(
    "Section 4.1",
    "a gap: read B = 0 as s = 0, so that Z is square and G = M⁻¹",
    ILS.given(lambda t: [(square @ square.I, eye(n))]),
)
def no_constraints(t: Paper) -> Any:
    return square @ (square.T @ t.M @ square).I @ square.T, t.M_inv
