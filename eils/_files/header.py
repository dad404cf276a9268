"""Where the data of a table start, and what their columns are called. No row is passed over in silence."""

import re
from collections.abc import Sequence

from .._support.errors import FileError
from .grid import COMMENT, TYPED, Grid, Row
from .numerals import is_number, looks_like_data
from .shape import Shape, counting, is_text
from .variable import Expected, Reading

HEADER_REMEDY = "Pass --header yes if it holds names, or --header no if it is data."

_LOOK_AHEAD = 20  # rows below a title in which its header has to come
_SHARE = re.compile(r"% ?\w{3}")  # "% fat" is a name, but "% x" is more likely a comment that names x.
_SYMBOL = r"(?:[fpnµμumcdhkMG]?(?:[mgsAKNJWVCFSTHLlΩ]|mol|Hz|Pa|eV|Wh|bar|rad)|%|°[CF]?|h|min|d|yr|t|in|ft|lb|deg|ppm)"
_UNIT = re.compile(
    rf"[(\[](?![-+]?[\d.,]+[)\]]).*[)\]]|{_SYMBOL}(?:\^?-?\d|[²³])?(?:[/*·. ]{_SYMBOL}(?:\^?-?\d|[²³])?)*"
)


def unmarked(name: str) -> str:
    marker = COMMENT.match(name)
    return name[marker.end() :].strip() or name if marker else name


def as_listed(name: str, names: Sequence[str]) -> str:
    """A name may be given without a mark that may or may not belong to it."""
    return name if name in names else next((other for other in names if unmarked(other) == name), name)


def preamble_advice(rows: list[Row], faulty: Row, expected: Expected) -> str:
    """A sentence, if the rows end in a sound table that starts below the faulty one."""
    start, width = len(rows) - 1, len(rows[-1].cells)
    while start and len(rows[start - 1].cells) == width and any(map(is_number, rows[start - 1].cells)):
        start -= 1
    has_header = start > 0 and is_text(rows[start - 1].cells)
    if len(rows) - start < 2 or not (has_header or all(len(row.cells) != width for row in rows[:start])):
        return ""
    first = rows[start - has_header].number
    remedy = "start the rows above it with #" if expected.skip is None else f"pass --skip-rows {first - 1}"
    return f" If the table starts in row {first}, {remedy}." * (faulty.number < first)


class Top:
    """The rows above the data. Afterwards the grid's rows start with the data, and ``names`` are known."""

    def __init__(self, grid: Grid, shape: Shape, reading: Reading, expected: Expected) -> None:
        self._grid, self._shape, self._reading, self._expected = grid, shape, reading, expected
        above_runs = [row for row in grid.rows if not grid.runs or row.number < grid.runs[0].number]
        self._rows = list(map(self._without_caption, above_runs))
        self._named = None if reading.header is False else self._row_with_response()
        header, start = (None, 0) if reading.header is False else self._header_and_start()
        self.zero_on_top = header is None and reading.header is None and counting(self._rows[start].cells, 0)
        self.last = self._rows[start - 1].number if start else grid.rows[0].number  # no row above it is data
        grid.rows = grid.rows[start:]
        self.names = header and self._names(header)
        for row in self._rows[:start]:
            if row is not header:
                self._pass_over(row, header)
        if self.names is None:
            self.names = self._names_in_comment()

    def _without_caption(self, row: Row) -> Row:
        """As in "Data:  y  x"."""
        has_caption = len(row.cells) == self._shape.width + 1 and row.cells[0].endswith(":") and is_text(row.cells)
        return row._replace(cells=row.cells[1:]) if has_caption else row

    def _row_with_response(self) -> int | None:
        """The header, if the user has named a column. Rows of nothing but numbers cannot stand above it."""
        shape, name, found = self._shape, self._expected.response, None
        for index, row in enumerate(self._rows[:-1] if name and not is_number(name) else []):
            if shape.is_data(row) and (found is not None or all(map(is_number, row.filled()))):
                break
            cells = [""] * shape.lacks_first_name(row) + row.cells + [""] * shape.width
            if any(cells[j].casefold() == str(name).casefold() for j in shape.numeric) and (
                shape.is_covered_by(row) or shape.lacks_first_name(row)
            ):
                found = index
        return found

    def _is_header(self, row: Row) -> bool:
        return self._shape.is_words(row) and self._shape.is_covered_by(row)

    def _is_title(self, index: int) -> bool:
        """For a row with a number: it is mostly words, and either unlike the data or above a header."""
        row, shape = self._rows[index], self._shape
        cells = row.filled()
        if 2 * sum(map(is_number, cells)) > len(cells) or all(map(looks_like_data, " ".join(cells).split())):
            return False
        below_header = any(map(self._is_header, self._rows[:index]))
        if below_header and shape.values_in(row):
            return False
        unlike = 2 * shape.values_in(row) < len(shape.numeric) and len(cells) != len(shape.filled)
        above_header = any(map(self._is_header, self._rows[index + 1 : index + _LOOK_AHEAD]))
        return above_header or (unlike and not is_number(cells[0]) and not below_header)

    def _header_and_start(self) -> tuple[Row | None, int]:
        rows, named = self._rows, self._named
        start = words = 0 if named is None else named + 1
        while start < len(rows) - 1:
            if not (self._shape.is_words(rows[start]) or (start and self._is_units(rows[start]))):
                if named is not None or not self._is_title(start):
                    break
                words = start + 1
            start += 1
        if named is not None:
            return rows[named], start
        header = self._best_header(rows[words:start])
        complete = header and (
            self._is_header(header) or (self._shape.lacks_first_name(header) and rows[start].labelled)
        )
        if not complete and start < len(rows) - 1 and self._has_numbers_but_is_header(rows[start:]):
            return rows[start], start + 1
        return header, start

    def _best_header(self, rows: list[Row]) -> Row | None:
        """Of rows of words, the last that covers the columns; but a row right below such a row is no header."""
        covering = list(filter(self._is_header, rows)) or rows
        while len(covering) > 1:
            above, row = covering[-2:]
            alike = row.number == above.number + 1 and len(above.filled()) == len(row.filled()) > 1
            alike = alike and self._is_header(above) and not self._shape.lacks_first_name(row)
            units = self._is_units(row) and (len(above.cells) >= len(row.cells) or row.filled()[0][0] in "([")
            if not (alike or units):
                break
            covering.pop()
        return covering[-1] if covering else None

    def _is_units(self, row: Row) -> bool:
        """A dash stands for no unit. In a single column, only brackets tell a unit from a name."""
        cells = [cell for cell in row.filled() if cell not in "-–—"]
        above_numbers = any(cell in cells for j, cell in enumerate(row.cells) if j in self._shape.numeric)
        if not above_numbers or any(map(is_number, cells)) or not all(map(_UNIT.fullmatch, cells)):
            return False
        return len(self._shape.filled) > 1 or cells[0][0] in "(["

    def _has_numbers_but_is_header(self, rows: list[Row]) -> bool:
        """pandas numbers the columns from 0 if they have no names."""
        first, place = rows[0].cells, f"{self._grid.name}, row {rows[0].number}"
        index = [row.cells[0] for row in rows[1:]]
        if self._reading.header:
            return True
        pandas_names = counting(first[1:], 0) or not all(map(is_number, first[1:]))
        if not first[0] and pandas_names and (counting(index, 0, 1) or (counting(first[1:], 0) and is_text(index))):
            return True
        words = [j for j in self._shape.numeric if j < len(first) and first[j] and is_text([first[j]])]
        if words:
            raise FileError(
                f"{place}, column {self._grid.column_number(words[0])}: {first[words[0]]!r} is not a number, but the "
                "row has numbers too. Correct it, or pass --header yes if the row holds names."
                + preamble_advice(self._grid.rows, rows[0], self._expected)
            )
        length = len(self._grid.rows) - len(self._rows) + sum(run.length for run in self._grid.runs) + len(index)
        if first == ["0"] and self._expected.length == length:
            raise FileError(
                f"{place}: there is one row too many, and it is 0, as in a header by pandas. {HEADER_REMEDY}"
            )
        if len(first) > 1 and counting(first, 0):
            if not any(cell.lstrip("-").isdigit() for row in rows[1:] for cell in row.cells):
                raise FileError(f"{place} counts from 0, as a header by pandas does. {HEADER_REMEDY}")
            self._doubt(f"row {rows[0].number} counts from 0 and was read as data. {HEADER_REMEDY}")
        return False

    def _doubt(self, text: str) -> None:
        self._reading.ledger.doubt(self._grid.name, text)

    def _leave_out(self, row: Row, reason: str, remedy: str = "") -> None:
        self._reading.ledger.leave_out(self._grid.name, "row", [row.number], reason, remedy)

    def _pass_over(self, row: Row, header: Row | None) -> None:
        if header is None or row.number < header.number:
            has_number = any(map(is_number, " ".join(row.cells).split()))
            doubtful = has_number and (len(self._shape.filled) == 1 or not is_text(row.cells))
            remedy = "Correct what is data; --skip-rows or a leading # passes over a preamble quietly."
            self._leave_out(row, "a title or preamble", remedy * doubtful)
        elif self._is_units(row):
            self._leave_out(row, "units")
        else:
            self._leave_out(row, "words below the header", "Correct what is data, and start the rest with #.")

    def _names(self, header: Row) -> list[str] | None:
        """One for each column; None if the row is a title after all."""
        shape, grid, count = self._shape, self._grid, len(header.filled())
        names = (header.cells + [""] * shape.width)[: shape.width]
        if shape.lacks_first_name(header):
            first = [row.cells[0] for row in grid.rows]
            is_header = self._named is not None or self._reading.header or (count > 1 and grid.separator)
            if all(row.labelled for row in grid.rows) or is_text(first) or (is_header and "".join(first).isdigit()):
                return ["", *names[:-1]]
            if counting(first, 0, 1):
                raise FileError(
                    f"{grid.name}, row {header.number}: it is a title, or a header without a name for an index in "
                    "column 1. Start a title with #, or pass --header yes."
                )
        if count == 1 and len(shape.filled) > 1 and header.cells[: shape.filled[0] + 1][-1] and self._named is None:
            self._pass_over(header, None)
            return None
        if len(header.cells) <= shape.filled[-1] or any(header.cells[shape.width :]):
            words = f"{count} words for {len(shape.filled)} columns"
            if self._expected.response in header.cells:
                raise FileError(f"{grid.name}, row {header.number}: it has {words}. Give each column one name.")
            self._leave_out(header, words, "If it is the header, give each column one name.")
            return None
        if len(shape.filled) == 1 and " " in header.filled()[0] and any(map(is_number, header.filled()[0].split())):
            self._doubt(f"row {header.number} has a number among its words, and was not read as data.")
        elif count > 1 and len(set(header.filled())) == 1:
            self._doubt(f"row {header.number} repeats one word, and was read as the header. Correct it if it is data.")
        return names

    def _names_in_comment(self) -> list[str] | None:
        """numpy writes its header as a comment. But "#" alone is a name, and so is "% fat" between separators."""
        grid = self._grid
        above = [row for row in grid.comments if row.number < grid.rows[0].number]
        if not above:
            return None
        first, *rest = names = above[-1].cells
        is_share = bool(grid.separator and len(above) == 1 and _SHARE.match(first))
        if grid.separator is None and COMMENT.fullmatch(first):
            names = rest
        elif grid.separator != TYPED and not is_share:
            names = [unmarked(first), *rest]
        row = Row(above[-1].number, (names + [""] * self._shape.width)[: max(self._shape.width, len(names))])
        if not (self._is_header(row) and all(row.cells[j] for j in self._shape.filled)):
            return None
        grid.comments.remove(above[-1])
        return row.cells[: self._shape.width]
