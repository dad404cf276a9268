"""The rules that give the verification its worth, and the public surface."""

import ast
import re
import subprocess
import sys

import pytest
from outside import ROOT

import eils
import verify
from verify import language


def loaded_by(code):
    program = f"{code}\nimport sys; print(*sys.modules)"
    return subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield "." * node.level + (node.module or "")


def test_the_library_loads_none_of_the_instruments():
    loaded = loaded_by("from eils import *; import eils._cli.commands; report(random_problem(6, 3, 1).problem)")
    assert "eils.formulas.normwise" in loaded
    assert not {"sympy", "mpmath", "hypothesis", "flint", "verify", "proofs", "matplotlib"} & set(loaded)


def test_the_reference_shares_nothing_with_the_formulas_or_the_solver():
    loaded = loaded_by(
        "import verify; problem = verify.ExactProblem([[1], [2]], [1, 1], W=[1, 2])\n"
        "verify.reference(problem); verify.enclose(problem)"
    )
    assert "verify._reference.jacobian" in loaded
    assert not [name for name in loaded if name.startswith(("eils.formulas", "eils._solver", "eils._cond"))]


def test_the_reference_reads_its_arguments_itself():
    """It takes from the library the classes that hold arguments, errors, file readers and the checks of labels."""
    shared = {
        "eils._arguments": {"Arguments", "Passed", "MOST_REFERENCE_ENTRIES"},
        "eils._problem": {"Problem"},
        "eils._weights": {"Weights", "labels_of"},
        "eils._uncertainty": {"Uncertainty"},
        "eils._labels": {"Labels", "check_labels", "check_problem_labels"},
        "eils._files.load": {"read_problem"},
        "eils._files.storage": {"PathLike"},
    }
    paths = set((ROOT / "verify" / "_reference").glob("*.py"))
    paths.remove(ROOT / "verify" / "_reference" / "errors.py")  # It judges results, and computes no true value.
    for path in paths:
        assert "eils" not in imports_of(path)
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module and re.match(r"eils\.(?!_errors)", node.module):
                assert {alias.name for alias in node.names} <= shared.get(node.module, set()), path


@pytest.mark.parametrize(("package", "forbidden"), [("eils", {"verify", "proofs"}), ("verify", {"proofs"})])
def test_imports_go_in_one_direction(package, forbidden):
    found = {name.partition(".")[0] for path in (ROOT / package).rglob("*.py") for name in imports_of(path)}
    assert "numpy" in found
    assert not found & forbidden


def test_the_checker_needs_only_the_standard_library_and_the_search_does_not_use_it():
    paths = list((ROOT / "verify" / "_prover" / "checker").glob("*.py"))
    imported = {name for path in paths for name in imports_of(path)} - {".", ".axioms", ".conditions", ".normal_form"}
    assert {name.partition(".")[0] for name in imported} <= sys.stdlib_module_names
    assert 0 < sum(len(path.read_text("utf-8").splitlines()) for path in paths) < 700
    assert "verify._prover.checker" not in loaded_by("import verify._prover.search")


def test_the_public_names():
    """Once released, a name stays."""
    assert " ".join(eils.__all__) == (
        "AccuracyWarning DataWarning "
        "DependentConstraintsError EILSError Estimate FileError FileWarning InputError LimitError "
        "NoUniqueMinimumError Perturbation Problem Propagation Report ShapeError Solution Uncertainty Weights "
        "ZeroEntryWarning cond "
        "cond_entries derivative error_bound estimate j_orthogonal load propagate random_problem report solve "
        "worst_perturbation"
    )
    assert " ".join(verify.__all__) == (
        "Certificate CertificateError CheckFailure Enclosure ExactProblem Record Reference Term Theory Verdict check "
        "claim claims_in derive enclose enclose_propagation load_exact load_suite load_theory_suite prove reference "
        "write_suite"
    )
    assert " ".join(language.__all__) == (
        "Setting block block_diagonal commutation det differential hstack identity kron matrix named norm pinv "
        "scalar sizes sqrt trace vec vstack zero"
    )
    for package in (eils, verify, language):
        assert all(getattr(package, name).__doc__ for name in package.__all__)
