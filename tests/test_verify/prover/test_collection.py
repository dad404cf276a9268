"""The prover on the standard collections."""

import json
from pathlib import Path

import pytest
from collection import FALSE, TRUE

import verify


@pytest.mark.parametrize("name", TRUE)
def test_a_true_identity_is_proved_and_its_certificate_keeps(name):
    verdict = verify.prove(*TRUE[name], seconds=120)
    assert verdict.status == "proved", str(verdict)
    assert verdict.witness is not None
    verdict.certificate.save("proof.json")
    assert str(verify.Certificate.load("proof.json")) == str(verdict.certificate)
    content = json.loads(Path("proof.json").read_text("utf-8"))
    if content.pop("positive", None):  # Signs are kept only where the proof needs them.
        with pytest.raises(verify.CertificateError):
            verify.Certificate(content).check()


@pytest.mark.parametrize("name", FALSE)
def test_a_near_miss_is_refuted(name):
    verdict = verify.prove(*FALSE[name], seconds=120)
    assert (verdict.status, verdict.certificate) == ("refuted", None), str(verdict)


def test_the_figures_in_the_manual():
    assert (len(TRUE), len(FALSE)) == (113, 45)
