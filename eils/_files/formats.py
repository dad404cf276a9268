"""Opening a file: its format is told by its content, since names mislead, and the reader for it gives its entries.

An *entry* is a variable, field or sheet of the file, which is read on demand. A *signature* is the bytes by which a
binary format is known. A `Reading` holds the options of reading. Under its ``unchecked_text``, which serves files of
results, plain text is returned as it is and not as a table.
"""

import bz2
import gzip
import io
import lzma
import re
import sys
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from .._support import storage
from .._support.errors import EILSError, FileError
from . import archives, arrow, hdf5, json_data, matlab, matrix_market, octave, text, workbook
from .decoding import as_utf8
from .other_formats import refuse_other_format, refuse_other_zip
from .variable import MOST_TEXT_BYTES, UNNAMED, Content, Entries, Entry, Expected, Reading

STANDARD_INPUT = Path("-")
"""The name that stands for standard input."""

_ZIP = b"PK\x03\x04"
_GZIP = b"\x1f\x8b"
_XZ = b"\xfd7zXZ\0"
_BZIP2 = re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P)")  # The letters alone could start a header.
_NPY = b"\x93NUMPY"
_HDF5 = b"\x89HDF\r\n\x1a\n"
_LEAST_USER_BLOCK = 512  # HDF5 may start after a block of this size times a power of two, as in MATLAB 7.3.
_HEAD_BYTES = _LEAST_USER_BLOCK + len(_HDF5)  # They hold every signature, unless that block is larger.

_MATRIX_MARKET = re.compile(rb"\s*%%?MatrixMarket", re.IGNORECASE)
_MATLAB_NOTATION = re.compile(rb"\s*\[[^,\[\]{]*\d[\s;]+[-\d]")  # as in [1 2; 3 4]
_JSON = re.compile(
    rb"(?:\s*(?:#|//|```).*\n)*+"  # any comments, so that such a file is refused as JSON and not as a table
    rb'\s*(?:\{|\[\s*(?:[-\d\[\]"{]|(?:true|false|null|NaN)\s*,))'  # an object, or an array and its first value
)

_MOST_QUOTED_CAUSE = 200  # characters of another library's message, which may quote a whole line of the file


def entries_in(path: Path, reading: Reading, response: str | None = None) -> Entries:
    """All the entries of the file. ``response`` is the name of a column, if a table is wanted.

    A broken file is refused with a `FileError`, either here or when one of its entries is read.
    """
    with _damage_explained(path):
        entries = _entries_by_format(path, reading, response)
    if not entries:
        raise FileError(f"{path} holds no arrays that eils can read. Save it as CSV, .xlsx, .mat or .npz.")
    return {name: _with_damage_explained(entry, path) for name, entry in entries.items()}


@contextmanager
def _damage_explained(path: Path) -> Iterator[None]:
    """A context in which errors become refusals. The libraries behind the readers raise many types on a broken file."""
    try:
        yield
    except (EILSError, MemoryError):
        raise
    except Exception as error:
        first_line, _, _ = str(error).partition("\n")
        cause = first_line[:_MOST_QUOTED_CAUSE] if first_line else type(error).__name__
        raise FileError(f"{path} is damaged or cut short ({cause}). Restore it or save it again.") from error


def _with_damage_explained(entry: Entry, path: Path) -> Entry:
    """The same entry, but read within `_damage_explained`."""

    def read(expected: Expected) -> Content:
        with _damage_explained(path):
            return entry.read(expected)

    return entry._replace(read=read)


def _entries_by_format(path: Path, reading: Reading, response: str | None) -> Entries:
    """The entries by the reader that the file's signature calls for. A file without one is taken as text."""
    if path == STANDARD_INPUT:
        return _entries_of_bytes(_standard_input(), "standard input", reading, response)
    head = b""
    if path.is_file():  # A pipe can be read only once, so it is read whole below.
        with storage.reading(path) as stream:
            head = stream.read(_HEAD_BYTES)

    if head.startswith(_ZIP):
        return _entries_of_zip(path)
    if head.startswith(_NPY):
        return archives.read_npy(path)
    if arrow.is_table(head):
        return arrow.read(path, str(path), reading)
    if head and _is_hdf5(path):
        return hdf5.read(path)
    if matlab.is_version_4(path, head):
        return matlab.read_version_4(path)
    if matlab.is_version_5(head):
        return matlab.read_version_5(path)
    refuse_other_format(head, str(path))  # It is named before the limit of size could refuse it.
    return _entries_of_bytes(storage.read_bytes(path, MOST_TEXT_BYTES), str(path), reading, response)


def _standard_input() -> bytes:
    """All the bytes of standard input."""
    stream = getattr(sys.stdin, "buffer", None)  # It may be closed, or in a notebook be no stream of bytes.
    raw = b"" if stream is None else storage.read_bounded(stream, "standard input", MOST_TEXT_BYTES)
    if not raw:
        raise FileError("Standard input is empty, or has been read already. Pipe a file into it, and give - only once.")
    return raw


def _is_hdf5(path: Path) -> bool:
    """Whether the signature of HDF5 stands at the start of the file, or after a user's block."""
    size = path.stat().st_size
    offset = 0
    with storage.reading(path) as stream:
        while offset < size:
            stream.seek(offset)
            if stream.read(len(_HDF5)) == _HDF5:
                return True
            offset = max(2 * offset, _LEAST_USER_BLOCK)
    return False


def _unpacked(raw: bytes, name: str) -> bytes:
    """The content of a file by gzip, xz or bzip2, and any other as it is. The limit of size holds for the result."""
    unpacker: storage.ByteSource
    if raw.startswith(_GZIP):
        unpacker = gzip.GzipFile(fileobj=io.BytesIO(raw))
    elif raw.startswith(_XZ):
        unpacker = lzma.LZMAFile(io.BytesIO(raw))  # noqa: SIM115 (It holds nothing but memory.)
    elif _BZIP2.match(raw):
        unpacker = bz2.BZ2File(io.BytesIO(raw))
    else:
        return raw
    return storage.read_bounded(unpacker, name, MOST_TEXT_BYTES)


def _entries_of_bytes(raw: bytes, name: str, reading: Reading, response: str | None) -> Entries:
    """The entries of a file that is in memory, and may be compressed."""
    content = _unpacked(raw, name)
    head = content[:_HEAD_BYTES]
    if head.startswith(_NPY):
        return archives.read_npy_bytes(content, name)
    if arrow.is_table(head):
        return arrow.read(content, name, reading)
    if head.startswith((_ZIP, _HDF5)) or matlab.is_version_5(head) or head.startswith(_HDF5, _LEAST_USER_BLOCK):
        raise FileError(
            f"{name} holds a .xlsx, .npz, .zip, .mat or HDF5 file, which cannot be read from a pipe or a compressed "
            "file. Save or unpack it, and give its name."
        )
    refuse_other_format(head, name)
    return _entries_of_text(content, name, reading, response)


def _entries_of_zip(path: Path) -> Entries:
    """The entries of a zip file, which is an Excel workbook or else taken as .npz."""
    with zipfile.ZipFile(path) as archive:
        members = archive.namelist()
        if "xl/workbook.xml" in members:
            return workbook.read(path, archive)
        refuse_other_zip(members, str(path))
        return archives.read_npz(path, archive)


def _entries_of_text(raw: bytes, name: str, reading: Reading, response: str | None) -> Entries:
    """The entries of a text file in any encoding. It is a table unless it starts as one of the other formats.

    ``response`` names the column that becomes b, if any. JSON needs it to tell a table from a set of variables.
    """
    content = as_utf8(raw, name)
    if _MATRIX_MARKET.match(content):
        return {UNNAMED: Entry(lambda _: matrix_market.read(content.decode(), name, reading))}
    if octave.is_octave_text(content):
        return octave.read(content, name, reading)
    if _MATLAB_NOTATION.match(content):
        raise FileError(f"{name} holds a matrix in MATLAB's notation. Remove the brackets and put each row on a line.")
    if _JSON.match(content):
        return json_data.read(content.decode(), name, reading, response)
    if reading.unchecked_text:
        return {UNNAMED: Entry(lambda _: content.decode())}
    return {UNNAMED: Entry(partial(text.grid_of, content, name, reading))}
