"""The forms for matrix unknowns and outputs, and how far the equations shorten them."""

import numpy as np
import pytest
from derived import theory
from scipy import linalg

import verify
from verify._derive import proofs
from verify._derive.graph import Graph
from verify._derive.system import System
from verify._reference.matrices import rationals
from verify._terms.evaluation import Instance
from verify._terms.printing import Printer
from verify.language import commutation, identity, kron, matrix, scalar, sizes, trace, vec

m, n, k = sizes("m n k")
A, B, C, D, X, Y = (matrix(name, n, n) for name in "ABCDXY")
Q, SYMMETRIC = (matrix(name, n, n, "symmetric") for name in "QX")
U, V = (matrix(name, n, k) for name in "UV")
LAMBDA = matrix("Λ", k, k)
c, e, x, y = (matrix(name, n) for name in "cexy")
t, mu = scalar("t"), scalar("μ")


def _printed(derived, form):
    expression = getattr(derived, form)
    graph = Graph.of([expression], derived._forms.names)
    return Printer(graph.statement).show(graph[expression])


@pytest.mark.parametrize(
    ("name", "form", "text"),
    [
        ("sylvester", "derivative", "P⁻¹ vec(ΔC − X ΔS − ΔA X)"),
        ("sylvester", "gram", "P⁻¹ (Xᵀ X ⊗ I + I ⊗ X Xᵀ + I) P⁻ᵀ"),
        ("inverse", "derivative", "− vec(X ΔA X)"),
        ("several_sides", "derivative", "vec(M⁻¹ (Tᵀ (ΔU − ΔT X) + ΔTᵀ V))"),
        ("minimum_norm", "gram", "‖λ‖² P + (1 + ‖x‖²) Bᵀ M⁻¹ M⁻¹ B"),
    ],
)
def test_a_form_is_as_short_as_by_hand(name, form, text):
    assert _printed(theory(name), form) == text


def test_an_ordinary_pivot_needs_no_kronecker_product():
    for name in ("inverse", "several_sides", "kalman_gain"):
        assert all("Kronecker" not in str(inverse) for inverse in theory(name)._forms.inverted)


def test_an_eigenvalue_needs_no_inverse_if_its_left_vector_is_known():
    symmetric = theory("eigenvalue")
    x_of_theory = verify.Term(symmetric._system.symbols["x"])
    assert verify.prove(symmetric.derivative, x_of_theory.T @ symmetric.changes[0] @ x_of_theory)
    assert verify.prove(symmetric.gram, 1)

    pencil = verify.derive([(A @ x, mu * (B @ x)), (c.T @ x, 1)], [x, mu], [A, B], mu, [(y.T @ A, mu * (y.T @ B))])
    dA, dB = map(verify.Term, pencil.changes)
    assert verify.prove(pencil.derivative, y.T @ (dA - mu * dB) @ x / (y.T @ B @ x))


def test_the_forms_agree_with_a_complex_step():
    """Without the prover: scipy solves the changed equation, and the forms are evaluated as they are written."""
    sylvester = theory("sylvester")
    shapes = {"A": (3, 3), "S": (2, 2), "C": (3, 2)}
    draw = np.random.default_rng(0).standard_normal
    data = [draw(shape) for shape in shapes.values()]
    changes = [draw(shape) for shape in shapes.values()]
    values = dict(zip(shapes, data, strict=True)) | dict(zip(["ΔA", "ΔS", "ΔC"], changes, strict=True))
    values |= {"X": linalg.solve_sylvester(*data), "y": draw((3, 2))}

    def solution(A, S, C):
        return np.linalg.solve(np.kron(np.eye(2), A) + np.kron(S.T, np.eye(3)), C.ravel("F"))

    def value(form):
        graph = Graph.of([form])
        exact_values = {name: rationals(entries) for name, entries in values.items()}
        return Instance(graph.statement, {"n": 3, "k": 2}, exact_values)[graph[form]].astype(float)

    change = solution(*(datum + 1e-30j * step for datum, step in zip(data, changes, strict=True))).imag * 1e30
    K = value(sylvester.kronecker)
    assert value(sylvester.derivative).ravel() == pytest.approx(change, rel=1e-10)
    assert K @ np.concatenate([step.ravel("F") for step in changes]) == pytest.approx(change, rel=1e-10)
    assert np.vstack(list(map(value, sylvester.adjoint))).ravel() == pytest.approx(K.T @ values["y"].ravel("F"))
    assert value(sylvester.gram) == pytest.approx(K @ K.T)


@pytest.mark.parametrize(
    ("operator", "status"),
    [(kron(B.T, identity(n)) @ commutation(n, n), "proved"), (kron(B.T, identity(n)), "refuted")],
)
def test_the_prover_solves_a_matrix_equation_by_its_own_operator_alone(operator, status):
    verdict = verify.prove(vec(X), (kron(identity(n), A) + operator).I @ vec(C), [(A @ X + X.T @ B, C)])
    assert verdict.status == status


@pytest.mark.parametrize(("sign", "status"), [(-1, "proved"), (1, "refuted")])
def test_the_prover_solves_a_scaled_equation_under_a_vec(sign, status):
    verdict = verify.prove(vec(X), vec((identity(n) + sign * t * A).I @ C), [(X - t * A @ X, C)])
    assert verdict.status == status


OTHERS = {
    "rank one": ([((A + c @ e.T) @ X, identity(n))], [X], [A, c, e], X),
    "one input": (
        [(A.T @ SYMMETRIC + SYMMETRIC @ A + Q, SYMMETRIC @ c @ c.T @ SYMMETRIC / t)],
        [SYMMETRIC],
        [A, c, Q, t],
        SYMMETRIC,
    ),
    "a column beside a matrix": ([(A @ X + X @ A.T + x @ x.T, 0), (B @ x, c)], [X, x], [A, B, c], e.T @ X @ e),
    "trace inside": ([(A @ X + trace(X) * B, C)], [X], [A, B, C], X),
    "only transposed": ([(A @ X.T, C)], [X], [A, C], X),
    "row": ([(x.T @ A, y.T)], [x], [A, y], x.T),
    "outer product": ([(A @ x, c)], [x], [A, c], x @ x.T),
    "quadratic": ([(A @ X @ X + B @ X + C, 0)], [X], [A, B, C], X),
    "with an inverse": ([(X + A.T @ X.I @ A, C)], [X], [A, C], X),
    "polar": ([(X @ Y, A), (X.T @ X + Y, identity(n) + Y.T)], [X, Y], [A], X),
    "subspace": ([(A @ U, U @ LAMBDA), (V.T @ U, identity(k))], [U, LAMBDA], [A], U),
    "periodic": ([(A @ X @ A.T + C, Y), (B @ Y @ B.T + D, X)], [X, Y], [A, B, C, D], X),
    "scalar beside a matrix": ([(A @ X, t * B), (trace(X), 1)], [X, t], [A, B], [X, t]),
    "scaled matrix": ([(t * A @ X, C)], [X], [t, A, C], X),
    "resolvent": ([(U - t * A @ U, V)], [U], [A, V], U),
    "resolvent on the right": ([(U - t * U @ LAMBDA, V)], [U], [t, LAMBDA, V], U),
    "Cayley": ([((identity(n) - t * A / 2) @ X, identity(n) + t * A / 2)], [X], [A, t], X),
    "divided by a trace": ([(trace(A) * U, V)], [U], [A, V], U),
    "scaled on two sides": ([(t * A @ U @ LAMBDA, V)], [U], [t, A, LAMBDA, V], U),
}


@pytest.mark.parametrize("name", OTHERS)
def test_other_problems_are_proved_in_short_and_in_plain_forms(name):
    assert not verify.derive(*OTHERS[name], seconds=60)._forms.plain
    _, verdicts = proofs.proved_plain_forms(System(*OTHERS[name], [], None), seconds=60)
    assert all(verdict and verdict.witness for verdict in verdicts.values())
