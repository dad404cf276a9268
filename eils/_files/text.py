"""From a text file to a grid of cells, with regard to quotation marks and comments.

The text is UTF-8 with line feeds. It is cut into *pieces* of whole lines. An inner piece whose lines are all alike
stays text, as a *run*, and all other lines are split here. A separator of None stands for white space.
"""

import csv
import re
from collections.abc import Iterator
from typing import TypeAlias

from .._support.errors import FileError
from .grid import COMMENT, Grid, Row
from .numerals import is_number
from .pieces import pieces_of, run_in
from .separators import separator_of, split_at_spaces
from .variable import Expected, Reading

_SAMPLED_PIECES = 4  # The separator is chosen from at most so many pieces and the last one. That is plenty of lines.

_DECLARED_SEPARATOR = re.compile(rb'\s*"?sep=([\t -~])"?[ \t]*(?:\n|$)')  # Excel's first line "sep=;"
_NUMBERS_WITH_COMMENT = re.compile(r"^(?P<numbers>[-+−\d.,;eEdD\s]*\d[,;]?)\s+[#!%]\s*[^\W\d].*$")
_CELL_BETWEEN_SPACES = re.compile(r'"((?:[^"]|"")*)"|(\S+)')  # quoted, or bare
_OPEN_CELL = re.compile(r'\d"? +"[^"]*$')  # after a number, so that a title may have a stray quotation mark

_NumberedLines: TypeAlias = Iterator[tuple[int, str]]
"""The lines that are still to be split, each after its number."""


def grid_of(content: bytes, name: str, reading: Reading, expected: Expected) -> Grid:
    """The grid of the text file ``name``, without the rows that `skip_rows` passes over."""
    start = _offset_below(content, expected.skipped_rows)
    # Excel may declare the separator in a first line such as sep=; which is no row of the table.
    declaration = _DECLARED_SEPARATOR.match(content, start)
    if declaration:
        start = declaration.end()
    pieces = list(pieces_of(content, start))
    separator = declaration[1].decode() if declaration else separator_of(_sample(pieces), name, reading, expected)

    grid = Grid(name, container=name, separator=separator)
    number = content.count(b"\n", 0, start) + 1  # of the next line
    for index, piece in enumerate(pieces):
        is_inner = 0 < index < len(pieces) - 1  # Headers and totals stand at the ends.
        # A run is read as doubles, so there is none if the numbers are to stay exact.
        run = run_in(piece, number, separator) if is_inner and not reading.exact else None
        if run is None:
            number += _add_lines(grid, piece, number)
        else:
            first_line = piece[: -len(run.content) - 1]  # The run is all of the piece below this line and its end.
            _add_lines(grid, first_line, number)
            grid.runs.append(run)
            number = run.number + run.length

    if separator is None and _is_single_column(grid):
        grid.rows = [Row(row.number, [" ".join(row.cells)]) for row in grid.rows]  # Its name may have spaces.
    return grid


def _offset_below(content: bytes, line_count: int) -> int:
    """The offset of the first byte below so many lines, or the end of the content if it has no more."""
    offset = 0
    for _ in range(line_count):
        line_end = content.find(b"\n", offset)
        if line_end < 0:
            return len(content)
        offset = line_end + 1
    return offset


def _sample(pieces: list[memoryview]) -> str:
    """The text of a few pieces that are spread evenly, with the first and the last among them."""
    step = len(pieces) // _SAMPLED_PIECES + 1
    return b"\n".join([*pieces[:-1:step], *pieces[-1:]]).decode()


def _is_single_column(grid: Grid) -> bool:
    """Whether some rows end with a number, and each of those rows has that one cell only."""
    widths = {len(row.cells) for row in grid.rows if is_number(row.cells[-1])}
    return widths == {1}


def _add_lines(grid: Grid, piece: memoryview, first_number: int) -> int:
    """Split the lines of the piece and add them to the grid as rows. The result is the number of lines."""
    lines = str(piece, "utf-8").split("\n")
    separator = grid.separator
    numbered_lines = enumerate(lines, first_number)
    for number, line in numbered_lines:
        if "#" in line or "!" in line or "%" in line:
            line = _NUMBERS_WITH_COMMENT.sub(r"\g<numbers>", line)  # A comment behind numbers is cut off.
        try:
            cells = _cells(line, numbered_lines, separator)
        except csv.Error as error:
            raise FileError(f"{grid.name}, row {number}: {error}. Check its quotation marks.") from None
        # R writes a row so: its label in quotation marks, and then bare numbers.
        has_quoted_label = line.startswith('"') and not line.rstrip().endswith('"')
        grid.add(Row(number, list(map(str.strip, cells)), has_quoted_label))
    return len(lines)


def _cells(line: str, lines_below: _NumberedLines, separator: str | None) -> list[str]:
    """The cells of the row that starts in this line. The lines below are used up as far as a quoted cell goes on."""
    if '"' not in line:
        return line.split(separator) if separator else split_at_spaces(line)

    has_open_quote = line.count('"') % 2 == 1
    if has_open_quote and COMMENT.match(line):  # In a comment it opens no cell.
        return line.split(separator) if separator else split_at_spaces(line)
    if separator is not None:
        return _quoted_cells(line, lines_below, separator)
    # Between white space, a quoted cell goes on in the next line only if it opens after a number.
    if has_open_quote and _OPEN_CELL.search(line):
        return _quoted_cells(line, lines_below, " ")
    return [bare if bare else quoted.replace('""', '"') for quoted, bare in _CELL_BETWEEN_SPACES.findall(line)]


def _quoted_cells(line: str, lines_below: _NumberedLines, separator: str) -> list[str]:
    """The cells of a row by the rules of CSV, under which a quoted cell may go on in the lines below.

    `csv.Error` is raised if that cell never ends, or takes in lines that look like rows.
    """
    swallowed_lines = []

    def lines() -> Iterator[str]:
        yield line + "\n"
        for _, line_below in lines_below:
            swallowed_lines.append(line_below)
            yield line_below + "\n"
        raise csv.Error("a quoted cell never ends")

    cells = next(csv.reader(lines(), delimiter=separator, skipinitialspace=True))
    if swallowed_lines and _quote_has_gone_astray(line, swallowed_lines, cells, separator):
        raise csv.Error("a quoted cell runs on into the rows below")
    return cells


def _quote_has_gone_astray(line: str, swallowed_lines: list[str], cells: list[str], separator: str) -> bool:
    """Whether a quoted cell that spans several lines comes from a stray quotation mark, and has swallowed rows of data.

    ``cells`` is the row as CSV reads it from ``line`` and the ``swallowed_lines`` below. The mark is taken as stray if
    ``line`` alone has enough cells for that row, and a swallowed line has as many cells, with numbers where the row has
    numbers.
    """
    numeric_positions = [position for position, cell in enumerate(cells) if is_number(cell.strip())]
    is_whole_row = len(line.split(separator)) >= len(cells)
    if not (numeric_positions and is_whole_row):
        return False
    for swallowed_line in swallowed_lines:
        other_cells = swallowed_line.split(separator)
        if len(other_cells) != len(cells):
            continue
        if all(is_number(other_cells[position].strip()) for position in numeric_positions):
            return True
    return False
