"""Computing one least squares case as it is stored: its inputs exactly, and its values with radii that provably hold.

A *question* is a problem with the options of its condition numbers, and a number of digits. Its vectors x, r and λ
are solved for exactly, and its condition numbers and bounds are enclosed in balls with some *guard digits* more. On a
small problem, mpmath gives a *second opinion* that has to agree. A *ball* is a middle with a radius. A *quantity* is
one of those vectors or numbers, and its *yardstick* is the cond for which a relative error of 30·u·cond passes.

Values are rounded, and radii are one unit of the last digit, so the text does not depend on how a version of FLINT
happens to round.
"""

from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from eils._support.errors import DependentConstraintsError, NoUniqueMinimumError

from ..._reference.enclosure import NUMBERS, VECTORS, enclosure_of
from ..._reference.entries import exact_value
from ..._reference.exact import ExactSolution
from ..._reference.question import Question, read_question
from ..._reference.values import reference_of
from ..._reference.yardsticks import Yardsticks
from .plan import SeededRequest, planned_case
from .schema import QuantityTexts, StoredCase, StoredInputs, StoredTruth
from .texts import decimal_text, double_texts, exact_texts, is_double, rounded

_GUARD_DIGITS = 12
_COND_DIGITS = 3  # A yardstick only sets the scale of an error.
_SECOND_OPINION_WORK = 10**6  # The most entries of the Jacobian times digits for which mpmath is asked.


class _RationalBall(NamedTuple):
    """The numbers that lie within the radius of the middle. The true value is one of them."""

    middle: Fraction
    radius: Fraction = Fraction(0)


class _BallTexts(NamedTuple):
    """A rounded value and a radius around it that holds the true value, as they are stored."""

    value: str
    radius: str


def case_of_question(case_question: Question) -> StoredCase:
    """The stored case that answers the question. It has no tags, and no id yet."""
    return {"tags": {}, **inputs_of(case_question), **_truth_of(case_question)}


def case_of_request(request: SeededRequest) -> StoredCase:
    """One stored case of a seeded suite, with its tags and no id yet.

    Near a condition of 1e14, rounding can spoil assumption (1.2), which gives the problem a unique minimum. Then the
    problem is drawn again.
    """
    attempt = 0
    while True:
        case, tags = planned_case(request, attempt)
        try:
            stored_case = case_of_question(read_question(case.problem, request.digits, **case.options()))
        except (DependentConstraintsError, NoUniqueMinimumError):
            attempt += 1
        else:
            stored_case["tags"] = tags
            return stored_case


def inputs_of(case_question: Question) -> StoredInputs:
    """The problem and the options of a question as they are stored.

    If every entry of the data and of L is a double, each is stored by the shortest text that gives it back. Otherwise
    each is stored exactly.
    """
    problem = case_question.problem
    L = case_question.L
    arrays = [problem.A, problem.b, problem.B, problem.d, L]
    if problem.W is not None:
        arrays.append(problem.W)
    holds_doubles = all(is_double(entry) for array in arrays for entry in array.flat)
    texts_of = double_texts if holds_doubles else exact_texts

    weights = None
    if case_question.weights is not None:
        weights = {name: double_texts(weight) for name, weight in vars(case_question.weights).items()}
    return {
        "family": problem.family,
        "m": problem.m,
        "n": problem.n,
        "s": problem.s,
        "k": L.shape[1],
        "numbers": "double" if holds_doubles else "exact",
        "A": texts_of(problem.A),
        "b": texts_of(problem.b),
        "B": texts_of(problem.B),
        "d": texts_of(problem.d),
        "W": None if problem.W is None else texts_of(problem.W),
        "L": texts_of(L),
        "J": problem.J.astype(int).tolist(),
        "weights": weights,
        "zeros": case_question.zeros,
        # Without a W the two norms are the same, and "frobenius" is stored.
        "data_norm": "weighted" if case_question.weighted_norm else "frobenius",
    }


def _ball_texts(ball: _RationalBall, digits: int) -> _BallTexts:
    """The middle of the ball rounded to so many digits, with one unit of the last digit as its radius.

    Raises `ArithmeticError` if that radius does not hold the whole ball.
    """
    # The middle is rounded twice. If the true value lies halfway between two results, the first rounding restores that
    # tie, so that the noise in the last digits of the middle does not decide it.
    denoised = rounded(ball.middle, digits + _GUARD_DIGITS // 2)
    value = rounded(Fraction(denoised), digits)
    last_place = value.adjusted() - digits + 1
    # A value of zero has no last digit, and has to be exact.
    radius = Decimal(f"1e{last_place}") if value else Decimal(0)
    if abs(Fraction(value) - ball.middle) + ball.radius > Fraction(radius):
        raise ArithmeticError("a radius does not hold its enclosure")
    return _BallTexts(decimal_text(value), decimal_text(radius))


def _truth_of(case_question: Question) -> StoredTruth:
    """The values, radii and yardsticks that answer the question, as they are stored.

    Raises `ArithmeticError` if the problem is small enough for the second opinion, and that disagrees.
    """
    exact = ExactSolution(case_question)
    balls = _true_balls(case_question, exact)
    values: QuantityTexts = {}
    radii: QuantityTexts = {}
    for quantity in VECTORS:
        entry_texts = [_ball_texts(ball, case_question.digits) for ball in balls[quantity]]
        values[quantity] = [texts.value for texts in entry_texts]
        radii[quantity] = [texts.radius for texts in entry_texts]
    for quantity in NUMBERS:
        (ball,) = balls[quantity]
        values[quantity], radii[quantity] = _ball_texts(ball, case_question.digits)

    problem = case_question.problem
    jacobian_entries = case_question.L.shape[1] * (problem.m + problem.s) * (problem.n + 1)
    is_small = jacobian_entries * case_question.digits <= _SECOND_OPINION_WORK
    if is_small:
        _confirm_by_mpmath(case_question, exact, balls)

    yardsticks = Yardsticks(case_question, exact)
    cond = {}
    for quantity in VECTORS + NUMBERS:
        yardstick = exact_value(yardsticks.stored(quantity))
        # A yardstick is rounded like a value, but to fewer digits, and its radius is not stored.
        cond[quantity] = _ball_texts(_RationalBall(yardstick), _COND_DIGITS).value
    return {"values": values, "radii": radii, "cond": cond, "confirmed_by_mpmath": is_small}


def _true_balls(case_question: Question, exact: ExactSolution) -> dict[str, list[_RationalBall]]:
    """A ball for each entry of each quantity, by its name. A number has one entry, and those of vectors are exact."""
    enclosure = enclosure_of(replace(case_question, digits=case_question.digits + _GUARD_DIGITS), exact)
    balls = {}
    for quantity in VECTORS:
        balls[quantity] = [_RationalBall(exact_value(entry)) for entry in getattr(exact, quantity).flat]
    for quantity in NUMBERS:
        ball = getattr(enclosure, quantity)
        balls[quantity] = [_RationalBall(exact_value(ball), exact_value(ball.rad()))]
    return balls


def _confirm_by_mpmath(case_question: Question, exact: ExactSolution, balls: dict[str, list[_RationalBall]]) -> None:
    """Raise `ArithmeticError` unless the second opinion agrees with the middle of each ball to the digits asked for."""
    reference = reference_of(case_question, exact)
    for quantity, entry_balls in balls.items():
        value = getattr(reference, quantity)
        opinions = value if quantity in VECTORS else [value]
        for opinion, ball in zip(opinions, entry_balls, strict=True):
            difference = abs(exact_value(opinion) - ball.middle)
            if difference * 10**case_question.digits > abs(ball.middle):
                raise ArithmeticError(f"mpmath and ball arithmetic disagree on {quantity}")
