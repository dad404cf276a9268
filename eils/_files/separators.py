"""What separates the cells of a text table: whichever candidate makes the most sense of the whole."""

import csv
import re
from collections import Counter
from itertools import pairwise, takewhile
from typing import NamedTuple

from .grid import COMMENT, Ambiguous
from .numerals import is_number, looks_like_data
from .variable import Expected, Reading

_MOST_LINES = 500  # judged, spread evenly over the table. All lines are then held to the result.
_TOP = 100  # lines in which a header is looked for
_QUOTED = re.compile(r'(?<![^\s,;|])"((?:[^"]|"")*+)"(?![^\s,;|])')
_DECIMAL_COMMA = re.compile(r"[-+−]?\d+,\d+([eEdD][-+−]?\d+)?")
_NO_INTEGER_PAIR = re.compile(r"[-−]0,|.*,0\d")
_WORD = "_"  # stands for a quoted cell that is no number


class _Merit(NamedTuple):
    all_numbers: bool  # in most lines
    fits_header: bool
    numbers: int
    width: int


def spaced(line: str) -> list[str]:
    """Split at white space, except for a no-break space between the digits of one number."""
    if line.isascii():
        return line.split()
    return [part for cell in re.findall(r"[^ \t]+", line) for part in ([cell] if is_number(cell) else cell.split())]


def _has_number(line: str) -> bool:
    return any(map(is_number, re.split(r"[\s,;|]", line)))


def _merit(separator: str | None, data: list[str], top: list[str]) -> _Merit:
    def split(line: str) -> list[str]:
        return list(filter(None, map(str.strip, line.split(separator)))) if separator else spaced(line)

    rows = list(map(split, data))
    counts = [sum(map(is_number, cells)) for cells in rows]
    clean = sum(0 < count == len(cells) - cells.count(_WORD) for count, cells in zip(counts, rows, strict=True))
    width = Counter(map(len, rows)).most_common(1)[0][0]
    fits_header = any(
        len(above) >= 2
        and len(above) in (width, width - 1, len(below))
        and not any(map(is_number, above))
        and any(map(is_number, below))
        for above, below in pairwise(map(split, top))
    )
    return _Merit(2 * clean > len(rows), fits_header, sum(counts), width)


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


def _lines(text: str) -> list[str]:
    lines = [line for line in text.split("\n") if line.strip()]
    unmarked = [line for line in lines if not COMMENT.match(line)]
    return unmarked if any(map(_has_number, unmarked)) else lines


def separator_of(text: str, name: str, reading: Reading, expected: Expected) -> str | None:
    """None stands for white space. Lines with numbers decide, so that a title has no say."""
    written = _lines(text)
    lines = _QUOTED.sub(lambda cell: "0" if is_number(cell[1].strip()) else _WORD, "\n".join(written)).split("\n")
    sample = lines[:: len(lines) // _MOST_LINES + 1]
    data = list(filter(_has_number, sample)) or sample

    def is_common(separator: str) -> bool:
        usual = 2 * sum(separator in line.strip() for line in data) > len(data)
        return usual or (separator == "," and any(re.search(r"\d,\d", line) for line in data))

    merits: dict[str | None, _Merit] = {mark: _merit(mark, data, lines[:_TOP]) for mark in ";\t|," if is_common(mark)}
    if not merits:
        return None
    space, tab = _merit(None, data, lines[:_TOP]), merits.get("\t")
    tabs_fit = tab is not None and tab.fits_header and not (space.fits_header and space.width != tab.width + 1)
    if space.all_numbers and space.width > 1 and not tabs_fit:
        merits[None] = space

    def rank(separator: str | None) -> tuple[bool, bool, int]:
        merit = merits[separator]
        return (True, True, 0) if merit.all_numbers else (False, merit.fits_header, merit.numbers)

    best = max(merits, key=rank)  # Of equals the first wins, as it is the least likely to stand inside a number.
    if tab and None in merits and best in (None, "\t") and tab.width != space.width and not space.fits_header:
        reading.ledger.doubt(
            name,
            f"both tabs and spaces stand between its digits, and it was read as {merits[best].width} columns. "
            "If that is wrong, add a header or use one separator.",
        )
    if best == "," and space.fits_header and space.numbers >= len(data) and not any(rank(best)[:2]):
        reading.ledger.doubt(
            name,
            "it was split at commas, though its header suggests spaces and decimal commas. "
            "If that is wrong, put the labels in quotation marks.",
        )
    return None if best == "," and _commas_are_decimal(written, name, reading, expected) else best
