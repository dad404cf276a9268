"""Opening a file: its format is told by its content, since names mislead, and the reader for it gives its entries.

An *entry* is a variable, field or sheet of the file, which is read on demand. A *signature* is the bytes by which a
binary format is known. A `Reading` holds the options of reading. Under its ``unchecked_text``, which serves files of
results, plain text is returned as it is and not as a table.
"""

import gzip
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from .._support import storage
from .._support.errors import EILSError, FileError
from . import archives, hdf5, json_data, matlab, matrix_market, octave, text, workbook
from .decoding import as_utf8
from .variable import MOST_TEXT_BYTES, UNNAMED, Content, Entries, Entry, Expected, Reading

_ZIP = b"PK\x03\x04"
_GZIP = b"\x1f\x8b"
_NPY = b"\x93NUMPY"
_HDF5 = b"\x89HDF\r\n\x1a\n"
_HDF5_OFFSETS = (0, 512)  # MATLAB 7.3 puts a header of its own in front.
_HEAD_BYTES = max(_HDF5_OFFSETS) + len(_HDF5)  # They hold every signature.

_NOT_READ = {
    b"Octave-1-": "Octave's binary format. Save it with save -v7 or save -text",
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel format. Save it as .xlsx or CSV",
    b"\x80\x04\x95": "a pickle, which eils never loads. Save it with numpy.savez",
    b"\x80\x05\x95": "a pickle, which eils never loads. Save it with numpy.savez",
}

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
    head = b""
    if path.is_file():  # A pipe can be read only once, so it has to be text.
        with storage.reading(path) as stream:
            head = stream.read(_HEAD_BYTES)

    if head.startswith(_ZIP):
        return _entries_of_zip(path)
    if head.startswith(_NPY):
        return archives.read_npy(path)
    if any(head.startswith(_HDF5, offset) for offset in _HDF5_OFFSETS):
        return hdf5.read(path)
    if matlab.is_version_4(path, head):
        return matlab.read_version_4(path)
    if matlab.is_version_5(head):
        return matlab.read_version_5(path)

    # What is left is text, which may be compressed. The limit of size holds after unpacking too.
    raw = storage.read_bytes(path, MOST_TEXT_BYTES)
    if raw.startswith(_GZIP):
        raw = storage.read_bounded(gzip.GzipFile(fileobj=io.BytesIO(raw)), path, MOST_TEXT_BYTES)
    return _entries_of_text(raw, str(path), reading, response)


def _entries_of_zip(path: Path) -> Entries:
    """The entries of a zip file, which is an Excel workbook or else taken as .npz."""
    with zipfile.ZipFile(path) as archive:
        members = archive.namelist()
        if "xl/workbook.xml" in members:
            return workbook.read(path, archive)
        if "content.xml" in members or "xl/workbook.bin" in members:
            raise FileError(f"{path} is an OpenDocument or binary Excel file. Save it as .xlsx or CSV.")
        return archives.read_npz(path, archive)


def _entries_of_text(raw: bytes, name: str, reading: Reading, response: str | None) -> Entries:
    """The entries of a text file in any encoding. It is a table unless it starts as one of the other formats.

    ``response`` names the column that becomes b, if any. JSON needs it to tell a table from a set of variables.
    """
    for signature, format_and_remedy in _NOT_READ.items():
        if raw.startswith(signature):
            raise FileError(f"{name} is in {format_and_remedy}.")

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
