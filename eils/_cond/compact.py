"""The 2-norm number for scalar weights, by its compact forms."""

import numpy as np
from scipy import linalg

from .._linalg import Array
from .._linalg.blas import gram, largest_eigenvalue, leading_eigenvector, peak
from .._linalg.wide import WIDE, Wide, exponents, shifted
from .._solver.dense import DenseFactorization
from ..formulas import Point, Scalars, normwise
from .request import Gain, Request
from .rows import Rows, rows_of


def _shortened(request: Request, rows: Rows) -> tuple[Array, Array, Array]:
    """CᵀL, u and the exponents of their rows; where possible with n − s + 1 rows in place of m.

    The compact forms depend on the two only through inner products, which an orthonormal basis keeps.
    """
    system, m = request.scaled.system, request.scaled.system.m
    evenly_measured = request.whitened or request.solution.problem.W is None
    if rows.coordinates is None or not (evenly_measured and system.benign):
        return rows.K[:m], rows.w[:m], request.rows[:m]
    assert isinstance(system.factorization, DenseFactorization)
    inside, outside = system.factorization.split(rows.w[:m])
    C = np.vstack([rows.coordinates, np.zeros(rows.K.shape[1])])
    return C, np.vstack([inside, linalg.norm(outside[:, 0])]), request.rows[:1]


def point(request: Request, rows: Rows, gain: Gain) -> tuple[Point, Scalars]:
    """The operands of the compact forms in the units of the problem, for whitened rows."""
    scaled, m = request.scaled, request.scaled.system.m
    columns, of_B, (C, u, of_A) = scaled.system.scaling.columns, request.rows[m:], _shortened(request, rows)
    G, H, relative = rows.G, rows.K[m:], gain.mantissas / gain.mantissas[0]
    if (relative != 1).any():
        G, C, H = G * relative, C * relative, H * relative
    operands = Point(
        G=Wide.of(G, columns, gain.exponents).T,
        C=Wide.of(C, of_A, gain.exponents).T,
        H=Wide.of(H, of_B, gain.exponents).T,
        x=Wide.of(rows.x, columns + scaled.exponent),
        u=Wide.of(u, of_A + scaled.exponent),
        lam=Wide.of(rows.w[m:], of_B + scaled.exponent),
    )
    return operands, Scalars(*request.data_weights, xi=Wide(gain.mantissas[0], -scaled.exponent))


def checked_rows(request: Request) -> Rows:
    """The rows, checked against the orders of magnitude of what multiplies them."""
    scaled, problem = request.scaled, request.solution.problem
    Phi, Psi, beta, theta = (weight.exponent for weight in request.data_weights)
    columns, counts = scaled.system.scaling.columns, (problem.m, problem.s)
    of_D = request.rows - np.repeat((Phi, Psi), counts)
    of_e = request.rows - np.repeat((beta, theta), counts) - scaled.exponent
    for_K = np.maximum(of_D + (exponents(scaled.x[:, 0]) + columns).max(), of_e)
    for_G = columns + (exponents(scaled.w[:, 0]) + of_D).max()
    top = max(for_K.max(), for_G.max())
    rows, _ = rows_of(request, shifted(1.0, for_K - top)[:, None], shifted(1.0, for_G - top)[:, None])
    return rows.whitened(request)


def _form(request: Request, rows: Rows, method: str) -> Wide:
    problem = request.solution.problem
    definite = not problem.q and (problem.W is None or request.whitened)
    if method == "gram":
        formula = normwise.definite_gram_form if definite else normwise.gram_form
    else:
        formula = normwise.definite_factor_form if definite else normwise.factor_form
    return formula(*point(request, rows, request.gain), WIDE)


def _gram(request: Request, rows: Rows, method: str) -> Wide:
    form = _form(request, rows, method)
    return form if method == "gram" else Wide(gram(form.values), 2 * form.exponent)


def number(request: Request, method: str) -> float:
    matrix = _gram(request, checked_rows(request), method)
    return float(WIDE.sqrt(Wide(largest_eigenvalue(matrix.values), matrix.exponent)))


def numbers(request: Request, method: str) -> Array:
    """The number of each entry of Lᵀx."""
    form = _form(request, checked_rows(request), method)
    if method == "gram":
        return np.array([float(WIDE.sqrt(Wide(value, form.exponent))) for value in form.values.diagonal()])
    tops = np.frexp(peak(form.values, 1))[1]
    return shifted(np.linalg.norm(shifted(form.values, -tops[:, None]), axis=1), tops + form.exponent)


def worst_mix(request: Request) -> tuple[Rows, Array]:
    """The rows, and the combination of them whose gradient is the worst perturbation."""
    rows = checked_rows(request)
    return rows, leading_eigenvector(_gram(request, rows, "factor").values) * request.gain.relative()[0]
