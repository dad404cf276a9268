"""The XML inside Excel's .xlsx, which is a zip archive: its sheets, and their cells as text.

The sheets are parsed here, since no library tells in one pass a cell's value, whether it comes from a formula and
whether it is hidden, at a cost that follows the filled cells. openpyxl knows which number formats are dates.

A *member* is one XML file in the archive. In that of a sheet, an element "row" holds an element for each cell. A cell
has a type "t" and a style "s", and may hold a saved value "v", a formula "f" or a string "is". Most strings are
*shared*: the saved value is then an index into one list for the whole workbook. Rows and columns count from 1.
"""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from .._support.extras import import_extra
from .numerals import is_whole

_TRUE = ("1", "true")  # the two spellings in XML
_ESCAPED_CHARACTER = re.compile("_x([0-9A-Fa-f]{4})_")
_FIRST_SURROGATE = 0xD800  # A code from here on may be half of a pair, which is no character by itself.

# The built-in formats for dates and times in East Asia and Thailand, which openpyxl does not list.
_LOCAL_DATE_FORMATS = (*range(27, 37), *range(50, 59), *range(71, 82))
_LITERALS = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].')  # in a number format: texts, colours and padding
_FIXED_DECIMALS = re.compile(r"\.(?P<zeros>0+)[#?]*(?P<thousands>,*)(?P<exponent>[eE][-+])?")


class _ShownDecimals(NamedTuple):
    """The decimals that a number format always shows."""

    decimals: int
    has_exponent: bool

    @staticmethod
    def of(code: str) -> "_ShownDecimals | None":
        """The decimals of a format such as 0.000, #,##0.00, 0.0% or 0.00E+00; None if it fixes none."""
        first_section, _, _ = _LITERALS.sub("", code).partition(";")
        decimals = _FIXED_DECIMALS.search(first_section)
        if decimals is None or decimals["thousands"]:  # A comma at the end shows the number in thousands.
            return None
        count = len(decimals["zeros"])
        if decimals["exponent"]:
            return _ShownDecimals(count, has_exponent=True)
        return _ShownDecimals(count + 2 * first_section.count("%"), has_exponent=False)

    def padded(self, text: str) -> str:
        """The number with the zeros at its end that the sheet shows. Digits that the sheet hides are kept."""
        number = Decimal(text)
        style = "e" if self.has_exponent and number != 0 else "f"
        shown = format(number, f".{self.decimals}{style}")
        return shown if Decimal(shown) == number else text


class Sheet(NamedTuple):
    """Where a sheet lies in the archive, and whether the user sees it."""

    member: str
    is_hidden: bool


class SheetRow(NamedTuple):
    """The cells of one row that hold anything."""

    number: int
    column_numbers: tuple[int, ...]
    cells: list[str]  # one for each of those columns


@dataclass
class SheetNotes:
    """What a sheet says besides its values."""

    hidden_rows: list[int] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    first_zero_formulas: dict[int, int] = field(default_factory=dict)  # by column, the first row whose formula gave 0
    columns_with_results: set[int] = field(default_factory=set)  # those in which a formula gave anything else

    def note_formula(self, row_number: int, column_number: int, value: str) -> None:
        """Record that a cell has a formula, with this value."""
        if value == "0":
            self.first_zero_formulas.setdefault(column_number, row_number)
        else:
            self.columns_with_results.add(column_number)


class _Link(NamedTuple):
    """A reference from the workbook to another member."""

    kind: str  # such as "worksheet", "styles" or "sharedStrings"
    member: str


class Workbook:
    """The list of a workbook's sheets, and what they share: strings, styles and the first day of the calendar."""

    def __init__(self, path: Path, archive: zipfile.ZipFile) -> None:
        self.path = path
        self._number_formats = import_extra("openpyxl", "xlsx", f"Reading {path}").styles.numbers
        self._utils = import_extra("openpyxl.utils", "xlsx", f"Reading {path}")

        links = _links(archive)
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        self.sheets = _sheets(book, links)  # by their titles
        self.awaits_calculation = _is_set(book, "calcPr", "fullCalcOnLoad")  # whether saved values may be stand-ins
        calendars = self._utils.datetime
        self._epoch = calendars.MAC_EPOCH if _is_set(book, "workbookPr", "date1904") else calendars.WINDOWS_EPOCH

        members = {link.kind: link.member for link in links.values() if link.member in archive.namelist()}
        self._shared_strings: list[str] = []
        if "sharedStrings" in members:
            self._shared_strings = [_string(element) for element in _elements(archive, members["sharedStrings"], "si")]
        self._date_styles: set[str] = set()
        self._shown_decimals: dict[str, _ShownDecimals | None] = {}  # by style
        if "styles" in members:
            formats = self._formats_of_styles(ElementTree.fromstring(archive.read(members["styles"])))
            self._date_styles = {style for style, code in formats.items() if self._number_formats.is_date_format(code)}
            self._shown_decimals = {style: _ShownDecimals.of(code) for style, code in formats.items()}

    def column_letters(self, column_number: int) -> str:
        """What Excel calls the column, such as "AB" for 28."""
        return self._utils.get_column_letter(column_number)

    def rows(self, archive: zipfile.ZipFile, title: str, notes: SheetNotes) -> Iterator[SheetRow]:
        """The rows of a sheet that hold anything. The ``notes`` are filled in as they are read."""
        number = 0
        for element in _elements(archive, self.sheets[title].member, "row", "col"):
            is_hidden = element.get("hidden") in _TRUE
            if element.tag.endswith("col"):  # It describes a span of columns.
                if is_hidden:
                    notes.hidden_columns.append(range(int(element.attrib["min"]), int(element.attrib["max"]) + 1))
                continue
            number = int(float(element.get("r", number + 1)))  # A row without its number "r" follows the last.
            cells = self._filled_cells(element, number, notes)
            if cells:
                if is_hidden:
                    notes.hidden_rows.append(number)
                yield SheetRow(number, tuple(cells), list(cells.values()))

    def _filled_cells(self, row: Element, row_number: int, notes: SheetNotes) -> dict[int, str]:
        """The texts of the row's cells by the numbers of their columns. A formula without a saved value is "=…".

        Each formula is recorded in the ``notes``.
        """
        namespace = row.tag.removesuffix("row")
        cells = {}
        column_number = 0
        for cell in row:
            letters = cell.get("r", "").rstrip("0123456789")  # of a reference such as B7, which may be left out
            column_number = self._utils.column_index_from_string(letters) if letters else column_number + 1
            saved_value = cell.findtext(namespace + "v")
            formula = cell.findtext(namespace + "f")

            if saved_value:
                text = self._value_text(cell, saved_value)
            elif formula is None or (saved_value == "" and cell.get("t") == "str"):  # A formula may give "".
                text = "".join(map(_string, cell.iterfind(namespace + "is")))
            else:
                text = f"={formula}" if formula else "=…"  # Of the cells that share a formula, one has its text.

            if formula is not None:
                notes.note_formula(row_number, column_number, text)
            if text:
                cells[column_number] = text
        return cells

    def _value_text(self, cell: Element, saved_value: str) -> str:
        """The text that stands for the saved value of a cell: a string, True or False, a date or a number."""
        # The types are "s" for a shared string, "b" for a truth value and "n" for a number. All others are text.
        cell_type = cell.get("t", "n")
        if cell_type == "s":
            return self._shared_strings[int(saved_value)]
        if cell_type == "b":
            return str(saved_value in _TRUE)
        if cell_type != "n":
            return saved_value.strip()

        if cell.get("s", "0") in self._date_styles:
            try:
                return str(self._utils.datetime.from_excel(float(saved_value), self._epoch))
            except (OverflowError, ValueError):
                return "#VALUE!"  # No date has this number. A spreadsheet's error counts as a missing value.
        # Excel saves 1.9 as 1.8999999999999999.
        text = saved_value if is_whole(saved_value) else repr(float(saved_value))
        shown_decimals = self._shown_decimals.get(cell.get("s", "0"))
        return text if shown_decimals is None else shown_decimals.padded(text)

    def _formats_of_styles(self, styles: Element) -> dict[str, str]:
        """The number format of each cell style, by the style's index as text."""
        # A style ("xf") refers by its "numFmtId" to a number format, which is built in or defined in the workbook.
        formats = {str(key): code for key, code in self._number_formats.BUILTIN_FORMATS.items()}
        formats |= {str(key): "yyyy-mm-dd" for key in _LOCAL_DATE_FORMATS}
        for custom_format in styles.iterfind("{*}numFmts/{*}numFmt"):
            formats[custom_format.get("numFmtId", "")] = custom_format.get("formatCode", "")
        cell_styles = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        return {str(index): formats.get(style.get("numFmtId", ""), "") for index, style in cell_styles}


def _links(archive: zipfile.ZipFile) -> dict[str | None, _Link]:
    """The workbook's references to other members, by their identifiers."""
    links = {}
    for link in ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels")):
        kind = posixpath.basename(link.get("Type", ""))
        target = posixpath.join("/xl", link.get("Target", ""))  # It may be relative or absolute.
        links[link.get("Id")] = _Link(kind, member=posixpath.normpath(target).removeprefix("/"))
    return links


def _sheets(book: Element, links: dict[str | None, _Link]) -> dict[str, Sheet]:
    """The sheets that hold cells, by their titles. Those that hold a chart are left out."""
    sheets = {}
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        link_id = next(value for key, value in sheet.items() if key.endswith("}id"))
        link = links[link_id]
        if link.kind == "worksheet":
            sheets[sheet.get("name", "")] = Sheet(link.member, is_hidden=sheet.get("state", "visible") != "visible")
    return sheets


def _is_set(book: Element, tag: str, option: str) -> bool:
    """Whether the workbook has an element with this tag in which the option is true."""
    return any(element.get(option) in _TRUE for element in book.iterfind("{*}" + tag))


def _elements(archive: zipfile.ZipFile, member: str, *tags: str) -> Iterator[Element]:
    """The elements of a member that have one of these tags. Each is emptied after use, to save memory."""
    endings = tuple("}" + tag for tag in tags)  # A full tag starts with its namespace in braces.
    with archive.open(member) as stream:
        for _, element in ElementTree.iterparse(stream):
            if element.tag.endswith(endings):
                yield element
                element.clear()


def _string(element: Element) -> str:
    """The string in an element, which may come in differently styled pieces."""
    pieces = [*element.findall("{*}t"), *element.findall("{*}r/{*}t")]
    text = "".join(piece.text for piece in pieces if piece.text)
    return _ESCAPED_CHARACTER.sub(_unescaped, text).strip()


def _unescaped(escape: re.Match[str]) -> str:
    """The character that an escape such as _x000D_ stands for, or the escape itself if it may be half of a pair."""
    code = int(escape[1], 16)
    return chr(code) if code < _FIRST_SURROGATE else escape[0]
