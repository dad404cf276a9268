"""`cond` and the generated code hold the values to the assumptions, the declarations and the structures."""

import ast

import numpy as np
import pytest
from derived import theory, values
from hard_values import generated
from scipy import linalg, sparse

import eils
import verify
from verify._checking.tolerance import relative_error
from verify.language import matrix, scalar, sizes

KINDS = ["normwise", "mixed", "componentwise"]


def both(derived, **options):
    """The method ``cond`` and the generated function, with one signature."""
    return [lambda *args, **further: derived.cond(*args, **further, **options), generated(derived, **options)]


@pytest.mark.parametrize(
    ("name", "changed", "words"),
    [
        ("ils", {"J": np.diag([1, 1, 1, 1, 1, 1, -1 - 1e-11])}, "assume J J = I"),
        ("wls", {"W": np.triu(values("wls")["W"])}, "assume Wᵀ = W"),
        ("portfolio", {"S": [[1e16, 0, 0], [0, 1, 50], [0, 0, 1]], "c": [1, 100, 1]}, "assume Sᵀ = S"),
        ("portfolio", {"S": [[1e40, 1], [0, 1]], "c": [1, 1]}, "assume Sᵀ = S"),
        ("left_eigenvector", {"y": [1e-9, 0, 0, 1]}, "assume Aᵀ y = mu y"),
        ("lyapunov", {"Q": -np.eye(4)}, "positive definite"),
        ("trust_region", {"rho": -0.1}, "declared otherwise"),
    ],
)
def test_values_have_to_meet_what_the_proofs_assume(name, changed, words):
    for cond in both(theory(name)):
        with pytest.raises(ValueError, match=words):
            cond(values(name) | changed)


def test_rounding_is_allowed_in_an_assumption():
    letters = values("ils", rows=60)
    Q = np.linalg.qr(letters["W"])[0]
    for cond in both(theory("ils")):
        assert cond(letters | {"J": Q @ letters["J"] @ Q.T}) > 1


def test_an_unknown_has_to_have_its_declared_sign():
    (n,) = sizes("n")
    H, x, c = matrix("H", n, n), matrix("x", n), matrix("c", n)
    t = scalar("t", "positive")
    for cond in both(verify.derive([(H @ x, c), (t, c.T @ x - 1)], [x, t], [H], t)):
        with pytest.raises(ValueError, match=r"t is -0\.5"):
            cond({"H": 4 * np.eye(2), "c": [1, 1]})


def _structured():
    rng = np.random.default_rng(0)
    A = rng.standard_normal((4, 4))
    Phi = rng.standard_normal((16, 5)) * (rng.random((16, 5)) < 0.7)
    combination = (Phi @ [1e3, 0, -1, 2, 1e-3]).reshape(4, 4).T
    named = {
        "symmetric": A + A.T,
        "skew": A - A.T,
        "toeplitz": linalg.toeplitz([1, 0, 3, 4], A[0]),
        "hankel": linalg.hankel(A[0], A[1]),
        "diagonal": np.diag(A[0]),
        "upper": np.triu(A),
        "lower": np.tril(A),
    }
    return [*named.items(), (Phi, combination), (sparse.csr_array(Phi), combination), (A.ravel("F"), 2 * A)]


@pytest.mark.parametrize(("structure", "A"), _structured())
def test_structured_numbers_meet_the_reference(structure, A):
    sylvester = theory("sylvester")
    letters = values("sylvester") | {"A": A}
    broken = letters | {"A": A + 1e-6 * np.eye(4, k=1)[::-1].cumsum(axis=0) + 1e-6 * np.eye(4, k=3)}
    functions = both(sylvester, structure={"A": structure})
    for zeros in ("perturb", "keep"):
        truth = sylvester.reference(letters, 15, zeros=zeros, structure={"A": structure})
        for cond in functions:
            for kind in KINDS:
                assert relative_error(cond(letters, kind, zeros=zeros), getattr(truth, kind)) < 1e-8
    for cond in functions:
        with pytest.raises(ValueError, match="does not have the structure"):
            cond(broken)


def test_structure_in_more_digits():
    letters = {"S": linalg.hilbert(10), "c": np.ones(10)}
    overlapping = np.array([np.add.outer(range(10), range(10)).ravel() <= k for k in range(19)], float).T
    for structure in ({"S": "hankel"}, {"S": overlapping}):
        truth = theory("linear").reference(letters, 15, structure=structure)
        for kind in KINDS:
            assert (
                relative_error(theory("linear").cond(letters, kind, structure=structure), getattr(truth, kind)) < 1e-6
            )


def test_symmetric_changes_can_matter_far_less_than_free_ones():
    (n,) = sizes("n")
    S, f, x, y = matrix("S", n, n, "symmetric"), matrix("f", n), matrix("x", n), matrix("y", n)
    derived = verify.derive([(S @ x, f)], [x], [S], y.T @ x)
    letters = {"S": [[1e-6, 1], [1, 2e-6]], "f": [1, 1], "y": [1, -1]}
    assert derived.cond(letters, "mixed") == pytest.approx(2_000_003, rel=1e-5)
    assert derived.cond(letters, "mixed", structure={"S": "symmetric"}) == pytest.approx(5, rel=1e-5)


@pytest.mark.parametrize(
    ("structure", "error", "words"),
    [
        ("symmetric", eils.InputError, "must map names"),
        ({"X": "symmetric"}, eils.InputError, "no datum"),
        ({"A": "banded"}, eils.InputError, "toeplitz"),
        ({"C": "skew"}, eils.ShapeError, "only a square matrix"),
        ({"A": np.ones((15, 1))}, eils.ShapeError, "15 rows"),
        ({"A": np.ones((16, 2))}, eils.InputError, "full column rank"),
        ({"A": np.zeros((16, 1))}, eils.InputError, "full column rank"),
        ({"A": np.full((16, 1), np.nan)}, eils.InputError, "NaN"),
    ],
)
def test_bad_structures(structure, error, words):
    with pytest.raises(error, match=words):
        theory("sylvester").cond(values("sylvester"), structure=structure)


def test_the_code_lists_what_it_assumes_and_needs_only_numpy():
    text = theory("kalman_gain").code(structure={"P": "symmetric"})
    for line in ("Pᵀ = P", "R is positive definite", "P is symmetric, and so are its changes"):
        assert f"# - {line}\n" in text
    nodes = list(ast.walk(ast.parse(text)))
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    modules |= {node.names[0].name for node in nodes if isinstance(node, ast.Import)}
    assert modules == {"numpy", "warnings", "typing", "collections.abc"}


@pytest.mark.parametrize(
    ("changed", "kind", "words"),
    [({}, "Mixed", "kind"), ({"b": [1, 2]}, "mixed", "b has shape"), ({"alpha": np.nan}, "mixed", "finite")],
)
def test_the_code_refuses_bad_arguments(changed, kind, words):
    with pytest.raises(ValueError, match=words):
        generated(theory("ridge"))(values("ridge") | changed, kind)


def test_names_are_harmless_in_the_code():
    (n,) = sizes("n")
    S = matrix("'''\"\nraise SystemExit #", n, n, "symmetric")
    x, c = matrix("solve", n), matrix("gram", n)
    derived = verify.derive([(S @ x, c)], [x], [S, c], x)
    letters = {S.expr.name: [[2, 1], [1, 3]], "gram": [1, 2]}
    structure = {S.expr.name: [[1, 0, 0], [0, 1, 0], [0, 1, 0], [0, 0, 1]]}
    module = {}
    exec(derived.code(structure=structure), module)
    assert module["cond"](*letters.values()) == pytest.approx(derived.cond(letters, structure=structure))
