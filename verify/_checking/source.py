"""Values as Python code that gives them back bit for bit, so that a failure can be repeated from its message.

The code may use the names ``np``, ``scipy`` and ``eils``.
"""

import math
from collections.abc import Mapping

import numpy as np
from scipy import sparse

from eils import Problem, Weights
from eils._support.arguments import Arguments
from eils._support.arrays import Array

from .recipes import metric_of

_DTYPE_ARGUMENTS = {"float32": ", np.float32", "object": ", object"}
"""What has to follow the entries of an array, for each type that numpy would not infer from them."""


def literal(value: object) -> str:
    """A Python expression that evaluates to the value."""
    match value:
        case Problem():  # `metric_of` gives its J, W or covariance as a keyword.
            data = ", ".join(literal(part) for part in (value.A, value.b, value.B, value.d))
            return f"eils.Problem({data}, {_keywords(metric_of(value))})"
        case Arguments():  # The arguments of a problem as they were passed. None and False are the defaults.
            passed = {name: part for name, part in value._asdict().items() if part is not None and part is not False}
            return f"eils.Problem({_keywords(passed)})"
        case Weights():
            return f"eils.Weights({_keywords(vars(value))})"
        case np.ma.MaskedArray():  # This assumes that just the entries which are not finite are masked.
            return f"np.ma.masked_invalid({literal(value.data)})"
        case np.ndarray():
            return _array_literal(value)
        case sparse.sparray():
            return f"scipy.sparse.csr_array({literal(value.toarray())})"
        case list():
            entries = ", ".join(literal(entry) for entry in value)
            return f"[{entries}]"
        case dict():
            items = ", ".join(f"{key!r}: {literal(entry)}" for key, entry in value.items())
            return f"{{{items}}}"
        case float() | np.floating() if math.isnan(value):
            return "np.nan"
    return repr(value)


def _keywords(values: Mapping[str, object]) -> str:
    """The values as the keyword arguments of a call."""
    return ", ".join(f"{name}={literal(value)}" for name, value in values.items())


def _array_literal(array: Array) -> str:
    """An expression for a numpy array with the same entries, shape and type."""
    dtype_argument = _DTYPE_ARGUMENTS.get(array.dtype.name, "")
    if array.size == 0:  # A list of no entries would lose the shape.
        return f"np.zeros({array.shape}{dtype_argument})"
    return f"np.array({literal(array.tolist())}{dtype_argument})"
