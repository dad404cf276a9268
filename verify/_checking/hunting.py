"""The *hunt*: letting hypothesis look for a case that fails, and shrink it.

A hunt knows nothing of the kind of problem. It is given a function that *draws* a case from `Choices`, and one that
*measures* a case, which gives *ratios*: errors as multiples of their *unit*, such as u·cond. A case *fails* if a ratio
exceeds the threshold, or if measuring it raises. A case without ratios is *not judged*. The hunt *searches* until
``examples`` distinct problems have been judged or one fails. It then *shrinks* the failure: it looks for smaller cases
that fail too.

A case is decoded from one string of bytes, because hypothesis draws such a string afresh each time, and shrinks it from
the left towards zero. If each choice were a draw of its own, hypothesis would mostly make small examples and near
copies of earlier ones.
"""

import hashlib
import math
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, Protocol, TypeAlias, TypeVar

import hypothesis
import numpy as np
from hypothesis import strategies as st
from scipy import sparse

from .recipes import Option
from .tolerance import THRESHOLD

Ratios: TypeAlias = dict[str, float]
"""What was measured on one case, each as a multiple of its unit of error. A case that is not judged has none."""

BYTES_PER_CASE = 20
"""The length of the string of bytes from which a case is decoded."""

_DRAWN_BYTES = 51
"""hypothesis mixes in the literals of up to 50 bytes from all loaded code. Longer strings depend on the seed alone."""

_TRIED_PER_EXAMPLE = 5  # The search gives up after so many distinct problems for each that is asked for,
_FEWEST_TRIED = 50  # but not before it has tried so many.
_SPARE_DRAWS = 20_000  # Extra draws, to meet a case of the largest size: one draw in a hundred has it.
_FEWEST_WITH_THE_LARGEST = 10  # From so many examples on, one of them has to have the largest size.
_SHRINKING_WORK = 150_000  # The budget of shrinking: a case costs its m·n entries. All of it takes some seconds.
_WORK_OF_ANY_CASE = 300  # The fixed cost of judging a case, counted in entries too.
_TINY_UNKNOWNS = 3  # The most unknowns of a *tiny* case, whose first byte is divided by 4, at the default size limit.
_TINY_DRAWS = 200  # So many tiny cases are tried when shrinking has stalled at a larger one.

_OWN_PACKAGES = ("verify._checking", "verify._properties")
"""The packages whose frames are left out at the start of a traceback."""


class SizedProblem(Protocol):
    """All that a hunt knows of a problem: it has m rows and n unknowns."""

    @property
    def m(self) -> int: ...

    @property
    def n(self) -> int: ...


class HuntedCase(Protocol):
    """All that a hunt knows of a case: it has a problem."""

    @property
    def problem(self) -> SizedProblem: ...


CaseT = TypeVar("CaseT", bound=HuntedCase)
FailureT = TypeVar("FailureT")


class Violation(AssertionError):
    """A failure that is told without a traceback. Its first line is the reason, and any others are details."""


class Choices:
    """A string of bytes that is used up from the left to make choices. A smaller byte picks an earlier option."""

    def __init__(self, data: bytes) -> None:
        self._remaining = data

    def _take(self, count: int) -> bytes:
        """The next bytes, which are then used up."""
        taken = self._remaining[:count]
        self._remaining = self._remaining[count:]
        return taken

    def part(self, count: int) -> "Choices":
        """The next ``count`` bytes as choices of their own. Later bytes stay in place however many of them are used."""
        return Choices(self._take(count))

    def pick(self, options: Sequence[Option]) -> Option:
        """The option that the next byte selects. The 256 values of a byte are spread evenly over the options."""
        byte = self._take(1)[0]
        return options[byte * len(options) // 256]

    def seed(self) -> int:
        """A seed for random numbers, made of the next three bytes."""
        return int.from_bytes(self._take(3))


class Drawn(NamedTuple, Generic[CaseT]):
    """A case that is chosen but not built yet, since building takes time and many are passed over."""

    build: Callable[[], CaseT]
    largest: bool = True  # Whether it has the largest size that can be drawn.


@dataclass
class Hunt(Generic[FailureT]):
    """What a hunt has found. The counts are of distinct problems, up to the first failure."""

    judged: int = 0  # The problems that were judged and passed.
    not_judged: int = 0
    worst: float = 0.0  # The largest ratio on those that passed.
    most_rows: int = 0
    most_unknowns: int = 0
    failure: FailureT | None = None  # The smallest failing case that was found.
    reason: str = ""  # Why it fails.
    details: list[str] = field(default_factory=list)  # Further lines on that, such as a traceback.

    @property
    def passed(self) -> bool:
        """Whether no case has failed, and at least one was judged."""
        return self.failure is None and self.judged > 0


class _CaseFailed(Exception):
    """Tells hypothesis that the present bytes give a failing case, so that it shrinks them."""


class _HuntOver(BaseException):
    """Ends a run of hypothesis. It is no `Exception`, since hypothesis would take that for a failure."""


def excess_reason(name: str, ratio: float, threshold: float) -> str:
    """The reason that is given for a failure when the named ratio exceeds the threshold."""
    return f"{name}: the error is {ratio:.3g} times its unit, and {threshold:g} is allowed"


def traceback_of(error: BaseException) -> list[str]:
    """The lines of the error's traceback, without the frames of the checking code at its start."""
    frames = error.__traceback__
    while frames and frames.tb_next and frames.tb_frame.f_globals.get("__package__") in _OWN_PACKAGES:
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames)).splitlines()


def _fingerprint(*values: object) -> bytes:
    """A hash of all that the values hold, by which a problem or a case is recognised when it is drawn again."""
    digest = hashlib.sha256()
    for value in values:
        if sparse.issparse(value):
            matrix = sparse.csr_array(value)
            digest.update(_fingerprint(matrix.data, matrix.indices, matrix.indptr))
        elif isinstance(value, list | tuple):
            digest.update(_fingerprint(*value))
        elif isinstance(value, np.ndarray):
            digest.update(repr(value.shape).encode() + value.tobytes())
        elif hasattr(value, "__dict__"):
            digest.update(_fingerprint(*vars(value).values()))
        else:
            digest.update(repr(value).encode())
    return digest.digest()


class _Hunter(Generic[CaseT]):
    """The state of a hunt. It judges the cases that hypothesis proposes, and keeps the result."""

    def __init__(self, measure: Callable[[CaseT], Ratios], examples: int, threshold: float) -> None:
        self.result: Hunt[CaseT] = Hunt()
        self.shrinking_work = 0  # What shrinking may still spend, in entries of data.
        self._measure = measure
        self._examples = examples
        self._threshold = threshold
        self._needs_largest = examples >= _FEWEST_WITH_THE_LARGEST
        self._tried_problems: set[bytes] = set()  # Their fingerprints.
        self._case_fails: dict[bytes, bool] = {}  # By fingerprint, from the first failure on.

    def fails(self, drawn: Drawn[CaseT]) -> bool:
        """Whether the drawn case fails. Raises `_HuntOver` when the search or the shrinking has done enough."""
        if self.result.failure is None:
            return self._fails_in_search(drawn)
        return self._fails_in_shrinking(drawn)

    def _fails_in_search(self, drawn: Drawn[CaseT]) -> bool:
        """Whether the drawn case is the first that fails. Each problem is judged and counted once.

        If only one more problem has to be judged and a case of the largest size is still needed, smaller cases are
        passed over. False is also returned for those, and for a problem that has been tried before. `_HuntOver` is
        raised once enough problems have been judged, or too many tried.
        """
        is_last_place = self.result.judged == self._examples - 1
        if is_last_place and self._needs_largest and not drawn.largest:
            return False
        case = drawn.build()
        problem_fingerprint = _fingerprint(case.problem)
        if problem_fingerprint in self._tried_problems:
            return False
        self._tried_problems.add(problem_fingerprint)

        # This has to precede judging, which caches results in the case and so changes its fingerprint.
        case_fingerprint = _fingerprint(case)
        ratios = self._ratios_unless_failed(case)
        if ratios is None:
            self._case_fails[case_fingerprint] = True  # Shrinking then need not judge this case again.
            return True
        self._count(case.problem, ratios, drawn.largest)
        most_tried = max(_TRIED_PER_EXAMPLE * self._examples, _FEWEST_TRIED)
        if self.result.judged == self._examples or len(self._tried_problems) >= most_tried:
            raise _HuntOver
        return False

    def _count(self, problem: SizedProblem, ratios: Ratios, is_largest: bool) -> None:
        """Add a problem that did not fail to the figures of the result."""
        result = self.result
        if not ratios:
            result.not_judged += 1
            return
        result.judged += 1
        result.worst = max(result.worst, *ratios.values())
        result.most_rows = max(result.most_rows, problem.m)
        result.most_unknowns = max(result.most_unknowns, problem.n)
        if is_largest:  # The search no longer has to save its last place for a case of the largest size.
            self._needs_largest = False

    def _fails_in_shrinking(self, drawn: Drawn[CaseT]) -> bool:
        """Whether the drawn case fails too. If it does, it replaces the failure in the result when it is first judged.

        Each case is judged once, and paid for from the budget ``shrinking_work``. `_HuntOver` is raised when that is
        spent.
        """
        if self.shrinking_work <= 0:
            raise _HuntOver
        case = drawn.build()
        fingerprint = _fingerprint(case)
        if fingerprint not in self._case_fails:
            self.shrinking_work -= case.problem.m * case.problem.n + _WORK_OF_ANY_CASE
            self._case_fails[fingerprint] = self._ratios_unless_failed(case) is None
        return self._case_fails[fingerprint]

    def _ratios_unless_failed(self, case: CaseT) -> Ratios | None:
        """The ratios of the case, or None if it fails.

        A failure replaces any earlier one in the result. hypothesis proposes ever smaller cases, so the last one is
        the smallest.
        """
        details: list[str] = []
        try:
            measured = self._measure(case)
            # A NaN counts as the worst ratio, so it becomes ∞ before the ratios are compared.
            ratios = {name: math.inf if math.isnan(ratio) else ratio for name, ratio in measured.items()}
            if all(ratio <= self._threshold for ratio in ratios.values()):
                return ratios
            worst_name = max(ratios, key=ratios.__getitem__)
            reason = excess_reason(worst_name, ratios[worst_name], self._threshold)
        except Violation as violation:
            reason, *details = str(violation).splitlines()
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # The code under test is arbitrary: even sys.exit and pytest.fail are faults.
            reason = f"it raised {type(error).__name__}: {error}"
            details = traceback_of(error)
        self.result.failure = case
        self.result.reason = reason
        self.result.details = details
        return None


def _run_hypothesis(fails: Callable[[bytes], bool], seed: int, most_draws: int) -> None:
    """Let hypothesis call ``fails`` on random strings of bytes, and shrink the first for which it returns True.

    If ``fails`` raises an error, as in building a case, the run ends and the error is raised here. Left to itself,
    hypothesis would go on with other bytes, and might never report that error.
    """
    errors: list[Exception] = []

    @hypothesis.seed(seed)
    @hypothesis.settings(
        max_examples=most_draws,
        database=None,
        deadline=None,
        derandomize=False,
        phases=(hypothesis.Phase.generate, hypothesis.Phase.shrink),
        report_multiple_bugs=False,
        suppress_health_check=list(hypothesis.HealthCheck),
        verbosity=hypothesis.Verbosity.quiet,
    )
    @hypothesis.given(st.binary(min_size=_DRAWN_BYTES, max_size=_DRAWN_BYTES))
    def holds(data: bytes) -> None:
        try:
            has_failed = fails(data[:BYTES_PER_CASE])
        except Exception as error:
            errors.append(error)
            raise _HuntOver from None
        if has_failed:
            raise _CaseFailed

    with suppress(_HuntOver, _CaseFailed):  # The hunter keeps the result.
        holds()
    if errors:
        raise errors[0]


def hunt(
    draw: Callable[[Choices], Drawn[CaseT]],
    measure: Callable[[CaseT], Ratios],
    seed: int,
    examples: int,
    threshold: float = THRESHOLD,
    shrink: bool = True,
) -> Hunt[CaseT]:
    """Judge so many distinct problems, or as many as turn up, and return the counts and the smallest failure.

    ``draw`` should let the first byte decide the size of the problem, since that byte is shrunk first.
    """
    hunter = _Hunter(measure, examples, threshold)

    def fails(data: bytes) -> bool:
        return hunter.fails(draw(Choices(data)))

    def fails_when_tiny(data: bytes) -> bool:
        """Like `fails`, but the first byte is divided by 4. That byte decides the size, so the case is tiny."""
        return fails(bytes([data[0] // 4]) + data[1:])

    if shrink:  # Otherwise the budget for shrinking stays zero, and the hunt ends at its first failure.
        hunter.shrinking_work = _SHRINKING_WORK
    # A draw may repeat a problem or be passed over, so there are more draws than problems to try.
    _run_hypothesis(fails, seed, most_draws=2 * _TRIED_PER_EXAMPLE * examples + _SPARE_DRAWS)

    failure = hunter.result.failure
    if shrink and failure is not None and failure.problem.n > _TINY_UNKNOWNS:
        # Other sizes give other random entries, so shrinking can stall where a tiny case would fail too.
        hunter.shrinking_work = _SHRINKING_WORK
        _run_hypothesis(fails_when_tiny, seed, most_draws=_TINY_DRAWS)
    return hunter.result
