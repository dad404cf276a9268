"""The paper once more, from the defining equations alone; and some problems that it does not treat.

`verify.derive` finds each form and proves it. The claims here show that it has found what is in print.
"""

from collections.abc import Sequence
from functools import cache
from typing import Literal, NamedTuple

import verify
from eils.formulas import Point, derivative, normwise
from verify import Term
from verify.language import Setting, block_diagonal, hstack, identity, kron, matrix, scalar, vec, vstack, zero

from . import section3, section4
from .notation import FREE, OPS, ClaimDecorator, Equation, Equations, gram, m, n, s
from .section1 import DEFINING, EILS, A, B, J, b, d, lam, r, x
from .section3 import WEIGHTS, I_n, L, Phi, Psi, beta, dA, db, projected, rr, theta, xx

PAPER = "The paper, derived from its defining equations"
BEYOND = "Other problems, derived likewise"


def claim(source: str, title: str, setting: Setting, equations: str = "", section: str = PAPER) -> ClaimDecorator:
    """Mark an identity in the setting, under one of the two headings of this module."""
    return verify.claim(source, title, setting=setting, equations=equations, section=section)


class _DerivedForms(NamedTuple):
    """Three forms of a theory: the derivative, its matrix, and the Gram matrix of that with weights."""

    derivative: Term
    kronecker: Term
    gram: Term


def _derive(
    equations: list[Equation],
    unknowns: list[Term],
    data: list[Term],
    weights: list[Term] | None = None,
    assuming: Sequence[Equation] = (),
) -> _DerivedForms:
    """The forms that `verify.derive` finds for the first unknown. Raises AssertionError unless all are proved."""
    theory = verify.derive(equations, unknowns, data, unknowns[0], assuming, weights=weights, seconds=60)
    if not all(theory.verdicts.values()):
        raise AssertionError(str(theory))
    return _DerivedForms(theory.terms["derivative"], theory.terms["kronecker"], theory.terms["gram"])


@cache
def _theory(problem: Literal["EILS", "ELS", "ILS", "WLS"]) -> _DerivedForms:
    """The forms for one of the paper's problems, which are derived once for all claims."""
    defining = {"EILS": DEFINING, "ELS": section4.DEFINING_I, "ILS": section4.DEFINING_J, "WLS": section4.DEFINING_W}
    if problem in ("EILS", "ELS"):
        return _derive(defining[problem], [x, r, lam], [A, B, b, d], [Phi, Psi, beta, theta])
    return _derive(defining[problem], [x, r], [A, b], [Phi, beta])


# The EILS problem


@claim("Section 3", "the derived derivative is the paper's", EILS, "3.3")
def eils_derivative() -> Equation:
    return _theory("EILS").derivative, section3.DF


@claim("Theorem 3.2", "the derived Kronecker form is the paper's and the library's", EILS, "3.5")
def eils_kronecker() -> Equations:
    yield _theory("EILS").kronecker, section3.M_F
    yield L.T @ _theory("EILS").kronecker, derivative.kronecker_form(section3.POINT, OPS)


@claim("Theorem 3.3", "the derived Gram form is the paper's and the library's", EILS, "3.11")
def eils_gram() -> Equations:
    yield _theory("EILS").gram, section3.compact
    yield projected(_theory("EILS").gram), normwise.gram_form(section3.POINT, WEIGHTS, OPS)


# The ILS, WLS and ELS problems


def _unconstrained(theory: _DerivedForms, DF: Term, blocks: Term, point: Point) -> Equations:
    """The forms of a problem without constraints are the paper's DF and blocks, and the library's at the point."""
    yield theory.derivative, DF
    yield theory.kronecker, blocks
    yield L.T @ theory.derivative, derivative.kronecker_form(point, OPS) @ vstack(vec(dA), zero(s * n), db, zero(s))
    yield projected(theory.gram), normwise.gram_form(point, WEIGHTS, OPS)


@claim("Theorem 4.1", "the derived ILS forms are the paper's and the library's", EILS, "4.2 4.3")
def ils() -> Equations:
    blocks = hstack(section4.Gamma_J, section3.M.I @ A.T @ J)
    yield from _unconstrained(_theory("ILS"), section4.DF_J, blocks, section4.POINT_J)
    yield _theory("ILS").gram, gram(section4.M_pa_J)


@claim("Theorem 4.3", "the derived WLS forms are the paper's and the library's", FREE, "4.6 4.7")
def wls() -> Equations:
    blocks = hstack(section4.Gamma_W, section4.M_W.I @ A.T @ section4.W)
    yield from _unconstrained(_theory("WLS"), section4.DF_W, blocks, section4.POINT_W)


@claim("Theorem 4.4", "whitened, the derived WLS form gives the corrected Gram form", section4.WLS_SOLVED, "4.15")
def wls_whitened() -> Equation:
    divisors = block_diagonal(identity(m * n) / Phi, identity(m) / beta)
    return gram(_theory("WLS").kronecker @ divisors @ section4.whitening), section4.compact_W()


@claim("Theorem 4.8", "the derived ELS forms are the paper's and the library's", section4.ELS_SOLVED, "4.23 4.24")
def els() -> Equations:
    theory = _theory("ELS")
    yield theory.derivative, section4.DF_I
    yield theory.kronecker, section4.M_F_I
    yield L.T @ theory.kronecker, derivative.kronecker_form(section4.POINT_I, OPS)
    yield theory.gram, section4.compact_I
    yield projected(theory.gram), normwise.definite_gram_form(section4.POINT_I, WEIGHTS, OPS)


# Past the paper

alpha = scalar("α")
mu = scalar("μ")
RIDGE: list[Equation] = [(r + A @ x, b), (A.T @ r, alpha * x)]
TOTAL: list[Equation] = [(r + A @ x, b), (A.T @ r + mu * x, 0), (b.T @ r, mu)]


@claim("Linear systems", "the derived Kronecker form is the one behind Skeel's number", FREE, section=BEYOND)
def linear_system() -> Equation:
    S = matrix("S", n, n)
    c = matrix("c", n)
    return _derive([(S @ x, c)], [x], [S, c]).kronecker, S.I @ hstack(-kron(x.T, I_n), I_n)


@claim("Ridge regression", "the derived Gram form is the known one", FREE.given(RIDGE, solve_for=[x, r]), "", BEYOND)
def ridge() -> Equation:
    M = A.T @ A + alpha * I_n
    return _derive(RIDGE, [x, r], [A, b]).gram, M.I @ ((1 + xx) * (A.T @ A) + rr * I_n - 2 * alpha * gram(x)) @ M.I


@claim(
    "Total least squares",
    "the derived Gram form is that of Baboulin and Gratton",
    FREE.given(TOTAL, solve_for=[A, b, mu]),  # Instances fit the data to a solution that is drawn.
    section=BEYOND,
)
def total_least_squares() -> Equation:
    M = A.T @ A - mu * I_n
    known = (1 + xx) * (M.I @ (A.T @ A + mu * (I_n - 2 * gram(x) / (1 + xx))) @ M.I)
    return _derive(TOTAL, [x, r, mu], [A, b]).gram, known


# Matrix equations

X = matrix("X", n, n)
SQUARE = matrix("A", n, n)


@claim("Sylvester's equation", "the derived Kronecker form is Higham's", FREE, section=BEYOND)
def sylvester() -> Equation:
    B = matrix("B", m, m)
    C = matrix("C", n, m)
    X = matrix("X", n, m)
    P = kron(identity(m), SQUARE) + kron(B.T, I_n)
    known = P.I @ hstack(-kron(X.T, I_n), -kron(identity(m), X), identity(m * n))
    return _derive([(SQUARE @ X + X @ B, C)], [X], [SQUARE, B, C]).kronecker, known


@claim("The square root", "the derived Kronecker form is the known one", FREE, section=BEYOND)
def square_root() -> Equation:
    return _derive([(X @ X, SQUARE)], [X], [SQUARE]).kronecker, (kron(I_n, X) + kron(X.T, I_n)).I


@claim("The inverse", "the derived forms are those of −X ΔA X, whose 2-norm is ‖X‖₂²", FREE, section=BEYOND)
def inverse() -> Equations:
    theory = _derive([(SQUARE @ X, I_n)], [X], [SQUARE])
    change = matrix("ΔA", n, n)
    yield theory.derivative, vec(-X @ change @ X)
    yield theory.kronecker @ vec(change), vec(-X @ change @ X)
    yield theory.gram, gram(kron(X.T, X))  # The 2-norm of a Kronecker product is the product of those of its factors.


@claim("A simple eigenvalue", "with the left eigenvector y, the derivative is yᵀΔA x / yᵀx", FREE, section=BEYOND)
def eigenvalue() -> Equation:
    y = matrix("y", n)
    equations: list[Equation] = [(SQUARE @ x, mu * x), (x.T @ x, 1)]
    theory = _derive(equations, [mu, x], [SQUARE], assuming=[(SQUARE.T @ y, mu * y)])
    return theory.derivative, y.T @ matrix("ΔA", n, n) @ x / (y.T @ x)
