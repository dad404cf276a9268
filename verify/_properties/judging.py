"""Holding the library to the accuracy that it documents."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from functools import cached_property
from typing import Any

from scipy import sparse

import eils

from .._checking.cases import Case, as_sparse
from .._checking.hunting import Ratios, Violation
from .._checking.tolerance import Tolerance, error_ratio, relative_error
from .._reference.entries import exact_value

PROMISED_COND = 1e12
SPARSE_PROMISED_COND = 1e8
ESTIMATE_COND = 2.0**29  # Estimates work to 24 bits, which is this many times u.


class Judge:
    """Collects error ratios for one case, stored as dense or as sparse. The unit of error is u·cond."""

    def __init__(self, case: Case, store: Callable[[eils.Problem], eils.Problem] = lambda problem: problem) -> None:
        self.case, self.stored, self.problem = case, store, store(case.problem)
        self.ratios: Ratios = {}

    @cached_property
    def solution(self) -> eils.Solution:
        return eils.solve(self.problem)

    @cached_property
    def cond(self) -> float:
        """The library's own estimate, unless it exceeds the true condition of the scaled matrices."""
        return max(1.0, min(self.case.scaled_cond, self.solution.scaled_cond))

    def number(self, kind: Any, of: Any = None, function: Callable[..., Any] | None = None, **changes: Any) -> Any:
        """None if the library says that it may be inaccurate, for a reason that is true of the case."""
        of, options = of or self.solution, self.case.options(kind) | changes
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", eils.AccuracyWarning)
            value = (function or eils.cond)(of, kind, **options)
        for record in caught:
            if isinstance(record.message, eils.ZeroEntryWarning):
                asked_as_drawn = of is self.solution and options["L"] is self.case.L
                if not asked_as_drawn or self.case.exact.projected[list(record.message.entries)].any():
                    value = None  # The entries are tiny but not zero.
            elif "First order fails" in str(record.message):
                continue  # That is about the size of the errors, and has properties of its own.
            elif self.case.may_cancel and any(words in str(record.message) for words in ("cancel", "range of doubles")):
                value = None
            else:
                warnings.warn(record.message, stacklevel=1)
        return value

    def _record(self, name: str, error: Decimal, cond: Any) -> None:
        cond = self.cond if cond is None else cond
        if Tolerance().can_judge(cond):
            self.ratios[name] = max(error_ratio(error, cond), self.ratios.get(name, 0.0))

    def equal(self, name: str, computed: Any, true: Any, cond: Any = None) -> None:
        if computed is not None and true is not None:
            self._record(name, relative_error(computed, true), cond)

    def at_most(self, name: str, smaller: Any, larger: Any, cond: Any = None) -> None:
        if smaller is not None and larger is not None:
            exceeds = exact_value(smaller) > exact_value(larger)
            self._record(name, relative_error(smaller, larger) if exceeds else Decimal(0), cond)

    def holds(self, statement: str, truth: Any) -> None:
        if not truth:
            raise Violation(f"it is not true that {statement}")
        self.ratios[statement] = 0.0

    @contextmanager
    def expecting(self, what: str, expected: Any, words: str = "") -> Iterator[None]:
        """The block has to raise that refusal or issue that warning, with the words in its message."""
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                yield
            told: list[Any] = [record.message for record in caught]
        except eils.EILSError as refusal:
            told = [refusal]
        if not any(isinstance(message, expected) and words in str(message) for message in told):
            names = " or ".join(kind.__name__ for kind in (expected if isinstance(expected, tuple) else [expected]))
            raise Violation(f"{what} should give {names}{f' with {words!r}' * bool(words)}, but gave {told or 'none'}")
        self.ratios[what] = 0.0


def _excused(judge: Judge, doubt: Exception) -> bool:
    """A warning or a refusal is a failure, unless the problem is worse than what accuracy is promised for."""
    if not sparse.issparse(judge.problem.A):
        return judge.case.scaled_cond > PROMISED_COND
    if "converge" in str(doubt):  # The limits of the sparse path that docs/accuracy.md states.
        return judge.case.scaled_cond > SPARSE_PROMISED_COND or not judge.case.exact.x.any()
    return judge.case.scaled_cond > PROMISED_COND


def judged(case: Case, test: Callable[[Judge], None], twin: bool = True) -> Ratios:
    """Run the test on the problem as it is and, with ``twin``, on the same problem with a sparse A if there is one."""
    if not case.valid:
        return {}
    judges = {"": Judge(case)}
    if twin and not sparse.issparse(case.problem.A):
        of_twin = Judge(case, as_sparse)
        if sparse.issparse(of_twin.problem.A):  # A full W keeps a problem dense.
            judges[", for sparse data"] = of_twin
    ratios: Ratios = {}
    for label, judge in judges.items():
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error")
                test(judge)
        except (eils.AccuracyWarning, eils.DependentConstraintsError, eils.NoUniqueMinimumError) as doubt:
            if not _excused(judge, doubt):
                raise
        except Violation as violation:
            raise Violation(f"{violation}{label}") from None
        ratios |= {name + label: ratio for name, ratio in judge.ratios.items()}
    return ratios
