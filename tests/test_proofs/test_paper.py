"""Every claim of the paper."""

import ast
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

from outside import ROOT

import proofs
import verify
from proofs.test_claims import pytest_generate_tests as pytest_generate_tests
from proofs.test_claims import test_claim as test_claim
from verify import language
from verify._claims.discovery import default_claims
from verify._mutation import formulas as mutation

CLAIMS = default_claims()


def test_every_identity_has_a_setting_and_so_exact_instances():
    assert all(claim.setting._sizes or claim.computed for claim in CLAIMS)


def _imports(nodes):
    """For each absolute import among the syntax nodes, its module and the name that it takes from that, or None."""
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and not node.level:
            yield from ((node.module, alias.name) for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from ((alias.name, None) for alias in node.names)


def test_the_claims_use_only_public_names_and_the_formulas():
    public = {"verify": verify.__all__, "verify.language": language.__all__}
    nodes = [node for path in (ROOT / "proofs").glob("*.py") for node in ast.walk(ast.parse(path.read_text("utf-8")))]
    ours = [(module, name) for module, name in _imports(nodes) if module.startswith(("eils", "verify"))]
    assert ("verify.language", "matrix") in ours
    for module, name in ours:
        assert module == "eils.formulas" or name in [None, *public[module]]
    attributes = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
    assert {name for name in attributes if name.startswith("_")} <= {"_replace", "__name__"}


def _junit(selection):
    """Run pytest on the selected claims, and say by the name of each test whether it passed."""
    command = [sys.executable, "-m", "pytest", "--pyargs", "proofs", "-k", selection, "--junitxml=out.xml"]
    subprocess.run(command, capture_output=True)
    return {case.get("name"): case.find("failure") is None for case in ElementTree.parse("out.xml").iter("testcase")}


def test_pytest_selects_claims_in_any_folder_and_fails_a_wrong_one():
    names = [f"test_claim[section1.{name}]" for name in ("augmented_system", "multipliers", "minimum")]
    assert _junit("section1") == dict.fromkeys(names, True)
    shutil.copytree(ROOT / "proofs", "proofs", ignore=shutil.ignore_patterns("__pycache__"))
    source = Path("proofs/section1.py")
    source.write_text(source.read_text("utf-8").replace("return lam, -(", "return lam, ("), "utf-8")
    assert _junit("section1") == dict(zip(names, (True, False, True), strict=True))


def test_the_claims_load_without_pytest():
    program = "import sys; sys.modules['pytest'] = None; import proofs.test_claims"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_every_numbered_equation_is_claimed_or_has_a_note():
    numbers = {f"{section}.{i + 1}" for section, count in proofs.NUMBERED.items() for i in range(count)}
    assert numbers - set(proofs.UNCLAIMED) == {number for claim in CLAIMS for number in claim.equations}


def test_errata_come_in_pairs():
    errata = [claim for claim in CLAIMS if claim.name.startswith("errata.") and "a gap" not in claim.title]
    assert errata
    for printed, corrected in zip(errata[::2], errata[1::2], strict=True):
        assert (printed.false, corrected.false) == (True, False)
        assert printed.name.rpartition("_as_")[0] == corrected.name.removesuffix("_corrected")


def test_the_listed_equivalent_mutants_exist():
    assert set(proofs.EQUIVALENT_MUTANTS) <= {(mutant.function, mutant.edit) for mutant in mutation.mutants()}
