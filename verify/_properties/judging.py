"""The judge, through which a property holds the library to the accuracy that it documents.

A *case* is a problem with the options of its condition numbers, and the truth about it. A property gets a `Judge` for
one case, and hands it computed and true values. The judge divides each relative error by u·cond, where u is the unit
roundoff and cond says how hard the value is to compute. That quotient is the *ratio*, and the property fails if a
ratio is above the threshold of 30. A statement that is simply true or false has the ratio 0, or raises a `Violation`.

Any warning fails a property too, unless the property expects it or the case *excuses* it: docs/accuracy.md says on
which problems the library may warn. The *sparse twin* of a case has the same arguments with a sparse A.
"""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import TypeAlias, TypeVar, overload

from flint import arb, fmpq
from scipy import sparse

import eils
from eils._support.arrays import Array
from eils._support.errors import Cause
from eils._support.kinds import Kind

from .._checking.cases import Case, as_sparse
from .._checking.hunting import Ratios, Violation
from .._checking.tolerance import Tolerance, error_ratio, relative_error
from .._reference.entries import exact_rational
from .._reference.problem import ExactProblem, as_exact

PROMISED_COND = 1e12
"""Up to this scaled condition, the library promises accurate results without a warning or a refusal."""

SPARSE_PROMISED_COND = 1e8
"""Up to this scaled condition, it promises that refinement converges on sparse data too."""

ESTIMATE_COND = 2.0**29
"""The cond against which estimates are judged. They work to 24 bits, and 2⁻²⁴ is this many times u."""

EXCUSABLE = (eils.AccuracyWarning, eils.DependentConstraintsError, eils.NoUniqueMinimumError)
"""The warning and the refusals with which the library may answer a valid problem that is nearly singular."""

Compared: TypeAlias = float | Fraction | Decimal | fmpq | arb
"""A number that a judge can compare. It is read exactly, and a ball stands for its middle."""

ComparedValues: TypeAlias = Compared | Sequence[Compared] | Array
"""One such number, or a vector of them."""

Result = TypeVar("Result")


def cause_of(warning: Exception) -> Cause | None:
    """The cause of an `AccuracyWarning`, and None for any other warning or error."""
    return warning.cause if isinstance(warning, eils.AccuracyWarning) else None


def required(result: Result | None) -> Result:
    """The result of `Judge.trusted` or `Judge.number`, which fails the property if it is None.

    None means that the library warned, for a true reason, that its result may be inaccurate.
    """
    if result is None:
        raise Violation("it is not true that the library gives its result without a warning")
    return result


def _unchanged(problem: eils.Problem) -> eils.Problem:
    """The problem itself, neither made sparse nor dense. This is the ``store`` of a judge that is not for the twin."""
    return problem


class Judge:
    """Collects the error ratios of one case, or of its sparse twin.

    Attributes
    ----------
    case
        The case as it was drawn. The true values come from it.
    stored
        Brings a problem into the storage that is being judged: it makes A sparse for the twin. A property passes each
        problem that it builds through this.
    problem
        The problem of the case, in that storage.
    ratios
        The largest ratio so far under each name.
    """

    def __init__(self, case: Case, store: Callable[[eils.Problem], eils.Problem] = _unchanged) -> None:
        self.case = case
        self.stored = store
        self.problem = store(case.problem)
        self.ratios: Ratios = {}

    @cached_property
    def solution(self) -> eils.Solution:
        """The library's solution of the problem."""
        return eils.solve(self.problem)

    @cached_property
    def exact_problem(self) -> ExactProblem:
        """The problem as the reference reads it from its arguments, in the storage that is being judged."""
        return self.case.question.problem if self.problem is self.case.problem else as_exact(self.problem)

    @cached_property
    def cond(self) -> float:
        """The condition of the scaled matrices, against which errors are judged by default.

        It is the library's own estimate, unless that exceeds the true value: the library cannot widen its tolerance.
        """
        return max(1.0, min(self.case.scaled_cond, self.solution.scaled_cond))

    def cond_of_bound(self, guaranteed: float, worst: float) -> float:
        """The cond against which a guaranteed bound is judged, given the first-order worst case within it.

        What it adds to the worst case comes from unrefined solves, and so is held to the 24 bits of an estimate.
        """
        share_of_remainder = 1 - worst / guaranteed if guaranteed > 0 else 0.0
        return self.cond + ESTIMATE_COND * share_of_remainder

    # Calling the library

    @staticmethod
    @contextmanager
    def recording(category: type[Warning] = Warning) -> Iterator[list[Warning]]:
        """Catch the warnings of that category within the block. The list holds them once the block has ended."""
        issued: list[Warning] = []
        with warnings.catch_warnings(record=True, action="always", category=category) as records:
            yield issued
        issued.extend(record.message for record in records if isinstance(record.message, Warning))

    def trusted(
        self, function: Callable[..., Result], solution: eils.Solution, /, *arguments: object, **options: object
    ) -> Result | None:
        """The result of ``function(solution, *arguments, **options)``, or None if the library rightly doubts it.

        The library *doubts* a result if it warns that the result may be inaccurate. It does so rightly if the cause of
        the warning can be true of the case. A warning that the case does not explain is issued again, and so fails the
        property.
        """
        with self.recording(eils.AccuracyWarning) as issued:
            result = function(solution, *arguments, **options)

        is_doubted = False
        for warning in issued:
            cause = cause_of(warning)
            if isinstance(warning, eils.ZeroEntryWarning):
                # An exact zero is measured absolutely, by the reference too. An entry that is only tiny has no digits.
                if not self._are_known_zeros(warning.entries, solution, options.get("L")):
                    is_doubted = True
            elif cause in (Cause.FIRST_ORDER_FAILS, Cause.BIAS, Cause.UNTIED_PREDICTORS):
                continue  # These are about the stated errors, and have tests of their own.
            elif cause in (Cause.CANCELLATION, Cause.OUT_OF_RANGE) and self.case.may_cancel:
                is_doubted = True  # Such a case may have a bad scaling or exact relations in its data.
            else:
                warnings.warn(warning, stacklevel=1)
        return None if is_doubted else result

    def _are_known_zeros(self, entries: Sequence[int], solution: eils.Solution, L: object) -> bool:
        """Whether these entries of Lᵀx are exactly zero. That is known only for the case's own solution and L."""
        if solution is not self.solution or L is not self.case.L:
            return False
        return bool(self.case.true_zeros()[list(entries)].all())

    @overload
    def number(
        self, kind: Kind, solution: eils.Solution | None = None, /, *, function: None = None, **changes: object
    ) -> float | None: ...

    @overload
    def number(
        self,
        kind: Kind,
        solution: eils.Solution | None = None,
        /,
        *,
        function: Callable[..., Result],
        **changes: object,
    ) -> Result | None: ...

    def number(
        self,
        kind: Kind,
        solution: eils.Solution | None = None,
        /,
        *,
        function: Callable[..., object] | None = None,
        **changes: object,
    ) -> object:
        """The library's condition number of that kind with the options of the case, or None if it is not `trusted`.

        ``changes`` replace options of the case, or add to them. ``solution`` replaces the judge's own. ``function``
        replaces `eils.cond` by one that takes the same arguments, such as `eils.cond_entries` or `eils.estimate`.
        """
        if solution is None:
            solution = self.solution
        if function is None:
            function = eils.cond
        options = self.case.options(kind) | changes
        return self.trusted(function, solution, kind, **options)

    # Comparing

    def equal(
        self, name: str, computed: ComparedValues | None, true: ComparedValues | None, cond: Compared | None = None
    ) -> None:
        """Record the error of the computed value in units of u·cond. Nothing is judged if either value is None.

        The error is relative in the 2-norm, and absolute if the true value is zero. By default cond is the judge's own.
        """
        if computed is not None and true is not None:
            self._record(name, relative_error(computed, true), cond)

    def at_most(
        self, name: str, smaller: Compared | None, larger: Compared | None, cond: Compared | None = None
    ) -> None:
        """Record by how much the smaller value exceeds the larger, in the way that `equal` records an error."""
        if smaller is None or larger is None:
            return
        exceeds = exact_rational(smaller) > exact_rational(larger)
        excess = relative_error(smaller, larger) if exceeds else Decimal(0)
        self._record(name, excess, cond)

    def small(self, name: str, error: Compared, cond: Compared | None = None) -> None:
        """Record an error that the property has already made relative, in units of u·cond."""
        self.equal(name, error, 0, cond)

    def _record(self, name: str, error: Decimal, cond: Compared | None) -> None:
        """Keep the ratio error ÷ (u·cond) under the name, unless cond is so large that any result would pass."""
        if cond is None:
            cond = self.cond
        if Tolerance().can_judge(cond):
            self.ratios[name] = max(error_ratio(error, cond), self.ratios.get(name, 0.0))

    def holds(self, statement: str, truth: object) -> None:
        """Fail the property unless ``truth`` is true. The statement completes the words "it is not true that"."""
        if not truth:
            raise Violation(f"it is not true that {statement}")
        self.ratios[statement] = 0.0

    @contextmanager
    def expecting(self, what: str, expected: type[eils.EILSError] | Cause, words: str = "") -> Iterator[None]:
        """Fail the property unless the block raises that refusal, or issues a warning with that cause.

        ``what`` names the input in the failure. ``words`` are those by which the message has to tell the user the
        culprit or the remedy.
        """
        complaints: Sequence[Exception]
        try:
            with self.recording() as complaints:
                yield
        except eils.EILSError as refusal:
            complaints = [refusal]

        if isinstance(expected, Cause):
            description = f"a warning of {expected.name}"
            matches = [complaint for complaint in complaints if cause_of(complaint) is expected]
        else:
            description = expected.__name__
            matches = [complaint for complaint in complaints if isinstance(complaint, expected)]
        if not any(words in str(match) for match in matches):
            if words:
                description += f" with {words!r}"
            raise Violation(f"{what} should give {description}, but gave {complaints or 'none'}")
        self.ratios[what] = 0.0


def _is_excused(judge: Judge, complaint: Exception) -> bool:
    """Whether the library may give this warning or refusal, since the problem lies beyond what it promises."""
    case = judge.case
    if sparse.issparse(judge.problem.A) and cause_of(complaint) is Cause.NOT_CONVERGED:
        # These are the limits of the sparse path that docs/accuracy.md states.
        return case.scaled_cond > SPARSE_PROMISED_COND or not case.exact.x.any()
    return case.scaled_cond > PROMISED_COND


def _judges_of(case: Case, twin: bool) -> dict[str, Judge]:
    """A judge for the case and, with ``twin``, one for its sparse twin.

    The key of each is the suffix that is added to the names of its ratios, and to its violations.
    """
    judges = {"": Judge(case)}
    if twin and not sparse.issparse(case.problem.A):
        twin_judge = Judge(case, as_sparse)
        if sparse.issparse(twin_judge.problem.A):  # A full W keeps a problem dense.
            judges[", for sparse data"] = twin_judge
    return judges


def judged(case: Case, test: Callable[[Judge], None], twin: bool = True) -> Ratios:
    """The ratios that the test records on the case and, with ``twin``, on its sparse twin if it has one.

    A warning or a refusal ends the test. It is raised, unless the case excuses it: then the ratios up to there count.
    An invalid case has no ratios.
    """
    if not case.valid:
        return {}
    ratios: Ratios = {}
    # The suffix marks the ratios and violations of the sparse twin, and is empty for the case itself.
    for suffix, judge in _judges_of(case, twin).items():
        try:
            with warnings.catch_warnings(action="error"):
                test(judge)
        except EXCUSABLE as complaint:
            if not _is_excused(judge, complaint):
                raise
        except Violation as violation:
            raise Violation(f"{violation}{suffix}") from None
        for name, ratio in judge.ratios.items():
            ratios[name + suffix] = ratio
    return ratios
