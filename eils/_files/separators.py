"""What separates the cells of a text table: whichever candidate makes the most sense of the whole.

The candidates are the semicolon, tab, bar and comma, and white space, for which None stands. A sample of the lines is
split at each, and the *merit* of the result is judged. Only lines with numbers count as *data*, so that a title has no
say. A comma is special, since it may be a decimal mark and no separator.
"""

import csv
import re
from collections import Counter
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

from .grid import COMMENT, Ambiguous
from .numerals import is_number, looks_like_data
from .shape import has_number
from .variable import Expected, Reading

_CANDIDATES = ";\t|,"  # Of equals the first wins, as it is the least likely to stand inside a number.
_MOST_JUDGED_LINES = 500  # They are spread evenly over the table. The result is then used for all lines.
_TOP_LINES = 100  # in which a header is looked for

_QUOTED_CELL = re.compile(r'(?<![^\s,;|])"((?:[^"]|"")*+)"(?![^\s,;|])')  # with a candidate or nothing on both sides
_QUOTED_WORD = "_"  # stands for a quoted cell that is no number
_WITH_DECIMAL_COMMA = re.compile(r"[-+−]?\d+,\d+([eEdD][-+−]?\d+)?")
_WITH_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2}(,\d{3})+")
_NO_PAIR_OF_INTEGERS = re.compile(r"[-−]0,|.*,0\d")  # Nobody writes the whole numbers -0 or 05.


class _Merit(NamedTuple):
    """How much sense the lines make when they are split at one candidate."""

    all_numbers: bool  # whether most lines of data are nothing but numbers and quoted words
    fits_header: bool  # whether a line of words near the top has about as many cells as the data
    number_count: int  # of the cells that are numbers
    width: int  # the usual number of cells in a line

    def rank(self) -> tuple[bool, bool, int]:
        """The key by which merits are compared. All those that give nothing but numbers are equal, and the best."""
        if self.all_numbers:
            return True, True, 0
        return False, self.fits_header, self.number_count


def separator_of(text: str, name: str, reading: Reading, expected: Expected) -> str | None:
    """The separator of the table in the text, which is the file ``name`` or a sample of it.

    After a close call, a warning is entered in the ledger of the ``reading``.
    """
    lines = _lines_to_judge(text)
    # Quoted cells are masked, so that a separator inside one does not count.
    masked_lines = _QUOTED_CELL.sub(_mask, "\n".join(lines)).split("\n")
    top_lines = masked_lines[:_TOP_LINES]
    data_lines = _sample_of_data(masked_lines)

    merits: dict[str | None, _Merit] = {
        separator: _merit(separator, data_lines, top_lines)
        for separator in _CANDIDATES
        if _is_common(separator, data_lines)
    }
    if not merits:  # No other candidate is common in the lines, so white space is left.
        return None
    space = _merit(None, data_lines, top_lines)
    if _spaces_compete(space, merits.get("\t")):
        merits[None] = space
    best = max(merits, key=lambda separator: merits[separator].rank())

    if _mixes_tabs_and_spaces(best, merits):
        reading.ledger.doubt(
            name,
            f"both tabs and spaces stand between its digits, and it was read as {merits[best].width} columns. "
            "If that is wrong, add a header or use one separator.",
        )
    if best != ",":
        return best

    # The comma has won, but it may yet be a decimal mark between cells that white space separates.
    comma = merits[","]
    commas_make_sense = comma.all_numbers or comma.fits_header
    # The split at white space has to fit a header, and to give a number a line on average.
    spaces_make_sense = space.fits_header and space.number_count >= len(data_lines)
    if spaces_make_sense and not commas_make_sense:
        reading.ledger.doubt(
            name,
            "it was split at commas, though its header suggests spaces and decimal commas. "
            "If that is wrong, put the labels in quotation marks.",
        )
    if _commas_are_decimal(lines, name, reading, expected):
        return None
    _check_are_no_thousands(lines, name, reading, expected)
    return ","


def split_at_spaces(line: str) -> list[str]:
    """The cells between white space. A no-break space between the digits of one number does not split it."""
    if line.isascii():
        return line.split()
    cells = []
    for word in re.findall(r"[^ \t]+", line):
        if is_number(word):
            cells.append(word)
        else:
            cells.extend(word.split())
    return cells


def _lines_to_judge(text: str) -> list[str]:
    """The lines that are not blank. Comments are left out, unless no other line has a number."""
    lines = [line for line in text.split("\n") if line.strip()]
    without_comments = [line for line in lines if not COMMENT.match(line)]
    return without_comments if any(map(_shows_number, without_comments)) else lines


def _mask(quoted_cell: re.Match[str]) -> str:
    """A stand-in for a quoted cell, which hides any separators inside it: "0" for a number, and otherwise a word."""
    return "0" if is_number(quoted_cell[1].strip()) else _QUOTED_WORD


def _shows_number(line: str) -> bool:
    """Whether a number turns up when the line is split at all candidates at once."""
    return has_number(re.split(r"[\s,;|]", line))


def _sample_of_data(lines: list[str]) -> list[str]:
    """The lines with numbers in an even sample of all; or the whole sample, if it has none."""
    step = len(lines) // _MOST_JUDGED_LINES + 1
    sample = lines[::step]
    data_lines = [line for line in sample if _shows_number(line)]
    return data_lines if data_lines else sample


def _is_common(separator: str, data_lines: list[str]) -> bool:
    """Whether the candidate stands in most lines. For the comma it is enough to stand between digits once."""
    if 2 * sum(separator in line.strip() for line in data_lines) > len(data_lines):
        return True
    return separator == "," and any(re.search(r"\d,\d", line) for line in data_lines)


def _filled_cells(line: str, separator: str | None) -> list[str]:
    """The cells of the line that are not empty."""
    if separator is None:
        return split_at_spaces(line)
    cells = map(str.strip, line.split(separator))
    return [cell for cell in cells if cell]


def _merit(separator: str | None, data_lines: list[str], top_lines: list[str]) -> _Merit:
    """The merit of one candidate, for lines whose quoted cells are masked."""
    rows = [_filled_cells(line, separator) for line in data_lines]
    [(width, _)] = Counter(map(len, rows)).most_common(1)

    number_count = 0
    clean_row_count = 0
    for cells in rows:
        numbers_in_row = sum(map(is_number, cells))
        number_count += numbers_in_row
        if numbers_in_row > 0 and numbers_in_row + cells.count(_QUOTED_WORD) == len(cells):
            clean_row_count += 1

    top_rows = (_filled_cells(line, separator) for line in top_lines)
    fits_header = any(_is_header_above(cells, cells_below, width) for cells, cells_below in pairwise(top_rows))
    all_numbers = 2 * clean_row_count > len(rows)
    return _Merit(all_numbers, fits_header, number_count, width)


def _is_header_above(cells: list[str], cells_below: list[str], width: int) -> bool:
    """Whether the cells are several words above a row with numbers, and about as many as the data have."""
    has_fitting_width = len(cells) >= 2 and len(cells) in (width, width - 1, len(cells_below))  # An index has no name.
    return has_fitting_width and not has_number(cells) and has_number(cells_below)


def _spaces_compete(space: _Merit, tab: _Merit | None) -> bool:
    """Whether white space is a candidate beside the others: it gives columns of numbers, and tabs fit no better.

    The arguments are the merits of the two. ``tab`` is None if the lines have too few tabs for it to be a candidate.
    """
    if not (space.all_numbers and space.width > 1):
        return False
    if tab is None or not tab.fits_header:
        return True
    # One column more fits the same header only by leaving a column without a name. Then tabs fit better.
    return space.fits_header and space.width != tab.width + 1


def _mixes_tabs_and_spaces(best: str | None, merits: Mapping[str | None, _Merit]) -> bool:
    """Whether tabs or white space won, the two give different widths, and no header fits the split at white space."""
    if best not in (None, "\t") or "\t" not in merits or None not in merits:
        return False
    space = merits[None]
    return merits["\t"].width != space.width and not space.fits_header


def _commas_are_decimal(lines: list[str], name: str, reading: Reading, expected: Expected) -> bool:
    """Whether "1,5" is one number and not two, in lines that have no better separator than the comma.

    The evidence is taken in falling order of strength: the lines themselves, their header, the sizes of the other
    parts of the problem, what the user has stated, and the spelling. Failing those, "1,5" is two numbers. But the table
    is then refused as ambiguous if it has a header or a row without a comma, or a file has shown a decimal comma.
    """
    all_rows = [line.split() for line in lines]
    rows = [row for row in all_rows if all(map(looks_like_data, row))]
    cells = [cell for row in rows for cell in row]
    if not cells or not all(map(_allows_decimal_comma, cells)):
        return False
    if max(map(len, rows)) > 1:  # White space separates the cells already.
        return True

    data_start = all_rows.index(rows[0])
    has_header = data_start > 0
    if has_header:
        names = next(csv.reader([lines[data_start - 1]]))
        if len(names) > 1:  # The header is split by commas too.
            return False

    # The other parts may expect a vector (`length`, which is 0 if unknown) or a matrix with so many `columns`.
    if expected.length is not None:  # A vector is not two columns, but it may be one row.
        return len(rows) > 1 or expected.length == 1
    if expected.columns:
        return expected.columns == 1
    # `decimal` is the user's --decimal. Where no column at all is expected, the table is not refused as ambiguous.
    if reading.decimal or expected.columns == 0:
        return reading.decimal == "comma"
    if any(map(_NO_PAIR_OF_INTEGERS.match, cells)):
        return True

    without_comma = [cell for cell in cells if "," not in cell]
    if reading.met_decimal_comma or has_header or without_comma:
        objection = f", in which the row {without_comma[0]!r} is too short" if without_comma else ""
        raise Ambiguous(
            f"{name} can be one column with decimal commas, or two columns of whole numbers{objection}. "
            "Say which with --decimal comma or --decimal point."
        )
    return False


def _check_are_no_thousands(lines: list[str], name: str, reading: Reading, expected: Expected) -> None:
    """Refuse lines that all look like 203,910, unless a header, another part or the user says that they are columns."""
    is_settled = reading.decimal or expected.columns is not None or expected.length is not None
    if is_settled or not all(_WITH_THOUSANDS.fullmatch(line.strip()) for line in lines):
        return
    example = lines[0].strip()
    remedy = "Pass --decimal point if the commas separate columns, and remove them if they separate thousands."
    if example.count(",") == 1:
        remedy += f" Pass --decimal comma if it is {example.replace(',', '.')}."
    raise Ambiguous(f"{name} has no header, and a row such as {example!r} can be one number or several. {remedy}")


def _allows_decimal_comma(cell: str) -> bool:
    """Whether the cell has neither point nor comma, or is one number with a decimal comma."""
    has_mark = "," in cell or "." in cell
    return not has_mark or bool(_WITH_DECIMAL_COMMA.fullmatch(cell))
