"""The argument ``structure``, checked, and the parameters that it gives to the data.

A *structure* is a matrix Φ of full column rank. A datum A has it if vec A = Φt for some *parameters* t, and then it
changes only by vec ΔA = ΦΔt. The *vec* of a matrix has its columns above each other.
"""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from eils._support.arrays import Array
from eils._support.errors import InputError, LimitError, ShapeError
from eils._support.inputs import choice, real_array
from eils._support.wording import listed

from ..system import System
from .patterns import PATTERNS, Pattern, fitted_parameters, named_pattern, unstructured_places
from .values import Values

Structures: TypeAlias = Mapping[str, str | ArrayLike | sparse.sparray | sparse.spmatrix] | None
"""What a caller passes as ``structure``: for some data, by their names, the name of a pattern or a matrix Φ."""

_MOST_OVERLAPPING_ENTRIES = 2**22  # Such a Φ is fitted as a dense matrix, which then takes some ten seconds.
_LARGEST_CONDITION = 1e9  # Beyond it, doubles do not tell the parameters to six digits.


class Parametrization(NamedTuple):
    """A datum as vec A = Φt. ``overlaps`` is false if each entry has at most one parameter, so that ΦᵀΦ is diagonal."""

    Phi: sparse.csc_array
    t: Array
    overlaps: bool


def pattern_of(Phi: sparse.csc_array) -> Pattern:
    """The nonzero entries of a sparse matrix."""
    return Pattern(Phi.indices, np.repeat(np.arange(Phi.shape[1]), np.diff(Phi.indptr)), Phi.data)


def _checked_matrix(label: str, passed: object) -> sparse.csc_array:
    """The Φ that was passed, unless its columns are dependent. A flat one is a column."""
    array = real_array(label, passed, suggest_dropping=False)
    if array.ndim not in (1, 2) or 0 in array.shape:
        raise ShapeError(f"{label} has shape {array.shape}. Pass a matrix with a row for each entry of the datum.")
    Phi = sparse.csc_array(array if array.ndim == 2 else array[:, None])
    pattern = pattern_of(Phi)
    has_full_rank = bool(np.diff(Phi.indptr).all())
    if has_full_rank and pattern.overlaps:
        if len(np.unique(pattern.rows)) * Phi.shape[1] > _MOST_OVERLAPPING_ENTRIES:
            raise LimitError(
                f"{label} moves an entry by several parameters, and such a matrix is limited to "
                f"{_MOST_OVERLAPPING_ENTRIES:,} entries in its nonzero rows. Use fewer parameters."
            )
        _, rows = pattern.moving_rows()
        rows /= np.abs(rows).max(axis=0)
        rows /= np.abs(rows).max(axis=1, keepdims=True)
        has_full_rank = len(rows) >= Phi.shape[1] and np.linalg.cond(rows) <= _LARGEST_CONDITION
    if not has_full_rank:
        raise InputError(f"{label} does not have full column rank. Leave out the columns that depend on others.")
    return Phi


def checked_structures(system: System, passed: object) -> dict[str, str | sparse.csc_array]:
    """The structure of each datum that has one. A named one stays a name, since it fits many shapes."""
    if passed is None:
        return {}
    if not isinstance(passed, Mapping):
        raise InputError(f'structure must map names of data to structures, as in {{"{system.data[0]}": "symmetric"}}.')
    structures: dict[str, str | sparse.csc_array] = {}
    for name, structure in passed.items():
        if name not in system.data:
            raise InputError(
                f"structure names {name!r}, which is no datum. Choose from {listed(system.data, most=None)}."
            )
        label = f"structure[{name!r}]"
        if isinstance(structure, str):
            structures[name] = choice(label, structure, PATTERNS)
        else:
            structures[name] = _checked_matrix(label, structure)
    return structures


def _parametrization(name: str, structure: str | sparse.csc_array, datum: Array) -> Parametrization:
    """The parameters of the datum with that name. It is refused unless it has the structure."""
    height, width = datum.shape
    if isinstance(structure, str):
        if structure in ("symmetric", "skew") and height != width:
            raise ShapeError(
                f"{name} is {height}×{width}, but only a square matrix is {structure}. Change the structure."
            )
        pattern = named_pattern(structure, height, width)
        shape = datum.size, len(pattern.starts)
        Phi = sparse.csc_array((pattern.entries, (pattern.rows, pattern.columns)), shape)
    elif structure.shape[0] != datum.size:
        raise ShapeError(
            f"structure[{name!r}] has {structure.shape[0]} rows, but {name} has {datum.size} entries. "
            "Give it a row for each entry, column by column."
        )
    else:
        Phi = structure
        pattern = pattern_of(Phi)

    vec = datum.ravel("F")
    with np.errstate(all="ignore"):
        t = fitted_parameters(pattern, vec)
        wrong_places = unstructured_places(pattern, vec, t)
    if wrong_places.size:
        column, row = divmod(int(wrong_places[0]), height)
        raise InputError(
            f"{name} does not have the structure that is stated for it: see {name}[{row}, {column}]. "
            "Change the value or the structure."
        )
    return Parametrization(Phi, t, pattern.overlaps)


def parametrizations(system: System, values: Values, passed: object) -> dict[str, Parametrization]:
    """The parameters of each datum to which the argument ``structure`` gives one."""
    structures = checked_structures(system, passed)
    return {name: _parametrization(name, structure, values.arrays[name]) for name, structure in structures.items()}
