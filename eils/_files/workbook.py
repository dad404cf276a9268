"""Excel's .xlsx, a zip file of XML.

The sheets are parsed here, since no library tells in one pass a cell's value, whether it comes from a formula and
whether it is hidden, at a cost that follows the filled cells. openpyxl knows which number formats are dates.
"""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from .._problem.origin import LeftOut
from .._support.errors import LimitError
from .._support.extras import optional
from .._support.storage import too_long
from .grid import TYPED, Grid, Row
from .numerals import looks_like_data
from .variable import MOST_TEXT_BYTES, Entries, Entry, Expected

_MOST_CELLS = 2**24
_SHORTEST_CELL = len("<c><v>1</v></c>")
_PEEK = 200  # rows that show whether a sheet holds numbers
_TRUE = ("1", "true")
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")

Cells = dict[int, str]  # by the number of the column


@dataclass
class _Seen:
    """What a sheet says besides its values."""

    hidden_rows: list[int] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    zero_formulas: dict[int, int] = field(default_factory=dict)  # the first row of one in each column
    other_formulas: set[int] = field(default_factory=set)  # the columns that have one with another value


def _ended(archive: zipfile.ZipFile, member: str, *tags: str) -> Iterator[Any]:
    """The elements with these names, each complete, and emptied after use."""
    endings = tuple(f"}}{tag}" for tag in tags)
    with archive.open(member) as stream:
        for _, element in ElementTree.iterparse(stream):
            if element.tag.endswith(endings):
                yield element
                element.clear()


def _text(element: Any) -> str:
    """A string may come in differently styled pieces."""
    text = "".join(piece.text or "" for piece in (*element.findall("{*}t"), *element.findall("{*}r/{*}t")))
    return _ESCAPE.sub(lambda code: chr(int(code[1], 16)) if code[1] < "D800" else code[0], text).strip()


class _Book:
    def __init__(self, path: Path, archive: zipfile.ZipFile) -> None:
        self._path = path
        self._formats = optional("openpyxl", "xlsx", f"Reading {path}").styles.numbers
        self._utils = optional("openpyxl.utils", "xlsx", f"Reading {path}")
        links = list(ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels")))
        members = {
            link.get("Id"): (link.get("Type", "").rpartition("/")[2], posixpath.join("/xl", link.get("Target", "")))
            for link in links
        }
        members = {key: (kind, posixpath.normpath(target)[1:]) for key, (kind, target) in members.items()}
        self._parts = {kind: member for kind, member in members.values() if member in archive.namelist()}
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        self._uncalculated = any(one.get("fullCalcOnLoad") in _TRUE for one in book.iterfind("{*}calcPr"))
        in_1904 = any(one.get("date1904") in _TRUE for one in book.iterfind("{*}workbookPr"))
        self._epoch = self._utils.datetime.MAC_EPOCH if in_1904 else self._utils.datetime.WINDOWS_EPOCH
        self.sheets: dict[str, tuple[str, bool]] = {}  # the member, and whether it is hidden
        for sheet in book.iterfind("{*}sheets/{*}sheet"):
            kind, member = members[next(value for key, value in sheet.items() if key.endswith("}id"))]
            if kind == "worksheet":
                self.sheets[sheet.get("name", "")] = member, sheet.get("state", "visible") != "visible"
        shared = self._parts.get("sharedStrings")
        self._strings = list(map(_text, _ended(archive, shared, "si"))) if shared else []
        self._dates = self._date_styles(archive) if "styles" in self._parts else set()

    def _date_styles(self, archive: zipfile.ZipFile) -> set[str]:
        styles = ElementTree.fromstring(archive.read(self._parts["styles"]))
        codes = {str(key): code for key, code in self._formats.BUILTIN_FORMATS.items()}
        codes |= {one.get("numFmtId", ""): one.get("formatCode") for one in styles.iterfind("{*}numFmts/{*}numFmt")}
        used = [codes.get(style.get("numFmtId", "")) for style in styles.iterfind("{*}cellXfs/{*}xf")]
        return {str(index) for index, code in enumerate(used) if self._formats.is_date_format(code)}

    def _value(self, cell: Any, saved: str) -> str:
        kind = cell.get("t", "n")
        if kind == "s":
            return self._strings[int(saved)]
        if kind != "n":
            return str(saved in _TRUE) if kind == "b" else saved.strip()
        if cell.get("s", "0") in self._dates:
            try:
                return str(self._utils.datetime.from_excel(float(saved), self._epoch))
            except (OverflowError, ValueError):
                return "#VALUE!"
        return saved if saved.lstrip("-").isdigit() else repr(float(saved))  # Excel saves 1.9 as 1.8999999999999999.

    def rows(self, archive: zipfile.ZipFile, title: str, seen: _Seen) -> Iterator[tuple[int, Cells]]:
        """Those that hold anything. A formula without a saved value is given as its text."""
        number = 0
        for row in _ended(archive, self.sheets[title][0], "row", "col"):
            if row.tag.endswith("col"):
                if row.get("hidden") in _TRUE:
                    seen.hidden_columns.append(range(int(row.get("min")), int(row.get("max")) + 1))
                continue
            number, column, cells, space = int(float(row.get("r", number + 1))), 0, {}, row.tag.removesuffix("row")
            for cell in row:
                letters = cell.get("r", "").rstrip("0123456789")
                column = self._utils.column_index_from_string(letters) if letters else column + 1
                saved, formula = cell.findtext(space + "v"), cell.findtext(space + "f")
                if saved:
                    text = self._value(cell, saved)
                elif formula is not None and (saved is None or cell.get("t") != "str"):
                    text = f"={formula or '…'}"
                else:
                    text = "".join(map(_text, cell.iterfind(space + "is")))
                if formula is not None and text == "0":
                    seen.zero_formulas.setdefault(column, number)
                elif formula is not None:
                    seen.other_formulas.add(column)
                if text:
                    cells[column] = text
            if cells:
                seen.hidden_rows += [number] * (row.get("hidden") in _TRUE)
                yield number, cells

    def _check_count(self, archive: zipfile.ZipFile, title: str) -> None:
        """Counting the ends of cells is a hundred times quicker than parsing them. An empty cell has none."""
        member, count = self.sheets[title][0], 0
        if archive.getinfo(member).file_size > _SHORTEST_CELL * _MOST_CELLS:
            with archive.open(member) as stream:
                while count <= _MOST_CELLS and (piece := stream.read(2**20)):
                    count += piece.count(b"c>")
        self._check_limit(title, count)

    def _check_limit(self, title: str, cells: int) -> None:
        if cells > _MOST_CELLS:
            raise LimitError(
                f"{self._path}, sheet {title} has more than {_MOST_CELLS:,} cells, the limit. Use .npz or .mat instead."
            )

    def grid(self, title: str, expected: Expected) -> Grid:
        seen, skip = _Seen(), expected.skip or 0
        with zipfile.ZipFile(self._path) as archive:
            self._check_count(archive, title)
            rows = [(number, tuple(cells), list(cells.values())) for number, cells in self.rows(archive, title, seen)]
        rows = [row for row in rows if row[0] > skip]
        filled = {column for _, columns, _ in rows for column in columns}
        kept = tuple(sorted(filled | {column - 1 for column in filled} - {0}))  # One empty column stands for a gap.
        self._check_limit(title, len(rows) * len(filled))
        grid, last = Grid(f"{self._path}, sheet {title}", TYPED, columns=kept), skip
        for number, columns, texts in rows:
            cells = {} if columns == kept else dict(zip(columns, texts, strict=True))
            grid.blank += range(last + 1, number)
            grid.add(Row(number, [cells.get(column, "") for column in kept] if cells else texts))
            last = number
        grid.doubts += self._doubts(title, seen, grid)
        return grid

    def _doubts(self, title: str, seen: _Seen, grid: Grid) -> Iterator[tuple[int | None, str]]:
        remedy = "but used. Delete what is not meant, or unhide it."
        if self.sheets[title][1]:
            yield None, f"the sheet is hidden, {remedy}"
        if hidden := tuple(sorted({row.number for row in grid.rows}.intersection(seen.hidden_rows))):
            phrase = LeftOut(grid.name, "row", hidden, "").phrase()
            yield None, f"{phrase} {'are' if len(hidden) > 1 else 'is'} hidden or filtered out, {remedy}"
        for position, column in enumerate(grid.columns or ()):
            place = f"column {column} ({self._utils.get_column_letter(column)})"
            if any(column in span for span in seen.hidden_columns):
                yield position, f"{place} is hidden, {remedy}"
            if self._uncalculated and column in seen.zero_formulas and column not in seen.other_formulas:
                yield (
                    position,
                    f"the formulas in {place}, from row {seen.zero_formulas[column]}, were never calculated: the "
                    "program that wrote them saved 0 for each, and that was used. Recalculate the file in a "
                    "spreadsheet program, and save it again.",
                )


def read(path: Path, archive: zipfile.ZipFile) -> Entries:
    if sum(member.file_size for member in archive.infolist()) > 4 * MOST_TEXT_BYTES:
        raise too_long(path, 4 * MOST_TEXT_BYTES)
    book, found = _Book(path, archive), {}
    for title in book.sheets:
        try:
            top = [text for _, cells in islice(book.rows(archive, title, _Seen()), _PEEK) for text in cells.values()]
        except (ElementTree.ParseError, ValueError, LookupError):  # That is told if the sheet is asked for.
            found[title] = Entry(partial(book.grid, title), True, "sheet")
            continue
        if top:
            found[title] = Entry(partial(book.grid, title), any(map(looks_like_data, top)), "sheet")
    return found
