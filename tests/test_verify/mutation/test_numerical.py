"""Wrong edits of the numerical code are made and tried."""

import tomllib

import pytest
from outside import ROOT

import eils
from verify._mutation import numerical as mutation


def test_numerical_mutants_are_tried_on_a_copy():
    mutants = mutation.mutants(["solver.scaling", "two_sum"])
    assert {mutant.place.rpartition(".")[0] for mutant in mutants} == {"solver.scaling", "linalg.extended"}
    mutant = next(mutant for mutant in mutants if str(mutant.edit) == "a + b → a - b")
    before = mutant.path.read_bytes()
    baselines = [mutation.baseline("columns"), mutation.Baseline(0.0, "never run", True, {"elsewhere"})]
    assert baselines[0].passed and "linalg.extended.two_sum" in baselines[0].places
    assert mutation.trial(mutant, [baselines[0]._replace(name="solution"), baselines[1]]) == "solution"
    assert mutant.path.read_bytes() == before
    with pytest.raises(eils.InputError, match="not in the numerical code"):
        mutation.mutants(["formulas"])


def test_the_coverage_gate_has_the_code_that_is_mutated():
    gated = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["coverage"]["report"]["include"]
    assert gated == [f"eils/{pattern}" for pattern in ("formulas/*", *mutation.FILES)]
