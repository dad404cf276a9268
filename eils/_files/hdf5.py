"""The reader of HDF5 files, through h5py: as MATLAB 7.3 lays them out, as Octave does, and plain.

An HDF5 file is a tree of *items*: *groups*, which are like folders, and *datasets*, which are arrays. Each can have
*attributes*. MATLAB gives a variable its class as an attribute. Octave makes a variable a group with the items "type"
and "value". Both store the transpose of a matrix, and a sparse one as a group of three vectors.

The reader returns an *entry* for each variable, which reads it on demand. ``where`` names a variable for a message.
"""

import math
import posixpath
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from .._support.arrays import Array
from .._support.errors import FileError
from .._support.extras import import_extra
from .._support.inputs import position
from . import matlab, octave
from .variable import REAL_KINDS, Entries, Entry, Expected, Variable, check_size, not_numeric, unreadable

if TYPE_CHECKING:  # h5py comes only with an extra.
    from h5py import Dataset, Group

_Item: TypeAlias = "Dataset | Group"

_OCTAVE_CONTAINERS = ("scalar struct", "struct", "cell")

_MOST_LINKS = 16  # in a chain, which is HDF5's own limit. A longer chain is taken for a loop.
_MARKS_OF_MISSING = ("_FillValue", "missing_value")  # the attributes by which netCDF and others name such values
_NETCDF_FILL = 9.969209968386869e36  # what netCDF puts where no float was written, without any attribute


class _SparseNames(NamedTuple):
    """What a program calls the three vectors of a matrix in compressed sparse columns."""

    values: str
    row_indices: str
    column_starts: str


_MATLAB_SPARSE = _SparseNames("data", "ir", "jc")
_OCTAVE_SPARSE = _SparseNames("data", "ridx", "cidx")


def read(path: Path) -> Entries:
    """An entry for each variable of the file. Those inside structs and plain groups have dotted names."""
    return _Hdf5File(path).entries()


class _Hdf5File:
    """An HDF5 file, which is opened once to list its variables and again for each that is read."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._h5py = import_extra("h5py", "hdf5", f"Reading {path}, which is in the HDF5 format of MATLAB 7.3,")

    def entries(self) -> Entries:
        """The entries of the whole file."""
        with self._h5py.File(self._path, "r") as file:
            return dict(self._entries_in(file, prefix="", visited=set()))

    def _entries_in(self, group: "Group", prefix: str, visited: set[object]) -> Iterator[tuple[str, Entry]]:
        """The names and entries of all that lies in or below the group. Only links to arrays are followed.

        ``visited`` holds the identities of the groups that have been entered, since a group may contain itself.
        """
        visited.add(group.id)
        # Attributes are never read as data. The user's own are listed, so that they can be reported as left out.
        for attribute in group.attrs:
            if not attribute.startswith(("MATLAB_", "OCTAVE_")):
                name = f"{prefix}@{attribute}"
                yield name, unreadable(not_numeric(f"{self._path}, {name}", "attribute"))

        for key in group:
            if key.startswith("#"):  # MATLAB keeps the content of its cells and objects there.
                continue
            name = prefix + key
            where = f"{self._path}, variable {name}"
            if not isinstance(group.get(key, getlink=True), self._h5py.HardLink):
                yield name, self._entry_of_link(group, key, where)
                continue
            item = group[key]
            if self._is_container(item):
                yield from self._entries_in_container(item, name, visited)
            else:
                yield name, Entry(partial(self._read, item.name, where), _is_array(item))

    def _entry_of_link(self, group: "Group", key: str, where: str) -> Entry:
        """The entry of a link. It is refused if it is asked for, unless it leads to a variable in the same file."""
        item = self._item_behind(group, key)
        if item is None or self._is_container(item):
            return unreadable(not_numeric(where, "link"))
        original = item.name.removeprefix("/").replace("/", ".")
        return Entry(partial(self._read, item.name, where), _is_array(item), original=original)

    def _item_behind(self, group: "Group", key: str) -> "_Item | None":
        """The item that a link leads to; None if it leads nowhere, or to another file.

        The path is walked step by step, since h5py would open any other file that lies on the way.
        """
        item = group
        steps = [key]
        link_count = 0
        while steps:
            step = steps.pop(0)
            link = item.get(step, getlink=True) if isinstance(item, self._h5py.Group) else None
            if isinstance(link, self._h5py.HardLink):
                item = item[step]
            elif isinstance(link, self._h5py.SoftLink) and link_count < _MOST_LINKS:
                link_count += 1
                target = posixpath.join(item.name, link.path)
                steps = [name for name in target.split("/") if name not in ("", ".")] + steps
                item = group.file
            else:
                return None
        return item

    def _is_container(self, item: _Item) -> bool:
        """Whether the item holds variables, as a struct does. What a function handle has captured does not count."""
        octave_type = _octave_type(item)
        if octave_type:
            return octave_type in _OCTAVE_CONTAINERS
        is_struct_or_plain = _matlab_class(item) in ("", "struct") and "MATLAB_sparse" not in item.attrs
        return is_struct_or_plain and isinstance(item, self._h5py.Group)

    def _entries_in_container(self, item: _Item, name: str, visited: set[object]) -> Iterator[tuple[str, Entry]]:
        """The names and entries of the variables in the container of this name."""
        octave_type = _octave_type(item)
        group = item["value"] if octave_type else item
        if not isinstance(group, self._h5py.Group) or group.id in visited:
            return
        for inner_name, entry in self._entries_in(group, f"{name}.", visited):
            is_shape_of_cell = octave_type == "cell" and inner_name == f"{name}.dims"
            if not is_shape_of_cell:
                yield inner_name, entry

    def _read(self, item_name: str, where: str, expected: Expected) -> Variable:
        """The variable in the item that has this full name in the file."""
        with self._h5py.File(self._path, "r") as file:
            item = file[item_name]
            if _octave_type(item):
                return _octave_variable(item, where)
            return _matlab_or_plain_variable(item, where, expected)


def _matlab_class(item: _Item) -> str:
    """The class of a variable by MATLAB, and "" for any other item."""
    return np.bytes_(item.attrs.get("MATLAB_class", b"")).decode()


def _octave_type(item: _Item) -> str:
    """The type of a variable by Octave, and "" for any other item."""
    is_group = hasattr(item, "keys")
    if not (is_group and "OCTAVE_NEW_FORMAT" in item.attrs):
        return ""
    return _array(item["type"], item.name, kinds="S").item().decode()


def _is_array(item: _Item) -> bool:
    """Whether the item holds more than one number, as far as that shows without reading it."""
    octave_type = _octave_type(item)
    if octave_type:
        is_single_number = octave_type.endswith(("scalar", "bool"))
        return octave.is_numeric(octave_type) and not is_single_number and "OCTAVE_EMPTY_MATRIX" not in item.attrs

    matlab_class = _matlab_class(item)
    if (matlab_class and not matlab.is_numeric(matlab_class)) or item.attrs.get("MATLAB_empty"):
        return False
    if "MATLAB_sparse" in item.attrs:
        return True
    is_text = item.dtype.kind in "SO"  # h5py gives strings as bytes or as objects.
    shape = getattr(item, "shape", None)
    return not is_text and shape is not None and math.prod(shape) > 1


def _matlab_or_plain_variable(item: _Item, where: str, expected: Expected) -> Variable:
    """The variable in an item that was not written by Octave."""
    matlab_class = _matlab_class(item)
    if matlab_class and not matlab.is_numeric(matlab_class):
        raise not_numeric(where, matlab_class)
    if "MATLAB_sparse" in item.attrs:
        row_count = int(item.attrs["MATLAB_sparse"])  # The attribute that marks a sparse matrix holds its height.
        return _sparse_variable(item, _MATLAB_SPARSE, row_count, where)
    if item.attrs.get("MATLAB_empty") or item.shape is None:  # An empty dataset of h5py has no shape.
        return Variable(np.empty((0, 0)))
    values = _array(item, where)
    if matlab_class:
        return Variable(values.T)
    return Variable(_unpacked(item, values, where, expected))


def _unpacked(dataset: "Dataset", stored: Array, where: str, expected: Expected) -> Array:
    """The values that the stored ones stand for by the conventions of netCDF: scaled, shifted, and NaN if missing."""
    attributes = dataset.attrs
    marks = [mark for name in _MARKS_OF_MISSING for mark in np.ravel(attributes.get(name, ())).astype(float)]
    if dataset.fillvalue.item() == _NETCDF_FILL:
        marks.append(_NETCDF_FILL)
    with np.errstate(over="ignore"):  # A mark for floats may be stored in a longer type than they are.
        is_missing = np.isin(stored, np.array(marks, stored.dtype if stored.dtype.kind == "f" else float))

    values = stored
    if "scale_factor" in attributes or "add_offset" in attributes:
        scale = np.asarray(attributes.get("scale_factor", 1), float).item()
        offset = np.asarray(attributes.get("add_offset", 0), float).item()
        values = stored.astype(float) * scale + offset
    if not is_missing.any():
        return values
    if not expected.gaps:
        index = np.argwhere(is_missing)[0]
        raise FileError(
            f"{position(where, index)} is {stored[tuple(index)]:g}, which the file marks as a missing value. "
            "Fill it in; for an observation, --drop-missing leaves the row out."
        )
    return np.where(is_missing, np.nan, values)


def _octave_variable(item: "Group", where: str) -> Variable:
    """The variable in an item that was written by Octave."""
    octave_type = _octave_type(item)
    if not octave.is_numeric(octave_type):
        raise not_numeric(where, octave_type)
    value = item["value"]
    if "OCTAVE_EMPTY_MATRIX" in item.attrs or "OCTAVE_EMPTY_MATRIX" in value.attrs:
        return Variable(np.empty((0, 0)))
    if "sparse" in octave_type:
        row_count = int(_array(value["nr"], where))
        return _sparse_variable(value, _OCTAVE_SPARSE, row_count, where)
    if "range" in octave_type:
        base, limit, step = _array(value, where, kinds="V").item()  # It is one record with three fields.
        count = value.attrs.get("OCTAVE_RANGE_NELEM")
        return Variable(octave.expanded_range(base, limit, step, where, count))
    return Variable(_array(value, where).T)


def _sparse_variable(group: "Group", names: _SparseNames, row_count: int, where: str) -> Variable:
    """The sparse matrix whose vectors have these names in the group."""

    def vector(name: str) -> Array:
        if name not in group:  # A matrix of zeros may lack its values and their rows.
            return np.empty(0)
        return _array(group[name], where).ravel()

    values = vector(names.values)
    row_indices = vector(names.row_indices).astype(int)
    column_starts = vector(names.column_starts).astype(int)
    shape = (row_count, len(column_starts) - 1)
    return matlab.checked_variable(sparse.csc_array((values, row_indices, column_starts), shape), where)


def _array(dataset: "Dataset", where: str, kinds: str = REAL_KINDS) -> Array:
    """The array as it is stored. It is refused if it is too large, or if numpy's code for its type is not in kinds."""
    if dataset.external or dataset.is_virtual:
        raise FileError(f"{where} refers to other files, which eils does not follow. Save the values themselves.")
    check_size(where, dataset.shape[::-1])  # A refusal gives the shape as MATLAB and Octave show it.
    dtype = dataset.dtype
    if dtype.kind not in kinds:
        is_complex = dtype.kind == "c" or "imag" in (dtype.names or ())  # MATLAB and Octave store them as records.
        raise not_numeric(where, "complex" if is_complex else "cell, record or text")
    return np.asarray(dataset[()])
