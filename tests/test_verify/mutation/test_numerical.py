"""Wrong edits of the numerical code are made and tried."""

import tomllib

import pytest
from outside import ROOT

import eils
from verify._mutation import numerical
from verify._mutation.driver import Baseline, named_mutants


def test_numerical_mutants_are_tried_on_a_copy():
    mutants = named_mutants(numerical.TRIAL, ["solver.scaling", "two_sum"])
    assert {mutant.function.rpartition(".")[0] for mutant in mutants} == {"solver.scaling", "linalg.words"}
    mutant = next(mutant for mutant in mutants if mutant.edit == "a + b → a - b")
    source_before = mutant.path.read_bytes()
    baseline = numerical.baseline("columns")
    assert baseline.passed
    assert "linalg.words.two_sum" in baseline.functions
    caller = baseline._replace(check="solution")
    unrelated = Baseline("never run", passed=True, seconds=0.0, functions={"elsewhere"})
    assert numerical.fate(mutant, [caller, unrelated]) == "solution"
    assert mutant.path.read_bytes() == source_before
    with pytest.raises(eils.InputError, match="not in the numerical code"):
        named_mutants(numerical.TRIAL, ["formulas"])


def test_the_coverage_gate_has_the_code_that_is_mutated():
    gate = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["coverage"]["report"]
    assert gate["include"] == [f"eils/{pattern}" for pattern in ("formulas/*", *numerical.FILES)]
    assert gate["omit"] == [f"eils/{name}" for name in numerical.OMITTED_FILES]
