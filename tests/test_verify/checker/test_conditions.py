"""A certificate prints each condition that the checker relied on, and has no room for hidden ones."""

import json
from pathlib import Path

import pytest
from outside import ROOT
from textbook import TRUE

import verify
from verify import _checker as checker
from verify._checker.sizes import require_possible, size_of
from verify._prover.certificate import label_lines, statement_of
from verify._terms.description import describe, stated_conditions
from verify._terms.translate import Translation
from verify.language import Setting, commutation, differential, identity, matrix, norm, pinv, scalar, sizes, sqrt, trace

m, n = sizes("m n")
a = scalar("a")
t = scalar("t")
A = matrix("A", n, n)
E = matrix("E", n, n)
x = matrix("x", n)


def size(**counts):
    """A size such as mn − 3, as size(mn=1, one=-3)."""
    return size_of(([] if name == "one" else list(name), count) for name, count in counts.items())


ONE = size(one=1)
ZERO = size()
NUMBERS = [["number", "3", "1"], ["number", "0", "1"]]
ROOT_OF_SQUARE = [["symbol", "k", ONE, ONE], ["mul", 0, 0], ["sqrt", 1]]
AS_A_SIZE = [["identity", size(k=1)], ["trace", 4], ["fact", "square", 2], ["rule", "equal_squares", 6, 2, 5]]


def load(nodes, lhs, rhs, steps, assumptions=(), **more):
    """Write a certificate with these entries to a file, and load it."""
    content = {"format": "eils-certificate", "version": 2, "names": [], "nodes": nodes, "lhs": lhs, "rhs": rhs}
    Path("proof.json").write_text(json.dumps(content | {"assumptions": assumptions, "steps": steps} | more))
    return verify.Certificate.load("proof.json")


def three_is_zero(hidden, *steps):
    """The parts of a proof of 3 = 0 with hidden nodes, from steps of which the last is ±1 and counts as zero."""
    count = len(NUMBERS) + len(hidden) + len(steps)
    return [*NUMBERS, *hidden], 0, 1, [*steps, ["mul", count - 1, count - 1, 0]]


FORGERIES = {
    "an unused part": (
        three_is_zero(
            [["part", [ONE, size(one=-1)], 0]],
            *[["identity", ZERO], ["zero", ONE, ONE], ["rule", "zero_trace", 4, 3], ["transpose", 2], ["mul", 6, 5, 2]],
        ),
        "'part' is not allowed",
    ),
    "an unused inverse of zero": (three_is_zero([["inverse", 1]], ["fact", "left_inverse", 2]), "does not use"),
    "an unused identity of a negative size": (three_is_zero([["identity", size(one=-1)]], ["trace", 2]), "never hold"),
    "an unused root of a negative number": (
        three_is_zero([["number", "-1", "1"], ["sqrt", 2]], ["fact", "square", 3]),
        "does not use",
    ),
    "an unused commutation": (([*ROOT_OF_SQUARE, ["commutation", size(k=1), ZERO]], 2, 0, AS_A_SIZE), "does not have"),
    "an unused identity": (([*ROOT_OF_SQUARE, ["identity", size(k=1)]], 2, 0, AS_A_SIZE), "does not have"),
    "an unused zero": (([*ROOT_OF_SQUARE, ["zero", size(k=1), ONE]], 2, 0, AS_A_SIZE), "does not use"),
    "an unused letter": (([*ROOT_OF_SQUARE, ["symbol", "Z", *[size(k=1)] * 2]], 2, 0, AS_A_SIZE), "does not have"),
    "an unused letter that a step refers to": (
        ([*ROOT_OF_SQUARE, ["symbol", "Z", *[size(k=1)] * 2]], 2, 0, [*AS_A_SIZE, ["trace", 3], ["add", 7]]),
        "does not use",
    ),
    "a size that is written in an unusual way": (
        ([["symbol", "k", [[[], 2], [[], -1]], ONE]], 0, 0, [["zero", ONE, ONE]]),
        "usual form",
    ),
    "a matrix with the name of a size": (([["symbol", "k", size(k=1), ONE]], 0, 0, []), "name of the size k"),
}


@pytest.mark.parametrize("name", FORGERIES)
def test_a_node_cannot_smuggle_in_a_condition(name):
    parts, reason = FORGERIES[name]
    with pytest.raises(verify.CertificateError, match=reason):
        load(*parts)


@pytest.mark.parametrize("node", [["commutation", size(k=1), ZERO], ["identity", size(k=1)]])
def test_the_same_node_in_an_assumption_has_its_condition_printed(node):
    assert str(load([*ROOT_OF_SQUARE, node], 2, 0, AS_A_SIZE, [[3, 3]])) == "√(k²) = k\n  assuming k is a size"


@pytest.mark.parametrize("names", [[[1, "k"]], [[1, "p"], [2, "p"]], [[7, "p"]]])
def test_an_abbreviation_cannot_stand_for_two_things(names):
    with pytest.raises(verify.CertificateError, match="damaged"):
        load(ROOT_OF_SQUARE, 2, 2, [["zero", ONE, ONE]], names=names)


@pytest.mark.parametrize(
    ("inequalities", "possible"),
    [
        ([size(one=-1)], False),
        ([size(n=-1, one=-1)], False),
        ([size(n=1, m=-1, one=-1), size(m=1, n=-1)], False),
        ([size(n=2, one=-1), size(n=-2, one=1)], False),  # n = 1/2
        ([size(n=1, m=-1, one=-1), size(m=1, k=-1, one=-1), size(k=1, n=-1, one=1)], False),
        ([size(n=1, m=-1, one=-1), size(m=1, k=-1, one=-1), size(k=1, n=-1, one=2)], True),
        ([size(n=1, one=-1000), size(n=-1, one=1000)], True),
        ([size(n=-1)], True),
        ([size(nn=1, n=-1), size(mn=1, one=-3)], True),
    ],
)
def test_sizes_that_can_never_hold_are_refused(inequalities, possible):
    if possible:
        assert require_possible(inequalities) is None
    else:
        with pytest.raises(checker.Invalid, match="never hold"):
            require_possible(inequalities)


def test_prove_has_no_proof_at_sizes_that_can_never_hold():
    X = matrix("X", n - m - 1, m - n)
    verdict = verify.prove(X + X, 2 * X, seconds=1)
    assert verdict.status == "undecided" and "sizes that can never hold" in verdict.reason


Z = matrix("Z", n, n - m)
CONDITIONS = {
    "a ≥ 0": (sqrt(a) ** 2, a),
    "-m+n ≥ 0": (trace(Z.T @ Z), trace(Z @ Z.T)),
    "-1+n ≥ 0": (commutation(n - 1, 1) @ commutation(1, n - 1), commutation(n - 1, 1)),
    "n is a size": (trace(A + A @ A.I), trace(A) + n),
    "A keeps its rank": (differential(A @ pinv(A) @ A, {A: E}) - differential(A @ pinv(A) @ A, {A: E}), 0),
    "inverse exists of W": (x, 0, [(matrix("W", n, n, "invertible") @ x, 0)]),
    "inverse exists of ‖x‖": (differential(norm(x), {x: x}) * 2, 2 * differential(norm(x), {x: x})),
    "t > 0": (norm(t), t, Setting(positive=[t])),
}


@pytest.mark.parametrize("condition", CONDITIONS)
def test_each_kind_of_condition_is_printed(condition):
    verdict = verify.prove(*CONDITIONS[condition])
    assert condition in str(verdict) and condition in str(verdict.certificate)


@pytest.mark.parametrize("identity", [*TRUE.values(), *CONDITIONS.values()], ids=[*TRUE, *CONDITIONS])
def test_a_verdict_prints_all_that_the_checker_relied_on(identity):
    certificate = verify.prove(*identity, seconds=120).certificate
    stated = stated_conditions(statement_of(certificate))
    for kind, relied_on in vars(checker.check(certificate._content)).items():
        assert set(relied_on) <= set(getattr(stated, kind)), kind


def test_a_sign_that_is_not_needed_leaves_no_trace():
    verdict = verify.prove((A @ x).T, x.T @ A.T, Setting(positive=[t, Z.T @ Z]))
    assert "t > 0" in str(verdict)
    assert str(verdict.certificate) == "(A x)ᵀ = xᵀ Aᵀ\n  for A n×n, x n×1"
    verdict.certificate.save("proof.json")
    checker.check(json.loads(Path("proof.json").read_text("utf-8")))  # The file has no unused node.


def test_a_released_certificate_with_unused_nodes_passes_with_their_conditions(verify_command):
    """It holds a plain 0, a letter that is declared invertible, and the terms of signs that were not needed."""
    path = ROOT / "tests" / "stored" / "certificate-2-leftovers.json"
    with pytest.raises(checker.Invalid, match="does not use"):
        checker.check(json.loads(path.read_text("utf-8")))
    certificate = verify.Certificate.load(path)
    assert str(certificate).splitlines()[-1] == "  assuming that the inverse exists of A, W"
    assert len(label_lines(certificate)) == 1
    assert describe(statement_of(certificate))[0] == "x = 0"
    Path("leftovers.py").write_text(CLAIM, "utf-8")
    result = verify_command("recheck", path, "--against", "leftovers.py")
    assert (result.status, result.out.splitlines()[-1]) == (0, "1 of 1 identities have a certificate.")


CLAIM = """
from verify import claim
from verify.language import Setting, matrix, scalar, sizes

m, n = sizes("m n")
A, B, W, x = matrix("A", n, n), matrix("B", m, n), matrix("W", n, n, "invertible"), matrix("x", n)


@claim("Lemma 1", "regular matrices have no null vector", setting=Setting(positive=[scalar("t"), B @ A.I @ B.T]))
def null_vector():
    return x, 0, [(W @ A @ x, 0)]
"""


(k,) = sizes("k")
U = matrix("U", m, k)


@pytest.mark.parametrize("positive", [[(U.T @ U).I], [k, norm(U)], [m - k, (U.T @ U).I], [2 * identity(k)]], ids=str)
def test_terms_whose_signs_are_not_needed_may_bring_any_size(positive):
    """Such a file is what the first releases wrote: the whole statement, without its signs."""
    translation = Translation(k * (A + A), 2 * k * A, positive=positive)
    statement = {key: value for key, value in translation.statement.to_json().items() if key != "positive"}
    certificate = verify.Certificate(statement | {"steps": [["zero", size(n=1), size(n=1)]]})
    assert str(certificate) == "k (A + A) = 2 k A\n  for A n×n"


@pytest.mark.parametrize("junk", [["bogus", 0], ["symbol", "Z", *[size(one=-1)] * 2], ["zero", size(n=1), ONE]])
def test_an_unused_node_that_no_release_wrote_is_refused_even_if_it_is_harmless(junk):
    with pytest.raises(verify.CertificateError):
        load([ROOT_OF_SQUARE[0], junk], 0, 0, [["zero", ONE, ONE]])
