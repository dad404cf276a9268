"""The structure of a datum. It needs only numpy, and all below the imports is copied into generated modules."""

from typing import NamedTuple

import numpy as np

# A *structure* is a matrix Φ of full column rank. A datum A has it if vec A = Φt for some *parameters* t.

PATTERNS = ("symmetric", "skew", "toeplitz", "hankel", "diagonal", "upper", "lower")
STRUCTURE_ROUNDING = 60 * 2.0**-53  # An entry of Φt may be off by 30 roundoffs, and so may those that t is fitted to.


class Pattern(NamedTuple):
    """The nonzero entries of Φ, column by column: their rows, their columns and their values."""

    rows: np.ndarray
    columns: np.ndarray
    entries: np.ndarray

    @property
    def overlaps(self) -> bool:
        """Whether some entry of the datum is moved by two parameters."""
        return bool(np.bincount(self.rows).max(initial=0) > 1)

    @property
    def starts(self) -> np.ndarray:
        """Where each column begins among the nonzero entries."""
        return np.flatnonzero(np.diff(self.columns, prepend=-1))

    def moving_rows(self) -> tuple[np.ndarray, np.ndarray]:
        """The indices of the rows of Φ that are not zero, and those rows as a dense matrix."""
        indices, positions = np.unique(self.rows, return_inverse=True)
        matrix = np.zeros((len(indices), self.columns[-1] + 1))
        matrix[positions, self.columns] = self.entries
        return indices, matrix


def named_pattern(name: str, height: int, width: int) -> Pattern:
    """The Φ of one of the `PATTERNS`, for a datum of that shape."""
    column, row = np.divmod(np.arange(height * width), height)
    is_moved = np.full(height * width, True)
    signs = np.ones(height * width)
    if name == "toeplitz":
        labels = row - column
    elif name == "hankel":
        labels = row + column
    elif name in ("symmetric", "skew"):
        labels = np.minimum(row, column) * height + np.maximum(row, column)
        if name == "skew":
            is_moved = row != column
            signs = np.sign(row - column) * 1.0
    else:
        labels = np.arange(height * width)
        is_moved = {"diagonal": row == column, "upper": row <= column, "lower": row >= column}[name]

    places = np.flatnonzero(is_moved)
    _, parameters = np.unique(labels[places], return_inverse=True)
    order = np.argsort(parameters, kind="stable")
    return Pattern(places[order], parameters[order], signs[places[order]])


def fitted_parameters(pattern: Pattern, vec: np.ndarray) -> np.ndarray:
    """The t with Φt nearest to vec, each entry relative to its own size. One within rounding of zero is zero."""
    if not pattern.overlaps:
        ratios = vec[pattern.rows] / pattern.entries
        first_ratios = ratios[pattern.starts]
        offsets = ratios - first_ratios[pattern.columns]
        return first_ratios + np.bincount(pattern.columns, offsets) / np.bincount(pattern.columns)

    indices, Phi = pattern.moving_rows()
    entries = vec[indices]
    parameters = np.zeros(Phi.shape[1])
    if not entries.any():
        return parameters
    entry_sizes = np.maximum(np.abs(entries), np.abs(entries[entries != 0]).min())
    for _ in range(4):  # The first pass tells the sizes of the terms of each entry, and the others refine.
        sizes = np.maximum(entry_sizes, np.abs(Phi) @ np.abs(parameters))
        weighted = Phi / sizes[:, None]
        column_sizes = np.abs(weighted).max(axis=0)
        inverse = np.linalg.pinv(weighted / column_sizes) / column_sizes[:, None]
        residual = entries - Phi.astype(np.longdouble) @ parameters
        parameters = parameters + inverse @ (residual / sizes).astype(float)
    is_rounding = np.abs(Phi * parameters) <= STRUCTURE_ROUNDING / 2 * sizes[:, None]
    return np.where(is_rounding.all(axis=0), 0, parameters)


def unstructured_places(pattern: Pattern, vec: np.ndarray, parameters: np.ndarray) -> np.ndarray:
    """The indices of the entries of vec that differ from Φt by more than rounding explains."""
    terms = pattern.entries * parameters[pattern.columns]
    errors = np.abs(vec - np.bincount(pattern.rows, terms, len(vec)))
    return np.flatnonzero(~(errors <= STRUCTURE_ROUNDING * np.bincount(pattern.rows, np.abs(terms), len(vec))))
