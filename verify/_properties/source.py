"""Values as Python code that gives them back bit for bit."""

from typing import Any

import numpy as np

from eils._problem import Problem
from eils._weights import Weights

from .._reference.problem import metric_of


def literal(value: Any) -> str:
    if isinstance(value, Problem):
        [metric] = (f"{name}={literal(part)}" for name, part in metric_of(value).items())
        return f"eils.Problem({', '.join(map(literal, (value.A, value.b, value.B, value.d)))}, {metric})"
    if isinstance(value, np.ndarray):
        kind = ", np.float32" * (value.dtype == np.float32)
        return f"np.array({value.tolist()!r}{kind})" if value.size else f"np.zeros({value.shape}{kind})"
    if isinstance(value, Weights):
        return f"eils.Weights({', '.join(f'{name}={literal(part)}' for name, part in vars(value).items())})"
    return repr(value)
