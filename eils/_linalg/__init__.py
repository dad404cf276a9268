"""Numerical building blocks that know nothing of least squares."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

UNIT_ROUNDOFF = 2.0**-53

DENSE_LIMIT = 2**27
"""The most entries (1 GiB of doubles) of a dense array that is larger than the data that it comes from."""
