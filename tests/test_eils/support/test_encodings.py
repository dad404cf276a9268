"""Output on a console that lacks the mathematical signs."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from outside import ROOT

from eils._support.spelling import legible


def output(*command, encoding="cp1252"):
    """What a command prints in that encoding: its result, or else its refusal."""
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    result = subprocess.run([sys.executable, "-m", *command], capture_output=True, env=environment)
    return (result.stdout or result.stderr).decode(encoding)


@pytest.mark.parametrize(
    ("text", "spelled"),
    [
        ("AᵀJA ≤ λ", "A^T JA <= lambda"),
        ("M⁻¹ − R⁻ᵀ", "M^-1 - R^-T"),
        ("10¹⁴ ‖x‖₂²", "10^14 ||x||_2²"),
        ("ℳ ⊗ M, 𝒫ₓ, ΔA", "calM (x) M, calP_x, DeltaA"),
        ("größe 2×3, Woźniak", "größe 2×3, Wozniak"),
        ("中＜", "(U+4E2D)(U+FF1C)"),
    ],
)
def test_only_what_the_encoding_lacks_is_spelled(text, spelled):
    assert legible(text, "cp1252") == spelled
    assert legible(text, "utf-8") == text


def test_every_sign_in_the_source_has_a_spelling():
    paths = [path for package in ("eils", "verify", "proofs") for path in (ROOT / package).rglob("*.py")]
    signs = {sign for path in paths for sign in path.read_text("utf-8") if not sign.isascii()}
    assert "ᵀ" in signs
    assert not [sign for sign in signs if "U+" in legible(sign, "cp1252")]
    assert legible("".join(signs), "ascii").isascii()


def test_proofs_and_refusals_are_legible_and_json_keeps_its_text():
    assert "M^-1 P is symmetric" in output("verify", "prove", "projector_symmetry")
    assert json.loads(output("verify", "prove", "gamma_gram", "--json"))["claims"][0]["title"] == "ΓΓᵀ"
    assert "lambda.csv" in output("eils", "solve", "λ.csv")


def test_tables_are_padded_and_escaped_after_the_spelling():
    Path("data.csv").write_text("λ,−a≤b,y\n1,0,1\n0,1,2\n1,1,3\n", "utf-8")
    command = ("eils", "solve", "data.csv", "--response", "y")
    rows = re.findall(r"^(?:entry|lambda|-a<=b) .*\S", output(*command), re.M)
    assert len(rows) == 3
    assert len(set(map(len, rows))) == 1
    assert "'-a<=b," in output(*command, "--format", "csv")
    assert "&#8722;a&#8804;b" in output("eils", "cond", *command[2:], "--format", "html")
