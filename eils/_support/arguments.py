"""The arguments of a problem as the caller passed them, before anything is read into them.

The library computes with what `arrange` makes of the arguments. `verify` reads them once more by itself, so that a
mistake in that step does not reach the reference values.
"""

import copy
import numbers
from collections.abc import Mapping, Sequence
from enum import Enum
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from .frames import is_pandas, plain_frame

MOST_REFERENCE_ENTRIES = 2_000_000
"""The most entries of a matrix that `verify` takes. A larger problem keeps no copy of its arguments."""

_UNCHANGEABLE = (numbers.Number, np.generic, str, Enum)

Passed: TypeAlias = Any
"""Whatever a caller has passed for an array, valid or not. Its readers find out what it is by trying its attributes."""


class Arguments(NamedTuple):
    """The arguments of `Problem`, under their names there."""

    A: Passed
    b: Passed
    B: Passed = None
    d: Passed = None
    p: int | None = None
    J: Passed = None
    W: Passed = None
    covariance: Passed = None
    names: Sequence[str] | None = None
    intercept: bool = False
    drop_missing: bool = False
    drop_redundant: bool = False
    sigma: Passed = None


def copy_of(value: Passed) -> Passed:
    """A copy of the value that later changes to it do not reach, with the same labels, masks and types of numbers."""
    if value is None or isinstance(value, _UNCHANGEABLE):
        return value
    value = plain_frame("An argument", value)
    is_labelled = is_pandas(value) or hasattr(value, "columns")
    if isinstance(value, np.ndarray) or sparse.issparse(value) or is_labelled:
        return copy.deepcopy(value)
    if isinstance(value, Mapping):
        return {key: copy_of(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        entry_types = set(map(type, value))
        is_flat = all(issubclass(entry_type, numbers.Number | str | None) for entry_type in entry_types)
        return list(value) if is_flat else [copy_of(entry) for entry in value]
    # Anything else is read through numpy. Without a dtype of its own it becomes lists, so that it does not gain one.
    entries = np.asarray(value)
    return entries.copy() if hasattr(value, "dtype") else entries.tolist()
