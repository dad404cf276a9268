"""Every claim of the paper."""

import pytest

import proofs
from verify._claims import mutation
from verify._claims.discovery import default_claims
from verify._claims.running import run

CLAIMS = default_claims()


@pytest.mark.parametrize("claim", CLAIMS, ids=lambda claim: claim.name)
def test_claim(claim):
    outcome = run(claim)
    assert outcome.passed, "\n".join(outcome.explanation())
    assert claim.false or claim.evidence or "exact on instances" in outcome.evidence


def test_every_numbered_equation_is_claimed_or_is_a_definition():
    numbers = {f"{section}.{i + 1}" for section, count in proofs.NUMBERED.items() for i in range(count)}
    assert {number for claim in CLAIMS for number in claim.equations} | set(proofs.DEFINITIONS) == numbers


def test_errata_come_in_pairs():
    errata = [claim for claim in CLAIMS if claim.name.startswith("errata.")]
    assert errata
    for printed, corrected in zip(errata[::2], errata[1::2], strict=True):
        assert (printed.false, corrected.false) == (True, False)
        assert printed.name.removesuffix("_as_printed") == corrected.name.removesuffix("_corrected")


def test_the_listed_equivalent_mutants_exist():
    assert set(proofs.EQUIVALENT_MUTANTS) <= {(mutant.function, mutant.edit) for mutant in mutation.mutants()}
