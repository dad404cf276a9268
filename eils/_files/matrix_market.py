"""The reader of Matrix Market files. `octave` shares its steps for lines of coordinates.

Such a file has a *banner* that names its layout, a line of sizes, and then the entries. In the layout *array* these are
the values, column by column. In the layout *coordinate* each is a line with a row, a column and a value. Of a matrix
with a symmetry, only one triangle is given. The values go through `numerals`, so that a fault has a place and they can
stay *exact*: decimal strings in an array of objects.
"""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._support.arrays import Array, Matrix, dense
from .._support.errors import FileError
from .grid import Row
from .numerals import converted
from .variable import Reading, Variable, check_count, check_size, not_numeric

_REAL_TYPES = ("real", "double", "integer", "unsigned-integer", "pattern")
_COORDINATE_FIELDS = 3  # a row, a column and a value


class _Symmetry(Enum):
    """How the entries above the diagonal follow from those below."""

    NONE = auto()
    SYMMETRIC = auto()
    SKEW = auto()


_SYMMETRIES = {
    "general": _Symmetry.NONE,
    "symmetric": _Symmetry.SYMMETRIC,
    "hermitian": _Symmetry.SYMMETRIC,
    "skew-symmetric": _Symmetry.SKEW,
}


class _Banner(NamedTuple):
    """What the first line of a file says."""

    is_array: bool  # whether the layout is array, and not coordinate
    is_pattern: bool  # whether no values are given, since all are 1
    symmetry: _Symmetry


class Triplets(NamedTuple):
    """Entries of a matrix, each with its row and column, which count from 0."""

    values: Array
    rows: Array
    columns: Array


def read(text: str, name: str, reading: Reading) -> Variable:
    """The matrix in the file ``name``. It is sparse if the layout is coordinate and the values are not exact."""
    numbered_lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    (banner_number, banner_line), *lines_below = numbered_lines
    banner = _banner(banner_line, name, banner_number)
    lines = [Row(number, line.split()) for number, line in lines_below if not line.lstrip().startswith("%")]
    shape, entry_count = _sizes(lines[0].cells if lines else [], banner, name)

    entry_lines = lines[1:]
    if banner.is_array:  # A line may hold several values.
        entry_lines = [Row(line.number, [cell]) for line in entry_lines for cell in line.cells]
    check_count(name, entry_count, len(entry_lines))
    if banner.is_pattern:
        entry_lines = [Row(line.number, [*line.cells, "1"]) for line in entry_lines]

    if banner.is_array:
        values = _field(entry_lines, position=0, width=1, name=name, exact=reading.exact)
        return Variable(_from_columns(values, shape, banner.symmetry, name))
    triplets = triplets_in(entry_lines, shape, name, reading.exact)
    return Variable(assembled(_mirrored(triplets, banner.symmetry), shape, name))


def triplets_in(lines: list[Row], shape: tuple[int, int], name: str, exact: bool) -> Triplets:
    """The entries in lines that each hold a row, a column and a value. In the lines, indices count from 1."""
    row_count, column_count = shape
    values = _field(lines, position=2, width=_COORDINATE_FIELDS, name=name, exact=exact)
    rows = _indices(lines, position=0, size=row_count, name=name)
    columns = _indices(lines, position=1, size=column_count, name=name)
    return Triplets(values, rows, columns)


def assembled(triplets: Triplets, shape: tuple[int, int], name: str) -> Matrix:
    """The matrix with these entries, none of which may be given twice. It is sparse unless the values are exact."""
    values, rows, columns = triplets
    flat_indices = rows * shape[1] + columns
    if len(np.unique(flat_indices)) < len(flat_indices):
        raise FileError(f"{name} gives an entry twice, or on both sides of a symmetric matrix. Give each once.")
    if values.dtype != object:
        return sparse.csr_array((values, (rows, columns)), shape)
    check_size(name, shape)  # scipy has no sparse matrix of strings, so the dense one has to be within the limit.
    matrix = np.zeros(shape, object)
    matrix[rows, columns] = values
    return matrix


def _banner(line: str, name: str, line_number: int) -> _Banner:
    """What a line such as "%%MatrixMarket matrix array real general" says."""
    match line.lower().split():
        case [_, "matrix", ("array" | "coordinate") as layout, value_type, symmetry] if symmetry in _SYMMETRIES:
            if value_type not in _REAL_TYPES:
                raise not_numeric(name, value_type)
            return _Banner(layout == "array", value_type == "pattern", _SYMMETRIES[symmetry])
    raise FileError(f"{name}, row {line_number}: this is not the banner of a Matrix Market matrix. Correct it.")


def _sizes(cells: list[str], banner: _Banner, name: str) -> tuple[tuple[int, int], int]:
    """The shape of the matrix and the number of entries in the file, from the cells of the line of sizes."""
    size_count = 2 if banner.is_array else 3  # The rows and the columns, and for coordinates the number of entries.
    are_sizes = len(cells) == size_count and all(cell.isdecimal() for cell in cells)
    # A matrix with a symmetry has to be square.
    if not are_sizes or (banner.symmetry is not _Symmetry.NONE and cells[0] != cells[1]):
        raise FileError(f"{name} has no valid line of sizes below its banner. Correct the file.")
    m = int(cells[0])
    n = int(cells[1])

    if not banner.is_array:
        entry_count = int(cells[2])
        check_size(name, (m, n), stored=entry_count)
        return (m, n), entry_count
    check_size(name, (m, n))
    entry_counts = {_Symmetry.NONE: m * n, _Symmetry.SYMMETRIC: n * (n + 1) // 2, _Symmetry.SKEW: n * (n - 1) // 2}
    return (m, n), entry_counts[banner.symmetry]


def _field(lines: list[Row], position: int, width: int, name: str, exact: bool) -> Array:
    """The numbers at one position of lines that have to have ``width`` fields each."""
    for line in lines:
        if len(line.cells) != width:
            raise FileError(
                f"{name}, row {line.number}: there are {len(line.cells)} fields, not {width}. Correct the row."
            )
    cells = [line.cells[position] for line in lines]
    return converted(cells, lambda index: f"{name}, row {lines[index].number}, column {position + 1}", exact)


def _indices(lines: list[Row], position: int, size: int, name: str) -> Array:
    """The indices from 0 that the field at this position gives as whole numbers from 1 to ``size``."""
    numbers = _field(lines, position, _COORDINATE_FIELDS, name, exact=False)
    is_wrong = (numbers < 1) | (numbers > size) | (numbers % 1 != 0)
    if is_wrong.any():
        first = int(is_wrong.argmax())
        where = f"{name}, row {lines[first].number}, column {position + 1}"
        raise FileError(f"{where}: {numbers[first]:g} is not an index from 1 to {size}. Correct it.")
    return numbers.astype(int) - 1


def _from_columns(values: Array, shape: tuple[int, int], symmetry: _Symmetry, name: str) -> Array:
    """The dense matrix whose values are given column by column: all of them, or those of its lower triangle."""
    if symmetry is _Symmetry.NONE:
        return values.reshape(shape, order="F")
    first_diagonal = 1 if symmetry is _Symmetry.SKEW else 0  # The main diagonal of a skew matrix is not given.
    # The lower triangle column by column is the transpose of the upper one row by row.
    columns, rows = np.triu_indices(shape[0], first_diagonal)
    triplets = _mirrored(Triplets(values, rows, columns), symmetry)
    return dense(assembled(triplets, shape, name))


def _mirrored(triplets: Triplets, symmetry: _Symmetry) -> Triplets:
    """The entries together with those that the symmetry puts on the other side of the diagonal."""
    if symmetry is _Symmetry.NONE:
        return triplets
    values, rows, columns = triplets
    is_off_diagonal = rows != columns
    mirror_values = values[is_off_diagonal]
    if symmetry is _Symmetry.SKEW:
        mirror_values = _negated(mirror_values)
    return Triplets(
        values=np.concatenate([values, mirror_values]),
        rows=np.concatenate([rows, columns[is_off_diagonal]]),
        columns=np.concatenate([columns, rows[is_off_diagonal]]),
    )


def _negated(values: Array) -> Array:
    """The values with the opposite sign, whether they are doubles or exact."""
    if values.dtype != object:
        return -values
    texts = [text.removeprefix("-") if text.startswith("-") else "-" + text.removeprefix("+") for text in values]
    return np.array(texts, object)
