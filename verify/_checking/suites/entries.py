"""One case as it is stored: its inputs exactly, and its values with radii that provably hold.

Values are rounded, and radii are one unit of the last digit, so the text does not depend on how a version of
FLINT happens to round.
"""

from dataclasses import replace
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, Inexact
from fractions import Fraction
from typing import Any

import numpy as np

from eils._support.errors import DependentConstraintsError, NoUniqueMinimumError

from ..._reference.enclosure import NUMBERS, VECTORS, enclosure_of
from ..._reference.entries import exact_value
from ..._reference.exact import ExactSolution
from ..._reference.question import Question, question
from ..._reference.values import reference_of
from ..._reference.yardsticks import Yardsticks
from .plan import planned

_GUARD_DIGITS = 12
_SECOND_OPINION_WORK = 10**6


def _rounded(value: Fraction, digits: int) -> tuple[Decimal, bool]:
    context = Context(prec=digits, Emax=MAX_EMAX, Emin=MIN_EMIN)
    return context.normalize(context.divide(value.numerator, value.denominator)), not context.flags[Inexact]


def _text(value: Decimal) -> str:
    return f"{value:e}".replace("e+0", "") if value else "0"


def _is_double(value: Fraction) -> bool:
    return abs(value) < 2**1023 * (2 - Fraction(1, 2**53)) and Fraction(float(value)) == value


def _exact_text(value: Fraction) -> str:
    decimal, exact = _rounded(value, value.numerator.bit_length() + value.denominator.bit_length() + 1)
    return _text(decimal) if exact else f"{Decimal(value.numerator)}/{Decimal(value.denominator)}"


def _value_and_radius(middle: Fraction, radius: Fraction, digits: int) -> tuple[str, str]:
    """The first rounding removes the noise that could decide a tie."""
    value = _rounded(Fraction(_rounded(middle, digits + _GUARD_DIGITS // 2)[0]), digits)[0]
    unit = Decimal((0, (1,), value.adjusted() - digits + 1)) if value else Decimal(0)
    if abs(Fraction(value) - middle) + radius > Fraction(unit):
        raise ArithmeticError("a radius does not hold its enclosure")
    return _text(value), _text(unit)


def _values(asked: Question, facts: ExactSolution) -> dict[str, Any]:
    digits, values, radii = asked.digits, {}, {}
    enclosure = enclosure_of(replace(asked, digits=digits + _GUARD_DIGITS), facts)
    truth: dict[str, Any] = {
        name: [(exact_value(entry), Fraction(0)) for entry in getattr(facts, name).flat] for name in VECTORS
    }
    truth |= {name: [(exact_value(ball := getattr(enclosure, name)), exact_value(ball.rad()))] for name in NUMBERS}
    for name, balls in truth.items():
        pairs = [_value_and_radius(middle, radius, digits) for middle, radius in balls]
        values[name], radii[name] = ([pair[i] for pair in pairs] if name in VECTORS else pairs[0][i] for i in (0, 1))

    problem = asked.problem
    small = asked.L.shape[1] * (problem.m + problem.s) * (problem.n + 1) * digits <= _SECOND_OPINION_WORK
    if small:
        second = reference_of(asked, facts)
        for name, balls in truth.items():
            opinions = getattr(second, name) if name in VECTORS else [getattr(second, name)]
            for opinion, (middle, _) in zip(opinions, balls, strict=True):
                if abs(exact_value(opinion) - middle) * 10**digits > abs(middle):
                    raise ArithmeticError(f"mpmath and ball arithmetic disagree on {name}")
    conds = Yardsticks(asked, facts)
    cond = {name: _value_and_radius(exact_value(conds.stored(name)), Fraction(0), 3)[0] for name in truth}
    return {"values": values, "radii": radii, "cond": cond, "confirmed_by_mpmath": small}


def inputs(asked: Question) -> dict[str, Any]:
    problem = asked.problem
    arrays = {name: getattr(problem, name) for name in ("A", "b", "B", "d", "W")} | {"L": asked.L}
    doubles = all(_is_double(entry) for array in arrays.values() if array is not None for entry in array.flat)

    def texts(array: Any, as_doubles: bool = doubles) -> Any:
        spell = (lambda entry: repr(float(entry))) if as_doubles else _exact_text
        return None if array is None else np.asarray(np.frompyfunc(spell, 1, 1)(array), object).tolist()

    return {
        "family": problem.family,
        **{"m": problem.m, "n": problem.n, "s": problem.s, "k": asked.L.shape[1]},
        "numbers": "double" if doubles else "exact",
        **{name: texts(array) for name, array in arrays.items()},
        "J": problem.J.astype(int).tolist(),
        "weights": asked.weights and {name: texts(value, True) for name, value in vars(asked.weights).items()},
        "zeros": asked.zeros,
        "data_norm": "weighted" if asked.weighted_norm else "frobenius",
    }


def of_question(asked: Question) -> dict[str, Any]:
    return {"tags": {}, **inputs(asked), **_values(asked, ExactSolution(asked))}


def of_plan(job: tuple[int, ...]) -> dict[str, Any]:
    """For a seed, an index, a number of digits and perhaps a largest size.

    Near cond 1e14, rounding can spoil (1.2); then it draws again.
    """
    (seed, index, digits, *max_size), attempt = job, 0
    while True:
        problem, options, tags = planned(seed, index, attempt, *max_size)
        try:
            return of_question(question(problem, digits, **options)) | {"tags": tags}
        except (DependentConstraintsError, NoUniqueMinimumError):
            attempt += 1
