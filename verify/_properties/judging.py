"""Holding the library to the accuracy that it documents."""

import warnings
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import eils

from .._reference.errors import error_ratio, exact_value, relative_error
from .cases import Case
from .hunting import Ratios

PROMISED_COND = 1e12


class Judge:
    """Collects error ratios for one case. The unit is u·cond, with the smaller of two measures of the cond."""

    def __init__(self, case: Case) -> None:
        self.case, self.solution = case, eils.solve(case.problem)
        self.cond = max(1.0, min(float(case.conds["scaled"]), self.solution.scaled_cond))
        self.ratios: Ratios = {}

    def number(self, kind: Any, of: Any = None, function: Callable[..., Any] = eils.cond, **changes: Any) -> Any:
        """None if the library says that it may be inaccurate, for a reason that is true of the case."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", eils.AccuracyWarning)
            value = function(of or self.solution, kind, **(self.case.options(kind) | changes))
        for record in caught:
            if isinstance(record.message, eils.ZeroEntryWarning):
                exact_zeros = "L" not in changes and not any(
                    self.case.exact.projected[i, 0] for i in record.message.entries
                )
                value = value if exact_zeros and of is None else None
            elif "cancel" in str(record.message) or "range of doubles" in str(record.message):
                value = None
            else:
                warnings.warn(record.message, stacklevel=1)
        return value

    def equal(self, name: str, computed: Any, true: Any, cond: Any = None) -> None:
        if computed is not None and true is not None:
            self.ratios[name] = error_ratio(relative_error(computed, true), self.cond if cond is None else cond)

    def at_most(self, name: str, smaller: Any, larger: Any, cond: Any = None) -> None:
        if smaller is not None and larger is not None:
            excess = relative_error(smaller, larger) if exact_value(smaller) > exact_value(larger) else Decimal(0)
            self.ratios[name] = error_ratio(excess, self.cond if cond is None else cond)


def judged(case: Case, test: Callable[[Judge], None]) -> Ratios:
    """A warning or a refusal is a failure, unless the scaled problem is worse than what accuracy is promised for."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            judge = Judge(case)
            test(judge)
    except (eils.AccuracyWarning, eils.DependentConstraintsError, eils.NoUniqueMinimumError):
        if case.conds["scaled"] > PROMISED_COND:
            return {}
        raise
    return judge.ratios
