"""From rows of cells to a table: its columns, an index column and the decimal mark."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from .._errors import FileError
from .._linalg import Array
from .._origin import SAMPLE, Places
from .header import counting, filled, is_names, split_off_header
from .numerals import converted, is_number, plain
from .text import Ambiguous, Row
from .variable import Expected, Reading, Variable, check_size

_NO_NAME = ("", "Unnamed: 0", "...1")
_COUNTER_NAMES = ("index", "id", "row", "obs", "no", "#", "unnamed: 0")
_DATE = re.compile(r"\d+[-/.:]\d+[-/.:]\d")
_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2},\d{3}")


class Table:
    """Cells are converted on demand, so that columns which are not used may hold anything."""

    def __init__(self, name: str, rows: list[Row], comment: list[str], reading: Reading, expected: Expected) -> None:
        self.name, self._reading, self._semicolons = name, reading, reading.semicolons
        self._labels: tuple[str, ...] | None = None
        if all(is_names(row.cells) for row in rows):
            raise FileError(f"{name} holds no numbers. Check that it is the right file, and its separators.")
        header, self._rows = split_off_header(rows, name, reading, expected)
        self._start, end = self._extent(header)
        self.names = self._names(header, end) if header else None
        if header is None and len(comment) == end and all(comment) and is_names(comment):
            self.names = comment[self._start :]
        if end - self._start > 1 and self._has_index():
            self._labels = tuple(self._cells(self._start))
            self._start, self.names = self._start + 1, self.names and self.names[1:]
        self.width = end - self._start
        for position, column in enumerate(self.names or (), self._start):
            if column.lower() in _COUNTER_NAMES and counting(self._cells(position), 0, 1):
                self._note(f"column {column!r} counts the rows, and is data unless you leave it out.")
        check_size(name, (len(self._rows), self.width))
        if self.width == 1 and self._rows[-1].number - self._rows[0].number >= len(self._rows):
            self._note("there are gaps between its values. They were skipped; fill them in if values are missing.")

    def _note(self, text: str) -> None:
        self._reading.note(self.name, text)

    def _cells(self, position: int) -> list[str]:
        return [row.cells[position] for row in self._rows]

    def _extent(self, header: Row | None) -> tuple[int, int]:
        """The columns that hold anything. Every row has to have them."""
        rows = [*self._rows, header] if header else self._rows
        end = usual = Counter(len(row.cells) for row in self._rows).most_common(1)[0][0]
        while end > 1 and not any("".join(row.cells[end - 1 : end]) for row in rows):
            end -= 1
        for row in self._rows:
            if len(row.cells) < end or any(row.cells[end:]):
                count = len(row.cells)
                raise FileError(
                    f"{self.name}, row {row.number}, column {min(count, end) + 1}: the row has {count} "
                    f"cell{'s' * (count != 1)}, but others have {end}. Give every row the same length."
                )
        start = 0
        while len(rows) > 1 and not any("".join(row.cells[start : start + 1]) for row in rows):
            start += 1
        if header is None and (start, end) != (0, usual):
            self._note("an empty column at its edge was skipped.")
        return start, end

    def _names(self, header: Row, end: int) -> list[str] | None:
        """None if the row is a title after all."""
        names, count = header.cells[self._start : end], len(filled(header))
        if len(names) == end - self._start - 1 == count:  # R gives its index no name, and puts it in quotes.
            first = self._cells(self._start)
            if all(row.labelled for row in self._rows) or is_names(first):
                return ["", *names]
            if counting(first, 0, 1):
                raise FileError(
                    f"{self.name}, row {header.number}: it is a title, or a header without a name for an index in "
                    "column 1. Start a title with #, or remove the index."
                )
        if count == 1 and names[:1] != [""] and end - self._start > 1:
            return None
        if len(names) == end - self._start and not any(header.cells[end:]):
            return names
        self._note(f"row {header.number} has {count} words for {end - self._start} columns, and was skipped.")
        return None

    def _has_index(self) -> bool:
        cells, column = self._cells(self._start), self._start + 1
        name = self.names[0] if self.names else None
        if name not in _NO_NAME:
            if labels := len(cells) > 1 and all(cells) and is_names(cells):
                self._note(f"column {column} holds text and was read as the labels of the rows.")
            return labels
        if counting(cells, 0, 1) or not any(map(is_number, cells)):
            return True
        if all(map(str.isdigit, cells)) and len(set(cells)) == len(cells):
            self._note(f"column {column} has no name and was skipped as an index. Name it if it is data.")
            return True
        raise FileError(
            f"{self.name}, column {column}: it has no name, so it may be an index or data. Name it, or remove it."
        )

    def _check_points(self, cells: list[str], where: Callable[[int], str]) -> None:
        """Where the comma is decimal, 1.200 is twelve hundred."""
        reading = self._reading
        if not (reading.decimal == "comma" if reading.decimal else self._semicolons):
            return
        points = [i for i, cell in enumerate(cells) if "." in cell]
        if points and all(_THOUSANDS.fullmatch(cells[i].replace(".", ",")) for i in points):
            raise FileError(
                f"{where(points[0])}: {cells[points[0]]!r} may have a decimal point or a thousands separator. "
                "Pass --decimal point, or save the numbers without separators."
            )

    def _with_points(self, cells: list[str], where: Callable[[int], str]) -> list[str]:
        reading = self._reading
        commas = [i for i, cell in enumerate(cells) if "," in cell and is_number(cell)]
        if not commas:
            self._check_points(cells, where)
            return cells
        point = next((cell for cell in cells if "." in cell and is_number(cell)), None)
        place = f"{where(commas[0])}: {cells[commas[0]]!r}"
        if point is not None:
            raise FileError(
                f"{place} has a comma, but {point!r} has a decimal point. "
                "Use one decimal mark and no thousands separators."
            )
        settled = reading.decimal == "comma" if reading.decimal else reading.met_decimal_comma
        if not settled and all(_THOUSANDS.fullmatch(cells[i]) for i in commas):
            raise Ambiguous(
                f"{place} may have a decimal comma or a thousands separator. "
                "Pass --decimal comma, or save the numbers without separators."
            )
        reading.met_decimal_comma = True
        return [cell.replace(",", ".") if is_number(cell) else cell for cell in cells]

    def _is_text(self, position: int) -> bool:
        """Words or dates, as against numbers that are written in a way that needs mending."""
        cells = self._cells(position)
        return is_names(cells) or all(map(_DATE.match, cells))

    def columns(self, chosen: Sequence[int]) -> Array:
        positions = [self._start + index for index in chosen]
        cells = [row.cells[position] for row in self._rows for position in positions]

        def where(index: int) -> str:
            row, column = divmod(index, len(chosen))
            name = f" ({self.names[chosen[column]]!r})" if self.names else ""
            return f"{self.name}, row {self._rows[row].number}, column {positions[column] + 1}{name}"

        for index, cell in enumerate(cells[: len(chosen)]):
            if cell and self.names and len(self._rows) > 1 and not is_number(cell) and self._is_text(positions[index]):
                raise FileError(
                    f"{where(index)}: the column holds text, such as {cell[:30]!r}. Code it as numbers or remove it; "
                    "in a regression, --predictors chooses the columns."
                )
        values = converted(self._with_points(cells, where), where, self._reading.exact)
        return values.reshape(len(self._rows), len(chosen))

    def places(self, index: int) -> Places:
        cells = self._cells(self._start + index)[:: len(self._rows) // SAMPLE + 1]
        return Places.of_texts(filter(None, (plain(cell.replace(",", ".")) for cell in cells)))

    def row_names(self) -> Sequence[Any]:
        return self._labels or [row.number for row in self._rows]

    def whole(self) -> Variable:
        names = None if not self.names or counting(self.names, 0) else tuple(self.names)
        return Variable(
            self.columns(range(self.width)), names, self._labels, tuple(map(self.places, range(self.width)))
        )
