"""The ladder that every number climbs until its estimated error is small: other forms, then more digits.

A *route* is a set of proved forms with a precision. The short forms in doubles come first. The plain forms follow,
which hold wherever the Jacobian is regular. Then both are tried again in more and more digits.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field
from typing import Generic, TypeAlias, TypeVar

import numpy as np

from eils._support.errors import InputError, LimitError

from ..._prover.verdict import Verdict
from ..._reference.matrices import precision
from ..system import System
from .arithmetic import DOUBLE_BITS, WORK_OF_AN_ENTRY, Breakdown, Meter, relative_cost
from .fallback import Programs, ProvedProgram
from .newton import NoConvergence, Solved, check_definiteness
from .prelude import PROMISED_ERROR, noise_in
from .program import Program
from .values import Values, check_sign

Result = TypeVar("Result")

MOST_WORK = 4e9
"""The most multiplications in more digits for one result. They take about half a minute."""

_WORK_FOR_POLISH = 1e8  # A second may go into small entries of a result that is already right as a whole.
_FIRST_BITS = 128  # That is enough for a pivot with the condition 1e24.
_BITS_FOR_ZERO = 320  # What is still noise with so many bits, besides those for the spread of the values, is zero.
_BITS_PER_SPREAD = 4  # A Gram form holds fourth powers of the data.
_MOST_BITS = 8192


@dataclass
class Answer(Generic[Result]):
    """A result from one route.

    Attributes
    ----------
    error
        An estimate of its relative error.
    zero_entries
        The entries of Lᵀ·output that it takes as zero.
    has_doubtful_zeros
        Whether one of those is only lost in noise, so that more digits may show it to be another number.
    has_rough_entries
        Whether some small entries of it miss the promised error, although the whole may meet it.
    underflows
        Whether it is so small, or one of its arrays is, that doubles do not hold it to the promised error.
    near_end_of_range, verdicts
        Whether an underflow may have spoilt it, and the verdicts on the forms that gave it.
    """

    result: Result
    error: float
    zero_entries: list[int] = field(default_factory=list)
    has_doubtful_zeros: bool = False
    has_rough_entries: bool = False
    underflows: bool = False
    near_end_of_range: bool = False
    verdicts: Mapping[str, Verdict] = field(default_factory=dict)

    @property
    def is_accurate(self) -> bool:
        """Whether the promised error is met, if the zeros are what they seem."""
        return self.error <= PROMISED_ERROR and not self.near_end_of_range


Question: TypeAlias = Callable[[Solved, bool], Answer[Result]]
"""What makes an answer at a solution. It is told whether the precision is so high that all noise is taken for zero."""


def _precisions(system: System, values: Values) -> list[int]:
    """The bits of each rung. Values that lie far apart need more, since small terms vanish beside large ones."""
    exponents = [np.frexp(values.arrays[name])[1] for name in system.inputs]  # That of a zero is 0.
    highest = max(0, *(int(array.max()) for array in exponents))
    lowest = min(0, *(int(array.min()) for array in exponents))
    enough = min(_MOST_BITS, _BITS_FOR_ZERO + _BITS_PER_SPREAD * (highest - lowest))
    precisions = [DOUBLE_BITS, _FIRST_BITS]
    while precisions[-1] < enough:
        precisions.append(2 * precisions[-1])
    return precisions


class _Climb(Generic[Result]):
    """The search for one answer, with what the routes so far have shown."""

    def __init__(
        self, programs: Programs, values: Values, question: Question[Result], differentiates: bool, least_work: float
    ) -> None:
        self._programs = programs
        self._values = values
        self._question = question
        self._differentiates = differentiates
        self._precisions = _precisions(programs.system, values)
        self._least_work = least_work
        self._work_left = MOST_WORK
        self._work_of_program: dict[Program, float] = {}  # That of its last route, which foretells the next.
        self._accurate_program: ProvedProgram | None = None
        self._is_diverging = False
        self._is_past_limit = False
        self._failure: InputError | LimitError | None = None
        self._best: Answer[Result] | None = None
        self._best_bits = 0

    def answer(self) -> Answer[Result]:
        """The first answer that meets the promise, or else the best one. If there is none, the failure is raised."""
        for proved, bits in self._routes():
            answer = self._attempt(proved, bits)
            if answer is None:
                continue
            if self._best is None or bits > self._best_bits or answer.error < self._best.error:
                self._best = answer
                self._best_bits = bits
            if answer.is_accurate and not answer.has_doubtful_zeros:
                if not answer.has_rough_entries:
                    return answer
                self._work_left = min(self._work_left, _WORK_FOR_POLISH)
            if answer.is_accurate:
                self._accurate_program = proved
        if self._best is not None:
            return self._best
        if not isinstance(self._failure, Breakdown):
            raise self._failure or LimitError("No route is within the limits. Use a smaller problem.")
        if self._is_past_limit:
            raise InputError(f"{self._failure} More digits might tell, but are past the limit of work.")
        raise InputError(str(self._failure))

    def _routes(self) -> Iterator[tuple[ProvedProgram, int]]:
        """The routes in their order. Plain forms that are not proved come after all others."""
        for bits in self._precisions:
            self._is_diverging = True
            yield self._accurate_program or self._programs.first, bits
            if not self._accurate_program:
                yield from ((proved, bits) for proved in self._programs.fallbacks() if proved.is_proved)
            if self._is_diverging and bits > DOUBLE_BITS:
                return  # It is not for want of digits that Newton's method fails.
        if not self._accurate_program:
            for proved in self._programs.fallbacks():
                if not proved.is_proved:
                    yield from ((proved, bits) for bits in self._precisions)

    def _attempt(self, proved: ProvedProgram, bits: int) -> Answer[Result] | None:
        """The answer by one route; None if the route fails or is past a limit."""
        program = proved.program
        in_doubles = bits == DOUBLE_BITS
        meter = Meter(math.inf if in_doubles else self._work_left / relative_cost(bits))
        was_diverging = self._is_diverging
        self._is_diverging = False
        if max(self._least_work, self._work_of_program.get(program, 0)) > meter.limit:
            self._is_past_limit = True
            return None
        try:
            with np.errstate(all="ignore"), nullcontext() if in_doubles else precision(bits):
                return self._evaluated(proved, bits, meter)
        except Breakdown as failure:
            self._failure = failure
            self._is_diverging = was_diverging and isinstance(failure, NoConvergence)
        except LimitError as failure:
            self._failure = self._failure or failure
            self._is_past_limit |= meter.work > meter.limit
        finally:
            # Doubles take three runs, and more digits two.
            self._work_of_program[program] = meter.work * 2 / 3 if in_doubles else meter.work
            if not in_doubles:
                self._work_left -= min(meter.work, meter.limit) * relative_cost(bits)
        return None

    def _evaluated(self, proved: ProvedProgram, bits: int, meter: Meter) -> Answer[Result]:
        """The answer by one route, within its precision."""
        program = proved.program
        inverses = program.inverses if self._differentiates else program.inverses_for_solving
        solved = Solved(program, self._values, bits, meter, inverses)
        root = {name: unknown.astype(float) for name, unknown in solved.plain.unknowns.items()}
        if not program.linear and all(np.isfinite(unknown).all() for unknown in root.values()):
            self._values = self._values._replace(arrays=self._values.arrays | root)  # All routes keep to one root.

        # Noise means zero only if the pivots have not used up the digits.
        has_digits_to_spare = solved.meets_facts_exactly and solved.pivot_error <= 2.0 ** -min(1000, 3 * bits // 4)
        answer = self._question(solved, bits == self._precisions[-1] and has_digits_to_spare)
        answer.near_end_of_range = solved.plain.arithmetic.near_end_of_range
        answer.verdicts = proved.verdicts
        if answer.is_accurate:
            _check_declarations(solved)
        return answer


def _check_declarations(solved: Solved) -> None:
    """Refuse a root at which an unknown lacks the sign, or the definiteness, that it was declared with."""
    system = solved.program.system
    for name in system.unknowns:
        unknown = solved.plain.letters[name]
        noise = noise_in(unknown, [run.letters[name] for run in solved.shaken])
        if name in system.definite:
            check_definiteness(name, unknown.astype(float))
        elif unknown.size == 1 and (abs(unknown[0, 0]) > noise[0, 0] or noise[0, 0] == 0):
            check_sign(system, name, unknown)


def best_answer(
    programs: Programs,
    values: Values,
    question: Question[Result],
    *,
    differentiates: bool = True,
    formed_entries: int = 0,
) -> Answer[Result]:
    """The answer to a question by the first route that is good enough, or by the best one within `MOST_WORK`.

    Unless the question ``differentiates``, what only the derivative inverts need not be regular. The question
    forms at least ``formed_entries`` entries in each run, by which a route past the limit is known beforehand.
    """
    system = programs.system
    for name in system.definite:
        if name in system.inputs:
            check_definiteness(name, values.arrays[name])
    if programs.first.program.linear:  # A start could only do harm.
        zeros = {name: np.zeros_like(values.arrays[name]) for name in system.unknowns}
        values = values._replace(arrays=values.arrays | zeros)
    least_work = 2 * formed_entries * WORK_OF_AN_ENTRY  # More digits take two runs.
    return _Climb(programs, values, question, differentiates, least_work).answer()
