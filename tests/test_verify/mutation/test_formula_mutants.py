"""Wrong edits of the formulas are made and tried."""

from verify._mutation import formulas
from verify._mutation.driver import SURVIVED, Baseline, named_mutants


def test_the_mutation_command(verify_command):
    result = verify_command("mutate", "bounds", "derivative", "--jobs", 2)
    assert result.status == 0
    assert "0 are equivalent and 0 are missed" in result.out


def test_a_mutant_survives_claims_that_do_not_cover_it():
    mutant = named_mutants(formulas.TRIAL, ["bounds.row_bounds"])[0]
    covering = formulas.baseline("section3.upper_bound")
    assert covering.passed
    assert formulas.fate(mutant, [covering]) == "refuted"
    # The baseline says that this claim calls the formula, so that it is really run against the edit.
    unrelated = Baseline("section3.gamma_gram", passed=True, seconds=0.0, functions={mutant.function})
    assert formulas.fate(mutant, [unrelated]) == SURVIVED
