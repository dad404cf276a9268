"""`Record`: one case of reference data, as it is read."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from eils import Problem, Weights

from ..._reference.enclosure import NUMBERS, VECTORS
from ..._reference.entries import exact_array, exact_value
from ..._reference.problem import ExactProblem


@dataclass(frozen=True, eq=False)
class Record:
    """One case of a file of reference data.

    Attributes
    ----------
    id : str
    problem : eils.Problem, or ExactProblem if an entry is no double
    L, weights, zeros, data_norm
        The options of the condition numbers; ``weights`` concerns the normwise one alone.
    values, radii : dict
        For each attribute of `Reference`, a decimal string or a list of them. The truth lies within the radius.
    cond : dict
        For each, the decimal string that an error is judged by: a result passes within 30·u·cond.
    tags : dict
        What kind of case of a seeded suite it is.
    """

    id: str
    problem: Problem | ExactProblem
    L: Any
    weights: Weights | None
    zeros: str
    data_norm: str
    values: dict[str, Any]
    radii: dict[str, Any]
    cond: dict[str, str]
    tags: dict[str, Any]

    def __repr__(self) -> str:
        return f"<record {self.id}: {repr(self.problem)[1:-1]}>"


def _doubles(_: str, texts: Any) -> Any:
    return np.array(texts, object).astype(float)


def record_of(entry: dict[str, Any]) -> Record:
    build, numbers = (Problem, _doubles) if entry["numbers"] == "double" else (ExactProblem, exact_array)
    A, b, B, d, L = (numbers(name, entry[name]) for name in "AbBdL")
    metric = {"J": entry["J"]} if entry["W"] is None else {"W": numbers("W", entry["W"])}
    weights = entry["weights"] and {name: _doubles(name, texts) for name, texts in entry["weights"].items()}
    if weights and not entry["s"] and np.ndim(weights["B"]):
        weights["B"] = weights["B"].reshape(0, entry["n"])
    tables = [{name: entry[table][name] for name in VECTORS + NUMBERS} for table in ("values", "radii", "cond")]
    for table in tables:
        for name, texts in table.items():
            for text in texts if name in VECTORS and table is not tables[2] else [texts]:
                exact_value(text)  # raises if it is no number
    values, radii, cond = tables
    options = L, Weights(**weights) if weights else None, entry["zeros"], entry["data_norm"]
    return Record(str(entry["id"]), build(A, b, B, d, **metric), *options, values, radii, cond, entry["tags"])
