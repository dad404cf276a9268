"""The arguments of the reference as exact numbers: the values of the letters, L, and the structures of the data.

A double counts as the exact number that it is. A matrix output counts as its *vec*, its columns above each other.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from flint import fmpq

from eils._support.arrays import Array
from eils._support.errors import InputError, LimitError, ShapeError

from ..._reference.entries import ExactMatrixLike, exact_array, plain_array
from ..._reference.matrices import rationals
from ..._terms.statement import ONE, NodeShape, size_value
from ..._terms.text import shape_text
from ..system import System, named_size
from .structure import StructureArgument, StructureMatrix, read_structures, structure_matrix

ExactValues: TypeAlias = Mapping[str, ExactMatrixLike]
"""What a caller passes as the values of the letters, by their names."""

MOST_UNKNOWNS = 500
"""The most entries of all unknowns. One solve then takes about a minute."""

MOST_WORK = 250_000_000
"""The most entries of the Jacobians times the digits. Those then take some hundred megabytes."""

_FEWEST_COUNTED_DIGITS = 50  # Below that, a ball takes no less room or time.


class Parameters(NamedTuple):
    """A structured datum as vec A = Φt."""

    Phi: StructureMatrix
    t: Array


@dataclass(frozen=True)
class ReferenceRequest:
    """What the reference is asked. All arrays hold rational numbers.

    Attributes
    ----------
    letters
        A matrix for each letter. That of an unknown is its starting value, which is zero if none was given.
    L
        A matrix with a row for each entry of the output.
    parameters
        Those of each datum that has a structure.
    """

    system: System
    sizes: dict[str, int]
    letters: dict[str, Array]
    L: Array
    zeros: str
    parameters: dict[str, Parameters]
    digits: int


def shape_at(shape: NodeShape, sizes: Mapping[str, int]) -> tuple[int, int]:
    """The numbers of rows and of columns, where the names of the sizes have those values."""
    return size_value(shape.rows, sizes), size_value(shape.columns, sizes)


def entries_of_letters(system: System, names: Iterable[str], sizes: Mapping[str, int]) -> int:
    """How many entries those letters have together."""
    return sum(math.prod(shape_at(system.shape(name), sizes)) for name in names)


def check_size(system: System, sizes: Mapping[str, int], columns: int, digits: int) -> None:
    """Refuse sizes that are past the limits of the reference, for an L with so many columns."""
    unknown_count = entries_of_letters(system, system.unknowns, sizes)
    output_count = math.prod(shape_at(system.output_shape, sizes))
    derivative_entries = columns * max(entries_of_letters(system, system.data, sizes), output_count, columns)
    work = (unknown_count**2 + derivative_entries) * max(digits, _FEWEST_COUNTED_DIGITS)
    if unknown_count > MOST_UNKNOWNS or work > MOST_WORK:
        raise LimitError(
            f"The reference is limited to {MOST_UNKNOWNS} entries of the unknowns, and to {MOST_WORK:,} for the "
            "entries of the Jacobians times the digits. Use a smaller problem, fewer digits, or theory.cond."
        )


def read_request(
    system: System,
    values: ExactValues,
    digits: int,
    *,
    L: ExactMatrixLike | None = None,
    zeros: str = "perturb",
    structure: StructureArgument = None,
) -> ReferenceRequest:
    """The checked arguments of `Theory.reference`. Names among the values that are no letters are ignored."""
    _check_names(system, values)
    arrays = {name: plain_array(name, values[name]) for name in system.inputs + system.unknowns if name in values}
    sizes = _sizes_of(system, arrays)
    check_size(system, sizes, 1, digits)  # Before any entry is converted.

    letters = {}
    for name in system.inputs + system.unknowns:
        shape = shape_at(system.shape(name), sizes)
        entries = arrays[name] if name in arrays else np.zeros(shape)
        letters[name] = rationals(exact_array(name, entries)).reshape(shape)
    for name in system.inputs:
        check_sign(system, name, letters[name][0, 0])
    for name in system.counts:
        letters[name] = np.full((1, 1), fmpq(sizes[name]), object)
        if name in values and exact_array(name, values[name]).ravel().tolist() != [sizes[name]]:
            raise InputError(f"values gives {name} a value, but it is a size, and is {sizes[name]}. Leave it out.")

    projection = _read_projection(system, sizes, L, digits)
    parameters = {}
    for name, stated in read_structures(system.data, structure).items():
        Phi = structure_matrix(name, stated, shape_at(system.shape(name), sizes))
        parameters[name] = Parameters(Phi, Phi.parameters_of(name, letters[name]))
    return ReferenceRequest(system, sizes, letters, projection, zeros, parameters, digits)


def check_sign(system: System, name: str, entry: fmpq) -> None:
    """Refuse the value of a scalar whose symbol was declared with another sign."""
    if not system.allows(name, entry):
        raise InputError(f"{name} is {float(entry):g}, but its symbol is declared otherwise. Change one of them.")


def _check_names(system: System, values: object) -> None:
    """Refuse values that lack a datum, a constant or a starting value that is needed, or that have a weight."""
    if not isinstance(values, Mapping) or not all(isinstance(name, str) for name in values):
        raise InputError(f'values must map names to arrays and numbers, as in {{"{system.data[0]}": ...}}.')
    missing = [name for name in system.inputs if name not in values]
    if missing:
        raise InputError(f"values has no value for {', '.join(missing)}. Give one for each datum and constant.")
    for weight in system.weights.values():
        if weight.name in values:
            raise InputError(f"values has the weight {weight.name}, but the numbers are relative ones. Leave it out.")

    unstarted = [name for name in system.unknowns if name not in values]
    if system.is_linear_in(unstarted):
        return
    nonlinear_alone = [name for name in unstarted if not system.is_linear_in([name])]
    nonlinear_in_pairs = [
        name for name in unstarted if not all(system.is_linear_in([name, other]) for other in unstarted)
    ]
    needed = nonlinear_alone or nonlinear_in_pairs or unstarted
    raise InputError(
        f"values has no starting value for {', '.join(needed)}, and the equations are not linear in the unknowns "
        "that lack one. Give values near the solution that you mean."
    )


def _sizes_of(system: System, arrays: dict[str, Array]) -> dict[str, int]:
    """Each size, from the first letter that has it. A value whose shape does not fit is refused."""
    shapes = {name: _matrix_shape(system, name, array) for name, array in arrays.items()}
    name_of_size = {named_size(name): name for name in system.size_names}
    sizes: dict[str, int] = {}
    for name, shape in shapes.items():
        for size, length in zip(system.shape(name), shape, strict=True):
            if size in name_of_size:
                sizes.setdefault(name_of_size[size], length)

    for name in system.inputs + system.unknowns:
        expected = shape_at(system.shape(name), sizes)
        if min(expected) < 1 or shapes.get(name, expected) != expected:
            raise _shape_refusal(system, name, arrays[name].shape if name in arrays else expected, sizes)
    return sizes


def _matrix_shape(system: System, name: str, array: Array) -> tuple[int, int]:
    """The shape of a letter's value as a matrix. A column or a row may be flat, and any single entry a number."""
    shape = system.shape(name)
    may_be_flat = ONE in shape or array.size == 1
    if array.size and array.ndim < 2 and may_be_flat:
        return (1, array.size) if shape.rows == ONE else (array.size, 1)
    if array.ndim != 2 or not array.size:
        raise _shape_refusal(system, name, array.shape, {})
    return array.shape[0], array.shape[1]


def _shape_refusal(system: System, name: str, shape: tuple[int, ...], sizes: dict[str, int]) -> ShapeError:
    """The refusal of a letter's value of that shape. ``sizes`` has those that are known."""
    expected = shape_text(system.shape(name))
    if sizes:
        expected += ", where " + ", ".join(f"{size} = {length}" for size, length in sizes.items())
    return ShapeError(f"{name} has shape {shape}, but must be {expected}. Check its value.")


def _read_projection(system: System, sizes: dict[str, int], L: ExactMatrixLike | None, digits: int) -> Array:
    """L as a matrix. None stands for the identity, and a flat L is a column."""
    output_count = math.prod(shape_at(system.output_shape, sizes))
    if L is None:
        check_size(system, sizes, output_count, digits)
        return np.where(np.eye(output_count, dtype=bool), fmpq(1), fmpq(0))
    array = plain_array("L", L)
    matrix = array.reshape(-1, 1) if array.ndim < 2 else array
    if matrix.ndim != 2 or len(matrix) != output_count or not matrix.size:
        raise ShapeError(
            f"L has shape {array.shape}, but the output has {output_count} entries. Give L one row for each."
        )
    check_size(system, sizes, matrix.shape[1], digits)
    return rationals(exact_array("L", array)).reshape(matrix.shape)
