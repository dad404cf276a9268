"""Each property of the library as a test: ``pytest --pyargs verify``.

They run as in the bare ``eils-verify``, or with EILS_PROFILE=thorough on 25 times as many problems. A test has the
name ``test_GROUP_PROPERTY``.
"""

import os
from collections.abc import Callable

from ._properties.library import named_properties
from ._properties.registry import QUICK_EXAMPLES, Property

_IS_THOROUGH = os.environ.get("EILS_PROFILE") == "thorough"
_EXAMPLES = 25 * QUICK_EXAMPLES if _IS_THOROUGH else QUICK_EXAMPLES


def _as_test(tested: Property) -> Callable[[], None]:
    """A test function that runs the property, and fails with its title, the reason and the failing case."""

    def test() -> None:
        outcome = tested.run(seed=0, examples=_EXAMPLES)
        if not outcome.passed:
            raise AssertionError("\n".join([tested.title, outcome.hunt.reason, *outcome.explanation]))

    return test


# pytest finds its tests among the names of the module.
globals().update({f"test_{tested.group}_{tested.name}": _as_test(tested) for tested in named_properties()})
