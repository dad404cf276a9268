"""Small rational matrices, plain and with structure, to try as the value of a symbol."""

import random
from collections.abc import Iterable
from typing import Any

import numpy as np
from flint import fmpq

from eils._support.arrays import Array

from .evaluation import eye, inverse, pseudoinverse


def cayley(square: Array) -> Array:
    """An orthogonal matrix with rational entries, from the upper triangle."""
    skew = np.triu(square, 1) - np.triu(square, 1).T
    return inverse(eye(len(square)) + skew) @ (eye(len(square)) - skew)


class Candidates:
    """The source for one attempt, with entries from ``entries``."""

    def __init__(self, rng: random.Random, entries: tuple[int, ...]) -> None:
        self._rng, self._entries = rng, entries
        self._orthogonal: dict[int, Array] = {}

    def plain(self, rows: int, columns: int, entries: Any = None) -> Array:
        drawn = self._rng.choices(entries or self._entries, k=rows * columns)
        return np.array(list(map(fmpq, drawn)), object).reshape(rows, columns)

    def _basis(self, size: int) -> Array:
        """One orthogonal matrix for each size, so that different symbols can be blocks of it."""
        if size not in self._orthogonal:
            self._orthogonal[size] = cayley(self.plain(size, size))[self._rng.sample(range(size), size)]
        return self._orthogonal[size]

    def structured(self, rows: int, columns: int, others: Iterable[Array]) -> Array:
        """Orthogonal, of low rank, idempotent, involutory or nilpotent; or related to another symbol."""
        rng, side = self._rng, max(rows, columns)
        related = [other for other in others if other.shape == (columns, rows)]
        if related and rng.random() < 0.3:
            other = rng.choice(related)
            return other.T if rng.random() < 0.3 else pseudoinverse(other)
        kind = rng.choice(["orthogonal", "low rank", "sparse"] + ["spectral"] * 3 * (rows == columns))
        if kind == "orthogonal":
            block = self._basis(side)[:, :: rng.choice([1, -1])][:, : min(rows, columns)]
            return block if rows >= columns else block.T
        if kind == "low rank":
            rank = rng.randint(1, max(min(rows, columns) - 1, 1))
            return self.plain(rows, rank) @ self.plain(rank, columns)
        if kind == "sparse":
            return self.plain(rows, columns, (0,) * side + (1, 1, -1))
        core = eye(side) * self.plain(side, 1, rng.choice([(0, 1), (1, -1), (1,), (0, 1, -1, 2)]))
        if rng.random() < 0.2:
            core = np.triu(self.plain(side, side), rng.randint(1, side))
        shear = (eye(side) + np.triu(self.plain(side, side), 1)) @ (eye(side) + np.tril(self.plain(side, side), -1))
        change = rng.choice([eye(side), shear, cayley(self.plain(side, side))])
        return change @ core @ inverse(change)
