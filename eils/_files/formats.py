"""Telling formats apart by their content, since names mislead."""

import gzip
import io
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from .._support import storage
from .._support.errors import EILSError, FileError
from . import archives, hdf5, json_data, matlab, matrix_market, octave, text, workbook
from .variable import MOST_TEXT_BYTES, Entries, Entry, Expected, Reading

_HDF5 = b"\x89HDF\r\n\x1a\n"
# Below comments too, so that such a file is refused as JSON and not as a table.
_JSON = re.compile(rb'(?:\s*(?:#|//|```).*\n)*+\s*(?:\{|\[\s*(?:[-\d\[\]"{]|(?:true|false|null|NaN)\s*,))')
_NOT_READ = {
    b"Octave-1-": "Octave's binary format. Save it with save -v7 or save -text",
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel format. Save it as .xlsx or CSV",
    b"\x80\x04\x95": "a pickle, which eils never loads. Save it with numpy.savez",
    b"\x80\x05\x95": "a pickle, which eils never loads. Save it with numpy.savez",
}


@contextmanager
def _damage_explained(path: Path) -> Iterator[None]:
    """The libraries behind the readers raise errors of many types on a broken file."""
    try:
        yield
    except (EILSError, MemoryError):
        raise
    except Exception as error:
        cause = str(error).partition("\n")[0][:200] or type(error).__name__
        raise FileError(f"{path} is damaged or cut short ({cause}). Restore it or save it again.") from error


def _from_text(raw: bytes, name: str, reading: Reading, response: str | None) -> Entries:
    for mark, what in _NOT_READ.items():
        if raw.startswith(mark):
            raise FileError(f"{name} is in {what}.")
    content = text.as_utf8(raw, name)
    if re.match(rb"\s*%%?MatrixMarket", content, re.I):
        return {"": Entry(lambda _: matrix_market.read(content.decode().lstrip(), name, reading))}
    if octave.MARK.search(content[:4096]):
        return octave.read(content, name, reading)
    if re.match(rb"\s*\[[^,\[\]{]*\d[\s;]+[-\d]", content):
        raise FileError(f"{name} holds a matrix in MATLAB's notation. Remove the brackets and put each row on a line.")
    if _JSON.match(content):
        return json_data.read(content.decode(), name, reading, response)
    if reading.keep_nan:
        return {"": Entry(lambda _: content.decode())}
    return {"": Entry(partial(text.grid_of, content, name, reading))}


def _from_zip(path: Path) -> Entries:
    with zipfile.ZipFile(path) as archive:
        members = archive.namelist()
        if "xl/workbook.xml" in members:
            return workbook.read(path, archive)
        if {"content.xml", "xl/workbook.bin"} & set(members):
            raise FileError(f"{path} is an OpenDocument or binary Excel file. Save it as .xlsx or CSV.")
        return archives.read_npz(path, archive)


def _sniffed(path: Path, reading: Reading, response: str | None) -> Entries:
    head = b""
    if path.is_file():  # A pipe can be read only once, so it has to be text.
        with storage.reading(path) as stream:
            head = stream.read(520)
    if head.startswith(b"PK\x03\x04"):
        return _from_zip(path)
    if head.startswith(b"\x93NUMPY"):
        return {"": Entry(partial(archives.read_npy, path))}
    if _HDF5 in (head[:8], head[512:]):
        return hdf5.read(path)
    version_4 = path.suffix.lower() == ".mat" and head[:4].count(0) >= 2 and b"\0\0" in head[:4]
    if version_4 or head[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
        return matlab.read(path, version_4)
    raw = storage.read_bytes(path, MOST_TEXT_BYTES)
    if raw.startswith(b"\x1f\x8b"):
        raw = storage.bounded(gzip.GzipFile(fileobj=io.BytesIO(raw)), path, MOST_TEXT_BYTES)
    return _from_text(raw, str(path), reading, response)


def entries_in(path: Path, reading: Reading, response: str | None = None) -> Entries:
    """``response`` is the name of a column, if a table is wanted."""

    def guarded(read: Callable[[Expected], Any], expected: Expected) -> Any:
        with _damage_explained(path):
            return read(expected)

    with _damage_explained(path):
        found = _sniffed(path, reading, response)
    if not found:
        raise FileError(f"{path} holds no arrays that eils can read. Save it as CSV, .xlsx, .mat or .npz.")
    return {name: entry._replace(read=partial(guarded, entry.read)) for name, entry in found.items()}
