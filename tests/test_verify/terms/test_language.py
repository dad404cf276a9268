"""Writing claims: terms, declarations, settings, and what happens to bad input."""

import json
from pathlib import Path

import pytest
import sympy

import eils
import verify
from verify import Term, claim, prove
from verify.language import (
    Setting,
    block,
    commutation,
    det,
    differential,
    hstack,
    identity,
    kron,
    matrix,
    named,
    norm,
    pinv,
    scalar,
    sizes,
    sqrt,
    trace,
    vec,
)

m, n = sizes("m n")
A = matrix("A", n, n)
B = matrix("B", n, n)
F = matrix("F", m, n)
x = matrix("x", n)
a = scalar("a")
t = scalar("t", "positive")
In = identity(n)


@pytest.mark.parametrize(
    ("term", "text"),
    [
        (A.I @ A, "A⁻¹ A"),
        (A - A, "A − A"),
        (a / a, "a/a"),
        (sqrt(a) ** 2, "√(a)²"),
        (norm(x) / norm(x), "‖x‖/‖x‖"),
        (kron(In, In), "I ⊗ I"),
        (norm(F) * trace(In) * a**n, "‖F‖_F tr_n(I) (a^n)"),
        (differential(pinv(F), {F: F, A: B}), "∂[F → F](F⁺)"),
        (named("A", B @ B) @ A, "A′ A"),
    ],
)
def test_a_statement_is_as_it_was_written(term, text):
    assert str(prove(term, term)).startswith(f"proved: {text} = {text}\n")


def test_a_statement_shows_what_is_declared_and_what_a_differential_needs():
    W = matrix("W", n, n, "positive definite")
    term = named("M", t * W) * differential(norm(pinv(F)), {F: F})
    text = str(prove(term, term))
    for part in ("where M = t W", "Wᵀ = W", "W is positive definite", "t > 0", "F keeps its rank", "exists of ‖F⁺‖_F"):
        assert part in text


def test_sympys_functions_and_operators_take_terms():
    assert "exists of A" in str(prove(sympy.Trace(A.I @ A) * B.expr, n * B))
    assert prove(sympy.Trace(A @ B), trace(B @ A))
    assert prove(sympy.KroneckerProduct(A, F), kron(A, F))
    assert prove(sympy.BlockMatrix([[A, x]]), hstack(A, x))
    assert prove(Term(sympy.Derivative(a * A, a)) @ B, A @ B)
    assert prove(sympy.Derivative(a * A, a) - 2 * sympy.Derivative(a * a * B, a), A - 4 * a * B)
    assert (A.expr @ A.I, n * A, A.expr - A) == (A @ A.I, Term(n) * A, A - A)


i, j = sympy.symbols("i j", integer=True)


@pytest.mark.parametrize(
    ("true", "false", "rhs"),
    [
        (sympy.HadamardProduct(A, B), sympy.HadamardProduct(A, B.T), sympy.HadamardProduct(B, A)),
        (sympy.Sum(A.expr[i, i], (i, 0, n - 1)), sympy.Sum(A.expr[i, 0], (i, 0, n - 1)), trace(A)),
        (sympy.Trace(sympy.OneMatrix(n, n)), sympy.Trace(sympy.OneMatrix(n, n) ** 2), n),
        (sympy.Trace(sympy.DiagMatrix(x.expr) ** 2), sympy.Trace(sympy.DiagMatrix(x.expr)) ** 2, x.T @ x),
        (A ** (n + 1), A ** (2 * n), A**n @ A),
        (sympy.Max(a.expr, -a.expr), sympy.Max(a.expr, 0), norm(a)),
        (
            differential(sympy.HadamardProduct(A, A), {A: B}),
            sympy.HadamardProduct(A, B),
            2 * Term(sympy.HadamardProduct(A, B)),
        ),
    ],
    ids=lambda value: "",
)
def test_what_has_no_rules_is_refuted_but_never_proved(true, false, rhs):
    assert prove(false, rhs, seconds=60).status == "refuted"
    verdict = prove(true, rhs, seconds=0.3)
    assert (verdict.status, "no counterexample" in verdict.reason) == ("undecided", True)


def test_only_a_size_is_taken_for_a_whole_exponent():
    assert prove(((-1) ** Term(n)) ** 2 * A, A)
    assert not prove(((-1) ** a) ** 2 * A, A, seconds=0.3)


def test_nothing_is_taken_to_be_real_that_is_declared_not_to_be():
    z = Term(sympy.Symbol("z", imaginary=True))
    assert not prove(a, 0, [(a**2 + z**2, 0)], seconds=0.3)


def test_a_determinant_of_zero_is_not_proved_to_vanish():
    """It is 1 at size 0."""
    assert not prove(det(0 * A), 0, seconds=0.3)


def test_a_proof_by_the_old_rules_keeps_the_old_version():
    for version, sides in enumerate([(t * (A + B), t * A + t * B), (trace(A), trace(A.T))], 1):
        prove(*sides).certificate.save("proof.json", overwrite=True)
        assert json.loads(Path("proof.json").read_text("utf-8"))["version"] == version


@pytest.mark.parametrize(
    ("properties", "identity"),
    [
        (["symmetric"], lambda X: (X.T @ X, X**2)),
        (["skew"], lambda X: (X.T @ X, -(X**2))),
        (["orthogonal"], lambda X: (X.I, X.T)),
        (["orthonormal columns"], lambda X: (norm(X @ x), norm(x))),
        (["idempotent"], lambda X: (X**3, X)),
        (["symmetric", "idempotent"], lambda X: (X.T @ X, X)),
        (["symmetric", "orthogonal"], lambda X: (X**3, X)),
        (["invertible"], lambda X: (pinv(X) @ X, In)),
        (["positive definite"], lambda X: (norm(det(X)), det(X.T))),
    ],
)
def test_a_property_is_assumed_and_has_instances(properties, identity):
    declared = identity(matrix("X", n, n, *properties))
    claim("", "", setting=Setting(sizes=[{n: 1}, {n: 4}], seconds=60))(lambda: declared)()
    assert prove(*identity(matrix("X", n, n)), seconds=60).status == "refuted"


def test_a_setting_gives_its_assumptions_instances_and_time():
    shared = Setting([(A @ B, B @ A)])
    sides = (A + B) ** 2, A**2 + 2 * A @ B + B**2
    claim("", "", setting=shared)(lambda: sides)()
    claim("", "", setting=shared.given(sizes=[{n: 2}], values={B: A @ A}), symbolic=True)(lambda: sides)()
    claim("", "", setting=Setting([(a * A, 0)], positive=[a]))(lambda: (A, 0))()
    for setting, message in [
        (shared.given(seconds=0), "time ran out"),
        (shared.given(sizes=[{n: 4}]), "may be vacuous"),
        (shared.given(sizes=[{m: 4}]), "no number for the size n"),
        (shared.given(sizes=[{n: 4}], values={B: x}), "value of shape 4×1"),
        (shared.given(positive=[-In], sizes=[{n: 1}]), "may be vacuous"),
    ]:
        with pytest.raises(AssertionError, match=message):
            claim("", "", setting=setting)(lambda: sides)()


def test_a_certificate_that_needs_a_sign_does_not_serve_a_claim_without_it(verify_command):
    text = (
        "from verify import claim\nfrom verify.language import *\na, A = scalar('a'), matrix('A', 2, 2)\n"
        "@claim('', '', setting=Setting([(a * A, 0)], positive=[a]))\ndef cancel(): return A, 0\n"
    )
    Path("signs.py").write_text(text)
    assert verify_command("prove", "signs.py", "--certificates", "saved", "--report", "page.html").status == 0
    assert "<mi>a</mi><mo>&gt;</mo>" in Path("page.html").read_text("utf-8")
    assert verify_command("recheck", "saved", "--against", "signs.py").status == 0
    Path("signs.py").write_text(text.replace(", positive=[a]", ""))
    assert "another statement" in verify_command("recheck", "saved", "--against", "signs.py").out


@pytest.mark.parametrize(
    ("build", "error", "message"),
    [
        (lambda: A @ F, eils.ShapeError, "n×n is multiplied by one of m×n"),
        (lambda: A + F, eils.ShapeError, "is added to"),
        (lambda: F.I, eils.ShapeError, "no inverse"),
        (lambda: trace(F), eils.ShapeError, "no trace"),
        (lambda: det(F), eils.ShapeError, "no determinant"),
        (lambda: sqrt(A), eils.ShapeError, "many square roots"),
        (lambda: hstack(A, F), eils.ShapeError, "side by side"),
        (lambda: block([A, 0]), eils.ShapeError, "has no size"),
        (lambda: block([A, B], [A]), eils.InputError, "rows of one length"),
        (lambda: A * B, TypeError, "Use @"),
        (lambda: A + 1, TypeError, "by an identity"),
        (lambda: A / B, TypeError, r"Use \.I"),
        (lambda: a @ A, TypeError, r"Use \*"),
        (lambda: vec("A"), eils.InputError, "is a str"),
        (lambda: matrix(n, n), eils.InputError, "not a name"),
        (lambda: matrix("A", "n"), eils.InputError, "not a size"),
        (lambda: matrix("A", -1), eils.InputError, "not a size"),
        (lambda: matrix("A", n, n, "unitary"), eils.InputError, "Choose from 'symmetric'"),
        (lambda: matrix("A", m, n, "orthogonal"), eils.ShapeError, "orthonormal columns"),
        (lambda: scalar("a", "odd"), eils.InputError, "nothing else"),
        (lambda: differential(A, [A]), eils.InputError, "Map each letter"),
        (lambda: differential(A, {A.T: B}), eils.InputError, "not a letter"),
        (lambda: differential(A, {A: x}), eils.ShapeError, "its change n×1"),
        (lambda: prove(differential(n * A, {n: 1}), A), eils.InputError, "n is a size"),
        (lambda: prove(sympy.Derivative(a**n * A, n), 0), eils.InputError, "n is a size"),
        (lambda: A.expr @ F, eils.ShapeError, "is multiplied by"),
        (lambda: Setting(A), eils.InputError, "assuming is a Term"),
        (lambda: Setting(sizes=[{"n": 2}]), eils.InputError, "Map each size"),
        (lambda: Setting(positive=[F]), eils.ShapeError, "no sign"),
        (lambda: Setting(solve_for=x), eils.InputError, "Pass a list"),
        (lambda: claim("", "", setting=Setting(solve_for=[x])), eils.InputError, "need sizes"),
        (lambda: claim("", "", setting=[(A, B)]), eils.InputError, "Pass a verify.language.Setting"),
        (lambda: claim("", "", computed="proved for all sizes"), eils.InputError, "Only the prover"),
        (lambda: claim("", "", uses=[len]), eils.InputError, "not a claim"),
        (lambda: verify.claims_in("proofs"), eils.InputError, "not a module"),
    ],
)
def test_bad_input(build, error, message):
    with pytest.raises(error, match=message):
        build()


def test_a_symbol_that_is_declared_complex_is_not_real():
    c = Term(sympy.Symbol("c", complex=True))
    assert not prove(a, 0, [(a**2 + c**2, 0)], seconds=0.3)
    with pytest.raises(eils.InputError, match="declared complex"):
        norm(c)


def test_a_commutation_matrix_may_have_a_difference_as_its_size():
    K = commutation(m - n, m - n)
    assert prove(K.T, K)
