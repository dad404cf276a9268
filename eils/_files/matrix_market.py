"""Matrix Market files. The entries go through `numerals`, so that they can stay exact and faults have a place."""

import numpy as np
from scipy import sparse

from .._support.arrays import Array
from .._support.errors import FileError
from .numerals import converted
from .variable import Reading, Variable, check_size, not_numeric

_MIRROR = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}

Line = tuple[int, list[str]]


def fields(lines: list[Line], width: int, column: int, name: str, exact: bool) -> Array:
    """One column of lines that have ``width`` fields each."""
    for number, cells in lines:
        if len(cells) != width:
            raise FileError(f"{name}, row {number}: there are {len(cells)} fields, not {width}. Correct the row.")
    cells = [cells[column] for _, cells in lines]
    return converted(cells, lambda index: f"{name}, row {lines[index][0]}, column {column + 1}", exact)


def coordinates(lines: list[Line], width: int, shape: tuple[int, int], name: str) -> tuple[Array, Array]:
    """Rows and columns from 0, out of the first two fields, which count from 1."""
    found = []
    for axis, size in enumerate(shape):
        index = fields(lines, width, axis, name, False)
        wrong = np.flatnonzero((index < 1) | (index > size) | (index % 1 != 0))
        if len(wrong):
            place = f"{name}, row {lines[wrong[0]][0]}, column {axis + 1}"
            raise FileError(f"{place}: {index[wrong[0]]:g} is not an index from 1 to {size}. Correct it.")
        found.append(index.astype(int) - 1)
    return found[0], found[1]


def assembled(values: Array, rows: Array, columns: Array, shape: tuple[int, int], name: str) -> object:
    """Sparse, but dense for exact entries."""
    if len(np.unique(rows * shape[1] + columns)) < len(rows):
        raise FileError(f"{name} gives an entry twice, or on both sides of a symmetric matrix. Give each once.")
    if values.dtype != object:
        return sparse.csr_array((values, (rows, columns)), shape)
    check_size(name, shape)
    matrix = np.zeros(shape, object)
    matrix[rows, columns] = values
    return matrix


def _negated(values: Array) -> Array:
    if values.dtype != object:
        return -values
    return np.array([text[1:] if text[0] == "-" else "-" + text.lstrip("+") for text in values], object)


def read(text: str, name: str, reading: Reading) -> Variable:
    banner, *rest = text.split("\n")
    match banner.lower().split()[1:]:
        case ["matrix", ("array" | "coordinate") as layout, kind, symmetry] if symmetry in _MIRROR:
            mirror, dense = _MIRROR[symmetry], layout == "array"
        case _:
            raise FileError(f"{name}, row 1: this is not the banner of a Matrix Market matrix. Correct it.")
    if kind not in ("real", "double", "integer", "unsigned-integer", "pattern"):
        raise not_numeric(name, kind)
    lines = [(number, line.split()) for number, line in enumerate(rest, 2) if line.strip()[:1] not in ("", "%")]
    sizes = lines[0][1] if lines else []
    if len(sizes) != 3 - dense or not all(size.isdecimal() for size in sizes) or (mirror and sizes[0] != sizes[1]):
        raise FileError(f"{name} has no valid line of sizes below its banner. Correct the file.")
    shape, lines = (int(sizes[0]), int(sizes[1])), lines[1:]
    check_size(name, shape, None if dense else int(sizes[2]))
    count = int(sizes[2]) if not dense else shape[0] * (shape[0] + mirror) // 2 if mirror else shape[0] * shape[1]
    if dense:
        lines = [(number, [cell]) for number, cells in lines for cell in cells]
    if len(lines) != count:
        raise FileError(f"{name} announces {count:,} entries, but holds {len(lines):,}. Restore the whole file.")
    if kind == "pattern":
        lines = [(number, [*cells, "1"]) for number, cells in lines]
    values = fields(lines, 1, 0, name, reading.exact) if dense else fields(lines, 3, 2, name, reading.exact)
    if dense and not mirror:
        return Variable(values.reshape(shape[::-1]).T)
    rows, columns = np.triu_indices(shape[0], mirror < 0)[::-1] if dense else coordinates(lines, 3, shape, name)
    off = (rows != columns) & bool(mirror)
    values = np.concatenate([values, values[off] if mirror > 0 else _negated(values[off])])
    matrix = assembled(values, np.concatenate([rows, columns[off]]), np.concatenate([columns, rows[off]]), shape, name)
    return Variable(sparse.csr_array(matrix).toarray() if dense and not reading.exact else matrix)
