"""The checker has to reject whatever does not prove its statement."""

import json
from functools import cache
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from outside import ROOT
from textbook import TRUE

import eils
import verify
from verify import _checker as checker
from verify._terms.evaluation import Instance
from verify._terms.instances import Sampler
from verify._terms.statement import Statement
from verify._terms.translate import Translation

N = [[["n"], 1]]
M = [[["m"], 1]]
ONE = [[[], 1]]
LETTERS = [["symbol", "A", N, N], ["symbol", "B", N, N]]


def certificate(nodes, lhs, rhs, steps, assumptions=()):
    """The entries of a certificate that the checker reads."""
    return {"nodes": nodes, "lhs": lhs, "rhs": rhs, "assumptions": assumptions, "steps": steps}


DIFFERENCE = [["number", "-1", "1"], ["scale", 2, 1], ["add", 0, 3]]
FORGED = {
    "no steps": (certificate(LETTERS, 0, 1, []), "not a combination"),
    "the difference itself": (certificate(LETTERS, 0, 1, DIFFERENCE), "not a combination"),
    "the difference plus zero": (
        certificate(LETTERS, 0, 1, [*DIFFERENCE, ["zero", N, N], ["add", 4, 5]]),
        "not a combination",
    ),
    "zero": (certificate(LETTERS, 0, 1, [["zero", N, N]]), "does not expand"),
    "an assumption that was not made": (certificate(LETTERS, 0, 1, [["fact", "assumption", 0]]), "does not exist"),
    "a negative index": (certificate(LETTERS, 0, 1, [["fact", "assumption", -1]], [[0, 1]]), "does not exist"),
    "an inverse of its own": (certificate(LETTERS, 0, 1, [["zero", N, N], ["inverse", 2]]), "not allowed here"),
    "a fact in the statement": (certificate([*LETTERS, ["fact", "parts", [N, N]]], 0, 0, []), "not allowed here"),
    "a transpose as an inverse": (
        certificate([*LETTERS, ["transpose", 0]], 0, 1, [["fact", "left_inverse", 2]], [[2, 2]]),
        "no such fact",
    ),
    "a step that uses itself": (certificate(LETTERS, 0, 1, [["add", 2]]), "does not exist"),
    "commuting": (certificate([*LETTERS, ["mul", 0, 1], ["mul", 1, 0]], 2, 3, [["zero", N, N]]), "does not expand"),
    "swapped Kronecker factors": (
        certificate([*LETTERS, ["kron", 0, 1], ["kron", 1, 0]], 2, 3, [["zero", *[[[["n", "n"], 1]]] * 2]]),
        "does not expand",
    ),
    "symmetry": (certificate([LETTERS[0], ["transpose", 0]], 0, 1, [["zero", N, N]]), "does not expand"),
    "identities of two sizes": (
        certificate([["identity", N], ["identity", M]], 0, 1, [["zero", N, N]]),
        "different shapes",
    ),
    "a product that does not fit": (certificate([["symbol", "F", M, N], ["mul", 0, 0]], 1, 1, []), "do not fit"),
    "an inverse of a tall matrix": (certificate([["symbol", "F", M, N], ["inverse", 0]], 1, 1, []), "wrong shape"),
    "a root of a matrix": (certificate([*LETTERS, ["sqrt", 0]], 2, 2, []), "wrong shape"),
    "a matrix as a coefficient": (certificate([*LETTERS, ["scale", 0, 1]], 2, 2, []), "not 1×1"),
    "two symbols of one name": (certificate([LETTERS[0]] * 2, 0, 1, [["zero", N, N]]), "two symbols"),
    "a negative size": (certificate(LETTERS, 0, 1, [["identity", [[[], -1]]]]), "does not have"),
    "a negative part": (certificate(LETTERS, 0, 1, [["fact", "parts", [ONE, [[[], -1], *N]]]]), "does not have"),
    "a scalar as a size": (certificate([["symbol", "m", ONE, ONE]], 0, 0, [["identity", M]]), "does not have"),
    "a root of its own": (certificate(LETTERS, 0, 1, [["number", "-1", "1"], ["sqrt", 2]]), "may not exist"),
    "a differential in the steps": (certificate(LETTERS, 0, 1, [["differential", 0, [[0, 1]]]]), "not allowed here"),
    "a change of a product": (
        certificate([*LETTERS, ["mul", 0, 1], ["differential", 2, [[2, 0]]]], 0, 0, []),
        "one change",
    ),
    "a change of a differential that equals a symbol": (
        certificate([*LETTERS, ["differential", 0, [[0, 1]]], ["differential", 2, [[2, 0]]]], 3, 0, []),
        "one change",
    ),
    "two changes of one symbol": (
        certificate([*LETTERS, ["differential", 0, [[0, 0], [0, 1]]]], 0, 0, []),
        "one change",
    ),
    "a change of a size": (
        certificate([*LETTERS, ["symbol", "n", ONE, ONE], ["differential", 2, [[2, 2]]]], 0, 0, []),
        "by a size",
    ),
    "Jacobi without the inverse": (
        certificate([*LETTERS, ["det", 0], ["differential", 2, [[0, 1]]]], 0, 0, []),
        "without the inverse",
    ),
    "the change of a root that may be zero": (
        certificate([["symbol", "a", ONE, ONE], ["sqrt", 0], ["differential", 1, [[0, 0]]]], 0, 0, []),
        "without the inverse",
    ),
    "a determinant of a zero, which is 1 at size 0": (
        certificate([["zero", N, N], ["det", 0], ["zero", ONE, ONE]], 1, 2, [["det", 0]]),
        "not a combination",
    ),
    "a tall positive matrix": (certificate([["symbol", "F", M, N]], 0, 0, []) | {"positive": [0]}, "wrong shape"),
    "something without rules": (certificate([["other", "f", N, N]], 0, 0, []), "not allowed here"),
    "an unknown axiom": (certificate(LETTERS, 0, 1, [["axiom", "commute", 0, 1]]), "no such axiom"),
    "nonsense": (certificate([[]], 0, 0, []), "malformed"),
}


@pytest.mark.parametrize("name", FORGED)
def test_forgeries_are_rejected(name):
    content, reason = FORGED[name]
    with pytest.raises(checker.Invalid, match=reason):
        checker.check(content)


@cache
def _text_of(name):
    """The certificate of a textbook identity, as JSON."""
    return json.dumps(verify.prove(*TRUE[name], seconds=120).certificate._content)


@settings(max_examples=settings().max_examples // 2)
@given(
    st.sampled_from(["Woodbury", "reflector", "block inverse, multiplied", "Kronecker with an assumption"]), st.data()
)
def test_a_tampered_certificate_is_rejected_or_still_true(name, data):
    content = json.loads(_text_of(name))
    nodes = [node for node in content[data.draw(st.sampled_from(["nodes", "steps"]))] if type(node[-1]) is int]
    node = data.draw(st.sampled_from(nodes))
    node[-1] = data.draw(st.integers(0, node[-1] + 1))
    try:
        checker.check(content)
    except checker.Invalid:
        return
    statement = Statement.from_json(content)
    original = Translation(*TRUE[name])
    samples = [sample for sample in Sampler(original.statement, original.symbols).attempts() if sample]
    instances = [Instance(statement, sample.sizes, sample.values) for sample in samples[-20:]]
    assert all(instance.holds() for instance in instances if instance.admissible())


def test_files_that_are_edited_damaged_or_newer():
    text = _text_of("Woodbury")
    content = json.loads(text)
    for edited, error, message in [
        (json.dumps(content | {"rhs": content["lhs"]}), verify.CertificateError, "does not expand"),
        (json.dumps(content | {"names": 3}), verify.CertificateError, "damaged"),
        (json.dumps(content | {"version": 3}), eils.FileError, "version 3.*Upgrade"),
        (text[:-20], eils.FileError, "damaged"),
        ("[]", eils.FileError, "not an eils-certificate"),
    ]:
        Path("proof.json").write_text(edited)
        with pytest.raises(error, match=message):
            verify.Certificate.load("proof.json")


def test_a_certificate_of_version_1_opens():
    assert "assuming" in str(verify.Certificate.load(ROOT / "tests" / "stored" / "certificate-1.json"))


def test_a_certificate_of_version_2_opens():
    text = str(verify.Certificate.load(ROOT / "tests" / "stored" / "certificate-2.json"))
    assert all(part in text for part in ("tr(", "det(", "vec(", "Π_", "∂[", "⁺", "t > 0"))


@pytest.mark.parametrize(
    ("hidden", "shown"),
    [
        ([["identity", [[[], -1], *N]]], "-1+n ≥ 0"),
        ([["number", "-1", "1"], ["sqrt", 1]], "− 1 ≥ 0"),
        ([["identity", M]], "m is a size"),
    ],
)
def test_a_node_that_no_equation_shows_cannot_hide_a_condition(hidden, shown):
    nodes = [["symbol", "m", ONE, ONE], *hidden]
    last = len(nodes) - 1
    exists = [[last, last]]
    content = certificate(nodes, 0, 0, [["zero", ONE, ONE]], exists) | {"names": []}
    assert f"assuming {shown}" in str(verify.Certificate(content))
    with pytest.raises(checker.Invalid, match="does not use"):
        checker.check(content | {"assumptions": []})


def test_a_fault_in_the_search_gives_no_proof(monkeypatch):
    """Here the search believes that all matrices are symmetric."""
    monkeypatch.setattr("verify._prover.algebra.Algebra.transpose", lambda self, poly: poly)
    lhs = TRUE["difference of inverses"][0]
    assert verify.prove(lhs.T, lhs).status == "refuted"
