"""Beyond first order: the exact equations for a finite change, and the inequality that gives the guaranteed bound."""

from eils.formulas import finite
from verify import Term
from verify.language import Setting, block, hstack, identity, matrix, named, vstack, zero

from .lemmas import feedback_bound
from .library import DEFINING_EWLS, DEFINITE, INDEFINITE, operators
from .notation import FREE, Equation, Equations, claim, m, n, s
from .section1 import DEFINING, A, B, J, b, d, lam, r, x
from .section3 import I_n, dA, dB, db, dd
from .section4 import W

delta_x = matrix("δx", n)
delta_r = matrix("δr", m)
delta_lam = matrix("δλ", s)


def _changed(setting: Setting, defining: list[Equation], S: Term) -> Setting:
    """The setting in which x + δx, r + δr and λ + δλ solve the problem with the data A + ΔA, b + Δb, B + ΔB, d + Δd."""
    changed_equations: list[Equation] = [
        (r + delta_r + (A + dA) @ (x + delta_x), b + db),
        ((B + dB) @ (x + delta_x), d + dd),
        ((A + dA).T @ S @ (r + delta_r) + (B + dB).T @ (lam + delta_lam), 0),
    ]
    solved = setting.given(defining, solve_for=[x, r, lam])
    return solved.given(changed_equations, solve_for=[delta_x, delta_r, delta_lam])


def _finite_change(S: Term) -> Equations:
    """The library's formulas give δx and δw for the metric S."""
    G, C, H = operators(S)
    K = hstack(C, H)
    Q = named("Q", finite.residual_map(S, A, K, hstack(identity(m), zero(m, s))))
    delta_w = vstack(S @ delta_r, delta_lam)
    sources = finite.finite_sources(x, vstack(S @ r, lam), delta_x, delta_w, vstack(dA, dB), vstack(db, dd))
    yield from zip((delta_x, delta_w), finite.finite_change(G, K, Q, *sources), strict=True)


@claim("Library", "the exact change of x and w for a finite change of the data", _changed(INDEFINITE, DEFINING, J))
def finite_change() -> Equations:
    yield from _finite_change(J)


@claim("Library", "the exact finite change with W and constraints", _changed(DEFINITE, DEFINING_EWLS, W))
def weighted_finite_change() -> Equations:
    yield from _finite_change(W)


@claim("Library", "AC is a projector, and on the rows of A the map Q is S(I − AC)", INDEFINITE)
def residual_projector() -> Equations:
    _, C, H = operators(J)
    rows_of_A = hstack(identity(m), zero(m, s))
    yield A @ C @ A @ C, A @ C
    yield rows_of_A @ finite.residual_map(J, A, hstack(C, H), rows_of_A), J @ (rows_of_A - A @ hstack(C, H))


@claim("Library", "the guaranteed bound solves its inequality with equality", FREE, "", feedback_bound)
def fixed_point() -> Equation:
    P = matrix("P", n, n)
    G = matrix("G", n, n)
    lengths = matrix("ℓ", n)
    inequality = finite.Inequality(P, G, lengths, matrix("v", n), matrix("g", n), matrix("c", 1))
    P_series = named("N", (I_n - P).I)
    gain_series = (identity(1) - finite.loop_gain(inequality, P_series)).I
    changes = vstack(*finite.fixed_point(inequality, P_series, gain_series))
    start = vstack(inequality.first_order, lengths @ inequality.misfit_length + P.T @ inequality.for_G)
    return changes, start + block([P, G], [lengths @ lengths.T, P.T]) @ changes
