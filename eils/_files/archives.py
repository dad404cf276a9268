"""The readers of numpy's .npy and .npz, which never use pickle.

An .npy file is a header with the shape and type of one array, and then its values. An .npz file is a zip archive
whose *members* are .npy files. ``kinds`` is a string of numpy's codes for the types that are accepted.

A reader returns an `Entry` for each array of the file, which reads that array on demand. It is then told what is
`Expected` of the array, and ignores that, since these formats leave nothing ambiguous.
"""

import io
import math
import zipfile
import zlib
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy
from scipy import sparse

from .._support import storage
from .._support.arrays import Array
from .variable import REAL_KINDS, UNNAMED, Entries, Entry, Expected, Variable, check_size, not_numeric, unreadable

_TEXT_KINDS = "SU"
_MOST_ENTRY_BYTES = 16  # those of a long double. The size limit counts array elements, so long strings would evade it.
_MEMBERS_OF_SPARSE = {"format.npy", "shape.npy", "data.npy"}  # `scipy.sparse.save_npz` writes these for every format.


def read_npy(path: Path) -> Entries:
    """The single entry of an .npy file."""

    def read(_: Expected) -> Variable:
        with storage.reading(path) as stream:
            return Variable(_array(stream, str(path)))

    return {UNNAMED: Entry(read)}


def read_npy_bytes(content: bytes, name: str) -> Entries:
    """The single entry of an .npy file that is in memory."""
    return {UNNAMED: Entry(lambda _: Variable(_array(io.BytesIO(content), name)))}


def read_npz(path: Path, archive: zipfile.ZipFile) -> Entries:
    """An entry for each member of an .npz file, or a single one for a sparse matrix that scipy saved.

    A zip archive without any array has no entries.
    """
    members = archive.namelist()
    array_members = [member for member in members if member.endswith(".npy")]
    if not array_members:
        return {}
    if _MEMBERS_OF_SPARSE.issubset(array_members):
        return {UNNAMED: Entry(partial(_sparse_variable, path, array_members))}

    entries: Entries = {}
    for member in members:
        # Any other file is listed too, but refused if it is asked for. A name that ends with "/" is a folder.
        if not member.endswith((".npy", "/")):
            entries[member] = unreadable(not_numeric(f"{path}, member {member}", "file"))
    for member in array_members:
        holds_several_numbers = _is_array(archive, member)  # A single number or a text is not taken for data unasked.
        entries[member.removesuffix(".npy")] = Entry(partial(_variable, path, member), is_array=holds_several_numbers)
    return entries


def _shape_and_type(stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    """The shape and type in the header of an .npy stream. They say how large it is, and whether it needs pickle."""
    version = npy.read_magic(stream)
    read_header = npy.read_array_header_1_0 if version == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    return shape, dtype


def _array(stream: IO[bytes], where: str, kinds: str = REAL_KINDS) -> Array:
    """The array in an .npy stream. Its type and size are checked before any of it is read."""
    shape, dtype = _shape_and_type(stream)
    if dtype.kind not in kinds or dtype.itemsize > _MOST_ENTRY_BYTES:
        type_name = "object (a pickle, which eils never loads)" if dtype.hasobject else str(dtype)
        raise not_numeric(where, type_name)
    check_size(where, shape)
    stream.seek(0)
    return npy.read_array(stream, allow_pickle=False)


def _array_in_member(path: Path, member: str, kinds: str = REAL_KINDS) -> Array:
    """The array in one member of an .npz file."""
    with zipfile.ZipFile(path) as archive, archive.open(member) as stream:
        return _array(stream, f"{path}, variable {member.removesuffix('.npy')}", kinds)


def _variable(path: Path, member: str, _: Expected) -> Variable:
    """The variable in one member of an .npz file."""
    return Variable(_array_in_member(path, member))


def _sparse_variable(path: Path, members: list[str], _: Expected) -> Variable:
    """The matrix that ``scipy.sparse.save_npz`` has spread over these members."""
    for member in members:  # scipy would read them without our checks of type and size.
        _array_in_member(path, member, REAL_KINDS + _TEXT_KINDS)
    shape = _array_in_member(path, "shape.npy").tolist()
    check_size(str(path), shape, stored=0)  # This checks only the lengths of the sides.
    matrix = sparse.load_npz(path)
    if hasattr(matrix, "check_format"):  # Only the compressed formats have this check of their indices.
        matrix.check_format()
    return Variable(matrix)


def _is_array(archive: zipfile.ZipFile, member: str) -> bool:
    """Whether the member holds more than one value, and is not text. Such a member may have been meant as data."""
    try:
        with archive.open(member) as stream:
            shape, dtype = _shape_and_type(stream)
    except (ValueError, zipfile.BadZipFile, zlib.error):  # The damage is told if the member is asked for.
        return False
    return dtype.kind not in _TEXT_KINDS and math.prod(shape) > 1
