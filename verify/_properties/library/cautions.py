"""Each warning comes just when its cause is there, at the ends of the range of doubles too.

Most properties here build inputs on both sides of a limit. They require the warning on one side, and silence or a
right result on the other. A warning is known by its `Cause`. The drawn case often serves only as a seed. The *worst
case* of an entry of Lᵀx is its largest change to first order under a stated uncertainty, and u is the unit roundoff.

Each property gets a *judge* with one drawn *case*: a problem, the options of its condition numbers, and the truth about
it. To *hold* something is to hand it to the judge. The property fails if a fact is false, or if a value has a relative
error above 30·u·cond. By default cond is the condition of the scaled matrices. A *number* is a condition number.
``judge.number`` is the library's number, of the case's solution unless another is passed. It is None if the library
rightly warns of it, and the judge compares nothing with None.
``judge.stored`` makes the A of a problem sparse when the property runs on sparse data.
"""

import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

import eils
from eils._support.arrays import UNIT_ROUNDOFF, Array
from eils._support.errors import Cause
from eils._support.kinds import Kind

from ..._checking.cases import Case, Scope
from ..._checking.recipes import metric_of
from ..._reference.entries import exact_value
from ..._reference.uncertainty import read_uncertainty
from ..forms import pick
from ..judging import ESTIMATE_COND, Judge, cause_of
from ..registry import SEEDS, prop
from ..uncertainties import generator_for
from .accuracy import ENTRYWISE_KINDS


@contextmanager
def _expecting_only(judge: Judge, what: str, due: Sequence[Cause]) -> Iterator[None]:
    """Fail the property unless the block issues one warning for each cause that is due, and no other warning."""
    with judge.recording() as issued:
        yield
    are_due = Counter(map(cause_of, issued)) == Counter(due)
    expectation = [cause.name for cause in due] if due else "nothing"
    messages = [str(warning) for warning in issued]
    judge.holds(f"{what} warns of {expectation}, not {messages}", are_due)


@prop(
    "solve warns from a twentieth of the condition that it refuses, and whenever it has not converged",
    Scope(styles=("ill_conditioned",), max_size=8, min_log_cond=12, max_log_cond=15),
)
def near_refusal(judge: Judge) -> None:
    """The warnings of `solve` agree with what its solution says of itself: its scaled condition and its convergence."""
    rows = judge.problem.m + judge.problem.s
    # The solver's limit is written out again, so that a change of it there shows here.
    refused_cond = 1 / (UNIT_ROUNDOFF * (8 + np.sqrt(rows) / 4))
    with warnings.catch_warnings(action="ignore", category=eils.AccuracyWarning):
        solution = eils.solve(judge.problem)

    due = []
    # The warning begins at a twentieth of the condition that is refused.
    if solution.scaled_cond > refused_cond / 20:
        due.append(Cause.NEAR_SINGULAR)
    if not solution.converged:
        due.append(Cause.NOT_CONVERGED)
    with _expecting_only(judge, "solve", due):
        eils.solve(judge.problem)


@prop("each result that leaves the range of doubles is warned of, and none that stays in it", SEEDS, share=0.1)
def overflows(judge: Judge) -> None:
    """A residual, a variance, a worst case and the number of one entry each pass the largest double, about 1.8e308."""
    # With this size, size·1e308 is still a double, and 4/3 of it is not.
    size = generator_for(judge.case.problem).uniform(1.4, 1.7)

    # A column of ones fits the mean. Around that of three values, the last residual is 4/3 of their magnitude.
    huge = size * 1e308
    with _expecting_only(judge, "a residual past the range", [Cause.RESIDUAL_OVERFLOW]):
        eils.solve(judge.stored(eils.Problem(np.ones(3), [huge, huge, -huge])))
    with _expecting_only(judge, "a residual within it", []):
        eils.solve(judge.stored(eils.Problem(np.ones(2), [huge, -huge])))

    # x₀ moves by 1e100 times the error of b. Its variance leaves the range first, and then its worst case.
    magnifying = eils.solve(judge.stored(eils.Problem(np.diag([1e-100, 1]), [size, 1])))
    due_by_error = {1e50: [], 1e60: [Cause.OUT_OF_RANGE], 1e210: [Cause.OUT_OF_RANGE]}
    for error, due in due_by_error.items():
        with _expecting_only(judge, f"an error of {error}", due):
            eils.propagate(magnifying, eils.Uncertainty(b=error))

    # With these weights, the number of x₀ is near 1e600, and that of x₁ is still a double.
    weights = eils.Weights(A=1e-300, x=[1e300, 1])
    diagonal = eils.solve(judge.stored(eils.Problem(np.eye(2), [size, 1])))
    with _expecting_only(judge, "one entry past the range", [Cause.OUT_OF_RANGE]):
        eils.cond_entries(diagonal, "normwise", weights=weights)
    with warnings.catch_warnings(action="ignore", category=eils.AccuracyWarning):
        judge.holds("JSON has null for it", eils.report(diagonal, weights=weights).to_dict()["normwise"] is None)


class _UncertainProblem(NamedTuple):
    """A problem, and how far its data may be off."""

    problem: eils.Problem
    uncertainty: eils.Uncertainty


class _CancellingFamilies:
    """Families of problems whose worst cases rest on terms that cancel. Each method gives one member of its family.

    The ``scale`` takes a family from harmless to hopeless. The errors are about 1e-9 of the data.
    """

    def __init__(self, rng: np.random.Generator) -> None:
        self._A = rng.choice([-7.0, -5, -3, 3, 5, 7], (4, 3)) + 20 * np.eye(4, 3)
        self._b = rng.uniform(1, 2, 4)

    def beside_ones(self, scale: float) -> _UncertainProblem:
        """A problem in which a constraint fixes the intercept, in units far from those that its column suggests."""
        B = scale * np.array([5, 6, 3, -4])
        problem = eils.Problem(scale * self._A, scale * self._b, B, [scale], intercept=True)
        return _UncertainProblem(problem, eils.Uncertainty(A="1e-7%"))

    def equal_terms(self, scale: float) -> _UncertainProblem:
        """A problem with one column a = (1, 1), so that x = aᵀb/aᵀa and ∂x/∂a₀ = (b₀ − 2a₀x)/aᵀa.

        The two terms differ by b₁ = b₀/scale, so they cancel as the scale grows. Only a₀ is uncertain.
        """
        problem = eils.Problem([1, 1], [self._b[0], self._b[0] / scale])
        return _UncertainProblem(problem, eils.Uncertainty(A=[[1e-9], [0.0]]))

    def tiny_residual(self, scale: float) -> _UncertainProblem:
        """A problem whose x₁ is far below x₀, and is known only from what cancels."""
        problem = eils.Problem([[3, 0], [0, 7], [3, 7]], [1, 1 / scale, 1])
        return _UncertainProblem(problem, eils.Uncertainty(A=[[0, 1e-9], [0, 1e-9], [0, 1e-9]]))

    def nearly_orthogonal(self, scale: float) -> _UncertainProblem:
        """A problem in which a row of zeros moves x₀ only through the tiny entry of (AᵀA)⁻¹ that ties it to x₁.

        The error in that row grows with the scale as that entry shrinks.
        """
        tie = scale**-0.5
        problem = eils.Problem([[3, 1], [1, -3], [tie, tie], [0, 0]], self._b)
        return _UncertainProblem(problem, eils.Uncertainty(A={1: [0, 0, 0, 1e-9 * scale]}))

    def among_other_terms(self, scale: float) -> _UncertainProblem:
        """The problem of `nearly_orthogonal` with an error in b too, which adds other terms to the worst case.

        The scale stops at 1e30, beyond which the loss of the tiny entry of (AᵀA)⁻¹ need not leave a trace.
        """
        problem, uncertainty = self.nearly_orthogonal(min(scale, 1e30))
        return _UncertainProblem(problem, eils.Uncertainty(A=uncertainty.A, b=[1e-9, 0, 0, 0]))

    def beside_a_zero(self, scale: float) -> _UncertainProblem:
        """The problem of `beside_ones` with one more unknown, which is zero and cannot move."""
        smaller = self.beside_ones(scale).problem
        A = linalg.block_diag(smaller.A, 1)
        problem = eils.Problem(A, np.append(smaller.b, 0), np.append(smaller.B, 0), smaller.d)
        return _UncertainProblem(problem, eils.Uncertainty(A={1: "1e-7%", 2: "1e-7%", 3: "1e-7%"}))


_HARMLESS_SCALE = 3.0
_SCALES = (_HARMLESS_SCALE, 1e3, 1e8, 1e12, 1e20, 1e30, 1e45, 1e60, 1e169)
"""The scales at which each cancelling family is tried. At the first, no warning is allowed."""

_WORST_CASE_FLOOR = Fraction(1e-9 * 2.0**-96 / UNIT_ROUNDOFF)
"""What is added to both sides when worst cases are compared, so that an absolute error near u times this passes.

x is known to 2⁻⁹⁶ of its largest entry, and the errors are 1e-9 of the data. Less than that may count as zero.
"""


def _hold_right_or_warned(judge: Judge, family: Callable[[float], _UncertainProblem], scale: float) -> None:
    """Require that the worst cases of one member of a family are right, unless a warning names a fitting cause."""
    dense_problem, uncertainty = family(scale)
    problem = judge.stored(dense_problem)
    with judge.recording() as issued:
        result = eils.propagate(problem, uncertainty)

    if issued:
        causes_fit = all(cause_of(warning) in (Cause.CANCELLATION, Cause.OUT_OF_RANGE) for warning in issued)
        statement = f"{family.__name__} warns of cancellation, and not at {scale}"
        judge.holds(statement, causes_fit and scale > _HARMLESS_SCALE)
        return

    # The reference encloses each true worst case in a narrow ball, and `exact_value` takes its middle.
    case = Case(problem)
    enclosure = case.effects_of(read_uncertainty(uncertainty, case.question.problem)).first_order
    for worst, ball in zip(result.worst, enclosure.worst, strict=True):
        computed = Fraction(worst) + _WORST_CASE_FLOOR
        true = exact_value(ball) + _WORST_CASE_FLOOR
        judge.equal(f"{family.__name__} at {scale}", computed, true, cond=10)  # Once scaled, all are well conditioned.


@prop("where huge weights meet terms that cancel, a number is right or is warned of", SEEDS, share=0.1)
def cancellations(judge: Judge) -> None:
    """As each family goes from harmless to hopeless, the library begins to warn before it begins to be wrong."""
    families = _CancellingFamilies(generator_for(judge.case.problem))
    for family in (
        families.beside_ones,
        families.equal_terms,
        families.tiny_residual,
        families.nearly_orthogonal,
        families.among_other_terms,
        families.beside_a_zero,
    ):
        for scale in _SCALES:
            _hold_right_or_warned(judge, family, scale)

    # Once the columns are scaled, x₀ is 2⁻¹¹⁰ and cannot be told from zero. In its own units it is the largest entry.
    units = np.array([2.0**-120, 1, 1])
    B = np.array([[1, 1, 1], [0, 3, 0], [0, 0, 3]]) * units
    unresolved = eils.Problem([units], [0], B, [2.0**-110, 1, -1])
    with _expecting_only(judge, "an unresolved entry that decides the number", [Cause.CANCELLATION]):
        eils.cond(unresolved)


@prop("with sparse data, definiteness is checked in full for up to 500 minus signs", SEEDS, share=0.05, twin=False)
def sampled_definiteness(judge: Judge) -> None:
    """The warning that definiteness is only sampled comes with the 501st minus sign.

    The problem has one column, and its one row with a plus sign outweighs all others, so its minimum is unique.
    """
    due_by_count = {500: [], 501: [Cause.DEFINITENESS_SAMPLED]}
    for minus_signs, due in due_by_count.items():
        column = np.append(100, np.ones(minus_signs))
        problem = eils.Problem(sparse.csr_array(column[:, None]), np.ones(len(column)), p=1)
        with _expecting_only(judge, f"{minus_signs} minus signs", due):
            eils.solve(problem)


@prop("the Kronecker form is refused from its first byte past 1 GiB", SEEDS, share=0.05, twin=False)
def kronecker_limit(judge: Judge) -> None:
    """A Kronecker form of 400·837·401 entries is refused. Without its columns for b, it would be within the limit."""
    problem = eils.Problem(np.eye(837, 400), np.ones(837))
    with judge.expecting("a Kronecker form that is too large", eils.LimitError, "past the limit of 1 GiB"):
        eils.cond(problem, "mixed", method="kronecker")


class _UnitExponents(NamedTuple):
    """The exponents of the powers of two by which [A; B] and [b; d] are multiplied."""

    matrix: int
    right_side: int

    @property
    def x(self) -> int:
        """The exponent of the power of two by which x is multiplied when the data are rescaled so."""
        return self.right_side - self.matrix


_EXTREME_UNITS = (
    _UnitExponents(990, 990),
    _UnitExponents(-930, -930),
    _UnitExponents(480, -450),
    _UnitExponents(-450, 480),
    _UnitExponents(0, 900),
    _UnitExponents(900, 0),
)
"""Units near the ends of the range, in which x and the multipliers still are doubles."""


def _in_units(problem: eils.Problem, exponents: _UnitExponents) -> eils.Problem:
    """The problem with its data multiplied by these powers of two."""
    A = np.ldexp(problem.A, exponents.matrix)
    B = np.ldexp(problem.B, exponents.matrix)
    b = np.ldexp(problem.b, exponents.right_side)
    d = np.ldexp(problem.d, exponents.right_side)
    return eils.Problem(A, b, B, d, **metric_of(problem))


def _times_power_of_two(values: Array, exponent: int) -> Array:
    """The values times 2^exponent, as a flat array of Fractions, which cannot overflow."""
    return np.array([Fraction(value) * Fraction(2) ** exponent for value in np.ravel(values)])


def _hold_relative_numbers(judge: Judge, rescaled: eils.Solution) -> None:
    """Require that the mixed and componentwise numbers and their bounds are the same for the rescaled problem.

    Zeros are kept, since a zero that may move counts as 1 in any units.
    """
    for kind in ENTRYWISE_KINDS:
        for method in ("auto", "bound"):
            in_new_units = judge.number(kind, rescaled, zeros="keep", method=method)
            in_old_units = judge.number(kind, zeros="keep", method=method)
            judge.equal(f"{kind} by {method}", in_new_units, in_old_units)


def _hold_weighted_numbers(judge: Judge, rescaled: eils.Solution, exponents: _UnitExponents) -> None:
    """Require that weighted numbers are the same for the rescaled problem, once its weights undo the new units."""
    weights = eils.Weights() if judge.case.weights is None else judge.case.weights
    undoing_weights = eils.Weights(
        A=np.ldexp(weights.A, -exponents.matrix),
        B=np.ldexp(weights.B, -exponents.matrix),
        b=np.ldexp(weights.b, -exponents.right_side),
        d=np.ldexp(weights.d, -exponents.right_side),
        x=np.ldexp(weights.x, -exponents.x),
    )
    kinds_and_methods: list[tuple[Kind, str]] = [("normwise", "auto"), ("normwise", "estimate"), ((1, 2), "auto")]
    for kind, method in kinds_and_methods:
        in_new_units = judge.number(kind, rescaled, weights=undoing_weights, method=method)
        in_old_units = judge.number(kind, weights=weights, method=method)
        # An estimate works to 24 bits only, which ESTIMATE_COND allows for.
        cond = judge.cond + ESTIMATE_COND if method == "estimate" else judge.cond
        judge.equal(f"{kind} by {method}", in_new_units, in_old_units, cond)


def _hold_propagation(judge: Judge, rescaled: eils.Solution, exponents: _UnitExponents) -> None:
    """Require that for the same errors in the new units, the worst cases and deviations scale as x does."""
    L = judge.case.L
    error_of_b = 2.0**-30
    rescaled_error_of_b = error_of_b * 2.0**exponents.right_side  # That of A is relative, and so fits any units.
    # Warnings are ignored, since the covariance may leave the range of doubles. It is not compared.
    with warnings.catch_warnings(action="ignore", category=eils.AccuracyWarning):
        in_new_units = eils.propagate(rescaled, eils.Uncertainty(A="1e-7%", b=rescaled_error_of_b), L=L)
        in_old_units = eils.propagate(judge.solution, eils.Uncertainty(A="1e-7%", b=error_of_b), L=L)
    judge.equal("worst", in_new_units.worst, _times_power_of_two(in_old_units.worst, exponents.x))
    judge.equal("guaranteed", in_new_units.guaranteed, _times_power_of_two(in_old_units.guaranteed, exponents.x))
    judge.equal("std", in_new_units.std, _times_power_of_two(in_old_units.std, exponents.x))
    judge.holds("the same entries are reliable", (in_new_units.reliable == in_old_units.reliable).all())


@prop(
    "units near 2^±1000 change x, the numbers and the worst cases by their powers of two alone",
    Scope(styles=("dense", "zeros"), max_size=10, array_weights=False),
    share=0.5,
)
def extreme_units(judge: Judge) -> None:
    """Multiplying the data by powers of two rounds nothing, so the library has to give its own results again, scaled.

    Each case is tried in two units. The two computed x agree to a few u, and all else to u·cond.
    """
    if not judge.case.exact.projected.all():  # A zero of Lᵀx is measured absolutely, and so depends on the units.
        return
    problem = judge.case.problem
    rng = generator_for(problem)
    for _ in range(2):
        exponents = pick(rng, *_EXTREME_UNITS)
        rescaled = eils.solve(judge.stored(_in_units(problem, exponents)))
        judge.equal("x", rescaled.x, _times_power_of_two(judge.solution.x, exponents.x), cond=1)
        _hold_relative_numbers(judge, rescaled)
        _hold_weighted_numbers(judge, rescaled, exponents)
        _hold_propagation(judge, rescaled, exponents)
