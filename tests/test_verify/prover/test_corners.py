"""A verdict assumes nothing that the input does not, and a counterexample meets all that is assumed."""

import pytest
import sympy

import eils
import verify
from verify import Term, prove
from verify.language import (
    Setting,
    block,
    commutation,
    det,
    differential,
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
x = matrix("x", n)
y = matrix("y", n)
a = scalar("a")
c = scalar("c")
t = scalar("t")
z = sympy.Symbol("z", complex=True)
M = sympy.MatrixSymbol("M", n, n)
i, j, k = sympy.symbols("i j k", integer=True)


@pytest.mark.parametrize("X", [A + z * B, z * identity(1) + c, block([z, 1])], ids=["sum", "scalar", "row"])
def test_the_rules_for_pinv_are_not_used_on_a_complex_matrix(X):
    """With z = i, the row [z, 1] has XXᵀ = 0."""
    verdict = prove(pinv(X), X.T @ pinv(X @ X.T) if X.is_Matrix else pinv(X.T), seconds=1)
    assert not verdict and "declared complex" in verdict.reason


def test_a_real_pseudoinverse_beside_a_complex_scalar_has_its_rules():
    assert prove(z * A @ pinv(A) @ A, z * A)


@pytest.mark.parametrize("power", [a ** (n - 1), a ** (n - m), a ** (2 - n), (a * identity(1)) ** (n - 1)], ids=str)
def test_a_power_does_not_assume_that_its_base_is_not_zero(power):
    F = matrix("F", n, m)
    verdict = prove(c, 0, [(a * c, 0), (power * x, y), (F, F)], seconds=1)
    assert verdict.status == "refuted" and "inverse" not in str(verdict)
    assert verdict.counterexample[a.expr] == 0


def test_a_power_with_both_signs_has_rules_where_the_input_allows_them():
    sides = det(a * A), a ** (n - 1) * a * det(A)
    assert "assume (a.I, a.I)" in prove(*sides, seconds=1).reason
    assert prove(*sides, [(a.I, a.I)]) and prove(*sides, Setting(positive=[a]))
    assert prove(det(2 * A), 2 ** (n - 1) * 2 * det(A))
    smaller = matrix("C", n - 1, n - 1)
    verdict = prove(det(a * smaller), a ** (n - 1) * det(smaller))
    assert verdict and "inverse" not in str(verdict)


@pytest.mark.parametrize(
    "build",
    [
        lambda: differential(trace(matrix("A", n, n, "symmetric") ** 2), {A: B}),
        lambda: differential(trace(matrix("A", m, m)), {A: B}),
        lambda: differential(scalar("t", "positive") ** 2, {t: 1}),
        lambda: prove(sympy.Derivative(t.expr**2, sympy.Symbol("t")), 0),
    ],
)
def test_a_change_of_a_namesake_is_refused(build):
    with pytest.raises(eils.InputError, match="that changes is not the"):
        build()


def test_a_letter_has_one_change():
    with pytest.raises(eils.InputError, match="two changes"):
        differential(A, {A: B, A.expr: A})


@pytest.mark.parametrize(
    ("lhs", "rhs"),
    [
        (sympy.Sum(M[i, k] * sympy.Inverse(M)[k, j], (k, 0, n - 1)), sympy.KroneckerDelta(i, j)),
        (sympy.Identity(n)[i, j], sympy.KroneckerDelta(i, j)),
        (M[i, 0] * sympy.Abs(i), M[i, 0] * i),
        (sympy.Sum(M[k - 1, 0], (k, i, i)) * sympy.Abs(i - 1), sympy.Sum(M[k - 1, 0], (k, i, i)) * (i - 1)),
        (sympy.Abs(i) * M[i : i + 2, :], i * M[i : i + 2, :]),
    ],
    ids=["inverse", "identity", "entry", "within a sum", "slice"],
)
def test_no_counterexample_has_an_index_outside_its_range(lhs, rhs):
    assert prove(lhs, rhs, seconds=1).status == "undecided"


def test_a_false_identity_of_entries_is_refuted_within_the_range():
    found = prove(M[i, j], M[j, i]).counterexample
    assert 0 <= found[i] < found[n] and 0 <= found[j] < found[n]
    assert prove(M[-1, 0], M[0, 0]).status == "refuted"  # Written as a number, −1 is the last row.


@pytest.mark.parametrize(
    ("lhs", "rhs"),
    [
        (t * t * t * differential(pinv(t * t), {t: 1}), -2),
        (t**4 * differential(differential(pinv(t * c), {t: 1}), {c: 1}) * c * c, t * t),
        (t**3 * differential(pinv(block([1, 0], [0, t * t])), {t: 1}), block([0 * t, 0], [0, -2])),
    ],
    ids=["scalar", "nested", "matrix"],
)
def test_no_counterexample_has_a_pseudoinverse_that_changes_its_rank(lhs, rhs):
    assert prove(lhs, rhs, seconds=1).status != "refuted"


def test_a_counterexample_may_have_a_rank_that_stays_low():
    X = block([t, 0 * t], [0 * t, 0 * t])
    assert prove(differential(pinv(X), {t: 1}), 0).status == "refuted"


@pytest.mark.parametrize(
    "term",
    [
        differential(A @ A, {A: B}),
        differential(a * a, {a: 1}) * A + differential(A, {A: B}).T,
        named("C", A) @ pinv(A) + norm(x) * named("s", sqrt(a)) * A,
        commutation(n, n) @ vec(A) + kron(x, y),
        det(A) + trace(matrix("S", n, n, "symmetric")),
    ],
    ids=lambda term: "",
)
def test_every_term_can_be_printed(term):
    assert all("A" in printed for printed in (repr(term), sympy.latex(term.expr), sympy.pretty(term.expr)))


def test_sympys_equations_take_terms():
    idempotent = sympy.Eq(A @ A, A)
    assert prove(A**3, A, [idempotent]) and prove(A**3, A, Setting([idempotent]))
    assert prove(A @ B, 0, [sympy.Eq(B, 0)]) and prove(B @ A, 0, [sympy.Eq(0, B)])
    assert prove(B @ B, M @ M, [sympy.Eq(M, B)])
    assert prove(x, 0, [sympy.Eq(norm(A @ x), 0), sympy.Eq(A.I, A.I)])
    assert prove(trace(B @ A), a, [sympy.Eq(trace(A @ B), a)])
    assert prove(sympy.Eq((A @ B).T, B.T @ A.T)) and not prove(sympy.Eq(A @ B, B @ A))


def test_a_plain_zero_can_be_added():
    assert prove(sum([A, B]), B + A) and prove(sum([a, c]), c + a)
    for term in (A + 0, 0 + A, A - 0, A + sympy.S.Zero, -(0 - A)):
        assert prove(2 * term, A + A)
    with pytest.raises(TypeError, match="Multiply the scalar by an identity"):
        A + 1


def test_abs_takes_a_real_scalar():
    assert prove(abs(a * c), abs(a) * abs(c)) and prove(abs(x.T @ y) ** 2, (x.T @ y) ** 2)
    assert prove(abs(a), a).status == "refuted"
    with pytest.raises(TypeError, match="Use norm"):
        abs(x)
    with pytest.raises(eils.InputError, match="declared complex"):
        abs(Term(z))


def test_prove_takes_a_setting():
    F = matrix("F", m, n)
    b = matrix("b", m)
    solved = Setting([(F.T @ (b - F @ x), 0)], sizes=[{m: 5, n: 3}], solve_for=[x])
    sides = x, (F.T @ F).I @ F.T @ b
    for verdict in (prove(*sides, solved), prove(*sides, setting=solved)):
        assert verdict and verdict.witness[m] == 5
    assert prove(x, 2 * sides[1], setting=solved).counterexample[n] == 3
    assert prove(abs(a * c), a * c, [(c, a * a)], setting=Setting(positive=[a]))
    assert prove(*sides, solved.given(seconds=0)).status == "undecided"
    assert prove(*sides, solved.given(seconds=0), seconds=10)
    for wrong in (lambda: prove(*sides, solved, setting=solved), lambda: prove(*sides, setting=[])):
        with pytest.raises(eils.InputError, match="etting"):
            wrong()


@pytest.mark.parametrize(
    "call",
    [
        lambda: norm(x) >= 0,
        lambda: 0 < a,  # noqa: SIM300
        lambda: A <= B,
        lambda: prove(a.expr >= c.expr),
        lambda: prove(a.expr**2 >= 0, True),
        lambda: prove(sympy.Ge(norm(x), 0), 0),
        lambda: prove(a, c, [a.expr > 0]),
        lambda: prove(a, c, a.expr > 0),
        lambda: Setting([sympy.Ne(a, 0)]),
    ],
)
def test_an_inequality_is_told_how_to_become_an_identity(call):
    with pytest.raises(eils.InputError, match="as an identity with a square"):
        call()


def test_a_claim_that_returns_an_inequality_is_told_too():
    with pytest.raises(AssertionError, match="as an identity with a square"):
        verify.claim("Lemma 1", "a is the larger")(lambda: a.expr >= c.expr)()


def test_the_remedy_for_an_inequality_works():
    assert prove(norm(x) ** 2 + norm(y) ** 2 - 2 * x.T @ y, norm(x - y) ** 2)


def test_a_determinant_of_a_regular_matrix_is_a_base_that_is_not_zero():
    assert prove(det(det(A) * A.I), det(A) ** (n - 1))
    W = matrix("W", n, n, "positive definite")
    assert prove(det(W) ** (n - 1) * det(W), det(W) ** n)


def test_half_of_a_size_is_not_taken_to_be_whole():
    r = sympy.Symbol("r")
    Y = matrix("Y", 2 * r, 2 * r)
    assert not prove(Term(-1) ** (2 * r) * Y, Y, seconds=1)  # At r = 1/2 it is false.


@pytest.mark.parametrize(
    ("lhs", "rhs", "text"),
    [
        (trace(kron(identity(3), A)), trace(kron(identity(2), A)) + trace(A), "tr(I_3 ⊗ A) = tr(I_2 ⊗ A) + tr(A)"),
        (norm(identity(3)) ** 2, norm(identity(2)) ** 2 + 1, "tr_3(Iᵀ I) = tr_2(Iᵀ I) + 1"),
        (trace(block([identity(m), 0], [0, A])), m + trace(A), "tr([I_m, 0; 0, A]) = m + tr(A)"),
    ],
)
def test_the_size_of_an_identity_is_printed_where_the_truth_depends_on_it(lhs, rhs, text):
    assert str(prove(lhs, rhs).certificate).splitlines()[0] == text


def test_the_instances_of_a_setting_may_hold_roots_but_no_negative_size():
    unit = Setting([(x.T @ x, 1)], sizes=[{n: 2}], values={x: x / norm(x)})
    witness = prove(norm(x) ** 2, 1, unit).witness[x.expr]
    assert sympy.simplify(witness.dot(witness)) == 1
    with pytest.raises(eils.InputError, match=r"makes the size -2\+n negative"):
        prove(trace(identity(n - 2)), n - 2, Setting(sizes=[{n: 1}]))
