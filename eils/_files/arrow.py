"""The reader of Parquet and of Arrow's IPC format, which Feather is, through pyarrow. Each holds one table.

The table becomes a *grid* like any other, so that the same columns are refused or doubted. Only a sample of its rows
is turned into cells of text. The others stay in pyarrow's columns, as *runs*.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np

from .._problem.rounding import Places
from .._support.arrays import Array
from .._support.errors import LimitError
from .._support.extras import import_extra
from .arrow_sizes import unpacked_size
from .grid import TYPED, Grid, Row
from .variable import MOST_BINARY_BYTES, UNNAMED, Entries, Entry, Expected, Reading, check_size

if TYPE_CHECKING:  # pyarrow comes only with an extra.
    from pyarrow import Buffer, ChunkedArray, Table

_PARQUET = re.compile(rb"PAR1[\x15\x19]")  # The letters alone could start a header. A page or the footer follows them.
_IPC_FILE = b"ARROW1\0\0"
_IPC_STREAM = b"\xff\xff\xff\xff"
_SIGNATURE_BYTES = len(_IPC_FILE)

_PIECE_ROWS = 2**11  # enough to hide the cost of a call of pyarrow, and few enough to turn into text at once
_MOST_CHARACTERS = 1000  # of a text that is kept. No number or label is longer.
_NULL = "null"

# Half a unit in the last of so many digits is about the unit roundoff of the type.
_DIGITS_OF_SHORT_FLOATS = {"single": 7, "half": 3}
_FLOAT_TYPES_BY_BITS = {16: "half", 32: "single", 64: "double"}


def is_table(head: bytes) -> bool:
    """Whether a file that starts with these bytes is Parquet, or a file or stream of Arrow."""
    return bool(_PARQUET.match(head)) or head.startswith((_IPC_FILE, _IPC_STREAM))


def read(source: Path | bytes, name: str, reading: Reading) -> Entries:
    """The single entry of the file ``name``, which is given by its path or its content."""
    pyarrow = import_extra("pyarrow", "parquet", f"Reading {name}, which is in the format Parquet or Feather,")
    return {UNNAMED: Entry(partial(_grid, pyarrow, source, name, reading))}


def _table(pyarrow: ModuleType, source: Path | bytes, name: str) -> "Table":
    """The table in the file. Its size is checked before it is unpacked."""
    if isinstance(source, bytes):
        content = pyarrow.py_buffer(source)
    else:
        with pyarrow.memory_map(str(source)) as file:
            content = file.read_buffer()
    head = content[:_SIGNATURE_BYTES].to_pybytes()
    if _PARQUET.match(head):
        return _parquet_table(pyarrow, content, name)

    is_stream = head.startswith(_IPC_STREAM)
    size = unpacked_size(pyarrow, content, is_stream)
    _check_bytes(name, size.byte_count)
    reader = pyarrow.ipc.open_stream(content) if is_stream else pyarrow.ipc.open_file(content)
    check_size(name, (size.row_count, len(reader.schema)))
    return reader.read_all()


def _parquet_table(pyarrow: ModuleType, content: "Buffer", name: str) -> "Table":
    """The table in a Parquet file. Texts stay in their dictionaries, so that one which is repeated takes no room."""
    parquet = import_extra("pyarrow.parquet", "parquet", f"Reading {name}")
    metadata = parquet.read_metadata(pyarrow.BufferReader(content))
    check_size(name, (metadata.num_rows, metadata.num_columns))
    groups = [metadata.row_group(index) for index in range(metadata.num_row_groups)]
    chunks = [group.column(index) for group in groups for index in range(group.num_columns)]
    _check_bytes(name, sum(chunk.total_uncompressed_size for chunk in chunks))
    # A cell may hold a list, or be wider than a double.
    widths = [max(8, metadata.schema.column(index).length or 0) for index in range(metadata.num_columns)]
    _check_bytes(name, sum(chunk.num_values * width for chunk, width in zip(chunks, widths * len(groups), strict=True)))

    texts = {chunk.path_in_schema for chunk in chunks if chunk.physical_type == "BYTE_ARRAY"}
    flat_texts = [column for column in metadata.schema.names if column in texts]
    file = parquet.ParquetFile(pyarrow.BufferReader(content), metadata=metadata, read_dictionary=flat_texts)
    return file.read(use_threads=False)


def _check_bytes(name: str, byte_count: int) -> None:
    """Refuse a table that takes more memory than the largest array that is allowed."""
    if byte_count > MOST_BINARY_BYTES:
        raise LimitError(
            f"{name} holds more than {MOST_BINARY_BYTES // 2**20} MiB when it is unpacked, which is the limit. "
            "Save only the columns that are needed, or build the problem in Python."
        )


def _simplified(pyarrow: ModuleType, column: "ChunkedArray") -> "ChunkedArray":
    """The column as numbers, truth values or texts. Dates become their texts, and anything else its type's name."""
    types = pyarrow.types
    column_type = column.type
    if types.is_dictionary(column_type):
        chunks = [
            pyarrow.DictionaryArray.from_arrays(chunk.indices, _shortened(pyarrow, chunk.dictionary))
            for chunk in column.chunks
        ]
        return pyarrow.chunked_array(chunks) if chunks else column
    if types.is_timestamp(column_type):  # Without its zone it needs no table of zones.
        return column.cast(pyarrow.timestamp(column_type.unit)).cast(pyarrow.string())
    if types.is_date(column_type) or types.is_time(column_type):
        return column.cast(pyarrow.string())
    plain_tests = [types.is_integer, types.is_floating, types.is_decimal, types.is_boolean, types.is_null]
    plain_tests += [types.is_string, types.is_large_string, types.is_string_view]
    if any(test(column_type) for test in plain_tests):
        return column
    return pyarrow.repeat(str(column_type).partition("<")[0], len(column))


def _shortened(pyarrow: ModuleType, dictionary: "ChunkedArray") -> "ChunkedArray":
    """The simplified values of a dictionary, with long texts cut off. Each is copied for every row that has it."""
    values = _simplified(pyarrow, dictionary)
    if pyarrow.types.is_string(values.type) or pyarrow.types.is_large_string(values.type):
        compute = import_extra("pyarrow.compute", "parquet", "Reading Parquet or Feather")
        return compute.utf8_slice_codeunits(values, 0, _MOST_CHARACTERS)
    return values


@dataclass(frozen=True)
class _StoredRun:
    """Consecutive rows of the table, which stay in pyarrow's columns. It has the methods of a `Run`."""

    number: int  # of the first row
    length: int
    columns: Sequence["ChunkedArray"]  # of the whole table
    numbers: Sequence[Array | None]  # the same in numpy, with NaN for a null; None for a column of another type
    allows_gaps: bool
    exact: bool

    @property
    def width(self) -> int:
        """The number of cells in each row."""
        return len(self.columns)

    def rows(self) -> list[Row]:
        """The rows as cells of text."""
        columns = map(self.column, range(self.width))
        return [Row(number, list(cells)) for number, cells in enumerate(zip(*columns, strict=True), self.number)]

    def column(self, position: int) -> list[str]:
        """The cells at one position, from all rows."""
        return list(map(self._cell, self.columns[position].slice(self.number - 1, self.length).to_pylist()))

    def values(self, positions: Sequence[int], mark: str | None) -> Array | None:
        """The doubles at these positions; None if a cell is no number, so that the caller looks at each."""
        start = self.number - 1
        values = np.empty((self.length, len(positions)))
        for index, position in enumerate(positions):
            numbers = self.numbers[position]
            if numbers is None:
                return None
            values[:, index] = numbers[start : start + self.length]
        is_faulty = np.isinf(values) if self.allows_gaps else ~np.isfinite(values)
        return None if is_faulty.any() else values

    def _cell(self, entry: object) -> str:
        """The text of an entry. That of a float gives the same double back, or if exact the same number."""
        if entry is None:
            return _NULL
        if isinstance(entry, float | np.floating):
            return str(Decimal(float(entry))) if self.exact else repr(float(entry))
        return str(entry).strip()


def _numbers(pyarrow: ModuleType, column: "ChunkedArray") -> Array | None:
    """A column of floats, integers or truth values in numpy, with NaN for a null; None for any other column."""
    if pyarrow.types.is_boolean(column.type):
        column = column.cast(pyarrow.int8())
    if pyarrow.types.is_floating(column.type) or pyarrow.types.is_integer(column.type):
        return column.to_numpy()
    return None


def _places(numbers: Array) -> Places:
    """The places of the shortest texts of a column of floats, but no more digits than their type holds."""
    float_type = _FLOAT_TYPES_BY_BITS[8 * numbers.itemsize]
    places = Places.of_values(numbers[np.isfinite(numbers)].astype(float), float_type)
    return places._replace(digits=min(places.digits, _DIGITS_OF_SHORT_FLOATS.get(float_type, places.digits)))


def _note_index(grid: Grid, table: "Table", skipped_count: int) -> None:
    """Note in the grid what pandas has stored as the index: some columns, or the ends of a range."""
    metadata = table.schema.pandas_metadata or {}
    for level in metadata.get("index_columns", ()):
        if isinstance(level, dict):
            labels = range(level["start"], level["stop"], level["step"])
            if len(labels) == table.num_rows:  # Another program may have taken rows out, and kept the metadata.
                grid.row_range = labels[skipped_count:]
        elif level in table.column_names:
            grid.label_positions.append(table.column_names.index(level))


def _grid(pyarrow: ModuleType, source: Path | bytes, name: str, reading: Reading, expected: Expected) -> Grid:
    """The grid of the table, without the rows that `skip_rows` passes over."""
    table = _table(pyarrow, source, name)
    columns = [_simplified(pyarrow, column) for column in table.columns]
    numbers = [_numbers(pyarrow, column) for column in table.columns]
    grid = Grid(name, container=name, separator=TYPED, names=[title.strip() for title in table.column_names])
    _note_index(grid, table, expected.skipped_rows)
    for position, column in enumerate(numbers):
        if column is not None and pyarrow.types.is_floating(columns[position].type):
            grid.places[position] = _places(column[expected.skipped_rows :])

    run_of = partial(_StoredRun, columns=columns, numbers=numbers, allows_gaps=expected.gaps, exact=reading.exact)
    starts = range(expected.skipped_rows, table.num_rows, _PIECE_ROWS)
    for start in starts:
        length = min(_PIECE_ROWS, table.num_rows - start)
        # A run is read as doubles, so there is none if the numbers are to stay exact.
        if start in (starts[0], starts[-1]) or reading.exact:
            grid.rows.extend(run_of(start + 1, length).rows())
        else:
            grid.rows.extend(run_of(start + 1, 1).rows())
            grid.runs.append(run_of(start + 2, length - 1))
    return grid
