"""Letting hypothesis look for a case that fails, and shrink it. Each problem is judged and counted once.

A case is decoded from one string of bytes. From a strategy of several draws hypothesis mostly makes near copies of
earlier examples, and small ones. Bytes it draws afresh, and it shrinks them from the left towards zero.
"""

import hashlib
import math
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

import hypothesis
import numpy as np
from hypothesis import strategies as st
from scipy import sparse

from .tolerance import THRESHOLD

C = TypeVar("C")

Ratios = dict[str, float]
"""What was measured on one case, each as a multiple of its unit of error. A case that is not judged has none."""

_BYTES = 20
_MOST_TRIED = 5  # problems for each that is asked for
_MOST_DRAWN = 20_000  # beyond those; enough to meet the largest size, which one draw in a hundred has
_FEWEST_WITH_THE_LARGEST = 10
_SHRINKING_WORK = 150_000  # entries of data; the truth about them takes some seconds
_WORK_OF_ANY_CASE = 300
_TINY_N, _TINY_TRIES = 3, 200  # A quarter of the first byte gives that n at most, at the default size.


class Violation(AssertionError):
    """A failure that is told by its message alone."""


class Choices:
    """Picks from bytes, one byte each. A smaller byte picks an earlier option."""

    def __init__(self, data: bytes) -> None:
        self._rest = data

    def part(self, count: int) -> "Choices":
        """The next bytes, to be used later. What follows them keeps its meaning however many are used."""
        taken, self._rest = self._rest[:count], self._rest[count:]
        return Choices(taken)

    def pick(self, options: Sequence[Any]) -> Any:
        return options[self.part(1)._rest[0] * len(options) // 256]

    def seed(self) -> int:
        return int.from_bytes(self.part(3)._rest)


class Drawn(NamedTuple, Generic[C]):
    """A case that is not built yet, and whether it has the largest size that can be drawn."""

    build: Callable[[], C]
    largest: bool = True


@dataclass
class Hunt(Generic[C]):
    """Counts are of distinct problems. ``details`` is the traceback if the failure is an exception."""

    judged: int = 0
    not_judged: int = 0
    worst: float = 0.0
    most_rows: int = 0
    most_unknowns: int = 0
    failure: C | None = None
    reason: str = ""
    details: list[str] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        return self.failure is None and self.judged > 0


class _Failed(Exception):
    pass


class _Enough(BaseException):
    """Passes through hypothesis, which takes an Exception for a failure."""


def _digest(*values: Any) -> bytes:
    digest = hashlib.sha256()
    for value in values:
        if sparse.issparse(value):
            matrix = sparse.csr_array(value)
            digest.update(_digest(matrix.data, matrix.indices, matrix.indptr))
        elif isinstance(value, list | tuple):
            digest.update(_digest(*value))
        elif isinstance(value, np.ndarray):
            digest.update(repr(value.shape).encode() + value.tobytes())
        elif hasattr(value, "__dict__"):
            digest.update(_digest(*vars(value).values()))
        else:
            digest.update(repr(value).encode())
    return digest.digest()


class _Hunter:
    def __init__(self, measure: Callable[[Any], Ratios], examples: int, threshold: float, shrink: bool) -> None:
        self._measure, self._examples, self._threshold = measure, examples, threshold
        self.result: Hunt[Any] = Hunt()
        self._seen: set[bytes] = set()
        self._fails: dict[bytes, bool] = {}
        self.work_left = _SHRINKING_WORK * shrink
        self._largest_due = examples >= _FEWEST_WITH_THE_LARGEST

    def _judge(self, case: Any) -> Ratios | None:
        """None for a failure. The last one that this records is the smallest."""
        details: list[str] = []
        try:
            ratios = {name: math.inf if math.isnan(ratio) else ratio for name, ratio in self._measure(case).items()}
            name, ratio = max(ratios.items(), key=lambda pair: pair[1], default=("", 0.0))
            if ratio <= self._threshold:
                return ratios
            reason = f"{name}: the error is {ratio:.3g} times its unit, and {self._threshold:g} is allowed"
        except Violation as violation:
            reason, *details = str(violation).splitlines()
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # The code under test is arbitrary: even sys.exit and pytest.fail are faults.
            reason, details = f"it raised {type(error).__name__}: {error}", traceback_of(error)
        self.result.failure, self.result.reason, self.result.details = case, reason, details
        return None

    def fails(self, drawn: Drawn[Any]) -> bool:
        return self._search(drawn) if self.result.failure is None else self._shrink(drawn)

    def _search(self, drawn: Drawn[Any]) -> bool:
        """The last place is kept for a case of the largest size, unless one has been judged."""
        result = self.result
        if self._largest_due and result.judged == self._examples - 1 and not drawn.largest:
            return False
        case = drawn.build()
        if (key := _digest(case.problem)) in self._seen:
            return False
        self._seen.add(key)
        whole, ratios = _digest(case), self._judge(case)
        if ratios is None:
            self._fails[whole] = True
            return True
        if ratios:
            result.judged, result.worst = result.judged + 1, max(result.worst, *ratios.values())
            result.most_rows = max(result.most_rows, case.problem.m)
            result.most_unknowns = max(result.most_unknowns, case.problem.n)
            self._largest_due &= not drawn.largest
        result.not_judged += not ratios
        if result.judged == self._examples or len(self._seen) >= _MOST_TRIED * max(self._examples, 10):
            raise _Enough
        return False

    def _shrink(self, drawn: Drawn[Any]) -> bool:
        if self.work_left <= 0:
            raise _Enough
        case = drawn.build()
        if (key := _digest(case)) not in self._fails:
            self.work_left -= case.problem.m * case.problem.n + _WORK_OF_ANY_CASE
            self._fails[key] = self._judge(case) is None
        return self._fails[key]


_OWN_PACKAGES = ("verify._checking", "verify._properties")


def traceback_of(error: BaseException) -> list[str]:
    """Without the frames of the property suite at its start."""
    frames = error.__traceback__
    while frames and frames.tb_next and frames.tb_frame.f_globals.get("__package__") in _OWN_PACKAGES:
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames)).splitlines()


def _explore(fails: Callable[[bytes], bool], seed: int, most_draws: int) -> None:
    """An error in making a case ends the search and is raised. hypothesis would try on, and might never report it."""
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
    @hypothesis.given(st.binary(min_size=_BYTES, max_size=_BYTES))
    def holds(data: bytes) -> None:
        try:
            failed = fails(data)
        except Exception as error:
            errors.append(error)
            raise _Enough from None
        if failed:
            raise _Failed

    with suppress(_Enough, _Failed):  # The hunter keeps the result.
        holds()
    if errors:
        raise errors[0]


def hunt(
    draw: Callable[[Choices], Drawn[C]],
    measure: Callable[[C], Ratios],
    seed: int,
    examples: int,
    threshold: float = THRESHOLD,
    shrink: bool = True,
) -> Hunt[C]:
    """Judge that many distinct problems, or as many as turn up.

    A case has a ``problem`` with ``m`` rows and ``n`` unknowns, and the first byte should decide its size.
    """
    hunter = _Hunter(measure, examples, threshold, shrink)
    _explore(lambda data: hunter.fails(draw(Choices(data))), seed, 2 * _MOST_TRIED * examples + _MOST_DRAWN)
    if shrink and (case := hunter.result.failure) is not None and case.problem.n > _TINY_N:
        # Other sizes give other random entries, so shrinking can stall where a tiny case would fail too.
        hunter.work_left = _SHRINKING_WORK
        _explore(lambda data: hunter.fails(draw(Choices(bytes([data[0] // 4]) + data[1:]))), seed, _TINY_TRIES)
    return hunter.result
