"""The reader of Octave's text format, which its ``save`` writes by default, whatever the file is called.

Each variable is a *block*: lines such as "# name: A" and "# type: matrix", which give its *keywords*, and then lines of
numbers. A struct, a cell or a function handle is followed by the blocks of its *members*: its fields, its elements, or
the variables that it has captured.

The reader returns an *entry* for each variable, which reads it on demand. *Exact* values stay decimal strings, and are
not rounded to doubles. ``where`` names a variable for a message.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from io import BytesIO
from itertools import islice

import numpy as np

from .._support.arrays import UNIT_ROUNDOFF, Array, Matrix
from .grid import Row
from .matrix_market import Triplets, assembled, triplets_in
from .numerals import converted
from .variable import Entries, Entry, Expected, Reading, Variable, check_count, check_size, not_numeric

_BLOCK_START = re.compile(rb"^[#%] name: .*\n[#%] type: ", re.MULTILINE)
_SEARCHED_BYTES = 4096  # for the first block, above which Octave writes only a line on who saved the file
_KEYWORD = re.compile(r"[#%] (\w+): (.*)")
_NUMERIC_TYPE = re.compile(
    r"(float |bool |u?int\d+ |null_|sparse (bool )?|(float )?diagonal |permutation )?(matrix|scalar)"
    r"|bool|(double_)?range"
)

_OVERSHOOT = 6 * UNIT_ROUNDOFF  # Relative to its ends, the last step of a range may pass the limit by a few roundings.
_MOST_OVERSHOOT_STEPS = 0.5  # More would add an entry where the step is as small as those roundings.


@dataclass
class _Block:
    """One saved variable, still as text."""

    keywords: dict[str, str] = field(default_factory=dict)
    lines: list[Row] = field(default_factory=list)  # all but those that start as comments

    @property
    def octave_type(self) -> str:
        """The type of the variable, such as "matrix" or "scalar struct"."""
        return self.keywords["type"].removeprefix("global ")

    @property
    def has_line_of_shape(self) -> bool:
        """Whether the first line gives the shape. The values then follow column by column, and not row by row."""
        return "ndims" in self.keywords

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the variable, which is 1×1 if the block gives none."""
        if self.has_line_of_shape:
            return tuple(map(int, self.lines[0].cells))
        size = self.keywords.get("size", 1)  # of a permutation matrix
        return int(self.keywords.get("rows", size)), int(self.keywords.get("columns", size))

    @property
    def member_count(self) -> int:
        """The number of members, whose blocks follow this one."""
        if self.octave_type == "cell":
            return math.prod(self.shape)
        if "string" in self.octave_type:  # Its length counts characters.
            return 0
        if "length" in self.keywords:  # It counts the fields of a struct, or what a function handle has captured.
            return int(self.keywords["length"])
        # An index that Octave has not yet turned into a matrix is saved with its values as one member.
        return 1 if self.octave_type == "lazy_index" else 0


def is_octave_text(content: bytes) -> bool:
    """Whether the text of a file is in this format."""
    return _BLOCK_START.search(content[:_SEARCHED_BYTES]) is not None


def is_numeric(octave_type: str) -> bool:
    """Whether variables of this type hold real numbers."""
    return bool(_NUMERIC_TYPE.fullmatch(octave_type))


def read(content: bytes, name: str, reading: Reading) -> Entries:
    """An entry for each variable of the file ``name``. The fields of a struct have dotted names."""
    entries: Entries = {}
    for variable_name, block in _named_blocks(_blocks(content), count=None, prefix=""):
        where = f"{name}, variable {variable_name}"
        is_array = is_numeric(block.octave_type) and ("range" in block.octave_type or math.prod(block.shape) > 1)
        entries[variable_name] = Entry(partial(_variable, block, where, reading), is_array)
    return entries


def expanded_range(base: float, limit: float, step: float, where: str, count: int | None = None) -> Array:
    """The matrix of one row that Octave makes of base:step:limit. ``count`` is its length, if the file gives that."""
    if count is None:
        count = _length_of_range(base, limit, step)
    check_size(where, (1, int(count)))
    values = base + step * np.arange(count, dtype=float)
    # A last step that overshoots ends on the limit.
    if step > 0:
        values = np.minimum(values, limit)
    elif step != 0:  # The range falls. With a step of 0, the limit is no bound.
        values = np.maximum(values, limit)
    return values[np.newaxis]


def _length_of_range(base: float, limit: float, step: float) -> int:
    """The number of entries in base:step:limit."""
    if step == 0:  # Then Octave saves the length in the place of the limit.
        return max(math.floor(limit), 0)
    step_count = (limit - base) / step
    overshoot = _OVERSHOOT * max(abs(base), abs(limit)) / abs(step)  # in steps
    whole_steps = math.floor(step_count + min(overshoot, _MOST_OVERSHOOT_STEPS))
    return max(whole_steps + 1, 0)


def _blocks(content: bytes) -> Iterator[_Block]:
    """All the blocks of the file in their order, members included."""
    stream = BytesIO(content)
    block = _Block()
    number = 0  # of the line
    for raw_line in stream:
        number += 1
        line = raw_line.decode(errors="replace")
        keyword = _KEYWORD.match(line)
        if keyword is None:
            if line.strip() and not line.startswith(("#", "%")):
                block.lines.append(Row(number, line.split()))
            continue

        key, value = keyword.groups()
        line_start = stream.tell() - len(raw_line)
        if key == "name" and _BLOCK_START.match(content, line_start):
            if "type" in block.keywords:  # What stands above the first block has none.
                yield block
            block = _Block()
        block.keywords.setdefault(key, value.strip())

        if key == "length" and "string" in block.keywords.get("type", ""):
            # The string is passed over by its length, since its lines may look like anything, even like a block.
            length = int(value)
            # The length is trusted only if a line ends there.
            if content.startswith(b"\n", stream.tell() + length):
                number += stream.read(length).count(b"\n")
    yield block


def _named_blocks(blocks: Iterator[_Block], count: int | None, prefix: str) -> Iterator[tuple[str, _Block]]:
    """The names and blocks of the next so many variables, or with None of all. Each name starts with the prefix.

    The fields of a struct take its place. The members of anything else have no names of their own, and are passed over.
    """
    for block in islice(blocks, count):
        name = prefix + block.keywords["name"]
        if block.octave_type == "scalar struct":
            yield from _named_blocks(blocks, block.member_count, f"{name}.")
        else:
            _pass_over(blocks, block.member_count)
            yield name, block


def _pass_over(blocks: Iterator[_Block], count: int) -> None:
    """Use up the blocks of the next so many variables, with those of their members."""
    for block in islice(blocks, count):
        _pass_over(blocks, block.member_count)


def _variable(block: _Block, where: str, reading: Reading, expected: Expected) -> Variable:
    """The variable in a block. A sparse, diagonal or permutation matrix is sparse, unless its values are exact."""
    octave_type = block.octave_type
    if not is_numeric(octave_type):
        raise not_numeric(where, octave_type)
    if "sparse" in octave_type:
        return Variable(_sparse_matrix(block, where, reading.exact))

    lines = block.lines[1:] if block.has_line_of_shape else block.lines
    cells = [cell for line in lines for cell in line.cells]
    count = _number_count(block)  # A range, diagonal or permutation stores fewer numbers than it has entries.
    check_size(where, block.shape, stored=count)
    check_count(where, count, len(cells))
    if "range" in octave_type:
        base, limit, step = map(float, cells)
        return Variable(expanded_range(base, limit, step, where))
    is_full = "diagonal" not in octave_type and "permutation" not in octave_type
    if reading.unchecked_text and is_full:  # A file of results may hold NaN. Its cells stay text.
        return Variable(_in_shape(block, np.array(cells, object)))

    values = converted(cells, partial(_locate, lines, where), reading.exact, expected.gaps)
    if "diagonal" in octave_type:
        indices = np.arange(count)
        return Variable(assembled(Triplets(values, indices, indices), _matrix_shape(block), where))
    if "permutation" in octave_type:
        return Variable(_permutation_matrix(block, values, where))
    return Variable(_in_shape(block, values))


def _in_shape(block: _Block, entries: Array) -> Array:
    """The array that a block lists these entries of. One with a line of its shape lists them by columns."""
    return entries.reshape(block.shape, order="F" if block.has_line_of_shape else "C")


def _number_count(block: _Block) -> int:
    """The number of values that the block of a variable has to hold, unless it is of a sparse matrix."""
    if "range" in block.octave_type:
        return 3  # the base, the limit and the step
    if "diagonal" in block.octave_type or "permutation" in block.octave_type:
        return min(block.shape)
    return math.prod(block.shape)


def _locate(lines: list[Row], where: str, index: int) -> str:
    """The place for a message of the cell that has this index among all the cells of the lines."""
    for line in lines:
        if index < len(line.cells):
            break
        index -= len(line.cells)
    return f"{where}, row {line.number}, column {index + 1}"


def _matrix_shape(block: _Block) -> tuple[int, int]:
    """The numbers of rows and of columns of a variable that is a matrix."""
    row_count, column_count, *_ = block.shape
    return row_count, column_count


def _sparse_matrix(block: _Block, where: str, exact: bool) -> Matrix:
    """The matrix in a block that has a line with the row, the column and the value of each entry."""
    shape = _matrix_shape(block)
    entry_count = int(block.keywords["nnz"])
    check_size(where, shape, entry_count)
    check_count(where, entry_count, len(block.lines))
    return assembled(triplets_in(block.lines, shape, where, exact), shape, where)


def _permutation_matrix(block: _Block, values: Array, where: str) -> Matrix:
    """The permutation matrix P of a block, whose values v count from 1.

    P[v[j] − 1, j] = 1 if the keyword "orient" is "c", for columns. Otherwise P[i, v[i] − 1] = 1.
    """
    ones = np.ones(len(values))
    in_order = np.arange(len(values))
    permuted = values.astype(int) - 1
    if block.keywords["orient"] == "c":
        triplets = Triplets(ones, rows=permuted, columns=in_order)
    else:
        triplets = Triplets(ones, rows=in_order, columns=permuted)
    return assembled(triplets, _matrix_shape(block), where)
