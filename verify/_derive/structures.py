"""Matrices of the kinds that assumptions usually ask for."""

from collections.abc import Callable
from typing import Any

import numpy as np

from eils._support.arrays import Array

from .._checking.recipes import Dice

KINDS = ("plain", "definite", "symmetric", "skew", "signs", "orthonormal", "projector", "centered")


def structured(kind: str, rows: int, columns: int, plain: Callable[[int, int], Array], dice: Dice) -> Any:
    """A matrix of that kind, made from what ``plain`` draws; None if there is none of that shape.

    The structure is exact in doubles, and whole numbers give whole numbers.
    """
    if kind == "orthonormal":
        side = max(rows, columns)
        return (np.eye(side)[dice.order(side)] * dice.picks((1, -1), side))[:rows, :columns] + 0.0
    if kind in ("plain", "centered"):
        drawn = plain(rows, columns)
        return drawn if kind == "plain" else drawn - np.roll(drawn, 1, 0)
    if rows != columns:
        return None
    if kind in ("signs", "projector"):
        return np.diag(dice.picks((1, 1, 1, -1 if kind == "signs" else 0), rows))
    drawn = plain(rows, rows)
    if kind != "definite":
        return drawn - drawn.T if kind == "skew" else drawn + drawn.T
    return drawn + drawn.T + np.diag(np.abs(drawn + drawn.T).sum(1) + 1)  # Its diagonal dominates.
