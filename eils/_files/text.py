"""From the bytes of a text file to rows of cells: encodings, quotation marks and comments."""

import codecs
import csv
import io
import re
from collections.abc import Iterator

import numpy as np

from .._support.errors import FileError
from .grid import COMMENT, Grid, Row, Run
from .numerals import is_number
from .separators import separator_of, spaced
from .variable import Expected, Reading

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PIECE = 2**16  # bytes read at a time: enough to hide the cost of a call of numpy, and few enough to stay in the cache
_SAMPLED_PIECES = 4
_DECLARED = re.compile(rb'\s*"?sep=([\t -~])"?[ \t]*(?:\n|$)')
_TRAILING_COMMENT = re.compile(r"^([-+−\d.,;eEdD\s]*\d[,;]?)\s+[#!%]\s*[^\W\d].*$")
_SPACED_CELL = re.compile(r'"((?:[^"]|"")*)"|(\S+)')
_OPEN_CELL = re.compile(r'\d"? +"[^"]*$')  # after a number, so that a title may have a stray quotation mark
_INVISIBLE = "\ufeff\u200b\u200e\u200f\x1a"

Lines = Iterator[tuple[int, str]]


def _line_feeds(text: str) -> str:
    """Windows' line ends, also where a program has converted them twice, and those of old Macs."""
    once = text.replace("\r", "")
    if len(text) - len(once) == text.count("\r\n"):  # the usual case, and several times quicker
        return once
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _recoded(raw: bytes, encoding: str, errors: str = "strict") -> bytes:
    """Piece by piece, since a whole text can take four times the memory of its bytes."""
    source, target = io.TextIOWrapper(io.BytesIO(raw), encoding, errors, newline=""), io.BytesIO()
    while piece := source.read(_PIECE):
        while piece.endswith("\r") and (more := source.read(1)):
            piece += more
        for character in _INVISIBLE:
            piece = piece.replace(character, "")
        if "\r" in piece:
            piece = _line_feeds(piece)
        target.write(piece.encode())
    return target.getvalue()


def as_utf8(raw: bytes, name: str) -> bytes:
    """From UTF-8, -16 or -32, or else a Western code page; only names can depend on which code page it is."""
    encoding = next((encoding for mark, encoding in _MARKS if raw.startswith(mark)), "utf-8")
    even, odd = raw[:200:2].count(0), raw[1:200:2].count(0)
    if encoding == "utf-8" and max(even, odd) > len(raw[:200]) / 4 and not min(even, odd):
        encoding = "utf-16-be" if even else "utf-16-le"
    if encoding != "utf-8" or not raw.isascii() or b"\r" in raw or b"\x1a" in raw:
        try:
            raw = _recoded(raw, encoding)
        except UnicodeError:
            raw = _recoded(raw, "cp1252", "replace") if encoding == "utf-8" else b"\0"
    if b"\0" in raw:
        raise FileError(f"{name} is damaged, or in no format that eils reads. Save it as CSV, .mat or .npz.")
    return raw


def _pieces(content: bytes, start: int) -> Iterator[memoryview]:
    """Whole lines, without the last line end. None ends inside quotation marks."""

    def line_end(after: int) -> int:
        return found if after >= 0 and (found := content.find(b"\n", after)) >= 0 else len(content)

    while start < len(content):
        end = line_end(start + _PIECE)
        quotes = content.find(b'"', start, end) >= 0 and content.count(b'"', start, end)
        while quotes % 2 and end < len(content):
            before, end = end, line_end(content.find(b'"', end))
            quotes += content.count(b'"', before, end)
        yield memoryview(content)[start:end]
        start = end + 1


def _run(piece: memoryview, number: int, separator: str | None) -> Run | None:
    """The piece below its first line, if all its lines have equally many cells and none needs a closer look."""
    data, codes = bytes(piece), np.frombuffer(piece, np.uint8)
    if any(mark in data for mark in (b"#", b"%", b"!", b"`")) or (b"/" in data and b"//" in data):
        return None
    ends = np.append(np.flatnonzero(codes == ord("\n")), len(codes))
    if separator is None:
        if b'"' in data or not data.isascii():
            return None
        ink = codes > ord(" ")
        cells = np.diff(np.searchsorted(np.flatnonzero(ink & np.append(True, ~ink[:-1])), ends), prepend=0)
    else:
        quoted = b"".join(data.split(b'"')[1::2]) if b'"' in data else b""
        if b"\n" in quoted or separator.encode() in quoted or (quoted and b' "' in data):
            return None
        cells = np.diff(np.searchsorted(np.flatnonzero(codes == ord(separator)), ends), prepend=0) + 1
    shortest = np.diff(ends, prepend=-1).min() - 1
    if len(ends) < 2 or (cells != cells[0]).any() or shortest < cells[0] or not cells[0]:  # The last two: empty rows
        return None
    return Run(number + 1, len(ends) - 1, int(cells[0]), piece[ends[0] + 1 :], separator)


def _quoted_cells(line: str, below: Lines, separator: str) -> list[str]:
    """A quoted cell may go on in the lines below. If those look like rows, a quotation mark has gone astray."""
    taken = []

    def lines() -> Iterator[str]:
        yield line + "\n"
        for _, more in below:
            taken.append(more.split(separator))
            yield more + "\n"
        raise csv.Error("a quoted cell never ends")

    cells = next(csv.reader(lines(), delimiter=separator, skipinitialspace=True))
    numeric = [position for position, cell in enumerate(cells) if is_number(cell.strip())] if taken else []
    if numeric and line.count(separator) + 1 >= len(cells):
        for other in taken:
            if len(other) == len(cells) and all(is_number(other[at].strip()) for at in numeric):
                raise csv.Error("a quoted cell runs on into the rows below")
    return cells


def _add_lines(grid: Grid, text: str, start: int) -> None:
    lines, separator = enumerate(text.split("\n"), start), grid.separator
    for number, line in lines:
        if "#" in line or "!" in line or "%" in line:
            line = _TRAILING_COMMENT.sub(r"\1", line)
        if '"' not in line or (COMMENT.match(line) and line.count('"') % 2):
            cells = line.split(separator) if separator else spaced(line)
        elif separator is None and not (line.count('"') % 2 and _OPEN_CELL.search(line)):
            cells = [quoted.replace('""', '"') or bare for quoted, bare in _SPACED_CELL.findall(line)]
        else:
            try:
                cells = _quoted_cells(line, lines, separator or " ")
            except csv.Error as error:
                raise FileError(f"{grid.name}, row {number}: {error}. Check its quotation marks.") from None
        labelled = line.startswith('"') and not line.rstrip().endswith('"')
        grid.add(Row(number, list(map(str.strip, cells)), labelled))


def grid_of(content: bytes, name: str, reading: Reading, expected: Expected) -> Grid:
    start = 0
    for _ in range(min(expected.skip or 0, len(content))):
        start = content.find(b"\n", start) + 1 or len(content)
    if declared := _DECLARED.match(content, start):
        start = declared.end()
    pieces, number = list(_pieces(content, start)), content.count(b"\n", 0, start) + 1
    sample = b"\n".join([*pieces[: -1 : len(pieces) // _SAMPLED_PIECES + 1], *pieces[-1:]]).decode()
    grid = Grid(name, declared[1].decode() if declared else separator_of(sample, name, reading, expected))
    for index, piece in enumerate(pieces):
        inner = 0 < index < len(pieces) - 1 and not reading.exact  # Headers and totals stand at the ends.
        if run := inner and _run(piece, number, grid.separator):
            grid.runs.append(run)
            piece = piece[: -len(run.data) - 1]
        text = str(piece, "utf-8")
        _add_lines(grid, text, number)
        number += text.count("\n") + 1 + (run.length if run else 0)
    if grid.separator is None and {len(row.cells) for row in grid.rows if is_number(row.cells[-1])} == {1}:
        grid.rows = [Row(row.number, [" ".join(row.cells)]) for row in grid.rows]  # A single name may have spaces.
    return grid
