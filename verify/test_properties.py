"""Each property of the library as a test: ``pytest --pyargs verify``.

They run as in the bare ``eils-verify``, or with EILS_PROFILE=thorough on 25 times as many problems.
"""

import os
from collections.abc import Callable

from ._properties.library import chosen
from ._properties.registry import QUICK_EXAMPLES, Property

_EXAMPLES = QUICK_EXAMPLES * (25 if os.environ.get("EILS_PROFILE") == "thorough" else 1)


def _as_test(tested: Property) -> Callable[[], None]:
    def test() -> None:
        outcome = tested.run(0, _EXAMPLES)
        if not outcome.passed:
            raise AssertionError("\n".join([tested.title, outcome.hunt.reason, *outcome.explanation]))

    return test


globals().update({f"test_{tested.group}_{tested.name}": _as_test(tested) for tested in chosen()})
