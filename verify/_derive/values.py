"""The values that a user gives to the letters, checked and shaped."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from eils._support.arrays import Array, dense
from eils._support.errors import InputError, ShapeError
from eils._support.inputs import real_array, rectangular

from .._terms.statement import ONE, size_value
from .._terms.text import shape_text
from .doubles import check_entries
from .system import System

Convert = Callable[[str, Any], Array]


class Values(NamedTuple):
    """A two-dimensional array for each letter. An unknown that needs no starting value starts at zero."""

    sizes: dict[str, int]
    arrays: dict[str, Array]


def as_doubles(name: str, value: Any) -> Array:
    if sparse.issparse(value) and value.ndim == 2:
        check_entries(*value.shape)
    return dense(real_array(name, value, suggest_dropping=False))


def _misfit(system: System, name: str, shape: tuple[int, ...], sizes: dict[str, int]) -> ShapeError:
    known = ", ".join(f"{size} = {value}" for size, value in sizes.items())
    wanted = shape_text(system.shape(name)) + f", where {known}" * bool(known)
    return ShapeError(f"{name} has shape {shape}, but must be {wanted}. Check its value.")


def _shape(name: str, value: Any) -> tuple[int, ...]:
    if hasattr(value, "rows") and hasattr(value, "cols"):  # mpmath and sympy matrices
        return value.rows, value.cols
    return value.shape if sparse.issparse(value) else rectangular(name, value).shape


def _as_matrix(system: System, name: str, shape: tuple[int, ...]) -> tuple[int, int]:
    """A column or a row may be flat, and anything with one entry a number."""
    (rows, columns), count = system.shape(name), math.prod(shape)
    if count and len(shape) < 2 and (ONE in (rows, columns) or count == 1):
        return (1, count) if rows == ONE else (count, 1)
    if len(shape) != 2 or not count:
        raise _misfit(system, name, shape, {})
    return shape[0], shape[1]


def _check_names(system: System, given: Any) -> None:
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        raise InputError(f'values must map names to arrays and numbers, as in {{"{system.data[0]}": ...}}.')
    if missing := [name for name in system.inputs if name not in given]:
        raise InputError(f"values has no value for {', '.join(missing)}. Give one for each datum and constant.")
    if weights := [weight.name for weight in system.weights.values() if weight.name in given]:
        raise InputError(f"values has the weight {weights[0]}, but the numbers are relative ones. Leave it out.")
    unstarted = [name for name in system.unknowns if name not in given]
    if not system.is_linear_in(unstarted):
        needed = [name for name in unstarted if not system.is_linear_in([name])] or [
            name for name in unstarted if not all(system.is_linear_in([name, other]) for other in unstarted)
        ]
        raise InputError(
            f"values has no starting value for {', '.join(needed or unstarted)}, and the equations are not linear "
            "in the unknowns that lack one. Give values near the solution that you mean."
        )


def check_sign(system: System, name: str, value: Array) -> None:
    if not system.allows(name, value[0, 0]):
        raise InputError(f"{name} is {float(value[0, 0]):g}, but its symbol is declared otherwise. Change one of them.")


def _sizes(system: System, shapes: dict[str, tuple[int, int]]) -> dict[str, int]:
    """Each from the first letter that has it."""
    sizes: dict[str, int] = {}
    for name, shape in shapes.items():
        for size, length in zip(system.shape(name), shape, strict=True):
            for symbol in system.size_names:
                if size == (((symbol,), 1),):
                    sizes.setdefault(symbol, length)
    return sizes


def bound(
    system: System, given: Any, convert: Convert = as_doubles, limit: Callable[[dict[str, int]], None] | None = None
) -> Values:
    """Names that are no letters are ignored, so one mapping can serve several theories.

    ``limit`` may refuse the sizes, before any entry is converted.
    """
    _check_names(system, given)
    stated = {name: _shape(name, given[name]) for name in system.inputs + system.unknowns if name in given}
    shapes = {name: _as_matrix(system, name, shape) for name, shape in stated.items()}
    sizes, arrays = _sizes(system, shapes), {}
    wanted = {
        name: tuple(size_value(size, sizes) for size in system.shape(name)) for name in system.inputs + system.unknowns
    }
    for name, shape in wanted.items():
        if min(shape) < 1 or shapes.get(name, shape) != shape:
            raise _misfit(system, name, stated.get(name, shape), sizes)
    if limit:
        limit(sizes)
    for name, shape in wanted.items():
        arrays[name] = convert(name, given[name] if name in given else np.zeros(shape)).reshape(shape)
    for name in system.inputs:
        check_sign(system, name, arrays[name])
    for name in system.counts:
        arrays[name] = convert(name, [[sizes[name]]])
        if name in given and not np.array_equal(convert(name, given[name]).ravel(), [sizes[name]]):
            raise InputError(f"values gives {name} a value, but it is a size, and is {sizes[name]}. Leave it out.")
    return Values(sizes, arrays)


def projection(system: System, values: Values, L: Any, convert: Convert = as_doubles) -> Array:
    """L as a matrix; the identity for None."""
    rows = size_value(system.statement.shapes[system.result][0], values.sizes)
    if L is None:
        check_entries(rows, rows)
        return convert("L", np.eye(rows))
    given = convert("L", L)
    matrix = given.reshape(-1, 1) if given.ndim < 2 else given
    if matrix.ndim != 2 or len(matrix) != rows or not matrix.size:
        raise ShapeError(f"L has shape {given.shape}, but the output has {rows} entries. Give L one row for each.")
    return matrix
