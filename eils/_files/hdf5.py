"""HDF5 through h5py: as MATLAB 7.3 lays it out, as Octave does, and plain."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from .._support.errors import FileError
from .._support.extras import optional
from . import matlab, octave
from .variable import Entries, Entry, Expected, Variable, check_size, not_numeric, unreadable

_OCTAVE_CONTAINERS = ("scalar struct", "struct", "cell")


def _dataset(item: Any, where: str, kinds: str = "biuf") -> Any:
    if item.external or item.is_virtual:
        raise FileError(f"{where} refers to other files, which eils does not follow. Save the values themselves.")
    check_size(where, item.shape[::-1])
    if item.dtype.kind not in kinds:
        is_complex = item.dtype.kind == "c" or "imag" in (item.dtype.names or ())
        raise not_numeric(where, "complex" if is_complex else "cell, record or text")
    return np.asarray(item[()])


def _sparse(group: Any, parts: tuple[str, str, str], height: int, where: str) -> Variable:
    values, rows, starts = (_dataset(group[part], where).ravel() if part in group else np.empty(0) for part in parts)
    shape = height, len(starts) - 1
    return matlab.checked(sparse.csc_array((values, rows.astype(int), starts.astype(int)), shape), where)


def _matlab_class(item: Any) -> str:
    return np.bytes_(item.attrs.get("MATLAB_class", b"")).decode()


def _octave_type(item: Any) -> str:
    is_variable = "OCTAVE_NEW_FORMAT" in item.attrs and hasattr(item, "keys")
    return _dataset(item["type"], item.name, "S").item().decode() if is_variable else ""


def _from_octave(item: Any, kind: str, where: str) -> Variable:
    if not octave.is_numeric(kind):
        raise not_numeric(where, kind)
    value = item["value"]
    if "OCTAVE_EMPTY_MATRIX" in (*item.attrs, *value.attrs):
        return Variable(np.empty((0, 0)))
    if "sparse" in kind:
        return _sparse(value, ("data", "ridx", "cidx"), int(_dataset(value["nr"], where)), where)
    if "range" in kind:
        base, limit, step = _dataset(value, where, "V").item()
        return Variable(octave.expanded_range(base, limit, step, where, value.attrs.get("OCTAVE_RANGE_NELEM")))
    return Variable(_dataset(value, where).T)


def _variable(h5py: Any, path: Path, key: str, where: str, _: Expected) -> Variable:
    with h5py.File(path, "r") as file:
        item = file[key]
        if kind := _octave_type(item):
            return _from_octave(item, kind, where)
        if (kind := _matlab_class(item)) and not matlab.is_numeric(kind):
            raise not_numeric(where, kind)
        if "MATLAB_sparse" in item.attrs:
            return _sparse(item, ("data", "ir", "jc"), int(item.attrs["MATLAB_sparse"]), where)
        if item.attrs.get("MATLAB_empty"):
            return Variable(np.empty((0, 0)))
        return Variable(_dataset(item, where).T if kind else _dataset(item, where))  # MATLAB stores the transpose.


def _is_array(item: Any) -> bool:
    if kind := _octave_type(item):
        return (
            octave.is_numeric(kind)
            and not kind.endswith(("scalar", "bool"))
            and "OCTAVE_EMPTY_MATRIX" not in item.attrs
        )
    if ((kind := _matlab_class(item)) and not matlab.is_numeric(kind)) or item.attrs.get("MATLAB_empty"):
        return False
    return "MATLAB_sparse" in item.attrs or (
        item.dtype.kind not in "SO" and math.prod(getattr(item, "shape", None) or ()) > 1
    )


def _walk(h5py: Any, path: Path, group: Any, prefix: str, seen: set[Any]) -> Iterator[tuple[str, Entry]]:
    """It enters structs and plain groups. What a function handle has captured is not looked at, nor are links."""
    seen.add(group.id)
    for attribute in group.attrs:
        if not attribute.startswith(("MATLAB_", "OCTAVE_")):
            yield f"{prefix}@{attribute}", unreadable(not_numeric(f"{path}, {prefix}@{attribute}", "attribute"))
    for key in (key for key in group if not key.startswith("#")):
        name, where = prefix + key, f"{path}, variable {prefix}{key}"
        if not isinstance(group.get(key, getlink=True), h5py.HardLink):
            yield name, unreadable(not_numeric(where, "link"))
            continue
        item = group[key]
        kind = _octave_type(item)
        is_struct = not kind and _matlab_class(item) in ("", "struct") and "MATLAB_sparse" not in item.attrs
        if kind in _OCTAVE_CONTAINERS or (is_struct and isinstance(item, h5py.Group)):
            inside = item["value"] if kind else item
            if isinstance(inside, h5py.Group) and inside.id not in seen:
                found = _walk(h5py, path, inside, f"{name}.", seen)
                yield from (one for one in found if (kind, one[0]) != ("cell", f"{name}.dims"))
        else:
            yield name, Entry(partial(_variable, h5py, path, item.name, where), _is_array(item))


def read(path: Path) -> Entries:
    h5py = optional("h5py", "hdf5", f"Reading {path}, which is in the HDF5 format of MATLAB 7.3,")
    with h5py.File(path, "r") as file:
        return dict(_walk(h5py, path, file, "", set()))
