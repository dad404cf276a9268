"""The reader of MATLAB files of versions 4 to 7, through scipy.

Versions 5 to 7 share one format: a header of 128 bytes, and then an *element* for each variable. An element starts
with a *tag* of 8 bytes, which gives its type and its length, and it may be compressed. The element of a variable is
made of smaller ones: its flags with its *class*, such as double or struct, its shape, its name and its data. A
*byte order* is "<" or ">", as in the module ``struct``.

The reader returns an *entry* for each variable, which reads it on demand. A *single* struct is one of shape 1×1.
"""

import math
import re
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
from scipy import io, sparse

from .._support import storage
from .._support.arrays import is_sparse
from .._support.errors import FileError, LimitError
from .variable import (
    MOST_BINARY_BYTES,
    REAL_KINDS,
    Entries,
    Entry,
    Expected,
    Values,
    Variable,
    check_size,
    not_numeric,
    unreadable,
)

_HEADER_BYTES = 128
_TAG_BYTES = 8
_FLAGS_BYTES = 16  # of the element with a variable's flags
_DESCRIPTION_BYTES = 4096  # at the start of a variable, which surely hold its class, shape and name
_MOST_VARIABLE_BYTES = 2 * MOST_BINARY_BYTES  # A sparse matrix has indices besides its values.

# The header ends with the version and the letters MI, both in the file's byte order.
_LITTLE_ENDIAN_END = b"\x00\x01IM"
_BIG_ENDIAN_END = b"\x01\x00MI"

# Codes of the format.
_COMPRESSED_TYPE = 15
_INT32_TYPE = 5
_SPARSE_CLASS = 5

_NUMERIC_CLASS = re.compile(r"double|single|logical|sparse|canonical empty|u?int\d+")
_START_OF_LOGICAL_MATRIX = re.compile(
    rb"\x06\0\0\0\x08\0\0\0"  # the tag of the flags
    rb"\x09[\x02\x06]\0\0.{4}"  # the class uint8, and the flag for logical with or without that for global
    rb"\x05\0\0\0\x08\0\0\0.{8}",  # a shape of two numbers
    re.DOTALL,
)


class _Description(NamedTuple):
    """What a file says of a variable without its data being read."""

    name: str
    shape: tuple[int, ...]
    matlab_class: str
    size: int = 0  # in bytes, unpacked; not known in version 4
    offset: int = 0  # of its element in the file; not known in version 4


def is_version_4(path: Path, head: bytes) -> bool:
    """Whether a file that starts with these bytes is of version 4.

    That version has no fixed first bytes, only a small integer of four bytes. So the name has to end in .mat too.
    """
    return path.suffix.lower() == ".mat" and b"\0\0" in head[:4]


def is_version_5(head: bytes) -> bool:
    """Whether a file that starts with these bytes is in the format of versions 5 to 7."""
    return len(head) >= _HEADER_BYTES and head[:_HEADER_BYTES].endswith((_LITTLE_ENDIAN_END, _BIG_ENDIAN_END))


def read_version_4(path: Path) -> Entries:
    """An entry for each variable of a file of version 4."""
    with storage.reading(path) as stream:
        descriptions = [_Description(name, shape, matlab_class) for name, shape, matlab_class in io.whosmat(stream)]
    return _entries(path, descriptions)


def read_version_5(path: Path) -> Entries:
    """An entry for each variable of a file of versions 5 to 7. The fields of a struct have dotted names."""
    with storage.reading(path) as stream:
        descriptions = list(_descriptions(stream))
    return _entries(path, descriptions)


def is_numeric(matlab_class: str) -> bool:
    """Whether variables of this class hold numbers."""
    return bool(_NUMERIC_CLASS.fullmatch(matlab_class))


def checked_variable(values: Values, where: str) -> Variable:
    """The variable with these values. They have to be real numbers, and if sparse to have sound indices."""
    if is_sparse(values):
        check_size(where, values.shape, values.nnz)
        matrix = sparse.csc_array(values)
        matrix.check_format()
        values = matrix
    kind = values.dtype.kind
    if kind not in REAL_KINDS:
        type_names = {"c": "complex", "U": "text"}
        raise not_numeric(where, type_names.get(kind, "cell, struct or object"))
    return Variable(values)


def _entries(path: Path, descriptions: list[_Description]) -> Entries:
    """The entries of the described variables. A single struct is loaded at once, since that alone shows its fields."""
    entries: Entries = {}
    for description in descriptions:
        is_single_struct = description.matlab_class == "struct" and description.shape == (1, 1)
        if is_single_struct and description.size <= MOST_BINARY_BYTES:
            entries |= _entries_of_struct(path, description)
        elif not description.name.startswith("__"):  # scipy gives such names to what MATLAB saves for itself.
            is_array = is_numeric(description.matlab_class) and math.prod(description.shape) > 1
            entries[description.name] = Entry(partial(_variable, path, description), is_array)
    return entries


def _entries_of_struct(path: Path, description: _Description) -> Entries:
    """An entry for each field of the struct, or a single unreadable one if it cannot be loaded."""
    try:
        return _entries_of_value(_loaded(path, description), description.name, path)
    except (ValueError, TypeError, OSError, zlib.error) as error:
        refusal = FileError(f"{path}, variable {description.name} cannot be read ({error}). Save it again.")
        return {description.name: unreadable(refusal, is_array=True)}


def _entries_of_value(value: object, name: str, path: Path) -> Entries:
    """The entry of a value that scipy has loaded; or if it is a single struct, those of its fields at any depth."""
    where = f"{path}, variable {name}"
    # scipy wraps MATLAB's objects and function handles in subclasses of ndarray.
    is_object = isinstance(value, io.matlab.MatlabOpaque | io.matlab.MatlabFunction)
    if is_object or not (isinstance(value, np.ndarray) or is_sparse(value)):
        return {name: unreadable(not_numeric(where, "object"))}

    fields = value.dtype.names
    if fields is None or value.size != 1:
        # Complex arrays ("c") are refused when read, but they too may have been meant as data.
        is_array = value.dtype.kind in REAL_KINDS + "c" and math.prod(value.shape) > 1
        return {name: Entry(lambda _: checked_variable(value, where), is_array)}

    record = value.flat[0]
    entries: Entries = {}
    for field in fields:
        entries |= _entries_of_value(record[field], f"{name}.{field}", path)
    return entries


def _variable(path: Path, description: _Description, _: Expected) -> Variable:
    """The described variable. Its class and size are checked before it is loaded."""
    where = f"{path}, variable {description.name}"
    if not is_numeric(description.matlab_class):
        raise not_numeric(where, description.matlab_class)
    may_be_sparse = description.matlab_class in ("sparse", "logical")
    check_size(where, description.shape, stored=0 if may_be_sparse else None)
    return checked_variable(_loaded(path, description), where)


def _loaded(path: Path, description: _Description) -> Values:
    """The value of one variable as scipy loads it. A struct is an array of records."""
    name = description.name
    if description.size > _MOST_VARIABLE_BYTES:
        raise LimitError(f"{path}, variable {name} is past the limit of 2 GiB. Build the problem in Python instead.")
    with storage.reading(path) as stream:
        header = stream.read(_HEADER_BYTES)
        # Octave saves a sparse logical matrix with the wrong class, also inside a struct. scipy gets a mended copy.
        is_by_octave = b"Octave" in header and _byte_order(header) == "<"
        source = stream
        if is_by_octave and description.matlab_class in ("logical", "struct"):
            stream.seek(description.offset)
            element = _next_element(stream, "<", description.size + _DESCRIPTION_BYTES)
            source = BytesIO(header + _with_sparse_logicals_mended(element))
        return io.loadmat(source, variable_names=[name], spmatrix=False)[name]


def _byte_order(header: bytes) -> str:
    """The byte order of the file with this header."""
    return "<" if header.endswith(b"IM") else ">"


def _descriptions(stream: BinaryIO) -> Iterator[_Description]:
    """The description of each variable. scipy is shown them one by one, since it lists none if one is an object."""
    header = stream.read(_HEADER_BYTES)
    byte_order = _byte_order(header)
    while _has_more(stream):
        offset = stream.tell()
        element = _next_element(stream, byte_order, _DESCRIPTION_BYTES)
        try:
            name, shape, matlab_class = io.whosmat(BytesIO(header + element))[0]
        except (TypeError, ValueError):  # scipy cannot describe an object.
            name = _name_of_object(element, offset)
            shape = ()
            matlab_class = "object"
        _, size = struct.unpack(f"{byte_order}II", element[:_TAG_BYTES])
        yield _Description(name, shape, matlab_class, size, offset)


def _has_more(stream: BinaryIO) -> bool:
    """Whether the stream is not yet at its end. It is left where it is."""
    offset = stream.tell()
    next_byte = stream.read(1)
    stream.seek(offset)
    return next_byte != b""


def _name_of_object(element: bytes, offset: int) -> str:
    """The name of a MATLAB object such as a table, which follows its tag and flags. Without one it is "at byte …"."""
    name = re.search(rb"[A-Za-z]\w*", element[_TAG_BYTES + _FLAGS_BYTES :])
    return name[0].decode() if name else f"at byte {offset}"


def _next_element(stream: BinaryIO, byte_order: str, wanted_bytes: int) -> bytes:
    """The start of the next element, unpacked and with its tag: at least ``wanted_bytes``, if it has so many.

    The stream is left at the element after it.
    """
    tag = stream.read(_TAG_BYTES)
    element_type, size = struct.unpack(f"{byte_order}II", tag)
    end = stream.tell() + size
    content = stream.read(min(size, 2 * wanted_bytes))  # Compression never doubles the length.
    stream.seek(end - 1)  # Reading the element's last byte shows that the file is not cut short.
    if not stream.read(1):
        raise EOFError("it ends inside a variable")
    if element_type == _COMPRESSED_TYPE:
        return zlib.decompressobj().decompress(content, wanted_bytes)
    return tag + content


def _with_sparse_logicals_mended(element: bytes) -> bytearray:
    """The little-endian element with the right class for each sparse logical matrix in it.

    Octave gives such a matrix the class of a dense one, so its row indices would be read as its values. It is known by
    its data, which start with integers of 32 bits.
    """
    mended = bytearray(element)
    for logical in _START_OF_LOGICAL_MATRIX.finditer(element):
        data_offset = _end_of_inner_element(element, logical.end())  # The name lies between shape and data.
        if element.startswith(struct.pack("<H", _INT32_TYPE), data_offset):
            class_offset = logical.start() + _TAG_BYTES
            mended[class_offset] = _SPARSE_CLASS
    return mended


def _end_of_inner_element(element: bytes, offset: int) -> int:
    """The offset just past the small element that starts at this offset within a little-endian one."""
    short_length, length = struct.unpack_from("<2xHI", element, offset)
    if short_length:  # Up to four bytes are packed into the tag itself.
        return offset + _TAG_BYTES
    padded_length = _TAG_BYTES * math.ceil(length / _TAG_BYTES)
    return offset + _TAG_BYTES + padded_length
