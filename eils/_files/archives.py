"""numpy's .npy and .npz, never with pickle."""

import math
import zipfile
import zlib
from functools import partial
from pathlib import Path
from typing import Any

from numpy.lib import format as npy
from scipy import sparse

from .._support.storage import reading as opened
from .variable import Entries, Entry, Expected, Variable, check_size, not_numeric, unreadable


def _header(stream: Any) -> tuple[tuple[int, ...], Any]:
    """It says how large the array is, and whether it would need pickle."""
    read = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read(stream)
    return shape, dtype


def _array(stream: Any, where: str, kinds: str = "biuf") -> Any:
    shape, dtype = _header(stream)
    if dtype.kind not in kinds or dtype.itemsize > 16:
        raise not_numeric(where, "object (a pickle, which eils never loads)" if dtype.hasobject else str(dtype))
    check_size(where, shape)
    stream.seek(0)
    return npy.read_array(stream, allow_pickle=False)


def read_npy(path: Path, _: Expected) -> Variable:
    with opened(path) as stream:
        return Variable(_array(stream, str(path)))


def _member(path: Path, member: str, kinds: str = "biuf") -> Any:
    with zipfile.ZipFile(path) as archive, archive.open(member) as stream:
        return _array(stream, f"{path}, variable {member.removesuffix('.npy')}", kinds)


def _saved_sparse(path: Path, members: list[str], _: Expected) -> Variable:
    """What ``scipy.sparse.save_npz`` writes."""
    for member in members:
        _member(path, member, "biufSU")
    check_size(str(path), _member(path, "shape.npy").tolist(), 0)
    matrix = sparse.load_npz(path)
    if hasattr(matrix, "check_format"):
        matrix.check_format()
    return Variable(matrix)


def _is_array(archive: zipfile.ZipFile, member: str) -> bool:
    try:
        with archive.open(member) as stream:
            shape, dtype = _header(stream)
    except (ValueError, zipfile.BadZipFile, zlib.error):  # That is told if it is asked for.
        return False
    return dtype.kind not in "SU" and math.prod(shape) > 1


def read_npz(path: Path, archive: zipfile.ZipFile) -> Entries:
    members = archive.namelist()
    arrays = [member for member in members if member.endswith(".npy")]
    if {"format.npy", "shape.npy", "data.npy"} <= set(arrays):
        return {"": Entry(partial(_saved_sparse, path, arrays))}

    def variable(member: str, _: Expected) -> Variable:
        return Variable(_member(path, member))

    found = {name.removesuffix(".npy"): Entry(partial(variable, name), _is_array(archive, name)) for name in arrays}
    others = [member for member in members if arrays and not member.endswith((".npy", "/"))]
    return {name: unreadable(not_numeric(f"{path}, member {name}", "file")) for name in others} | found
