"""Values as Python code that gives them back bit for bit."""

import math

import numpy as np
from scipy import sparse

from eils import Problem, Weights
from eils._support.arguments import Arguments

from .recipes import metric_of


def _keywords(values: dict[str, object]) -> str:
    return ", ".join(f"{name}={literal(value)}" for name, value in values.items())


def literal(value: object) -> str:
    match value:
        case Problem():
            data = ", ".join(map(literal, (value.A, value.b, value.B, value.d)))
            return f"eils.Problem({data}, {_keywords(metric_of(value))})"
        case Arguments():
            passed = {name: part for name, part in value._asdict().items() if part is not None and part is not False}
            return f"eils.Problem({_keywords(passed)})"
        case Weights():
            return f"eils.Weights({_keywords(vars(value))})"
        case np.ma.MaskedArray():
            return f"np.ma.masked_invalid({literal(value.data)})"
        case np.ndarray():
            kind = {"float32": ", np.float32", "object": ", object"}.get(value.dtype.name, "")
            return f"np.array({literal(value.tolist())}{kind})" if value.size else f"np.zeros({value.shape}{kind})"
        case sparse.sparray():
            return f"scipy.sparse.csr_array({literal(value.toarray())})"
        case list():
            return f"[{', '.join(map(literal, value))}]"
        case float() | np.floating() if math.isnan(value):
            return "np.nan"
    return repr(value)
