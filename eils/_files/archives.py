"""numpy's .npy and .npz, never with pickle, and Excel's .xlsx."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from numpy.lib import format as npy
from scipy import sparse

from .._errors import LimitError
from .storage import reading as opened
from .storage import too_long
from .table import Table
from .text import COMMENT, Row
from .variable import MOST_TEXT_BYTES, Expected, Reading, Variable, Variables, check_size, not_numeric, optional

_MOST_CELLS = 2**24


def _array(stream: Any, where: str, kinds: str = "biuf") -> Any:
    """The header says how large the array is, and whether it would need pickle."""
    header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = header(stream)
    if dtype.kind not in kinds or dtype.itemsize > 16:
        raise not_numeric(where, "object (a pickle, which eils never loads)" if dtype.hasobject else str(dtype))
    check_size(where, shape)
    stream.seek(0)
    return npy.read_array(stream, allow_pickle=False)


def read_npy(path: Path, _: Expected) -> Variable:
    with opened(path) as stream:
        return Variable(_array(stream, str(path)))


def _member(path: Path, member: str, kinds: str = "biuf") -> Any:
    with zipfile.ZipFile(path) as archive, archive.open(member) as stream:
        return _array(stream, f"{path}, variable {member.removesuffix('.npy')}", kinds)


def _saved_sparse(path: Path, members: list[str], _: Expected) -> Variable:
    """What ``scipy.sparse.save_npz`` writes."""
    for member in members:
        _member(path, member, "biufSU")
    check_size(str(path), _member(path, "shape.npy").tolist(), 0)
    matrix = sparse.load_npz(path)
    if hasattr(matrix, "check_format"):
        matrix.check_format()
    return Variable(matrix)


def _sheet(path: Path, title: str, reading: Reading, expected: Expected) -> Table:
    rows, cells = [], 0
    with _workbook(path) as book:
        sheet = book[title]
        sheet.reset_dimensions()
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            cells += len(values) + 1
            if cells > _MOST_CELLS:
                raise LimitError(f"{path} has more than {_MOST_CELLS:,} cells, the limit. Use .npz or .mat instead.")
            rows.append(Row(number, ["" if value is None else str(value).strip() for value in values]))
    rows = [row for row in rows if any(row.cells) and not COMMENT.match(next(filter(None, row.cells)))]
    width = max((len(row.cells) for row in rows), default=0)
    rows = [Row(number, cells + [""] * (width - len(cells))) for number, cells, _ in rows]
    return Table(f"{path}, sheet {title}", rows, [], reading, expected)


@contextmanager
def _workbook(path: Path) -> Iterator[Any]:
    openpyxl = optional("openpyxl", "xlsx", f"Reading {path}")
    with opened(path) as stream, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions, not about values
        with closing(openpyxl.load_workbook(stream, read_only=True, data_only=True)) as book:
            yield book


def read_zip(path: Path, reading: Reading) -> Variables:
    with zipfile.ZipFile(path) as archive:
        sizes = {entry.filename: entry.file_size for entry in archive.infolist()}
    if "xl/workbook.xml" in sizes:
        if sum(sizes.values()) > 4 * MOST_TEXT_BYTES:
            raise too_long(path, 4 * MOST_TEXT_BYTES)
        with _workbook(path) as book:
            used = [
                sheet.title
                for sheet in book.worksheets
                if any(value is not None for row in sheet.values for value in row)
            ]
        return {title: partial(_sheet, path, title, reading) for title in used}
    members = [member for member in sizes if member.endswith(".npy")]
    if {"format.npy", "shape.npy", "data.npy"} <= set(members):
        return {"": partial(_saved_sparse, path, members)}

    def variable(member: str, _: Expected) -> Variable:
        return Variable(_member(path, member))

    return {member.removesuffix(".npy"): partial(variable, member) for member in members}
