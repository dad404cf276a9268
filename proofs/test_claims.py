"""Each claim as a test, for ``pytest --pyargs proofs``. The module does not need pytest to be imported."""

import sys
from collections.abc import Callable
from typing import Any

from verify import claims_in


def pytest_generate_tests(metafunc: Any) -> None:
    if metafunc.function is test_claim:
        claims = claims_in(sys.modules[__name__.rpartition(".")[0]])
        metafunc.parametrize("claim", claims, ids=[claim.__name__ for claim in claims])


def test_claim(claim: Callable[[], None]) -> None:
    claim()
