"""Running claims from the command line."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import sympy
from outside import ROOT

import verify
from eils import solve
from proofs.notation import FREE, claim, computed, n
from verify._properties.library import named_properties
from verify.language import identity, matrix

MINE = """
from sympy import MatrixSymbol, Symbol
from verify import claim

A, B = (MatrixSymbol(name, Symbol("n"), Symbol("n")) for name in "AB")
C = MatrixSymbol("C", Symbol("n"), 2)
print("loading")

@claim("Lemma <1>", "true")
def true():
    return A * (A + B).T, A * A.T + A * B.T

@claim("Lemma 2", "known to be false", false=True)
def known():
    return A * B, B * A

@claim("Lemma 3", "wrong in its second part")
def wrong():
    yield A, A
    yield (A + B) ** 2, A**2 + 2 * A * B + B**2

@claim("Lemma 4", "undecided")
def undecided():
    return 0.1 * A, A / 10

@claim("Lemma 5", "empty")
def empty():
    yield from ()

@claim("Lemma 6", "true, though said to be false", false=True)
def surprise():
    return A, A
"""


def test_a_users_own_file(verify_command):
    Path("mine.py").write_text(MINE)
    result = verify_command("prove", "mine.py", "--json", "--report", "report.html", "--certificates", "saved")
    claims = json.loads(result.out)["claims"]
    assert result.status == 1
    assert [entry["status"] for entry in claims] == ["proved", "refuted", "refuted", "undecided", "error", "trivial"]
    assert [entry["passed"] for entry in claims] == [True, True, False, False, False, False]
    assert claims[2]["leftover"] == "− A B + B A"
    assert set(claims[2]["counterexample"]) == {"n", "A", "B"}
    page = Path("report.html").read_text("utf-8")
    assert "Lemma &lt;1&gt;" in page
    assert "<msup><mi>A</mi><mn>T</mn></msup>" in page
    assert "http" not in page
    assert verify_command("recheck", *Path("saved").iterdir()).status == 0
    forged = json.loads(Path("saved/mine.true.1.json").read_text("utf-8")) | {"rhs": 0}
    Path("forged.json").write_text(json.dumps(forged))
    assert verify_command("recheck", "forged.json").status == 1


@pytest.mark.parametrize(
    ("name", "count"),
    [("projector_symmetry", 1), ("section1", 3), ("theorem 4.1", 4), ("(3.9)", 1), ("proofs.section1", 3)],
)
def test_claims_are_chosen_by_name(verify_command, name, count):
    assert len(verify_command("prove", name, "--list").out.splitlines()) == count


@pytest.mark.parametrize(
    ("target", "message"), [("nothing", "not found"), ("no.py", "not a Python file"), ("json", "no claims")]
)
def test_finding_no_claim_is_no_pass(verify_command, target, message):
    result = verify_command("prove", target)
    assert result.status == 2
    assert message in result.err


def test_a_claim_whose_assumptions_have_no_instance_fails():
    a = sympy.Symbol("a")
    vacuous = claim("", "", FREE.given([(a**2, -1)]))(lambda: (a**4, 1))
    with pytest.raises(AssertionError, match="may be vacuous"):
        vacuous()


def test_a_false_computation_and_an_unexpected_error_of_shape_fail():
    with pytest.raises(AssertionError, match="fails: second"):
        computed("", "", "exact on instances")(lambda: (yield from [("first", True), ("second", False)]))()
    with pytest.raises(AssertionError, match="one shape"):
        verify.claim("", "", false=True)(lambda: (matrix("x", n), identity(n)))()


def test_a_wrong_edit_in_a_scratch_copy_is_named():
    for package in ("eils", "verify", "proofs"):
        shutil.copytree(ROOT / package, package)
    source = Path("eils/formulas/normwise.py")
    source.write_text(source.read_text("utf-8").replace("- t.x @ cross.T", "+ t.x @ cross.T"), "utf-8")
    command = [sys.executable, "-m", "verify", "prove", "three_forms"]
    result = subprocess.run(command, capture_output=True, encoding="utf-8", env=os.environ | {"PYTHONUTF8": "1"})
    assert result.returncode == 1
    for part in ("FAIL Theorem 3.3", "normwise.gram_sources", "terms left over:", "counterexample: "):
        assert part in result.stdout


def test_the_bare_command_fails_if_anything_does(verify_command, monkeypatch):
    from proofs.section3 import upper_bound

    monkeypatch.setattr("verify._cli.properties.default_claims", lambda: [upper_bound.claim])
    monkeypatch.setattr("verify._cli.properties.named_properties", lambda *_: named_properties(["dependent_columns"]))
    lines = verify_command().out.splitlines()
    assert [line[:12] for line in lines] == ["ok   Section", "ok   Refusal", "Claims: 1 pr", "2 of 2 claim"]
    assert "ok   Property: columns that depend" in verify_command("-v").out
    monkeypatch.setattr("eils.solve", lambda problem: None)
    told = json.loads(verify_command("--json").out)
    assert (told["passed"], told["counts"]["failed"], told["claims"][0]["passed"]) == (False, 1, True)
    monkeypatch.setattr("eils.solve", solve)
    monkeypatch.setattr("eils.formulas.bounds.row_bounds", lambda G, K, for_K, for_G: K @ for_K)
    assert verify_command().status == 1


def test_a_claim_is_not_hidden_by_a_later_one_of_the_same_name(verify_command):
    Path("twice.py").write_text(MINE.replace("def wrong", "def true").replace("def surprise", "def true"))
    assert len(verify_command("prove", "twice.py", "--list").out.splitlines()) == 6


def test_the_evidence_tells_of_fixed_sizes(verify_command):
    Path("fixed.py").write_text(MINE.replace("A * (A + B).T, A * A.T + A * B.T", "A * (C + B * C), A * C + A * B * C"))
    assert "true [proved at the given sizes, for all that are symbolic]" in verify_command("prove", "fixed.py").out
