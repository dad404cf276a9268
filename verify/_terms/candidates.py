"""Small random matrices of rational numbers, to try as the value of a named matrix in a counterexample.

A *plain* matrix has independent entries. It hardly ever meets an assumption such as P P = P, or has a low rank. For
those there are *structured* ones. The order of the random draws decides which counterexample is printed.
"""

import random
from collections.abc import Iterable, Sequence

import numpy as np
from flint import fmpq

from eils._support.arrays import Array

from .exact_algebra import eye, inverse, pseudoinverse

# How often a rare kind of matrix is tried. The shares bear only on how soon an instance is found.
_RELATED_SHARE = 0.3
_TRANSPOSED_SHARE = 0.3  # Of the related ones.
_NILPOTENT_SHARE = 0.2  # Of those with a chosen spectrum.

_SPECTRA = ((0, 1), (1, -1), (1,), (0, 1, -1, 2))
"""The eigenvalues of a projector, of an involution, of the identity, and of a matrix with no such structure."""


def cayley(square: Array) -> Array:
    """The orthogonal matrix (I + S)⁻¹(I − S) with rational entries. The skew matrix S has the given upper triangle."""
    upper = np.triu(square, 1)
    S = upper - upper.T
    identity = eye(len(square))
    return inverse(identity + S) @ (identity - S)


class Candidates:
    """The source of matrices for one attempt at an instance. A plain one takes its entries from ``entries``."""

    def __init__(self, rng: random.Random, entries: Sequence[int]) -> None:
        self._rng = rng
        self._entries = entries
        self._bases: dict[int, Array] = {}

    def plain(self, rows: int, columns: int) -> Array:
        """A matrix with independent entries."""
        return self._drawn_from(self._entries, rows, columns)

    def structured(self, rows: int, columns: int, others: Iterable[Array]) -> Array:
        """A matrix that is orthonormal, of low rank, sparse or of a chosen spectrum, or is related to another.

        ``others`` are the matrices that have been chosen so far. A *related* matrix is the transpose or the
        pseudoinverse of one of them.
        """
        rng = self._rng
        # Only these have a transpose and a pseudoinverse of the wanted shape.
        related = [other for other in others if other.shape == (columns, rows)]
        if related and rng.random() < _RELATED_SHARE:
            other = rng.choice(related)
            return other.T if rng.random() < _TRANSPOSED_SHARE else pseudoinverse(other)
        kinds = ["orthonormal", "low rank", "sparse"]
        if rows == columns:
            kinds += ["chosen spectrum"] * 3  # Half of the square ones are of this kind.
        match rng.choice(kinds):
            case "orthonormal":
                return self._orthonormal(rows, columns)
            case "low rank":
                return self._of_low_rank(rows, columns)
            case "sparse":
                return self._sparse(rows, columns)
        return self._of_chosen_spectrum(rows)

    def _drawn_from(self, entries: Sequence[int], rows: int, columns: int) -> Array:
        """A matrix whose entries are drawn from these."""
        drawn = self._rng.choices(entries, k=rows * columns)
        return np.array(list(map(fmpq, drawn)), object).reshape(rows, columns)

    def _basis(self, size: int) -> Array:
        """A random orthogonal matrix. It is drawn once for each size, so that several matrices can be blocks of it."""
        if size not in self._bases:
            orthogonal = cayley(self.plain(size, size))
            self._bases[size] = orthogonal[self._rng.sample(range(size), size)]
        return self._bases[size]

    def _orthonormal(self, rows: int, columns: int) -> Array:
        """A matrix with orthonormal columns, or rows if it is wide: the first or the last columns of a basis."""
        basis = self._basis(max(rows, columns))
        direction = self._rng.choice([1, -1])
        tall = basis[:, ::direction][:, : min(rows, columns)]
        return tall if rows >= columns else tall.T

    def _of_low_rank(self, rows: int, columns: int) -> Array:
        """A matrix whose rank is not full, unless it is a row or a column."""
        highest_rank = max(min(rows, columns) - 1, 1)
        rank = self._rng.randint(1, highest_rank)
        return self.plain(rows, rank) @ self.plain(rank, columns)

    def _sparse(self, rows: int, columns: int) -> Array:
        """A matrix of zeros with some entries ±1, which are the rarer the larger it is."""
        entries = [0] * max(rows, columns) + [1, 1, -1]
        return self._drawn_from(entries, rows, columns)

    def _of_chosen_spectrum(self, size: int) -> Array:
        """A square matrix that is similar to a diagonal one with eigenvalues from `_SPECTRA`, or to a nilpotent one."""
        rng = self._rng
        eigenvalues = self._drawn_from(rng.choice(_SPECTRA), size, 1)
        core = eye(size) * eigenvalues  # The diagonal matrix of that column.
        if rng.random() < _NILPOTENT_SHARE:
            # A matrix whose entries all lie above the diagonal is nilpotent.
            core = np.triu(self.plain(size, size), rng.randint(1, size))
        unit_upper = eye(size) + np.triu(self.plain(size, size), 1)
        unit_lower = eye(size) + np.tril(self.plain(size, size), -1)
        # Each of the three has an inverse: the product has the determinant 1, and `cayley` is orthogonal.
        basis = rng.choice([eye(size), unit_upper @ unit_lower, cayley(self.plain(size, size))])
        return basis @ core @ inverse(basis)
