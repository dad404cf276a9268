"""MATLAB files of versions 4 to 7, through scipy."""

import math
import re
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

from scipy import io, sparse

from .._support.errors import FileError, LimitError
from .._support.storage import reading
from .variable import MOST_BINARY_BYTES, Entries, Entry, Expected, Variable, check_size, not_numeric, unreadable

_FILE_HEADER = 128  # bytes
_VARIABLE_HEADER = 4096  # bytes that surely hold its class, shape and name
_COMPRESSED, _SPARSE, _INT32 = 15, 5, 5  # codes of the format
_LOGICAL = re.compile(rb"\x06\0\0\0\x08\0\0\0\x09[\x02\x06]\0\0.{4}\x05\0\0\0\x08\0\0\0.{8}", re.S)  # flags and shape


class _Listed(NamedTuple):
    name: str
    shape: tuple[int, ...]
    kind: str
    size: int = 0  # in bytes, unpacked
    start: int = 0


def is_numeric(kind: str) -> bool:
    """For the name of a MATLAB class."""
    return bool(re.fullmatch(r"double|single|logical|sparse|canonical empty|u?int\d+", kind))


def checked(value: Any, where: str) -> Variable:
    if sparse.issparse(value):
        check_size(where, value.shape, value.nnz)
        value = sparse.csc_array(value)
        value.check_format()
    if value.dtype.kind not in "biuf":
        raise not_numeric(where, {"c": "complex", "U": "text"}.get(value.dtype.kind, "cell, struct or object"))
    return Variable(value)


def _element(stream: Any, order: str, most: int) -> bytes:
    """The start of the next variable, unpacked. The stream is left at the one after it."""
    tag = stream.read(8)
    kind, size = struct.unpack(f"{order}II", tag)
    end = stream.tell() + size
    data = stream.read(min(size, 2 * most))
    stream.seek(end - 1)
    if not stream.read(1):
        raise EOFError("it ends inside a variable")
    return zlib.decompressobj().decompress(data, most) if kind == _COMPRESSED else tag + data


def _listing(stream: Any) -> Iterator[_Listed]:
    """Each variable by itself, since scipy lists none if one is an object, such as a table."""
    header = stream.read(_FILE_HEADER)
    order = "<" if header.endswith(b"IM") else ">"
    while len(stream.peek(1)):
        start, element = stream.tell(), _element(stream, order, _VARIABLE_HEADER)
        try:
            name, shape, kind = io.whosmat(BytesIO(header + element))[0]
        except (TypeError, ValueError):
            word = re.search(rb"[A-Za-z]\w*", element[24:])  # An object has its name after its tag and flags.
            name, shape, kind = word[0].decode() if word else f"at byte {start}", (), "object"
        yield _Listed(name, shape, kind, struct.unpack(f"{order}II", element[:8])[1], start)


def _mended(element: bytes) -> bytearray:
    """Octave gives a sparse logical matrix the class of a dense one. Its row indices would be read as its values."""
    mended = bytearray(element)
    for found in _LOGICAL.finditer(element):
        short, length = struct.unpack_from("<2xHI", element, found.end())
        data = found.end() + 8 + (0 if short else -(-length // 8) * 8)  # after the name
        if element[data : data + 2] == bytes([_INT32, 0]):
            mended[found.start() + 8] = _SPARSE
    return mended


def _load(path: Path, listed: _Listed) -> Any:
    if listed.size > 2 * MOST_BINARY_BYTES:
        raise LimitError(
            f"{path}, variable {listed.name} is past the limit of 2 GiB. Build the problem in Python instead."
        )
    with reading(path) as stream:
        header, source = stream.read(_FILE_HEADER), stream
        if listed.kind in ("logical", "struct") and b"Octave" in header and header.endswith(b"IM"):
            stream.seek(listed.start)
            source = BytesIO(header + _mended(_element(stream, "<", listed.size + _VARIABLE_HEADER)))
        return io.loadmat(source, variable_names=[listed.name], spmatrix=False)[listed.name]


def _variable(path: Path, listed: _Listed, _: Expected) -> Variable:
    where = f"{path}, variable {listed.name}"
    if not is_numeric(listed.kind):
        raise not_numeric(where, listed.kind)
    check_size(where, listed.shape, 0 if listed.kind in ("sparse", "logical") else None)
    return checked(_load(path, listed), where)


def _fields(value: Any, name: str, path: Path) -> Entries:
    where = f"{path}, variable {name}"
    if isinstance(value, io.matlab.MatlabOpaque | io.matlab.MatlabFunction) or not hasattr(value, "dtype"):
        return {name: unreadable(not_numeric(where, "object"))}
    if value.dtype.names is None or value.size != 1:
        is_array = value.dtype.kind in "biufc" and math.prod(value.shape) > 1
        return {name: Entry(lambda _: checked(value, where), is_array)}
    parts = (_fields(value.flat[0][field], f"{name}.{field}", path) for field in value.dtype.names)
    return {key: entry for part in parts for key, entry in part.items()}


def read(path: Path, version_4: bool) -> Entries:
    with reading(path) as stream:
        listing = [_Listed(*one) for one in io.whosmat(stream)] if version_4 else list(_listing(stream))
    found: Entries = {}
    for listed in listing:
        if listed.kind == "struct" and listed.shape == (1, 1) and listed.size <= MOST_BINARY_BYTES:
            try:
                found |= _fields(_load(path, listed), listed.name, path)
            except (ValueError, TypeError, OSError, zlib.error) as error:
                refusal = FileError(f"{path}, variable {listed.name} cannot be read ({error}). Save it again.")
                found[listed.name] = unreadable(refusal)._replace(is_array=True)
        elif not listed.name.startswith("__"):
            is_array = is_numeric(listed.kind) and math.prod(listed.shape) > 1
            found[listed.name] = Entry(partial(_variable, path, listed), is_array)
    return found
