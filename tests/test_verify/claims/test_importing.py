"""What is local wins over what is installed. Each case has a process of its own, since imports are remembered."""

import subprocess
import sys
from pathlib import Path

import pytest

FALSE = """
from sympy import MatrixSymbol
from verify import claim

A, B = MatrixSymbol("A", 2, 2), MatrixSymbol("B", 2, 2)

@claim("Lemma 1", "all matrices commute")
def commute():
    return A * B, B * A
"""
AS_MODULE = ("-m", "verify")  # This has the current folder on its path.
AS_SCRIPT = ("-P", "-m", "verify")  # Like the installed command, this has not.


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text, "utf-8")


def python(*arguments):
    return subprocess.run([sys.executable, "-X", "utf8", *arguments], capture_output=True, encoding="utf-8")


@pytest.mark.parametrize(
    ("files", "targets"),
    [
        ({"proofs/mine.py": FALSE}, ["proofs"]),
        ({"proofs/mine.py": FALSE}, ["proofs/"]),
        ({"proofs/mine.py": FALSE, "proofs/__init__.py": ""}, ["proofs.mine"]),
        ({"proofs/deep/er/mine.py": FALSE, "proofs/__main__.py": "raise SystemExit(0)"}, ["proofs"]),
        ({"proofs/mine.py": "import proofs.own\n" + FALSE, "proofs/own.py": ""}, ["multipliers", "proofs"]),
        ({"proofs.py": FALSE}, ["proofs"]),
        ({"section1.py": FALSE}, ["section1"]),
        ({"sympy/mine.py": FALSE}, ["sympy"]),
    ],
)
def test_a_false_local_claim_is_not_hidden(files, targets):
    write(files)
    result = python(*AS_SCRIPT, "prove", *targets)
    assert result.returncode == 1, result.stderr
    assert "FAIL Lemma 1: all matrices commute [refuted]" in result.stdout
    assert f"{len(targets) - 1} of {len(targets)} claims pass." in result.stdout


@pytest.mark.parametrize("start", [AS_MODULE, AS_SCRIPT])
def test_the_built_in_claims_stay_themselves(start):
    write({"proofs/__init__.py": FALSE})
    listed = python(*start, "prove", "--list").stdout
    assert "section3.gram_form" in listed
    assert "commute" not in listed
    assert python(*start, "prove", "multipliers", "proofs").stdout.endswith("1 of 2 claims pass.\n")


def test_a_folder_without_code_hides_nothing():
    write({"proofs/saved.json": "{}"})
    assert "section3.gram_form" in python(*AS_SCRIPT, "prove", "proofs", "--list").stdout


@pytest.mark.parametrize(
    ("files", "target"),
    [
        ({"openpyxl.py": "mark = 'local'"}, "openpyxl"),
        ({"openpyxl/__init__.py": "from openpyxl.own import mark", "openpyxl/own.py": "mark = 'local'"}, "openpyxl"),
        ({"numpy/linalg.py": "mark = 'local'"}, "numpy.linalg"),
        ({"src/mine.py": "from openpyxl import mark", "src/openpyxl.py": "mark = 'local'"}, "src/mine.py"),
    ],
)
def test_local_modules_win_and_replace_none_in_use(files, target):
    write(files)
    program = [
        "import numpy, sys",
        "from verify._claims.importing import imported",
        f"print(imported({target!r}, '').mark)",
        "print(sys.modules['numpy'] is numpy)",
    ]
    result = python("-P", "-c", "\n".join(program))
    assert result.stdout.split() == ["local", "True"], result.stderr


@pytest.mark.parametrize(
    ("files", "target", "message"),
    [
        ({"proofs/mine.py": "\n1 / 0"}, "proofs", "failed at line 2: ZeroDivisionError"),
        ({"proofs/mine.py": "import not_installed_anywhere"}, "proofs.mine", "ModuleNotFoundError"),
        ({"proofs/mine.py": ""}, "proofs", "holds no claims"),
        ({"proofs/mine.py": ""}, "proofs.section3", "was not found in"),
    ],
)
def test_a_broken_local_folder_is_an_error_and_no_fallback(files, target, message):
    write(files)
    result = python(*AS_SCRIPT, "prove", target)
    assert result.returncode == 2
    assert message in result.stderr
    assert "Traceback" not in result.stderr
