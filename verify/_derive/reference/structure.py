"""The structure of a datum, as the reference reads it.

A *structure* is a matrix Φ of full column rank. The datum A has it if vec A = Φt for some *parameters* t, and then
changes only by vec ΔA = ΦΔt. The *vec* of a matrix has its columns above each other. All numbers here are rational.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from flint import fmpq, fmpq_mat
from scipy import sparse

from eils._support.arrays import Array
from eils._support.errors import InputError, ShapeError
from eils._support.wording import listed

from ..._reference.entries import ExactMatrixLike, check_entry_count, exact_array
from ..._reference.matrices import from_flint, rationals, to_flint

StructureArgument: TypeAlias = Mapping[str, ExactMatrixLike] | None
"""What a caller passes as ``structure``: for some data, by their names, the name of a structure or a matrix Φ."""

_PARAMETER_OF_ENTRY: dict[str, Callable[[int, int], object]] = {
    "symmetric": lambda row, column: (min(row, column), max(row, column)),
    "skew": lambda row, column: (min(row, column), max(row, column)) if row != column else None,
    "toeplitz": lambda row, column: row - column,
    "hankel": lambda row, column: row + column,
    "diagonal": lambda row, column: row if row == column else None,
    "upper": lambda row, column: (row, column) if row <= column else None,
    "lower": lambda row, column: (row, column) if row >= column else None,
}
"""For each named structure, a label of the parameter that moves an entry. It is None for an entry that is zero."""

_ROUNDING = fmpq(30, 2**53)
"""The relative error that rounding explains in an entry of Φt: the project's threshold times the unit roundoff."""

_REWEIGHTINGS = 4
"""So often the fit of the parameters is repeated. Each time, an entry's error shrinks by about u², or 32 digits."""


class SparseColumn(NamedTuple):
    """The entries of one column of Φ that are not zero, and the rows that they stand in."""

    rows: list[int]
    entries: Array


class StructureMatrix:
    """The matrix Φ, which has a row for each entry of a datum and a column for each parameter."""

    def __init__(self, row_count: int, columns: list[SparseColumn]) -> None:
        self.row_count = row_count
        self.columns = columns
        moved_rows = [row for column in columns for row in column.rows]
        self.nonzero_count = len(moved_rows)
        self.overlaps = len(set(moved_rows)) < len(moved_rows)  # Whether some entry is moved by two parameters.

    @cached_property
    def dense(self) -> Array:
        """Φ with all its entries."""
        check_entry_count("The matrix of a structure", self.row_count * len(self.columns))
        matrix = np.full((self.row_count, len(self.columns)), fmpq(0), object)
        for index, column in enumerate(self.columns):
            matrix[column.rows, index] = column.entries
        return matrix

    @cached_property
    def gram(self) -> fmpq_mat:
        """ΦᵀΦ. It is diagonal unless the columns overlap."""
        Phi = to_flint(fmpq_mat, self.dense)
        return Phi.transpose() * Phi

    def times(self, parameters: Array) -> Array:
        """Φt for the parameters t."""
        entries = np.full(self.row_count, fmpq(0), object)
        for column, parameter in zip(self.columns, parameters, strict=True):
            entries[column.rows] += column.entries * parameter
        return entries

    def after(self, matrix: Array) -> Array:
        """The product of the matrix and Φ. The matrix may hold balls."""
        product = np.empty((len(matrix), len(self.columns)), object)
        for index, column in enumerate(self.columns):
            product[:, index] = matrix[:, column.rows] @ column.entries
        return product

    def parameters_of(self, name: str, value: Array) -> Array:
        """The t with vec(value) = Φt. The value of the datum ``name`` is refused if an entry is off beyond rounding.

        They are exact if the value has the structure exactly. Otherwise they are fitted so that each entry has a small
        error of its own, and a parameter is zero if it moves no entry by more than rounding does.
        """
        entries = value.ravel("F")
        parameters = self._fitted(entries, np.full(len(entries), fmpq(1), object))
        if (self.times(parameters) == entries).all():
            return parameters
        if self.overlaps:
            parameters = self._refitted(entries, parameters)

        errors = abs(self.times(parameters) - entries)
        # One share of rounding is in the entry itself, and one in the entries that its parameters were fitted to.
        wrong_places = np.flatnonzero(errors > 2 * _ROUNDING * self._term_sizes(parameters))
        if wrong_places.size:
            column, row = divmod(int(wrong_places[0]), len(value))
            raise InputError(
                f"{name} does not have the structure that is stated for it: see {name}[{row}, {column}]. "
                "Change the value or the structure."
            )
        return parameters

    def _term_sizes(self, parameters: Array) -> Array:
        """|Φ||t|, which the rounding errors in Φt are relative to."""
        magnitudes = [SparseColumn(column.rows, abs(column.entries)) for column in self.columns]
        return StructureMatrix(self.row_count, magnitudes).times(abs(parameters))

    def _fitted(self, entries: Array, weights: Array) -> Array:
        """The t that minimizes Σ weight·(entry − Φt)². If no columns overlap, the weights are not used."""
        if not self.overlaps:
            parameters = [entries[rows] @ factors / (factors @ factors) for rows, factors in self.columns]
            return np.array(parameters, object)
        weighted = to_flint(fmpq_mat, self.dense.T * weights)
        normal_matrix = weighted * to_flint(fmpq_mat, self.dense)
        return from_flint(normal_matrix.solve(weighted * to_flint(fmpq_mat, entries[:, None]))).ravel()

    def _refitted(self, entries: Array, parameters: Array) -> Array:
        """Better parameters, into which the rounding errors of large entries do not leak at the cost of small ones."""
        for _ in range(_REWEIGHTINGS):
            sizes = np.maximum(self._term_sizes(parameters), abs(entries))
            smallest = min(size for size in sizes if size)
            # Powers of two keep the fractions short.
            exponents = [binary_exponent(size or smallest) for size in sizes]
            parameters = self._fitted(entries, np.array([fmpq(4) ** -exponent for exponent in exponents], object))
        for index, column in enumerate(self.columns):
            if (abs(column.entries * parameters[index]) <= _ROUNDING * sizes[column.rows]).all():
                parameters[index] = fmpq(0)
        return parameters


def binary_exponent(number: fmpq) -> int:
    """log₂ of the size of a number that is not zero, to within 1."""
    return int(number.p.bit_length() - number.q.bit_length())


def read_structures(data: list[str], structure: StructureArgument) -> dict[str, str | StructureMatrix]:
    """The structures that a caller states for some of the data. A named one stays a name, since it fits many shapes."""
    if structure is None:
        return {}
    if not isinstance(structure, Mapping):
        raise InputError(f'structure must map names of data to structures, as in {{"{data[0]}": "symmetric"}}.')
    structures: dict[str, str | StructureMatrix] = {}
    for name, stated in structure.items():
        if name not in data:
            raise InputError(f"structure names {name!r}, which is no datum. Choose from {listed(data, most=None)}.")
        if not isinstance(stated, str):
            structures[name] = _read_matrix(f"structure[{name!r}]", stated)
        elif stated in _PARAMETER_OF_ENTRY:
            structures[name] = stated
        else:
            known = listed(list(_PARAMETER_OF_ENTRY), most=None)
            raise InputError(f"structure[{name!r}] is {stated!r}. Choose from {known}, or pass a matrix.")
    return structures


def _read_matrix(label: str, stated: ExactMatrixLike) -> StructureMatrix:
    """The Φ that a caller passes, dense or sparse. A flat one is a column. ``label`` is what a refusal calls it."""
    columns = []
    if isinstance(stated, sparse.sparray | sparse.spmatrix) and stated.ndim == 2:
        compressed = sparse.csc_array(stated, copy=True)
        compressed.sum_duplicates()
        compressed.eliminate_zeros()
        row_count = compressed.shape[0]
        entries = rationals(exact_array(label, compressed.data))
        for start, end in zip(compressed.indptr[:-1], compressed.indptr[1:], strict=True):
            columns.append(SparseColumn(compressed.indices[start:end].tolist(), entries[start:end]))
    else:
        array = rationals(exact_array(label, stated))
        if array.ndim not in (1, 2) or not array.size:
            raise ShapeError(f"{label} has shape {array.shape}. Pass a matrix with a row for each entry of the datum.")
        row_count = len(array)
        for column in array.reshape(row_count, -1).T:
            rows = np.flatnonzero(column).tolist()
            columns.append(SparseColumn(rows, column[rows]))

    Phi = StructureMatrix(row_count, columns)
    has_zero_column = not all(column.rows for column in columns)
    if has_zero_column or len(columns) > row_count or (Phi.overlaps and Phi.gram.rank() < len(columns)):
        raise InputError(f"{label} does not have full column rank. Leave out the columns that depend on others.")
    return Phi


def structure_matrix(name: str, structure: str | StructureMatrix, shape: tuple[int, int]) -> StructureMatrix:
    """The Φ of the structure for the datum ``name``, whose value has that shape."""
    rows, columns = shape
    if not isinstance(structure, str):
        if structure.row_count != rows * columns:
            raise ShapeError(
                f"structure[{name!r}] has {structure.row_count} rows, but {name} has {rows * columns} entries. "
                "Give it a row for each entry, column by column."
            )
        return structure
    if structure in ("symmetric", "skew") and rows != columns:
        raise ShapeError(f"{name} is {rows}×{columns}, but only a square matrix is {structure}. Change the structure.")

    places = defaultdict(list)  # In the vec, for each parameter.
    signs = np.full(rows * columns, fmpq(1), object)
    for place, (column, row) in enumerate(np.ndindex(columns, rows)):
        parameter = _PARAMETER_OF_ENTRY[structure](row, column)
        if parameter is not None:
            places[parameter].append(place)
        if structure == "skew" and row < column:
            signs[place] = fmpq(-1)
    return StructureMatrix(rows * columns, [SparseColumn(moved, signs[moved]) for moved in places.values()])
