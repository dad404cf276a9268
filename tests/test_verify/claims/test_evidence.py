"""A pass of a claim says what it covered: weak claims, summaries, and certificates held against claims."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import sympy
from outside import ROOT

import verify
from proofs.lemmas import gram_norm
from proofs.section3 import projector_symmetry, upper_bound
from verify._claims import report
from verify._claims.running import run

HEAD = """
from sympy import Identity, MatrixSymbol, Symbol, sqrt
from verify import Term, claim

W, a = MatrixSymbol("W", 2, 3), Symbol("a", real=True)
P = MatrixSymbol("P", Symbol("n"), Symbol("n"))
"""
CUBE = """
@claim("Lemma 1", "a <b>projector</b>")
def cube():
    yield P**3, P, [(P**2, P)]
    yield P**4, P, [(P**2, P)]
"""
WEAK = {
    "return (W.T * W).I * W.T * W, Identity(3)": ("trivial", "I = I"),
    "return (W.T * W).I * W.T * W - Identity(3), 0": ("trivial", "0 = 0"),
    "yield from [(P.I * P, Identity(P.rows)), (P**3, P, [(P**2, P)])]": ("trivial", "I = I"),
    "return Term(W.T * W).I @ W.T @ W, Identity(3)": ("unconfirmed", "(Wᵀ W)⁻¹ Wᵀ W = I"),
    "return a**4, 1, [(a**2, -1)]": ("unconfirmed", "a⁴ = 1"),
    "return sqrt(-1 - a**2) * (a + 1), sqrt(-1 - a**2) * a + sqrt(-1 - a**2)": ("unconfirmed", ""),
}


def write(*bodies):
    """Write mine.py with a true claim, and a further claim for each of these function bodies."""
    others = (f'@claim("Lemma 2", "other")\ndef other{i}():\n    {body}\n' for i, body in enumerate(bodies))
    Path("mine.py").write_text(HEAD + CUBE + "".join(others), "utf-8")


@pytest.mark.parametrize("body", WEAK)
def test_a_weak_claim_is_shown_counted_apart_and_fails_strictly(verify_command, body):
    write(body)
    status, statement = WEAK[body]
    lenient = verify_command("prove", "mine.py")
    strict = verify_command("prove", "mine.py", "--strict")
    assert (lenient.status, strict.status) == (0, 1)
    for result, mark in ((lenient, "weak"), (strict, "FAIL")):
        assert f"{mark} Lemma 2: other [{status}]" in result.out
        assert f"as understood: {statement}" in result.out
        assert f"1 of 2 claims pass. Counted apart: 1 {status}" in result.out
    content = json.loads(verify_command("prove", "mine.py", "--json", "--strict").out)
    assert (content["passed"], content["counts"]) == (False, {"proved for all sizes": 1, status: 1})
    assert content["claims"][1]["statements"][0].startswith(statement)


@pytest.mark.parametrize(
    ("sides", "shown"),
    [
        ("(W.T * W).I * W.T * W * (C + I) ** 2, C**2 + 2 * C + I", True),
        ("Term((W.T * W).I * W.T * W * C) @ (D + D), 2 * (Term(C) @ D)", True),
        ("D @ D @ D, D, [((W.T * W).I * W.T * W * C, C), (D @ D, D)]", True),
        ("(D + D) @ D, 2 * D**2", False),
    ],
)
def test_a_claim_in_which_sympy_had_a_hand_shows_its_statement(verify_command, sides, shown):
    letters = 'C, I, D = MatrixSymbol("C", 3, 3), Identity(3), matrix("D", 3, 3)'
    write(f"from verify.language import matrix; {letters}; return {sides}")
    result = verify_command("prove", "mine.py")
    after = result.out.partition("ok   Lemma 2: other")[2]
    assert (result.status, "as understood: " in after, "W" in after) == (0, shown, False)


def test_a_weak_claim_warns_as_a_test():
    A = sympy.MatrixSymbol("A", 2, 2)
    with pytest.warns(UserWarning, match="trivial"):
        verify.claim("", "")(lambda: (A.I * A, sympy.Identity(2)))()


def test_a_claim_cannot_end_the_run_with_success(verify_command):
    write("raise SystemExit(0)")
    result = verify_command("prove", "mine.py")
    assert (result.status, result.out.splitlines()[-1]) == (1, "1 of 2 claims pass.")


def test_a_section_has_one_line_and_its_failures_in_full(monkeypatch):
    claims = [checked.claim for checked in (upper_bound, gram_norm, projector_symmetry)]
    assert report.section_lines(list(map(run, claims))) == [
        "ok   Section 3: the condition numbers of the EILS problem [2 proved for all sizes, 1 cited lemma]",
    ]
    monkeypatch.setattr("eils.formulas.bounds.row_bounds", lambda G, K, for_K, for_G: K @ for_K)
    outcomes = list(map(run, claims))
    assert report.tally(outcomes) == {"proved for all sizes": 1, "cited lemma": 1, "failed": 1}
    head, *details = report.section_lines(outcomes)
    assert head.startswith("FAIL Section 3")
    for part in ("section3.upper_bound", "module: eils.formulas.bounds", "counterexample: "):
        assert part in "".join(details)


def test_the_page_starts_with_the_summary_and_working_contents(verify_command):
    write("return P, P", "return P, P.T")
    verify_command("prove", "mine.py", "multipliers", "--report", "page.html")
    page = Path("page.html").read_text("utf-8")
    parts = ("2 of 4 claims pass.", "2 proved for all sizes, 1 trivial, 1 failed", "<nav>", "</nav>", "<section")
    assert sorted(map(page.index, parts)) == list(map(page.index, parts))
    anchors = re.findall(r' id="(.*?)"', page)
    assert sorted(anchors) == sorted(set(re.findall(r'href="#(.*?)"', page)))
    assert len(anchors) == 2 + 4
    assert "<b>" not in page


@pytest.fixture
def recheck(verify_command):
    """Save the certificates of mine.py, and give a function that holds them against that file."""
    write()
    assert verify_command("prove", "mine.py", "--certificates", "saved").status == 0
    return lambda: verify_command("recheck", "saved", "--against", "mine.py")


def edit(path, old, new):
    text = Path(path).read_text("utf-8")
    assert old in text
    Path(path).write_text(text.replace(old, new), "utf-8")


def test_a_certificate_names_its_claim_and_statement(recheck):
    label = json.loads(Path("saved/mine.cube.1.json").read_text("utf-8"))["claim"]
    assert (label["name"], label["source"], label["statement"][:9]) == ("mine.cube", "Lemma 1", "P P P = P")
    result = recheck()
    assert result.status == 0
    assert result.out.endswith("2 of 2 identities have a certificate.\n")


@pytest.mark.parametrize(
    ("path", "old", "new", "message"),
    [
        ("mine.py", "P**3, P,", "P**3, -P,", "another statement than mine.cube"),
        ("mine.py", "P**3, P, [(P**2, P)]", "P**3, P", "another statement than mine.cube"),
        ("mine.py", 'Symbol("n")', "2", "another statement than mine.cube"),
        ("mine.py", "def cube", "def renamed", "written for mine.cube"),
        ("mine.py", '</b>")', '</b>", false=True)', "written for mine.cube"),
        ("mine.py", "    yield P**4", "    yield P, P.T\n    yield P**4", "FAIL mine.cube [no certificate]"),
        ("mine.py", "    yield P**4", "    1 / 0\n    yield P**4", "FAIL mine.cube [error]"),
        ("saved/mine.cube.1.json", '"name":"mine.cube"', '"name":1', "damaged"),
        ("saved/mine.cube.1.json", '"rhs":0', '"rhs":1', "invalid"),
    ],
)
def test_certificates_are_held_against_todays_claims(recheck, path, old, new, message):
    edit(path, old, new)
    result = recheck()
    assert result.status == 1
    assert message in result.out


def test_a_valid_proof_of_something_else_is_refused_under_any_label(recheck, verify_command):
    path = Path("saved/mine.cube.1.json")
    A = sympy.MatrixSymbol("A", 2, 2)
    label = json.loads(path.read_text("utf-8"))["claim"]
    verify.prove(A, A).certificate.save(path, overwrite=True)
    assert "none of the claims makes" in recheck().out
    path.write_text(json.dumps(json.loads(path.read_text("utf-8")) | {"claim": label}))
    assert recheck().status == 1
    for part in ("[accepted; trivial]", "A = A", "only the one above is proved"):
        assert part in verify_command("recheck", path).out


def test_a_certificate_without_a_label_serves_by_its_statement(recheck):
    path = Path("saved/mine.cube.1.json")
    content = json.loads(path.read_text("utf-8"))
    del content["claim"]
    path.write_text(json.dumps(content))
    assert recheck().status == 0
    path.unlink()
    assert recheck().status == 1


def test_statements_are_the_same_in_another_process(verify_command):
    names = ("gram_form", "wls_norm", "vec_rule", "gram_norm")
    command = [sys.executable, "-m", "verify", "prove", *names, "--certificates", "saved"]
    subprocess.run(command, check=True, capture_output=True, env=os.environ | {"PYTHONHASHSEED": "1"})
    result = verify_command("recheck", "saved", "--against", *names)
    assert result.status == 0
    assert "5 of 5 identities" in result.out
    assert "meant to be false: 1 of the claims" in result.out


def test_a_labelled_certificate_of_version_1_opens(verify_command):
    result = verify_command("recheck", ROOT / "tests" / "stored" / "certificate-1-labelled.json")
    assert result.status == 0
    assert "labelled as section3.projector_symmetry" in result.out
