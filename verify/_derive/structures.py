"""Random matrices of the kinds that assumptions usually ask for."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from eils._support.arrays import Array

from .._checking.recipes import Dice

MatrixSource: TypeAlias = Callable[[int, int], Array]
"""A function that draws a matrix without any structure, with so many rows and columns."""

KINDS = ("plain", "definite", "symmetric", "skew", "signs", "orthonormal", "projector", "centered")


def structured(kind: str, rows: int, columns: int, plain: MatrixSource, dice: Dice) -> Array | None:
    """A matrix of that kind, made from what ``plain`` draws; None if there is none of that shape.

    The structure is exact in doubles, and whole numbers give whole numbers.
    """
    if kind == "plain":
        return plain(rows, columns)
    if kind == "centered":  # Each column sums to zero.
        matrix = plain(rows, columns)
        return matrix - np.roll(matrix, 1, axis=0)
    if kind == "orthonormal":
        side = max(rows, columns)
        signed_permutation = np.eye(side)[dice.order(side)] * dice.picks((1, -1), side)
        return signed_permutation[:rows, :columns] + 0.0  # The sum turns −0 into 0.
    if rows != columns:
        return None
    if kind == "signs":
        return np.diag(dice.picks((1, 1, 1, -1), rows))
    if kind == "projector":
        return np.diag(dice.picks((1, 1, 1, 0), rows))

    matrix = plain(rows, rows)
    if kind == "skew":
        return matrix - matrix.T
    symmetric = matrix + matrix.T
    if kind == "symmetric":
        return symmetric
    return symmetric + np.diag(np.abs(symmetric).sum(axis=1) + 1)  # Its diagonal dominates, so it is definite.
