"""Each claim as a test, for ``pytest --pyargs proofs``. The module does not need pytest to be imported."""

import sys
from collections.abc import Callable
from typing import TYPE_CHECKING

from verify import claims_in

if TYPE_CHECKING:
    import pytest


def pytest_generate_tests(metafunc: "pytest.Metafunc") -> None:
    """Give `test_claim` each claim of this package. pytest calls this hook for every test."""
    if metafunc.function is test_claim:
        package_name, _, _ = __name__.rpartition(".")
        claims = claims_in(sys.modules[package_name])
        metafunc.parametrize("claim", claims, ids=[claim.__name__ for claim in claims])


def test_claim(claim: Callable[[], None]) -> None:
    """The claim passes, and is neither trivial nor unconfirmed."""
    claim()
