"""`Record`: one least squares case of a suite, converted from the JSON in which it is stored.

A *quantity* is an attribute of `Reference`: one of the vectors x, r and λ, or a condition number or bound.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

from eils import Problem, Weights
from eils._support.arrays import Array

from ..._reference.enclosure import NUMBERS, VECTORS
from ..._reference.entries import exact_array, exact_value
from ..._reference.problem import ExactProblem
from .schema import CaseTags, NumberTexts, QuantityTexts, StoredCase
from .texts import doubles_of

_Value = TypeVar("_Value")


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
    L: Array
    weights: Weights | None
    zeros: str
    data_norm: str
    values: QuantityTexts
    radii: QuantityTexts
    cond: dict[str, str]
    tags: CaseTags

    def __repr__(self) -> str:
        return f"<record {self.id}: {repr(self.problem).strip('<>')}>"


def record_of(case: StoredCase) -> Record:
    """The record of a stored case. On a malformed case this raises whatever error it meets first."""
    holds_doubles = case["numbers"] == "double"

    def array_of(name: str, texts: NumberTexts) -> Array:
        return doubles_of(texts) if holds_doubles else exact_array(name, texts)

    A = array_of("A", case["A"])
    b = array_of("b", case["b"])
    B = array_of("B", case["B"])
    d = array_of("d", case["d"])
    L = array_of("L", case["L"])
    W = None if case["W"] is None else array_of("W", case["W"])
    J = case["J"] if W is None else None  # Signs are always stored, but a problem takes either J or W.
    problem_class = Problem if holds_doubles else ExactProblem

    values = _of_each_quantity(case["values"])
    radii = _of_each_quantity(case["radii"])
    cond = _of_each_quantity(case["cond"])
    _check_numbers(values)
    _check_numbers(radii)
    for text in cond.values():
        exact_value(text)  # It raises if the text is no number.

    return Record(
        id=str(case["id"]),
        problem=problem_class(A, b, B, d, J=J, W=W),
        L=L,
        weights=_weights_of(case),
        zeros=case["zeros"],
        data_norm=case["data_norm"],
        values=values,
        radii=radii,
        cond=cond,
        tags=case["tags"],
    )


def _weights_of(case: StoredCase) -> Weights | None:
    """The weights of a stored case, or None if its normwise number is the relative one."""
    if not case["weights"]:
        return None
    parts = {name: doubles_of(texts) for name, texts in case["weights"].items()}
    if not case["s"] and parts["B"].ndim:
        parts["B"] = parts["B"].reshape(0, case["n"])  # A list of no rows has lost its n columns.
    return Weights(**parts)


def _of_each_quantity(table: Mapping[str, _Value]) -> dict[str, _Value]:
    """The table's entry for each quantity, and no other. Raises `KeyError` if one is missing."""
    return {quantity: table[quantity] for quantity in VECTORS + NUMBERS}


def _check_numbers(table: QuantityTexts) -> None:
    """Raise an error unless the table has a list of numbers for each vector, and a number for each other quantity."""
    for quantity in VECTORS:
        for text in table[quantity]:
            exact_value(text)
    for quantity in NUMBERS:
        exact_value(table[quantity])
