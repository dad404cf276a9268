"""The rules that give the verification its worth, and the public surface."""

import ast
import subprocess
import sys
from functools import cache
from importlib.util import resolve_name

import pytest
from outside import ROOT

import eils
import verify
from verify import language


def loaded_by(code):
    program = f"{code}\nimport sys; print(*sys.modules)"
    return subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()


def imported_names(path):
    """The absolute dotted name of everything that the file imports."""
    package = ".".join(path.relative_to(ROOT).parent.parts)
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


@cache
def imports_in(folder):
    """Pairs of a file below the folder and a name that it imports."""
    paths = sorted((ROOT / folder).rglob("*.py"))
    assert paths
    return [(path.relative_to(ROOT).as_posix(), name) for path in paths for name in imported_names(path)]


def lies_in(name, *packages):
    return any(name == package or name.startswith(f"{package}.") for package in packages)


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
    shared = [
        "eils.Problem",
        "eils.Weights",
        "eils.Uncertainty",
        "eils.Source",
        "eils._files.load",
        "eils._files.options.LoadOptions",
    ]
    shared += [f"eils._support.{module}" for module in ("arguments", "errors", "labels", "storage", "wording")]
    shared += ["eils._support.frames.plain_frame"]
    shared += [f"eils._support.arrays.{type_name}" for type_name in ("Array", "Matrix", "MatrixLike")]
    of_the_library = [(path, name) for path, name in imports_in("verify/_reference") if lies_in(name, "eils")]
    assert not [(path, name) for path, name in of_the_library if not lies_in(name, *shared)]


@pytest.mark.parametrize(("package", "forbidden"), [("eils", {"verify", "proofs"}), ("verify", {"proofs"})])
def test_imports_go_in_one_direction(package, forbidden):
    found = {name.partition(".")[0] for _, name in imports_in(package)}
    assert "numpy" in found
    assert not found & forbidden


@pytest.mark.parametrize(
    ("package", "modules"), [("eils", set()), ("verify", {"language", "strategies", "test_properties"})]
)
def test_no_private_module_lies_loose(package, modules):
    assert {path.stem for path in (ROOT / package).glob("*.py")} == {"__init__", "__main__", *modules}


def test_verify_uses_only_the_public_side_of_the_library():
    """The exceptions test or time an inner part."""
    allowed = ["eils.formulas", "eils._support", "eils._files", *(f"eils.{name}" for name in eils.__all__)]
    exceptions = ("verify/_properties/library/", "verify/_experiments/timing.py")
    from_the_library = [(path, name) for path, name in imports_in("verify") if name.startswith("eils.")]
    inner = [(path, name) for path, name in from_the_library if not lies_in(name, *allowed)]
    assert not [(path, name) for path, name in inner if not path.startswith(exceptions)]


def test_the_checker_needs_only_the_standard_library_and_the_search_does_not_use_it():
    assert all(lies_in(name, "verify._checker", *sys.stdlib_module_names) for _, name in imports_in("verify/_checker"))
    assert "verify._checker" not in loaded_by("import verify._prover.search")


def test_the_public_names():
    """Once released, a name stays."""
    assert " ".join(eils.__all__) == (
        "AccuracyWarning Assessment DataWarning "
        "DependentConstraintsError EILSError Estimate FileError FileWarning InputError LimitError "
        "NoUniqueMinimumError Perturbation Problem Propagation Report ShapeError Solution Source Uncertainty Weights "
        "ZeroEntryWarning assess cond "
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
