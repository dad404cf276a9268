"""The types of arrays, and the limits of double precision and of memory."""

import copy
from typing import Any, Protocol, TypeAlias, TypeGuard, TypeVar, overload

from numpy.typing import ArrayLike, NDArray
from scipy import sparse

Array: TypeAlias = NDArray[Any]
"""A numpy array. It holds doubles, unless its name says that it holds indices, exponents or truth values."""

Matrix: TypeAlias = Array | sparse.csr_array
"""A dense or a sparse matrix."""


class SparseLike(Protocol):
    """A scipy sparse matrix or array in any format."""

    def toarray(self) -> Array: ...


MatrixLike: TypeAlias = ArrayLike | SparseLike
"""What a caller may pass for an array: a number, nested lists, an array, a data frame or a sparse matrix."""

UNIT_ROUNDOFF = 2.0**-53
"""u, the largest relative error of rounding to a double."""

DENSE_LIMIT = 2**27
"""The most entries (1 GiB of doubles) of a dense array that is larger than the data that it comes from."""

_Other = TypeVar("_Other")


def is_sparse(value: object) -> TypeGuard[sparse.sparray]:
    """Whether the value is a scipy sparse matrix or array. Unlike `sparse.issparse`, it tells a type checker so."""
    return sparse.issparse(value)


def with_entries(matrix: sparse.csr_array, entries: Array) -> sparse.csr_array:
    """The sparse matrix with other stored entries. It shares the pattern, which is spared scipy's slow checks."""
    other = copy.copy(matrix)
    other.data = entries
    return other


@overload
def dense(value: Array | SparseLike) -> Array: ...
@overload
def dense(value: _Other) -> _Other: ...
def dense(value: object) -> object:
    """A sparse matrix as an array, and anything else as it is."""
    return value.toarray() if is_sparse(value) else value
