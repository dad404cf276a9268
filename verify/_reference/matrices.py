"""Linear algebra with python-flint, in rational numbers or in balls.

A *ball* (``arb``) is a middle with a radius. Every operation on balls gives a ball that holds the true result. Its
middle is rounded to the *working precision*, which `precision` sets. A comparison of balls is true only if it holds for
all numbers in them. Rational numbers (``fmpq``) are never rounded.

The reference keeps both in numpy arrays of objects, which can be sliced and stacked. For a product or a solve, such an
array becomes one of python-flint's matrices, ``fmpq_mat`` or ``arb_mat``.
"""

import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import reduce
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from flint import arb, arb_mat, ctx, fmpq, fmpq_mat
from numpy.typing import ArrayLike, NDArray

from .rising_precision import first_certain

Array: TypeAlias = NDArray[Any]
"""A numpy array. Its entries are exact numbers or balls, unless they are said to be something else."""

FlintMatrix: TypeAlias = fmpq_mat | arb_mat
"""A matrix of python-flint. Its class chooses the arithmetic: exact, or in balls."""

_PRECISION_LOCK = threading.RLock()

_DEFINITENESS_BITS = (256, 2048)
"""Definiteness is tried in balls at these precisions first, since exact elimination makes very long numbers."""

_NORM_GUARD_BITS = 4
"""The bracket of a spectral norm is made so many bits narrower than asked for, to leave room for rounding."""

_SPARE_SQUARINGS = 32
"""`spectral_norm` gains a bit with each squaring, and stops after this many beyond the bits asked for."""


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Set the working precision of balls for a block.

    python-flint has one precision for the whole process, so threads take turns.
    """
    with _PRECISION_LOCK, ctx.workprec(bits):
        yield


def rationals(values: ArrayLike) -> Array:
    """An array of ``fmpq`` with the exact values of Fractions, ints or floats."""
    convert = np.frompyfunc(lambda value: fmpq(*value.as_integer_ratio()), 1, 1)
    return np.asarray(convert(np.asarray(values, object)), object)


def to_flint(arithmetic: type[FlintMatrix], entries: Array) -> FlintMatrix:
    """The ``fmpq_mat`` or ``arb_mat`` with the entries of a two-dimensional array."""
    return arithmetic(*entries.shape, entries.ravel().tolist())


def from_flint(flint_matrix: FlintMatrix) -> Array:
    """The two-dimensional array with the entries of a python-flint matrix."""
    return np.fromiter(flint_matrix.entries(), object).reshape(flint_matrix.nrows(), flint_matrix.ncols())


def product(arithmetic: type[FlintMatrix], first: Array, second: Array) -> Array:
    """The matrix product of two arrays, in the arithmetic of ``fmpq_mat`` or ``arb_mat``."""
    return from_flint(to_flint(arithmetic, first) * to_flint(arithmetic, second))


def exact_product(first: Array, second: Array) -> Array:
    """The matrix product of two arrays of rational numbers."""
    return product(fmpq_mat, first, second)


def ball_product(first: Array, second: Array) -> Array:
    """Balls that hold the matrix product of two arrays of balls or rational numbers."""
    return product(arb_mat, first, second)


def as_balls(entries: Array) -> Array:
    """Balls at the working precision that hold the entries of a two-dimensional array."""
    return from_flint(to_flint(arb_mat, entries))


def largest_ball(balls: Iterable[arb]) -> arb:
    """A ball that holds the maximum of any numbers that are taken one from each ball."""
    return reduce(arb.max, balls)


def has_certain_bits(ball: arb, bits: int) -> bool:
    """Whether the ball is a single number, or so narrow that this many leading bits of its value are certain."""
    return bool(ball.is_finite() and (ball.is_exact() or ball.rel_accuracy_bits() >= bits))


def _definite_by_halves(symmetric: Array, arithmetic: type[FlintMatrix]) -> bool | None:
    """Whether a symmetric matrix is positive definite, or None if its balls are too wide to tell.

    [P, Q; Qᵀ, R] is positive definite exactly if both P and the Schur complement R − QᵀP⁻¹Q are. Balls that are too
    wide for the solve with P raise ZeroDivisionError.
    """
    if len(symmetric) == 1:
        if symmetric[0, 0] > 0:
            return True
        if symmetric[0, 0] <= 0:
            return False
        return None

    half = len(symmetric) // 2
    P = symmetric[:half, :half]
    verdict_on_P = _definite_by_halves(P, arithmetic)
    if verdict_on_P is not True:
        return verdict_on_P
    Q = to_flint(arithmetic, symmetric[:half, half:])
    R = symmetric[half:, half:]
    complement = R - from_flint(Q.transpose() * to_flint(arithmetic, P).solve(Q))
    return _definite_by_halves(complement, arithmetic)


def positive_definite(symmetric: Array) -> bool:
    """Whether a symmetric matrix of rational numbers is positive definite.

    The answer is rigorous. It is found in balls where they suffice, and otherwise exactly.
    """
    if len(symmetric) == 0:
        return True

    def verdict_in_balls(bits: int) -> bool | None:
        with precision(bits):
            return _definite_by_halves(as_balls(symmetric), arb_mat)

    verdict = first_certain(verdict_in_balls, _DEFINITENESS_BITS)
    if verdict is None:
        verdict = _definite_by_halves(symmetric, fmpq_mat)
    return bool(verdict)


def cholesky(symmetric: Array) -> Array:
    """Balls that hold the upper triangular F with FᵀF equal to a positive definite matrix of balls.

    ZeroDivisionError is raised if the balls are too wide to show that it is definite.
    """
    if len(symmetric) == 1:
        if not symmetric[0, 0] > 0:
            raise ZeroDivisionError("A pivot may be zero.")
        return np.array([[symmetric[0, 0].sqrt()]])

    half = len(symmetric) // 2
    first = cholesky(symmetric[:half, :half])
    corner = from_flint(to_flint(arb_mat, first.T).solve(to_flint(arb_mat, symmetric[:half, half:])))
    second = cholesky(symmetric[half:, half:] - ball_product(corner.T, corner))
    return np.block([[first, corner], [np.full(corner.T.shape, arb(0)), second]])


def frobenius(entries: Iterable[arb | fmpq]) -> arb:
    """A ball that holds the root of the sum of the squares of the entries."""
    sum_of_squares = sum((entry * entry for entry in entries), arb(0))
    return sum_of_squares.nonnegative_part().sqrt()


class _Squaring(NamedTuple):
    """One step of `spectral_norm`, from a matrix of balls X with the middle M to Y = MᵀM/scale².

    ``slack`` bounds the norm of the radii of X. So ‖X‖₂ lies within ``slack`` of scale·√‖Y‖₂, by Weyl's inequality.
    """

    scale: arb
    slack: arb


def spectral_norm(balls: arb_mat, bits: int) -> arb:
    """A ball that holds ‖X‖₂ for every X in the matrix of balls, aiming at a relative accuracy of so many bits.

    The matrix is squared again and again, by ‖X‖₂² = ‖XᵀX‖₂. The norm of the last one is bracketed by
    ‖XᵀX‖_F/‖X‖_F ≤ ‖X‖₂ ≤ ‖XᵀX‖_F^½, and square roots lead back to the first. Each root halves the relative width of
    the bracket, so the result gets narrow even if equal singular values keep the last bracket wide. Only middles are
    squared, and the radii are added on the way back, so they do not pile up.
    """
    squarings: list[_Squaring] = []
    while True:
        middle = balls.mid()
        slack = frobenius(entry.rad() for entry in balls.entries()).upper()
        middle_norm = frobenius(middle.entries())
        if not middle_norm > 0:  # The middle may be zero, so it cannot be scaled. The Frobenius norms bound ‖X‖₂.
            bracket = arb(0).union(slack + middle_norm.upper())
            break

        scale = middle_norm.mid()
        balls = middle.transpose() * middle / (scale * scale)
        squarings.append(_Squaring(scale, slack))
        # The new matrix Y is semidefinite, so ‖Y‖_F²/trace(Y) ≤ ‖Y‖₂ ≤ ‖Y‖_F. Its trace is (middle_norm/scale)².
        upper_bound = frobenius(balls.entries())
        lower_bound = upper_bound * upper_bound * scale * scale / (middle_norm * middle_norm)
        bracket = lower_bound.union(upper_bound)

        # On the way back there is a root for each squaring, and each root gains a bit.
        bits_after_roots = bracket.rel_accuracy_bits() + len(squarings)
        is_narrow = bits_after_roots > bits + _NORM_GUARD_BITS and bracket > 0
        if is_narrow or len(squarings) > bits + _SPARE_SQUARINGS:
            break

    for squaring in reversed(squarings):
        bracket = bracket.nonnegative_part().sqrt() * squaring.scale + arb(0, squaring.slack)
    return bracket
