"""From the bytes of a text file in any common encoding to clean UTF-8.

*Clean* text ends its lines with a line feed alone, and has no byte-order mark or other invisible character.
"""

import codecs
import io

from .._support.errors import FileError

# The little-endian mark of UTF-32 starts with that of UTF-16, so it comes first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_INVISIBLE = "\ufeff\u200b\u200e\u200f\x1a"  # the byte-order mark, three marks of no width, and the end of a DOS file
_JUDGED_BYTES = 200  # at the start of a file without a byte-order mark, which show whether it is UTF-16
_CHUNK_CHARACTERS = 2**16  # recoded at a time, since a whole text can take four times the memory of its bytes


def as_utf8(raw: bytes, name: str) -> bytes:
    """The file as clean UTF-8, from UTF-8, -16 or -32, or else from a Western code page.

    The code page is taken to be cp1252. A wrong guess can garble names, but no digits, which are ASCII in all of them.
    A file that is no text is refused.
    """
    encoding = _encoding_of(raw)
    # ASCII needs no recoding, unless it has a carriage return or the byte 1A that ends a DOS file.
    is_clean = encoding == "utf-8" and raw.isascii() and b"\r" not in raw and b"\x1a" not in raw
    content = raw
    if not is_clean:
        try:
            content = _recoded(raw, encoding)
        except UnicodeError:
            if encoding != "utf-8":
                raise _no_text(name) from None
            content = _recoded(raw, "cp1252", errors="replace")
    if b"\0" in content:  # Text has no zero bytes in UTF-8.
        raise _no_text(name)
    return content


def _no_text(name: str) -> FileError:
    """The refusal of a file that is in none of the binary formats, and is no text either."""
    return FileError(f"{name} is damaged, or in no format that eils reads. Save it as CSV, .mat or .npz.")


def _encoding_of(raw: bytes) -> str:
    """The encoding that the first bytes show, and UTF-8 if they show none."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if raw.startswith(mark):
            return encoding

    # In UTF-16 an ASCII character has one zero byte, always on the same side. More than half have to be such.
    start = raw[:_JUDGED_BYTES]
    character_count = len(start) / 2
    leading_zeros = start[0::2].count(0)
    trailing_zeros = start[1::2].count(0)
    if leading_zeros > character_count / 2 and trailing_zeros == 0:
        return "utf-16-be"
    if trailing_zeros > character_count / 2 and leading_zeros == 0:
        return "utf-16-le"
    return "utf-8"


def _recoded(raw: bytes, encoding: str, errors: str = "strict") -> bytes:
    """The bytes in this encoding as clean UTF-8."""
    source = io.TextIOWrapper(io.BytesIO(raw), encoding, errors, newline="")
    target = io.BytesIO()
    while chunk := source.read(_CHUNK_CHARACTERS):
        while chunk.endswith("\r"):  # A line end must not be cut in two.
            following = source.read(1)
            if not following:
                break
            chunk += following
        for character in _INVISIBLE:
            chunk = chunk.replace(character, "")
        if "\r" in chunk:
            chunk = _with_line_feeds(chunk)
        target.write(chunk.encode())
    return target.getvalue()


def _with_line_feeds(text: str) -> str:
    """The text with a line feed for each line end of Windows, also if it was converted twice, or of an old Mac."""
    without_returns = text.replace("\r", "")
    return_count = len(text) - len(without_returns)
    if return_count == text.count("\r\n"):  # the usual case, and several times quicker
        return without_returns
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
