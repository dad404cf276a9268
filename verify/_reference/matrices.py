"""python-flint matrices, exact or of balls: conversion, precision, definiteness and the spectral norm."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from flint import arb, arb_mat, ctx, fmpq, fmpq_mat
from numpy.typing import NDArray

Array = NDArray[Any]
"""Its entries are exact numbers or balls, unless they are said to be doubles."""

_PRECISION_LOCK = threading.RLock()


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """python-flint has one precision for the whole process, so threads take turns."""
    with _PRECISION_LOCK, ctx.workprec(bits):
        yield


def rationals(values: Any) -> Array:
    """An array of fmpq from Fractions, ints or floats."""
    convert = np.frompyfunc(lambda value: fmpq(*value.as_integer_ratio()), 1, 1)
    return np.asarray(convert(np.asarray(values, object)), object)


def matrix(kind: Any, array: Array) -> Any:
    """An fmpq_mat or arb_mat from a two-dimensional array."""
    return kind(*array.shape, array.ravel().tolist())


def array(of: Any) -> Array:
    return np.fromiter(of.entries(), object).reshape(of.nrows(), of.ncols())


def product(kind: Any, left: Array, right: Array) -> Array:
    return array(matrix(kind, left) * matrix(kind, right))


def _definite(symmetric: Array, kind: Any) -> bool | None:
    """By halves: the leading block and its Schur complement. None if the balls are too wide to tell."""
    if len(symmetric) == 1:
        return True if symmetric[0, 0] > 0 else False if symmetric[0, 0] <= 0 else None
    half = len(symmetric) // 2
    leading = _definite(symmetric[:half, :half], kind)
    if not leading:
        return leading
    side = matrix(kind, symmetric[:half, half:])
    try:
        taken = side.transpose() * matrix(kind, symmetric[:half, :half]).solve(side)
    except ZeroDivisionError:
        return None
    return _definite(symmetric[half:, half:] - array(taken), kind)


def positive_definite(symmetric: Array) -> bool:
    """Decided rigorously for a rational matrix: by balls where they suffice, and otherwise exactly."""
    if not len(symmetric):
        return True
    for bits in (256, 2048):
        with precision(bits):
            verdict = _definite(array(matrix(arb_mat, symmetric)), arb_mat)
        if verdict is not None:
            return verdict
    return bool(_definite(symmetric, fmpq_mat))


def frobenius(entries: Any) -> Any:
    return sum((entry * entry for entry in entries), arb(0)).nonnegative_part().sqrt()


def spectral_norm(balls: Any, bits: int) -> Any:
    """A ball that holds ‖X‖₂ for every X in the matrix of balls, aiming at the given relative accuracy.

    It uses only ‖X‖₂² = ‖XᵀX‖₂, which is applied again and again, and ‖XᵀX‖_F/‖X‖_F ≤ ‖X‖₂ ≤ ‖XᵀX‖_F^½.
    Each squaring halves the relative width of the final bracket, so equal singular values do no harm. Radii
    are carried outside, by Weyl's inequality, and do not pile up.
    """
    levels = []
    while True:
        middle = balls.mid()
        slack, size = frobenius(entry.rad() for entry in balls.entries()).upper(), frobenius(middle.entries())
        if not size > 0:
            result = arb(0).union(slack + size.upper())
            break
        scale = size.mid()
        balls = middle.transpose() * middle / (scale * scale)
        squared = frobenius(balls.entries())
        levels.append((scale, slack))
        result = (squared * squared * scale * scale / (size * size)).union(squared)
        if (result.rel_accuracy_bits() + len(levels) > bits + 4 and result > 0) or len(levels) > bits + 32:
            break
    for scale, slack in reversed(levels):
        result = result.nonnegative_part().sqrt() * scale + arb(0, slack)
    return result
