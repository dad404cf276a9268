"""Each claim as a test, for ``pytest --pyargs proofs``. The module does not need pytest to be imported."""

import sys
from typing import Any

from verify._claims.claim import require
from verify._claims.discovery import claims_in
from verify._claims.record import Claim


def pytest_generate_tests(metafunc: Any) -> None:
    if metafunc.function is test_claim:
        claims = claims_in(sys.modules[__name__.rpartition(".")[0]])
        metafunc.parametrize("claim", claims, ids=[claim.name for claim in claims])


def test_claim(claim: Claim) -> None:
    require(claim, strict=True)
