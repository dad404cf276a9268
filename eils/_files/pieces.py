"""Cutting a long text into pieces, and finding those whose lines are all alike.

The text is UTF-8 with line feeds. A *piece* is a view of some whole lines of it, without the last line end. If nothing
in a piece needs a closer look, all of it below its first line is a `TextRun`, which numpy can read at once. A separator
of None stands for white space.
"""

from collections.abc import Iterator

import numpy as np

from .._support.arrays import Array
from .grid import TextRun

_PIECE_BYTES = 2**16  # enough to hide the cost of a call of numpy, and few enough to stay in the cache


def pieces_of(content: bytes, start: int) -> Iterator[memoryview]:
    """The pieces of the content from the offset ``start`` on. None of them ends inside quotation marks."""
    while start < len(content):
        end = _line_end(content, start + _PIECE_BYTES)
        if content.find(b'"', start, end) >= 0:  # Finding is quicker than counting, and most files have none.
            end = _end_outside_quotes(content, start, end)
        yield memoryview(content)[start:end]
        start = end + 1


def _line_end(content: bytes, offset: int) -> int:
    """The offset of the first line end from this offset on, or else the end of the content."""
    end = content.find(b"\n", offset)
    return end if end >= 0 else len(content)


def _end_outside_quotes(content: bytes, start: int, end: int) -> int:
    """The first line end from ``end`` on at which every quotation mark since ``start`` is closed, or else the end."""
    quote_count = content.count(b'"', start, end)
    while quote_count % 2 == 1:
        next_quote = content.find(b'"', end)
        if next_quote < 0:
            return len(content)
        end = _line_end(content, next_quote)
        quote_count += content.count(b'"', next_quote, end)
    return end


def run_in(piece: memoryview, first_number: int, separator: str | None) -> TextRun | None:
    """The run below the piece's first line, which has this number; None unless all its lines are alike.

    The lines are alike if they have equally many cells, no line is empty, and there is no sign of a comment or of
    quoting that numpy would misread.
    """
    content = bytes(piece)
    if _may_hold_comment(content) or not _splits_simply(content, separator):
        return None

    codes = np.frombuffer(piece, np.uint8)
    line_ends = np.append(np.flatnonzero(codes == ord("\n")), len(codes))
    if len(line_ends) < 2:  # There is no line below the first.
        return None
    cell_counts = _cell_counts(codes, line_ends, separator)
    width = int(cell_counts[0])
    if (cell_counts != width).any():
        return None

    line_lengths = np.diff(line_ends, prepend=-1) - 1
    has_empty_row = width == 0 or line_lengths.min() < width  # Such a line is nothing but its separators.
    if has_empty_row:
        return None
    below_first_line = piece[line_ends[0] + 1 :]
    return TextRun(
        number=first_number + 1, length=len(line_ends) - 1, width=width, content=below_first_line, separator=separator
    )


def _may_hold_comment(content: bytes) -> bool:
    """Whether the mark of a comment stands anywhere in the content."""
    if any(mark in content for mark in (b"#", b"%", b"!", b"`")):
        return True
    return b"/" in content and b"//" in content  # A single byte is found much faster.


def _splits_simply(content: bytes, separator: str | None) -> bool:
    """Whether every separator ends a cell and every line feed a row, and numpy finds the same cells as `text` does."""
    if separator is None:
        return b'"' not in content and content.isascii()  # Beyond ASCII there are further kinds of white space.
    if b'"' not in content:
        return True
    inside_quotes = b"".join(content.split(b'"')[1::2])  # Every second stretch lies between quotation marks.
    if b"\n" in inside_quotes or separator.encode() in inside_quotes:
        return False
    return not (inside_quotes and b' "' in content)  # After a space, numpy takes a quotation mark as it stands.


def _cell_counts(codes: Array, line_ends: Array, separator: str | None) -> Array:
    """The number of cells in each line, from the codes of the bytes and the offsets of the line ends."""
    if separator is not None:
        separators = np.flatnonzero(codes == ord(separator))
        return _counts_per_line(separators, line_ends) + 1
    is_visible = codes > ord(" ")
    follows_space = np.append(True, ~is_visible[:-1])
    cell_starts = np.flatnonzero(is_visible & follows_space)
    return _counts_per_line(cell_starts, line_ends)


def _counts_per_line(offsets: Array, line_ends: Array) -> Array:
    """The number of these offsets, which are in order, that lie in each line."""
    counts_up_to_end = np.searchsorted(offsets, line_ends)
    return np.diff(counts_up_to_end, prepend=0)
