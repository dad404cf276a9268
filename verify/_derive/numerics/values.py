"""The values that a user gives to the letters, checked and shaped."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from eils._support.arrays import Array, dense, is_sparse
from eils._support.errors import InputError, ShapeError
from eils._support.inputs import real_array, rectangular

from ..._terms.statement import ONE, NodeShape, size_value
from ..._terms.text import shape_text
from ..system import System, entry_count, named_size
from .arithmetic import check_entries


class Values(NamedTuple):
    """The sizes, and a two-dimensional array for each letter. An unknown without a starting value starts at zero."""

    sizes: dict[str, int]
    arrays: dict[str, Array]


def as_doubles(name: str, value: object) -> Array:
    """A dense copy of the value in finite doubles."""
    if is_sparse(value) and value.ndim == 2:
        check_entries(*value.shape)
    return dense(real_array(name, value, suggest_dropping=False))


def shape_at(shape: NodeShape, sizes: Mapping[str, int]) -> tuple[int, int]:
    """The numbers of rows and of columns at these sizes."""
    return size_value(shape.rows, sizes), size_value(shape.columns, sizes)


def in_natural_shape(shape: NodeShape, matrix: Array) -> float | Array:
    """A copy of a matrix as users get it: a float for a scalar, a flat array for a column, and otherwise the matrix."""
    if shape.columns != ONE:
        return np.array(matrix, float)
    return float(matrix[0, 0]) if shape.rows == ONE else np.array(matrix[:, 0], float)


def check_sign(system: System, name: str, matrix: Array) -> None:
    """Refuse a scalar whose sign is not the one that its symbol was declared with."""
    if not system.allows(name, matrix[0, 0]):
        entry = float(matrix[0, 0])
        raise InputError(f"{name} is {entry:g}, but its symbol is declared otherwise. Change one of them.")


def _misfit(system: System, name: str, shape: tuple[int, ...], sizes: Mapping[str, int]) -> ShapeError:
    """The refusal of a value that has the wrong shape. ``sizes`` are those that are known."""
    wanted = shape_text(system.shape(name))
    if sizes:
        wanted += ", where " + ", ".join(f"{size} = {length}" for size, length in sizes.items())
    return ShapeError(f"{name} has shape {shape}, but must be {wanted}. Check its value.")


def _passed_shape(name: str, value: object) -> tuple[int, ...]:
    """The shape of a value, which is found without converting its entries."""
    if hasattr(value, "rows") and hasattr(value, "cols"):  # The matrices of mpmath and sympy have those.
        return value.rows, value.cols
    return value.shape if is_sparse(value) else rectangular(name, value, suggest_dropping=False).shape


def _matrix_shape(system: System, name: str, passed_shape: tuple[int, ...]) -> tuple[int, int]:
    """The shape of a value as a matrix. A column or a row may be flat, and anything with one entry a number."""
    shape = system.shape(name)
    count = math.prod(passed_shape)
    if count and len(passed_shape) == 2:
        return passed_shape[0], passed_shape[1]
    if count and len(passed_shape) < 2 and (ONE in shape or count == 1):
        return (1, count) if shape.rows == ONE else (count, 1)
    raise _misfit(system, name, passed_shape, {})


def _checked_names(system: System, passed: object) -> Mapping[str, object]:
    """The mapping of values, unless it lacks an input or a needed starting value, or has a weight."""
    if not isinstance(passed, Mapping) or not all(isinstance(name, str) for name in passed):
        raise InputError(f'values must map names to arrays and numbers, as in {{"{system.data[0]}": ...}}.')
    if missing := [name for name in system.inputs if name not in passed]:
        raise InputError(f"values has no value for {', '.join(missing)}. Give one for each datum and constant.")
    if weights := [weight.name for weight in system.weights.values() if weight.name in passed]:
        raise InputError(f"values has the weight {weights[0]}, but the numbers are relative ones. Leave it out.")

    unstarted = [name for name in system.unknowns if name not in passed]
    if not system.is_linear_in(unstarted):
        nonlinear = [name for name in unstarted if not system.is_linear_in([name])]
        coupled = [name for name in unstarted if not all(system.is_linear_in([name, other]) for other in unstarted)]
        raise InputError(
            f"values has no starting value for {', '.join(nonlinear or coupled or unstarted)}, and the equations are "
            "not linear in the unknowns that lack one. Give values near the solution that you mean."
        )
    return passed


def _sizes(system: System, shapes: Mapping[str, tuple[int, int]]) -> dict[str, int]:
    """The number for each size, from the first letter that has it."""
    names = {named_size(name): name for name in system.size_names}
    sizes: dict[str, int] = {}
    for letter, shape in shapes.items():
        for size, length in zip(system.shape(letter), shape, strict=True):
            if size in names:
                sizes.setdefault(names[size], length)
    return sizes


def bound(system: System, passed: object) -> Values:
    """The values of all letters, from the mapping that a user passed.

    Names that are no letters are ignored, so one mapping can serve several theories.
    """
    values = _checked_names(system, passed)
    letters = system.inputs + system.unknowns
    passed_shapes = {name: _passed_shape(name, values[name]) for name in letters if name in values}
    matrix_shapes = {name: _matrix_shape(system, name, shape) for name, shape in passed_shapes.items()}
    sizes = _sizes(system, matrix_shapes)
    shapes = {name: shape_at(system.shape(name), sizes) for name in letters}
    for name, shape in shapes.items():
        if min(shape) < 1 or matrix_shapes.get(name, shape) != shape:
            raise _misfit(system, name, passed_shapes.get(name, shape), sizes)

    arrays = {}
    for name, shape in shapes.items():
        if name in values:
            arrays[name] = as_doubles(name, values[name]).reshape(shape)
        else:
            check_entries(*shape)
            arrays[name] = np.zeros(shape)
    for name in system.inputs:
        check_sign(system, name, arrays[name])
    for name in system.counts:
        arrays[name] = np.full((1, 1), float(sizes[name]))
        if name in values and not np.array_equal(as_doubles(name, values[name]).ravel(), [sizes[name]]):
            raise InputError(f"values gives {name} a value, but it is a size, and is {sizes[name]}. Leave it out.")
    return Values(sizes, arrays)


def projection(system: System, values: Values, L: object) -> Array:
    """L as a matrix with a row for each entry of vec(output); the identity for None."""
    count = size_value(entry_count(system.output_shape), values.sizes)
    if L is None:
        check_entries(count, count)
        return np.eye(count)
    array = as_doubles("L", L)
    matrix = array.reshape(-1, 1) if array.ndim < 2 else array
    if matrix.ndim != 2 or len(matrix) != count or not matrix.size:
        raise ShapeError(f"L has shape {array.shape}, but the output has {count} entries. Give L one row for each.")
    return matrix


def vec_of_y(system: System, values: Values, y: object) -> Array:
    """The column vec(y), for a y that has the output's shape or is a vec already."""
    rows, columns = shape_at(system.output_shape, values.sizes)
    count = rows * columns
    array = as_doubles("y", y)
    if array.shape not in ((rows, columns), (count,), (count, 1)) and not (count == 1 and array.shape == ()):
        raise ShapeError(f"y has shape {array.shape}, but the output is {rows}×{columns}. Give y that shape.")
    return array.reshape((count, 1), order="F")
