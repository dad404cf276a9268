"""From bytes to rows of cells: encodings, comments and separators."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

from .._errors import FileError
from .numerals import is_number, looks_like_data
from .variable import Expected, Reading

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE = 200
COMMENT = re.compile(r'\s*"?(#(?!N/?[AV]\b|[A-Z/0]+[!?]|#+[,;\t])|%|//|!|```)')
_TRAILING_COMMENT = re.compile(r"^([-+−\d.,;eEdD\s]*\d[,;]?)\s+[#!%]\s*[^\W\d].*$")
_SPACED_CELL = re.compile(r'"((?:[^"]|"")*)"|(\S+)')
_DECIMAL_COMMA = re.compile(r"[-+−]?\d+,\d+([eEdD][-+−]?\d+)?")
_NO_INTEGER_PAIR = re.compile(r"[-−]0,|.*,0\d")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))


class Row(NamedTuple):
    number: int
    cells: list[str]
    labelled: bool = False  # whether it starts with a quoted cell and ends with a bare one


class Ambiguous(FileError):
    """The other files of the problem may settle it."""


def decoded(raw: bytes, name: str) -> str:
    """UTF-8, -16 or -32, or else a Western code page; only names can depend on which code page it is."""
    encoding = next((encoding for mark, encoding in _MARKS if raw.startswith(mark)), "utf-8")
    even, odd = raw[:200:2].count(0), raw[1:200:2].count(0)
    if encoding == "utf-8" and max(even, odd) > len(raw[:200]) / 4 and not min(even, odd):
        encoding = "utf-16-be" if even else "utf-16-le"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        text = raw.decode("cp1252", "replace") if encoding == "utf-8" else "\0"
    if "\0" in text:
        raise FileError(f"{name} is damaged, or in no format that eils reads. Save it as CSV, .mat or .npz.")
    return text.translate(_INVISIBLE).replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _labelled(line: str) -> bool:
    return line.startswith('"') and not line.rstrip().endswith('"')


def _spaced(line: str) -> list[str]:
    if '"' not in line:
        return line.split()
    return [quoted.replace('""', '"') or bare for quoted, bare in _SPACED_CELL.findall(line)]


def _commas_are_decimal(lines: list[str], name: str, reading: Reading, expected: Expected) -> bool:
    """For lines without other separators: "1,5" can be one number or two."""
    data = [line.split() for line in lines if all(map(looks_like_data, line.split()))]
    cells = [cell for row in data for cell in row]
    if not cells or not all(
        _DECIMAL_COMMA.fullmatch(cell) or cell.lstrip("-+−").isdigit() for cell in cells if "," in cell or "." in cell
    ):
        return False
    if max(map(len, data)) > 1:
        return True
    header = list(takewhile(lambda line: line.split() != data[0], lines))[-1:]
    if header and len(next(csv.reader(header))) > 1:
        return False
    if expected.length is not None:
        return len(data) > 1 or expected.length == 1
    if expected.columns is not None or reading.decimal:
        return expected.columns == 1 if expected.columns else reading.decimal == "comma"
    if any(map(_NO_INTEGER_PAIR.match, cells)):
        return True
    if reading.met_decimal_comma or header or not all("," in cell for cell in cells):
        odd = next((cell for cell in cells if "," not in cell), None)
        rows = f", in which the row {odd!r} is too short" if odd else ""
        raise Ambiguous(
            f"{name} can be one column with decimal commas, or two columns of whole numbers{rows}. "
            "Say which with --decimal comma or --decimal point."
        )
    return False


def _separator(lines: list[str], name: str, reading: Reading, expected: Expected) -> str | None:
    """None stands for white space. Lines with digits decide, so that a title has no say."""
    sample = [re.sub(r'"[^"]*"', "0", line) for line in lines[-_SAMPLE:]]
    sample = [line for line in sample if any(map(is_number, re.split(r"[\s,;|]", line)))] or sample
    for separator in ";\t|,":
        having = [line for line in sample if separator in (line.strip() if separator == "\t" else line)]
        if not having or (separator != "," and 2 * len(having) <= len(sample)):
            continue
        if separator == ",":
            spaced = all(len(parts := line.split()) > 1 and all(map(is_number, parts)) for line in sample[-2:])
            trailing = any(cell != cell.strip(",") for line in sample[-2:] for cell in line.split())
            only_title = 2 * len(having) <= len(sample) and not any(re.search(r"\d,\d", line) for line in having)
            if only_title or (spaced and not trailing) or _commas_are_decimal(lines, name, reading, expected):
                return None
        pieces = [cell.split() for line in having for cell in line.split(separator)]
        if separator == "\t" and any(len(parts) > 1 and all(map(is_number, parts)) for parts in pieces):
            return None
        if separator == "\t" and all(re.search(r",\s*\t", line) for line in having):
            continue
        return separator
    return None


def _split(lines: list[tuple[int, str]], separator: str | None, name: str) -> Iterator[Row]:
    if separator is None:
        yield from (Row(number, _spaced(line), _labelled(line)) for number, line in lines)
        return
    reader, start = (csv.reader((line + "\n" for _, line in lines), delimiter=separator, skipinitialspace=True), 0)
    try:
        for cells in reader:
            if reader.line_num - start > 1 and any(
                map(is_number, re.split(r"[\s,;|]", "\n".join(cell.partition("\n")[2] for cell in cells)))
            ):
                raise csv.Error("a quoted cell runs on into the rows below")
            yield Row(lines[start][0], [cell.strip() for cell in cells], _labelled(lines[start][1]))
            start = reader.line_num
    except csv.Error as error:
        raise FileError(f"{name}, row {lines[start][0]}: {error}. Check its quotation marks.") from None


def rows_of(text: str, name: str, reading: Reading, expected: Expected) -> tuple[list[Row], list[str]]:
    """The rows that hold anything, and the cells of the last comment above them, where numpy puts a header."""
    lines, comment, declared = list[tuple[int, str]](), "", None
    comments: list[tuple[int, str]] = []
    for number, line in enumerate(text.split("\n"), 1):
        if not lines and (found := re.fullmatch(r'"?sep=(.)"?\s*', line)):
            declared = found[1]
        elif marker := COMMENT.match(line):
            comments.append((number, line))
            comment = comment if lines else line if line[:2] in ("#,", "#;") else line[marker.end() :]
        elif line.strip():
            lines.append((number, _TRAILING_COMMENT.sub(r"\1", line) if re.search("[#!%]", line) else line))
    separator = declared or _separator([line for _, line in lines], name, reading, expected)
    rows = [row for row in _split(lines, separator, name) if any(row.cells)]
    if (
        separator is None
        and rows
        and Counter(len(row.cells) for row in rows[-_SAMPLE:] if is_number(row.cells[-1])).keys() == {1}
    ):
        whole = dict(lines)  # In a single column, a name may have spaces.
        rows = [row if len(row.cells) == 1 else Row(row.number, [whole[row.number].strip()]) for row in rows]
    reading.semicolons = separator == ";"
    for number, line in comments:
        first, *rest = (cell.strip() for cell in line.split(separator))
        if rows and rest and len(rest) + 1 == len(rows[-1].cells) and len(first) > 1 and all(map(is_number, rest)):
            reading.note(name, f"row {number} was skipped as a comment, though it looks like data; so may others be.")
            break
    return rows, [cell.strip() for cell in comment.split(separator)]
