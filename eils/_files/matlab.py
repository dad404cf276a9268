"""MATLAB files: versions 4 to 7 through scipy, and 7.3, which is HDF5, through h5py."""

import struct
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import io, sparse

from .._errors import FileError, LimitError
from .storage import reading
from .variable import MOST_BINARY_BYTES, Expected, Variable, Variables, check_size, not_numeric, optional

_COMPRESSED = 15
_NUMERIC = ("double", "single", "logical", "sparse", "canonical empty")


def _element_sizes(path: Path) -> Iterator[int]:
    """The unpacked size in bytes of each variable of a version 5 file, from its tag alone."""
    with reading(path) as stream:
        order = "<" if stream.read(128)[126:] == b"IM" else ">"
        while len(tag := stream.read(8)) == 8:
            kind, size = struct.unpack(f"{order}II", tag)
            end = stream.tell() + size
            inner = zlib.decompressobj().decompress(stream.read(min(size, 4096)), 8) if kind == _COMPRESSED else tag
            yield struct.unpack(f"{order}II", inner)[1]
            stream.seek(end)


def _checked(value: Any, where: str) -> Variable:
    if sparse.issparse(value):
        check_size(where, value.shape, value.nnz)
        value = sparse.csc_array(value)
        value.check_format()
    if value.dtype.kind not in "biuf":
        raise not_numeric(where, {"c": "complex", "U": "text"}.get(value.dtype.kind, "cell or struct"))
    return Variable(value)


def _fields(value: Any, prefix: str, path: Path) -> Variables:
    if getattr(value.dtype, "names", None) is None or value.size != 1:
        return {prefix: lambda _: _checked(value, f"{path}, variable {prefix}")}
    parts = (_fields(value.flat[0][name], f"{prefix}.{name}", path) for name in value.dtype.names)
    return {name: read for part in parts for name, read in part.items()}


def read_classic(path: Path, version_4: bool) -> Variables:
    def load(name: str, size: int) -> Any:
        if size > 2 * MOST_BINARY_BYTES:
            raise LimitError(
                f"{path}, variable {name} is past the limit of 2 GiB. Build the problem in Python instead."
            )
        with reading(path) as stream:
            return io.loadmat(stream, variable_names=[name], spmatrix=False)[name]

    def variable(name: str, shape: tuple[int, ...], kind: str, size: int, _: Expected) -> Variable:
        where = f"{path}, variable {name}"
        if kind not in _NUMERIC and "int" not in kind:
            raise not_numeric(where, kind)
        check_size(where, shape, 0 if kind in ("sparse", "logical") else None)
        return _checked(load(name, size), where)

    with reading(path) as stream:
        listed = io.whosmat(stream)
    sizes = [0] * len(listed) if version_4 else list(_element_sizes(path))
    found: Variables = {}
    for (name, shape, kind), size in zip(listed, sizes, strict=True):
        if kind == "struct" and shape == (1, 1) and size <= MOST_BINARY_BYTES:
            found |= _fields(load(name, size), name, path)
        elif not name.startswith("__"):
            found[name] = partial(variable, name, shape, kind, size)
    return found


def _dataset(item: Any, where: str) -> Any:
    if item.external or item.is_virtual:
        raise FileError(f"{where} refers to other files, which eils does not follow. Save the values themselves.")
    check_size(where, item.shape[::-1])
    if item.dtype.kind not in "biuf":
        raise not_numeric(where, "complex" if item.dtype.names or item.dtype.kind == "c" else "cell or text")
    return np.asarray(item[()])


def _from_hdf5(h5py: Any, path: Path, key: str, _: Expected) -> Variable:
    where = f"{path}, variable {key.replace('/', '.')}"
    with h5py.File(path, "r") as file:
        item = file[key]
        kind = np.bytes_(item.attrs.get("MATLAB_class", b"")).decode()
        if kind and kind not in _NUMERIC and "int" not in kind:
            raise not_numeric(where, kind)
        if "MATLAB_sparse" in item.attrs:
            values, rows, starts = (
                _dataset(item[part], where) if part in item else np.empty(0) for part in ("data", "ir", "jc")
            )
            shape = int(item.attrs["MATLAB_sparse"]), len(starts) - 1
            return _checked(sparse.csc_array((values, rows.astype(int), starts.astype(int)), shape), where)
        if item.attrs.get("MATLAB_empty") or "OCTAVE_EMPTY_MATRIX" in item.attrs:
            return Variable(np.empty((0, 0)))
        by_columns = kind or key.endswith("/value")  # MATLAB and Octave store the transpose; others do not.
        return Variable(_dataset(item, where).T if by_columns else _dataset(item, where))


def read_hdf5(path: Path) -> Variables:
    h5py = optional("h5py", "hdf5", f"Reading {path}, which is in the HDF5 format of MATLAB 7.3,")
    keys: list[str] = []

    def visit(key: str, item: Any) -> None:
        is_array = isinstance(item, h5py.Dataset) and "MATLAB_sparse" not in item.parent.attrs
        octave_tag = key.endswith("/type") and "OCTAVE_NEW_FORMAT" in item.parent.attrs
        if (is_array or "MATLAB_sparse" in item.attrs) and not key.startswith("#") and not octave_tag:
            keys.append(key)

    with h5py.File(path, "r") as file:
        file.visititems(visit)  # It follows no links.
    return {key.replace("/value", "").replace("/", "."): partial(_from_hdf5, h5py, path, key) for key in keys}
