"""The derivation and its proofs."""

import os
import warnings
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
import sympy
from derived import FIT, PROBLEMS, A, S, alpha, b, c, m, mu, n, r, t, theory, values, x
from sympy import MatrixSymbol, Symbol

import eils
import verify
from verify import language
from verify._derive import proofs
from verify._derive.derivation import assembling
from verify._derive.instances import points_of
from verify._derive.system import System

FORMS = ["derivative", "adjoint", "kronecker", "gram"]
KINDS = ["normwise", "mixed", "componentwise"]


@pytest.mark.parametrize("name", PROBLEMS)
def test_every_form_is_proved_and_not_vacuous(name):
    verdicts = theory(name).verdicts
    assert list(verdicts) == FORMS
    assert all(verdict.status == "proved" and verdict.witness and verdict.certificate for verdict in verdicts.values())


def test_the_equations_simplify():
    assert "Aᵀ r" in str(theory("eils")).partition("Gram form")[2]
    assert "Aᵀ r" not in str(theory("els")).partition("Gram form")[2]
    assert "Gram form       1 + ‖x‖²" in str(theory("residual_norm"))


def test_a_pivot_that_is_always_singular_is_not_assumed_regular():
    assert "invertible      𝒥\n" in str(theory("eigenvector"))


def test_the_forms_are_plain_sympy_and_agree_with_differences():
    """Without the prover or any of our evaluation: sympy substitutes, and numpy solves."""
    rng, ridge = np.random.default_rng(0), theory("ridge")
    at_A, at_b, dA, db, y = (rng.standard_normal(shape) for shape in [(3, 2), (3, 1), (3, 2), (3, 1), (2, 1)])

    def solution(step):
        moved = at_A + step * dA
        return np.linalg.solve(moved.T @ moved + np.eye(2), moved.T @ (at_b + step * db))

    at_x, change = solution(0), solution(1e-30j).imag * 1e30
    given = {A: at_A, b: at_b, x: at_x, r: at_b - at_A @ at_x, ridge.y: y} | dict(
        zip(ridge.changes, (dA, db), strict=True)
    )
    given = {letter: sympy.ImmutableMatrix(value) for letter, value in given.items()} | {alpha: 1, n: 2, m: 3}

    def value(form):
        return np.array(form.xreplace(given).doit().as_explicit(), float)

    K, stacked = np.hstack([value(block) for block in ridge.kronecker.blocks]), np.append(dA.T, db)
    assert np.allclose(value(ridge.derivative), change, rtol=1e-12)
    assert np.allclose(K @ stacked, change.ravel(), rtol=1e-12)
    assert np.allclose(np.append(value(ridge.adjoint[0]).T, value(ridge.adjoint[1])), K.T @ y.ravel(), rtol=1e-12)
    assert np.allclose(value(ridge.gram), K @ K.T, rtol=1e-12)


@pytest.mark.parametrize("form", FORMS)
def test_a_wrong_form_is_refuted_said_loudly_and_never_evaluated(form, monkeypatch):
    def wrong(*arguments, **options):
        right = assembling.derived(*arguments, **options)
        value = getattr(right, form)
        return replace(
            right, **{form: sympy.Tuple(-value[0], value[1]) if form == "adjoint" else sympy.MatMul(2, value)}
        )

    monkeypatch.setattr(proofs, "derived", wrong)
    with pytest.warns(eils.AccuracyWarning, match="NOT PROVED"):
        broken = verify.derive(*PROBLEMS["linear"])
    monkeypatch.undo()
    assert broken.verdicts[form].status == "refuted"
    assert all("NOT PROVED" in shown for shown in (str(broken), repr(broken), broken.latex(), broken._repr_html_()))
    for use in (lambda: broken.cond(values("linear")), broken.code):
        with pytest.raises(eils.InputError, match="NOT PROVED"):
            use()
    assert broken.reference(values("linear")) == theory("linear").reference(values("linear"))


def test_an_undecided_theory_warns_at_each_use():
    with pytest.warns(eils.AccuracyWarning, match="NOT PROVED .undecided"):
        hurried = verify.derive(*PROBLEMS["ridge"], seconds=0)
    with pytest.warns(eils.AccuracyWarning, match="NOT PROVED"):
        hurried.cond(values("ridge"))
    with pytest.warns(eils.AccuracyWarning, match="NOT PROVED"):
        assert "NOT PROVED" in hurried.code()


def test_a_jacobian_that_is_never_regular_is_not_passed_off_as_proved():
    with pytest.warns(eils.AccuracyWarning, match="DO NOT RELY"):
        found = verify.derive([(A * A.T * r, b)], [r], [A, b], r, [(A.T * b, 0), (A.T * A, 0)], seconds=0.2)
    assert "DO NOT RELY" in str(found)


@pytest.mark.parametrize("name", ["tls", "els"])
def test_the_plain_forms_are_proved_and_give_the_same_numbers(name):
    system = System(*PROBLEMS[name], [], None)
    plain = assembling.derived(system, points_of(system), plain=True)
    found = verify.Theory(system, plain, dict(proofs.verdicts(system, plain, 30)))
    assert "𝒥" in str(found)
    for kind in KINDS:
        assert found.cond(values(name), kind) == pytest.approx(theory(name).cond(values(name), kind), rel=1e-11)


def test_weights_enter_the_gram_form_and_not_the_relative_number():
    Phi, beta = sympy.symbols("Phi beta", positive=True)
    weighted = verify.derive(*PROBLEMS["linear"], weights=[Phi, beta])
    assert verify.prove(weighted.gram, (sympy.Trace(x.T * x) / Phi**2 + 1 / beta**2) * S.I * S.I.T)
    assert weighted.kronecker == theory("linear").kronecker
    assert weighted.cond(values("linear")) == pytest.approx(theory("linear").cond(values("linear")), rel=1e-14)
    with pytest.raises(eils.InputError, match="weight Phi"):
        weighted.cond(values("linear") | {"Phi": 2})


def test_names_stay_text_and_new_letters_avoid_them():
    odd, M = MatrixSymbol("<b>$x\\input{a}%\n#'", n, n), MatrixSymbol("M", n, 1)
    found = verify.derive(
        [(odd.T * odd * MatrixSymbol("lambda", n, 1), M)],
        [MatrixSymbol("lambda", n, 1)],
        [odd, M],
        M + MatrixSymbol("lambda", n, 1),
    )
    assert "where           N = " in str(found)
    assert found.latex().isascii()
    assert not [text for text in ("\\input", "}$", "}%", "\n#") if text in found.latex()]
    page = ElementTree.fromstring(f"<div>{found._repr_html_().replace('<br>', '').replace('&emsp;', '')}</div>")
    assert not list(page.iter("b"))
    names, given = {}, {odd.name: np.array([[2.0, 1], [0, 1]]), "M": [1, 2]}
    exec(found.code(), names)
    assert names["cond"](*given.values()) == pytest.approx(found.cond(given), rel=1e-13)


X, z, e = MatrixSymbol("X", n, n), MatrixSymbol("z", n, 1), MatrixSymbol("e", 40, 1)
SQUARE = [(S * x, c)]
EIGENPAIR = [(S * x, mu * x), (x.T * x, 1)]


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        (([FIT], [x, r], [A, b], x), eils.ShapeError, "one row for each entry"),
        (([(A * x, b)], [x], [A, b], x), eils.ShapeError, "m rows in all, and the unknowns n"),
        (([(X * x, c)], [X], [c], X), eils.ShapeError, "n rows in all, and the unknowns n·n"),
        (([*EIGENPAIR, (S.T * z, mu * z)], [x, mu], [S], []), eils.InputError, "output is empty"),
        (([*EIGENPAIR, (S.T * z, mu * z), (z.T * z, 1)], [x, z, mu], [S], mu), eils.ShapeError, "belongs in assuming"),
        (([(S * x, b)], [x], [S], x), eils.ShapeError, "Give both one shape"),
        (([(S * x + z, c), (c, S * c)], [x, z], [S], x), eils.ShapeError, "holds no unknown"),
        ((SQUARE, [x], [A], x), eils.InputError, "A appears in no equation"),
        ((SQUARE, [x], [x], x), eils.InputError, "listed twice"),
        ((SQUARE, [x], [], x), eils.InputError, "data is empty"),
        ((SQUARE, x, [S], x), eils.InputError, "Pass a list"),
        ((SQUARE, [2 * x], [S], x), eils.InputError, "no letter"),
        (([S * x], [x], [S], x), eils.InputError, "not an equation"),
        ((SQUARE, [x], [S], "x"), eils.InputError, "output is a str"),
        (([(S * x, Symbol("S") * c)], [x], [S], x), eils.InputError, "Two different symbols"),
        (([(sympy.Determinant(S) * x, c)], [x], [S], x), eils.InputError, "no recipe for det"),
        (([(sympy.exp(t), mu)], [t], [mu], t), eils.InputError, "cannot be derived"),
        (([(language.pinv(S) @ x, c)], [x], [S], x), eils.InputError, "no recipe"),
        (([(verify.Term(x) - x, c)], [x], [c], x), eils.InputError, "singular"),
        (([(t * e, MatrixSymbol("f", 40, 1))], [e], [t], e), eils.LimitError, "Use a Symbol"),
    ],
)
def test_refusals(arguments, error, words):
    with pytest.raises(error, match=words):
        verify.derive(*arguments)


@pytest.mark.parametrize("weights", [True, [alpha], [alpha, x], [Symbol("n"), alpha]])
def test_bad_weights(weights):
    with pytest.raises(eils.InputError, match="weight"):
        verify.derive(*PROBLEMS["linear"], weights=weights)


def _harder():
    from verify.language import identity, matrix, norm, scalar, sizes

    m, n, s = sizes("m n s")
    A, B, S, T = matrix("A", m, n), matrix("B", s, n), matrix("S", n, n), matrix("T", n, n)
    b, r, u, d, lam = matrix("b", m), matrix("r", m), matrix("u", m), matrix("d", s), matrix("λ", s)
    c, x, row, C, v = matrix("c", n), matrix("x", n), matrix("a", 1, n), matrix("C", m, s), matrix("v", s)
    H, W = matrix("H", n, n, "symmetric"), matrix("W", m, m, "positive definite")
    alpha, mu, fit, e = scalar("α", "positive"), scalar("μ"), (r + A @ x, b), matrix("e", m - n)
    total = [fit, (B @ x, d), (A.T @ r + mu * x + B.T @ lam, 0), (r.T @ r, mu * (1 + x.T @ x))]
    return {
        "tikhonov": ([fit, (A.T @ r, alpha**2 * (B.T @ B @ x))], [x, r], [A, b, B, alpha], x),
        "paige": ([(A @ x + C @ v, b), (v, C.T @ u), (A.T @ u, 0)], [x, v, u], [A, C, b], x),
        "constrained total": (total, [x, r, lam, mu], [A, B, b, d], x),
        "singular value": ([(A @ x, mu * u), (A.T @ u, mu * x), (x.T @ x, 1)], [x, u, mu], [A], mu),
        "pencil": ([(S @ x, mu * (T @ x)), (c.T @ x, 1)], [x, mu], [S, T], x),
        "multipliers": ([(H @ x + B.T @ lam, c), (B @ x, d)], [x, lam], [H, B, c, d], lam),
        "kalman": ([(x, c + H @ A.T @ (A @ H @ A.T + W).I @ (b - A @ c))], [x], [c, H, A, W, b], x),
        "fitted values": ([fit, (A.T @ W @ r, 0)], [x, r], [A, b, W], A @ x),
        "sphere": ([fit, (A.T @ r, mu * x), (x.T @ x, alpha**2)], [x, r, mu], [A, b, alpha], x),
        "cubic": ([((x.T @ x) * x + S @ x, c)], [x], [S, c], norm(x)),
        "root inside": ([(norm(x) * x + S @ x, c)], [x], [S, c], x),
        "resolvent": ([((S + alpha * identity(n)).I @ x + T @ x, c)], [x], [S, T, c, alpha], x),
        "row": ([(S @ x, c), (mu, row @ x)], [x, mu], [S, row], mu),
        "one equation for two": ([(A @ x + matrix("E", m, m - n) @ e, b)], [x, e], [A, b], x),
    }


@pytest.mark.parametrize("name", _harder() if os.environ.get("EILS_PROFILE") == "thorough" else ["kalman", "cubic"])
def test_harder_problems_in_the_language(name):
    arguments, names = _harder()[name], {}
    found = verify.derive(*arguments, weights=[language.scalar(f"w_{i}", "positive") for i in range(len(arguments[2]))])
    exec(found.code(), names)
    assert found.check(names["cond"], "mixed", examples=4, max_size=5) <= 30
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", eils.AccuracyWarning)
        assert found.check(found.cond, examples=4, max_size=5) <= 30
