"""From rows of cells to a table: titles, the header, an index column and the decimal mark."""

import re
from collections import Counter
from collections.abc import Callable, Sequence

from .._errors import FileError
from .._linalg import Array
from .numerals import converted, is_number, looks_like_data
from .text import Ambiguous, Row
from .variable import Expected, Reading, Variable, check_size

_INDEX_NAMES = re.compile(r"|Unnamed: 0|\.\.\.1")
_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2},\d{3}")
_REMEDY = "Pass --header yes if it holds names, or --header no if it is data."


def _counting(cells: Sequence[str], *starts: int) -> bool:
    return any(all(cell == str(i) for i, cell in enumerate(cells, start)) for start in starts)


def _filled(row: Row) -> list[str]:
    return [cell for cell in row.cells if cell]


def _is_names(row: Row) -> bool:
    return not any(map(looks_like_data, row.cells))


class Table:
    """Cells are converted on demand, so that columns which are not used may hold anything."""

    def __init__(
        self, name: str, rows: list[Row], comment: list[str], reading: Reading, expected: Expected
    ) -> None:
        self.name, self._reading = name, reading
        self.names: list[str] | None = None
        self._rows, self._first_column = rows, 0
        if not any(looks_like_data(cell) for row in rows for cell in row.cells):
            raise FileError(f"{name} holds no numbers. Check that it is the right file, and its separators.")
        header = self._take_header(expected)
        self._trim(header)
        if header is None and len(comment) == self.width + self._first_column and _is_names(Row(0, comment)):
            self.names = comment[self._first_column :] if all(comment) else None
        check_size(name, (len(self._rows), self.width))

    def _note(self, text: str) -> None:
        self._reading.notes.append(f"{self.name}: {text}")

    def _is_title(self, row: Row, usual_count: int, below: list[Row]) -> bool:
        """Mostly words, and either unlike the rows of data in length or above a header."""
        cells = _filled(row)
        wordy = 2 * sum(map(is_number, cells)) <= len(cells) and not all(
            map(looks_like_data, " ".join(cells).split())
        )
        above_header = any(_is_names(other) and len(_filled(other)) >= usual_count - 1 for other in below)
        return wordy and (above_header or (len(cells) != usual_count and not is_number(cells[0])))

    def _take_header(self, expected: Expected) -> Row | None:
        rows, wanted, header, start = self._rows, self._reading.header, None, 0
        usual = Counter(len(_filled(row)) for row in rows[::-1][:200] if not _is_names(row)).most_common(1)
        usual_count = usual[0][0] if usual else len(rows[-1].cells)
        while wanted is not False and start < len(rows) - 1:
            row = rows[start]
            if _is_names(row):
                units = header and all(cell[0] in "([" for cell in _filled(row))
                header = header if units else row
            elif self._is_title(row, usual_count, rows[start + 1 : start + 20]):
                self._note(f"row {row.number} was skipped as a title.")
                header = None
            else:
                break
            start += 1
        full = header is not None and len(_filled(header)) >= max(usual_count - 1, min(usual_count, 2))
        if (
            wanted is not False
            and not full
            and start < len(rows) - 1
            and self._numbered_header(rows[start:], expected)
        ):
            header, start = rows[start], start + 1
        elif (
            header is not None and not full and (len(_filled(header)) == 1 or len(header.cells) < usual_count)
        ):
            short_of_index = (
                usual_count == 2
                and len(header.cells) <= 2
                and _counting([row.cells[0] for row in rows[start:]], 1)
            )
            header = header if short_of_index or len(_filled(header)) > 1 or header.cells[0] == "" else None
        self._rows = rows[start:]
        return header

    def _numbered_header(self, rows: list[Row], expected: Expected) -> bool:
        """Whether the first row is a header although it has numbers, as pandas writes by default."""
        first, place = rows[0].cells, f"{self.name}, row {rows[0].number}"
        if self._reading.header or (
            not first[0] and first[1:] and _counting(first[1:], 0) and all(row.cells[0] for row in rows[1:])
        ):
            return True
        if (
            not first[0]
            and not all(map(is_number, first[1:]))
            and _counting([row.cells[0] for row in rows[1:]], 0, 1)
        ):
            return True
        odd = [(i, cell) for i, cell in enumerate(first) if cell and not is_number(cell)]
        words = [
            (i, cell)
            for i, cell in odd
            if not looks_like_data(cell) and is_number([*rows[1].cells, *[""] * i][i])
        ]
        if words:
            column, cell = words[0]
            raise FileError(
                f"{place}, column {column + 1}: {cell!r} is not a number, but the row has numbers too. Correct it, or pass --header yes if the row holds names."
            )
        if not _counting(first, 0):
            return False
        if len(first) == 1:
            if expected.length == len(rows) - 1 and self._reading.header is None:
                raise FileError(
                    f"{place}: there is one row too many, and the first is 0, as in a header by pandas. {_REMEDY}"
                )
            return False
        if not any(cell.lstrip("-").isdigit() for row in rows[1:] for cell in row.cells):
            raise FileError(f"{place} counts from 0, as a header by pandas does. {_REMEDY}")
        self._note(
            f"row {rows[0].number} counts from 0 and was read as data. If it is a header, pass --header yes."
        )
        return False

    def _trim(self, header: Row | None) -> None:
        """Find the columns that hold data, and check that every row has them."""
        rows = self._rows
        everything = [*rows, header] if header else rows
        width = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
        while not any("".join(row.cells[width - 1 : width]) for row in everything):
            width -= 1
        start = 0
        while len(everything) > 1 and not any("".join(row.cells[start : start + 1]) for row in everything):
            start += 1
        for row in rows:
            if len(row.cells) < width or any(row.cells[width:]):
                count = len(row.cells)
                raise FileError(
                    f"{self.name}, row {row.number}, column {min(count, width) + 1}: the row has {count} "
                    f"cell{'s' * (count != 1)}, but others have {width}. Give every row the same length."
                )
        names = None if header is None else header.cells[start:width]
        if (
            header and names is not None and len(names) == width - start - 1
        ):  # R leaves out the name of its index.
            names = ["", *names]
        if header and names is not None and (len(names) != width - start or any(header.cells[width:])):
            self._note(
                f"row {header.number} has {len(_filled(header))} names for {width - start} columns, and was skipped."
            )
            names = None
        if width - start > 1 and self._is_index([row.cells[start] for row in rows], names, header, start):
            start, names = start + 1, names and names[1:]
        self._first_column, self.width, self.names = start, width - start, names

    def _is_index(self, cells: list[str], names: list[str] | None, header: Row | None, column: int) -> bool:
        unnamed = bool(names and _INDEX_NAMES.fullmatch(names[0]))
        if all(cells) and not any(map(looks_like_data, cells)) and (len(cells) > 1 or unnamed):
            if not unnamed:
                self._note(f"column {column + 1} holds text and was read as the labels of the rows.")
            return True
        if not unnamed:
            if names and names[0].lower() in ("index", "id", "row", "obs", "no") and _counting(cells, 0, 1):
                self._note(
                    f"column {names[0]!r} counts the rows and was read as data. Remove it if it is none."
                )
            return False
        if _counting(cells, 0, 1) or not any(map(is_number, cells)):
            return True
        assert header is not None
        if all(map(str.isdigit, cells)) and len(set(cells)) == len(cells):
            self._note(f"column {column + 1} has no name and was skipped as an index. Name it if it is data.")
            return True
        raise FileError(
            f"{self.name}, row {header.number}, column {column + 1}: a name is missing, so the column may be an "
            "index or data. Name every column, or remove that one."
        )

    def _with_points(self, cells: list[str], where: Callable[[int], str]) -> list[str]:
        reading, joined = self._reading, "".join(cells)
        commas = (
            [i for i, cell in enumerate(cells) if "," in cell and is_number(cell)] if "," in joined else []
        )
        if not commas:
            reading.marks |= {"point"} if "." in joined else set()
            return cells
        point = next((i for i, cell in enumerate(cells) if "." in cell and is_number(cell)), None)
        place = f"{where(commas[0])}: {cells[commas[0]]!r}"
        if point is not None:
            raise FileError(
                f"{place} has a comma, but {cells[point]!r} has a decimal point. "
                "Use one decimal mark and no thousands separators."
            )
        if all(_THOUSANDS.fullmatch(cells[i]) for i in commas) and reading.decimal != "comma":
            if reading.decimal or "comma" not in reading.marks:
                raise Ambiguous(
                    f"{place} may have a decimal comma or a thousands separator. "
                    "Pass --decimal comma, or save the numbers without separators."
                )
        reading.marks.add("comma")
        return [cell.replace(",", ".") if is_number(cell) else cell for cell in cells]

    def columns(self, chosen: Sequence[int]) -> Array:
        positions = [self._first_column + index for index in chosen]
        cells = [row.cells[position] for row in self._rows for position in positions]

        def where(index: int) -> str:
            row, column = divmod(index, len(chosen))
            name = f" ({self.names[chosen[column]]!r})" if self.names else ""
            return f"{self.name}, row {self._rows[row].number}, column {positions[column] + 1}{name}"

        values = converted(self._with_points(cells, where), where, self._reading.exact)
        return values.reshape(len(self._rows), len(chosen))

    def whole(self) -> Variable:
        named = self.names and not _counting(self.names, 0)
        return Variable(self.columns(range(self.width)), tuple(self.names) if self.names and named else None)
