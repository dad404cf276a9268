"""`prove` on raw sympy: textbook identities, what stays undecided, and random identities against exact values."""

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from sympy import Identity, KroneckerProduct, MatrixSymbol, Trace
from textbook import FALSE, TRUE, A, B, P, a, n, t, x, y

import eils
import verify
from verify import Term


def explicit(expr, values):
    """The value by sympy's explicit matrices, independently of the prover's own evaluation."""
    expr = sympy.sympify(expr)
    if expr in values:
        return sympy.sympify(values[expr])
    if isinstance(expr, sympy.Identity | sympy.ZeroMatrix):
        return expr.subs({key: value for key, value in values.items() if key.is_Symbol}).as_explicit()
    if isinstance(expr, sympy.BlockMatrix):
        return sympy.Matrix([[explicit(entry, values) for entry in row] for row in expr.blocks.tolist()])
    parts = [explicit(part, values) for part in expr.args]
    rules = {
        sympy.MatAdd: lambda: sum(parts[1:], parts[0]),
        sympy.MatMul: lambda: sympy.prod(parts),
        sympy.Transpose: lambda: parts[0].T,
        sympy.Inverse: lambda: parts[0].inv(),
        sympy.MatPow: lambda: parts[0] ** parts[1],
        sympy.Trace: lambda: parts[0].trace(),
        KroneckerProduct: lambda: sympy.Matrix(np.kron(*(np.array(part) for part in parts))),
    }
    if type(expr) in rules:
        return rules[type(expr)]()
    return expr.func(*parts) if parts else expr


def holds(lhs, rhs, values):
    """Whether the two sides are equal at these values. The right one may be a plain 0."""
    left = explicit(lhs, values)
    right = explicit(rhs, values)
    return (left if right == 0 else left - right).expand().is_zero_matrix


@pytest.mark.parametrize("name", TRUE)
def test_textbook_facts_go_through_without_hints(name):
    verdict = verify.prove(*TRUE[name], seconds=120)
    assert verdict.status == "proved", str(verdict)
    assert verdict.witness is not None
    verdict.certificate.save("proof.json")
    assert str(verify.Certificate.load("proof.json")) == str(verdict.certificate)


@pytest.mark.parametrize("name", FALSE)
def test_false_identities_get_a_counterexample_that_satisfies_the_assumptions(name):
    lhs, rhs, assuming = FALSE[name]
    verdict = verify.prove(lhs, rhs, assuming, seconds=120)
    assert verdict.status == "refuted", str(verdict)
    assert not verdict
    assert verdict.certificate is None
    assert all(holds(*pair, verdict.counterexample) for pair in assuming)
    assert not holds(lhs, rhs, verdict.counterexample)


def test_the_verdict_says_which_inverses_it_assumes():
    assert "assuming that the inverse exists of A + B" in str(verify.prove(Term(A + B).I @ (A + B), Identity(n)))


@pytest.mark.parametrize(
    ("lhs", "rhs", "options", "reason"),
    [
        (sympy.Determinant(x * y.T) * (n - 1), 0, {"seconds": 1}, "no counterexample"),  # true by its rank
        (sympy.Derivative(sympy.Determinant(a * A), a) * a, n * sympy.Determinant(a * A), {"seconds": 1}, "(X.I, X.I)"),
        (sympy.Derivative(Trace(A), A), Identity(n), {}, "only by scalars"),
        (sympy.exp(A), 1, {}, "no rules for the scalar exp"),
        (sympy.HadamardProduct(A, B), sympy.HadamardProduct(B, A), {"seconds": 1}, "no rules for HadamardProduct"),
        (abs(a) ** 2 * A, a**2 * A, {}, "no rules for the scalar Abs"),  # a may be complex
        (A**n, A**n, {"seconds": 1}, "exponent"),
        (0.1 * A, A / 10, {}, "float"),
        (A, B, {"assuming": [(Identity(n), 0)]}, "contradict"),
        (A, B, {"assuming": [(A, B), (P**2, 0), (P * A, Identity(n)), (A * P, Identity(n))]}, "contradict"),
        (Term(A - A).I, B, {}, "inverse cannot exist"),
        (*TRUE["Woodbury"][:2], {"seconds": 0}, "time ran out"),
        (
            *TRUE["Penrose uniqueness"][:2],
            {"assuming": TRUE["Penrose uniqueness"][2], "max_degree": 2, "seconds": 1},
            "degree 2",
        ),
    ],
)
def test_everything_else_is_undecided(lhs, rhs, options, reason):
    verdict = verify.prove(lhs, rhs, **options)
    assert (verdict.status, bool(verdict)) == ("undecided", False)
    assert reason in verdict.reason


def test_a_proof_without_an_instance_says_that_it_may_be_vacuous():
    verdict = verify.prove(a**4, 1, [(a**2, -1)])
    assert (verdict.status, verdict.witness) == ("proved", None)
    assert "may be vacuous" in str(verdict)


def test_symbols_that_share_a_name_stay_apart():
    assert verify.prove(sympy.Symbol("a", positive=True) * A, a * A).status == "refuted"


def test_counterexamples_respect_what_symbols_are_declared_to_be():
    odd = sympy.Symbol("k", odd=True, negative=True)
    assert verify.prove(odd * A, 0).counterexample[odd] in (-1, -3)


def test_a_sum_over_part_of_a_vector_is_not_mistaken_for_a_product():
    i = sympy.Symbol("i")
    for partial in (sympy.Sum(x[i, 0] * y[i, 0], (i, 0, n - 2)), sympy.Sum(x[i, 0] * y[i, 0] + 1, (i, 0, n - 1))):
        assert verify.prove(partial, Trace(x.T * y)).status == "refuted"
    assert verify.prove(A[0, 0] * B, Trace(A) * B).status == "refuted"


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((A, x), eils.ShapeError, "lhs is n×n and rhs is n×1"),
        ((A, A, [(A, x)]), eils.ShapeError, r"assuming\[0\]"),
        (("A*B", A), eils.InputError, "lhs is a str"),
        ((A, A, (A, B)), eils.InputError, "not an equation"),
    ],
)
def test_bad_input(arguments, error, message):
    with pytest.raises(error, match=message):
        verify.prove(*arguments)


m = sympy.Symbol("m")
SIZES = {"n": n, "m": m, "1": 1}
SYMMETRIC = MatrixSymbol("S", n, n)
PROJECTOR = MatrixSymbol("P", m, m)
ASSUMPTIONS = [(SYMMETRIC.T, SYMMETRIC), (PROJECTOR * PROJECTOR, PROJECTOR)]
RULES = ["sum", "product", "transpose", "scalar", "inverse", "blocks", "kron", "assumed"]


def _blocks(*rows):
    """The term of sympy's own block matrix."""
    return Term(sympy.BlockMatrix([[entry.expr for entry in row] for row in rows]))


def _kron(left, right):
    """The term of sympy's own Kronecker product."""
    return Term(KroneckerProduct(left.expr, right.expr))


@st.composite
def pairs(draw, rows, columns, depth, slip):
    """Two ways to write one matrix, by rules that are nested ``depth`` deep. With ``slip``, one may be applied wrongly.

    Each small letter equals the capital one, unless there has been a slip in it.
    """

    def nested(rows, columns):
        return draw(pairs(rows, columns, depth - 1, slip))

    def letters(rows, columns):
        return draw(pairs(rows, columns, 0, slip))

    rule = draw(st.sampled_from(RULES)) if depth else None
    wrong = slip and draw(st.integers(0, 3)) == 0
    inner = draw(st.sampled_from(list(SIZES)))
    can_swap = wrong and rows == inner == columns
    if rule == "sum":
        u, U = nested(rows, columns)
        v, V = nested(rows, columns)
        return u + v, V - U if wrong else V + U
    if rule == "product":
        u, U = nested(rows, inner)
        v, V = nested(inner, columns)
        w, W = letters(inner, columns)
        return u @ (v + w), (V @ U if can_swap else U @ V) + U @ W
    if rule == "transpose":
        u, U = nested(columns, inner)
        v, V = nested(inner, rows)
        return (u @ v).T, U.T @ V.T if can_swap else V.T @ U.T
    if rule == "scalar":
        u, U = nested(rows, "1")
        v, V = nested("1", "1")
        w, W = letters("1", columns)
        factor = sympy.sqrt(t) if wrong else 1
        return u @ v @ w, factor * Trace(V.T.expr) * (U @ W)
    if rule == "inverse":
        u, U = nested(rows, columns)
        v, _ = letters(rows, rows)
        shifted = v + 7 * Term(Identity(SIZES[rows]))
        shift = 6 if wrong else 7
        return shifted.I @ v @ u, U - shift * (shifted.I @ U)
    if rule == "blocks":
        u, U = letters(rows, inner)
        v, V = letters(rows, "m")
        w, W = letters(inner, columns)
        z, Z = letters("m", columns)
        sign = -1 if wrong else 1
        return _blocks([u, v]) @ _blocks([w], [z]), U @ W + sign * (V @ Z)
    if rule == "kron":
        u, U = letters(rows, inner)
        v, V = letters("1", "n")
        w, W = letters(inner, "1")
        z, Z = letters("n", columns)
        second = _kron(z, w) if wrong and inner == "n" else _kron(w, z)
        return _kron(u, v) @ second, U @ W @ V @ Z
    if rule == "assumed" and rows == "n":
        u, U = nested(rows, columns)
        S = Term(SYMMETRIC)
        return S @ u, S.T @ U
    if rule == "assumed" and rows == "m":
        u, U = nested(rows, columns)
        Q = Term(PROJECTOR)
        return Q @ Q @ u, (Q.T if wrong else Q) @ U
    name = draw(st.sampled_from("XY")) + rows + columns
    letter = Term(MatrixSymbol(name, SIZES[rows], SIZES[columns]))
    return letter, letter


def _instance(letters, sizes, rng):
    """Values for the sizes, for t and for the letters, at which ASSUMPTIONS hold."""
    values = sizes | {t: 4}
    for letter in sorted(letters | {SYMMETRIC}, key=str):
        values[letter] = sympy.Matrix(rng.integers(-2, 3, [sizes.get(size, 1) for size in letter.shape]))
    values[SYMMETRIC] += values[SYMMETRIC].T
    values[PROJECTOR] = sympy.Matrix(sizes[m], sizes[m], lambda i, j: j + 1 if i == 0 else 0)
    return values


@given(st.data(), st.sampled_from(list(SIZES)), st.sampled_from(list(SIZES)), st.booleans())
def test_whatever_is_proved_holds_on_exact_instances(data, rows, columns, slip):
    lhs, rhs = (side.expr for side in data.draw(pairs(rows, columns, 2, slip)))
    verdict = verify.prove(lhs, rhs, ASSUMPTIONS, seconds=120)
    assert slip or verdict.status == "proved", str(verdict)
    assert "checker" not in verdict.reason
    if verdict.status == "refuted":
        assert not holds(lhs, rhs, verdict.counterexample)
    if verdict.status == "proved":
        rng = np.random.default_rng(0)
        letters = lhs.atoms(MatrixSymbol) | rhs.atoms(MatrixSymbol)
        for sizes in ({n: 3, m: 2}, {n: 2, m: 3}):
            assert holds(lhs, rhs, _instance(letters, sizes, rng))


def test_an_assumption_that_sympy_dissolved_gives_no_refutation():
    verdict = verify.prove(B, 0, [(A * B, 0), (A.I * A, Identity(n))])
    assert (verdict.status, "assume (A.I, A.I)" in verdict.reason) == ("undecided", True)
    assert verify.prove(B, 0, [(A * B, 0), (A.I, A.I)]).status == "proved"


@pytest.mark.parametrize("lhs", [sympy.MatAdd(), sympy.BlockDiagMatrix(), 10**5000 * A], ids=range(3))
def test_marginal_expressions_are_undecided(lhs):
    assert verify.prove(lhs, 0).status == "undecided"
